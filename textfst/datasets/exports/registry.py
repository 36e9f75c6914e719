"""The table of tools' layouts. The first that fits a table is used."""

from collections.abc import Callable

from textfst.datasets.exports import (
    annotation_tools,
    chat,
    cloud_services,
    intents,
    long_headers,
    mail_cells,
    numeric_labels,
    own_sheets,
)
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Table

# A converter gives the plain table, or None if the table's first records are not in its layout.
Convert = Callable[[Table, ReadContext], Table | None]


def _for_labels(convert: Convert) -> Convert:
    return lambda table, context: convert(table, context) if context.labelled else None


EXPORTS: dict[str, Convert] = {
    "textfst": own_sheets.convert,
    "Label Studio": _for_labels(annotation_tools.convert_label_studio),
    "Label Studio JSON-MIN": _for_labels(annotation_tools.convert_label_studio_min),
    "Prodigy": _for_labels(annotation_tools.convert_prodigy),
    "Argilla": _for_labels(annotation_tools.convert_argilla),
    "SageMaker Ground Truth": cloud_services.convert_sagemaker,
    "Mechanical Turk": cloud_services.convert_mechanical_turk,
    "Vertex AI": cloud_services.convert_vertex,
    "Hugging Face": _for_labels(numeric_labels.convert_hugging_face),
    "numbered labels with their names": _for_labels(numeric_labels.convert_listed),
    "Rasa": intents.convert_rasa,
    "chat transcripts": chat.convert,
    "prompts and completions": chat.convert_completions,
    "examples under their labels": intents.convert_grouped,
    "a score for each label": _for_labels(numeric_labels.convert_scores),
    "Orange": long_headers.convert_orange,
    "Qualtrics": long_headers.convert_qualtrics,
    "SurveyMonkey": long_headers.convert_surveymonkey,
    "a header of several rows": long_headers.convert_any,
    "mail in cells": mail_cells.convert,
}


def apply_exports(table: Table, context: ReadContext) -> Table:
    """The table as the first converter that knows its layout gives it, or else unchanged."""
    if table.has_predefined_columns or not table.head:
        return table
    for name, convert in EXPORTS.items():
        if plain := convert(table, context):
            if context.details.layout != name:  # A folder's files get one notice between them.
                context.notices.append(f"Recognised the layout of {table.name}: {name}.")
            context.details.layout = name
            return plain
    return table
