"""Every kind of model and of rule. Listing one here gives it all the checks of this folder."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from tests.conftest import make_targets, make_tickets
from textfst import certify
from textfst.classifier import predictor_of, with_predictor
from textfst.evaluation.relabelling import relabelled_model
from textfst.inputs.targets import settle_table

NO_HELD_OUT_SCORES = "holds no scores of held-out"
SOUGHT = object()  # Stands for the first label of whichever model is tested.
TREE = {"account": ["billing", "login"]}


@dataclass(frozen=True)
class Kind:
    """How to make a model, and what it must refuse.

    ``refuses`` maps a surface, or an option of a rule, to words of the error that it must give.
    ``renames`` says what the model calls the labels of ``data``.
    """

    data: Callable = lambda **size: make_tickets("multiclass", **size)
    options: dict = field(default_factory=dict)
    then: Callable = lambda model, sample: model
    refuses: dict = field(default_factory=dict)
    renames: dict | None = None


def binary(**size):
    return make_tickets("binary", **size)


def tagged(**size):
    return make_tickets("multilabel", **size)


def sometimes_untagged(**size):
    texts, labels = tagged(**size)
    untagged = [f"thanks again {k % 7} please help {k}" for k in range(len(texts) // 5)]
    return texts + untagged, labels + [[]] * len(untagged)


def or_none(kind="multiclass", empty=None):
    """Single-label data in which the login texts fit no label."""

    def make(**size):
        texts, labels = make_tickets(kind, **size)
        stray = "login" if kind == "multiclass" else "delivery"
        return texts, [empty if own == stray else own if empty is None else [own] for own in labels]

    return make


def from_columns(**size):
    """Lists of labels that came from two columns, whose values exclude each other."""
    texts, columns = make_targets(**size)
    return texts, settle_table(np.array([columns["team"], columns["priority"]]).T)


def numbered(**size):
    texts, labels = make_tickets("multiclass", **size)
    return texts, [len(label) for label in labels]


def shortlisted(model, sample):
    predictor = predictor_of(model)
    return with_predictor(model, replace(predictor, model=replace(predictor.model, shortlist=2)))


def certified(**options):
    return lambda model, sample: certify(model, *sample, 0.8, **options).model


def certified_to_find(label):
    return lambda model, sample: certify(model, *sample, find=label, recall=0.9).model


def merged_into(new, old):
    return lambda model, sample: relabelled_model(model, {old: new})


merged = merged_into("billing", "login")


PAPER = {"preset": "paper", "solver": "newton", "df": 8, "skew": 2, "gamma": 0.1}
KINDS = {
    "binary": Kind(binary),
    "multiclass": Kind(options={"features": "characters"}),
    "numbered labels": Kind(numbered),
    "none of these": Kind(or_none()),
    "none of these, as lists": Kind(or_none(empty=[])),
    "one label or none": Kind(or_none("binary")),
    "none of these, shortlisted": Kind(or_none(), then=shortlisted),
    "none of these, merged": Kind(
        or_none(), then=merged_into("billing", "delivery"), renames={"delivery": "billing"}
    ),
    "none of these, certified": Kind(or_none(), then=certified(tree={"all": ["billing"]})),
    "tags": Kind(tagged),
    "tags or none": Kind(sometimes_untagged),
    "tags from columns": Kind(from_columns),
    "merged shortlist of tags from columns": Kind(
        from_columns,
        then=lambda *made: merged(shortlisted(*made), None),
        renames={"login": "billing"},
    ),
    "paper binary": Kind(binary, PAPER, refuses={"abstain": NO_HELD_OUT_SCORES}),
    "paper tags": Kind(tagged, PAPER, refuses={"abstain": NO_HELD_OUT_SCORES}),
    "stemmer": Kind(options={"stemmer": "porter"}, refuses={"export": "with a stemmer"}),
    "encoder": Kind(
        options={"encoder": True, "encoder_weight": 0.5}, refuses={"export": "with an encoder"}
    ),
    "word vectors": Kind(options={"encoder": "static", "encoder_weight": 0.5}),
    "teacher": Kind(tagged, {"teacher": True}),
    "shortlist": Kind(then=shortlisted),
    "merged": Kind(then=merged, renames={"login": "billing"}),
    "merged shortlist of tags": Kind(
        tagged, then=lambda *made: merged(shortlisted(*made), None), renames={"login": "billing"}
    ),
    "certified tags": Kind(tagged, then=certified()),
    "certified to find": Kind(or_none(), then=certified_to_find("delivery")),
    "certified with a tree": Kind(then=certified(tree=TREE)),
}

LEVELS = ["delivery", "login", "billing"]


def on_scale(places):
    """Tickets whose labels stand at these places, each a function of the ticket's number."""

    def make(**size):
        texts, labels = make_tickets("multiclass", **size)
        return texts, [places(LEVELS.index(label), k) for k, label in enumerate(labels)]

    return make


# These answer with numbers and take no rule, so test_scales.py checks them.
NO_RULE = dict.fromkeys(
    ("find", "threshold", "min_confidence", "abstain", "certify", "monitor"), "does not support"
)
SCALES = {
    "ordered names": Kind(options={"task": "ordinal", "order": LEVELS}, refuses=NO_RULE),
    "uneven stars, taught": Kind(
        on_scale(lambda level, k: [1, 2.5, 5][level]),
        {"task": "ordinal", "teacher": True},
        refuses=NO_RULE,
    ),
    "scores": Kind(
        on_scale(lambda level, k: level + k % 17 / 20), {"task": "regression"}, refuses=NO_RULE
    ),
    "scores with an encoder": Kind(
        on_scale(lambda level, k: 100 * level - k % 5),
        {"task": "regression", "encoder": True, "encoder_weight": 0.5},
        refuses=NO_RULE | {"export": "with an encoder"},
    ),
}

RULES = {
    "own": {},
    "threshold": {"threshold": 0.8},
    "min_confidence": {"min_confidence": 0.9},
    "abstain": {"abstain": 0.2},
    "find": {"find": SOUGHT, "threshold": 0.02},
    "no rule": {"saved_rule": False},
}
# Python and the exported module each have their own code for how these options combine.
MIXED_RULE = {"find": SOUGHT, "threshold": 0.3, "min_confidence": 0.9, "abstain": 0.2}

# Models of several targets, by their options. test_targets.py takes them to every surface, and
# expects these refusals of all of them.
TARGETS = {
    "plain": {"features": "characters"},
    "encoder": {"encoder": True, "encoder_weight": 0.5},
    "ordered": {"order": ["low", "high"]},
}
REFUSED_WITH_TARGETS = {
    "certify": "works on one target",
    "monitor": "works on one target",
    "--find": "one target",
    "--keep": "filters by one target",
    "--relabel": "labels of one target",
}
