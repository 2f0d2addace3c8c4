"""Turns each sheet of a workbook into tab-separated text, with a line for each row."""

import datetime as dt
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ..limits import MAX_SHEET_CELLS, FileRejectedError, enforce_limit, enforce_unpacked_size
from ..markers import MERGED_CELL, NO_VALUE, exact_number
from .formats import ERROR, MONTH, PERCENT, UNCALCULATED, SheetFormats
from .ods import ods_formats
from .xls import xls_formats
from .xlsb import xlsb_formats
from .xlsx import xlsx_formats

_TAB_OR_LINE_END = re.compile("[\t\r\n]")
_ZIP_SIGNATURE = b"PK"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_FLOATS_ARE_EXACT_BELOW = 1e16  # for whole numbers


@dataclass
class Sheet:
    """One sheet, with each cell as text."""

    name: str
    is_hidden: bool
    rows: list[list[str]]
    formats: SheetFormats

    def to_text(self) -> bytes:
        """Returns the rows as tab-separated UTF-8."""
        return ("\n".join(map("\t".join, self.rows)) + "\n").encode(errors="replace")

    def fill_merged_cells(self, first_line: int) -> bool:
        """Copies each merged cell, marked, to the other rows that it covers. Returns if any was.

        Above `first_line`, where the records start, merging is only for looks.
        """
        copies = []
        for (top, column), (bottom, _) in self.formats.merged:
            if not first_line - 1 <= top < len(self.rows) or column >= len(self.rows[top]):
                continue
            if cell := self.rows[top][column]:
                is_quoted = cell.endswith('"')
                marked = f'{cell[:-1]}{MERGED_CELL}"' if is_quoted else cell + MERGED_CELL
                covered_rows = self.rows[top + 1 : bottom + 1]
                copies += [(row, column, marked) for row in covered_rows if any(row)]
                enforce_limit(len(copies), MAX_SHEET_CELLS, "merged cells")
        for row, column, marked in copies:
            row[column] = marked
        return bool(copies)


def is_workbook(data: bytes) -> bool:
    """Returns whether the data starts as one of the formats of workbook does."""
    return data.startswith((_ZIP_SIGNATURE, _XLS_SIGNATURE))


def read_sheets(data: bytes) -> list[Sheet]:
    """Returns each sheet that is not blank. The content tells the format, and not the name."""
    try:
        return [sheet for sheet in _all_sheets(data) if any(map(any, sheet.rows))]
    except (FileRejectedError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage raises nearly anything, and a panic is no Exception
        problem = f"It is not a valid workbook: {error}."
        raise FileRejectedError("unreadable_file", problem) from error


def _all_sheets(data: bytes) -> Iterator[Sheet]:
    all_formats = _read_formats(data)  # first, as it rejects what would exhaust calamine's memory
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
        for metadata, formats in zip(workbook.sheets_metadata, all_formats, strict=True):
            if metadata.typ == SheetTypeEnum.WorkSheet:
                values = workbook.get_sheet_by_name(metadata.name).to_python(skip_empty_area=False)
                is_hidden = metadata.visible != SheetVisibleEnum.Visible
                yield Sheet(metadata.name, is_hidden, _to_texts(values, formats), formats)


def _read_formats(data: bytes) -> list[SheetFormats]:
    if data.startswith(_XLS_SIGNATURE):
        return xls_formats(data)
    with ZipFile(io.BytesIO(data)) as archive:
        enforce_unpacked_size(sum(member.file_size for member in archive.infolist()), len(data))
        members = archive.namelist()
        if "xl/workbook.bin" in members:
            return xlsb_formats(archive)
        return ods_formats(archive) if "content.xml" in members else xlsx_formats(archive)


def _to_texts(values: list[list[Any]], formats: SheetFormats) -> list[list[str]]:
    """Returns each cell as it would stand in a tab-separated file, with our markers."""
    rows = [[cell if type(cell) is str else _to_text(cell) for cell in row] for row in values]
    all_text = "".join(chain.from_iterable(rows))
    if '"' in all_text or _TAB_OR_LINE_END.search(all_text):
        rows = [[_escape(cell) for cell in row] for row in rows]
    if formats.cells:
        _pad_to_formats(rows, formats)
    for (row, column), cell_format in formats.cells.items():
        if cell_format in (ERROR, UNCALCULATED):
            rows[row][column] = cell_format + NO_VALUE
        elif rows[row][column]:
            rows[row][column] = _as_shown(values[row][column], cell_format) or rows[row][column]
    return rows


def _pad_to_formats(rows: list[list[str]], formats: SheetFormats) -> None:
    """Pads the rows out to every cell with a format, since calamine omits those with no value."""
    height = 1 + max(row for row, _ in formats.cells)
    rows += [[] for _ in range(height - len(rows))]
    width = max(1 + max(column for _, column in formats.cells), *map(len, rows))
    for cells in rows:
        cells += [""] * (width - len(cells))


def _to_text(value: object) -> str:
    if type(value) is float:
        is_whole = value.is_integer() and abs(value) < _FLOATS_ARE_EXACT_BELOW
        return str(int(value)) if is_whole else exact_number(value)
    if isinstance(value, dt.datetime):  # stored as a fraction of a day, so round to the second
        return f"{value + dt.timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    return str(value)


def _escape(cell: str) -> str:
    text = _TAB_OR_LINE_END.sub(" ", cell)
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _as_shown(value: object, cell_format: str) -> str | None:
    """Returns the value as its format shows it, or None if the format does not apply to it."""
    if isinstance(value, dt.date):
        return f"{value:%YM%m}" if cell_format == MONTH else None  # 2011-12 might be a fiscal year
    if isinstance(value, bool) or not isinstance(value, int | float) or cell_format == MONTH:
        return None
    if cell_format == PERCENT:
        percent = float(f"{value * 100:.15g}")  # without the noise of multiplying
        return exact_number(percent) + "%"
    return str(int(value)).zfill(len(cell_format)) if value % 1 == 0 else None
