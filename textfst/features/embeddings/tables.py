"""Reading tables of pretrained word vectors, which runs no network.

A table is a transformer's first layer, a static model such as model2vec's, or a text file in the
form of GloVe, word2vec and fastText. The first two have a vector for each *piece* of a subword
vocabulary, so they can also spell the words that they do not hold whole.
"""

import functools
import gzip
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from textfst.errors import DamagedEncoderError, EncoderError, first_line, warn
from textfst.features.embeddings import hub
from textfst.features.embeddings.encoder import whole_text_tokenizer
from textfst.features.embeddings.layout import TOKENIZER, Identity, Repository, weight_files
from textfst.features.embeddings.loading import find_encoder, prepare_libraries
from textfst.features.embeddings.pinned import PINNED
from textfst.features.tokens.tokeniser import tokenise
from textfst.options import MOST_ENCODERS
from textfst.runtime.progress import Progress

# What BERT and its kin, decoders, T5, GPT-2 and static models call the table among their weights.
_TENSOR = re.compile(
    r"(word_embeddings|tok_embeddings|embed_tokens|shared|wte|^embeddings?)(\.weight(_quantized)?)?$"
)
TEXT_TABLES = (".txt", ".vec", ".gz")  # The usual endings of text files of word vectors.
# Text files list the commonest words first. More lines would add rare words, and time to read them.
_MOST_LINES = 200_000
# A word that takes more pieces than this for each letter is being spelt out, and gets no vector.
_MOST_PIECES_PER_LETTER = 0.6


@dataclass(frozen=True, eq=False)
class Table:
    """Pretrained vectors, with the means to find those of a word."""

    name: str
    vectors: np.ndarray  # (pieces, dimensions), in half precision
    whole: dict[str, int]  # The row of each whole word, as textfst spells it, the commonest first.
    tokenizer: Any = None  # It cuts other words into pieces.

    def pieces(self, words: Sequence[str]) -> list[list[int]]:
        """Return the rows that make up each word. A word that the table cannot spell has none."""
        found = {word: [self.whole[word]] for word in words if word in self.whole}
        if self.tokenizer is not None:
            unknown = set(self.tokenizer.get_added_tokens_decoder())
            unknown.add(
                self.tokenizer.token_to_id(getattr(self.tokenizer.model, "unk_token", "") or "")
            )
            for word in set(words).difference(found):
                # Byte-level vocabularies need the space to see that a word begins.
                rows = self.tokenizer.encode(" " + word, add_special_tokens=False).ids
                if len(rows) <= _MOST_PIECES_PER_LETTER * len(word) and unknown.isdisjoint(rows):
                    found[word] = rows
        return [found.get(word, []) for word in words]


def open_table(name: str, progress: Progress) -> Table:
    """Read the table of a text file, of a folder, or of a model on the hub."""
    if os.path.isfile(path := os.path.expanduser(name)):  # noqa: PTH111, PTH113 (Path raises)
        return _read(name, [Path(path)])
    is_path = name.endswith(TEXT_TABLES) or name.startswith(("/", ".", "~"))
    if is_path and not os.path.isdir(path):  # noqa: PTH112
        raise EncoderError(f"There is no file or folder of word vectors named {name}.")
    prepare_libraries("static")
    if os.path.isdir(path):  # noqa: PTH112
        return _of_repository(hub.in_folder(Path(path), name))
    if name in PINNED:
        return table_of(PINNED[name], progress)
    if cached := hub.in_cache(name, None):
        with suppress(EncoderError):  # Otherwise the hub may have what the cache lacks.
            return _of_repository(cached[0])
    repository = hub.on_hub(name, None, progress)[0]
    with suppress(DamagedEncoderError):
        return _of_repository(repository)
    return _of_repository(hub.on_hub(name, None, progress, anew=True)[0])


def table_of(identity: Identity, progress: Progress) -> Table:
    """Read the first layer of exactly this encoder."""
    folder = find_encoder(identity, progress)
    return _of_repository(Repository(identity.name, identity.layout.files, folder.joinpath))


def _of_repository(repository: Repository) -> Table:
    tokenizers = sorted((n for n in repository.names if n.endswith(TOKENIZER)), key=len)
    weights = tokenizers and weight_files(repository, tokenizers[0].removesuffix(TOKENIZER))
    if not weights:
        raise EncoderError(
            f"{repository.title} holds no table of word vectors: that takes {TOKENIZER}, with "
            "model.safetensors or model.onnx. A text file of vectors must be named itself."
        )
    return _read(repository.title, [repository.fetch(name) for name in (tokenizers[0], *weights)])


def _read(name: str, paths: list[Path]) -> Table:
    try:
        statuses = [path.stat() for path in paths]
        return _cached(name, tuple(paths), tuple((s.st_size, s.st_mtime_ns) for s in statuses))
    except (EncoderError, MemoryError):
        raise
    except Exception as error:  # The libraries raise plain exceptions for a bad file.
        raise DamagedEncoderError(
            f"The word vectors in {name} are damaged or cannot be read: {first_line(error)}."
        ) from error


@functools.lru_cache(MOST_ENCODERS)
def _cached(name: str, paths: tuple[Path, ...], versions: object) -> Table:
    """Read a table once for each version of its files, since labelling trains again and again."""
    tokenizer = None
    if len(paths) == 1:
        spellings, vectors = _read_lines(paths[0])
    else:
        tokenizer = whole_text_tokenizer(paths[0].read_text("utf-8"))
        read = _read_onnx if paths[1].suffix == ".onnx" else _read_safetensors
        if (found := read(paths[1:])) is None:
            raise EncoderError(f"The weights of {name} hold no table of word vectors.")
        spellings, vectors = _whole_pieces(tokenizer), found
        if len(spellings) > len(vectors):
            raise ValueError("the tokenizer has more pieces than the table has rows")
    if not np.isfinite(largest := max(vectors.max(), -vectors.min())) or not largest:
        raise ValueError("their numbers are all 0, or not all finite")
    vectors /= largest  # Half precision then neither overflows nor loses the small numbers.
    return Table(name, vectors.astype(np.float16), _rows_by_word(spellings), tokenizer)


def _read_lines(path: Path) -> tuple[list[str], np.ndarray]:
    """Read lines of a word and its numbers, after any first line that gives the table's size."""
    words, rows, declared = [], list[np.ndarray](), 0
    opener: Any = gzip.open if path.suffix == ".gz" else open
    with opener(path, "rt", encoding="utf-8-sig", errors="replace") as lines:
        for number, line in enumerate(islice(lines, _MOST_LINES), 1):
            if number == 1 and (header := re.fullmatch(r"\s*(\d+)\s+\d+\s*", line)):
                declared = int(header[1])
                continue
            if not line.strip():
                continue
            # A few of GloVe's words hold spaces, so the numbers are counted from the line's end.
            word, *numbers = line.rsplit(None, len(rows[0]) if rows else -1)
            with suppress(ValueError):
                is_too_long = re.search(r"\s-?\d[\d.e-]*$", word)
                if len(numbers) == len(rows[0] if rows else numbers) > 1 and not is_too_long:
                    rows.append(np.array(numbers, np.float32))
                    words.append(word)
                    continue
            if "\ufffd" in line and not rows:
                raise ValueError("the file is binary. Save the vectors as text")
            raise ValueError(f"line {number:,} is not a word and then a whole vector, as text")
    if not rows:
        raise ValueError("the file is empty")
    if number < _MOST_LINES and len(rows) < declared:
        warn(f"{path} may be cut short: it has {len(rows):,} of the {declared:,} stated words.")
    return words, np.array(rows)


def _read_safetensors(paths: Sequence[Path]) -> np.ndarray | None:
    import ml_dtypes  # noqa: F401 (teaches numpy the type bfloat16)
    from safetensors import safe_open

    for path in paths:
        with safe_open(path, "numpy") as file:
            for name in filter(_TENSOR.search, names := file.keys()):
                vectors = file.get_tensor(name).astype(np.float32, copy=False)
                # In model2vec's files, pieces may share a row and each have a weight of its own.
                if "mapping" in names:
                    vectors = vectors[file.get_tensor("mapping")]
                if "weights" in names:
                    vectors = vectors * file.get_tensor("weights")[:, None]
                return np.asarray(vectors)
    return None


def _read_onnx(paths: Sequence[Path]) -> np.ndarray | None:
    """Read the constant in which the graph looks up the pieces' ids, whatever it is called."""
    from onnx import load, numpy_helper

    graph = load(paths[0]).graph
    constants = {tensor.name: tensor for tensor in graph.initializer}
    looked_up = [node.input[0] for node in graph.node if node.op_type == "Gather"]
    tables = [name for name in looked_up if name in constants and len(constants[name].dims) == 2]
    if not tables:
        return None
    name = max(tables, key=lambda name: (bool(_TENSOR.search(name)), constants[name].dims[0]))
    vectors = numpy_helper.to_array(constants[name]).astype(np.float32)
    zero = constants.get(name.removesuffix("_quantized") + "_zero_point")
    return vectors if zero is None else vectors - numpy_helper.to_array(zero)


def _whole_pieces(tokenizer: Any) -> list[str]:
    """Return each piece as text, or as "" if it is special or can only continue a word."""
    rows = tokenizer.get_vocab()
    pieces = [""] * (max(rows.values()) + 1)
    for piece in rows.keys() - {t.content for t in tokenizer.get_added_tokens_decoder().values()}:
        pieces[rows[piece]] = piece
    if "Ġthe" in rows:  # A byte-level vocabulary writes each byte as a letter of its own.
        return [tokenizer.decode([rows[p]]) if p[:1] == "Ġ" else "" for p in pieces]
    if any(piece[:1] == "▁" and len(piece) > 1 for piece in pieces):
        # SentencePiece marks where a word begins, which scripts without spaces never show.
        return [p[1:] if p[:1] == "▁" else p * (len(p) == 1 and p > "\u0dff") for p in pieces]
    return ["" if piece.startswith("##") else piece for piece in pieces]


def _rows_by_word(spellings: list[str]) -> dict[str, int]:
    """Return the first row of each spelling that is one of textfst's tokens, in any case."""
    tokens, rows = tokenise(spellings), dict[str, int]()
    single = np.flatnonzero(np.diff(tokens.indptr) == 1)
    for row, word in zip(single.tolist(), tokens.ids[tokens.indptr[single]].tolist(), strict=True):
        rows.setdefault(tokens.words[word], row)
    return rows
