"""Finds the cell formats of an .xlsx or .xlsm workbook.

The XML is searched with regular expressions, which is many times as fast as parsing it. Most
sheets have no format that matters, and a quick search shows that. Many workbooks come from one
template, so what they share is cached.
"""

import re
from functools import lru_cache
from zipfile import ZipFile

from ..limits import MAX_SHEET_CELLS, enforce_limit
from .formats import (
    DAY_ZERO_1904,
    ERROR,
    UNCALCULATED,
    CellFormat,
    Position,
    SheetFormats,
    formats_by_style,
)
from .packages import elements, relationships

# In these, `(?:\w+:)?` allows for a namespace prefix. None may look past the next cell's start, or
# a sheet of unclosed tags would be searched again from each of them.
_ROW_OR_CELL = re.compile(
    rb"<(?:\w+:)?(?:(row)(\s[^<>]*)?>"
    rb"|c(\s[^<>]*?)?(?:/>|>((?:[^<]++|<(?!/?(?:\w+:)?c[\s/>]))*+)(</(?:\w+:)?c\s*>)?))"
)
_REFERENCE = re.compile(rb"""\sr\s*=\s*["'](?P<letters>[A-Z]{0,3})(?P<digits>\d+)""")
_STYLE = re.compile(rb"""\ss\s*=\s*["'](\d+)""")
_TYPE = re.compile(rb"""\st\s*=\s*["'](\w+)""")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|is)(?:\s[^<>]*)?(?<!/)>([^<]*)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
# A cell past column Z or row 99,999, or one that does not say where it is.
_FAR_CELL = re.compile(rb'<c[ >](?!r="[A-Z]\d{1,5}")')
# An attribute in single quotes, or with a space by its equals sign.
_OTHER_SPELLING = re.compile(rb"=(?:['\s]|(?<=\s=))")
_MERGED_RANGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)""")
_STARTS_IN_1904 = re.compile(rb"""date1904=["'](?:1|true)""")
_RECALCULATE_ON_LOAD = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


def xlsx_formats(archive: ZipFile) -> list[SheetFormats]:
    """Returns the formats of each sheet, in order."""
    workbook = archive.read("xl/workbook.xml")
    links = relationships(archive.read("xl/_rels/workbook.xml.rels"))
    members = archive.namelist()
    styles = _styles(archive.read("xl/styles.xml")) if "xl/styles.xml" in members else {}
    was_calculated = _was_calculated(workbook, members)
    sheets = [
        _sheet_formats(archive.read(links[relationship_id][1]), styles, was_calculated)
        for relationship_id in _sheet_relationship_ids(workbook)
    ]
    if _STARTS_IN_1904.search(workbook):
        for sheet in sheets:
            sheet.day_zero = DAY_ZERO_1904
    return sheets


def _was_calculated(workbook_xml: bytes, members: list[str]) -> bool | None:
    """Returns whether its formulas were calculated when it was saved; None if nothing says."""
    if _RECALCULATE_ON_LOAD.search(workbook_xml):
        return False
    is_from_spreadsheet_program = "xl/calcChain.xml" in members or b'appName="Calc"' in workbook_xml
    return True if is_from_spreadsheet_program else None


@lru_cache(maxsize=64)
def _sheet_relationship_ids(workbook_xml: bytes) -> list[str]:
    return [sheet["id"] for sheet in elements(workbook_xml, b"sheet")]


@lru_cache(maxsize=64)
def _styles(xml: bytes) -> dict[bytes, CellFormat]:
    """Returns the formats that matter, by a style's number as a sheet writes it."""
    before, _, rest = xml.partition(b"cellXfs")
    cell_styles, _, _ = rest.partition(b"cellXfs")  # the formats after these are conditional ones
    custom_codes = {
        int(number_format["numFmtId"]): number_format["formatCode"]
        for number_format in elements(before, b"numFmt")
    }
    format_ids = [int(style.get("numFmtId", 0)) for style in elements(cell_styles, b"xf")]
    formats = formats_by_style(format_ids, custom_codes)
    return {b"%d" % style: cell_format for style, cell_format in formats.items()}


def _sheet_formats(
    xml: bytes, styles: dict[bytes, CellFormat], was_calculated: bool | None
) -> SheetFormats:
    enforce_limit(xml.count(b"</c>"), MAX_SHEET_CELLS, "cells")
    is_plain = (
        b"<sheetData" in xml  # with no namespace prefix, which the next tests would miss
        and b"</f>" not in xml  # no formula
        and b'"e"' not in xml  # no error
        and not _OTHER_SPELLING.search(xml)
        and b"0" not in styles  # which a cell has without saying so
        and not any(b's="%b"' % style in xml for style in styles)
        and not _FAR_CELL.search(xml)
    )
    formats = SheetFormats() if is_plain else _scan_cells(xml, styles, was_calculated)
    if b"mergeCell" in xml:
        formats.merged = [
            (_position(left, top), _position(right, bottom))
            for left, top, right, bottom in _MERGED_RANGE.findall(xml)
        ]
    return formats


def _scan_cells(
    xml: bytes, styles: dict[bytes, CellFormat], was_calculated: bool | None
) -> SheetFormats:
    formats = SheetFormats()
    row = column = -1
    zero_formulas = []
    has_results = False
    for element in _ROW_OR_CELL.finditer(xml):
        is_row, row_attributes, attributes, content, end_tag = element.groups(b"")
        # A row or cell that does not say where it is follows the one before.
        reference = _REFERENCE.search(row_attributes or attributes)
        if is_row:
            row = int(reference["digits"]) - 1 if reference else row + 1
            column = -1
            continue
        if not end_tag and not element[0].endswith(b"/>"):
            raise ValueError(f"a cell in row {row + 1} is never closed")
        row, column = _position(*reference.groups()) if reference else (row, column + 1)
        value = _first_group(_VALUE, content)
        is_formula = _FORMULA.search(content)
        if value is None and not is_formula:
            continue
        cell_type = _first_group(_TYPE, attributes)
        style = _first_group(_STYLE, attributes) or b"0"
        cell_format: CellFormat | None = ERROR if cell_type == b"e" else styles.get(style)
        if is_formula and not value:
            # Only a program that has calculated it knows that its result is a text.
            gave_empty_text = cell_type in (b"str", b"inlineStr")
            cell_format = None if gave_empty_text else UNCALCULATED
        elif is_formula and value in (b"0", b"0.0"):
            zero_formulas.append((row, column))
        elif is_formula:
            has_results = True
        formats.add_cell(row, column, cell_format)
    # Programs that write formulas, and cannot calculate them, store 0 for the result.
    if was_calculated is False or (was_calculated is None and not has_results):
        formats.cells |= dict.fromkeys(zero_formulas, UNCALCULATED)
    return formats


def _first_group(pattern: re.Pattern[bytes], text: bytes) -> bytes | None:
    match = pattern.search(text)
    return match[1] if match else None


def _position(letters: bytes, digits: bytes) -> Position:
    """Returns the position of a reference such as B7."""
    column = 0
    for letter in letters:
        column = 26 * column + letter - ord("A") + 1
    return int(digits) - 1, column - 1
