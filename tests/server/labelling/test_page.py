"""The labelling page in Chromium, on a small phone's screen."""

import re

import pytest

from textfst import load, read_dataset

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)
MARKUP = "<img src=x><b>bold</b>"


@pytest.fixture
def labelling(start, write_lines, tmp_path, make_data, fixed):
    """Starts a server on tickets, with these labels listed."""

    def start_labelling(*names, flags=(), texts=None):
        texts = texts or [f"{MARKUP} {text}" for text in make_data(count=40)[0]]
        agents = [f"agent {k % 3}" for k in range(len(texts))]
        pool = write_lines(tmp_path / "pool.jsonl", text=texts, agent=agents)
        flags = [*flags, *(f"--{name.replace('_', '-')}={value}" for name, value in fixed.items())]
        if names:
            (tmp_path / "names.txt").write_text("\n".join(names))
            flags += ["--names", tmp_path / "names.txt"]
        return start("label", pool, *flags)

    return start_labelling


def saved(server):
    rows = server.client.post("/page/list", json={"show": "latest", "count": 999}).json()["rows"]
    return {row["text"]: row["labels"] for row in rows}


def read(page):
    expect(page.locator("#text")).to_be_visible()
    expect(page.locator("#work")).to_have_attribute("aria-busy", "false")
    return page.inner_text("#text")


def answer(page, *keys, typed=""):
    text = read(page)
    page.keyboard.type(typed)
    for key in keys:
        page.keyboard.press(key)
    expect(page.locator("#text")).not_to_have_text(text)
    return text


def slow_down(page):
    """Holds back every reply, as a slow network does, until the returned function is called."""
    page.evaluate("""() => {
      const fetchNow = fetch;
      const gate = new Promise((resolve) => (window.release = resolve));
      window.fetch = async (...request) => (await Promise.all([fetchNow(...request), gate]))[0];
    }""")
    return lambda: page.evaluate("release()")


def agree(page):
    expect(page.locator("#question")).to_be_visible()
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)


def test_labelling_from_nothing_by_keys_alone(labelling, visit, downloaded):
    page, other = visit(server := labelling()), visit(server)
    assert read(page) != read(other)
    expected = {
        answer(page, "Enter", typed="shipping"): ["shipping"],
        answer(page, "Enter", typed=f"x{MARKUP}"): [f"x{MARKUP}"],
        answer(page, "Enter", typed="pin"): ["pin"],
        answer(page, "ArrowDown", "Enter", typed="SHIP"): ["shipping"],
        answer(page, "ArrowRight"): None,
        answer(page, "0"): [],
        answer(page, "3"): ["pin"],
    }
    assert saved(server) == expected

    for _ in range(5):
        answer(page, "ArrowLeft")
    expect(page.locator("#facts")).to_contain_text("Your answer: pin")
    expected[answer(page, "1")] = ["shipping"]
    text = read(page)
    page.keyboard.type("new")
    page.keyboard.press("Shift+Enter")
    expect(page.locator("#ticked")).to_contain_text("new")
    page.keyboard.press("1")
    agree(page)
    expect(page.locator("#text")).not_to_have_text(text)
    assert saved(server) == expected | {text: ["new", "shipping"]}
    answer(page, "ArrowLeft")
    expect(page.locator("#ticked button")).to_have_count(2)

    assert ["new", "shipping"] in read_dataset(
        downloaded(page, lambda: page.keyboard.press("Alt+l"))
    ).labels
    model = load(downloaded(page, lambda: page.keyboard.press("Alt+m")))
    assert set(model.classes_) == {"shipping", "pin", "new", f"x{MARKUP}"}

    answer(page, "ArrowRight")
    server.process.kill()
    unsaved = read(page)
    page.keyboard.press("1")
    expect(page.locator("#problem")).to_contain_text("does not answer")
    assert page.inner_text("#text") == unsaved


def test_a_key_acts_on_the_text_on_show_even_when_replies_are_slow(labelling, visit):
    page = visit(server := labelling("one", "two", "account"))
    expect(page.locator(".choice .share").first).to_be_visible()
    expected = {answer(page, "1"): ["one"], answer(page, "Enter", typed="weather"): ["weather"]}

    # While an answer is on its way, a key answers nothing, and typing is kept for the next text.
    text, release = read(page), slow_down(page)
    for key in ("2", "2", "0", "ArrowRight", "Space", "Enter", *"rain", "Enter"):
        page.keyboard.press(key)
    release()
    expect(page.locator("#text")).not_to_have_text(text)
    expect(page.locator("#search")).to_have_value("rain")
    expected |= {text: ["two"], answer(page, "Enter"): ["rain"]}
    assert saved(server) == expected

    text, release = read(page), slow_down(page)
    for key in (*"billing", "Shift+Enter", *"acc", "ArrowDown", "Shift+Enter", *"TWO", "Enter"):
        page.keyboard.press(key)
    release()
    agree(page)
    expect(page.locator("#text")).not_to_have_text(text)
    assert saved(server) == expected | {text: ["billing", "account", "two"]}


def test_a_digit_and_the_ticks_do_the_same_with_one_label_or_several(labelling, visit):
    page = visit(server := labelling("one", "two", "three"))
    first = answer(page, "1")
    second = read(page)
    for label in ("one", "two"):
        page.get_by_label(f"Tick {label}").tap()
    page.keyboard.press("Enter")
    expect(page.locator("#question")).to_contain_text("So far each text has one label")
    page.keyboard.press("Enter")  # Cancel has the focus.
    expect(page.locator("#save")).to_contain_text("one, two")
    assert saved(server) == {first: ["one"]}
    page.locator("#save").tap()
    agree(page)
    expect(page.locator("#text")).not_to_have_text(second)

    answer(page, "ArrowLeft")
    page.get_by_label("Untick two").tap()
    page.locator("#skip").tap()
    expect(page.locator("#question")).to_contain_text("changed the ticks")
    page.keyboard.press("Escape")
    expect(page.locator("#save-labels")).to_have_text("one")
    page.keyboard.press("Escape")
    expect(page.locator("#save-labels")).to_have_text("one, two")
    answer(page, "ArrowLeft")
    assert answer(page, "3") == first
    assert saved(server) == {first: ["three"], second: ["one", "two"]}


def test_a_small_phone_names_what_it_accepts_and_keys_keep_their_focus(labelling, visit):
    names = [f"a rather long label, of kind {k}" for k in "abcdefghi"]
    page = visit(server := labelling(*names))
    page.set_viewport_size({"width": 360, "height": 600})
    expect(page.locator(".choice .share").first).to_be_visible()
    page.keyboard.press("ArrowUp")
    outlined = page.text_content(".choice.current bdi")
    expect(page.locator("#save-labels")).to_have_text(outlined)
    expect(page.locator("#save")).to_be_in_viewport(ratio=1)
    assert page.locator(".choice").nth(5).bounding_box()["height"] >= 44
    text = read(page)
    page.locator(".choice").nth(5).tap()
    expect(page.locator("#text")).not_to_have_text(text)
    expect(page.locator("#text")).to_be_in_viewport()
    assert saved(server) == {text: [names[5]]}

    page.keyboard.press("Alt+n")
    page.get_by_role("button", name=f"Rename {names[2]}").focus()
    for key in ("Enter", *"short", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("button", name="Rename short")).to_be_focused()
    page.keyboard.press("Alt+o")
    page.evaluate("document.documentElement.style.fontSize = document.body.style.fontSize = '32px'")


def test_a_new_label_of_digits_is_confirmed_and_changes_no_key(labelling, visit):
    page = visit(server := labelling("a", "b", "c"))
    text = read(page)
    for key in ("8", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#question")).to_contain_text("no label “8”")
    page.keyboard.press("Enter")  # Cancel has the focus.
    expect(page.locator("#search")).to_be_focused()
    assert saved(server) == {}
    page.keyboard.press("Enter")
    agree(page)
    expect(page.locator("#text")).not_to_have_text(text)
    expected = {answer(page, "2"): ["b"], answer(page, "Enter", typed="/2fa"): ["2fa"]}
    assert saved(server) == {text: ["8"], **expected}


def test_a_rating_is_given_by_its_own_digit(labelling, visit):
    page = visit(server := labelling("5", "3", "1", "10"))
    expected = {answer(page, "3"): ["3"], answer(page, "Enter", typed="10"): ["10"]}
    assert saved(server) == expected


def test_a_double_click_counts_once(labelling, visit):
    page = visit(server := labelling("one", "two"))
    read(page)
    for button in (".choice", "#none", "#skip"):
        page.locator(button).first.dispatch_event("click", {"detail": 2})
    read(page)
    assert saved(server) == {}

    for row in server.client.post("/page/list", json={"count": 2}).json()["rows"]:
        server.client.post("/page/bulk", json={"revisions": {row["key"]: 0}, "labels": ["one"]})
    page.keyboard.press("Alt+n")
    page.locator("#changes button").first.click()
    expect(page.locator("#changes li")).to_have_count(1)
    with page.expect_response("**/page/labels"):
        page.locator("#changes button").dispatch_event("click", {"detail": 2})
    assert list(saved(server).values()) == [["one"]]


def test_a_changed_answer_is_the_first_to_go_back_to(labelling, visit):
    page = visit(server := labelling("one", "two"))
    first, second = answer(page, "1"), answer(page, "1")
    page.keyboard.press("Alt+s")
    page.locator("#texts li", has_text=first).locator("a").tap()
    read(page)
    page.keyboard.press("2")
    expect(page.locator("#list-view")).to_be_visible()
    page.keyboard.press("Alt+o")
    expect(page.locator("#recent li").first).to_contain_text("two")
    answer(page, "ArrowLeft")
    assert read(page) == first
    assert saved(server) == {first: ["two"], second: ["one"]}


def test_the_first_suggestions_do_not_disturb_typing(labelling, visit):
    page = visit(server := labelling("one"))
    text, held = read(page), []
    page.route("**/page/next", lambda route: held.append(route))
    with page.expect_request("**/page/next", timeout=120_000):
        server.client.post("/page/change", json={"kind": "describe", "label": "invoice"})
    page.keyboard.type("ref")
    with page.expect_response("**/page/next"):
        held[0].continue_()
    answer(page, "Enter", typed="und")
    assert saved(server) == {text: ["refund"]}


def test_a_message_is_in_view_and_never_covers_the_text(labelling, visit):
    page = visit(server := labelling(*"abcdefghi"))
    read(page)
    page.locator(".choice").last.scroll_into_view_if_needed()
    server.process.kill()
    page.locator(".choice").last.tap()
    expect(page.locator("#problem")).to_be_in_viewport()
    page.locator(".choice").last.scroll_into_view_if_needed()
    message, text = (page.locator(each).bounding_box() for each in ("#problem", "#text"))
    assert text["y"] >= max(0, message["y"] + message["height"])


def test_a_duplicated_tab_has_its_own_text_and_a_reload_keeps_it(labelling, visit):
    page = visit(labelling())
    text = read(page)
    with page.expect_popup() as copy:  # It starts with a copy of this tab's storage.
        page.evaluate("open(location)")
    assert read(copy.value) != text
    page.reload()
    assert read(page) == text


def test_none_fits_is_given_to_many_texts_by_its_button_and_never_as_a_label(labelling, visit):
    page = visit(server := labelling("billing", "login"))
    read(page)
    page.keyboard.press("Alt+s")
    expect(page.locator("#total")).to_have_text("40 texts")
    page.locator("#tick-all").tap()
    page.fill("#bulk-label", "None fits")
    page.locator("#bulk-save").tap()
    expect(page.locator("body")).to_contain_text("Press the button “None fits”")
    page.locator("#bulk-none").tap()
    expect(page.locator("#done")).to_contain_text("none fits")
    assert list(saved(server).values()) == [[]] * 40


def test_from_themes_through_the_list_to_changed_labels(labelling, visit, encoder, make_data):
    texts, truth = make_data(count=90)
    page = visit(server := labelling(flags=["--encoder", encoder], texts=texts))
    page.locator("#start a").tap()
    card = page.locator(".card", has_text="invoice")
    card.locator("input").fill(f"bils {MARKUP}")
    card.locator("a").tap()
    expect(page.locator("#total")).to_contain_text("in the theme")
    page.locator("#tick-all").tap()
    page.locator("#bulk-save").tap()
    expect(page.locator("#done")).to_contain_text("Labelled")
    bills = {text for text, label in zip(texts, truth, strict=True) if label == "billing"}
    assert saved(server) == {text: [f"bils {MARKUP}"] for text in bills}
    page.keyboard.press("Alt+t")
    expect(card).to_contain_text("All its texts are labelled")
    expect(card.locator("input")).to_have_value(f"bils {MARKUP}")

    page.keyboard.press("Alt+s")
    expect(page.locator("#total")).to_have_text("50 of 90 texts")
    page.locator("#query").focus()
    page.keyboard.type("parcel courier")
    expect(page.locator("#total")).to_have_text(re.compile(r"^\d texts?$"))
    for key in ("ArrowDown", "Space", "Enter", *"post", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#done")).to_contain_text("Labelled 1 text “post”")
    page.locator("#column-choice summary").tap()
    page.locator("#column-boxes input").tap()
    expect(page.locator("#texts li").first).to_contain_text("agent: agent")

    def edit(button, value):
        page.get_by_role("button", name=button).tap()
        page.fill("#edit-value", value)
        page.keyboard.press("Enter")

    page.keyboard.press("Alt+n")
    edit("Rename bils", "post")
    expect(page.locator("#edit-problem")).to_contain_text("merge them")
    page.keyboard.press("Escape")
    edit("Rename bils", "billing")
    edit("Merge post", "billing")
    expect(page.locator("#label-rows li")).to_have_count(1)
    page.keyboard.press("Alt+u")
    expect(page.locator("#label-rows strong")).to_have_text(["billing", "post"])
    assert sum(labels == ["billing"] for labels in saved(server).values()) == len(bills)
    page.keyboard.press("Alt+t")
    expect(card.locator("input")).to_have_value("billing")


def test_suggestions_the_curve_and_the_shares(labelling, visit, make_data):
    texts, labels = make_data(count=300)
    server = labelling(texts=texts)
    shown = server.client.post("/page/next", json={}).json()["text"]
    for _ in range(100):
        body = {key: shown[key] for key in ("key", "revision", "drawn")}
        shown = server.client.post(
            "/page/answer", json=body | {"labels": [labels[shown["index"]]]}
        ).json()["text"]

    page = visit(server)
    expect(page.locator("#curve-note")).to_contain_text("Scored on 20 texts drawn at random")
    expect(page.locator("#score")).to_have_text(re.compile("9.%|100%"))
    expect(page.locator("#gain")).to_contain_text("changed the score by")
    page.reload()
    expect(page.locator("#text mark.for").first).to_be_visible()
    assert page.inner_text(".choice.current bdi") == labels[texts.index(page.inner_text("#text"))]
    page.keyboard.press("Alt+n")
    expect(page.locator("#label-rows li").first).to_contain_text(re.compile(r"% of all \(.*% to"))


def test_none_fits_is_suggested_and_enter_accepts_it(labelling, visit):
    server = labelling(texts=["my invoice", *(f"weather forecast {k}" for k in range(20))])
    rows = server.client.post("/page/list", json={"count": 9}).json()["rows"]
    for some, labels in ((rows[:1], ["billing"]), (rows[1:], [])):
        body = {"revisions": {row["key"]: 0 for row in some}, "labels": labels}
        server.client.post("/page/bulk", json=body)
    page = visit(server)
    expect(page.locator("#save-labels")).to_have_text("None fits")
    expect(page.locator("#text mark.for").first).to_be_visible()
    text = answer(page, "Enter")
    assert saved(server)[text] == []
    page.keyboard.press("Alt+n")
    expect(page.locator("#label-rows li").last).to_contain_text("None fits9 answers")


def test_a_labelled_file_opens_on_its_check(labelling, visit, write_lines, make_data, tmp_path):
    texts, labels = make_data(count=80)
    wrong = next(label for label in labels if label != labels[0])
    given = write_lines(tmp_path / "old.jsonl", text=texts, label=[wrong, *labels[1:]])
    page = visit(server := labelling(flags=["--labelled", given], texts=texts))
    expect(page.locator("#facts .label")).to_have_text(wrong)
    expect(page.locator("#curve-note")).to_contain_text("not measured")
    page.reload()
    assert read(page) == texts[0]
    page.locator("#save").tap()
    expect(page.locator("#recent li").first).to_contain_text(labels[0])
    assert saved(server) == {texts[0]: [labels[0]]}
