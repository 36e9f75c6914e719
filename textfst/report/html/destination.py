"""Putting a report's files in a folder without harming what is already there."""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from fnmatch import fnmatch
from pathlib import Path

from textfst.errors import OutputError
from textfst.runtime.files import PathLike, atomic_write, check_writable

# Every file that any report may write. They are checked against the inputs before work starts.
_FILE_PATTERNS = (
    "index.html",
    "results.json",
    "run.json",
    "scores.csv",
    "label-scores.csv",
    "label-words.csv",
    "confusions.csv",
    "calibration.csv",
    "precision-recall.csv",
    "mistakes.csv",
    "ranking.csv",
    "folds.csv",
    "differences.csv",
    "costs.csv",
    "fixed.csv",
    "broken.csv",
    "weak-labels.csv",
    "rare-labels.csv",
    "confidence.csv",
    "shares.csv",
    "periods.csv",
    "unfamiliar.csv",
    "themes.csv",
    "suspects.csv",
    "conflicts.csv",
    "topic-scores.csv",
    "table-[1-8].csv",
    "fresh-example-[12].csv",
    "mean-example-[12].csv",
    "figure-[1-5].svg",
)


def check_report_directory(directory: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a folder that cannot be written, or where a report would replace other files."""
    folder, inputs = Path(directory), list(inputs)
    if str(directory) in ("", "-"):
        raise OutputError("A report is a folder of files. Give --report the name of a folder.")
    try:
        missing = [p for p in (folder, *folder.parents) if not (p.exists() or p.is_symlink())]
        taken = sorted(filter(_has_report_name, folder.iterdir())) if folder.is_dir() else []
    except OSError as error:
        raise _cannot_create(directory, error) from error
    nearest = missing[-1].parent if missing else folder
    if not nearest.is_dir():
        raise OutputError(f"Cannot write a report in {nearest}: it is a file. Give a folder.")
    for path in taken:
        check_writable(path, inputs)
    _check_earlier_report(folder, taken)
    check_writable(missing[-1] if missing else folder / "index.html")
    # Names are compared too, since the model that train is about to save does not exist yet.
    to_create = {path.resolve() for path in missing}
    for path in (Path(os.path.realpath(source)) for source in inputs):
        if path in to_create or (path.parent == folder.resolve() and _has_report_name(path)):
            raise OutputError(f"The report would replace {path}. Give it another folder.")


def write_report_files(directory: PathLike, files: Mapping[str, bytes]) -> None:
    """Write every file before replacing any, so that a full disk leaves an earlier report whole."""
    check_report_directory(directory)
    try:
        Path(directory).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _cannot_create(directory, error) from error
    with ExitStack() as pending:
        for name, contents in files.items():
            file = pending.enter_context(atomic_write(Path(directory, name)))
            file.write(contents)
            file.flush()


def _has_report_name(path: Path) -> bool:
    # Some file systems ignore case.
    return any(fnmatch(path.name.lower(), pattern) for pattern in _FILE_PATTERNS)


def _check_earlier_report(folder: Path, taken: list[Path]) -> None:
    """Files with a report's names may be replaced only if they are empty or an earlier report's."""
    holds_report = _is_run_record(folder / "run.json")
    for path in taken:
        if path.is_symlink() or not path.is_file() or not (holds_report or not path.stat().st_size):
            raise OutputError(
                f"A report could replace {path}, which textfst did not write. "
                "Move it, or give the report another folder."
            )


def _is_run_record(path: Path) -> bool:
    try:
        return path.is_file() and "textfst" in json.loads(path.read_bytes())["versions"]
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _cannot_create(directory: PathLike, error: OSError) -> OutputError:
    cause = (error.strerror or str(error)).lower()
    return OutputError(f"Cannot create the folder {directory}: {cause}. Choose another path.")
