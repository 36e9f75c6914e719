import doctest
import sys

import pytest

import textfst


@pytest.mark.parametrize("name", ["evaluate", "audit", "certify", "monitor"])
@pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")
def test_the_example_in_the_docstring_runs(name):
    failed, tried = doctest.testmod(sys.modules[getattr(textfst, name).__module__])
    assert tried and not failed
