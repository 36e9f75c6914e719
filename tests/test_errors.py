import doctest

from textfst import errors


def test_the_docstrings_examples_run():
    failed, tried = doctest.testmod(errors)
    assert tried and not failed
