"""The looks of .xlsx and .xlsm cells. Most sheets have none, which a quick search shows."""

import posixpath
import re
from functools import lru_cache
from html import unescape
from zipfile import ZipFile

from ..limits import MOST_SHEET_CELLS, enforce
from .formats import ERROR, UNCALCULATED, Looks, Place, look_of

_ATTRIBUTE = re.compile(rb"""(?:\w+:)?(\w+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_ROW_OR_CELL = re.compile(
    rb"<(?:\w+:)?(?:(row)(\s[^>]*)?>|c(\s[^>]*?)?(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL
)
_REFERENCE = re.compile(rb"""\sr=["']([A-Z]*)(\d+)""")
_STYLE = re.compile(rb"""\ss=["'](\d+)""")
_TYPE = re.compile(rb"""\st=["'](\w+)""")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|is)(?:\s[^>]*)?(?<!/)>([^<]*)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_FAR_CELL = re.compile(rb'<c[ >](?!r="[A-Z]\d{1,5}")')  # or one that does not say where it is
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)""")
_TO_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


def sheet_looks(archive: ZipFile) -> list[Looks]:
    book = archive.read("xl/workbook.xml")
    paths = related_paths(archive.read("xl/_rels/workbook.xml.rels"))
    names = archive.namelist()
    styles = _styles(archive.read("xl/styles.xml")) if "xl/styles.xml" in names else {}

    # Whether its formulas were worked out when it was saved; None if nothing says.
    is_by_office = "xl/calcChain.xml" in names or b'appName="Calc"' in book
    is_calculated = False if _TO_RECALCULATE.search(book) else is_by_office or None
    return [_looks(archive.read(paths[each]), styles, is_calculated) for each in _sheets(book)]


@lru_cache(maxsize=64)
def related_paths(relations: bytes) -> dict[str, str]:
    return {
        each["Id"]: posixpath.normpath(posixpath.join("/xl", each["Target"])).lstrip("/")
        for each in _elements(relations, b"Relationship")
    }


@lru_cache(maxsize=64)
def _sheets(book: bytes) -> list[str]:
    return [each["id"] for each in _elements(book, b"sheet")]


def _elements(xml: bytes, tag: bytes) -> list[dict[str, str]]:
    found = re.findall(rb"""<(?:\w+:)?%b\s((?:[^>"']|"[^"]*"|'[^']*')*)>""" % tag, xml)
    return [
        {name.decode(): unescape(text.decode()) for name, _, text in _ATTRIBUTE.findall(each)}
        for each in found
    ]


@lru_cache(maxsize=64)
def _styles(xml: bytes) -> dict[bytes, str]:
    """Those that have a look, by their number."""
    own = xml.partition(b"cellXfs")[0]  # later formats are conditional ones
    codes = {int(each["numFmtId"]): each["formatCode"] for each in _elements(own, b"numFmt")}
    styles = _elements(b"".join(xml.split(b"cellXfs")[1:2]), b"xf")
    looks = (look_of(int(each.get("numFmtId", 0)), codes) for each in styles)
    return {b"%d" % at: look for at, look in enumerate(looks) if look}


def _looks(xml: bytes, styles: dict[bytes, str], is_calculated: bool | None) -> Looks:
    looks = Looks()
    if b"mergeCell" in xml:
        looks.merged = [(_place(a, b), _place(c, d)) for a, b, c, d in _MERGED.findall(xml)]
    enforce(xml.count(b"</c>"), MOST_SHEET_CELLS, "cells")
    is_plain = (
        b"<sheetData" in xml
        and b"</f>" not in xml
        and b'"e"' not in xml
        and not any(b's="%b"' % style in xml for style in styles)
        and not _FAR_CELL.search(xml)
    )
    if not is_plain:
        _scan(xml, styles, is_calculated, looks)
    return looks


def _scan(xml: bytes, styles: dict[bytes, str], is_calculated: bool | None, looks: Looks) -> None:
    row, column, zeros, has_results = -1, -1, [], False
    for match in _ROW_OR_CELL.finditer(xml):
        is_row, of_row, attributes, content = match.groups(b"")
        stated = _REFERENCE.search(of_row or attributes)
        if is_row:
            row, column = int(stated[2]) - 1 if stated else row + 1, -1
            continue
        row, column = _place(*stated.groups()) if stated else (row, column + 1)
        value, is_formula = _VALUE.search(content), _FORMULA.search(content)
        if not (value or is_formula):
            continue
        kind = (found := _TYPE.search(attributes)) and found[1]
        style = _STYLE.search(attributes)
        look = ERROR if kind == b"e" else styles.get(style[1]) if style else None
        if is_formula and not (value and value[1]):
            # A formula that gave "" is stored as a string.
            look = None if kind == b"str" and is_calculated is not False else UNCALCULATED
        elif is_formula and value and value[1] in (b"0", b"0.0"):
            zeros.append((row, column))
        elif is_formula:
            has_results = True
        looks.fill(row, column, look)
    # Programs that write formulas, and cannot work them out, store 0 for the result.
    if is_calculated is False or not (is_calculated or has_results):
        looks.cells |= dict.fromkeys(zeros, UNCALCULATED)


def _place(letters: bytes, digits: bytes) -> Place:
    column = 0
    for letter in letters:
        column = 26 * column + letter - 64
    return int(digits) - 1, column - 1
