"""Every kind of model, under every rule, gives the same answers on every surface, or refuses.

The reference is Python's ``predict_with_reasons`` with ``predict_proba``. A refusal must be listed
in ``kinds.py``, so a surface cannot pass by failing.
"""

import csv
import io
import json
import pickle
from collections import Counter
from dataclasses import fields, replace

import numpy as np
import pytest
from fastapi.testclient import TestClient
from sklearn.metrics import f1_score

from tests.conformance.kinds import KINDS, MIXED_RULE, RULES, SCALES, SOUGHT
from textfst import InputError, TextClassifier, certify, evaluate, export, load, monitor
from textfst.classifier import predictor_of, showing_none
from textfst.inputs.label_values import NONE_OF_THESE
from textfst.model.rule import Rule
from textfst.model.saving import SOURCES
from textfst.server.prediction.routes import make_app
from textfst.server.prediction.served_model import ModelWatcher
from textfst.tasks import TASKS

pytestmark = pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")
REMARKS = ("reason", "parent", "warning")


@pytest.fixture(params=RULES)
def rule(request, case):
    return rule_for(case, RULES[request.param])


def rule_for(case, rule):
    first = next(iter(predictor_of(case.model).labels.names), "none")
    return {name: first if value is SOUGHT else value for name, value in rule.items()}


@pytest.fixture(scope="session")
def service(case):
    with TestClient(make_app(ModelWatcher(str(case.path), 1, {}), False)) as client:
        yield client


def flags(rule):
    named = (f"--{name.replace('_', '-')}={value}" for name, value in rule.items())
    return [flag.replace("--saved-rule=False", "--no-rule") for flag in named]


def refusal(case, rule, surface=None):
    return next(filter(None, map(case.kind.refuses.get, [surface, *rule])), None)


def reference(model, texts, rule):
    names = list(map(str, model.classes_))
    answers, scores = model.predict_with_reasons(texts, **rule), model.predict_proba(texts)
    return [
        answer
        | {"labels": [*map(str, answer["labels"])], "scores": dict(zip(names, own, strict=True))}
        for answer, own in zip(answers, scores.tolist(), strict=True)
    ]


def check_agreement(found, case, rule):
    for ours, expected in zip(found, reference(case.model, case.texts, rule), strict=True):
        for key in ("labels", *REMARKS):
            assert ours.get(key) == expected.get(key)
        listed = {name: ours["scores"].get(name, 0) for name in expected["scores"]}
        assert listed == pytest.approx(expected["scores"], abs=1e-6)


def from_table(text):
    """A table's rows, in the form of ``predict``'s JSON."""
    for row in csv.DictReader(io.StringIO(text.removeprefix("\ufeff"), newline="")):
        scores = {k.removeprefix("score_"): v for k, v in row.items() if k.startswith("score_")}
        if "label_1" in row:  # A model with a shortlist lists its best scores alone.
            scores = {row[f"label_{k}"]: scores[k] for k in reversed(scores)}
        yield {
            "labels": row["labels"].split("|") if row["labels"] else [],
            "scores": {name: float(score) for name, score in scores.items()},
            **{key: row[key] for key in REMARKS if row.get(key)},
        }


def as_sets(entries):
    lists = (own if isinstance(own, list) else [] if own is None else [own] for own in entries)
    return [set(map(str, own)) for own in lists]


def counted(case, **rule):
    """The true and the given labels, with "none of these" as one where the model has learnt it."""
    none = {NONE_OF_THESE} if predictor_of(case.model).hides_none else set()
    answers = case.model.predict_with_reasons(case.texts, **rule)
    # A text with no known word is marked so even where "none of these" is its answer.
    shown = showing_none(case.model).predict_with_reasons(case.texts, **rule)
    for answer, spelt in zip(answers, shown, strict=True):
        if set(spelt["labels"]) == none and none:
            assert answer["reason"] == spelt.get("warning", "none of these")
        else:
            assert answer["labels"] == spelt["labels"]
    return [own or none for own in as_sets(case.labels)], as_sets(a["labels"] for a in shown)


def test_every_task_source_and_rule_is_listed(make_case):
    predictors = [predictor_of(make_case(name).model) for name in KINDS]
    tasks = {predictor.task.name for predictor in predictors}
    assert tasks | {kind.options["task"] for kind in SCALES.values()} == set(TASKS)
    assert {each.source.kind for p in predictors for each in p.model.sources} == set(SOURCES)
    saved = {name for p in predictors for name, value in vars(p.rule).items() if value is not None}
    assert saved.union(*RULES.values()) >= {field.name for field in fields(Rule)}


def test_the_model_has_learnt_its_data(case):
    assert evaluate(case.model, case.texts, case.labels, saved_rule=False).accuracy > 0.75


def test_python(case, rule):
    model, texts = case.model, case.texts
    if words := refusal(case, rule):
        with pytest.raises(InputError, match=words):
            model.predict(texts, **rule)
        return
    expected = reference(model, texts, rule)
    assert as_sets(model.predict(texts, **rule)) == [set(each["labels"]) for each in expected]
    assert all(bool(each["labels"]) != ("reason" in each) for each in expected)
    alone = [model.predict_with_reasons([text], **rule)[0] for text in texts[-8:]]
    assert alone == model.predict_with_reasons(texts, **rule)[-8:]
    for [(label, best)], each in zip(model.predict_top(texts, 1), expected, strict=True):
        assert best == each["scores"][str(label)] == max(each["scores"].values())
    assert len(model.predict([], **rule)) == 0


@pytest.mark.parametrize("threshold", [0.02, 0.97])
def test_a_sought_label_goes_to_just_the_texts_that_reach_the_threshold(case, threshold):
    model = case.model
    if words := case.kind.refuses.get("find"):
        with pytest.raises(InputError, match=words):
            model.predict(case.texts, **rule_for(case, RULES["find"]))
        return
    name = str(label := model.classes_[-1])
    plain = reference(model, case.texts, {"saved_rule": False})
    rule = {"find": label, "threshold": threshold, "saved_rule": False}
    for before, after in zip(plain, reference(model, case.texts, rule), strict=True):
        assert (name in after["labels"]) == (before["scores"][name] >= threshold)
        if name not in before["labels"] + after["labels"]:
            assert after == before
        assert model.multilabel_ or len(after["labels"]) <= 1


def test_saving_and_pickling(case, tmp_path):
    loaded = load(case.path)
    for twin in (loaded, pickle.loads(pickle.dumps(case.model))):
        assert reference(twin, case.texts, {}) == reference(case.model, case.texts, {})
        assert twin.classes_.tolist() == case.model.classes_.tolist()
        for name in ("settings_", "estimate_", "rule_", "encoders_", "metadata_", "multilabel_"):
            assert getattr(twin, name) == getattr(case.model, name)
        assert twin.explain(case.texts[0]) == case.model.explain(case.texts[0])
    loaded.save(tmp_path / "again.fst")
    assert (tmp_path / "again.fst").read_bytes() == case.path.read_bytes()


def test_retraining(case):
    again = TextClassifier.like(load(case.path))
    again.fit(case.texts, case.labels, unlabelled=again.teacher and case.kind.data(seed=2)[0])
    assert predictor_of(again).task.exclusive == predictor_of(case.model).task.exclusive
    assert set(again.classes_) == set(case.model.classes_)
    assert again.rule_ is None


def test_predict(case, rule, textfst):
    arguments = "predict", case.path, case.data, *flags(rule)
    if words := refusal(case, rule):
        assert words in textfst.error(*arguments)
        return
    check_agreement(textfst.lines(*arguments), case, rule)
    check_agreement(from_table(textfst(*arguments, "--format=csv").stdout), case, rule)


def test_filtering_shards(case, rule, textfst, tmp_path):
    if refusal(case, rule):
        return  # `test_predict` checks the refusal.
    label, expected = str(case.model.classes_[0]), reference(case.model, case.texts, rule)
    keeping = "--output-dir", tmp_path, "--keep", label, "--jobs=1"
    textfst("predict", case.path, case.data, *keeping, *flags(rule))
    kept = map(json.loads, (tmp_path / case.data.name).read_bytes().splitlines())
    pairs = zip(case.texts, expected, strict=True)
    wanted = [(text, own["labels"]) for text, own in pairs if label in own["labels"]]
    assert [(row["text"], row["labels"]) for row in kept] == wanted


def test_serve(case, rule, service):
    answer = service.post("/predict", json={"texts": case.texts, **rule})
    table = service.post("/predict/file", params=rule, content=case.data.read_bytes())
    page = service.post("/page/try", json={"text": case.texts[-9], **rule})
    if words := refusal(case, rule):
        assert all(words in each.json()["detail"] for each in (answer, table, page))
        return
    check_agreement(answer.json()["predictions"], case, rule)
    check_agreement(from_table(table.text), case, rule)
    shown = {each["label"] for each in page.json()["suggestions"] if each["predicted"]}
    assert shown == set(answer.json()["predictions"][-9]["labels"])
    assert service.get("/model").json()["rule"] == case.model.rule_


def test_export(case, exported, tmp_path):
    if words := refusal(case, {}, "export"):
        with pytest.raises(InputError, match=words):
            export(case.model, tmp_path / "model.mjs")
        assert not (tmp_path / "model.mjs").exists()
        return
    module = exported(case.model)
    for rule in (rule_for(case, each) for each in [*RULES.values(), MIXED_RULE]):
        if words := refusal(case, rule):
            with pytest.raises(Exception, match="held-out"):
                module.predict(case.texts, **rule)
        else:
            check_agreement(module.agrees(case.texts, explain=True, **rule), case, rule)


def test_evaluate(case, rule, textfst):
    arguments = "evaluate", case.path, case.data, *flags(rule)
    if words := refusal(case, rule):
        assert words in textfst.error(*arguments)
        return
    figures = textfst.json(*arguments)
    assert figures == json.loads(
        json.dumps(evaluate(case.model, case.texts, case.labels, **rule).to_json())
    )
    sets = counted(case, **rule)
    truth, given = ([[name in own for name in figures["labels"]] for own in each] for each in sets)
    for average in ("micro", "macro"):
        assert figures[average]["f1"] == pytest.approx(f1_score(truth, given, average=average))


def test_the_report(case, textfst, tmp_path):
    printed = textfst("evaluate", case.path, case.data, "--report", tmp_path / "report").stdout
    page = (tmp_path / "report/index.html").read_text("utf-8")
    score = f"{case.model.score(case.texts, case.labels):.3f}"
    assert score in page
    assert score in printed


def test_explain(case, textfst):
    model, text = case.model, case.texts[-9]
    [expected] = reference(model, [text], {})
    printed = textfst.json("explain", case.path, text)
    assert printed["labels"] == expected["labels"]
    [line] = textfst.lines("predict", case.path, "--explain", stdin=text)
    assert list(line["explanation"]) == [each["label"] for each in printed["explanations"]]
    for each in printed["explanations"]:
        why = model.explain(text, each["label"])
        assert each["probability"] == why.probability == expected["scores"][each["label"]]
        assert why.intercept + sum(v for _, v in why.words()) == pytest.approx(why.score, abs=1e-4)
        words = {word: round(value, 4) for word, value in why.words()}
        assert line["explanation"][each["label"]].items() <= words.items()
    strongest = textfst.json("explain", case.path)["labels"]
    for label in model.classes_:
        assert [w["feature"] for w in strongest[str(label)]] == [
            w for w, _ in model.top_words(label)
        ]


def test_certify(case, textfst, tmp_path):
    result = certify(case.model, case.texts, case.labels, 0.8)
    arguments = case.path, case.data, "--precision=0.8", "-o", tmp_path / "certified.fst"
    printed = textfst.json("certify", *arguments)
    assert printed.items() >= json.loads(json.dumps(result.to_json())).items()
    certified = load(tmp_path / "certified.fst")
    assert certified.rule_ == result.model.rule_
    pairs = zip(*counted(replace(case, model=certified)), strict=True)
    right = [given <= true for true, given in pairs if given]
    assert printed["coverage"] == pytest.approx(len(right) / len(case.texts))
    assert printed["precision"] == pytest.approx(np.mean(right))
    assert printed["precision"] >= 0.8


def test_monitor(case, textfst):
    figures, printed = (
        monitor(case.model, case.texts).to_json(),
        textfst.json("monitor", case.path, case.data),
    )
    for key in ("documents", "drift", "shares", "coverage"):
        assert printed[key] == figures[key]
    given = counted(case, saved_rule=False)[1]
    counts = Counter(label for own in given for label in own)
    for label in {*map(str, case.model.classes_), *counts}:
        assert figures["shares"][label]["share"] == pytest.approx(counts[label] / len(given))
    if words := case.kind.refuses.get("abstain"):
        assert words in textfst.error("monitor", case.path, case.data, "--check")
