"""The page of serve in Chromium, on a phone's screen."""

import csv
import shutil

import pytest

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
    expect(page.locator("#uploaded.problem")).to_contain_text("the box “Text column”")
    server.stop()
    page.fill("#text", "locked password")
    expect(page.locator("#problem")).to_contain_text("does not answer")
    expect(page.locator("#result")).to_be_hidden()
