"""Looks at single lines of delimited text, such as the header and the notes around a table."""

import csv
import re

from .markers import EXACT_NUMBER

DELIMITERS = (",", ";", "\t", "|")
# A pattern for a number, as against a date or a text. A sheet marks one that has a label.
FIGURE = rf"^[+-]?[\d.,]*\d[\d.,]*\s*%?\W?$|{EXACT_NUMBER}"
_NUMERIC = re.compile(r"[-+]?\d[\d.,/\- ]*\W*")
_YEAR = re.compile(r"(19|20)\d\d")


def looks_numeric(cell: str) -> bool:
    """Returns whether the cell looks like a number or a date, in any style."""
    return _NUMERIC.fullmatch(cell) is not None or EXACT_NUMBER in cell


def count_figures(cells: list[str]) -> int:
    """Returns how many of the cells are numbers. A year may label a title or a note."""
    return sum(bool(re.search(FIGURE, cell)) and not _YEAR.fullmatch(cell) for cell in cells)


def split_cells(line: bytes, delimiter: str) -> list[str]:
    """Returns the line's cells, without their quotes and padding."""
    text = line.decode(errors="replace")
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        if len(cells) == 1:  # the whole line may be wrapped in quotes
            cells = next(csv.reader(cells, delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [text]
    return [cell.strip() for cell in cells]


def column_at(position: int) -> str:
    """Returns what a file's column is called until it gets our name for it: c0, c1 and so on."""
    return f"c{position}"
