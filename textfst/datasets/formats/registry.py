"""The table of file formats. Where two of one kind recognise an input, the earlier is used."""

from typing import Any

from textfst.datasets.formats import (
    arff,
    arrow,
    chatbots,
    delimited,
    folders,
    json_records,
    lines,
    mail,
    python_records,
    references,
    workbook,
    yaml_records,
)
from textfst.datasets.formats.interface import (
    BinaryFormat,
    CorpusFormat,
    Format,
    ReadContext,
    TextFormat,
    TreeFormat,
)
from textfst.datasets.reuters import ModApteSplit, holds_reuters, split_stories


def _open_reuters(origin: Any, context: ReadContext) -> ModApteSplit:
    return split_stories(origin, context.options.topics or "90", context.notices)


FORMATS: dict[str, Format[Any, Any]] = {
    "csv": TextFormat(delimited.open_table),
    "tsv": TextFormat(delimited.open_table),
    "jsonl": TextFormat(json_records.open_table),
    "python": TextFormat(python_records.open_table, python_records.recognise),
    "json": TextFormat(json_records.open_table, json_records.recognise),
    "xlsx": TreeFormat(workbook.open_xlsx, workbook.recognise_xlsx, has_signature=True),
    "parquet": BinaryFormat(arrow.open_parquet, arrow.recognise_parquet, has_signature=True),
    "ris": TextFormat(references.open_ris, references.recognise_ris),
    "pubmed": TextFormat(references.open_pubmed, references.recognise_pubmed),
    "fasttext": TextFormat(lines.open_fasttext, lines.recognise_fasttext),
    "lines": TextFormat(lines.open_table),
    "folder": TreeFormat(folders.open_table),
    "reuters": CorpusFormat(_open_reuters, holds_reuters),
    "xls": BinaryFormat(workbook.open_xls, workbook.recognise_xls, has_signature=True),
    "ods": TreeFormat(workbook.open_ods, workbook.recognise_ods, has_signature=True),
    "arrow": BinaryFormat(arrow.open_file, arrow.recognise_file, has_signature=True),
    "hugging-face": TreeFormat(arrow.open_folder, arrow.recognise_folder),
    "yaml": TextFormat(yaml_records.open_table, yaml_records.recognise),
    "arff": TextFormat(arff.open_table, arff.recognise),
    "mail": BinaryFormat(mail.open_table, mail.recognise),
    "label-first": TextFormat(lines.open_labelled, lines.recognise_labelled),
    "rasa-markdown": TextFormat(chatbots.open_rasa, chatbots.recognise_rasa),
    "dialogflow": TreeFormat(chatbots.open_dialogflow, chatbots.recognise_dialogflow),
}
# In a folder or an archive, these endings mark a dataset, and not one document.
DATA_SUFFIXES = {
    *(".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".yml", ".yaml", ".arff"),
    *(".xlsx", ".xls", ".ods", ".parquet", ".arrow", ".feather"),
    *references.SUFFIXES,
    *(".bib", ".enw", ".ciw"),  # These are refused, which is better than one text for each file.
}
