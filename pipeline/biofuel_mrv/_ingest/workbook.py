"""Turns each sheet of a workbook into tab-separated text, a line per row."""

import datetime as dt
import io
import re
import warnings
import zipfile
from typing import Any

from .limits import (
    MOST_COLUMNS,
    MOST_LINES,
    MOST_SHEET_CELLS,
    RefusalError,
    enforce,
    enforce_unpacked,
)
from .numbers import exact

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_SHEET_LIST = re.compile(r"(?:[^/]+/)?workbook[^/]*\.xml")
_LISTED_SHEET = re.compile(rb"<(?:\w+:)?sheet\s")
_MERGED_RANGE = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)"')
_LITERALS_IN_FORMAT = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
_BREAKS = re.compile("[\t\r\n]")
_NOT_CALCULATED = "#formula never calculated"


def read_sheets(data: bytes) -> list[tuple[str, bytes]]:
    """Each sheet that is not blank, with its name."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it skips
            enforce_unpacked(sum(member.file_size for member in archive.infolist()), len(data))
            workbook = _open(data, calculated=True)
            _require_every_sheet(workbook.sheetnames, archive)
            sheets = [
                (sheet.title, _sheet_text(sheet, archive, data)) for sheet in workbook.worksheets
            ]
    except RefusalError:
        raise
    except Exception as error:  # a damaged archive or XML raises nearly anything
        raise RefusalError("unreadable_file", f"It is not a sound workbook: {error}.") from error
    return [(name, text) for name, text in sheets if text.strip()]


def _require_every_sheet(opened: list[str], archive: zipfile.ZipFile) -> None:
    """openpyxl passes over a sheet whose part is missing, and says nothing."""
    listed = sum(
        len(_LISTED_SHEET.findall(archive.read(name)))
        for name in archive.namelist()
        if _SHEET_LIST.fullmatch(name)
    )
    if 0 < len(opened) < listed:
        raise ValueError(f"it lists {listed} sheets, and holds only {len(opened)}")


def _open(data: bytes, *, calculated: bool) -> Any:
    import openpyxl  # slow to import, and most nights need no workbook

    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=calculated)


def _sheet_text(sheet: Any, archive: zipfile.ZipFile, data: bytes) -> bytes:
    sheet.reset_dimensions()  # the stated size is often wrong, and would cut rows off
    rows: list[list[str]] = []
    uncalculated = set()
    width = 0
    for row in sheet.iter_rows():
        cells = [_cell_text(cell) for cell in row]
        uncalculated |= {
            (len(rows), at) for at, cell in enumerate(row) if _may_be_uncalculated(cell)
        }
        while cells and not cells[-1]:
            cells.pop()
        rows.append(cells)
        width = max(width, len(cells))
        enforce(width, MOST_COLUMNS, "columns")
        enforce(len(rows), MOST_LINES, "lines")
        enforce(len(rows) * max(width, len(row) // 10, 1), MOST_SHEET_CELLS, "cells")

    xml = archive.read(sheet._worksheet_path)
    if uncalculated and _FORMULA.search(xml):
        _mark_uncalculated(rows, uncalculated, _open(data, calculated=False)[sheet.title])
    width = max(map(len, rows), default=0)
    for cells in rows:
        cells.extend([""] * (width - len(cells)))
    _fill_merged_labels(rows, xml)
    return "".join("\t".join(cells) + "\n" for cells in rows).encode(errors="replace")


def _may_be_uncalculated(cell: Any) -> bool:
    # A formula that gave "" is stored as a string; a cell absent from the file has no row.
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "row")


def _mark_uncalculated(rows: list[list[str]], blanks: set[tuple[int, int]], formulas: Any) -> None:
    """A formula saved with no value would otherwise pass for a blank, and take a default."""
    formulas.reset_dimensions()
    for row_at, row in enumerate(formulas.iter_rows()):
        for at, cell in enumerate(row):
            if cell.data_type == "f" and (row_at, at) in blanks:
                enforce(at + 1, MOST_COLUMNS, "columns")
                rows[row_at].extend([""] * (at + 1 - len(rows[row_at])))
                rows[row_at][at] = _NOT_CALCULATED


def _fill_merged_labels(rows: list[list[str]], xml: bytes) -> None:
    """A label merged down a column holds for each row. A merged number is never repeated."""
    from openpyxl.utils import range_boundaries

    filled = 0
    for merged in _MERGED_RANGE.findall(xml):
        column, top, _, bottom = (edge or 1 for edge in range_boundaries(merged.decode()))
        label = rows[top - 1][column - 1 : column] if top <= len(rows) else []
        if label and any(map(str.isalpha, label[0])):
            for cells in rows[top:bottom]:
                if any(cells) and _has_figure(rows[top - 1]):
                    cells[column - 1] = label[0]
                enforce(filled := filled + 1, MOST_SHEET_CELLS, "merged cells")


def _has_figure(cells: list[str]) -> bool:
    """Tells a record from a header, whose merged cells are only layout."""
    return any(cell[:1].isdigit() for cell in cells)


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str | bool):
        text = _BREAKS.sub(" ", str(value))
        return '"' + text.replace('"', '""') + '"' if '"' in text else text
    shown_as = _LITERALS_IN_FORMAT.sub("", cell.number_format or "").lower()
    if isinstance(value, dt.date):
        # Typing 2024-03 makes Excel store 1 March and hide the day.
        return f"{value:%Y-%m-%d}" if "d" in shown_as else f"{value:%Y-%m}"
    if not isinstance(value, int | float):
        return str(value)
    if "%" in shown_as:
        return exact(float(f"{value * 100:.15g}")) + "%"
    if value != int(value):
        return exact(value)
    is_padded_id = len(shown_as) > 1 and not shown_as.strip("0")
    return str(int(value)).zfill(len(shown_as) if is_padded_id else 0)
