"""Reading tables of word vectors, in each of their forms."""

import gzip
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from safetensors.numpy import save_file
from tokenizers import Tokenizer, models, pre_tokenizers

from textfst import EncoderError, TextFSTWarning
from textfst.features.embeddings import choosing
from textfst.features.embeddings.choosing import open_tables

LINES = "Parcel 1 0\nparcel 0 1\nnew york 1 1\nrefund -1 0.5\n"


def table(path, text="parcel refund"):
    [only] = open_tables([f"static:{path}"], [text])
    return only


def vector(table, word):
    return table.vectors[table.pieces([word])[0]].sum(axis=0).tolist()


def static_model(folder, model, splitter, **tensors):
    tokenizer = Tokenizer(model)
    tokenizer.pre_tokenizer = splitter
    tokenizer.add_special_tokens(["[UNK]"])
    tokenizer.save(str(folder / "tokenizer.json"))
    save_file(tensors, folder / "model.safetensors")
    return folder


@pytest.mark.parametrize("header", ["", "4 2\n", "\ufeff4 2\r\n"])
@pytest.mark.parametrize("name", ["glove.txt", "crawl.vec.gz"])
def test_a_text_file_gives_each_word_its_first_spelling(tmp_path, header, name):
    contents = (header + LINES).encode()
    (tmp_path / name).write_bytes(gzip.compress(contents) if name.endswith("gz") else contents)
    read = table(tmp_path / name)
    assert list(read.whole) == ["parcel", "refund"]
    assert (vector(read, "parcel"), vector(read, "refund")) == ([1, 0], [-1, 0.5])


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (b"", "empty"),
        (b"parcel 1 0\nrefund 1", "line 2"),
        (b"parcel 1 0\nrefund 1 2 3", "line 2"),
        (b"text,label\nmy parcel,post\n", "line 1"),
        (b"2 2\nparcel \x00\x00\x80\xbf\x00\x00\x80\xbf", "binary"),
        (b"parcel nan 1\n", "finite"),
    ],
)
def test_a_damaged_text_file_is_refused(tmp_path, contents, message):
    (tmp_path / "v.txt").write_bytes(contents)
    with pytest.raises(EncoderError, match=message):
        table(tmp_path / "v.txt")


def test_a_model2vec_folder_spells_other_words_from_pieces(tmp_path):
    pieces = {piece: k for k, piece in enumerate(["[UNK]", "parcel", "refund", "##s"])}
    tensors = {"embeddings": np.eye(3, dtype=np.float32), "mapping": np.array([0, 0, 1, 2])}
    tensors["weights"] = np.array([0, 1, 1, 0.5], np.float32)
    model = models.WordPiece(pieces, unk_token="[UNK]")
    read = table(static_model(tmp_path, model, pre_tokenizers.Whitespace(), **tensors))
    assert list(read.whole) == ["parcel", "refund"]
    assert vector(read, "refunds") == [0, 1, 0.5]
    assert read.pieces(["zebra"]) == [[]]


def test_only_the_pieces_that_begin_a_word_are_words(tmp_path):
    pieces = ["[UNK]", "▁parcel", "▁Refund", "ing", "包"]
    model = models.Unigram([(piece, -1.0) for piece in pieces], 0)
    weights = {"embedding.weight": np.eye(5, dtype=np.float16)}
    read = table(static_model(tmp_path, model, pre_tokenizers.Metaspace(), **weights))
    assert read.whole == {"parcel": 1, "refund": 2, "包": 4}


def test_an_encoders_first_layer_is_read_from_either_form(encoder, new_bert, tmp_path):
    assert table(encoder).vectors.shape[1] == 8
    assert table(new_bert(tmp_path, prefix="bert.")).vectors.shape == (40, 16)


@pytest.mark.parametrize("name", ["tokenizer.json", "model.onnx"])
def test_a_damaged_or_incomplete_folder_is_refused(encoder, tmp_path, name):
    path = shutil.copytree(encoder, tmp_path / "copy") / name
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(EncoderError, match="damaged"):
        table(path.parent)
    path.unlink()
    with pytest.raises(EncoderError, match="holds no table"):
        table(path.parent)


def test_a_missing_table_is_refused(tmp_path):
    for name in ("glove.txt", tmp_path / "nowhere"):
        with pytest.raises(EncoderError, match="no file or folder"):
            table(name)
    with pytest.raises(EncoderError, match="after the colon"):
        table("")


def test_a_table_of_another_script_is_pointed_out(encoder):
    with pytest.warns(TextFSTWarning, match="knows few"):
        table(encoder, "где моя посылка parcel")
    with pytest.raises(EncoderError, match="knows none"):
        table(encoder, "где моя посылка")


def test_a_file_with_fewer_words_than_it_declares_gets_a_notice(tmp_path):
    (tmp_path / "cut.vec").write_text("9 2\n" + LINES)
    with pytest.warns(TextFSTWarning, match="4 of the 9 stated"):
        table(tmp_path / "cut.vec")


def test_a_file_or_a_misspelling_given_as_an_encoder_is_told_the_right_form(tmp_path, monkeypatch):
    def missing(name, *_):
        raise EncoderError("There is none.")

    monkeypatch.setattr(choosing, "open_encoder", missing)
    (tmp_path / "glove.txt").write_text(LINES)
    for name, advice in ((tmp_path / "glove.txt", "give static:"), ("Statc", "mean static")):
        with pytest.raises(EncoderError, match=advice):
            choosing.open_encoders([str(name)], [])


def test_copies_do_not_choose_the_language_and_a_few_examples_do(monkeypatch):
    words = {"my": 0, "parcel": 1, "late": 2}
    monkeypatch.setattr(
        choosing, "read_tokenizer", lambda *_: SimpleNamespace(get_vocab=lambda: words)
    )
    english, russian = [f"my parcel {k} late" for k in range(99)], ["посылка опоздала"]
    assert choosing.settle_language(["static"], english + russian * 60) == ["static:english"]
    chosen = choosing.settle_language(["static"], english + russian, examples=russian)
    assert chosen == ["static:multilingual"]
