"""Files to documents: tables, JSON, lines, folders and Reuters-21578."""

from textfst.datasets.dataset import Dataset

__all__ = ["Dataset"]
