"""The looks of .ods cells, which keep the text that they show beside their value."""

import re
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import iterparse

from .formats import ERROR, MONTH, PERCENT, UNCALCULATED, Looks

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_OWN_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_PARAGRAPH = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}p"
_WORDS = re.compile(r"\d+|[^\W\d]{3,}")


def ods_looks(archive: ZipFile) -> list[Looks]:
    sheets, looks, row = [], Looks(), 0
    with archive.open("content.xml") as file:
        for _, element in iterparse(file):
            if element.tag == f"{_TABLE}table-row":
                height = _count(element, "rows-repeated")
                _add_row(element, range(row, row + height), looks)
                row += height
                element.clear()
            elif element.tag == f"{_TABLE}table":
                sheets.append(looks)
                looks, row = Looks(), 0
    return sheets


def _add_row(cells: Element, rows: range, looks: Looks) -> None:
    column = 0
    for cell in cells:
        columns = range(column, column + _count(cell, "columns-repeated"))
        if (down := _count(cell, "rows-spanned")) > 1:
            looks.merged.append(((rows[0], column), (rows[0] + down - 1, column)))
        if cell.get(_TYPE) or cell.get(f"{_TABLE}formula"):
            looks.fill(rows[-1], columns[-1])
            if look := _look(cell):
                looks.cells |= {(row, at): look for row in rows for at in columns}
        column = columns.stop


def _look(cell: Element) -> str | None:
    kind, paragraph = cell.get(_TYPE), cell.find(_PARAGRAPH)
    shown = "" if paragraph is None else "".join(paragraph.itertext())
    if cell.get(f"{_TABLE}formula") and paragraph is None:
        return UNCALCULATED
    if cell.get(_OWN_TYPE) == "error" or (cell.get(f"{_TABLE}formula") and shown[:1] == "#"):
        return ERROR
    if kind == "date":
        is_first = cell.get(_TYPE.replace("value-type", "date-value"), "")[8:10] == "01"
        return MONTH if is_first and len(_WORDS.findall(shown)) == 2 else None
    if kind == "float" and shown.isdigit() and shown[1:] and shown[0] == "0":
        return "0" * len(shown)
    return PERCENT if kind == "percentage" else None


def _count(element: Element, name: str) -> int:
    return int(element.get(f"{_TABLE}number-{name}", 1))
