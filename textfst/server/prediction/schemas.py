"""The shapes of the API's requests and answers, from which its OpenAPI description is made."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from textfst.datasets import FORMATS
from textfst.model.answers import REASONS
from textfst.server.bodies import MAX_TEXT_CHARACTERS, MAX_TEXTS, Body

LABELS_LISTED = 1000  # A model may have hundreds of thousands.
_REASONS = ", ".join(f'"{reason}"' for reason in REASONS if reason)


def _share(description: str) -> Any:
    return Field(None, ge=0, le=1, description=description)


class RuleOptions(BaseModel):
    """The options that override the server's decision rule."""

    find: str | None = Field(
        None, description="Give this label to every text whose probability reaches threshold."
    )
    threshold: float | None = _share("Give only labels of at least this probability.")
    min_confidence: float | None = _share("Leave a text unlabelled below this probability.")
    abstain: float | None = _share("Turn away unfamiliar texts, and this share of ordinary ones.")
    saved_rule: bool = Field(True, description="If false, the server's rule is set aside.")


class AnswerOptions(RuleOptions):
    """The options that say how texts are answered."""

    top: int | None = Field(None, ge=1, description="Give only this many scores, best first.")
    explain: bool = Field(False, description="Add the words behind each label.")


class PredictRequest(AnswerOptions, Body):
    """Texts to label."""

    texts: list[str] = Field(
        description=f"At most {MAX_TEXTS:,}, of at most {MAX_TEXT_CHARACTERS:,} characters each.",
        examples=[["My card has not arrived"]],
        fail_fast=True,
    )


class TextRequest(RuleOptions, Body):
    """One text that is being tried on the page."""

    text: str


class FileQuery(AnswerOptions):
    """How to read an uploaded file, and how to answer it."""

    model_config = ConfigDict(extra="forbid")

    name: str = Field("", description="The file's name, a hint at its format.")
    text: list[str] = Field([], description="The text's columns.")
    encoding: str | None = Field(None, description="The file's encoding, such as cp1252.")
    input_format: str | None = Field(None, description=f"One of {', '.join(FORMATS)}.")
    format: Literal["csv", "xlsx", "same"] = Field(
        "csv", description="The answer's format. same keeps the file's, such as semicolons."
    )

    @field_validator("input_format", "format", mode="before")
    @classmethod
    def _in_any_case(cls, name: Any) -> Any:
        """Take a format as people write it, such as CSV or .csv."""
        return name.strip().lower().removeprefix(".") if isinstance(name, str) else name


class ModelQuery(BaseModel):
    """Which of the model's labels to list."""

    model_config = ConfigDict(extra="forbid")

    offset: int = Field(0, ge=0, lt=2**31)
    limit: int = Field(LABELS_LISTED, ge=0, le=100 * LABELS_LISTED)


class Prediction(BaseModel):
    """The answer for one text."""

    labels: list[str] = Field(
        [], description="The labels given, likeliest first. Scores have none."
    )
    scores: dict[str, float] = Field({}, description="Each label's probability.")
    value: float | None = Field(None, description="For ordered labels and scores, the mean.")
    interval: list[float] | None = Field(
        None, description="For scores, the ends of a 90% interval."
    )
    explanation: dict[str, dict[str, float]] | None = Field(
        None, description="With explain: for each label, what its strongest words add."
    )
    reason: str | None = Field(None, description=f"Why there is no label: {_REASONS}.")
    parent: str | None = Field(None, description="What an unsure text falls back to in the tree.")
    warning: str | None = Field(
        None, description='Why the label is a guess: "no known word" or "no label is likely".'
    )


class TargetPredictions(BaseModel):
    """The answers for one text, from a model of several targets."""

    targets: dict[str, Prediction] = Field(description="The answer under each target's name.")


class Predictions(BaseModel):
    """The answers to one request."""

    predictions: list[Prediction | TargetPredictions] = Field(
        description="One for each text, in order."
    )


class Health(BaseModel):
    """The sign that the server is up."""

    status: str = Field(examples=["ok"])


class ModelDescription(BaseModel):
    """The model being served."""

    name: str = Field(description="The file's name.")
    loaded: str = Field(description="When this model was loaded, in ISO 8601.")
    sha256: str | None = Field(description="The file's SHA-256 digest, or null for a pipe.")
    task: str = Field(description="The kind of question, such as multiclass or regression.")
    label_count: int
    labels: list[str] = Field(description="Those that offset and limit select.")
    multilabel: bool
    features: int
    encoder: dict[str, Any] | None = Field(description="The first of encoders, if any.")
    encoders: list[dict[str, Any]] = Field(description="The pretrained encoders that it needs.")
    settings: dict[str, Any]
    estimate: dict[str, Any] | None = Field(description="Scores on held-out documents.")
    rule: dict[str, Any] | None = Field(description="The rule that answers obey by default.")
    targets: dict[str, dict[str, Any]] | None = Field(
        None, description="With several targets: the task, labels, settings and estimate of each."
    )
    reload_error: str | None = Field(description="Why the file now on disk is not being served.")


class Refusal(BaseModel):
    """Why a request was not answered."""

    detail: str = Field(description="The cause, as a sentence.")
