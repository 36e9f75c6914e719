"""The shapes of the API's requests and answers, from which its OpenAPI description is made."""

from typing import Any

from pydantic import BaseModel, Field

from textfst.server.bodies import Body
from textfst.server.limits import MAX_TEXT_CHARACTERS, MAX_TEXTS


class PredictRequest(Body):
    texts: list[str] = Field(
        description=f"At most {MAX_TEXTS:,}, of at most {MAX_TEXT_CHARACTERS:,} characters each.",
        examples=[["My card has not arrived"]],
        fail_fast=True,
    )
    top: int | None = Field(None, ge=1, description="Give only this many scores, best first.")
    explain: bool = Field(False, description="Add the words behind each label.")


class TextRequest(Body):
    text: str


class Prediction(BaseModel):
    labels: list[str] = Field(description="The labels given, likeliest first.")
    scores: dict[str, float] = Field(description="Each label's probability.")
    explanation: dict[str, dict[str, float]] | None = Field(
        None, description="With explain: for each label, what its strongest words add."
    )


class Predictions(BaseModel):
    predictions: list[Prediction] = Field(description="One for each text, in order.")


class Health(BaseModel):
    status: str = Field(examples=["ok"])


class ModelDescription(BaseModel):
    name: str = Field(description="The file's name.")
    loaded: str = Field(description="When this model was loaded, in ISO 8601.")
    label_count: int
    labels: list[str] = Field(description="Those that offset and limit select.")
    multilabel: bool
    features: int
    encoder: dict[str, Any] | None = Field(description="The first of encoders, if any.")
    encoders: list[dict[str, Any]] = Field(description="The pretrained encoders that it needs.")
    settings: dict[str, Any]
    estimate: dict[str, Any] | None = Field(description="Scores on held-out documents.")
    reload_error: str | None = Field(description="Why the file now on disk is not being served.")


class Refusal(BaseModel):
    detail: str = Field(description="The cause, as a sentence.")
