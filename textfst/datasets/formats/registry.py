"""The table of file formats. Where two of one kind recognise an input, the earlier is used."""

from typing import Any

from textfst.datasets.formats import (
    arff,
    arrow_files,
    delimited,
    dialogflow,
    fasttext,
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
    TextFormat,
    TreeFormat,
)
from textfst.datasets.reuters.corpus import holds_reuters, split_stories

FORMATS: dict[str, Format[Any, Any]] = {
    "csv": TextFormat(delimited.open_csv, data_suffixes=(".csv",)),
    "tsv": TextFormat(delimited.open_tsv, data_suffixes=(".tsv",)),
    "jsonl": TextFormat(json_records.open_table, data_suffixes=(".jsonl", ".ndjson")),
    "python": TextFormat(python_records.open_table, python_records.recognise),
    "json": TextFormat(json_records.open_table, json_records.recognise, data_suffixes=(".json",)),
    "xlsx": TreeFormat(
        xlsx.open_table, xlsx.recognise, has_signature=True, data_suffixes=(".xlsx",)
    ),
    "parquet": BinaryFormat(
        arrow_files.open_parquet,
        arrow_files.recognise_parquet,
        has_signature=True,
        data_suffixes=(".parquet",),
    ),
    "fasttext": TextFormat(fasttext.open_table, fasttext.recognise),
    "lines": TextFormat(lines.open_table),
    "folder": TreeFormat(folders.open_table),
    "reuters": CorpusFormat(
        lambda origin, context: split_stories(
            origin, context.options.topics or "90", context.notices
        ),
        holds_reuters,
    ),
    "xls": BinaryFormat(
        workbook.open_xls, workbook.recognise_xls, has_signature=True, data_suffixes=(".xls",)
    ),
    "ods": TreeFormat(
        workbook.open_ods, workbook.recognise_ods, has_signature=True, data_suffixes=(".ods",)
    ),
    "arrow": BinaryFormat(
        arrow_files.open_file,
        arrow_files.recognise_file,
        has_signature=True,
        data_suffixes=(".arrow", ".feather"),
    ),
    "hugging-face": TreeFormat(arrow_files.open_folder, arrow_files.recognise_folder),
    "yaml": TextFormat(
        yaml_records.open_table, yaml_records.recognise, data_suffixes=(".yml", ".yaml")
    ),
    "arff": TextFormat(arff.open_table, arff.recognise, data_suffixes=(".arff",)),
    "mail": BinaryFormat(mail.open_table, mail.recognise),
    "label-first": TextFormat(lines.open_labelled, lines.recognise_labelled),
    "rasa-markdown": TextFormat(rasa_markdown.open_table, rasa_markdown.recognise),
    "dialogflow": TreeFormat(dialogflow.open_table, dialogflow.recognise),
}

# What an input is read as when no format recognises it.
DEFAULT_TEXT_FORMAT = "csv"
DEFAULT_TREE_FORMAT = "folder"
