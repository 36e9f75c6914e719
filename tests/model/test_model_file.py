import hashlib
import json
import lzma
import math
import os
import pickle
import struct
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from textfst import EncoderError, ModelFileError, TextClassifier, TextFSTError
from textfst.classifier import load, predictor_of
from textfst.model.envelope import MAGIC, VERSION, read_envelope, write_envelope

SAVED = Path(__file__).with_name("saved")
TARGETS = SAVED / "v4-targets.fst"
NAMES = sorted(path.name for path in SAVED.glob("*.fst") if path != TARGETS)
SCALES = ["v4-ordinal.fst", "v4-regression.fst"]
EXAMPLE = SAVED / "v1-auto.fst"
TEXTS = ["my refund, please", "parcel courier password", "", "送餐"]
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(-1e300, 1e300) | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=3)
    ),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("model") / "m.fst"


@pytest.fixture(scope="module", autouse=True)
def saved_encoder():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(
            "TEXTFST_ENCODER", os.pathsep.join(str(SAVED / name) for name in ("encoder", "bert"))
        )
        yield


def sealed(payload, size=None):
    packed = lzma.compress(payload, preset=0)
    sizes = struct.pack("<IQQ", VERSION, len(packed), size or len(payload))
    return MAGIC + sizes + hashlib.sha256(packed).digest() + packed


def works_or_is_refused(path):
    """Only loading may fail, and a missing encoder, which is first looked for on predicting."""
    try:
        model = load(path)
    except ModelFileError:
        return
    with suppress(*[EncoderError] * bool(model.encoders_)):
        assert np.isfinite(model.predict_proba(TEXTS)).all()
        assert len(model.predict(TEXTS)) == len(model.predict_with_reasons(TEXTS)) == len(TEXTS)
        assert math.isfinite(model.explain(TEXTS[0]).score)
    asked = "up" if predictor_of(model).task.ordered else model.classes_[0]
    assert len(model.top_words(asked, 3)) <= 3


def test_a_loaded_model_is_the_saved_one(any_model, path):
    any_model.save(path)
    loaded = load(path)
    assert np.array_equal(loaded.predict_proba(TEXTS), any_model.predict_proba(TEXTS))
    assert list(loaded.predict(TEXTS)) == list(any_model.predict(TEXTS))
    assert loaded.explain(TEXTS[0]) == any_model.explain(TEXTS[0])
    assert loaded.top_words("billing") == any_model.top_words("billing")
    assert loaded.get_params() == any_model.get_params()
    assert (loaded.settings_, loaded.estimate_) == (any_model.settings_, any_model.estimate_)


def test_settings_and_notes_are_kept(make_data, fixed, path):
    options = {**fixed, "df": math.inf, "keywords": {"login": ["otp"]}, "stopwords": ["the"]}
    model = TextClassifier(**options).fit(*make_data())
    model.metadata_["owner"] = "support"
    model.save(path)
    assert load(path).get_params().items() >= options.items()
    assert load(path).metadata_ == {"owner": "support"}


def test_each_format_version_has_a_saved_model():
    assert {(SAVED / name).read_bytes()[8] for name in NAMES} == set(range(1, VERSION + 1))


@pytest.mark.parametrize("name", SCALES)
def test_a_saved_scale_opens_whole(name):
    model = load(SAVED / name)
    expected = json.loads((SAVED / name).with_suffix(".json").read_text("utf-8"))
    found = model.predict_with_reasons(expected["texts"])
    assert found == [{k: pytest.approx(v) for k, v in own.items()} for own in expected["answers"]]


@pytest.mark.parametrize(
    "change",
    [{"name": "ranks"}, {"values": [2, 1]}, {"quantiles": []}, {"quantiles": [[]]}, {"tail": 0}],
)
def test_a_false_scale_is_refused(change, path):
    header, arrays = read_envelope(SAVED / "v4-regression.fst")
    header["task"] |= change
    write_envelope(path, header, arrays)
    with pytest.raises(ModelFileError):
        load(path)


@pytest.mark.parametrize("name", [name for name in NAMES if name not in SCALES])
def test_a_saved_model_opens_whole(name):
    model = load(SAVED / name)
    expected = json.loads((SAVED / name).with_suffix(".json").read_text("utf-8"))
    assert list(model.predict(expected["texts"])) == expected["labels"]
    # Processors may round an 8-bit encoder's values differently.
    probabilities, slack = np.array(expected["probabilities"]), expected.get("slack", 1e-12)
    assert model.predict_proba(expected["texts"]) == pytest.approx(
        probabilities, rel=1e-5, abs=slack
    )
    assert [word for word, _ in model.top_words("sport", 3)] == expected["sport"]
    assert (model.settings_, model.estimate_) == (expected["settings"], expected["estimate"])
    assert model.rule_ == expected.get("rule")
    answers = model.predict_with_reasons(expected["texts"])
    assert [each["parent"] for each in answers if "parent" in each] == expected.get("parents", [])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: b"", "not a textfst model"),
        (lambda data: pickle.dumps({"weights": 1}), "not a textfst model"),
        (lambda data: data[:20], "cut short"),
        (lambda data: data[:-1], "cut short"),
        (lambda data: data + b"\n", "checksum"),
        (lambda data: data[:8] + b"\x63" + data[9:], "version 99, newer.*Upgrade"),
        (lambda data: sealed(bytes(70_000_000)), "limits"),
        (lambda data: sealed(bytes(70_000_000), size=100), "cannot be read"),
        (lambda data: sealed(struct.pack("<Q", 200_000) + b"[" * 200_000), "cannot be read"),
    ],
)
def test_bad_files_are_named_for_what_they_are(change, message, path):
    path.write_bytes(change(EXAMPLE.read_bytes()))
    with pytest.raises(ModelFileError, match=message):
        load(path)


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "absent.fst", tmp_path):
        with pytest.raises(ModelFileError, match="Cannot read the model"):
            load(path)


@given(st.integers(0, 80) | st.integers(0, 10**6), st.integers(1, 255))
def test_any_changed_byte_is_noticed(path, at, flip):
    data = bytearray(EXAMPLE.read_bytes())
    data[at % len(data)] ^= flip
    path.write_bytes(data)
    with pytest.raises(ModelFileError):
        load(path)


@given(st.sampled_from(NAMES), st.data())
def test_a_false_header_with_a_true_checksum_does_no_harm(path, name, data):
    header, arrays = read_envelope(SAVED / name)
    part = data.draw(st.sampled_from([header, header["record"], header["weighting"]]))
    part[data.draw(st.sampled_from(sorted(part)))] = data.draw(JSON)
    write_envelope(path, header, arrays)
    works_or_is_refused(path)


@given(st.sampled_from(NAMES), st.data())
def test_false_arrays_with_a_true_checksum_do_no_harm(path, name, data):
    header, arrays = read_envelope(SAVED / name)
    key = data.draw(st.sampled_from([key for key in sorted(arrays) if len(arrays[key])]))
    raw = arrays[key].view(np.uint8)
    raw[data.draw(st.integers(0, len(raw) - 1))] = data.draw(st.sampled_from([1, 127, 255]))
    arrays[key] = arrays[key][: data.draw(st.sampled_from([None, None, -1]))]
    write_envelope(path, header, arrays)
    works_or_is_refused(path)


def test_saved_targets_open_whole():
    expected = json.loads(TARGETS.with_suffix(".json").read_text("utf-8"))
    model = load(TARGETS)
    assert {k: own.tolist() for k, own in model.predict(expected["texts"]).items()} == expected[
        "labels"
    ]
    for name, probabilities in model.predict_proba(expected["texts"]).items():
        assert probabilities == pytest.approx(np.array(expected["probabilities"][name]), rel=1e-5)


@pytest.mark.parametrize(
    "change",
    [
        lambda header: header.update(targets=[]),
        lambda header: header.update(targets="ab"),
        lambda header: header["targets"][1].update(target="team"),
        lambda header: header["targets"].reverse(),
        lambda header: header["record"].update(parameters=3),
        lambda header: header.pop("record"),
    ],
)
def test_a_false_list_of_targets_is_refused(change, path):
    header, arrays = read_envelope(TARGETS)
    change(header)
    write_envelope(path, header, arrays)
    with pytest.raises(ModelFileError):
        load(path)


def test_a_rule_that_the_model_could_not_obey_is_damage(path):
    header, arrays = read_envelope(SAVED / "v3-rule.fst")
    header["record"]["rule"]["abstain"] = 0.1
    arrays.pop("usual_scores")
    write_envelope(path, header, arrays)
    with pytest.raises(ModelFileError):
        load(path)


@pytest.mark.parametrize(("stemmer", "skew"), [("nonesuch", 1), (None, 1e-5)])
def test_what_would_fail_on_predicting_is_refused_on_loading(stemmer, skew, path):
    header, arrays = read_envelope(EXAMPLE)
    arrays["links"][1] = skew
    write_envelope(path, header | {"stemmer": stemmer}, arrays)
    with pytest.raises(ModelFileError):
        load(path)


def test_a_failed_save_leaves_the_earlier_model(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "m.fst").write_bytes(b"earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(TextFSTError, match="no space left"):
        load(EXAMPLE).save(tmp_path / "m.fst")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]
