"""Every view of the labelling page, against a reference, with no server and no thread."""

import csv
import re
from collections import Counter
from contextlib import closing
from types import SimpleNamespace

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from textfst import InputError, TextClassifier, TextFSTError
from textfst.labelling.label_sheet import finished_sheet, label_sheet
from textfst.labelling.learner import Learner
from textfst.labelling.leases import Lease, Leases
from textfst.labelling.pool import Example, LabelledFile, Pool, text_key, training_data
from textfst.labelling.project import Findings, NamedTheme, Project
from textfst.labelling.store import AnswerStore
from textfst.sheets.source import COMMAS

views = pytest.importorskip("textfst.server.labelling.views")
pytestmark = pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")


class Page:
    """What a server holds, on a store that outlives it."""

    def __init__(self, store, texts, given=(), **options):
        rows = [(k, text_key(each.text), each) for k, each in enumerate(given)]
        self.project = Project(Pool(texts, 0), [LabelledFile(rows)] * bool(rows), store, {})
        self.leases = Leases(self.project)
        self.learner = Learner(self.project, self.leases, TextClassifier(**options))
        self.views = views.Views(self.project, self.learner, "pool")

    @property
    def seen(self):
        return {"labels_revision": self.views.progress()["edition"]}

    def text(self, text):
        return self.views.text(Lease(text_key(text)), [])

    def give(self, text, labels):
        revision = self.text(text)["revision"]
        return self.project.answer(text_key(text), revision, labels, drawn=True, **self.seen)

    def give_many(self, texts, labels, add=False):
        revisions = {text_key(text): self.text(text)["revision"] for text in texts}
        return self.project.answer_many(revisions, labels, add=add, **self.seen)

    def download(self):
        rows = csv.DictReader(label_sheet(self.project, COMMAS)[0].decode("utf-8-sig").splitlines())
        return [(row["text"], set(re.findall(r"\w+", row["label"]))) for row in rows]

    def listed(self, show, label=""):
        return self.views.text_list("", show, label, None, 999, [])["rows"]

    def learn(self, *steps):
        for step in steps:
            getattr(self.learner, f"_{step}")(self.project.snapshot())


@pytest.fixture
def store():
    with closing(AnswerStore(":memory:")) as opened:
        yield opened


TEXTS = [f"text {k}" for k in range(5)]
GIVEN = [Example(TEXTS[0], ("a", "b")), Example(TEXTS[1], ("c",))]
NAMES, SOME = st.sampled_from("abcd"), st.sampled_from(TEXTS)
ANSWERS = st.none() | st.lists(NAMES, max_size=2, unique=True)


class Reference:
    """Each text has a stack of answers, and an undo removes its change's from every stack.

    A label is an object, so that a new name reaches every answer that holds it.
    """

    def __init__(self):
        self.stacks, self.live, self.removed = {text: [(None, None)] for text in TEXTS}, [], {}

    def of(self, text):
        labels = self.stacks[text][-1][1]
        return None if labels is None else {label.name for label in labels}

    def push(self, change, text, names):
        labels = None if names is None else [SimpleNamespace(name=name) for name in names]
        self.live += labels or []
        self.stacks[text].append((change, labels))

    def rename(self, old, new):
        for label in self.live:
            label.name = new if label.name == old else label.name

    def remove(self, change, old, heirs):
        self.removed[change] = [label for label in self.live if label.name == old]
        self.live = [label for label in self.live if label.name != old]
        for text in (text for text in TEXTS if old in (self.of(text) or ())):
            self.push(change, text, self.of(text) - {old} | heirs or None)

    def undo(self, change):
        if change.kind == "rename":
            self.rename(change.value, change.label)
        self.live += self.removed.pop(change.id, [])
        self.stacks = {t: [x for x in own if x[0] != change.id] for t, own in self.stacks.items()}


class Labelling(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.store, self.reference, self.standing = AnswerStore(":memory:"), Reference(), []
        for text, labels in GIVEN:
            self.reference.push(None, text, labels)
        self.restart()

    def teardown(self):
        self.store.close()

    @rule()
    def restart(self):
        self.page, self.doubted = Page(self.store, TEXTS, GIVEN), None

    @rule(text=SOME, labels=ANSWERS)
    def answer(self, text, labels):
        self.page.give(text, labels)
        self.reference.push(None, text, self.reference.of(text) if labels is None else labels)

    @rule(texts=st.sets(SOME, min_size=1), labels=ANSWERS, add=st.booleans())
    def answer_many(self, texts, labels, add):
        if change := self.page.give_many(sorted(texts), labels, add):
            self.standing.append(change)
            for text in (each.text for each in self.store.read()[0] if each.bulk == change.id):
                kept = self.reference.of(text) if add and labels else None
                self.reference.push(change.id, text, labels and {*labels, *(kept or ())})
        for text in texts:
            now = self.reference.of(text)
            assert now is None if labels is None else now >= {*labels}

    @rule(kind=st.sampled_from(["rename", "merge", "delete", "describe"]), label=NAMES, to=NAMES)
    def change_label(self, kind, label, to):
        try:
            self.standing.append(change := self.page.project.change_label(kind, label, to))
        except TextFSTError:
            return
        if kind == "rename":
            self.reference.rename(label, to)
        elif kind != "describe":
            self.reference.remove(change.id, label, {to} if kind == "merge" else set())
        if kind in ("merge", "delete"):
            self.doubted = None

    @precondition(lambda self: self.standing)
    @rule(places=st.lists(st.integers(0, 11), min_size=1, max_size=4))
    def undo(self, places):
        for place in places[: len(self.standing)]:
            change = self.standing[place % len(self.standing)]
            try:
                self.page.project.undo(change.id)
            except InputError as error:
                assert change != self.standing[-1] or "another label now" in str(error)
                continue
            self.standing.remove(change)
            self.reference.undo(change)

    @rule()
    def audit(self):
        """An audit that doubts every text with labels, and says that none fits it."""
        snapshot, suspects, self.doubted = self.page.project.snapshot(), {}, {}
        for key, (text, labels) in snapshot.examples.items():
            if labels:
                suspects[key] = SimpleNamespace(given=sorted(labels), suggested=[], model=None)
                self.doubted[text] = self.reference.stacks[text][-1]
        self.page.project.findings = Findings(suspects, snapshot.labels_revision)

    @property
    def expected(self):
        return {text: own for text in TEXTS if (own := self.reference.of(text)) is not None}

    @invariant()
    def the_download_and_the_list_agree(self):
        assert dict(self.page.download()) == self.expected
        rows = self.page.listed("all")
        assert {r["text"]: {*r["labels"]} for r in rows if r["labels"] is not None} == self.expected

    @invariant()
    def the_model_is_given_these_labels(self):
        snapshot = self.page.project.snapshot()
        texts, labels = training_data(list(snapshot.examples.values()))
        several = any(len(own) > 1 for own in self.expected.values())
        learnt = [{*own} if several else {own} - {None} for own in labels]
        assert dict(zip(texts, learnt, strict=True)) == self.expected
        assert {*snapshot.names} <= {row["label"] for row in self.page.views.labels("")["labels"]}

    @invariant()
    def the_counts_and_shares_agree(self):
        view = self.page.views.labels("")
        rows = [row for row in (*view["labels"], view["none"] | {"label": None}) if row["count"]]
        counts = Counter(label for own in self.expected.values() for label in own or [None])
        assert {row["label"]: row["count"] for row in rows} == counts
        assert [each["id"] for each in view["changes"]] == [c.id for c in self.standing[::-1]]
        if not self.standing:  # Only a file or a single answer then keeps a label on the list.
            given = [own for stack in self.reference.stacks.values() for _, own in stack if own]
            assert {*view["names"]} == {label.name for own in given for label in own}
        if len(self.expected) == len(TEXTS):
            assert all(row["share"] == (row["count"] / len(TEXTS),) * 3 for row in rows)

    @invariant()
    def the_check_offers_each_doubted_answer_that_still_stands(self):
        rows = self.page.listed("doubted")
        assert len(rows) == self.page.views.progress()["suspects"]
        assert all({*row["labels"]} == self.expected[row["text"]] for row in rows)
        with self.page.project.reading() as state:
            checked = {each.text for each in state.answers.values() if each.checked}
        for text, top in (self.doubted or {}).items():
            if self.reference.stacks[text][-1] is top and text not in checked:
                assert text in [row["text"] for row in rows]


TestLabelling = Labelling.TestCase
TestLabelling.settings = settings(max_examples=60, stateful_step_count=30)


def test_the_check_and_the_suggestions_follow_a_change_before_any_training(store, make_data, fixed):
    texts, labels = make_data(count=90)
    wrong = [text for text, label in zip(texts, labels, strict=True) if label == "billing"][:1]
    given = [
        Example(t, ("login" if t in wrong else y,)) for t, y in zip(texts, labels, strict=True)
    ]
    page = Page(store, [*texts, "invoice refund"], given, **fixed)
    page.learn("train", "audit")

    def best(text):
        return max(page.text(text)["choices"], key=lambda each: each["probability"])["label"]

    for kind, old, new in [("rename", "billing", "money"), ("merge", "money", "delivery")]:
        page.project.change_label(kind, old, new)
        assert {row["text"]: row["suggested"] for row in page.listed("doubted")} == dict.fromkeys(
            wrong, (new,)
        )
        for text in (wrong[0], "invoice refund"):
            assert best(text) == new
            assert any(
                mark > 0
                for _, mark in page.views.highlights(text_key(text), [new])["highlights"][0]
            )
    page.learn("train")
    assert set(page.learner.trained.model.classes_) == {"delivery", "login"}
    merged = page.project.change_label("merge", "delivery", "login")
    assert page.listed("doubted") == []
    page.project.undo(merged.id)
    assert len(page.listed("doubted")) == len(wrong)


def test_none_fits_is_learnt_suggested_checked_and_downloaded(store, make_data, fixed):
    texts, labels = make_data(count=60)
    off_topic = [f"{word} weather forecast" for word in "abcdefghijklmnopqrst"]
    given = [Example(text, (label,)) for text, label in zip(texts, labels, strict=True)]
    given += [Example("weather forecast", ("login",)), Example("invoice refund payment", ())]
    page = Page(store, [*off_topic, "my invoice refund"], given, **fixed)
    page.give_many(off_topic[:15], [])
    page.learn("train", "audit", "find_themes")
    progress = page.views.progress()
    assert (progress["trained_on"], progress["multilabel"]) == (77, False)
    best = max(page.text(off_topic[-1])["choices"], key=lambda each: each["probability"])
    assert (best["label"], best["key"], best["predicted"]) == (None, 0, True)
    doubted = {row["text"]: row["suggested"] for row in page.listed("doubted")}
    assert doubted.items() >= {("weather forecast", ()), ("invoice refund payment", ("billing",))}
    assert {k for each in page.project.themes for k in each.keys} >= {*map(text_key, off_topic)}

    sheet, _ = finished_sheet(page.project, page.learner.final_model, COMMAS)
    rows = csv.DictReader(sheet.decode("utf-8-sig").splitlines())
    assert Counter((row["labelled_by"], row["label"], row["reason"]) for row in rows) == {
        ("person", "", "none of these"): 15,
        ("model", "", "none of these"): 5,
        ("model", "billing", ""): 1,
    }


def test_picks_do_not_depend_on_the_drawn_answers(store, make_data, fixed):
    texts, labels = make_data(count=80)
    page, truth = Page(store, texts, **fixed), dict(zip(texts, labels, strict=True))
    queues = []
    for keys in (page.project.pickable[:12], list(page.project.reserve)[:5]):
        for text in map(page.project.text_of, keys):
            page.give(text, [truth[text]])
        page.learner.catch_up()
        queues.append(page.project.queue)
    assert queues[0] == queues[1] != []


def test_a_themes_label_follows_a_rename_and_outlasts_a_restart(store):
    page, keys = Page(store, TEXTS), list(map(text_key, TEXTS))
    page.project.keep_themes(
        [NamedTheme("one", [], keys[:3]), NamedTheme("two", [], keys[3:])], False
    )
    page.project.name_theme("one", "bils")
    page.give_many(TEXTS[:1], ["bils"])
    page.project.change_label("rename", "bils", "bills")
    later = Page(store, TEXTS[:4])
    with later.learner.running():
        assert not later.learner.jobs["themes"].pending
    cards = later.views.themes()["themes"]
    assert [(each["label"], each["left"]) for each in cards] == [("bills", 2), ("two", 1)]
    assert later.views.text_list("", "unlabelled", "", "one", 9, [])["give"] == "bills"


def test_copies_with_different_labels_are_a_conflict_until_answered(store):
    page = Page(store, ["same"], [Example("same", ("a",)), Example("SAME", ("b",))])
    page.project.change_label("describe", "a")
    shown = page.views.text(page.leases.next("tab", checking=True), [])
    assert (shown["labels"], shown["copies"]) == (None, [("index 0", ("a",)), ("index 1", ("b",))])
    page.give("same", None)
    assert page.leases.next("tab", checking=True) is None
    assert page.download() == [("same", {"a"}), ("SAME", {"b"})]
    for label, left in [("a", ("SAME", {"b"})), ("b", ("same", {"a"}))]:
        deleted = page.project.change_label("delete", label)
        assert page.download() == [left]
        page.project.undo(deleted.id)
    page.give("same", ["a"])
    assert (page.text("same")["copies"], page.download()[1]) == ([], ("SAME", {"a"}))


@pytest.mark.parametrize(
    ("labels", "keys"),
    [
        ("a b 12", [1, 2, 3]),
        ("a 8 c", [1, 2, 3]),
        ("5 3 other", [5, 3, None]),
        ("1 2 10", [None, 2, None]),
    ],
)
def test_digits_mean_themselves_only_where_most_labels_are_numbers(store, labels, keys):
    page = Page(store, TEXTS)
    for text, label in zip(TEXTS, labels.split(), strict=False):
        page.give(text, [label])
    assert [each["key"] for each in page.text(TEXTS[0])["choices"]] == keys


def test_numbers_that_have_no_texts_change_no_key(store):
    page = Page(store, TEXTS)
    for label in ("a", "8", "12", "a"):
        page.give(TEXTS[0], [label])
    shown = page.text(TEXTS[1])
    assert (shown["choices"][0], shown["zero_means_none"]) == ({"label": "a", "key": 1}, True)
