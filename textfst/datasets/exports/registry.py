"""The table of tools' layouts. The first that fits a table is used."""

from collections.abc import Callable

from textfst.datasets.exports import (
    argilla,
    chat,
    class_names,
    extra_headers,
    grouped_examples,
    label_studio,
    mail_cells,
    mechanical_turk,
    orange,
    own_sheets,
    prodigy,
    qualtrics,
    rasa,
    sagemaker,
    scores,
    surveymonkey,
    vertex,
)
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Table

# Gives the plain table, or None if the table's head is not in its layout.
Convert = Callable[[Table, ReadContext], Table | None]


def _for_labels(convert: Convert) -> Convert:
    return lambda table, context: convert(table, context) if context.labelled else None


EXPORTS: dict[str, Convert] = {
    "textfst": own_sheets.convert,
    "Label Studio": _for_labels(label_studio.convert),
    "Label Studio JSON-MIN": _for_labels(label_studio.convert_flat),
    "Prodigy": _for_labels(prodigy.convert),
    "Argilla": _for_labels(argilla.convert),
    "SageMaker Ground Truth": sagemaker.convert,
    "Mechanical Turk": mechanical_turk.convert,
    "Vertex AI": vertex.convert,
    "Hugging Face": _for_labels(class_names.convert_hugging_face),
    "numbered labels with their names": _for_labels(class_names.convert_listed),
    "Rasa": rasa.convert,
    "chat transcripts": chat.convert,
    "prompts and completions": chat.convert_completions,
    "examples under their labels": grouped_examples.convert,
    "a score for each label": _for_labels(scores.convert),
    "Orange": orange.convert,
    "Qualtrics": qualtrics.convert,
    "SurveyMonkey": surveymonkey.convert,
    "a header of several rows": extra_headers.convert,
    "mail in cells": mail_cells.convert,
}


def apply_exports(table: Table, context: ReadContext) -> Table:
    if table.has_predefined_columns or not table.head:
        return table
    for name, convert in EXPORTS.items():
        if plain := convert(table, context):
            if context.details.layout != name:  # Of a folder's files, the first speaks for all.
                context.notices.append(f"Recognised the layout of {table.name}: {name}.")
            context.details.layout = name
            return plain
    return table
