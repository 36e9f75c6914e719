"""Fetching the official Reuters-21578 archive, once."""

import logging
from collections.abc import Sequence
from pathlib import Path

from textfst.errors import InputError
from textfst.runtime.files import cache_folder

ARCHIVE = "reuters21578.tar.gz"
URLS = (
    f"https://kdd.ics.uci.edu/databases/reuters21578/{ARCHIVE}",
    f"http://www.daviddlewis.com/resources/testcollections/reuters21578/{ARCHIVE}",
)
SHA256 = "3bae43c9b14e387f76a61b6d82bf98a4fb5d3ef99ef7e7075ff2ccbcf59f9d30"
# To connect, and between bytes. Short, so that a dead mirror soon gives way to the next.
TIMEOUT_SECONDS = (4, 10)
LICENCE = (
    "Reuters-21578 is for research use only. Its copyright rests with Reuters Ltd. and "
    "Carnegie Group; see README.txt in the archive."
)


def fetch_reuters() -> Path:
    """The archive's place in the cache, after downloading it if it is missing or damaged."""
    return _fetch(URLS, SHA256, cache_folder())


def _fetch(urls: Sequence[str], sha256: str, cache: Path) -> Path:
    import pooch
    import requests

    def download(url: str, draft: str, _: object) -> None:
        logging.getLogger("textfst").info("Downloading %s (8 MB) to %s.", url, cache)
        pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS, chunk_size=1 << 16)(url, draft, None)

    failures = []
    level = pooch.get_logger().level
    pooch.get_logger().setLevel(logging.ERROR)
    try:
        for url in urls:
            try:
                return Path(pooch.retrieve(url, sha256, ARCHIVE, cache, downloader=download))
            except requests.HTTPError as error:
                failures.append(f"the server answered {str(error).partition(' ')[0]}")
            except requests.exceptions.ChunkedEncodingError:
                failures.append("the download was cut short")
            except requests.RequestException:
                failures.append("no connection")
            except ValueError:
                failures.append("the file that arrived has the wrong checksum")
            except OSError as error:
                raise InputError(
                    f"Cannot keep Reuters-21578 in {cache}. Set TEXTFST_CACHE to a folder that you "
                    "can write to, or pass the archive with --corpus PATH."
                ) from error
    finally:
        pooch.get_logger().setLevel(level)
    raise InputError(
        f"Could not download Reuters-21578: {'; '.join(dict.fromkeys(failures))}. "
        f"Get it from {urls[0]} and pass it with --corpus PATH."
    )
