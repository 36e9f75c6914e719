"""Finding an encoder's files: in a folder, in the Hugging Face cache, or on the hub."""

import errno
import hashlib
import itertools
import json
import logging
import math
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from email.utils import parsedate_to_datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

from textfst.errors import EncoderError
from textfst.features.embeddings.layout import Repository
from textfst.runtime.files import atomic_write
from textfst.runtime.progress import Progress, silent

_TIMEOUT = 15  # Seconds to wait for the hub's first answer.
_DEEPEST = 2  # An encoder's files are looked for in this many levels of a folder.
_WORTH_A_BAR = 1_000_000  # A download of fewer bytes shows no progress bar.
# When the hub answers 429 (too many requests), it is asked this many times in all.
_TRIES = 4
# Pauses are in seconds. The usual one serves where the hub names none, and a long one is announced.
# The hub counts requests in windows of five minutes, so a longer wait is left to the user.
_USUAL_PAUSE, _LONG_PAUSE, _LONGEST_PAUSE = 5, 10, 310
# A spent quota in a RateLimit header, such as "api";r=0;t=55, with the seconds until its renewal.
_SPENT_QUOTA = re.compile(r";\s*r\s*=\s*0\s*;\s*t\s*=\s*(\d+)")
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


def is_snapshot(folder: Path) -> bool:
    """Whether a folder is one commit of a model in the hub's cache."""
    return folder.resolve().parent.name == "snapshots"


def promised_digest(path: Path) -> str | None:
    """Return the SHA-256 that a large cached file should have, which names the blob it links to."""
    name = path.readlink().name if path.is_symlink() else ""
    return name if re.fullmatch("[0-9a-f]{64}", name) else None


def lacking_settings(cached: Repository, commit: str) -> list[str]:
    """List the settings files that were missed in the cache, and that the hub may have.

    The cache holds only what has been asked for. A file is known not to exist if the listing that
    ``on_hub`` kept lacks it, or if the hub's client has noted that.
    """
    from huggingface_hub import try_to_load_from_cache

    missed = list(dict.fromkeys(cached.missed))
    with suppress(OSError, ValueError):
        listed = json.loads(_listing_path(cached.title, commit).read_bytes())
        return [file for file in missed if file in listed]
    return [f for f in missed if try_to_load_from_cache(cached.title, f, revision=commit) is None]


def on_hub(
    name: str, revision: str | None, progress: Progress, anew: bool = False
) -> tuple[Repository, str]:
    """Return the files that the hub lists, and their commit.

    Each file is downloaded when it is fetched, and appears in the cache only once it is whole.
    With ``anew`` it replaces the cached one, also among the blobs that models share.
    """
    from huggingface_hub import HfApi, hf_hub_download

    listing = _ask(name, partial(HfApi().model_info, name, revision=revision, timeout=_TIMEOUT))
    download = partial(hf_hub_download, name, revision=revision, force_download=anew)

    @cache
    def fetch(file: str) -> Path:
        return Path(_ask(name, partial(download, file, tqdm_class=_bar(name, progress))))

    names, commit = {sibling.rfilename for sibling in listing.siblings or ()}, str(listing.sha)
    with suppress(OSError), atomic_write(_listing_path(name, commit)) as file:
        file.write(json.dumps(sorted(names)).encode())
    return Repository(name, names, fetch), commit


def _listing_path(name: str, commit: str) -> Path:
    """Return where a commit's list of files is kept: under ``HF_HOME``, beside the cache."""
    from huggingface_hub import cached_assets_path

    key = hashlib.sha256(f"{name}@{commit}".encode()).hexdigest()
    return Path(cached_assets_path("textfst", "listings"), f"{key}.json")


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
        pause = _pause(response.headers) if response and status == 429 else 0
        if status != 429 or tries == 1 or pause > _LONGEST_PAUSE:
            cause = _cause(error, status, pause)
            raise EncoderError(f"Cannot get the encoder {name}: {cause}.") from error
    finally:
        log.setLevel(level)
    if pause > _LONG_PAUSE:
        logging.getLogger("textfst").warning(
            f"The Hugging Face hub has had too many requests. Waiting {pause} seconds, as it asks."
        )
    time.sleep(pause)
    return _ask(name, request, tries - 1)


def _pause(headers: Mapping[str, str]) -> int:
    """Return the seconds that a refusal asks for, in its RateLimit or Retry-After header."""
    waits = [float(seconds) for seconds in _SPENT_QUOTA.findall(headers.get("ratelimit", ""))]
    if (after := headers.get("retry-after", "")).isdecimal():
        waits.append(float(after))
    else:
        with suppress(ValueError):
            waits.append(parsedate_to_datetime(after).timestamp() - time.time())
    # The hub rounds its waits to whole seconds, so one more is added.
    return int(max(*waits, 0)) + 1 if waits else _USUAL_PAUSE


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _cause(error: Exception, status: int, pause: int) -> str:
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
        when = f"in {math.ceil(pause / 60)} minutes" if pause > 60 else "later"
        return f"the hub is busy, and answers with status {status}. Try again {when}"
    if "OfflineModeIsEnabled" in kinds:
        return "the cache has no whole copy, and HF_HUB_OFFLINE forbids a download. Unset that"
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
