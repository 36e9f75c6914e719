"""Labelling many shards, so that nothing is lost and nothing is done twice.

Each shard is one task, which reads its input and writes its output itself, so only counts and
messages travel back. The output is written as a draft and renamed when it is whole. Then a
*receipt* records which input, model and options made it. A later run skips a shard whose receipt
still agrees with all of those and with the output. A task can thus be killed or repeated at any
moment. Drafts and receipts lie in a hidden folder, which readers of the corpus pass over. So
does any file that stood under an output's name, unless a receipt shows it to be an earlier output
of the same input.
"""

import hashlib
import json
import posixpath
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

from textfst import __version__
from textfst.datasets import stream_documents
from textfst.errors import InputError, TextFSTError, first_line
from textfst.runtime import urls
from textfst.runtime.compression import compressing
from textfst.runtime.parallel import cluster, count_threads, run_tasks
from textfst.runtime.processes import map_on_processes
from textfst.shards.job import Job
from textfst.shards.listing import Shard
from textfst.sheets.source import PARQUET

_HIDDEN = ".textfst"


class Outcome(NamedTuple):
    """What became of one shard, with its writer's counts. An earlier run did a ``skipped`` one."""

    shard: Shard
    rows: int = 0
    kept: int = 0
    blank: int = 0
    forced: int = 0
    text_columns: Sequence[str] = ()
    notices: Sequence[str] = ()
    skipped: bool = False
    error: str | None = None


@dataclass(frozen=True)
class Run:
    """A job, the full path of its output folder, and all that its outputs depend on.

    ``settings`` are the model's checksum and the user's options, in JSON's types.
    """

    job: Job
    folder: str
    settings: dict[str, Any]
    # This names the folder of the files that the run sets aside.
    started: str = field(default_factory=lambda: datetime.now().strftime("%Y-%m-%d-%H%M%S-%f"))

    def outcomes(
        self, shards: Sequence[Shard], n_jobs: int, scheduler: str | None
    ) -> Generator[Outcome, None, None]:
        """Yield each shard's outcome, in order, from this machine's cores or a Dask cluster."""
        urls.make_folder(posixpath.join(self.folder, _HIDDEN))
        if scheduler is not None:
            # A worker already runs a task on each of its threads.
            run = replace(self, job=self.job.on_threads(max(n_jobs, 1)))
            with cluster(scheduler):
                yield from run_tasks(Run.label, run, shards, 1)
            return
        cores, paths = count_threads(n_jobs), [self.folder, *(shard.source for shard in shards)]
        # Reading holds Python's lock, so only processes can use every core. Files in fsspec's
        # memory exist in this process alone.
        in_memory = any(path.startswith("memory:") for path in paths)
        processes = 1 if in_memory else min(cores, len(shards))
        run = replace(self, job=self.job.on_threads(cores // processes))
        yield from map_on_processes(Run.label, run, shards, processes)

    def label(self, shard: Shard) -> Outcome:
        """Write one shard's output unless it is done already. A failure is returned, not raised."""
        output = posixpath.join(self.folder, shard.name)
        own = posixpath.join(self.folder, _HIDDEN, _digest(shard.name))
        receipt, drafts = posixpath.join(own, "receipt"), posixpath.join(own, "drafts")
        try:
            # The input's version is taken first, so that a change during the work counts as one.
            version = urls.version_of(shard.source)
            made_from = _digest([__version__, self.settings, shard.source, version])
            is_stale = False
            with suppress(OSError, ValueError, LookupError, TypeError):
                with urls.open_file(receipt) as file:
                    earlier = json.load(file)
                if earlier["output"] == _stamp(output):
                    if earlier["from"] == made_from:
                        return Outcome(shard, *earlier["counts"])._replace(skipped=True)
                    is_stale = earlier.get("source", shard.source) == shard.source
            urls.remove_folder(drafts)  # These are of a run that was killed.
            for folder in (drafts, posixpath.dirname(output)):
                urls.make_folder(folder)
            outcome = self._write(shard, output, drafts, is_stale)
            counts = outcome.rows, outcome.kept, outcome.blank, outcome.forced, outcome.text_columns
            record = {"source": shard.source, "from": made_from, "output": _stamp(output)}
            with urls.write_whole(receipt, drafts) as file:
                file.write(json.dumps(record | {"counts": counts}).encode())
        except Exception as error:  # Whatever one shard does, the others must finish.
            is_ours = isinstance(error, TextFSTError)
            message = str(error) if is_ours else f"{shard.source}: {first_line(error)}."
            with suppress(OSError, TextFSTError):
                if _exists(output):
                    message += f" {output} is still that of an earlier run."
            return Outcome(shard, error=message)
        return outcome

    def _write(self, shard: Shard, output: str, drafts: str, is_stale: bool) -> Outcome:
        with stream_documents(shard.source, **self.job.reading) as stream:
            if stream.format is None:
                raise InputError(
                    f"{shard.source} is not JSON Lines, CSV or Parquet, so its rows cannot be "
                    "written in their own format. Label it alone, with -o."
                )
            form = {"jsonl": None, "csv": stream.layout.form, "parquet": PARQUET}[stream.format]
            with urls.write_whole(output, drafts) as file:
                with compressing(file, output) as packed:
                    writer = self.job.write(stream, packed, form, whole=True)
                moved = [] if is_stale else self._set_aside(output, shard.name)
        notices = [*stream.notices, *writer.column_notices, *moved]
        counts = writer.rows, writer.kept, writer.blank, writer.forced
        return Outcome(shard, *counts, list(stream.layout.text_columns), notices)

    def _set_aside(self, output: str, name: str) -> list[str]:
        """Move any file out of an output's way, and return the notices that this calls for."""
        if not _exists(output):
            return []
        aside = posixpath.join(self.folder, _HIDDEN, f"replaced-{self.started}")
        urls.move(output, posixpath.join(aside, name))
        return [
            "Some outputs have replaced files that were not known to come from the same inputs. "
            f"Those files are now in {aside}."
        ]


def _exists(output: str) -> bool:
    try:
        urls.version_of(output)
    except FileNotFoundError:
        return False
    return True


def _stamp(output: str) -> list[Any]:
    """An output's size and time of change. A new owner or link does not make it stale."""
    return urls.version_of(output)[:2]


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]
