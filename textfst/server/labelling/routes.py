"""The routes of ``textfst label``. They serve its page, and are no public API."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.responses import JSONResponse
from pydantic import Field

from textfst.labelling.label_sheet import label_sheet
from textfst.labelling.learner import Learner
from textfst.labelling.project import Project
from textfst.labelling.store import StaleAnswerError
from textfst.report.terminal.printing import printable
from textfst.server.application import make_application
from textfst.server.bodies import Body, read_json
from textfst.server.labelling.views import KEYED_LABELS, describe_progress, describe_text, judge_of
from textfst.server.suggestions import highlight_each

_MOST_LABELS_A_TEXT = 1000


class FromTab(Body):
    tab: str = Field(max_length=64)
    auditing: bool = False


class Undoing(FromTab):
    key: str
    revision: int = Field(description="That of the text when the tab last saw it.")


class Answering(Undoing):
    labels: list[str] | None = Field(max_length=_MOST_LABELS_A_TEXT, description="None skips.")


class Explaining(Body):
    key: str
    labels: list[str] = Field(max_length=KEYED_LABELS)


class Searching(Body):
    query: str


def make_app(project: Project, learner: Learner, pool_name: str) -> FastAPI:
    app = make_application("label.html", openapi=False)

    def next_for(asked: FromTab) -> dict[str, Any]:
        return describe_text(project, learner, project.next_text(asked.tab, asked.auditing))

    @app.exception_handler(StaleAnswerError)
    async def refuse_stale(request: Request, error: StaleAnswerError) -> Response:
        return JSONResponse({"detail": str(error)}, 409)

    @app.post("/page/next")
    def next_text(asked: Annotated[FromTab, _json(FromTab)]) -> dict[str, Any]:
        return {**next_for(asked), "pool": printable(pool_name)}

    @app.post("/page/answer")
    def answer(asked: Annotated[Answering, _json(Answering)]) -> dict[str, Any]:
        saved = project.answer(asked.key, asked.revision, asked.labels)
        return {**next_for(asked), "saved": {"revision": saved.revision, "labels": saved.given}}

    @app.post("/page/undo")
    def undo(asked: Annotated[Undoing, _json(Undoing)]) -> dict[str, Any]:
        return describe_text(project, learner, project.undo(asked.tab, asked.key, asked.revision))

    @app.post("/page/reopen")
    def reopen_skipped(asked: Annotated[FromTab, _json(FromTab)]) -> dict[str, Any]:
        project.reopen_skipped()
        return next_for(asked)

    @app.post("/page/audit")
    def start_audit(asked: Annotated[FromTab, _json(FromTab)]) -> dict[str, Any]:
        learner.request_audit()
        return describe_text(project, learner, None)

    @app.post("/page/highlights")
    def highlights(asked: Annotated[Explaining, _json(Explaining)]) -> list[Any]:
        model, text = judge_of(project, learner, asked.key), project.text_of(asked.key)
        return highlight_each(model, text, asked.labels) if model else []

    @app.post("/page/search")
    def search(asked: Annotated[Searching, _json(Searching)]) -> dict[str, Any]:
        found, new = project.search(asked.query, KEYED_LABELS - 1)
        return {"found": list(found.items()), "new": new}

    @app.get("/page/progress")
    def progress() -> dict[str, Any]:
        return describe_progress(project, learner)

    @app.get("/page/labels.csv")
    def export_labels() -> Response:
        return Response(
            label_sheet(project.pool, project.snapshot().examples), media_type="text/csv"
        )

    @app.get("/page/model.fst")
    def export_model() -> Response:
        with TemporaryDirectory() as folder:
            path = Path(folder, "model.fst")
            learner.final_model().save(path)
            return Response(path.read_bytes(), media_type="application/octet-stream")

    return app


def _json(kind: type[Body]) -> Any:
    """The body as a parameter, so that its route can be a plain function that runs on a thread."""

    async def read(request: Request) -> Body:
        return await read_json(request, kind)

    return Depends(read)
