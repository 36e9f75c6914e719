"""What the benchmarks share: corpora, tables, a description of the machine, measured processes."""

from benchkit.corpora import CORPORA, data_folder, load_corpus
from benchkit.machine import describe_machine
from benchkit.options import make_parser
from benchkit.processes import Usage, run_measured
from benchkit.results import print_table, save_json

__all__ = [
    "CORPORA",
    "Usage",
    "data_folder",
    "describe_machine",
    "load_corpus",
    "make_parser",
    "print_table",
    "run_measured",
    "save_json",
]
