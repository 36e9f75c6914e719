"""The table of tools' layouts. The first that fits a table is used."""

from textfst.datasets.exports import (
    argilla,
    chat,
    completions,
    extra_headers,
    grouped_examples,
    hugging_face,
    label_names,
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
from textfst.datasets.exports.interface import Export
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Table

EXPORTS: dict[str, Export] = {
    "textfst": Export(own_sheets.convert),
    "Label Studio": Export(label_studio.convert, about_labels=True),
    "Label Studio JSON-MIN": Export(label_studio.convert_flat, about_labels=True),
    "Prodigy": Export(prodigy.convert, about_labels=True),
    "Argilla": Export(argilla.convert, about_labels=True),
    "SageMaker Ground Truth": Export(sagemaker.convert),
    "Mechanical Turk": Export(mechanical_turk.convert),
    "Vertex AI": Export(vertex.convert),
    "Hugging Face": Export(hugging_face.convert, about_labels=True),
    "numbered labels with their names": Export(label_names.convert, about_labels=True),
    "Rasa": Export(rasa.convert),
    "chat transcripts": Export(chat.convert),
    "prompts and completions": Export(completions.convert),
    "examples under their labels": Export(grouped_examples.convert),
    "a score for each label": Export(scores.convert, about_labels=True),
    "Orange": Export(orange.convert),
    "Qualtrics": Export(qualtrics.convert),
    "SurveyMonkey": Export(surveymonkey.convert),
    "a header of several rows": Export(extra_headers.convert),
    "mail in cells": Export(mail_cells.convert),
}


def apply_exports(table: Table, context: ReadContext) -> Table:
    if table.has_predefined_columns or not table.head:
        return table
    for name, export in EXPORTS.items():
        if (context.labelled or not export.about_labels) and (
            plain := export.convert(table, context)
        ):
            context.details.layout = name
            context.notices.append(f"Recognised the layout of {table.name}: {name}.")
            return plain
    return table
