"""What a cell's stored value leaves out: how it is shown, or that it is no value at all."""

import datetime as dt
from dataclasses import dataclass, field

from ..limits import MAX_COLUMNS, MAX_SHEET_CELLS, FileRejectedError, enforce_limit
from .number_formats import BUILT_IN_CODES, NumberFormat, matters, parse_code

# A cell's format is its number format, or one of these.
ERROR = "#error"
UNCALCULATED = "#formula never calculated"
CellFormat = NumberFormat | str

Position = tuple[int, int]  # row and column, from 0

# Dates are stored as days since one of these.
DAY_ZERO, DAY_ZERO_1904 = dt.date(1899, 12, 30), dt.date(1904, 1, 1)


@dataclass
class SheetFormats:
    """The formats that matter in one sheet, and its merged ranges."""

    cells: dict[Position, CellFormat] = field(default_factory=dict)
    merged: list[tuple[Position, Position]] = field(default_factory=list)  # first and last cell
    day_zero: dt.date = DAY_ZERO
    _height: int = 0
    _width: int = 0

    def add_cell(self, row: int, column: int, cell_format: CellFormat | None = None) -> None:
        """Notes a cell that has content, and rejects the workbook if the cell lies too far out.

        Calamine would take memory for the whole rectangle up to it.
        """
        if row >= self._height or column >= self._width:
            self._height = max(self._height, row + 1)
            self._width = max(self._width, column + 1)
            enforce_limit(self._width, MAX_COLUMNS, "columns")
            enforce_limit(self._height * self._width, MAX_SHEET_CELLS, "cells")
        if cell_format:
            self.cells[row, column] = cell_format


def formats_by_style(
    format_ids: list[int], custom_codes: dict[int, str]
) -> dict[int, NumberFormat]:
    """Returns the formats that matter, by the index of an Excel cell style.

    `format_ids` has each style's number format, and `custom_codes` the workbook's own, like `0%`.
    """
    formats = {}
    for style, format_id in enumerate(format_ids):
        code = custom_codes.get(format_id) or BUILT_IN_CODES.get(format_id)
        # Calamine does not know that the built-in formats of other locales are dates.
        if code and (format_id not in custom_codes or matters(parse_code(code))):
            formats[style] = parse_code(code)
    return formats


def password_error() -> FileRejectedError:
    return FileRejectedError("unreadable_file", "It is protected by a password: save it with none.")
