"""``textfst predict``: label one input, or each of many files into a folder.

The work is in ``shards/``: ``job.py`` for one stream of documents, and ``run.py`` for many files.
Memory does not grow with the input.
"""

from __future__ import annotations

import hashlib
import os
import shlex
import shutil
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from textfst.cli import options, reading
from textfst.cli.feedback import failure, notice, show_progress, status
from textfst.cli.models import load_model, rule_options, ruled_predictor, take_rule_options
from textfst.cli.outputs import check_output, choose_form, file_or_none, format_option, named_format
from textfst.cli.paths import expand_each
from textfst.datasets import stream_documents
from textfst.datasets.io.byte_stream import translate_read_errors
from textfst.errors import InputError
from textfst.messages import counted, quoted
from textfst.report.terminal.printing import print_json, printable
from textfst.runtime import urls
from textfst.runtime.compression import compressing, without_compression
from textfst.runtime.files import temporary_folder
from textfst.sheets.source import PARQUET
from textfst.sheets.writer import check_cells, check_size

if TYPE_CHECKING:
    from textfst.shards.job import Job
    from textfst.shards.listing import Shard
    from textfst.shards.run import Outcome

_SHARD_FAILED = 1  # The exit status of any bad input.


@options.command("predict", "Label new texts with a model.")
@click.argument("model_path", type=options.PATH, metavar="MODEL")
@click.argument("data", type=options.PATH, nargs=-1, callback=expand_each)
@options.output_option("FILE", "Write here, not to standard output.")
@click.option(
    "--output-dir",
    type=options.PATH,
    metavar="DIR",
    help="Write each input file here, in its own name and format. A second run does what is left.",
)
@click.option(
    "--keep",
    multiple=True,
    metavar="LABEL",
    help="Write only the rows given this label; repeat it for several. For scores, a least value.",
)
@format_option("jsonl", "parquet")
@click.option(
    "--top", type=click.IntRange(1), metavar="K", help="Give only the K best scores, best first."
)
@rule_options
@click.option("--explain", is_flag=True, help="Add the words behind each label.")
@reading.text_options
@click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="The same as --format jsonl. With --output-dir, print the counts as JSON.",
)
@options.jobs_option
@options.scheduler_option
def command(
    model_path: str,
    data: tuple[str, ...],
    output: str | None,
    output_dir: str | None,
    output_format: str | None,
    as_json: bool,
    jobs: int,
    scheduler: str | None,
    **chosen: Any,
) -> int:
    """Label the texts in DATA: one output row for each input row, in order.

    DATA is any file that train reads, or plain lines. Without it, or with -, texts come from
    standard input. The input's columns are kept, and ours follow them. With --output-dir, DATA is
    any number of files, folders or patterns of JSON Lines, CSV or Parquet.

    \b
    Example:
      textfst predict tickets.fst new.csv -o labelled.csv
      echo "my card has not arrived" | textfst predict tickets.fst --top 3 --explain
      textfst predict quality.fst crawl/ --output-dir filtered/ --keep good
    """
    model_path = urls.as_local(model_path)
    # click 8.2 allows DATA no default. Converting one here gives it the checks of any path.
    data = data or (options.PATH.convert("-", None, None),)
    if output_dir is None:
        is_pattern = "*" in data[0] and not os.path.lexists(data[0])
        if len(data) > 1 or is_pattern or scheduler is not None:
            what = "Several inputs need" if scheduler is None else "--scheduler needs"
            raise click.UsageError(f"{what} --output-dir DIR, which gets an output for each file.")
        if as_json and output_format not in (None, "jsonl"):
            raise click.UsageError(
                f"--json and --format {output_format} ask for two formats. Give one."
            )
        source, output = urls.as_local(data[0]), output and urls.as_local(output)
        output_format = "jsonl" if as_json else output_format
        _label_one(model_path, source, file_or_none(output), output_format, jobs, chosen)
        return 0
    if output is not None or output_format not in (None, "same"):
        raise click.UsageError(
            "--output-dir keeps each file's own name and format. Leave out -o and --format."
        )
    if "-" in (*data, output_dir):
        raise click.UsageError(
            "--output-dir needs a folder, and files to read. For a pipe, use -o."
        )
    counts = _label_many(model_path, data, urls.as_local(output_dir), jobs, scheduler, chosen)
    if as_json:
        print_json(counts)
    return _SHARD_FAILED if counts["failed"] else 0


def _prepare(model_path: str, jobs: int, chosen: dict[str, Any]) -> tuple[Job, str]:
    """Load the model, and return the job that the options describe and the model's checksum."""
    from textfst.model.keeping import Keep
    from textfst.shards.job import Job

    with _on_disk(model_path) as path:
        model, chosen = load_model(path, jobs), dict(chosen)
        # A pipe cannot be read again, so a model from one always counts as changed.
        content = Path(path).read_bytes() if Path(path).is_file() else os.urandom(16)
    how_to_read = reading.take_reading_options(chosen)
    how_to_read["prefer_text"] = model.metadata_.get("text_columns", ())
    predictor = ruled_predictor(model, model_path, take_rule_options(chosen))
    keep = Keep.of(predictor, chosen["keep"]) if chosen["keep"] else None
    job = Job(predictor, how_to_read, chosen["top"], chosen["explain"], keep)
    return job, hashlib.sha256(content).hexdigest()


@contextmanager
def _on_disk(path: str) -> Iterator[str]:
    """Give a local path with a file's contents, which for a URL is a temporary copy."""
    if not urls.is_url(path):
        yield path
        return
    with temporary_folder() as folder:
        copy = folder / "model.fst"
        with translate_read_errors(path), urls.open_file(path) as remote, copy.open("wb") as file:
            shutil.copyfileobj(remote, file)
        yield str(copy)


def _label_one(
    model_path: str,
    data: str,
    output: str | None,
    output_format: str | None,
    jobs: int,
    chosen: dict[str, Any],
) -> None:
    """Label one input into a file, or onto standard output."""
    plain = output and without_compression(output)
    is_parquet = output_format is None and (plain or "").lower().endswith(".parquet")
    output_format = "parquet" if is_parquet else named_format(output_format, plain, "jsonl")
    if output_format == "parquet" and output is None:
        raise click.UsageError("Parquet needs a file. Give one, as in: -o labelled.parquet")
    _refuse_a_text_as_data(data, model_path)
    if output and not urls.is_url(output):
        check_output(output, [model_path, data])
    elif output and urls.full_path(output) in map(urls.full_path, (model_path, data)):
        raise InputError(f"{output} is also an input. Give this output another name.")
    job, _ = _prepare(model_path, jobs, chosen)
    if data == "-" and sys.stdin and sys.stdin.isatty():
        status("Type one text a line, and Ctrl-D to end.")

    notices_shown = 0
    with stream_documents(data, **job.reading) as stream:
        form = PARQUET if output_format == "parquet" else None  # JSON Lines has no form.
        if output_format not in ("jsonl", "parquet"):
            form = choose_form(output_format, plain, stream.layout.form)
        if form and form.workbook and plain != output:
            raise click.UsageError("A workbook is compressed already. End the name in .xlsx.")
        if form and form.workbook and not job.keep and data != "-" and Path(data).is_file():
            _check_fits_a_workbook(data, job.reading)
        # Plain JSON Lines of every row leaves out the text, as programs expect of it.
        whole = form is None and bool(job.keep or plain != output)
        with _opened(output) as file, compressing(file, output or "") as packed:

            def after_batch() -> None:
                nonlocal notices_shown
                notices_shown = _show_new_notices(stream.notices, notices_shown)
                if not urls.is_url(output):
                    file.flush()  # A program at the other end of a pipe may be waiting.

            notices_shown = _show_new_notices(stream.notices, notices_shown)
            writer = job.write(stream, packed, form, whole, after_batch)
        _show_new_notices(stream.notices + writer.notices, notices_shown)
    if job.keep:
        status(f"Kept {writer.kept:,} of {counted(writer.rows, 'row')}.")
    if output:
        kind = "JSON Lines" if form is None else "a workbook" if form.workbook else "CSV"
        kind = "Parquet" if form == PARQUET else kind
        left = f", {writer.unlabelled:,} of them with no label" if writer.unlabelled else ""
        status(f"Wrote {counted(writer.kept, 'row')} of {kind} to {output}{left}.")


def _label_many(
    model_path: str,
    data: tuple[str, ...],
    folder: str,
    jobs: int,
    scheduler: str | None,
    chosen: dict[str, Any],
) -> dict[str, Any]:
    """Label each input file into a folder, say how it went, and return the counts."""
    # On being imported, numpy would start a thread for every core in each of the processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from textfst.shards.listing import list_shards
    from textfst.shards.run import Run

    shards = list_shards(data, folder, model_path, notices := list[str]())
    _show_new_notices(notices, 0)
    job, checksum = _prepare(model_path, jobs, chosen)
    run = Run(job, urls.full_path(folder), {"model": checksum, **chosen})
    with closing(run.outcomes(shards, jobs, scheduler)) as outcomes:
        counts = _follow(outcomes, shards)
    rows = f"{counts['kept']:,} of " * bool(job.keep) + counted(counts["rows"], "row")
    written = counted(counts["files"] - counts["failed"], "file")
    earlier = f" An earlier run had done {counts['skipped']:,} of the files." * bool(
        counts["skipped"]
    )
    status(f"{'Kept' if job.keep else 'Wrote'} {rows}, in {written} in {folder}.{earlier}")
    if counts["failed"]:
        cure = "Mend them and run the same command, which does only what is left."
        if counts["failed"] == counts["files"]:  # The cause may then be an option.
            cure = "Check the options and the files against the messages above."
        failure(f"{counts['failed']:,} of {counted(counts['files'], 'file')} failed. {cure}")
    return counts


def _follow(outcomes: Iterator[Outcome], shards: list[Shard]) -> dict[str, Any]:
    """Show progress, errors and each distinct notice as the shards end, and add up their counts."""
    from textfst.report.predictions import guess_notices

    rows = kept = blank = forced = skipped = 0
    errors, shown, read_from = [], set[str](), dict[str, list[str]]()
    with show_progress() as progress:
        progress(f"labelling {counted(len(shards), 'file')}", 0, len(shards))
        for done, outcome in enumerate(outcomes, 1):
            rows, kept, blank = rows + outcome.rows, kept + outcome.kept, blank + outcome.blank
            forced, skipped = forced + outcome.forced, skipped + outcome.skipped
            for message in outcome.notices:
                if message not in shown:
                    shown.add(message)
                    notice(message)
            if outcome.rows:
                read_from.setdefault(quoted([*outcome.text_columns]), []).append(outcome.shard.name)
            if outcome.error:
                errors.append({"file": outcome.shard.source, "error": outcome.error})
                failure(outcome.error)
            if not outcome.skipped:
                progress(f"{done:,} of {len(shards):,} files, {rows:,} rows", done, len(shards))
    _show_new_notices(guess_notices(blank, forced), 0)
    if len(read_from) > 1:
        each = "; ".join(f"{columns} in {quoted(files, 2)}" for columns, files in read_from.items())
        notice(f"The texts came from different columns: {each}. Give --text to insist on one.")
    counts = {"files": len(shards), "rows": rows, "kept": kept, "skipped": skipped}
    return {**counts, "failed": len(errors), "errors": errors}


def _refuse_a_text_as_data(data: str, model_path: str) -> None:
    """Show how to label one text to a user who gave the text itself in place of a file."""
    if (
        " " in data
        and not urls.is_url(data)
        and not os.path.lexists(data)
        and not Path(data).suffix[1:].isalnum()
    ):
        raise InputError(
            "DATA is a file, and there is none of that name. To label one text, pipe it in:\n"
            f"echo {shlex.quote(printable(data, 60))} | textfst predict {shlex.quote(model_path)}"
        )


def _check_fits_a_workbook(data: str, how_to_read: dict[str, Any]) -> None:
    """Refuse a file with more rows or longer cells than a workbook holds.

    Reading the file once more takes far less time than labelling and writing it in vain.
    """
    with stream_documents(data, **how_to_read) as stream:
        for row, document in enumerate(chain.from_iterable(stream.batches()), 1):
            check_size(row, 0)
            check_cells((document.text, *document.fields.values()), row)


def _show_new_notices(notices: list[str], shown: int) -> int:
    """Show the notices after the first ``shown``, and return how many have now been shown."""
    for message in notices[shown:]:
        notice(message)
    return len(notices)


@contextmanager
def _opened(output: str | None) -> Iterator[BinaryIO]:
    if output is None:
        yield sys.stdout.buffer
    else:
        with urls.write_whole(output) as file:
            yield file
