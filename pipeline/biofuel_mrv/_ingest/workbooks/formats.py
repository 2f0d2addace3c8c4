"""What a cell's stored value leaves out: how it is shown, or that it is no value at all."""

import re
from dataclasses import dataclass, field

from ..limits import MOST_COLUMNS, MOST_SHEET_CELLS, enforce

# A look is one of these, or a run of zeros for an id that is padded to that width.
PERCENT, MONTH, ERROR, UNCALCULATED = "%", "month", "#error", "#formula never calculated"
Place = tuple[int, int]  # row and column, from 0

_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
_BUILT_IN = {9: PERCENT, 10: PERCENT, 17: MONTH}


@dataclass
class Looks:
    cells: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    _height: int = 0
    _width: int = 0

    def fill(self, row: int, column: int, look: str | None = None) -> None:
        """Notes a cell with content. Calamine would take memory for the whole rectangle."""
        if row >= self._height or column >= self._width:
            self._height, self._width = max(self._height, row + 1), max(self._width, column + 1)
            enforce(self._width, MOST_COLUMNS, "columns")
            enforce(self._height * self._width, MOST_SHEET_CELLS, "cells")
        if look:
            self.cells[row, column] = look


def look_of(format_id: int, codes: dict[int, str]) -> str | None:
    """Of one of Excel's number formats."""
    if format_id not in codes:
        return _BUILT_IN.get(format_id)
    code = _LITERALS.sub("", codes[format_id]).lower().partition(";")[0]
    if "%" in code:
        return PERCENT
    if "m" in code and "y" in code and "d" not in code:
        return MONTH  # typing 2024-03 makes Excel store 1 March and hide the day
    return code if len(code) > 1 and not code.strip("0") else None
