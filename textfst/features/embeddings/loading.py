"""Opening an encoder: the one that a user names, or the very one that a model was trained with.

A model records its encoder's ``Identity``, which includes a checksum of the files. Any copy with
that checksum will do. Copies are looked for in the folders of ``TEXTFST_ENCODER``, then where the
encoder was at training: in its folder, or in the hub's cache and on the hub.
"""

import functools
import hashlib
import importlib.util
import os
import re
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from textfst.errors import EncoderError, MissingExtraError, TextFSTError, first_line
from textfst.features.embeddings import hub
from textfst.features.embeddings.backends.onnx_backend import OnnxBackend
from textfst.features.embeddings.backends.torch_backend import TorchBackend
from textfst.features.embeddings.encoder import Backend, Encoder, whole_text_tokenizer
from textfst.features.embeddings.layout import MODULES, Identity, Repository, read_layout
from textfst.features.embeddings.pinned import PINNED
from textfst.options import MOST_ENCODERS
from textfst.runtime.progress import Progress, silent

FOLDER_VARIABLE = "TEXTFST_ENCODER"

_KEPT_OPEN = MOST_ENCODERS  # Each open encoder holds its weights in memory.
# These words in a library's message mean that a file cannot be parsed, and not that it is
# unsupported.
_DAMAGE = re.compile(r"pars|deserializ|checksum| line \d+ column |codec", re.I)

_lock = threading.Lock()
_open: dict[Identity, Encoder] = {}

_NEEDED = ("huggingface_hub", "tokenizers", "onnxruntime", "onnx")
_RUNTIME_SWITCH, _HUB_SWITCH = "ORT_DISABLE_TELEMETRY", "HF_HUB_DISABLE_TELEMETRY"

# ``layout.py`` chooses among these by the files that an encoder has.
BACKENDS: dict[str, type[Backend]] = {
    "built": OnnxBackend,
    "onnx": OnnxBackend,
    "torch": TorchBackend,
}


def open_encoder(
    name: str | os.PathLike[str], progress: Progress = silent, prompt: str | None = None
) -> Encoder:
    """Open the encoder in a folder or on the hub. ``prompt`` replaces its own prefix."""
    _prepare_libraries()
    name = os.fspath(name)
    if os.path.isdir(folder := os.path.expanduser(name)):  # noqa: PTH111, PTH112 (Path raises)
        path = Path(folder).resolve()
        identity, path = _identify(hub.in_folder(path, str(path)), None)
    elif name in PINNED:
        identity, path = PINNED[name], _find(PINNED[name], progress)
    else:
        identity, path = _from_hub(name, progress)
    if prompt is not None:
        identity = replace(identity, layout=replace(identity.layout, prefix=prompt))
    return _start(identity, path)


def reopen_encoder(identity: Identity, progress: Progress = silent) -> Encoder:
    """Open exactly the encoder that a model was trained with, or raise ``EncoderError``."""
    if encoder := _open.get(identity):
        return encoder
    _prepare_libraries()
    return _start(identity, _find(identity, progress))


def is_cached(identity: Identity) -> bool:
    """Whether the hub's cache has all the files of an encoder from the hub."""
    _prepare_libraries()
    cached = hub.in_cache(identity.name, identity.revision, identity.layout.files)
    return cached is not None and set(identity.layout.files) <= set(cached[0].names)


def read_tokenizer(identity: Identity, progress: Progress) -> Any:
    """Load an encoder's tokenizer without downloading its weights."""
    _prepare_libraries()
    name = identity.layout.files[0]
    copies = _copies(identity, progress, anywhere=False)
    path = next(copy.fetch(name) for copy in copies if name in copy.names)
    try:
        return whole_text_tokenizer(path.read_text("utf-8"))
    except Exception as error:  # tokenizers raises a plain Exception.
        raise _unusable(path.parent, error) from error


def _prepare_libraries() -> None:
    """Check that the encoders' libraries are installed, and turn off their telemetry.

    Call this before importing any of them. A switch that the user has set is left alone.
    """
    if not all(map(importlib.util.find_spec, _NEEDED)):
        raise MissingExtraError.needed_for("An encoder", "encoders")
    # Each library reads its switch when it is imported, which the user's program may have done.
    if _RUNTIME_SWITCH not in os.environ:
        os.environ[_RUNTIME_SWITCH] = "1"
        if runtime := sys.modules.get("onnxruntime"):
            runtime.disable_telemetry_events()
    if _HUB_SWITCH not in os.environ:
        os.environ[_HUB_SWITCH] = "1"
        if constants := sys.modules.get("huggingface_hub.constants"):
            setattr(constants, _HUB_SWITCH, True)
    # Older clients of the hub do not pass their switch on to their downloader.
    os.environ.setdefault("HF_XET_TELEMETRY_ENABLED", "0")


def _find(identity: Identity, progress: Progress) -> Path:
    """Return the folder of the first copy whose files have the recorded checksum."""
    files, different = identity.layout.files, None
    for repository in _copies(identity, progress):
        if all(name in repository.names for name in files):
            folder = _fetch_all(repository, files)
            if _checksum(folder, files) == identity.checksum:
                return folder
            different = folder
    if different and different.name == identity.revision:
        raise _unusable(different, ValueError("its checksum is wrong"))
    found = f"The one in {different} differs from it" if different else "It was not found"
    raise EncoderError(
        f"This model needs the encoder that it was trained with, {identity.name}. {found}. "
        f"Set {FOLDER_VARIABLE} to a folder that holds it, or train again."
    )


def _copies(identity: Identity, progress: Progress, anywhere: bool = True) -> Iterator[Repository]:
    """Yield each place that may hold the encoder. ``anywhere`` adds ``TEXTFST_ENCODER``."""
    name, revision, files = identity.name, identity.revision, identity.layout.files
    for folder in filter(None, os.environ.get(FOLDER_VARIABLE, "").split(os.pathsep) * anywhere):
        yield hub.in_folder(Path(folder), folder, files)
    if revision is None:
        yield hub.in_folder(Path(name), name, files)
        return
    if cached := hub.in_cache(name, revision, files):
        yield cached[0]
        if is_cached(identity):
            return  # It is damaged, and the hub's client would only give the same files again.
    try:
        yield hub.on_hub(name, revision, progress)[0]
    except EncoderError:  # A mirror may serve only the newest revision, which may be the same.
        yield hub.on_hub(name, None, progress)[0]


def _from_hub(name: str, progress: Progress) -> tuple[Identity, Path]:
    """Identify an encoder of the hub, from the cache where possible, so as to need no network."""
    cached = hub.in_cache(name, None)
    # Without its list of modules, a cached copy may lack settings that the hub has.
    if cached and MODULES in cached[0].names:
        with suppress(TextFSTError, OSError):
            return _identify(*cached)
    try:
        listed = hub.on_hub(name, None, progress)
    except EncoderError:
        with suppress(EncoderError, OSError):
            if cached:
                return _identify(*cached)
        raise
    return _identify(*listed)


def _identify(repository: Repository, revision: str | None) -> tuple[Identity, Path]:
    layout = read_layout(repository)
    folder = _fetch_all(repository, layout.files)
    checksum = _checksum(folder, layout.files)
    # A copy of a known encoder gets its prefix, whatever its folder is called.
    known = next((each.layout for each in PINNED.values() if each.checksum == checksum), layout)
    layout = replace(layout, prefix=layout.prefix or known.prefix)
    return Identity(repository.title, revision, checksum, layout), folder


def _fetch_all(repository: Repository, files: Sequence[str]) -> Path:
    last = [repository.fetch(name) for name in files][-1]
    return last.parents[files[-1].count("/")]


def _checksum(folder: Path, files: Sequence[str]) -> str:
    try:
        paths = [(folder / name, (folder / name).stat()) for name in files]
        digests = [_digest(path, stat.st_size, stat.st_mtime_ns) for path, stat in paths]
    except OSError as error:
        raise EncoderError(f"Cannot read {error.filename}: {error.strerror}.") from error
    return hashlib.sha256(b"".join(digests)).hexdigest()


@functools.lru_cache(maxsize=64)
def _digest(path: Path, size: int, modified: int) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def _start(identity: Identity, folder: Path) -> Encoder:
    with _lock:
        if identity not in _open:
            try:
                backend = BACKENDS[identity.layout.backend](folder, identity)
                encoder = Encoder(identity, backend)
            except (TextFSTError, MemoryError):
                raise
            except ImportError as error:
                extra = "torch" if identity.layout.backend == "torch" else "encoders"
                raise MissingExtraError.needed_for(f"The encoder {identity.name}", extra) from error
            except Exception as error:  # The libraries raise plain exceptions for a bad file.
                raise _unusable(folder, error) from error
            for oldest in list(_open)[: 1 - _KEPT_OPEN]:
                del _open[oldest]
            _open[identity] = encoder
        return _open[identity]


def _unusable(folder: Path, error: Exception) -> EncoderError:
    cause = first_line(error)
    if folder.parent.name == "snapshots" and _DAMAGE.search(cause):
        # In the cache a snapshot only links to its files, so the model's whole folder must go.
        return EncoderError(
            f"The encoder in {folder.parents[1]} is damaged: {cause}. "
            "Remove that folder, and it is fetched again."
        )
    verdict = "damaged" if _DAMAGE.search(cause) else "not supported"
    return EncoderError(f"The encoder in {folder} is {verdict}: {cause}. Choose another.")
