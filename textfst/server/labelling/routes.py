"""The routes of ``textfst label``, and the requests that they take.

They serve the labelling page alone, and are no public API.
"""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse
from pydantic import Field

from textfst.labelling.label_list import KEYED_LABELS
from textfst.labelling.label_sheet import finished_sheet, label_sheet
from textfst.labelling.learner import Learner
from textfst.labelling.leases import Lease, Leases
from textfst.labelling.project import Project, StaleAnswerError
from textfst.server.application import make_application
from textfst.server.bodies import Body, read_json
from textfst.server.labelling.views import Views
from textfst.sheets.writer import check_size

Handler = Callable[[Any], dict[str, Any]]

MOST_LISTED = 1000  # The most texts on the list at once, and so in one bulk answer.
_MOST_LABELS_A_TEXT, _MOST_COLUMNS = 1000, 50


class FromTab(Body):
    """What every request says about the browser tab that sends it."""

    tab: str = Field("", max_length=64)
    checking: bool = False
    columns: list[str] = Field([], max_length=_MOST_COLUMNS, description="To show beside a text.")
    edition: int = Field(0, description="The last change to the labels that the tab knows of.")


class Opening(FromTab):
    """A request to show one text."""

    key: str


class Stepping(FromTab):
    """A request for the earlier answer before or after the text with this key."""

    key: str | None = None
    back: bool


class Answering(Opening):
    """An answer to one text."""

    revision: int = Field(description="That of the text when the tab last saw it.")
    labels: list[str] | None = Field(max_length=_MOST_LABELS_A_TEXT, description="None skips.")
    drawn: bool = False


class AnsweringMany(FromTab):
    """One answer to many texts, each with the revision that the tab last saw."""

    revisions: dict[str, int] = Field(max_length=MOST_LISTED)
    labels: list[str] | None = Field(max_length=_MOST_LABELS_A_TEXT, description="None clears.")
    add: bool = False


class ListingTexts(FromTab):
    """A search of the list of texts."""

    query: str = ""
    show: Literal["all", "latest", "unlabelled", "skipped", "none", "doubted", "label"] = "all"
    label: str = ""
    theme: str | None = None
    count: int = Field(50, ge=1, le=MOST_LISTED)


class Changing(FromTab):
    """A change to a label. ``value`` is its new name, or its description."""

    kind: Literal["rename", "merge", "delete", "describe"]
    label: str
    value: str = ""


class NamingTheme(FromTab):
    """The label that the user chose for a theme."""

    theme: str
    label: str


class Undoing(FromTab):
    """A request to undo the change with this id."""

    change: int


class Requesting(FromTab):
    """A request to start a background job."""

    errand: Literal["audit", "themes"]


class Explaining(FromTab):
    """A request for the words of a text that speak for each of these labels."""

    key: str
    labels: list[str | None] = Field(max_length=KEYED_LABELS + 1, description="None: none fits.")


class Searching(FromTab):
    """A search of the labels."""

    query: str = ""


def make_app(project: Project, leases: Leases, learner: Learner, pool_name: str) -> FastAPI:
    """Build the application that serves the labelling page for one project."""
    app, views = make_application("label.html", openapi=False), Views(project, learner, pool_name)

    def route(name: str, kind: type[FromTab]) -> Callable[[Handler], Handler]:
        """Register a handler, which runs on a thread. Every reply also carries the progress."""

        def add(handler: Handler) -> Handler:
            def answer(asked: FromTab) -> Response:
                return JSONResponse({**handler(asked), "progress": views.progress()})

            @app.post(f"/page/{name}")
            async def respond(request: Request) -> Response:
                return await run_in_threadpool(answer, await read_json(request, kind))

            return handler

        return add

    def next_for(asked: FromTab) -> dict[str, Any]:
        return {"text": views.text(leases.next(asked.tab, asked.checking), asked.columns)}

    route("next", FromTab)(next_for)
    route("progress", FromTab)(lambda asked: {})
    route("labels", Searching)(lambda asked: views.labels(asked.query))
    route("search", Searching)(lambda asked: views.search(asked.query))
    route("themes", FromTab)(lambda asked: views.themes())
    route("highlights", Explaining)(lambda asked: views.highlights(asked.key, asked.labels))

    @route("list", ListingTexts)
    def list_texts(asked: ListingTexts) -> dict[str, Any]:
        return views.text_list(
            asked.query, asked.show, asked.label, asked.theme, asked.count, asked.columns
        )

    @route("open", Opening)
    def open_text(asked: Opening) -> dict[str, Any]:
        return {"text": views.text(Lease(asked.key), asked.columns)}

    @route("step", Stepping)
    def step(asked: Stepping) -> dict[str, Any]:
        lease = leases.step(asked.tab, asked.key, asked.back)
        return (
            {"text": views.text(lease, asked.columns), "past": True} if lease else next_for(asked)
        )

    @route("answer", Answering)
    def answer(asked: Answering) -> dict[str, Any]:
        # The tab also says whether its text was drawn, since a restart forgets the leases.
        drawn = asked.drawn or leases.has_drawn(asked.tab, asked.key)
        saved = project.answer(
            asked.key, asked.revision, asked.labels, labels_revision=asked.edition, drawn=drawn
        )
        leases.note_answer(asked.tab, asked.key)
        return {**next_for(asked), "saved": saved.id}

    @route("bulk", AnsweringMany)
    def answer_many(asked: AnsweringMany) -> dict[str, Any]:
        done = project.answer_many(
            asked.revisions, asked.labels, labels_revision=asked.edition, add=asked.add
        )
        return {"change": done and views.change(done)}

    @route("change", Changing)
    def change_label(asked: Changing) -> dict[str, Any]:
        return {"change": views.change(project.change_label(asked.kind, asked.label, asked.value))}

    @route("name", NamingTheme)
    def name_theme(asked: NamingTheme) -> dict[str, Any]:
        project.name_theme(asked.theme, asked.label)
        return {}

    @route("undo", Undoing)
    def undo(asked: Undoing) -> dict[str, Any]:
        project.undo(asked.change)
        return {}

    @route("reopen", FromTab)
    def reopen_skipped(asked: FromTab) -> dict[str, Any]:
        project.reopen_skipped()
        return next_for(asked)

    @route("request", Requesting)
    def request_job(asked: Requesting) -> dict[str, Any]:
        learner.request(asked.errand)
        return {}

    @app.exception_handler(StaleAnswerError)
    async def refuse_stale(request: Request, error: StaleAnswerError) -> Response:
        return JSONResponse({"detail": str(error)}, 409)

    form = project.pool.form

    @app.get("/page/labels.csv")
    def export_labels() -> Response:
        return download(label_sheet(project, form)[0], f"labels{form.suffix}", form.media_type)

    @app.get("/page/rows")
    def export_all_rows() -> Response:
        check_size(len(project.pool.keys) * form.workbook, 0)
        contents, _ = finished_sheet(project, learner.final_model, form)
        return download(contents, f"labelled{form.suffix}", form.media_type)

    @app.get("/page/model.fst")
    def export_model() -> Response:
        with TemporaryDirectory() as folder:
            learner.final_model().save(path := Path(folder, "model.fst"))
            return download(path.read_bytes(), path.name, "application/octet-stream")

    return app


def download(contents: bytes, name: str, media_type: str) -> Response:
    """A response that the browser saves under this name."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(contents, headers=headers, media_type=media_type)
