import sqlite3
from contextlib import ExitStack, closing

import pytest

from textfst import InputError, TextClassifier, TextFSTError
from textfst.labelling import curve
from textfst.labelling.pool import Example, Pool, text_key
from textfst.labelling.project import DRAW_EVERY, Project
from textfst.labelling.store import AnswerStore, StaleAnswerError

TEXTS = [f"text number {k}" for k in range(50)]


@pytest.fixture
def open_project(tmp_path):
    """Each call is another server on the same store."""
    with ExitStack() as stores:

        def make(texts=TEXTS, given=(), names=()):
            store = stores.enter_context(closing(AnswerStore(str(tmp_path / "answers.sqlite"))))
            return Project(
                Pool(texts, 0), {text_key(each.text): each for each in given}, store, names
            )

        yield make


def answer_next(project, labels):
    shown = project.next_text("tab", False)
    return project.answer(shown.key, shown.revision, labels)


def test_each_text_comes_once_and_a_fifth_are_drawn_from_outside_the_picks(open_project):
    project = open_project()
    project.queue = project.pickable[::-1]
    shown = [answer_next(project, ["a"]) for _ in TEXTS]
    assert sorted(each.text for each in shown) == sorted(TEXTS)
    assert [each.drawn for each in shown] == [k % DRAW_EVERY == 4 for k in range(50)]
    assert [each.key for each in shown if not each.drawn] == project.queue
    assert project.next_text("tab", False) is None


def test_tabs_get_different_texts_and_keep_them(open_project):
    project = open_project()
    first, second = project.next_text("one", False), project.next_text("two", False)
    assert first.key != second.key
    project.queue = project.pickable[::-1]
    assert project.next_text("one", False) == first


def test_an_answer_is_never_overwritten_unseen_even_by_another_server(open_project):
    one, two = open_project(), open_project()
    shown = two.next_text("tab", False)
    saved = one.answer(shown.key, shown.revision, ["first"])
    with pytest.raises(StaleAnswerError):
        two.answer(shown.key, shown.revision, ["second"])
    assert two.snapshot().counts == {"first": 1}
    two.answer(saved.key, saved.revision, ["corrected"])
    with pytest.raises(StaleAnswerError):
        one.undo("tab", saved.key, saved.revision)
    assert one.snapshot().counts == {"corrected": 1}


def test_undo_goes_back_through_corrections_to_the_given_label(open_project):
    project, key = open_project(given=[Example("old", ("a",))]), text_key("old")
    first = project.answer(key, 0, ["b"])
    second = project.answer(key, first.revision, ["c", "d"])
    assert project.undo("tab", key, second.revision).given == ("b",)
    assert project.undo("tab", key, first.revision).given == ("a",)
    assert open_project().snapshot().examples == {}


def test_answers_follow_their_texts_when_the_pool_changes(open_project):
    project = open_project(["kept", "removed"])
    for text in ("kept", "removed"):
        project.answer(text_key(text), 0, [text])
    later = open_project(["new", " KEPT "])
    assert later.snapshot().counts == {"kept": 1, "removed": 1}
    assert answer_next(later, None).text == "new"
    assert later.next_text("tab", False) is None
    later.reopen_skipped()
    assert later.next_text("tab", False).text == "new"


def test_labels_are_found_by_their_words_and_spelt_one_way(open_project):
    labels = ["discard", "lost_card", "lost_card", "card_arrival", "Card"]
    project = open_project(given=[Example(f"old {k}", (label,)) for k, label in enumerate(labels)])
    found, new = project.search("card", 9)
    assert (list(found), new) == (["Card", "card_arrival", "lost_card", "discard"], None)
    assert project.search("card  lo", 9) == ({"lost_card": 2}, "card lo")
    assert answer_next(project, ["CARD ", "card"]).given == ("Card",)
    for unusable in (" ", "a|b", "a" * 201):
        with pytest.raises(InputError, match="A label needs"):
            answer_next(project, [unusable])


def test_listed_labels_come_first_and_need_no_example(open_project):
    project = open_project(given=[Example("old", ("other",))], names=["b", "a"])
    answer_next(project, ["A"])
    assert list(project.snapshot().counts.items()) == [("b", 0), ("a", 1), ("other", 1)]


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
    models, template = curve.CurveModels(), TextClassifier(**fixed)

    def points(drawn):
        return models.measure(template, picked, drawn, lambda *_: None).points

    assert points(drawn[: curve.FEWEST_DRAWN - 1]) == []
    rising = points(drawn)
    assert [point.examples for point in rising] == [8, 11, 15, 20]
    assert rising[0].score < rising[-1].low < rising[-1].score <= rising[-1].high
    assert points([Example(each.text, ("unmet",)) for each in drawn])[-1].score == 0
