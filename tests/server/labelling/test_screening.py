import csv
import io
import re

import pytest
import rispy
from click.testing import CliRunner
from fastapi.testclient import TestClient

from textfst.cli import main
from textfst.labelling.pool import Pool
from textfst.labelling.project import Project
from textfst.labelling.screening import Search
from textfst.labelling.store import AnswerStore
from textfst.server.labelling.screening import Screener, make_app

expect = pytest.importorskip("playwright.sync_api").expect


@pytest.fixture
def open_page(make_data, tmp_path):
    """Starts the page's routes on one store, as often as a test restarts them."""
    texts, labels = make_data()
    pool, stores = Pool(texts, 0), []

    def start():
        stores.append(AnswerStore(str(tmp_path / "store")))
        project = Project(pool, [], stores[-1], {})
        client = TestClient(make_app(project, Screener(project, Search("billing", 0.95), 1), "a"))
        return lambda route, **body: client.post(f"/page/{route}", json=body).json()

    yield start, {key: labels[row] == "billing" for key, row in pool.rows.items()}
    for store in stores:
        store.close()


def test_it_learns_from_each_answer_and_resumes_from_the_log(open_page):
    start, wanted = open_page
    send = start()
    reply = send("next")
    while not reply["progress"]["stop"]["safe"]:
        key = reply["text"]["key"]
        reply = send("answer", key=key, revision=0, wanted=wanted[key])
    assert len(reply["progress"]["finds"]) == sum(wanted.values())
    assert reply["progress"]["unread"] > 20
    assert start()("next") == reply


def test_a_change_of_mind_keeps_its_place_and_tabs_do_not_collide(open_page):
    send = open_page[0]()
    first, second = (send("next", tab=tab)["text"]["key"] for tab in "ab")
    assert first != second
    for key in (first, second):
        send("answer", key=key, revision=0, wanted=False)
    assert "another answer" in send("answer", key=first, revision=0, wanted=True)["detail"]
    revision = send("open", key=first)["text"]["revision"]
    progress = send("answer", key=first, revision=revision, wanted=True, by_hand=True)["progress"]
    assert (progress["finds"], progress["read"]) == ([1], 2)
    assert "by hand" not in progress["methods"]


def test_screening_in_a_browser(start, visit, downloaded, make_data, tmp_path):
    pool, (texts, _) = tmp_path / "papers.ris", make_data(count=30)
    titles = ["A <b>known</b> paper", *(f"Paper {k}" for k in range(1, 30))]
    texts[0] = "refund invoice"
    lines = (
        f"TY  - JOUR\nTI  - {a}\nAB  - {b}\nER  -\n" for a, b in zip(titles, texts, strict=True)
    )
    pool.write_text("".join(lines))
    server = start("label", pool, "--find", "included", "--recall", 0.8)
    page = visit(server)
    expect(page.locator("#start")).to_be_visible()
    page.fill("#query", "known")
    page.keyboard.press("Enter")
    page.click("#matches button")
    expect(page.locator("#heading")).to_have_text(titles[0])
    expect(page.locator("#body")).to_have_text(texts[0])
    page.keyboard.press("y")
    expect(page.locator("#body mark").first).to_have_text(re.compile("refund|invoice"))
    second = page.inner_text("#heading")
    page.keyboard.press("n")
    expect(page.locator("#read")).to_have_text("2")
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#asked")).to_have_text("You said no.")
    page.click("#yes")
    expect(page.locator("#found")).to_have_text("2")
    expect(page.locator("#verdict")).to_contain_text("To show that you have found 80%")
    expect(page.locator("#curve svg")).to_have_attribute("aria-label", "2 found in 2 texts read")

    table = downloaded(page, lambda: page.click("#table")).read_bytes()
    rows = list(csv.DictReader(io.StringIO(table.decode("utf-8-sig"))))
    assert [(row["title"], row["screening"], row["label"]) for row in rows[:2]] == [
        (titles[0], "read, chosen by hand", "included"),
        (second, "read", "included"),
    ]
    assert [row["screening"] for row in rows[2:]] == ["unread"] * 28
    assert len(rispy.load(downloaded(page, lambda: page.click("#ris")))) == 30
    server.stop()

    def label(*options):
        return CliRunner().invoke(main, ["label", str(pool), *map(str, options)])

    assert "recall below 80%" in label("--export", tmp_path / "out.csv").stderr
    assert (tmp_path / "out.csv").read_bytes() == table
    for other in ([], ["--find", "urgent"]):
        assert "holds answers to --find 'included'" in label("--port=0", *other).stderr
