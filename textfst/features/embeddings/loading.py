"""Opening an encoder: the one that a user names, or the very one that a model was trained with.

A model records its encoder's ``Identity``, which includes a checksum of the files. Any copy with
that checksum will do. Copies are looked for in the folders of ``TEXTFST_ENCODER``, then where the
encoder was at training: in its folder, or in the hub's cache and on the hub. A damaged copy in
that cache is replaced by a new download.
"""

import functools
import hashlib
import importlib.util
import os
import re
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from textfst.errors import (
    DamagedEncoderError,
    EncoderError,
    MissingExtraError,
    TextFSTError,
    first_line,
    warn,
)
from textfst.features.embeddings import hub
from textfst.features.embeddings.backends.onnx_backend import OnnxBackend
from textfst.features.embeddings.backends.torch_backend import TorchBackend
from textfst.features.embeddings.encoder import Backend, Encoder, whole_text_tokenizer
from textfst.features.embeddings.layout import Identity, Repository, read_layout, stated_prefix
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

# What each extra is for, and the libraries that show it to be installed.
_FOR_TABLES = ("huggingface_hub", "tokenizers", "onnx")
_EXTRAS = {
    "static": ("A table of word vectors", (*_FOR_TABLES, "safetensors")),
    "encoders": ("An encoder", (*_FOR_TABLES, "onnxruntime")),
}
_RUNTIME_SWITCH, _HUB_SWITCH = "ORT_DISABLE_TELEMETRY", "HF_HUB_DISABLE_TELEMETRY"

# ``layout.py`` chooses among these by the files that an encoder has.
BACKENDS: dict[str, type[Backend]] = {
    "built": OnnxBackend,
    "onnx": OnnxBackend,
    "torch": TorchBackend,
}


class RecordedName(str):
    """The name of an earlier model's encoder, which also says exactly which encoder that was.

    It is a string so that it can stand in a classifier's options, and be cloned and saved as one.
    """

    identity: Identity
    prompt: str | None  # The user's, which has replaced the encoder's own in ``identity``.

    @classmethod
    def of(cls, identity: Identity, prompt: str | None) -> Self:
        """Name the encoder of a model that was trained with this ``encoder_prompt``."""
        name = cls(identity.name)
        name.identity, name.prompt = identity, prompt
        return name


def open_encoder(
    name: str | os.PathLike[str], progress: Progress = silent, prompt: str | None = None
) -> Encoder:
    """Open the encoder in a folder or on the hub. ``prompt`` replaces its own prefix.

    A ``RecordedName`` is first looked for as predicting would look for it.
    """
    prepare_libraries()
    # If an earlier prompt is withdrawn, only the encoder's files can say what its own was.
    if isinstance(name, RecordedName) and (prompt is not None or name.prompt is None):
        try:
            return _start(name.identity, find_encoder(name.identity, progress), prompt)
        except EncoderError:
            # Training, unlike predicting, can use a newer encoder of the same name.
            with suppress(EncoderError):
                return open_encoder(name.identity.name, progress, prompt)
            raise
    name = os.fspath(name)
    if os.path.isdir(folder := os.path.expanduser(name)):  # noqa: PTH111, PTH112 (Path raises)
        path = Path(folder).resolve()
        return _start(*_identify(hub.in_folder(path, str(path)), None), prompt)
    if name in PINNED:
        return _start(PINNED[name], find_encoder(PINNED[name], progress), prompt)
    return _from_hub(name, progress, prompt)


def reopen_encoder(identity: Identity, progress: Progress = silent) -> Encoder:
    """Open exactly the encoder that a model was trained with, or raise ``EncoderError``."""
    if encoder := _open.get(identity):
        return encoder
    prepare_libraries()
    return _start(identity, find_encoder(identity, progress))


def size_on_disk(identity: Identity) -> int:
    """Return the bytes in all the files that an encoder needs."""
    folder = find_encoder(identity, silent)
    return sum((folder / name).stat().st_size for name in identity.layout.files)


def is_cached(identity: Identity) -> bool:
    """Whether the hub's cache has all the files of an encoder from the hub."""
    prepare_libraries("static")
    cached = hub.in_cache(identity.name, identity.revision, identity.layout.files)
    return cached is not None and set(identity.layout.files) <= set(cached[0].names)


def read_tokenizer(identity: Identity, progress: Progress) -> Any:
    """Load an encoder's tokenizer without downloading its weights."""
    prepare_libraries("static")
    name = identity.layout.files[0]
    copies = _copies(identity, progress, anywhere=False)
    path = next(copy.fetch(name) for copy in copies if name in copy.names)
    try:
        return whole_text_tokenizer(path.read_text("utf-8"))
    except Exception:  # tokenizers raises a plain Exception for a damaged file.
        folder = find_encoder(identity, progress)  # This replaces the file.
        return whole_text_tokenizer((folder / name).read_text("utf-8"))


def prepare_libraries(extra: str = "encoders") -> None:
    """Check that an extra's libraries are installed, and turn off their telemetry.

    Call this before importing any of them. A switch that the user has set is left alone.
    """
    purpose, libraries = _EXTRAS[extra]
    if not all(map(importlib.util.find_spec, libraries)):
        raise MissingExtraError.needed_for(purpose, extra)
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


def find_encoder(identity: Identity, progress: Progress) -> Path:
    """Return the folder of the first copy whose files have the recorded checksum."""
    files, different = identity.layout.files, None
    for repository in _copies(identity, progress):
        if all(name in repository.names for name in files):
            folder = _fetch_all(repository, files)
            if _checksum(folder, files) == identity.checksum:
                return folder
            different = folder
    if different and different.name == identity.revision:
        with _replacing_damaged(identity.name):
            different = _fetch_all(_on_hub(identity, progress, anew=True), files)
        if _checksum(different, files) == identity.checksum:
            return different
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
            return  # The hub's client would only give the same files again.
    yield _on_hub(identity, progress)


def _on_hub(identity: Identity, progress: Progress, anew: bool = False) -> Repository:
    try:
        return hub.on_hub(identity.name, identity.revision, progress, anew)[0]
    except EncoderError:  # A mirror may serve only the newest revision, which may be the same.
        return hub.on_hub(identity.name, None, progress, anew)[0]


def _from_hub(name: str, progress: Progress, prompt: str | None) -> Encoder:
    """Open an encoder of the hub, from the cache where that is whole, so as to need no network."""
    if cached := hub.in_cache(name, None):
        with suppress(TextFSTError, OSError):
            found = _verified(*_identify(*cached))
            if not hub.lacking_settings(*cached):
                return _start(*found, prompt)
    try:
        listed = hub.on_hub(name, None, progress)
    except EncoderError as failure:
        if not cached:
            raise
        return _from_cache_alone(*cached, prompt, failure)
    with suppress(DamagedEncoderError):
        return _start(*_verified(*_identify(*listed)), prompt)
    with _replacing_damaged(name):
        # A new download is not verified, since a mirror may not name its blobs by their hashes.
        found = _identify(*hub.on_hub(name, None, progress, anew=True))
    return _start(*found, prompt)


def _from_cache_alone(
    cached: Repository, commit: str, prompt: str | None, failure: EncoderError
) -> Encoder:
    """Make do with the cache after the hub's ``failure``, warning of settings that it lacks."""
    try:
        encoder = _start(*_verified(*_identify(cached, commit)), prompt)
    except (EncoderError, OSError) as error:
        raise EncoderError(
            f"{failure} The copy in the cache is damaged, incomplete or not supported."
        ) from error
    if lacking := hub.lacking_settings(cached, commit):
        layout = encoder.identity.layout
        warn(
            f"The cached copy of the encoder {cached.title} lacks {lacking[0]}, and the hub cannot "
            f"be asked for it. Going on with {layout.pooling} pooling, the prompt "
            f"{layout.prefix!r} and at most {layout.max_tokens} tokens, which may not be its own "
            "settings. To be sure, train once with a network."
        )
    return encoder


@contextmanager
def _replacing_damaged(name: str) -> Iterator[None]:
    """Tell the user that the block has downloaded an encoder again, or why it had to try."""
    try:
        yield
    except EncoderError as error:
        raise EncoderError(f"The cached copy of {name} is damaged. {error}") from error
    warn(f"The cached copy of {name} was damaged, and has been fetched again.")


def _identify(repository: Repository, revision: str | None) -> tuple[Identity, Path]:
    layout = read_layout(repository)
    folder = _fetch_all(repository, layout.files)
    checksum = _checksum(folder, layout.files)
    # A copy of a known encoder gets its prefix, whatever its folder is called.
    known = next((each.layout for each in PINNED.values() if each.checksum == checksum), layout)
    if stated_prefix(repository) is None:
        layout = replace(layout, prefix=layout.prefix or known.prefix)
    return Identity(repository.title, revision, checksum, layout), folder


def _verified(identity: Identity, folder: Path) -> tuple[Identity, Path]:
    """Check cached weights against the hub's hashes, since damaged weights may well run."""
    for path in map(folder.joinpath, identity.layout.files):
        if hub.promised_digest(path) not in (None, _digest(path).hex()):
            raise DamagedEncoderError(f"{path} is damaged.")
    return identity, folder


def _fetch_all(repository: Repository, files: Sequence[str]) -> Path:
    last = [repository.fetch(name) for name in files][-1]
    return last.parents[files[-1].count("/")]


def _checksum(folder: Path, files: Sequence[str]) -> str:
    try:
        digests = [_digest(folder / name) for name in files]
    except OSError as error:
        raise EncoderError(f"Cannot read {error.filename}: {error.strerror}.") from error
    return hashlib.sha256(b"".join(digests)).hexdigest()


def _digest(path: Path) -> bytes:
    status = path.stat()
    return _cached_digest(path, status.st_size, status.st_mtime_ns)


@functools.lru_cache(maxsize=64)
def _cached_digest(path: Path, size: int, modified: int) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def _start(identity: Identity, folder: Path, prompt: str | None = None) -> Encoder:
    if prompt is not None:
        identity = replace(identity, layout=replace(identity.layout, prefix=prompt))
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
    if _DAMAGE.search(cause := first_line(error)):
        return DamagedEncoderError(f"The encoder in {folder} is damaged: {cause}. Choose another.")
    return EncoderError(f"The encoder in {folder} is not supported: {cause}. Choose another.")
