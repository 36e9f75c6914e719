"""Opening an encoder: the one that a user names, or the very one that a model was trained with."""

import functools
import hashlib
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from textfst.errors import EncoderError, MissingExtraError, TextFSTError
from textfst.features.embeddings import hub
from textfst.features.embeddings.backends.registry import BACKENDS
from textfst.features.embeddings.encoder import Encoder, Identity
from textfst.features.embeddings.language import is_english
from textfst.features.embeddings.layout import MODULES, TOKENIZER, Repository, read_layout
from textfst.features.embeddings.libraries import prepare_libraries
from textfst.runtime.progress import Progress, silent

# docs/encoders.md has the measurements behind these choices.
ENGLISH = "Xenova/all-MiniLM-L6-v2"
MULTILINGUAL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
FOLDER_VARIABLE = "TEXTFST_ENCODER"

_KEPT_OPEN = 2  # Each holds its weights in memory.

Result = TypeVar("Result")
_lock = threading.Lock()
_open: dict[Identity, Encoder] = {}


def open_encoder(
    name: str | os.PathLike[str], texts: Sequence[str], progress: Progress = silent
) -> Encoder:
    """``name`` is "auto", a folder or a model of the hub. ``texts`` decide what "auto" is."""
    prepare_libraries()
    name = os.fspath(name)
    if name == "auto":
        vocabulary = _from_hub(ENGLISH, progress, _vocabulary)
        name = ENGLISH if is_english(texts, vocabulary) else MULTILINGUAL
    elif os.path.isdir(folder := os.path.expanduser(name)):  # noqa: PTH111, PTH112 (Path raises)
        path = Path(folder).resolve()
        return _start(*_identify(hub.in_folder(path, str(path)), None))
    return _start(*_from_hub(name, progress, _identify))


def reopen_encoder(identity: Identity) -> Encoder:
    """Any copy will do whose files have the recorded checksum, and no other."""
    if encoder := _open.get(identity):
        return encoder
    prepare_libraries()
    files, different = identity.layout.files, None
    for repository in _copies(identity):
        if all(name in repository.names for name in files):
            folder = _fetch_all(repository, files)
            if _checksum(folder, files) == identity.checksum:
                return _start(identity, folder)
            different = folder
    found = f"The one in {different} differs from it" if different else "It was not found"
    raise EncoderError(
        f"This model needs the encoder that it was trained with, {identity.name}. {found}. "
        f"Set {FOLDER_VARIABLE} to a folder that holds it, or train again."
    )


def _copies(identity: Identity) -> Iterator[Repository]:
    name, revision = identity.name, identity.revision
    if folder := os.environ.get(FOLDER_VARIABLE):
        yield hub.in_folder(Path(folder), folder)
    if revision is None:
        yield hub.in_folder(Path(name), name)
        return
    if cached := hub.in_cache(name, revision):
        yield cached[0]
    try:
        yield hub.on_hub(name, revision, silent)[0]
    except EncoderError:  # A mirror may serve only the newest revision, which may be the same.
        yield hub.on_hub(name, None, silent)[0]


def _from_hub(name: str, progress: Progress, read: Callable[[Repository, str], Result]) -> Result:
    """The cache answers where it can, so that nothing needs a network twice."""
    cached = hub.in_cache(name, None)
    # Without its list of modules, a cached copy may lack settings that the hub has.
    if cached and (name == ENGLISH or MODULES in cached[0].names):
        with suppress(TextFSTError, OSError):
            return read(*cached)
    try:
        listed = hub.on_hub(name, None, progress)
    except EncoderError:
        with suppress(EncoderError, OSError):
            if cached:
                return read(*cached)
        raise
    return read(*listed)


def _vocabulary(repository: Repository, revision: str) -> dict[str, int]:
    try:
        return dict(repository.settings(TOKENIZER)["model"]["vocab"])
    except (ValueError, LookupError, TypeError) as error:
        raise _damaged(repository.fetch(TOKENIZER).parent) from error


def _identify(repository: Repository, revision: str | None) -> tuple[Identity, Path]:
    layout = read_layout(repository)
    folder = _fetch_all(repository, layout.files)
    return Identity(repository.title, revision, _checksum(folder, layout.files), layout), folder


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
                backend = BACKENDS[identity.layout.backend](folder, identity.layout)
                encoder = Encoder(identity, backend)
            except (TextFSTError, MemoryError):
                raise
            except ImportError as error:
                extra = "torch" if identity.layout.backend == "torch" else "encoders"
                raise MissingExtraError.needed_for(f"The encoder {identity.name}", extra) from error
            except Exception as error:  # The libraries raise plain exceptions for a bad file.
                raise _damaged(folder) from error
            for oldest in list(_open)[: 1 - _KEPT_OPEN]:
                del _open[oldest]
            _open[identity] = encoder
        return _open[identity]


def _damaged(folder: Path) -> EncoderError:
    # In the cache a snapshot only links to its files, so the model's whole folder must go.
    whole = folder.parents[1] if folder.parent.name == "snapshots" else folder
    return EncoderError(
        f"The encoder in {whole} cannot be run: it is damaged, or no text encoder. "
        "Remove that folder and fetch it again, or choose another."
    )
