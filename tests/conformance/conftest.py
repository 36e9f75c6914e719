import json
import warnings
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.cli.conftest import Textfst
from tests.conformance.kinds import KINDS, SCALES, Kind
from tests.javascript.conftest import exported  # noqa: F401
from textfst import TextClassifier

ODD_TEXTS = ["zzz qqq", "???", "=refund; <b>parcel</b>", "送餐 password", "please help"]


@dataclass
class Case:
    """A trained model, in memory and as a file, with labelled texts that it has not seen."""

    kind: Kind
    model: TextClassifier
    path: Path
    texts: list
    labels: list
    data: Path


def doubtful_sample(kind):
    """Clear texts, halves of two texts joined, which leave the model unsure, and odd ones."""
    texts, labels = kind.data(count=160, seed=1)
    halves = [" ".join(text.split()[:3]) for text in texts]
    mixed = [f"{halves[k]} {halves[k + 1]}" for k in range(40)]
    labels = labels + labels[:40] + labels[: len(ODD_TEXTS)]
    renames = kind.renames or {}

    def renamed(own):
        return sorted({*map(renamed, own)}) if isinstance(own, list) else renames.get(own, own)

    return texts + mixed + ODD_TEXTS, list(map(renamed, labels))


@pytest.fixture(scope="session")
def make_case(tmp_path_factory, fixed, encoder):
    made = {}

    def make(name):
        if name in made:
            return made[name]
        kind, folder = (KINDS | SCALES)[name], tmp_path_factory.mktemp("kind")
        options = {key: encoder if value is True else value for key, value in kind.options.items()}
        if options.get("encoder") == "static":
            options["encoder"] = f"static:{encoder}"
        unlabelled = kind.data(seed=2)[0] if "teacher" in options else None
        texts, labels = doubtful_sample(kind)
        with warnings.catch_warnings(action="ignore"):
            model = TextClassifier(**options if "preset" in options else fixed | options)
            model = kind.then(model.fit(*kind.data(), unlabelled=unlabelled), (texts, labels))
        model.save(path := folder / "model.fst")
        rows = ({"text": text, "label": own} for text, own in zip(texts, labels, strict=True))
        (data := folder / "data.jsonl").write_text("\n".join(map(json.dumps, rows)))
        made[name] = Case(kind, model, path, texts, labels, data)
        return made[name]

    return make


@pytest.fixture(scope="session", params=KINDS)
def case(request, make_case):
    return make_case(request.param)


@pytest.fixture(scope="session")
def textfst():
    return Textfst()
