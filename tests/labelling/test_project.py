import csv
import shutil
import sqlite3
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import strategies as st

from textfst import InputError, TextClassifier, TextFSTError
from textfst.labelling import estimates, store
from textfst.labelling.estimates import pool_shares
from textfst.labelling.label_sheet import label_sheet
from textfst.labelling.leases import Leases
from textfst.labelling.pool import Example, LabelledFile, Pool, text_key
from textfst.labelling.project import DRAW_EVERY, Project, StaleAnswerError
from textfst.labelling.search import TextSearch
from textfst.labelling.state import LogState
from textfst.labelling.store import AnswerStore
from textfst.sheets.source import COMMAS, Layout, SourceRows

TEXTS = [f"text number {k}" for k in range(50)]
SAVED = Path(__file__).with_name("saved")


class Attended(Project):
    """A project with one person at it, who always sees its latest state."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.leases = Leases(self)

    @property
    def state(self):
        with self.reading() as state:
            return state

    @property
    def seen(self):
        return {"labels_revision": self.state.labels_revision}

    @property
    def labels(self):
        return {each.text: each.labels for each in self.state.examples.values()}

    def revision(self, text):
        return getattr(self.state.answers.get(text_key(text)), "id", 0)

    def give(self, text, labels, revision=None, drawn=False):
        revision = self.revision(text) if revision is None else revision
        return self.answer(text_key(text), revision, labels, drawn=drawn, **self.seen)

    def give_next(self, labels):
        key, drawn = self.leases.next("tab")
        text = self.text_of(key)
        self.leases.note_answer("tab", key)
        return self.give(text, labels(text) if callable(labels) else labels, drawn=drawn)

    def give_many(self, texts, labels, add=False):
        revisions = {text_key(text): self.revision(text) for text in texts}
        return self.answer_many(revisions, labels, add=add, **self.seen)


def file_of(*examples):
    return LabelledFile([(k, text_key(each.text), each) for k, each in enumerate(examples)])


@pytest.fixture
def open_project(tmp_path):
    """Each call is another server on the same store."""
    with ExitStack() as stores:

        def make(texts=TEXTS, given=(), names=()):
            answers = stores.enter_context(closing(AnswerStore(str(tmp_path / "answers.sqlite"))))
            return Attended(
                Pool(texts, 0), [file_of(*given)] if given else [], answers, dict(names)
            )

        yield make


def test_each_text_comes_once_and_a_fifth_are_drawn_from_outside_the_picks(open_project):
    project = open_project()
    project.queue = project.pickable[::-1]
    shown = [project.give_next(["a"]) for _ in TEXTS]
    assert sorted(each.text for each in shown) == sorted(TEXTS)
    assert [each.drawn for each in shown] == [k % DRAW_EVERY == 4 for k in range(50)]
    assert [each.key for each in shown if not each.drawn] == project.queue
    assert project.leases.next("tab") is None


def test_tabs_get_different_texts_and_keep_them(open_project):
    project = open_project()
    first, second = project.leases.next("one"), project.leases.next("two")
    assert first.key != second.key
    project.queue = project.pickable[::-1]
    assert project.leases.next("one") == first


def test_an_answer_is_never_overwritten_unseen_even_by_another_server(open_project):
    one, two = open_project(), open_project()
    saved = one.give(TEXTS[0], ["first"])
    with pytest.raises(StaleAnswerError):
        two.give(TEXTS[0], ["second"], revision=0)
    with pytest.raises(StaleAnswerError):
        two.answer_many(
            dict.fromkeys(map(text_key, TEXTS[::-1]), 0), ["b"], labels_revision=0, add=False
        )
    two.give(TEXTS[0], ["corrected"], saved.id)
    assert one.labels == {TEXTS[0]: ("corrected",)}


def test_a_label_beats_a_skip_and_a_repeated_save_is_harmless(open_project):
    project = open_project()
    for text, answers in zip(TEXTS, ([None, ["a"]], [["a"], None], [["a"], ["a"]]), strict=False):
        saved = [project.give(text, labels, revision=0) for labels in answers]
        assert saved[-1].labels == project.labels[text] == ("a",)
    assert saved[0] == saved[1]


def test_any_answer_can_be_reached_from_any_tab_and_changed_alone(open_project):
    project = open_project()
    keys = [project.give_next(["a"]).key for _ in range(30)]
    later, key = open_project(), None
    for _ in range(20):
        key = later.leases.step("new tab", key, back=True).key
    assert key == keys[10]
    assert later.leases.step("new tab", key, back=False).key == keys[11]
    assert later.leases.step("new tab", keys[-1], back=False) is None
    later.give(later.text_of(key), ["b"])
    assert later.state.labels.counts == {"a": 29, "b": 1}
    assert later.leases.step("new tab", None, back=True).key == key
    assert list(open_project().state.history) == [*keys[:10], *keys[11:], key]


def test_answers_follow_their_texts_when_the_pool_changes(open_project):
    project = open_project(["kept", "removed"])
    for text in ("kept", "removed"):
        project.give(text, [text])
    later = open_project(["new", " KEPT "])
    assert later.state.labels.counts == {"kept": 1, "removed": 1}
    assert later.give_next(None).text == "new"
    assert later.leases.next("tab") is None
    later.reopen_skipped()
    assert later.leases.next("tab").key == text_key("new")


def test_labels_are_found_by_their_words_and_spelt_one_way(open_project):
    labels = ["discard", "lost_card", "lost_card", "card_arrival", "Card"]
    project = open_project(given=[Example(f"old {k}", (label,)) for k, label in enumerate(labels)])
    assert project.state.labels.search("card", 9) == [
        "Card",
        "card_arrival",
        "lost_card",
        "discard",
    ]
    assert project.state.labels.search("card  lo", 9) == ["lost_card"]
    assert project.give_next(["CARD ", "card"]).labels == ("Card",)
    for unusable in (" ", "a|b", "a" * 201):
        with pytest.raises(InputError, match="A label needs"):
            project.give_next([unusable])


def test_a_label_keeps_its_key_whatever_happens_to_the_others(open_project):
    project = open_project(names={"listed": ""})
    for text, label in zip(TEXTS, "abcd", strict=False):
        project.give(text, [label])
    project.give(TEXTS[0], ["d"])
    project.change_label("delete", "b")
    project.change_label("rename", "c", "C")
    assert open_project(names={"listed": ""}).state.labels.keyed == ["listed", "a", None, "C", "d"]


def test_changes_to_labels_reach_every_answer_and_each_can_be_undone(open_project):
    given = [Example("old", ("refnud", "late"))]
    project = open_project(given=given)
    project.give(TEXTS[0], ["refnud"])
    project.give(TEXTS[1], ["late"])
    with pytest.raises(InputError, match="merge them"):
        project.change_label("rename", "refnud", "LATE")
    renamed = project.change_label("rename", "refnud", "refund")
    with pytest.raises(StaleAnswerError):
        project.answer(text_key(TEXTS[2]), 0, ["refnud"], labels_revision=0, drawn=False)
    project.give(TEXTS[2], ["refund"])
    described = project.change_label("describe", "late", "not here yet")
    merged = project.change_label("merge", "late", "refund")
    assert set(project.labels.values()) == {("refund",)}
    assert project.snapshot().names == {"refund": "not here yet"}
    deleted = project.change_label("delete", "refund")
    assert (project.labels, open_project(given=given).labels) == ({}, {})
    with pytest.raises(InputError, match="later change"):
        project.undo(renamed.id)

    for change in (deleted, merged, described, renamed):
        project.undo(change.id)
    expected = [("refnud", "late"), ("refnud",), ("late",), ("refnud",)]
    assert list(project.labels.values()) == expected


def test_undoing_in_an_odd_order_never_mixes_two_labels(open_project):
    project = open_project()
    project.give_many(TEXTS[:2], ["billing"])
    project.give_many(TEXTS[2:3], ["refund"])
    before, keys = project.labels, list(project.state.labels.keyed)
    deleted = project.change_label("delete", "billing")
    renamed = project.change_label("rename", "refund", "billing")
    with pytest.raises(InputError, match="later change"):
        project.undo(deleted.id)
    project.undo(renamed.id)
    project.undo(deleted.id)
    assert (open_project().labels, project.state.labels.keyed) == (before, keys)


def test_an_undo_is_refused_while_the_label_that_it_puts_back_is_gone(open_project):
    project = open_project(given=[Example(TEXTS[0], ("filed",))])
    changes = [project.give_many(TEXTS[:1], ["a"]), project.change_label("rename", "filed", "f")]
    changes.append(project.change_label("delete", "f"))
    with pytest.raises(InputError, match="Undo this first: Deleted “f”"):
        project.undo(changes[0].id)
    for place in (2, 0, 1):
        project.undo(changes[place].id)
    assert project.state.labels.counts == {"filed": 1}


def test_an_undo_that_a_later_change_builds_on_is_refused(open_project):
    given = [Example(text, ("filed",)) for text in TEXTS[:5]]
    project = open_project(given=given)
    began = project.labels
    first, second = project.give_many(TEXTS[:37], ["a"]), project.give_many(TEXTS[:19], ["b"])
    apart = project.give_many(TEXTS[40:], ["a"])
    with pytest.raises(InputError, match="Undo this first: Labelled 19 texts “b”"):
        project.undo(first.id)
    for change in (second, first, apart):
        project.undo(change.id)
    for each in (project, open_project(given=given)):
        assert (each.labels, each.state.labels.counts) == (began, {"filed": 5})


def test_a_file_that_is_given_after_an_undo_keeps_its_labels(open_project):
    project = open_project()
    project.undo(project.give_many(TEXTS[:2], ["a"]).id)
    assert open_project(given=[Example(TEXTS[0], ("filed",))]).labels == {TEXTS[0]: ("filed",)}


def test_undoing_that_an_earlier_release_allowed_keeps_its_result(open_project, monkeypatch):
    project = open_project()
    for text, label in zip(TEXTS, "pq", strict=False):
        project.give(text, [label])
    merged = project.change_label("merge", "p", "q")
    added = project.give_many(TEXTS[:2], ["y"], add=True)
    project.give_many(TEXTS[:2], ["z"], add=True)
    with monkeypatch.context() as patch:
        patch.setattr(LogState, "obstacle", lambda *_: None)
        project.undo(merged.id)
        project.undo(added.id)
    assert [set(own) for own in open_project().labels.values()] == [{"p", "z"}, {"q", "z"}]


def test_earlier_changes_leave_a_later_file_alone(open_project):
    first = open_project(given=[Example("one", ("a",)), Example("two", ("b",))])
    first.change_label("delete", "a")
    first.change_label("rename", "b", "a")
    later = open_project(given=[Example("two", ("a",)), Example("three", ("b",))])
    assert later.labels == {"two": ("a",), "three": ("b",)}


NAMES, SOME = st.sampled_from("abcd"), st.sampled_from(TEXTS[:5])
STEPS = st.one_of(
    st.tuples(st.just("give"), SOME, st.none() | st.lists(NAMES, max_size=2)),
    st.tuples(st.just("give_many"), st.lists(SOME), st.none() | st.lists(NAMES), st.booleans()),
    st.tuples(
        st.just("change_label"),
        st.sampled_from(["rename", "merge", "delete", "describe"]),
        NAMES,
        NAMES,
    ),
    st.tuples(st.just("undo"), st.integers(1, 4)),
    st.tuples(st.just("reopen_skipped")),
)


@for_all(st.lists(STEPS, min_size=8, max_size=25))
def test_what_is_shown_is_what_a_restart_finds(steps):
    files = [file_of(Example(TEXTS[0], ("a", "b")))]
    with closing(AnswerStore(":memory:")) as answers:
        project = Attended(Pool(TEXTS, 0), files, answers, {})
        for method, *arguments in steps:
            try:
                getattr(project, method)(*arguments)
            except TextFSTError:
                continue
            now, restarted = project.state, Attended(project.pool, files, answers, {}).state
            assert (now.answers, vars(now.labels)) == (restarted.answers, vars(restarted.labels))
            used = [label for labels in project.labels.values() for label in labels]
            assert now.labels.counts == {k: used.count(k) for k in {*now.labels.counts, *used}}


@for_all(st.lists(STEPS, max_size=8), st.lists(STEPS, min_size=3, max_size=12))
def test_undoing_the_changes_restores_every_answer(start, changes):
    with closing(AnswerStore(":memory:")) as answers:
        project = Attended(Pool(TEXTS, 0), [file_of(Example(TEXTS[0], ("a", "b")))], answers, {})
        for steps in (
            start,
            [step for step in changes if step[0] in ("give_many", "change_label")],
        ):
            before, labels_revision = (
                {t: set(own) for t, own in project.labels.items()},
                project.state.labels_revision,
            )
            for method, *arguments in steps:
                with suppress(TextFSTError):
                    getattr(project, method)(*arguments)
        for number in reversed(
            [number for number in project.state.changes if number > labels_revision]
        ):
            project.undo(number)
        assert {text: set(own) for text, own in project.labels.items()} == before


def test_a_bulk_answer_is_kept_whole_or_not_at_all_and_can_be_undone(open_project, monkeypatch):
    project = open_project()
    project.give(TEXTS[0], ["own"])
    add = AnswerStore.add_answers

    def fail_half_way(self, answers):
        add(self, list(answers)[:10])
        raise sqlite3.OperationalError("disk full")

    with monkeypatch.context() as patch, pytest.raises(TextFSTError, match="disk full"):
        patch.setattr(AnswerStore, "add_answers", fail_half_way)
        project.give_many(TEXTS, ["many"])
    assert (project.labels, project.state.changes) == ({TEXTS[0]: ("own",)}, {})
    change = project.give_many(TEXTS, ["many"])
    project.give(TEXTS[1], ["later"])
    project.undo(change.id)
    assert project.labels == {TEXTS[0]: ("own",), TEXTS[1]: ("later",)}


def test_the_list_is_searched_and_filtered(open_project):
    project = open_project(given=[Example("elsewhere 1", ("a",))])
    for text, labels in zip(TEXTS[10:], (["a"], None, []), strict=False):
        project.give(text, labels)

    def found(*arguments):
        return [project.text_of(key) for key in TextSearch(project).find(*arguments)]

    assert found("NUMBER  4 9", "all") == [TEXTS[49]]
    assert found("1", "label", "a") == ["elsewhere 1", TEXTS[10]]
    assert (found("", "skipped"), found("", "none")) == ([TEXTS[11]], [TEXTS[12]])
    assert found("", "latest") == TEXTS[12:9:-1]
    assert len(found("", "unlabelled")) == 48
    theme = [text_key(text) for text in TEXTS[10:14]]
    assert found("", "unlabelled", "", theme) == TEXTS[11:14]


def test_a_search_puts_ids_and_whole_words_first_and_takes_phrases():
    texts = [
        "a train",
        "music to play",
        "rain today",
        "Play  music!",
        "replay music",
        "明日の天気は雨",
    ]
    texts += ["about T-3", "RAIN TODAY"]
    source = SourceRows(Layout(["id", "text"], ["text"], id_column="id"))
    for row, text in enumerate(texts):
        source.add(row + 2, {"id": f"T-{row}", "text": text})
    with closing(AnswerStore(":memory:")) as answers:
        project = Project(Pool(texts, 0, source), [], answers, {})
        expected = {"rain": [2, 0], '"rain"': [2], "play music": [1, 3, 4], '"天気"': [5]}
        expected |= {'"play music"': [3], "“play music”": [3], '"play music': [3], '"(': []}
        expected |= {"t-3": [3, 6], "T-7": [2], '""': list(range(7))}
        for query, rows in expected.items():
            assert [project.pool.rows[k] for k in TextSearch(project).find(query, "all")] == rows


@pytest.mark.parametrize("change", ["delete", "relabel", "clear"])
def test_shares_still_cover_after_drawn_answers_change(change):
    texts = [
        f"{'rare' if k % 25 < 4 else 'usual' if k % 25 < 15 else 'rest'} {k}" for k in range(2000)
    ]
    covered = []
    for seed in range(10):
        with closing(AnswerStore(":memory:")) as answers:
            project = Attended(Pool(texts, seed), [], answers, {})
            for _ in range(400):
                project.give_next(lambda text: text.split()[:1])
            usual = [text for text in project.labels if "usual" in text]
            if change == "delete":
                project.change_label("delete", "usual")
            else:
                project.give_many(usual, ["other"] if change == "relabel" else None)
            covered.append(pool_shares(project, None)["rare"])
    shares, lows, highs = np.transpose(covered)
    assert np.mean((lows <= 0.16) & (highs >= 0.16)) >= 0.9
    assert change == "clear" or shares.mean() == pytest.approx(0.16, abs=0.03)


def test_shares_are_counted_when_only_a_skipped_text_is_left(open_project):
    project = open_project(TEXTS[:21])
    project.give_many(TEXTS[:5], ["a"])
    project.give_many(TEXTS[5:20], [])
    project.give(TEXTS[20], None)
    assert pool_shares(project, None) == {
        "a": pytest.approx((0.25, 5 / 21, 6 / 21)),
        None: pytest.approx((0.75, 15 / 21, 16 / 21)),
    }


def test_labelling_one_theme_in_bulk_does_not_bias_the_shares():
    texts, covered = [f"{'refund' if k % 10 < 3 else 'other'} {k}" for k in range(1000)], []
    for seed in range(20):
        with closing(AnswerStore(":memory:")) as answers:
            project = Attended(Pool(texts, seed), [], answers, {})
            project.give_many([text for text in texts if "refund" in text][:200], ["refund"])
            assert not project.snapshot().drawn
            for _ in range(300):
                project.give_next(lambda text: text.split()[:1])
            covered.append(pool_shares(project, None)["refund"])
    shares, lows, highs = np.transpose(covered)
    assert np.mean((lows <= 0.3) & (highs >= 0.3)) >= 0.9
    assert shares.mean() == pytest.approx(0.3, abs=0.03)


def test_copies_in_a_labelled_file_keep_their_own_labels_until_answered(open_project):
    given = [Example("same", ("a",)), Example("SAME", ("b",)), Example("other", ("a",))]
    project = open_project(["other"], given=given)
    project.give("other", ["b"])
    rows = csv.DictReader(label_sheet(project, COMMAS)[0].decode("utf-8-sig").splitlines())
    assert [(row["label"], row["changed"]) for row in rows] == [("a", ""), ("b", ""), ("b", "yes")]


@pytest.mark.parametrize("version", [1, 2])
def test_a_saved_store_opens_whole(tmp_path, version):
    path = shutil.copy(SAVED / f"v{version}.sqlite", tmp_path)
    for read_only in (True, False, False):
        with closing(AnswerStore(path, read_only=read_only)) as answers:
            state = Attended(Pool(TEXTS, 0), [], answers, {}).snapshot()
        labels = [("refund",), ("счёт", "late"), (), ("late",)]
        assert list(state.examples.values()) == list(zip(TEXTS, labels, strict=False))
        assert (state.drawn, list(state.skipped.values())) == ({text_key(TEXTS[3])}, [TEXTS[4]])
        assert not read_only or Path(path).read_bytes() == (SAVED / Path(path).name).read_bytes()


def test_a_store_with_every_kind_of_event_gives_what_its_release_gave(tmp_path):
    """The page of commit 64fd098 wrote this store, and showed these labels and changes."""
    filed = {"filed one": "refnud", "filed two": "slow", "filed three": "late"}
    files = [file_of(*(Example(text, (label,)) for text, label in filed.items()))]
    with closing(AnswerStore(shutil.copy(SAVED / "v2-every-event.sqlite", tmp_path))) as answers:
        project = Attended(Pool(TEXTS[:24], 0), files, answers, {})
        state, snapshot = project.state, project.snapshot()
        expected = {0: "refund", 1: "счёт late", 2: "", 7: "late", 8: "late", 9: "late refund"}
        expected |= {11: "", 12: "late"} | {k: "refund" if k % 2 else "late" for k in range(14, 24)}
        assert project.labels == {
            "filed one": ("refund",),
            "filed two": ("late",),
            "filed three": ("refund",),
            **{TEXTS[k]: tuple(labels.split()) for k, labels in expected.items()},
        }
        assert state.labels.counts == {"late": 11, "refund": 9, "счёт": 1, "listed": 0}
        assert snapshot.names == {"late": "not here yet", "listed": ""}
        assert list(snapshot.skipped.values()) == [TEXTS[4]]
        assert snapshot.drawn == {text_key(TEXTS[14]), text_key(TEXTS[19])}
        checked = {each.text for each in state.answers.values() if each.checked}
        assert checked == {"filed three", TEXTS[7]}
        assert answers.recall("options") == {"features": "words"}
        assert answers.recall("inputs")["labelled"] == ["filed.csv"]
        assert list(state.changes) == list(range(1, 10))
        for number in range(9, 0, -1):
            project.undo(number)
        assert [project.labels.get(TEXTS[k]) for k in (0, 5, 9)] == [("refnud",), ("gone",), None]


@pytest.mark.parametrize("name", ["file:x.sqlite", "50% #1.sqlite"])
def test_a_store_is_opened_by_its_plain_path_and_flushed_fully(tmp_path, monkeypatch, name):
    """SQLite refuses the URI of a Windows network folder, and on macOS it needs fullfsync."""
    opened, connect = [], sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda p, **k: opened.append(p) or connect(p, **k))
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="no answers"):
        AnswerStore(name, read_only=True)
    with closing(AnswerStore(name)) as answers:
        answers.remember("setting", 1)
        assert answers._value("PRAGMA fullfsync") == 1
    with closing(AnswerStore(name, read_only=True)) as answers:
        assert answers.recall("setting") == 1
    assert set(opened) == {":memory:", str(tmp_path / name)}


def test_an_interrupted_migration_leaves_the_old_store(tmp_path, monkeypatch):
    path = shutil.copy(SAVED / "v1.sqlite", tmp_path)
    first, second = store._MIGRATIONS
    monkeypatch.setattr(store, "_MIGRATIONS", (first, (*second, "the power fails")))
    with pytest.raises(TextFSTError):
        AnswerStore(path)
    assert Path(path).read_bytes() == (SAVED / "v1.sqlite").read_bytes()


def test_a_file_that_is_no_store_is_left_alone(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("not a database\n" * 20)
    with closing(sqlite3.connect(foreign := tmp_path / "other.db")) as database:
        database.execute("CREATE TABLE customers (name)")
    for path in (notes, foreign):
        before = path.read_bytes()
        with pytest.raises(TextFSTError, match="--store"):
            AnswerStore(str(path))
        assert path.read_bytes() == before


@pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")
def test_the_curve_scores_texts_that_its_models_never_saw(make_data, fixed):
    picked = [Example(text, (label,)) for text, label in zip(*make_data(count=20), strict=True)]
    drawn = [Example(text, (label,)) for text, label in zip(*make_data(seed=1), strict=True)]
    models, template = estimates.CurveModels(), TextClassifier(**fixed)

    def points(drawn):
        return models.measure(template, picked, drawn, lambda *_: None).points

    assert points(drawn[: estimates.FEWEST_DRAWN - 1]) == []
    rising = points(drawn)
    assert [point.examples for point in rising] == [8, 11, 15, 20]
    assert rising[0].score < rising[-1].low < rising[-1].score <= rising[-1].high
    assert models.measure(template, picked, drawn, lambda *_: None).gain.examples == 9
    assert points([Example(each.text, ("unmet",)) for each in drawn])[-1].score == 0

    # Texts that no label fits count in the score, whether or not the model has met any.
    off_topic = [Example(f"sunny weather forecast {k}", ()) for k in range(len(drawn))]
    assert points(drawn + off_topic)[-1].score == pytest.approx(rising[-1].score / 2)
    picked += [Example(f"weather forecast, day {k}", ()) for k in "abcdef"]
    assert points(drawn + off_topic)[-1].score > 0.9
    assert points([each._replace(labels=("unmet",)) for each in off_topic])[-1].score == 0
