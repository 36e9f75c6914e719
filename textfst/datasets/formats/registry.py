"""The table of file formats. Where two of one kind recognise an input, the earlier is used."""

from typing import Any

from textfst.datasets.formats import (
    arff,
    arrow_files,
    delimited,
    dialogflow,
    folders,
    json_records,
    lines,
    mail,
    python_records,
    rasa_markdown,
    workbook,
    xlsx,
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
from textfst.datasets.reuters.corpus import ModApteSplit, holds_reuters, split_stories


def _open_reuters(origin: Any, context: ReadContext) -> ModApteSplit:
    return split_stories(origin, context.options.topics or "90", context.notices)


FORMATS: dict[str, Format[Any, Any]] = {
    "csv": TextFormat(delimited.open_table),
    "tsv": TextFormat(delimited.open_table),
    "jsonl": TextFormat(json_records.open_table),
    "python": TextFormat(python_records.open_table, python_records.recognise),
    "json": TextFormat(json_records.open_table, json_records.recognise),
    "xlsx": TreeFormat(xlsx.open_table, xlsx.recognise, has_signature=True),
    "parquet": BinaryFormat(
        arrow_files.open_parquet, arrow_files.recognise_parquet, has_signature=True
    ),
    "fasttext": TextFormat(lines.open_fasttext, lines.recognise_fasttext),
    "lines": TextFormat(lines.open_table),
    "folder": TreeFormat(folders.open_table),
    "reuters": CorpusFormat(_open_reuters, holds_reuters),
    "xls": BinaryFormat(workbook.open_xls, workbook.recognise_xls, has_signature=True),
    "ods": TreeFormat(workbook.open_ods, workbook.recognise_ods, has_signature=True),
    "arrow": BinaryFormat(arrow_files.open_file, arrow_files.recognise_file, has_signature=True),
    "hugging-face": TreeFormat(arrow_files.open_folder, arrow_files.recognise_folder),
    "yaml": TextFormat(yaml_records.open_table, yaml_records.recognise),
    "arff": TextFormat(arff.open_table, arff.recognise),
    "mail": BinaryFormat(mail.open_table, mail.recognise),
    "label-first": TextFormat(lines.open_labelled, lines.recognise_labelled),
    "rasa-markdown": TextFormat(rasa_markdown.open_table, rasa_markdown.recognise),
    "dialogflow": TreeFormat(dialogflow.open_table, dialogflow.recognise),
}
# In a folder or an archive, these endings mark a dataset, and not one document.
DATA_SUFFIXES = {
    *(".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".yml", ".yaml", ".arff"),
    *(".xlsx", ".xls", ".ods", ".parquet", ".arrow", ".feather"),
}
