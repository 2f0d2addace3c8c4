"""Writes tables into a workbook. Users' text stays text, and no row is lost to a sheet's limit."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from . import formulas

_STYLES = {
    "title": {"bold": True, "font_size": 14},
    "header": {"bold": True, "bg_color": "#E8EEF4", "bottom": 1, "text_wrap": 1, "valign": "top"},
    "input": {"font_color": "#0050A0"},
    "date": {"num_format": "yyyy-mm-dd"},
    "input date": {"font_color": "#0050A0", "num_format": "yyyy-mm-dd"},
    "figure": {"num_format": "#,##0.000##"},
    "plain": {},
    "whole": {"num_format": "#,##0"},
}
_WIDTHS = {"file": 40, "name": 42, "source": 40, "message": 110, "sha256": 66, "Subject": 28}
_WIDTHS |= {"Days": 24, "counts in": 24, "Symbol": 20}
_WIDTHS |= {"Meaning": 60, "Condition": 70, "Source": 36, "Equation": 120, "Remark": 50}


class Live(NamedTuple):
    """A formula of ours, with the value that it should give."""

    formula: str
    value: Any
    style: str = "figure"


class Entered(NamedTuple):
    """A cell that a verifier may change."""

    value: Any


class Sheets:
    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._formats = {name: workbook.add_format(style) for name, style in _STYLES.items()}

    def table(
        self,
        name: str,
        headers: Sequence[str],
        rows: Iterable[Iterable[object]],
        above: Sequence[str] = (),
    ) -> None:
        """`above` is a title and notes, for a table that no formula refers to."""
        top = len(above) + bool(above)
        sheet = self._sheet(name, headers, top)
        for at, line in enumerate(above):
            sheet.write_string(at, 0, line, None if at else self._formats["title"])
        most = formulas.MOST_ROWS
        for position, cells in enumerate(rows, top):
            if position >= most and position % most == 0:
                sheet = self._sheet(formulas.sheet_name(name, position), headers, 0)
            for column, cell in enumerate(cells):
                self._write(sheet, position % most + 1, column, cell)

    def _sheet(self, name: str, headers: Sequence[str], top: int) -> Any:
        sheet = self._workbook.add_worksheet(name)
        sheet.freeze_panes(top + 1, 0)
        for at, header in enumerate(headers):
            sheet.write_string(top, at, header, self._formats["header"])
            width = 26 if "\n" in header else _WIDTHS.get(header, max(12, len(header) + 2))
            sheet.set_column(at, at, width)
        if any("\n" in header for header in headers):
            sheet.set_row(top, 76)
        return sheet

    def _write(self, sheet: Any, row: int, column: int, cell: object) -> None:
        """By type, never by content: text that starts with = stays text."""
        if isinstance(cell, Live):
            value = "" if cell.value is None else cell.value
            style = self._formats[cell.style] if type(value) in (int, float) else None
            sheet.write_formula(row, column, cell.formula, style, value)
            return
        is_input = isinstance(cell, Entered)
        value = cell.value if isinstance(cell, Entered) else cell
        style = self._formats["input"] if is_input else None
        if isinstance(value, str):
            sheet.write_string(row, column, value, style)
        elif isinstance(value, bool):
            sheet.write_boolean(row, column, value, style)
        elif isinstance(value, dt.date):
            sheet.write_datetime(row, column, value, self._formats["input " * is_input + "date"])
        elif value is not None:
            sheet.write_number(row, column, value, style)
