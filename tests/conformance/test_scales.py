"""Every model of ordered labels or scores gives the same numbers on every surface, or refuses."""

import csv
import io
import json
import pickle

import numpy as np
import pytest
from fastapi.testclient import TestClient
from pyarrow import parquet

from tests.conformance.kinds import RULES, SCALES
from tests.conformance.test_surfaces import flags, refusal
from textfst import InputError, TextRegressor, certify, evaluate, export, load, monitor
from textfst.server.prediction.routes import make_app
from textfst.server.prediction.served_model import ModelWatcher

pytestmark = pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")


@pytest.fixture(scope="module", params=SCALES)
def case(request, make_case):
    return make_case(request.param)


def check_agreement(found, case):
    for ours, theirs in zip(found, case.model.predict_with_reasons(case.texts), strict=True):
        assert ours.get("labels", []) == [*map(str, theirs.get("labels", []))]
        assert ("scores" in ours) == ("labels" in theirs) != ("interval" in theirs)
        assert ours.get("warning") == theirs.get("warning")
        for key in ("value", "interval"):
            assert ours.get(key, []) == pytest.approx(theirs.get(key, []), rel=1e-6)


def from_table(text):
    for row in csv.DictReader(io.StringIO(text.removeprefix("\ufeff"), newline="")):
        found = {"value": float(row["value"]), "warning": row["warning"] or None}
        if "labels" in row:
            yield found | {"labels": [row["labels"]], "scores": row["confidence"]}
        else:
            yield found | {"interval": [float(row[f"interval_{end}"]) for end in ("low", "high")]}


def test_saving_pickling_and_retraining(case, tmp_path):
    loaded = load(case.path)
    assert isinstance(loaded, TextRegressor) == (case.kind.options["task"] == "regression")
    for twin in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert twin.predict(case.texts).tolist() == case.model.predict(case.texts).tolist()
        assert twin.estimate_ == case.model.estimate_
    assert len(loaded.predict([])) == 0
    loaded.save(tmp_path / "again.fst")
    assert (tmp_path / "again.fst").read_bytes() == case.path.read_bytes()
    assert int.from_bytes(case.path.read_bytes()[8:12], "little") == 4
    again = type(loaded).like(loaded)
    again.fit(*case.kind.data(), unlabelled=again.teacher and case.kind.data(seed=2)[0])
    assert again.settings_ == loaded.settings_
    assert again.estimate_.keys() == loaded.estimate_.keys()


def test_predict_and_serve(case, textfst):
    check_agreement(textfst.lines("predict", case.path, case.data), case)
    check_agreement(
        from_table(textfst("predict", case.path, case.data, "--format=csv").stdout), case
    )
    with TestClient(make_app(ModelWatcher(str(case.path), 1, {}), False)) as service:
        answers = service.post("/predict", json={"texts": case.texts}).json()["predictions"]
        check_agreement(answers, case)
        table = service.post("/predict/file", content=case.data.read_bytes())
        check_agreement(from_table(table.text), case)
        page = service.post("/page/try", json={"text": case.texts[0]}).json()
        assert page["value"] == pytest.approx(answers[0]["value"])
        assert any(strength for _, strength in page["highlights"][0])
        assert service.get("/model").json()["task"] == case.kind.options["task"]
        refused = service.post("/predict", json={"texts": ["a"], "threshold": 0.5})
        assert case.kind.refuses["threshold"] in refused.json()["detail"]


def test_parquet_holds_numbers(case, textfst, tmp_path):
    textfst("predict", case.path, case.data, "-o", tmp_path / "answers.parquet")
    expected = [own["value"] for own in case.model.predict_with_reasons(case.texts)]
    assert parquet.read_table(tmp_path / "answers.parquet")["value"].to_pylist() == expected


def test_export(case, exported, tmp_path):
    if words := refusal(case, {}, "export"):
        with pytest.raises(InputError, match=words):
            export(load(case.path), tmp_path / "model.mjs")
        return
    module = exported(load(case.path))
    check_agreement(module.agrees(case.texts, explain=True), case)
    with pytest.raises(Exception, match="does not support threshold"):
        module.predict(case.texts, threshold=0.5)


def test_evaluate_and_its_report(case, textfst, tmp_path):
    figures = textfst.json("evaluate", case.path, case.data, "--report", tmp_path / "report")
    in_python = evaluate(load(case.path), case.texts, case.labels).to_json()
    assert figures == json.loads(json.dumps(in_python))
    assert figures["mae"] < 0.6 * figures["baseline_measures"]["mae"]
    page = (tmp_path / "report/index.html").read_text("utf-8")
    assert ("Confusion matrix" if "kappa" in figures else "Predicted against true") in page
    assert "F1" not in page + textfst("evaluate", case.path, case.data).stdout


def test_explanations_add_up_to_the_value(case, textfst):
    for text in (case.texts[0], case.texts[-9], "zzz"):
        printed = textfst.json("explain", case.path, text)
        [why], [answer] = printed["explanations"], case.model.predict_with_reasons([text])
        assert printed["value"] == why["score"] == pytest.approx(answer["value"])
        total = why["intercept"] + sum(word["value"] for word in why["words"])
        assert total == pytest.approx(why["score"], abs=1e-3)
    strongest = textfst.json("explain", case.path)["labels"]
    up, down = (strongest[way][0]["feature"] for way in ("up", "down"))
    assert np.diff([own["value"] for own in case.model.predict_with_reasons([down, up])]) > 0


def test_refusals(case, textfst):
    for rule in RULES.values():
        if words := refusal(case, rule):
            with pytest.raises(InputError, match=words):
                evaluate(case.model, case.texts, case.labels, **rule)
            for command in ("predict", "evaluate"):
                assert words in textfst.error(command, case.path, case.data, *flags(rule))
    refuses, model = case.kind.refuses, load(case.path)
    assert refuses["certify"] in textfst.error("certify", case.path, case.data, "--precision=0.8")
    assert refuses["monitor"] in textfst.error("monitor", case.path, case.data)
    with pytest.raises(InputError, match=refuses["certify"]):
        certify(model, case.texts, case.labels, 0.8)
    with pytest.raises(InputError, match=refuses["monitor"]):
        monitor(model, case.texts)
