"""Corrections: the table that says which file replaces which, and the rows that it replaced."""

from .audit import FILE, LINE, SHEET
from .declaration import Column, Table
from .register import YEAR
from .results import plain

_REASON = Column("reason", "text", "What was wrong", required=True)
_CORRECTED_ON = Column("corrected_on", "date", "When")

CORRECTIONS = Table(
    "corrections",
    "A file whose rows take the place of another's rows with the same key. Paths start from this "
    "table's folder, and in a sender's folder they reach only that folder",
    ("file", "replaces"),
    (
        Column("file", "text", "The file with the right rows", required=True),
        Column("replaces", "text", "The file with the wrong ones", required=True),
        _REASON,
        Column(
            "is_whole_file",
            "boolean",
            "Whether all of the replaced file goes, even if it cannot be read",
            default=False,
        ),
        _CORRECTED_ON,
    ),
)
# In the schema `records`, `file` is where a row was read, so the declared column needs a new name.
CORRECTING_FILE = "correcting_file"

REPLACED_RECORDS = Table(
    "replaced_records",
    "Each row that a correction has replaced. A file with no readable row has one, with no line",
    ("file", "sheet", "line", "cells"),
    (
        plain("project_id", "The project, if it is known"),
        plain("plant_id", "The plant, if the row names one"),
        YEAR,
        plain("table_name", "The row's table"),
        FILE,
        SHEET,
        LINE,
        plain("cells", "Its cells in our units, as name=value. One in error is as it was written"),
        plain("replaced_by", "The file that takes its place"),
        plain("reason", _REASON.doc),
        _CORRECTED_ON,
    ),
)
