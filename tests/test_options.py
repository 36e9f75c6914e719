"""The table of options, against everything that repeats a part of it."""

import inspect
from dataclasses import fields

from textfst import TextClassifier
from textfst.features.ngrams.vocabulary import FEATURE_SETS
from textfst.glm.solvers.registry import SOLVERS
from textfst.options import OPTIONS
from textfst.training.request import Hyperparameters


def test_the_constructor_has_the_tables_options_and_defaults():
    defaults = {n: p.default for n, p in inspect.signature(TextClassifier).parameters.items()}
    expected = {name: option.default for name, option in OPTIONS.items()}
    assert defaults == {**expected, "n_jobs": -1, "random_state": 0}


def test_the_search_has_the_tables_settings_and_choices():
    searched = {name for name, option in OPTIONS.items() if option.searched}
    assert {field.name for field in fields(Hyperparameters)} == searched
    assert OPTIONS["features"].values.names == FEATURE_SETS
    assert set(OPTIONS["solver"].values.names) == set(SOLVERS)
