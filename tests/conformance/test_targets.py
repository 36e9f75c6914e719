"""On every surface, a model of several targets answers as a model for each does, or refuses."""

import csv
import io
import json
from types import SimpleNamespace

import pandas as pd
import pytest
from fastapi.testclient import TestClient

from tests.conformance.conftest import ODD_TEXTS
from tests.conformance.kinds import REFUSED_WITH_TARGETS, TARGETS
from tests.conftest import make_targets
from tests.javascript.conftest import check_answers, python_answers
from textfst import InputError, TextClassifier, evaluate, load
from textfst.server.prediction.routes import make_app
from textfst.server.prediction.served_model import ModelWatcher

pytestmark = pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")


@pytest.fixture(scope="module", params=TARGETS)
def case(request, tmp_path_factory, fixed, encoder):
    options = {key: encoder if own is True else own for key, own in TARGETS[request.param].items()}
    names, folder = (
        ["team", "priority", "impact"]["order" in options :],
        tmp_path_factory.mktemp("t"),
    )
    (texts, columns), (unseen, truth) = make_targets(), make_targets(40, seed=1)
    template, table = TextClassifier(**fixed | options), pd.DataFrame(columns)[names]
    template.fit(texts, table).save(path := folder / "model.fst")
    table["text"] = texts
    known = {name: table[table[name].notna()] for name in names}
    apart = {n: TextClassifier(**fixed | options).fit(t["text"], t[n]) for n, t in known.items()}
    test = pd.DataFrame(truth)[names].assign(text=unseen)
    test.to_csv(data := folder / "data.csv", index=False)
    (odd := folder / "odd.jsonl").write_text(
        "\n".join(json.dumps({"text": t}) for t in unseen + ODD_TEXTS)
    )
    return SimpleNamespace(
        kind=request.param,
        path=path,
        apart=apart,
        test=test,
        data=data,
        odd=odd,
        texts=unseen + ODD_TEXTS,
    )


def check(found, case, **options):
    assert all(
        list(row) == ["targets"] and list(row["targets"]) == list(case.apart) for row in found
    )
    for name, model in case.apart.items():
        own = [row["targets"][name] for row in found]
        check_answers(own, python_answers(model, case.texts, **options))


def options_for(case):
    return {"explain": True} | ({} if case.kind == "ordered" else {"min_confidence": 0.9, "top": 2})


def test_python(case):
    model, many = load(case.path), case.texts * 12  # So many that the targets' words are joined.
    answers, probabilities = model.predict(many), model.predict_proba(many)
    for name, own in case.apart.items():
        assert answers[name].tolist() == own.predict(many).tolist()
        assert probabilities[name] == pytest.approx(own.predict_proba(many), abs=1e-9)
        assert model.explain(many[0])[name] == own.explain(many[0])


def test_predict(case, textfst):
    options = options_for(case)
    flags = [f"--{k.replace('_', '-')}={v}".removesuffix("=True") for k, v in options.items()]
    check(textfst.lines("predict", case.path, case.odd, *flags), case, **options)
    table = textfst("predict", case.path, case.data, "--format=csv").stdout.removeprefix("\ufeff")
    rows = list(csv.DictReader(io.StringIO(table)))
    for name, own in case.apart.items():
        assert [row[name] for row in rows] == own.predict(case.test["text"]).tolist()
        assert [row[f"input_{name}"] for row in rows] == case.test[name].fillna("").tolist()
        best = own.predict_proba(case.test["text"]).max(axis=1)
        assert [float(row[f"{name}_confidence"]) for row in rows] == pytest.approx(best, abs=1e-6)


def test_evaluate_and_its_report(case, textfst, tmp_path):
    report = ["--report", tmp_path] * (case.kind == "plain")
    figures = textfst.json("evaluate", case.path, case.data, *report)
    in_python = evaluate(load(case.path), case.test["text"], case.test[list(case.apart)]).to_json()
    for number, (name, own) in enumerate(case.apart.items(), 1):
        known = case.test[case.test[name].notna()]
        expected = evaluate(own, known["text"], known[name]).to_json()
        for key in ("documents", "accuracy"):
            assert figures["targets"][name][key] == in_python["targets"][name][key] == expected[key]
        if report:
            assert f'href="{number}-{name}/index.html"' in (tmp_path / "index.html").read_text()
            assert (tmp_path / f"{number}-{name}" / "index.html").exists()


def test_explain(case, textfst, tmp_path):
    for text in ([], [case.texts[0]]):
        found = textfst.json("explain", case.path, *text)["targets"]
        for name, own in case.apart.items():
            own.save(tmp_path / "own.fst")
            assert found[name] == textfst.json("explain", tmp_path / "own.fst", *text)


def test_serve(case):
    with TestClient(make_app(ModelWatcher(str(case.path), 1, {}), False)) as client:
        answer = client.post("/predict", json={"texts": case.texts, **options_for(case)})
        check(answer.json()["predictions"], case, **options_for(case))
        assert client.get("/model").json()["targets"]["priority"]["labels"] in (
            ["high", "low"],
            ["low", "high"],
        )
        assert (
            "impact_confidence" in client.post("/predict/file", content=case.data.read_bytes()).text
        )


def test_export(case, exported):
    if case.kind == "encoder":
        with pytest.raises(InputError, match="with an encoder"):
            exported(load(case.path))
    else:
        options = options_for(case)
        check(exported(load(case.path)).predict(case.texts, **options), case, **options)


@pytest.mark.parametrize(("what", "words"), REFUSED_WITH_TARGETS.items())
def test_the_rest_is_refused(case, textfst, tmp_path, what, words):
    (renames := tmp_path / "renames.csv").write_text("old,new\nlow,minor\n")
    command, *more = {
        "certify": ["certify", "--precision=0.9", "-o", tmp_path / "new.fst"],
        "monitor": ["monitor"],
        "--find": ["predict", "--find=high", "--threshold=0.1"],
        "--keep": ["predict", "--keep=high"],
        "--relabel": ["evaluate", "--relabel", renames],
    }[what]
    assert words in textfst.error(command, case.path, case.data, *more)
