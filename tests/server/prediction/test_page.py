"""The page of serve in Chromium, on a phone's screen."""

import csv
import shutil

import numpy as np
import pytest

from tests.conftest import make_targets
from textfst import TextClassifier, TextRegressor, certify, load

expect = pytest.importorskip("playwright.sync_api").expect
MARKUP = "<img src=x><b>bold</b>"
expect.set_options(timeout=60_000)


def test_trying_a_text_and_a_file_behind_a_token(
    start, visit, model_file, tmp_path, write_lines, downloaded
):
    page = visit(start("serve", model_file, token="sesame"))
    page.fill("dialog input", "sesame")
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("tickets.fst")
    page.fill("#text", f"{MARKUP} invoice {'w' * 200}")
    expect(page.locator("#verdict")).to_contain_text("billing")
    expect(page.locator("#marked")).to_contain_text(MARKUP)
    assert "invoice" in page.locator("#marked mark.for").all_inner_texts()
    page.locator(".choice").last.focus()
    assert "invoice" not in page.locator("#marked mark.for").all_inner_texts()

    data = write_lines(tmp_path / "new.jsonl", text=["my parcel", "locked password"])
    labelled = downloaded(page, lambda: page.set_input_files("#file", data))
    rows = csv.DictReader(labelled.read_text("utf-8-sig").splitlines())
    assert [row["labels"] for row in rows] == ["delivery", "login"]


def test_the_page_follows_the_model_and_its_rule(
    start, visit, certified_file, model_file, tmp_path, write_lines
):
    served = shutil.copy(certified_file, tmp_path / "served.fst")
    page = visit(server := start("serve", served))
    page.fill("#text", "refund parcel")
    expect(page.locator("#verdict")).to_contain_text("not sure enough")
    expect(page.locator("#rule")).to_contain_text("at least 90%")

    served.write_bytes(b"damaged")
    expect(page.locator("#stale")).to_contain_text("earlier model")
    page.fill("#text", "refund invoice")
    expect(page.locator("#verdict")).to_contain_text("billing")
    expect(page.locator("#stale")).to_be_visible()
    shutil.copy(model_file, served)
    expect(page.locator("#changed")).to_contain_text("no guarantee")
    expect(page.locator("#stale")).to_be_hidden()

    page.fill("#text", "xqzj")
    expect(page.locator("#verdict")).to_contain_text("A guess")
    page.click("text=Try another rule")
    page.fill("#text", "refund parcel")
    page.fill("[name=min_confidence]", "90")
    expect(page.locator("#problem")).to_contain_text("“Least confidence of a text” must be from 0")
    page.fill("[name=min_confidence]", "0.9")
    expect(page.locator("#verdict")).to_contain_text("not sure enough")

    page.fill("#text_column", "body")
    page.set_input_files("#file", write_lines(tmp_path / "new.jsonl", text=["my parcel"]))
    expect(page.locator("#uploaded.problem")).to_contain_text("“Text column”")
    server.stop()
    page.fill("#text", "locked password")
    expect(page.locator("#problem")).to_contain_text("does not answer")
    expect(page.locator("#result")).to_be_hidden()


@pytest.mark.filterwarnings("ignore:.*documents repeat another")
def test_every_label_given_is_shown_and_a_guess_is_marked(
    start, visit, fixed, altered, tmp_path, downloaded, write_lines
):
    names = [f"topic{letter}" for letter in "abcdefgh"]
    lists = [[name] for name in names] * 6 + [names[:6]] * 6
    model = TextClassifier(**fixed).fit([" ".join(own) for own in lists], lists)
    model.save(served := tmp_path / "tags.fst")
    page = visit(start("serve", served))
    page.fill("#text", " ".join(names[:6]))
    expect(page.locator("#verdict .label")).to_have_count(6)
    expect(page.locator(".choice")).to_have_count(6)

    # The last label is now the nearest to its threshold, though the first is far likelier.
    last = model.predict_proba(["topica"])[0, -1]
    altered(model, thresholds=np.array([1] * 7 + [last * (1 + 1e-6)])).save(served)
    expect(page.locator("#changed")).to_contain_text("replaced")
    page.fill("#text", "topica")
    expect(page.locator("#verdict")).to_contain_text("A guess: no label is likely enough")
    expect(page.locator("#verdict .label")).to_have_text(["topich"])
    expect(page.locator(".choice.current")).to_contain_text("topich")
    data = write_lines(tmp_path / "new.jsonl", text=["topica"])
    labelled = downloaded(page, lambda: page.set_input_files("#file", data))
    [row] = csv.DictReader(labelled.read_text("utf-8-sig").splitlines())
    assert (row["labels"], row["warning"]) == ("topich", "no label is likely")


DROP_TWO = """(drop) => {
  const dataTransfer = new DataTransfer();
  for (const name of ["a.csv", "b.csv"]) {
    dataTransfer.items.add(new File(["text\\nrefund invoice\\nzz\\nqq\\n"], name));
  }
  drop.dispatchEvent(new DragEvent("drop", { dataTransfer }));
}"""


def test_uploads_restarts_and_overrides(start, visit, certified_file, model_file, tmp_path):
    served = shutil.copy(certified_file, tmp_path / "served.fst")
    page = visit(start("serve", served))
    expect(page.locator("#rule")).to_contain_text("under min_confidence 0.")
    page.locator("#drop").evaluate(DROP_TWO)
    expect(page.locator("#uploaded")).to_contain_text("Labelled 1 of 3 rows")
    expect(page.locator("#uploaded")).to_contain_text("Left out b.csv")

    picture = {"name": "a.png", "mimeType": "image/png", "buffer": b"\x89PNG" + bytes(range(256))}
    page.set_input_files("#file", picture)
    beside_encoding = page.locator("label:has(#encoding) + .problem")
    expect(beside_encoding).to_contain_text("if it is text, give its “Encoding”.")
    page.fill("#encoding", "utf9")
    page.locator("#drop").evaluate(DROP_TWO)
    expect(beside_encoding).to_contain_text("'utf9' is not a known encoding")
    expect(page.locator("#encoding")).to_have_attribute("aria-invalid", "true")

    # Loading the same bytes again is what a restart does.
    with page.expect_response(lambda r: r.url.endswith("page/try")):
        page.fill("#text", "refund parcel")
    with page.expect_response(lambda r: r.url.endswith("page/try")):
        shutil.copy(certified_file, tmp_path / "same.fst").replace(served)
    expect(page.locator("#changed")).to_be_hidden()

    page.click("text=Try another rule")
    page.uncheck("[name=saved_rule]")
    expect(page.locator("#rule")).to_contain_text("Yours")
    shutil.copy(model_file, served)
    expect(page.locator("#rule")).to_contain_text("The model's own")
    page.fill("[name=threshold]", "0.5")
    expect(page.locator("#rule")).to_contain_text("Yours")
    page.click("text=Undo these changes")
    expect(page.locator("#rule")).to_contain_text("The model's own")


def test_the_page_finds_a_label(start, visit, model_file):
    page = visit(start("serve", model_file))
    page.fill("#text", "refund invoice")
    page.click("text=Try another rule")
    page.fill("[name=threshold]", "0")
    expect(page.locator("#advice")).to_contain_text("name it in “Give this label”")
    page.fill("[name=find]", "login")
    expect(page.locator("#verdict")).to_contain_text("login")
    expect(page.locator("#advice")).to_be_hidden()


def test_a_model_of_scores(start, visit, tmp_path, write_lines, downloaded):
    model = TextRegressor().fit(["awful food", "fine food", "superb food"] * 2, [1, 5, 9, 2, 5, 8])
    model.save(tmp_path / "scores.fst")
    page = visit(start("serve", tmp_path / "scores.fst"))
    page.fill("#text", "superb not awful")
    expect(page.locator("#verdict")).to_contain_text("90% interval")
    expect(page.locator("#rules")).to_be_hidden()
    assert page.locator("#marked mark.against").all_inner_texts() == ["awful"]
    data = write_lines(tmp_path / "new.jsonl", text=["superb"])
    labelled = downloaded(page, lambda: page.set_input_files("#file", data))
    [row] = csv.DictReader(labelled.read_text("utf-8-sig").splitlines())
    assert float(row["value"]) == pytest.approx(model.predict(["superb"])[0])


def test_the_page_describes_a_guarantee_of_recall(start, visit, model_file, make_data, tmp_path):
    result = certify(load(model_file), *make_data(seed=1), find="login", recall=0.9)
    result.model.save(tmp_path / "finder.fst")
    page = visit(start("serve", tmp_path / "finder.fst"))
    expect(page.locator("#rule")).to_contain_text("find at least 90% of the texts of “login”")


def test_the_page_answers_each_target(start, visit, fixed, tmp_path):
    TextClassifier(**fixed).fit(*make_targets()).save(path := tmp_path / "targets.fst")
    page = visit(start("serve", path))
    page.fill("#text", "invoice refund asap alone")
    answers = ["team: billing", "priority: high", "impact: low"]
    expect(page.locator("#targets .choice")).to_contain_text(answers)
    assert "invoice" in page.locator("#marked mark.for").all_inner_texts()
    page.locator("#targets .choice").nth(1).click()
    expect(page.locator("#verdict")).to_contain_text("high")
    assert "asap" in page.locator("#marked mark.for").all_inner_texts()
