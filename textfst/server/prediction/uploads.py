"""Labelling an uploaded file, as ``textfst predict FILE -o labelled.csv`` does."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import BinaryIO

from fastapi import HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from textfst.datasets import FORMATS, stream_documents
from textfst.datasets.details import POINTER
from textfst.errors import InputError
from textfst.report.predictions import AnswerWriter, writing_answers
from textfst.report.terminal.printing import printable
from textfst.server.bodies import MAX_UPLOAD_BYTES, check_texts, read_chunks
from textfst.server.prediction.schemas import FileQuery
from textfst.server.prediction.served_model import Options, ServedModel
from textfst.sheets.source import COMMAS, WORKBOOK, Form

_MOST_SCORE_COLUMNS = 16_000  # Excel opens no more.
_NOTICE_LENGTH, _HEADER_BYTES = 200, 3000  # Notices go in a header, whose size proxies limit.
_AS_LINES = "Found no table in this file, so each line of plain text was labelled as a text."
_FLAG = re.compile(rf"--(text|encoding|input-format)\b(?: ({'|'.join(FORMATS)})(?![\w-]))?")


async def label_upload(request: Request, model: ServedModel, asked: FileQuery) -> StreamingResponse:
    """Label the file that is a request's body, and return the labelled table as a download.

    The whole table is written to a temporary file first, so that a fault in a late row is reported
    as an error and not as a download cut short.
    """
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise HTTPException(
            415, "Send the file itself as the body, and not a form: curl --data-binary @FILE URL"
        )
    if model.scores_for_each_text(asked.top) > _MOST_SCORE_COLUMNS:
        raise HTTPException(413, f"Give a top of at most {_MOST_SCORE_COLUMNS:,} scores a row.")
    name, options = asked.name, model.options_for(asked)
    with TemporaryDirectory() as folder, ExitStack() as unless_sent:
        # The name is kept, made safe, because its ending hints at the format.
        upload = Path(folder, re.sub(r"[^\w .-]", "_", name[-50:]).strip(". ") or "upload")
        with upload.open("wb") as file:
            async for chunk in read_chunks(request, MAX_UPLOAD_BYTES):
                file.write(chunk)
        result = unless_sent.enter_context(TemporaryFile())
        try:
            writer, notices, kind = await run_in_threadpool(
                _label_file, model, upload, result, asked, options
            )
        except InputError as error:
            raise InputError(_for_the_sender(str(error), folder)) from None
        unless_sent.pop_all()
    notices = [printable(_for_the_sender(each, folder), _NOTICE_LENGTH) for each in notices]
    while len(json.dumps(notices)) > _HEADER_BYTES:
        notices.pop()
    headers = {
        "Content-Disposition": f'attachment; filename="labelled{kind.suffix}"',
        "Textfst-Rows": str(writer.rows),
        "Textfst-Unlabelled": str(writer.unlabelled),
        "Textfst-Notices": json.dumps(notices),
    }
    return StreamingResponse(_blocks(result), media_type=kind.media_type, headers=headers)


def _label_file(
    model: ServedModel, path: Path, into: BinaryIO, asked: FileQuery, options: Options
) -> tuple[AnswerWriter, list[str], Form]:
    """Write the labelled table. Return the writer with its counts, any notices, and its form."""
    with stream_documents(
        path,
        text=asked.text,
        encoding=asked.encoding,
        format=asked.input_format,
        prefer_text=model.classifier.metadata_.get("text_columns", ()),
    ) as stream:
        layout = stream.layout
        kind = {"csv": COMMAS, "xlsx": WORKBOOK, "same": layout.form}[asked.format]
        predictor, explain = model.predictor.with_rule(options.rule), options.explain
        with writing_answers(
            into, predictor, stream, kind, top=options.top, explain=explain
        ) as writer:
            for batch in stream.batches():
                check_texts(batch.texts)
                writer.write(batch, predictor.answers(batch.texts, explain))
    if not writer.rows:
        raise InputError(f"{path} holds no texts. Send a table, or a text on each line.")
    guessed_lines = stream.is_plain_lines and asked.input_format != "lines"
    into.flush()  # A full disk shows here, while the answer can still say so.
    notices = [_AS_LINES] * guessed_lines + stream.notices + writer.notices
    return writer, [*filter(None, [predictor.threshold_notice]), *notices], kind


def _for_the_sender(message: str, folder: str) -> str:
    """Reword a command's message: hide the server's folder, and name parameters, not flags."""
    message = message.replace(folder + os.sep, "").replace(f" {POINTER}", "")
    # A parameter is written as a bare name, as a flag is, so that the sentence keeps its grammar.
    return _FLAG.sub(
        lambda flag: f"`{'='.join(filter(None, [flag[1].replace('-', '_'), flag[2]]))}`", message
    )


def _blocks(file: BinaryIO) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while block := file.read(2**20):
            yield block
