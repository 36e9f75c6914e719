"""Options that contradict each other are refused, before any file is read."""

import pytest


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("predict m.fst --format csv --format tsv", "--format is given as both csv and tsv"),
        ("predict m.fst -o a.csv -o b.csv", "--output is given as both a.csv and b.csv"),
        ("train a.csv --test b.csv --test c.csv", "--test is given as both"),
        ("predict m.fst --json -o a.xlsx", "would write text to a .xlsx file"),
        ("audit a.csv --format csv -o b.xlsx", "would write text to a .xlsx file"),
        ("themes a.csv --format xlsx -o b.csv", "would write a workbook to a .csv file"),
        ("label a.csv --export b.csv --port 0", "--export starts no server, so it takes no --host"),
        ("serve m.fst --compile --json", "--compile does not listen, so it takes no --host"),
        ("train a.csv -o m.fst --teacher auto --encoder auto", "takes no --encoder"),
    ],
)
def test_a_contradiction_is_a_usage_error(textfst, line, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = textfst.run(*line.split())
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.stderr
