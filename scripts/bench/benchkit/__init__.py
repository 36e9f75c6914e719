"""What the benchmarks share: corpora, tables, a description of the machine, measured processes."""

import os

from benchkit.corpora import CORPORA, data_folder, load_corpus
from benchkit.machine import describe_machine, use_cores
from benchkit.options import make_parser
from benchkit.processes import TEXTFST, Usage, run_measured
from benchkit.results import print_table, save_json, show_bytes

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # Peers run ONNX Runtime too.

__all__ = [
    "CORPORA",
    "TEXTFST",
    "Usage",
    "data_folder",
    "describe_machine",
    "load_corpus",
    "make_parser",
    "print_table",
    "run_measured",
    "save_json",
    "show_bytes",
    "use_cores",
]
