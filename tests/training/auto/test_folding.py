"""Word vectors in training, and the ordinary model of words that they leave."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

from textfst import TextClassifier, TextFSTWarning, load, themes
from textfst.classifier import predictor_of
from textfst.labelling.vectors import make_embedder
from textfst.runtime.progress import silent
from textfst.training.auto import fitters, folding

LABELS = ["billing", "delivery", "login"]
UNSEEN = ["money bill", "postman package", "passcode account"]


@pytest.fixture
def static(encoder, fixed):
    return fixed | {"encoder": f"static:{encoder}", "encoder_weight": 0.7}


def test_the_model_knows_new_words_without_the_table(encoder, make_data, kind, tmp_path):
    copy, count = shutil.copytree(encoder, tmp_path / "table"), 2 if kind == "binary" else 3
    TextClassifier(encoder=f"static:{copy}").fit(*make_data(kind, 45)).save(tmp_path / "m.fst")
    shutil.rmtree(copy)
    model = load(tmp_path / "m.fst")
    assert model.encoders_ == []
    assert (tmp_path / "m.fst").read_bytes()[8] == 1  # The first release's format.
    assert model.predict_proba(UNSEEN[:count]).argmax(axis=1).tolist() == list(range(count))


@pytest.mark.parametrize("more", [{}, {"opening": 4, "features": "characters"}])
def test_folding_changes_no_score(static, make_data, monkeypatch, more):
    fit, before, after = fitters.FullFitter.fit, [], []

    def spy(fitter, jobs, *rest):
        fits = fit(fitter, jobs, *rest)
        if jobs[0].keep_weights and jobs[0].left_out:
            before.append(fits[0].out_of_fold.scores)
        return fits

    score = fitters.FullFitter.score
    monkeypatch.setattr(fitters.FullFitter, "fit", spy)
    monkeypatch.setattr(
        fitters.FullFitter, "score", lambda *given: after.append(score(*given)) or after[-1]
    )
    TextClassifier(**static | more).fit(*make_data())
    assert len(before) == len(after) - 1 > 1
    for unfolded, folded in zip(before, after, strict=False):
        np.testing.assert_allclose(folded.scores, unfolded, atol=1e-4)


def test_the_estimate_knows_no_word_that_only_its_own_texts_taught(make_data, fixed, tmp_path):
    from safetensors.numpy import save_file
    from tokenizers import Tokenizer, models, pre_tokenizers

    pieces = ["[UNK]", "invoice", "parcel", "password", *(f"##{k}" for k in range(10))]
    tokenizer = Tokenizer(models.WordPiece({p: k for k, p in enumerate(pieces)}, unk_token="[UNK]"))
    tokenizer.pre_tokenizer = pre_tokenizers.Whitespace()
    tokenizer.save(str(tmp_path / "tokenizer.json"))
    save_file({"embeddings": np.eye(14, dtype=np.float32)}, tmp_path / "model.safetensors")
    texts, labels = [f"{pieces[1 + k % 3]}{k}" for k in range(90)], LABELS * 30
    model = TextClassifier(**fixed, encoder=f"static:{tmp_path}", encoder_weight=0.7)
    with pytest.warns(TextFSTWarning, match="repeat another"):
        rows, held_out = model.fit(texts, labels).held_out_
    assert predictor_of(held_out).model.blank([texts[row] for row in rows]).all()
    assert not predictor_of(model).model.blank(texts).any()


def test_inflected_words_are_known_by_their_parts(encoder, make_data):
    def inflected(texts, ending):
        return [
            " ".join(word + ending * (k > 0) for k, word in enumerate(t.split())) for t in texts
        ]

    texts, labels = make_data(count=60)
    model = TextClassifier(encoder=f"static:{encoder}", encoder_weight=0.7)
    with pytest.warns(TextFSTWarning, match="knows few"):
        model.fit(inflected(texts, "ami"), labels)
    assert list(model.predict(["moneyov", "postmanov", "accountov"])) == LABELS


def test_only_so_many_weights_are_folded(static, make_data, monkeypatch):
    whole = TextClassifier(**static).fit(*make_data())
    monkeypatch.setattr(folding, "_MOST_WEIGHTS", 0)
    monkeypatch.setattr(folding, "_FEWEST_PER_OUTPUT", 2)
    assert TextClassifier(**static).fit(*make_data()).n_weights_ < whole.n_weights_


def test_a_limit_on_features_counts_the_tables_words(static, make_data):
    model = TextClassifier(**static, max_features=12).fit(*make_data())
    assert 0 < model.n_features_ <= 12


@pytest.mark.parametrize(
    "more", [{"stemmer": "porter"}, {"stopwords": ["bill"]}, {"task": "ordinal", "order": LABELS}]
)
def test_other_options_keep_the_new_words(static, make_data, more):
    model = TextClassifier(**static | more).fit(*make_data(), unlabelled=make_data(seed=3)[0])
    assert list(model.predict(UNSEEN)) == LABELS


def test_shortlisted_labels_are_folded_too(static, make_data, monkeypatch):
    monkeypatch.setattr("textfst.training.auto.plan.MANY_LABELS", 3)
    model = TextClassifier(**static).fit(*make_data())
    assert predictor_of(model).model.shortlist
    assert list(model.predict(UNSEEN)) == LABELS


def test_names_alone_are_enough(encoder):
    model = TextClassifier(encoder=f"static:{encoder}", names=LABELS).fit([])
    assert list(model.predict(UNSEEN)) == LABELS


def test_common_words_in_a_name_do_not_draw_every_sentence(tmp_path):
    common = [f"the{a}{b}" for a in "abcd" for b in "abcde"]
    filler = [f"x{a}{b}{c}" for a in "abcdefghij" for b in "abcdefghij" for c in "abcdefghij"]
    words = [*common, *filler, "invoice", "bill", "parcel", "package"]
    vectors = np.random.default_rng(0).normal(size=(len(words), 40))
    vectors[: len(common)] += 2 * vectors[0]
    vectors[[-3, -1]] = vectors[[-4, -2]]
    rows = zip(words, vectors.round(2).astype(str), strict=True)
    (tmp_path / "t.txt").write_text("".join(f"{word} {' '.join(row)}\n" for word, row in rows))
    names = ["invoice", "parcel", "theaa theab xjjj"]
    model = TextClassifier(encoder=f"static:{tmp_path / 't.txt'}", names=names).fit([])
    texts = [f"theba thebb thebc {word}" for word in ("bill", "package")]
    assert list(model.predict(texts)) == names[:2]


@pytest.mark.parametrize("prefix", ["", "static:"])
def test_a_student_knows_words_that_no_text_holds(encoder, make_data, fixed, prefix):
    student = TextClassifier(**fixed, teacher=f"{prefix}{encoder}")
    student.fit(*make_data(count=30), unlabelled=make_data(seed=2)[0])
    assert student.encoders_ == []
    assert list(student.predict(UNSEEN)) == LABELS


def test_retraining_takes_the_table_again(static, encoder, make_data, tmp_path):
    for names in (static["encoder"], [str(encoder), static["encoder"]]):
        model = TextClassifier(**static | {"encoder": names}).fit(*make_data())
        model.save(tmp_path / "m.fst")
        again = TextClassifier.like(load(tmp_path / "m.fst")).fit(*make_data())
        assert again.encoder == names
        np.testing.assert_allclose(again.predict_proba(UNSEEN), model.predict_proba(UNSEEN))


def test_themes_and_picking_take_a_table(static, make_data):
    texts, labels = make_data(count=60)
    found = themes(texts, count=3, encoder=static["encoder"]).themes
    assert sorted(len({labels[row] for row in theme.indices}) for theme in found) == [1, 1, 1]
    embed = make_embedder(TextClassifier(encoder=static["encoder"]), texts, silent)
    assert (embed(UNSEEN) @ embed(LABELS).T).argmax(axis=1).tolist() == [0, 1, 2]


def test_training_needs_no_runtime(encoder):
    program = (
        "import sys; sys.modules['onnxruntime'] = sys.modules['torch'] = None\n"
        "from textfst import TextClassifier\n"
        "model = TextClassifier(encoder=sys.argv[1], names=['billing', 'login']).fit([])\n"
        "assert model.predict(['passcode'])[0] == 'login'"
    )
    subprocess.run([sys.executable, "-c", program, f"static:{encoder}"], check=True)


def test_each_of_several_targets_gets_the_new_words(static, make_data):
    texts, labels = make_data(count=60)
    table = {"team": labels, "money": [str(label == "billing") for label in labels]}
    model = TextClassifier(**static).fit(texts, table)
    assert list(model.predict(UNSEEN)["team"]) == LABELS
