"""What a cell's stored value leaves out: how it is shown, or that it is no value at all."""

import re
from dataclasses import dataclass, field

from ..limits import MAX_COLUMNS, MAX_SHEET_CELLS, enforce_limit

# A cell's format is one of these, or a run of zeros for an id that is padded to that width.
PERCENT = "%"
MONTH = "month"
ERROR = "#error"
UNCALCULATED = "#formula never calculated"

Position = tuple[int, int]  # row and column, from 0

_LITERALS_IN_CODE = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
_EXCEL_BUILT_IN_FORMATS = {9: PERCENT, 10: PERCENT, 17: MONTH}


@dataclass
class SheetFormats:
    """The formats that matter in one sheet, and its merged ranges."""

    cells: dict[Position, str] = field(default_factory=dict)
    merged: list[tuple[Position, Position]] = field(default_factory=list)  # first and last cell
    _height: int = 0
    _width: int = 0

    def add_cell(self, row: int, column: int, cell_format: str | None = None) -> None:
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


def formats_by_style(format_ids: list[int], custom_codes: dict[int, str]) -> dict[int, str]:
    """Returns the formats that matter, by the index of an Excel cell style.

    `format_ids` has each style's number format, and `custom_codes` the workbook's own, like `0%`.
    """
    formats = {}
    for style, format_id in enumerate(format_ids):
        if format_id in custom_codes:
            cell_format = _format_of_code(custom_codes[format_id])
        else:
            cell_format = _EXCEL_BUILT_IN_FORMATS.get(format_id)
        if cell_format:
            formats[style] = cell_format
    return formats


def _format_of_code(full_code: str) -> str | None:
    code, _, _ = _LITERALS_IN_CODE.sub("", full_code).lower().partition(";")  # for positive numbers
    if "%" in code:
        return PERCENT
    if "m" in code and "y" in code and "d" not in code:
        return MONTH  # typing 2024-03 makes Excel store 1 March and hide the day
    return code if len(code) > 1 and set(code) == {"0"} else None
