"""The routes of ``textfst label``. They serve its page, and are no public API."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from textfst.labelling.label_sheet import finished_sheet, label_sheet
from textfst.labelling.learner import Learner
from textfst.labelling.project import Project, StaleAnswerError
from textfst.labelling.turns import Turn, Turns
from textfst.server.application import make_application
from textfst.server.bodies import read_json
from textfst.server.labelling import schemas
from textfst.server.labelling.views import Views
from textfst.sheets.workbook import check_size

Handler = Callable[[Any], dict[str, Any]]


def make_app(project: Project, turns: Turns, learner: Learner, pool_name: str) -> FastAPI:
    app, views = make_application("label.html", openapi=False), Views(project, learner, pool_name)

    def route(name: str, kind: type[schemas.FromTab]) -> Callable[[Handler], Handler]:
        """A handler runs on a thread. Every answer also tells how the work stands."""

        def add(handler: Handler) -> Handler:
            def answer(asked: schemas.FromTab) -> Response:
                return JSONResponse({**handler(asked), "progress": views.progress()})

            @app.post(f"/page/{name}")
            async def respond(request: Request) -> Response:
                return await run_in_threadpool(answer, await read_json(request, kind))

            return handler

        return add

    def next_for(asked: schemas.FromTab) -> dict[str, Any]:
        return {"text": views.text(turns.next(asked.tab, asked.checking), asked.columns)}

    route("next", schemas.FromTab)(next_for)
    route("progress", schemas.FromTab)(lambda asked: {})
    route("list", schemas.Listing)(views.listing)
    route("labels", schemas.Searching)(lambda asked: views.labels(asked.query))
    route("search", schemas.Searching)(lambda asked: views.search(asked.query))
    route("themes", schemas.FromTab)(lambda asked: views.themes())
    route("highlights", schemas.Explaining)(lambda asked: views.highlights(asked.key, asked.labels))

    @route("open", schemas.Opening)
    def open_text(asked: schemas.Opening) -> dict[str, Any]:
        return {"text": views.text(Turn(asked.key), asked.columns)}

    @route("step", schemas.Stepping)
    def step(asked: schemas.Stepping) -> dict[str, Any]:
        turn = turns.step(asked.tab, asked.key, asked.back)
        return {"text": views.text(turn, asked.columns), "past": True} if turn else next_for(asked)

    @route("answer", schemas.Answering)
    def answer(asked: schemas.Answering) -> dict[str, Any]:
        drawn = asked.drawn or turns.has_drawn(asked.tab, asked.key)  # A tab outlives a restart.
        saved = project.answer(
            asked.key, asked.revision, asked.labels, edition=asked.edition, drawn=drawn
        )
        turns.note_answer(asked.tab, asked.key)
        return {**next_for(asked), "saved": saved.id}

    @route("retract", schemas.Retracting)
    def retract(asked: schemas.Retracting) -> dict[str, Any]:
        project.retract(asked.key, asked.revision)
        return open_text(asked)

    @route("bulk", schemas.AnsweringMany)
    def answer_many(asked: schemas.AnsweringMany) -> dict[str, Any]:
        done = project.answer_many(
            asked.revisions, asked.labels, edition=asked.edition, add=asked.add
        )
        return {"change": done and views.change(done)}

    @route("change", schemas.Changing)
    def change_label(asked: schemas.Changing) -> dict[str, Any]:
        return {"change": views.change(project.change_label(asked.kind, asked.label, asked.value))}

    @route("undo", schemas.Undoing)
    def undo(asked: schemas.Undoing) -> dict[str, Any]:
        project.undo(asked.change)
        return {}

    @route("reopen", schemas.FromTab)
    def reopen_skipped(asked: schemas.FromTab) -> dict[str, Any]:
        project.reopen_skipped()
        return next_for(asked)

    @route("request", schemas.Requesting)
    def request_errand(asked: schemas.Requesting) -> dict[str, Any]:
        learner.request(asked.errand)
        return {}

    @app.exception_handler(StaleAnswerError)
    async def refuse_stale(request: Request, error: StaleAnswerError) -> Response:
        return JSONResponse({"detail": str(error)}, 409)

    form = project.pool.form

    @app.get("/page/labels.csv")
    def export_labels() -> Response:
        return _download(label_sheet(project, form)[0], f"labels{form.suffix}", form.media_type)

    @app.get("/page/rows")
    def export_all_rows() -> Response:
        check_size(len(project.pool.keys) * form.workbook, 0)
        contents, _ = finished_sheet(project, learner.final_model, form)
        return _download(contents, f"labelled{form.suffix}", form.media_type)

    @app.get("/page/model.fst")
    def export_model() -> Response:
        with TemporaryDirectory() as folder:
            learner.final_model().save(path := Path(folder, "model.fst"))
            return _download(path.read_bytes(), path.name, "application/octet-stream")

    return app


def _download(contents: bytes, name: str, media_type: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(contents, headers=headers, media_type=media_type)
