"""Finding an encoder's files: in a folder, in the Hugging Face cache, or on the hub."""

import errno
import itertools
import logging
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from textfst.errors import EncoderError
from textfst.features.embeddings.layout import Repository
from textfst.runtime.progress import Progress, silent

_TIMEOUT = 15  # Seconds to wait for the hub's first answer.
_DEEPEST = 2  # An encoder's files are looked for in this many levels of a folder.
_WORTH_A_BAR = 1_000_000  # A download of fewer bytes shows no progress bar.
# When the hub answers 429 (too many requests), it is asked this many times in all, with pauses of
# so many seconds.
_TRIES, _USUAL_PAUSE, _LONGEST_PAUSE = 4, 5, 60
_DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT)


def in_folder(folder: Path, title: str, known: Sequence[str] = ()) -> Repository:
    """List the files of an encoder in a folder, which messages will call ``title``.

    Files named in ``known`` are found at any depth, since an ONNX file's weights can be anywhere.
    """
    found = [path for depth in range(_DEEPEST) for path in folder.glob("*/" * depth + "*")]
    found += map(folder.joinpath, known)
    names = {path.relative_to(folder).as_posix() for path in found if os.path.isfile(path)}  # noqa: PTH113 (Path raises where it may not look)
    return Repository(title, names, folder.joinpath)


def in_cache(
    name: str, revision: str | None, known: Sequence[str] = ()
) -> tuple[Repository, str] | None:
    """Return the files that the hub's cache holds, perhaps not all, and their commit; or None."""
    from huggingface_hub import try_to_load_from_cache

    for probe in ("tokenizer.json", "config.json", "modules.json"):
        with suppress(ValueError):  # The name is not one that the hub allows.
            if isinstance(path := try_to_load_from_cache(name, probe, revision=revision), str):
                return in_folder(Path(path).parent, name, known), Path(path).parent.name
    return None


def on_hub(name: str, revision: str | None, progress: Progress) -> tuple[Repository, str]:
    """Return the files that the hub lists, and their commit.

    Each file is downloaded when it is fetched, and appears in the cache only once it is whole.
    """
    from huggingface_hub import HfApi, hf_hub_download

    listing = _ask(name, partial(HfApi().model_info, name, revision=revision, timeout=_TIMEOUT))

    def fetch(file: str) -> Path:
        bar = _bar(name, progress)
        return Path(
            _ask(name, partial(hf_hub_download, name, file, revision=revision, tqdm_class=bar))
        )

    names = {sibling.rfilename for sibling in listing.siblings or ()}
    return Repository(name, names, fetch), str(listing.sha)


def _ask(name: str, request: Callable[[], Any], tries: int = _TRIES) -> Any:
    """Make a request of the hub, and repeat it while the hub says that it is asked too often.

    Any failure becomes an ``EncoderError`` of one line, and the client's own log is silenced.
    """
    log = logging.getLogger("huggingface_hub")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        return request()
    except Exception as error:
        response = next(filter(None, (getattr(e, "response", None) for e in _chain(error))), None)
        status = getattr(response, "status_code", 0)
        if response is None or status != 429 or tries == 1:
            raise EncoderError(
                f"Cannot get the encoder {name}: {_cause(error, status)}."
            ) from error
        asked = response.headers.get("retry-after", "")
    finally:
        log.setLevel(level)
    time.sleep(min(int(asked) if asked.isdecimal() else _USUAL_PAUSE, _LONGEST_PAUSE))
    return _ask(name, request, tries - 1)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _cause(error: Exception, status: int) -> str:
    """Say why a request failed, and what the user can do about it."""
    kinds = {type(each).__name__ for each in _chain(error)}
    if "GatedRepoError" in kinds:
        return "it is gated. Accept its terms on the hub, and log in with: hf auth login"
    if status in (401, 403, 404) or "HFValidationError" in kinds:
        return (
            "there is no such folder, and the Hugging Face hub offers no such model. "
            "Check the name, and log in if the model is private"
        )
    if status == 429 or status >= 500:
        return f"the hub is busy, and answers with status {status}. Try again later"
    if "OfflineModeIsEnabled" in kinds:
        return "it is not in the cache, and HF_HUB_OFFLINE forbids a download. Unset that"
    if "ImportError" in kinds and "socks" in str(error).lower():
        return "your SOCKS proxy needs the package socksio. Run: pip install socksio"
    if "no space left" in str(error).lower() or getattr(error, "errno", None) in _DISK_IS_FULL:
        return "the disk is full. Free some space, or move the cache with HF_HOME"
    if isinstance(error, OSError) and error.errno and error.filename:
        return f"{error.filename}: {error.strerror}. HF_HOME moves the cache"
    return (
        "the Hugging Face hub cannot be reached, or the download broke off. "
        "Try again with a network, or give a folder that holds the encoder"
    )


def _bar(name: str, progress: Progress) -> Any:
    """Return a tqdm class for one download, which reports to ``progress`` or else draws itself.

    A download through Xet, the hub's storage service, makes two bars: one for the bytes received
    and one for the bytes written. Only the first that is made shows anything.
    """
    from tqdm.auto import tqdm

    quiet, made = logging.getLogger("textfst").level > logging.WARNING, itertools.count()

    class Bar(tqdm):
        def __init__(self, total: int | None = None, initial: int = 0, **_: Any) -> None:
            self.size, self.done = 0 if next(made) else total or 0, initial
            hidden = quiet or progress is not silent or self.size < _WORTH_A_BAR
            super().__init__(
                desc=name, total=total, initial=initial, unit_scale=True, disable=hidden or None
            )

        def update(self, n: float | None = 1) -> bool | None:
            if self.size >= _WORTH_A_BAR:
                progress(f"Downloading {name}, {self.size / 1e6:.0f} MB", self.done, self.size)
            self.done += int(n or 0)
            return super().update(n)

    return Bar
