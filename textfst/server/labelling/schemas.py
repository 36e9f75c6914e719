"""What the labelling page sends."""

from typing import Literal

from pydantic import Field

from textfst.labelling.label_list import KEYED_LABELS
from textfst.server.bodies import Body

MOST_LISTED = 1000  # Texts on the list at once, and so in one bulk answer.
_MOST_LABELS_A_TEXT, _MOST_COLUMNS = 1000, 50


class FromTab(Body):
    tab: str = Field("", max_length=64)
    checking: bool = False
    columns: list[str] = Field([], max_length=_MOST_COLUMNS, description="To show beside a text.")
    edition: int = Field(0, description="The last change to the labels that the tab knows of.")


class Opening(FromTab):
    key: str


class Stepping(FromTab):
    key: str | None = None
    back: bool


class Retracting(Opening):
    revision: int = Field(description="That of the text when the tab last saw it.")


class Answering(Retracting):
    labels: list[str] | None = Field(max_length=_MOST_LABELS_A_TEXT, description="None skips.")
    drawn: bool = False


class AnsweringMany(FromTab):
    revisions: dict[str, int] = Field(max_length=MOST_LISTED)
    labels: list[str] | None = Field(max_length=_MOST_LABELS_A_TEXT, description="None clears.")
    add: bool = False


class Listing(FromTab):
    query: str = ""
    show: Literal["all", "latest", "unlabelled", "skipped", "none", "doubted", "label"] = "all"
    label: str = ""
    theme: str | None = None
    count: int = Field(50, ge=1, le=MOST_LISTED)


class Changing(FromTab):
    kind: Literal["rename", "merge", "delete", "describe"]
    label: str
    value: str = ""


class Undoing(FromTab):
    change: int


class Requesting(FromTab):
    errand: Literal["audit", "themes"]


class Explaining(FromTab):
    key: str
    labels: list[str] = Field(max_length=KEYED_LABELS)


class Searching(FromTab):
    query: str = ""
