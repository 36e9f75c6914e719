import pytest

from textfst.metrics.agreement import krippendorff_alpha


def test_the_published_example_with_missing_answers():
    """Krippendorff 2011, "Computing Krippendorff's Alpha-Reliability": four observers, 12 units."""
    observers = ["123321412...", "1233224125.3", ".3332342251.", "12332441251."]
    units = [[own for own in unit if own != "."] for unit in zip(*observers, strict=True)]
    assert krippendorff_alpha(units) == pytest.approx(0.743, abs=5e-4)


def test_the_ends_of_the_scale():
    assert krippendorff_alpha(["aa", "bb", "c"]) == 1
    assert krippendorff_alpha(["aa", "aa"]) is krippendorff_alpha(["a", "b"]) is None
