"""The model file's envelope: a version, a checksum, and compressed JSON and arrays.

docs/reference/model-format.md describes the bytes.
"""

import hashlib
import json
import lzma
import struct
from pathlib import Path
from typing import Any

import numpy as np

from textfst.errors import ModelFileError
from textfst.runtime.files import PathLike, atomic_write

MAGIC = b"\x89textfst"
VERSION = 4  # The newest. A file gets the lowest that can hold its model.
MAX_PAYLOAD = 2**31
# Against decompression bombs: a payload over FREE_EXPANSION bytes may be at most MAX_EXPANSION
# times its compressed size.
MAX_EXPANSION, FREE_EXPANSION = 200, 64_000_000
# What code raises when it meets a value of the wrong type or shape.
MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError)

_PREAMBLE = struct.Struct("<8sIQQ32s")  # Magic, version, packed and unpacked sizes, SHA-256.
_HEADER_SIZE = struct.Struct("<Q")
_TYPES = ("<f4", "<f8", "<u4")
_DECODER_MEMORY = 2**27  # A file's xz header could otherwise ask for gigabytes.
# Bytes. Above this, thorough compression would add seconds to training, so a quick level is used.
_THOROUGH_BELOW = 1_000_000


def write_envelope(
    path: PathLike, header: dict[str, Any], arrays: dict[str, np.ndarray], version: int = VERSION
) -> None:
    """Write a header and named arrays to a file, atomically."""
    flat = {
        name: array.astype(array.dtype.newbyteorder("<")).ravel() for name, array in arrays.items()
    }
    listed = [[name, array.dtype.str, len(array)] for name, array in flat.items()]
    text = json.dumps({**header, "arrays": listed}, ensure_ascii=False, allow_nan=False)
    encoded = text.encode(errors="surrogatepass")
    # Byte shuffling, as in Blosc: all first bytes, then all second ones, which compresses better.
    planes = [
        array.view(np.uint8).reshape(-1, array.itemsize).T.tobytes() for array in flat.values()
    ]
    payload = b"".join([_HEADER_SIZE.pack(len(encoded)), encoded, *planes])
    preset = 6 if len(payload) < _THOROUGH_BELOW else 1
    filters = [{"id": lzma.FILTER_LZMA2, "preset": preset, "pb": 0, "dict_size": 2**20}]
    packed = lzma.compress(payload, check=lzma.CHECK_NONE, filters=filters)
    if _too_large(len(packed), len(payload)):
        raise ModelFileError("The model is over the format's size limit. Use --max-features.")
    digest = hashlib.sha256(packed).digest()
    with atomic_write(path) as file:
        file.write(_PREAMBLE.pack(MAGIC, version, len(packed), len(payload), digest) + packed)


def read_envelope(path: PathLike) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the header and the arrays of a file whose version and checksum are right."""
    packed, size = _read_checked(path)
    try:
        decoder = lzma.LZMADecompressor(lzma.FORMAT_XZ, memlimit=_DECODER_MEMORY)
        payload = decoder.decompress(packed, max_length=size + 1)
        if len(payload) != size or not decoder.eof:
            raise ValueError("wrong size")
        at = _HEADER_SIZE.size + _HEADER_SIZE.unpack_from(payload)[0]
        header = json.loads(payload[_HEADER_SIZE.size : at].decode(errors="surrogatepass"))
        arrays = {}
        for name, kind, length in header.pop("arrays"):
            if kind not in _TYPES or length < 0:
                raise ValueError("unknown array")
            width = np.dtype(kind).itemsize
            planes = np.frombuffer(payload, np.uint8, width * length, at).reshape(width, length)
            arrays[name] = planes.T.copy().view(kind).ravel().astype(kind[1:], copy=False)
            at += width * length
    except (lzma.LZMAError, struct.error, RecursionError, *MALFORMED) as error:
        raise damaged(path, "its contents cannot be read") from error
    return header, arrays


def damaged(path: PathLike, symptom: str) -> ModelFileError:
    """Return the error for a model file that cannot be trusted."""
    return ModelFileError(f"{path} is damaged: {symptom}. Copy it again, or train it again.")


def _read_checked(path: PathLike) -> tuple[bytearray, int]:
    try:
        with Path(path).open("rb") as file:
            preamble = file.read(_PREAMBLE.size)
            if not preamble.startswith(MAGIC):
                raise ModelFileError(
                    f"{path} is not a textfst model. Give a file that `textfst train` wrote."
                )
            if len(preamble) < _PREAMBLE.size:
                raise damaged(path, "it is cut short")
            _, version, packed_size, size, digest = _PREAMBLE.unpack(preamble)
            if version > VERSION:
                raise ModelFileError(
                    f"{path} has format version {version}, newer than the {VERSION} that this "
                    "textfst reads. Upgrade textfst."
                )
            if version < 1 or packed_size > MAX_PAYLOAD or _too_large(packed_size, size):
                raise damaged(path, "it states a version or a size past the format's limits")
            packed = bytearray()  # Grown as it is read, since the stated size may be false.
            while len(packed) <= packed_size and (block := file.read(2**24)):
                packed += block
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise ModelFileError(f"Cannot read the model {path}: {cause}. Check the path.") from error
    if len(packed) < packed_size:
        raise damaged(path, "it is cut short")
    if hashlib.sha256(packed).digest() != digest:
        raise damaged(path, "its checksum does not match")
    return packed, size


def _too_large(packed: int, unpacked: int) -> bool:
    return unpacked > min(MAX_PAYLOAD, max(FREE_EXPANSION, MAX_EXPANSION * packed))
