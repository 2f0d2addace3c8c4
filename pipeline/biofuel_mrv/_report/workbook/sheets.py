"""Lays tables out as sheets, and writes them to an .xlsx file with XlsxWriter.

A cell is written by its type and never by its content, so users' text stays text.
"""

import datetime as dt
import io
import math
import re
import zipfile
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import Any, NamedTuple

import xlsxwriter
from xlsxwriter.worksheet import CellFormulaTuple, Worksheet

ROWS_PER_SHEET = 1_048_575  # below the header; a longer table continues on another sheet

_DATE_FORMAT, _INPUT_COLOUR = "yyyy-mm-dd", "#0050A0"
_STYLES: dict[str, dict[str, object]] = {
    "title": dict(bold=True, font_size=14),
    "header": dict(bold=True, bg_color="#E8EEF4", bottom=1, text_wrap=True, valign="top"),
    "input": dict(font_color=_INPUT_COLOUR),
    "date": dict(num_format=_DATE_FORMAT),
    "input date": dict(num_format=_DATE_FORMAT, font_color=_INPUT_COLOUR),
    "figure": dict(num_format="#,##0.000##"),
    "integer": dict(num_format="#,##0"),
}
# In characters, by header. Any other column is as wide as its header.
_COLUMN_WIDTHS = {
    "file": 40,
    "name": 42,
    "source": 40,
    "message": 110,
    "sha256": 66,
    "counts in": 24,
    "Subject": 28,
    "Days": 24,
    "Symbol": 20,
    "Meaning": 60,
    "Condition": 70,
    "Source": 36,
    "Equation": 120,
    "Remark": 50,
    "Go to": 24,
    "What it has": 110,
}
_MIN_COLUMN_WIDTH, _HEADER_MARGIN = 12, 2
_MULTILINE_HEADER_WIDTH, _MULTILINE_HEADER_POINTS = 26, 76

_MAX_CELL_LENGTH = 32_767  # Excel's limit, in UTF-16 units
_TRUNCATION_MARK = " … [truncated]"
_EXCEL_DAY_ZERO = dt.date(1899, 12, 30)
# What XML forbids, text that looks like an escape, and the # that starts an error such as #N/A.
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)|^#(?=[A-Z])")
_CACHED_TEXTS = 4096  # most texts repeat down their column
_ZIP_MADE_ON_UNIX = 3


class Formula(NamedTuple):
    """A formula of ours, with its result for programs that do not calculate."""

    text: str
    value: Any
    style: str | None = "figure"


class Input(NamedTuple):
    """A value that a verifier may change, shown in blue."""

    value: Any
    choices: tuple[str, ...] = ()  # offered in a drop-down list


Column = Sequence[object]  # of plain values, `Input`s and `Formula`s; None is an empty cell


def sheet_name(table_name: str, position: int) -> str:
    """Returns the sheet that has a table's row: `fuels`, then `fuels 2` and so on."""
    if position < ROWS_PER_SHEET:
        return table_name
    return f"{table_name} {position // ROWS_PER_SHEET + 1}"


def row_number(position: int) -> int:
    """Returns a row's number on its sheet. Position 0 is row 2, since row 1 is the header."""
    return position % ROWS_PER_SHEET + 2


def first_position(heading: Sequence[str]) -> int:
    """Returns the position of a table's first row, which a heading and a blank line push down."""
    return len(heading) + 1 if heading else 0


def split_by_sheet(first: int, last: int) -> list[tuple[int, int]]:
    """Returns the first and last position on each sheet that a range of positions covers."""
    return [
        (max(first, sheet * ROWS_PER_SHEET), min(last, (sheet + 1) * ROWS_PER_SHEET - 1))
        for sheet in range(first // ROWS_PER_SHEET, last // ROWS_PER_SHEET + 1)
    ]


class FastWorksheet(Worksheet):  # type: ignore[misc]
    """XlsxWriter's worksheet, without two searches that never find anything in our workbooks.

    They take over a third of its time. Both methods rely on its internals, so a test checks that
    the file is the same as with the stock class.
    """

    def write_formula(self, row: int, col: int, formula: str, cell_format: Any, value: Any) -> None:
        """Does not look for newer functions, which need a prefix. Ours are all in Excel 2007."""
        self._check_dimensions(row, col)
        self.table[row][col] = CellFormulaTuple(formula, cell_format, value)

    def _escape_attributes(self, attribute: object) -> object:
        """Our sheets' XML attributes are addresses and numbers, never users' text."""
        return attribute


class Sheets:
    """A workbook in memory, to which tables are added one after another."""

    def __init__(self, created: dt.datetime, *, has_contents: bool = False) -> None:
        """`created` takes the clock's place, so that the same tables give the same file."""
        self._file = io.BytesIO()
        options = dict(in_memory=True, nan_inf_to_errors=True, use_zip64=True)
        self._workbook = xlsxwriter.Workbook(self._file, options)
        self._workbook.set_properties({"created": created})
        self._formats: dict[str | None, Any] = {None: None}
        for name, style in _STYLES.items():
            self._formats[name] = self._workbook.add_format(style)
        self._contents = None
        if has_contents:  # made now, to be the first sheet, and filled in on closing
            self._contents = self._workbook.add_worksheet("Contents")
        self._listed: list[tuple[str, int, str]] = []  # each sheet, its rows and what it is about

    def add_rows(
        self,
        name: str,
        headers: Sequence[str],
        rows: Iterable[Iterable[object]],
        heading: Sequence[str] = (),
        about: str = "",
    ) -> None:
        """Adds a table, given by rows. `heading` is a title and notes to put above it.

        `about` describes it in the contents. A workbook with contents leaves out an empty table.
        """
        self.add_columns(name, headers, list(zip_longest(*rows)), heading, about)

    def add_columns(
        self,
        name: str,
        headers: Sequence[str],
        columns: Sequence[Column],
        heading: Sequence[str] = (),
        about: str = "",
    ) -> None:
        """Adds a table, given by columns, on as many sheets as it needs."""
        offset = first_position(heading)
        height = max(map(len, columns), default=0)
        if self._contents and not (height or heading):
            return
        for first, last in split_by_sheet(offset, offset + max(height, 1) - 1):
            sheet = self._workbook.add_worksheet(sheet_name(name, first), FastWorksheet)
            self._listed.append((sheet.name, last - first + 1 if height else 0, about))
            top = self._write_header(sheet, headers, heading if first == offset else ())
            for column, cells in enumerate(columns):
                for row, cell in enumerate(cells[first - offset : last - offset + 1], top):
                    if cell is None:
                        continue
                    if isinstance(cell, Formula):
                        self._write_formula(sheet, row, column, cell)
                    elif isinstance(cell, Input):
                        self._write_value(sheet, row, column, cell.value, "input")
                        if cell.choices:
                            choices = dict(validate="list", source=list(cell.choices))
                            sheet.data_validation(row, column, row, column, choices)
                    else:
                        self._write_value(sheet, row, column, cell)

    def close(self) -> bytes:
        """Returns the .xlsx file."""
        if self._contents:
            self._write_contents(self._contents)
        self._workbook.close()
        return self._file.getvalue()

    def _write_contents(self, sheet: Worksheet) -> None:
        top = self._write_header(sheet, ("Go to", "Rows", "What it has"), heading=())
        for row, (name, row_count, about) in enumerate(self._listed, top):
            sheet.write_url(row, 0, f"internal:'{name}'!A1", string=name)
            self._write_value(sheet, row, 1, row_count, "integer")
            self._write_value(sheet, row, 2, about)

    def _write_header(
        self, sheet: Worksheet, headers: Sequence[str], heading: Sequence[str]
    ) -> int:
        """Returns the index of the row below the header, from which the sheet scrolls."""
        for row, line in enumerate(heading):
            self._write_value(sheet, row, 0, line, "title" if row == 0 else None)
        header_row = first_position(heading)
        for column, header in enumerate(headers):
            self._write_value(sheet, header_row, column, header, "header")
            sheet.set_column(column, column, _column_width(header))
        if any("\n" in header for header in headers):
            sheet.set_row(header_row, _MULTILINE_HEADER_POINTS)
        sheet.freeze_panes(header_row + 1, 0)
        return header_row + 1

    def _write_value(
        self, sheet: Worksheet, row: int, column: int, value: Any, style: str | None = None
    ) -> None:
        if isinstance(value, str):
            sheet.write_string(row, column, _within_cell_limit(value), self._formats[style])
        elif isinstance(value, bool):
            sheet.write_boolean(row, column, value, self._formats[style])
        elif isinstance(value, dt.date):
            date_style = "input date" if style == "input" else "date"
            sheet.write_datetime(row, column, value, self._formats[date_style])
        elif value is not None:
            number = _Unrounded(value) if isinstance(value, float) else value
            sheet.write_number(row, column, number, self._formats[style])

    def _write_formula(self, sheet: Worksheet, row: int, column: int, formula: Formula) -> None:
        """XlsxWriter saves a formula's result as it is given, so it is converted here."""
        text, value, style = formula
        if isinstance(value, int | float):
            if not math.isfinite(value):
                value, style = "#NUM!", None
        elif isinstance(value, dt.date):
            value, style = (value - _EXCEL_DAY_ZERO).days, "date"
        else:
            value, style = _escaped(_within_cell_limit(value or "")), None
        sheet.write_formula(row, column, text, self._formats[style], value)


def without_compression(workbook: bytes) -> bytes:
    """Returns the same workbook in a zip file whose bytes do not depend on the machine.

    Builds of zlib compress differently, and a zip file names the system that made it.
    """
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            member = zipfile.ZipInfo(name)  # dated 1980-01-01
            member.create_system = _ZIP_MADE_ON_UNIX
            target.writestr(member, source.read(name), zipfile.ZIP_STORED)
    return file.getvalue()


class _Unrounded(float):
    """A number that keeps all its digits. XlsxWriter formats to 16, and a float can have 17."""

    def __format__(self, format_spec: str) -> str:
        return repr(self)


def _column_width(header: str) -> int:
    if "\n" in header:
        return _MULTILINE_HEADER_WIDTH
    return _COLUMN_WIDTHS.get(header, max(_MIN_COLUMN_WIDTH, len(header) + _HEADER_MARGIN))


@lru_cache(_CACHED_TEXTS)
def _within_cell_limit(text: str) -> str:
    """Returns the text, or as much as a cell holds with a mark to say that it was truncated."""
    encoded = text.encode("utf-16-le")  # two bytes a unit
    if len(encoded) <= 2 * _MAX_CELL_LENGTH:
        return text
    room = _MAX_CELL_LENGTH - len(_TRUNCATION_MARK)
    return encoded[: 2 * room].decode("utf-16-le", "ignore") + _TRUNCATION_MARK


@lru_cache(_CACHED_TEXTS)
def _escaped(text: str) -> str:
    """Returns the text with the file format's escapes, such as `_x0007_` for a bell."""
    return _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
