"""The public API's docstrings: each is complete, and its examples run."""

import doctest
import inspect
import re
import warnings

import pytest

import textfst

MAIN = """TextClassifier load read_dataset evaluate audit certify monitor themes export
    FSTClassifier SkewT InformationGainSelector""".split()  # noqa: SIM905


def public_objects():
    for name in textfst.__all__:
        found = getattr(textfst, name)
        yield name, found
        for member, value in inspect.getmembers(found) if inspect.isclass(found) else ():
            function = value.fget if isinstance(value, property) else value
            if member[0] != "_" and getattr(function, "__module__", "").startswith("textfst"):
                yield f"{name}.{member}", value


PUBLIC = dict(public_objects())


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_names_every_parameter(name):
    found = PUBLIC[name]
    text = inspect.getdoc(found)
    assert text
    if callable(found) and not (inspect.isclass(found) and issubclass(found, Exception)):
        section = text.partition("Parameters\n----------\n")[2]
        entries = " ".join(line.split(" : ")[0] for line in re.findall(r"^\S.*", section, re.M))
        parameters = set(inspect.signature(found).parameters) - {"self"}
        assert parameters <= set(re.findall(r"\w+", entries))


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in (PUBLIC[name].__doc__ or "")])
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {each: getattr(textfst, each) for each in textfst.__all__}
    examples = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    with warnings.catch_warnings(action="ignore", category=textfst.TextFSTWarning):
        assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed == 0


@pytest.mark.parametrize("name", MAIN)
def test_the_main_names_have_an_example(name):
    assert ">>>" in PUBLIC[name].__doc__
