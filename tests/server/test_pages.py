"""Both pages in Chromium, on a phone's screen."""

import csv
import json
import re
import shutil

import pytest

from textfst import load, read_dataset

expect = pytest.importorskip("playwright.sync_api").expect
MARKUP = "<img src=x><b>bold</b>"
PHONE = {"width": 360, "height": 740}
expect.set_options(timeout=60_000)


@pytest.fixture
def visit(browser):
    """Opens a server's page. It must not fail, overflow, obey markup or ask any other server."""
    context, problems, requests, servers = browser.new_context(viewport=PHONE), [], [], []
    context.on("weberror", problems.append)
    context.on("request", lambda request: requests.append(request.url))

    def open_page(server):
        servers.append(server.url)
        page = context.new_page()
        page.goto(server.url)
        return page

    yield open_page
    for page in context.pages:
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        assert page.locator("img, b").count() == 0
    context.close()
    assert problems == []
    assert all(url.startswith(tuple(servers)) for url in requests)


def write_lines(path, **columns):
    rows = zip(*columns.values(), strict=True)
    path.write_text("\n".join(json.dumps(dict(zip(columns, row, strict=True))) for row in rows))
    return path


def downloaded(page, action):
    with page.expect_download(timeout=120_000) as download:
        action()
    return download.value.path()


def test_trying_a_text_and_a_file_behind_a_token(start, visit, model_file, tmp_path):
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
    start, visit, certified_file, model_file, tmp_path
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
    page.fill("[name=min_confidence]", "0.9")
    expect(page.locator("#verdict")).to_contain_text("not sure enough")

    page.fill("#text_column", "body")
    page.set_input_files("#file", write_lines(tmp_path / "new.jsonl", text=["my parcel"]))
    expect(page.locator("#uploaded.problem")).to_contain_text("the box “Text column”")
    server.stop()
    page.fill("#text", "locked password")
    expect(page.locator("#problem")).to_contain_text("does not answer")
    expect(page.locator("#result")).to_be_hidden()


def test_labelling_from_nothing_by_keyboard_alone(start, visit, tmp_path, make_data):
    texts = [f"{MARKUP} {text}" for text in make_data(count=40)[0]]
    server = start("label", write_lines(tmp_path / "pool.jsonl", text=texts))
    page, other = visit(server), visit(server)
    for tab in (page, other):
        expect(tab.locator("#text")).to_contain_text(MARKUP)
    assert page.inner_text("#text") != other.inner_text("#text")

    def answer(*keys, typed="", saved):
        text = page.inner_text("#text")
        page.keyboard.type(typed)
        for key in keys:
            page.keyboard.press(key)
        expect(page.locator("#recent li").first.locator("bdi")).to_have_text([text, saved])
        return text

    answer("Enter", typed="billing", saved="billing")
    answer("Enter", typed=f"x{MARKUP}", saved=f"x{MARKUP}")
    answer("Enter", typed="BIL", saved="billing")
    answer("ArrowRight", saved="Skipped")
    mistaken = answer("2", saved=f"x{MARKUP}")
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#text")).to_have_text(mistaken)
    answer("0", saved="None fits")
    page.keyboard.type("new")
    page.keyboard.press("Shift+Enter")
    expect(page.locator("#ticked")).to_contain_text("new")
    answer("1", "Enter", saved="new, billing")

    sheet = downloaded(page, lambda: page.keyboard.press("Alt+l"))
    expected = [["billing"], [f"x{MARKUP}"], ["billing"], [], ["new", "billing"]]
    assert read_dataset(sheet).labels == expected
    model = load(downloaded(page, lambda: page.keyboard.press("Alt+m")))
    assert set(model.classes_) == {"billing", "new", f"x{MARKUP}"}

    server.process.kill()
    unsaved = page.inner_text("#text")
    page.keyboard.press("1")
    expect(page.locator("#problem")).to_contain_text("does not answer")
    assert page.inner_text("#text") == unsaved


def test_suggestions_the_curve_and_the_audit(start, visit, tmp_path, make_data, fixed):
    texts, labels = make_data(count=160)
    truth, wrong = labels[0], next(label for label in labels if label != labels[0])
    given = write_lines(tmp_path / "old.jsonl", text=texts[:60], label=[wrong, *labels[1:60]])
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in fixed.items()]
    pool = write_lines(tmp_path / "pool.jsonl", text=texts)
    server = start("label", pool, "--labelled", given, *flags)
    shown = server.client.post("/page/next", json={"tab": "a"}).json()["text"]
    for _ in range(50):
        body = {"key": shown["key"], "revision": 0, "labels": [labels[shown["index"]]]}
        shown = server.client.post("/page/answer", json={"tab": "a", **body}).json()["text"]

    page = visit(server)
    expect(page.locator("#curve-note")).to_contain_text("Scored on 10 texts drawn at random")
    expect(page.locator("#score")).to_have_text(re.compile("90%|100%"))
    page.reload()
    expect(page.locator("#text mark.for").first).to_be_visible()
    suggested = page.inner_text(".choice.current bdi")
    assert suggested == labels[texts.index(page.inner_text("#text"))]

    page.click("#audit")
    expect(page.locator("#text")).to_have_text(texts[0])
    expect(page.locator("#facts .label")).to_have_text(wrong)
    page.click("#save")
    expect(page.locator("#recent li").first).to_contain_text(truth)
    assert read_dataset(downloaded(page, lambda: page.click("#labels"))).labels[0] == truth
