"""Files to tables, tables to a checked data set, and safe export."""

from ssroc.io.building import build_dataset
from ssroc.io.choices import NO_COLUMN, REPEATED_IDS, Choices
from ssroc.io.columns import guess_columns
from ssroc.io.dataset import Dataset, Rows
from ssroc.io.export import to_csv
from ssroc.io.labels import LabelValue
from ssroc.io.loading import load
from ssroc.io.question import Question
from ssroc.io.reading import read_table
from ssroc.io.table import Table

__all__ = [
    "NO_COLUMN",
    "REPEATED_IDS",
    "Choices",
    "Dataset",
    "LabelValue",
    "Question",
    "Rows",
    "Table",
    "build_dataset",
    "guess_columns",
    "load",
    "read_table",
    "to_csv",
]
