"""Finds the cell formats of an .ods workbook."""

import re
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import iterparse

from ..limits import MAX_COLUMNS, enforce_unpacked_size
from .formats import ERROR, UNCALCULATED, CellFormat, SheetFormats, password_error
from .number_formats import parse_code
from .ods_styles import Styles

# XML namespaces
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_LIBREOFFICE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"

_MANIFEST = "META-INF/manifest.xml"
_MONTH_AND_YEAR = re.compile(r"(\d\d?|[^\W\d]{3,})\W+\d{4}|\d{4}\W+(\d\d?|[^\W\d]{3,})")


def is_ods(archive: ZipFile) -> bool:
    return not {"content.xml", "encrypted-package"}.isdisjoint(archive.namelist())


def ods_formats(archive: ZipFile, packed_bytes: int) -> list[SheetFormats]:
    """Returns the formats of each sheet, in order."""
    if _MANIFEST in archive.namelist() and b"encryption-data" in archive.read(_MANIFEST):
        raise password_error()
    reader = _Reader(packed_bytes)
    for name in ("styles.xml", "content.xml"):
        if name in archive.namelist():
            with archive.open(name) as file:
                for _, element in iterparse(file):
                    reader.add(element)
    return reader.sheets


class _Reader:
    """Takes each element as it ends. A column, row or cell may stand for several alike."""

    def __init__(self, packed_bytes: int) -> None:
        self.sheets: list[SheetFormats] = []
        self._styles, self._packed_bytes, self._characters = Styles(), packed_bytes, 0
        self._start_sheet()

    def _start_sheet(self) -> None:
        self._formats, self._row = SheetFormats(), 0
        self._column_styles: list[str | None] = []

    def add(self, element: Element) -> None:
        if element.tag == f"{_TABLE}table-row":
            height = _count(element, "rows-repeated")
            self._add_row(element, range(self._row, self._row + height))
            self._row += height
            element.clear()  # frees its memory
        elif element.tag == f"{_TABLE}table-column":
            count = min(_count(element, "columns-repeated"), MAX_COLUMNS - len(self._column_styles))
            self._column_styles += [element.get(f"{_TABLE}default-cell-style-name")] * count
        elif element.tag == f"{_TABLE}table":
            self.sheets.append(self._formats)
            self._start_sheet()
        else:
            self._styles.add(element)

    def _add_row(self, cells: Element, rows: range) -> None:
        left, row_style = 0, cells.get(f"{_TABLE}default-cell-style-name")
        for cell in cells:
            columns = range(left, left + _count(cell, "columns-repeated"))
            rows_spanned = _count(cell, "rows-spanned")
            if rows_spanned > 1:
                self._formats.merged.append(((rows[0], left), (rows[0] + rows_spanned - 1, left)))
            if cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
                self._add_cell(cell, rows, columns, cell.get(f"{_TABLE}style-name") or row_style)
            left = columns.stop

    def _add_cell(self, cell: Element, rows: range, columns: range, style: str | None) -> None:
        self._formats.add_cell(rows[-1], columns[-1])
        shown = "".join("".join(each.itertext()) for each in cell.findall(f"{_TEXT}p"))
        # Calamine copies a repeated text into every cell.
        length = len(shown) + len(cell.get(f"{_OFFICE}string-value", ""))
        self._characters += length * len(rows) * len(columns)
        enforce_unpacked_size(self._characters, self._packed_bytes)
        for column in columns:
            of_column = self._column_styles[column] if column < len(self._column_styles) else None
            if cell_format := self._format_of(cell, shown, style or of_column):
                self._formats.cells |= {(row, column): cell_format for row in rows}

    def _format_of(self, cell: Element, shown: str, style: str | None) -> CellFormat | None:
        value_type, formula = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula")
        has_result = cell.find(f"{_TEXT}p") is not None or f"{_OFFICE}string-value" in cell.attrib
        if formula and not has_result:
            return UNCALCULATED
        if cell.get(f"{_LIBREOFFICE}value-type") == "error" or (formula and shown.startswith("#")):
            return ERROR
        number_format = self._styles.number_format(style)
        if number_format is not None:
            return number_format
        # With no style, only the text that was saved beside the value tells how it is shown.
        if value_type == "date" and _MONTH_AND_YEAR.fullmatch(shown):
            return parse_code("yyyy-mm")
        if value_type == "date" and re.fullmatch(r"\d{4}", shown):
            return parse_code("yyyy")
        if value_type == "float" and re.fullmatch(r"0\d{1,99}", shown):
            return parse_code("0" * len(shown))
        if currency := cell.get(f"{_OFFICE}currency"):
            return parse_code(f'0" {currency}"')
        return parse_code("0%") if value_type == "percentage" else None


def _count(element: Element, name: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{name}", 1)))
