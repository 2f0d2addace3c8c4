"""Finds the cell formats of an .ods workbook, whose cells keep the text that they show."""

import re
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import iterparse

from .formats import ERROR, MONTH, PERCENT, UNCALCULATED, SheetFormats

# XML namespaces
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_LIBREOFFICE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"

_DATE_COMPONENT = re.compile(r"\d+|[^\W\d]{3,}")  # a number, or a month's name


def ods_formats(archive: ZipFile) -> list[SheetFormats]:
    """Returns the formats of each sheet, in order."""
    sheets = []
    formats, row = SheetFormats(), 0
    with archive.open("content.xml") as file:
        for _, element in iterparse(file):
            if element.tag == f"{_TABLE}table-row":
                height = _count(element, "rows-repeated")
                _add_row(element, range(row, row + height), formats)
                row += height
                element.clear()  # frees its memory
            elif element.tag == f"{_TABLE}table":
                sheets.append(formats)
                formats, row = SheetFormats(), 0
    return sheets


def _add_row(cells: Element, rows: range, formats: SheetFormats) -> None:
    """Adds one row element to `formats`. It, or any cell in it, may stand for several alike."""
    left = 0
    for cell in cells:
        columns = range(left, left + _count(cell, "columns-repeated"))
        rows_spanned = _count(cell, "rows-spanned")
        if rows_spanned > 1:
            formats.merged.append(((rows[0], left), (rows[0] + rows_spanned - 1, left)))
        if cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
            formats.add_cell(rows[-1], columns[-1])
            if cell_format := _format_of(cell):
                formats.cells |= {(row, column): cell_format for row in rows for column in columns}
        left = columns.stop


def _format_of(cell: Element) -> str | None:
    value_type = cell.get(f"{_OFFICE}value-type")
    formula = cell.get(f"{_TABLE}formula")
    paragraph = cell.find(f"{_TEXT}p")
    shown = "" if paragraph is None else "".join(paragraph.itertext())
    if formula and paragraph is None:
        return UNCALCULATED
    if cell.get(f"{_LIBREOFFICE}value-type") == "error" or (formula and shown.startswith("#")):
        return ERROR
    if value_type == "date":
        is_first_of_month = cell.get(f"{_OFFICE}date-value", "").startswith("01", len("2024-03-"))
        hides_day = len(_DATE_COMPONENT.findall(shown)) == 2
        return MONTH if is_first_of_month and hides_day else None
    if value_type == "float" and shown.isdigit() and len(shown) > 1 and shown.startswith("0"):
        return "0" * len(shown)
    return PERCENT if value_type == "percentage" else None


def _count(element: Element, name: str) -> int:
    return int(element.get(f"{_TABLE}number-{name}", 1))
