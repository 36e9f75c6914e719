import bz2
import gzip
import io
import lzma
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from textfst.datasets import read_dataset
from textfst.datasets.io import byte_stream


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("export/data.csv", content)
        archive.writestr("__MACOSX/._data.csv", b"\0\5")
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compression_is_known_by_content(pack, read, as_csv, tickets, pairs):
    assert pairs(read(pack(as_csv([("text", "label"), *tickets]).encode()))) == tickets


def test_labelled_standard_input(monkeypatch, as_csv, tickets, pairs):
    packed = gzip.compress(as_csv([("text", "label"), *tickets]).encode())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert pairs(read_dataset("-")) == tickets


MEMBERS = st.lists(st.builds(bytes.__mul__, st.binary(max_size=9), st.integers(0, 300)), min_size=1)


def unpacked(packed, size):
    stream = byte_stream._open_gzip(io.BytesIO(packed))
    return list(iter(lambda: stream.read(size), b""))


@given(MEMBERS, st.integers(1, 700))
def test_gzip_gives_every_member_in_pieces_of_any_size(members, size):
    pieces = unpacked(b"".join(map(gzip.compress, members)), size)
    assert b"".join(pieces) == b"".join(members)
    assert all(len(piece) <= size for piece in pieces)


def test_gzip_that_is_cut_anywhere_or_fails_its_checksum_is_refused():
    packed = gzip.compress(b"text,label\n" * 50)
    for broken in (*(packed[:end] for end in range(len(packed))), packed[:-8] + bytes(8)):
        with pytest.raises(EOFError):
            unpacked(broken, 100)
