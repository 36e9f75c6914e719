"""The routes of ``textfst serve``."""

from typing import Annotated, Any

from fastapi import FastAPI, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from textfst.classifier import TextClassifier
from textfst.model.predictor import Predictor
from textfst.server.application import make_application
from textfst.server.bodies import MAX_SCORES, check_texts, read_json
from textfst.server.prediction import schemas
from textfst.server.prediction.batching import Batcher
from textfst.server.prediction.served_model import ModelWatcher
from textfst.server.prediction.uploads import label_upload
from textfst.server.suggestions import highlight_each, verdict

_MOST_EXPLAINED = 20  # A low threshold can give thousands of labels, and each takes time to mark.
_REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": schemas.Refusal, "description": description}
    for status, description in {
        400: "The body cannot be parsed.",
        401: "The server has a token, and Authorization: Bearer TOKEN was not sent.",
        403: "The Host or Origin header names another site.",
        413: "The request is past a limit.",
        415: "The body is a form, and not the file itself.",
        422: "A value is missing, unknown or unusable.",
        507: "The server's disk is full.",
    }.items()
}


def make_app(watcher: ModelWatcher, needs_token: bool) -> FastAPI:
    """Return the application that answers with the watcher's current model."""
    app, batcher = make_application("serve.html", openapi=True), Batcher()

    @app.post(
        "/predict",
        response_model=schemas.Predictions,
        responses=_REFUSALS,
        openapi_extra=_body("application/json", schemas.PredictRequest.model_json_schema()),
    )
    async def predict(request: Request) -> Response:
        """Label texts. Each prediction is what `textfst predict` prints as a JSON line."""
        if request.scope["query_string"]:
            raise HTTPException(422, "Give options in the JSON body, and none in the address.")
        asked = await read_json(request, schemas.PredictRequest)
        model = watcher.current
        check_texts(asked.texts)
        if len(asked.texts) * model.scores_for_each_text(asked.top) > MAX_SCORES:
            raise HTTPException(
                413,
                f"The answer would have more than the limit of {MAX_SCORES:,} scores. "
                "Give a small top, or send fewer texts.",
            )
        lines = await batcher.answer(model, asked.texts, model.options_for(asked))
        return Response(b'{"predictions": [%b]}' % b", ".join(lines), media_type="application/json")

    @app.post(
        "/predict/file",
        response_class=Response,
        responses={200: {"content": {"text/csv": {}}}, **_REFUSALS},
        openapi_extra=_body("application/octet-stream", {"type": "string", "format": "binary"}),
    )
    async def predict_file(
        request: Request, asked: Annotated[schemas.FileQuery, Query()]
    ) -> Response:
        """Label the file that is the body, and answer with the table of `textfst predict`."""
        return await label_upload(request, watcher.current, asked)

    @app.head("/health", include_in_schema=False)
    @app.get("/health", openapi_extra={"security": []})
    async def health() -> schemas.Health:
        """Answers for as long as a model is being served. It needs no token."""
        return schemas.Health(status="ok")

    @app.get("/model", responses={422: _REFUSALS[422]})
    def describe_model(asked: Annotated[schemas.ModelQuery, Query()]) -> schemas.ModelDescription:
        """The model being served, with its labels from `offset`."""
        described = watcher.current.describe(slice(asked.offset, asked.offset + asked.limit))
        return schemas.ModelDescription(**described, reload_error=watcher.reload_error)

    @app.post("/page/try", include_in_schema=False)
    async def try_text(request: Request) -> dict[str, Any]:
        asked, served = await read_json(request, schemas.TextRequest), watcher.current
        check_texts([asked.text])
        predictor = served.predictor_for(asked)
        each: dict[Any, Predictor] = getattr(predictor, "targets", {None: predictor})
        tried = {
            name: await run_in_threadpool(_try, served.targets[name], own, asked.text)
            for name, own in each.items()
        }
        answer = tried.get(None) or {"targets": list(tried.items())}
        return {**answer, "advice": predictor.threshold_notice, "loaded": served.loaded}

    described = app.openapi()
    described["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    described["security"] = [{"token": []}, *([] if needs_token else [{}])]
    return app


def _try(model: TextClassifier, predictor: Predictor, text: str) -> dict[str, Any]:
    """Return one target's answer for the page, with the words behind its likeliest labels."""
    answer = verdict(predictor, text)
    labels = [suggestion["label"] for suggestion in answer["suggestions"][:_MOST_EXPLAINED]]
    return {**answer, "highlights": highlight_each(model, text, labels)}


def _body(media_type: str, schema: dict[str, Any]) -> dict[str, Any]:
    """Return the OpenAPI description of a body that its route reads by itself."""
    return {"requestBody": {"required": True, "content": {media_type: {"schema": schema}}}}
