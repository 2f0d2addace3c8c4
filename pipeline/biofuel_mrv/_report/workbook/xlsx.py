"""Packs sheets of cells into an .xlsx file (ECMA-376, SpreadsheetML).

XlsxWriter, which writes the templates, is several times as slow on a workbook of formulas, and a
registry has thousands. So the few parts that a verifier's workbook needs are written here.
"""

import datetime as dt
import io
import math
import re
import zipfile
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple
from xml.sax.saxutils import escape, quoteattr

_FONTS = {
    "plain": '<sz val="11"/>',
    "title": '<b/><sz val="14"/>',
    "bold": '<b/><sz val="11"/>',
    "blue": '<sz val="11"/><color rgb="FF0050A0"/>',
}
_NUMBER_FORMATS = {164: "yyyy-mm-dd", 165: "#,##0.000##"}
# Each style's font and number format. Format 3 is the standard's own #,##0.
_LOOKS = {
    "plain": ("plain", 0),
    "title": ("title", 0),
    "input": ("blue", 0),
    "date": ("plain", 164),
    "input date": ("blue", 164),
    "figure": ("plain", 165),
    "whole": ("plain", 3),
}
_STYLES = {name: f' s="{at}"' * bool(at) for at, name in enumerate([*_LOOKS, "header"])}
_MOST_CHARACTERS = 32_767  # in a cell
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_DAY_ZERO = dt.date(1899, 12, 30).toordinal()

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"


class Sheet(NamedTuple):
    name: str
    widths: Sequence[int]
    header_row: int  # counted from 1; the sheet scrolls below it
    rows: Iterable[str]


def row(number: int, cells: Iterable[str], height: int | None = None) -> str:
    tall = f' ht="{height}" customHeight="1"' if height else ""
    return f'<row r="{number}"{tall}>{"".join(cells)}</row>'


def value_cell(address: str, value: Any, style: str = "plain") -> str:
    """By type, never by content: text that starts with = stays text."""
    if value is None:
        return ""
    if type(value) is str:
        return f'<c r="{address}"{_STYLES[style]} t="inlineStr"><is>{_inline(value)}</is></c>'
    kind, saved = _saved(value, _STYLES[style], "input date" if style == "input" else "date")
    return f'<c r="{address}"{kind}><v>{saved}</v></c>'


def formula_cells(
    addresses: Sequence[str], formulas: Sequence[str], values: Sequence[Any], style: str
) -> list[str]:
    """Each with the value that it should give, for programs that do not calculate."""
    look = _STYLES[style]
    escaped = escape("\0".join(formulas)).split("\0") if formulas else []
    return [
        f'<c r="{address}"{look}><f>{formula}</f><v>{value!r}</v></c>'
        if type(value) is float and math.isfinite(value)
        else '<c r="{0}"{2}><f>{1}</f><v>{3}</v></c>'.format(address, formula, *_saved(value, look))
        for address, formula, value in zip(addresses, escaped, values, strict=True)
    ]


def packed(sheets: Sequence[Sheet]) -> bytes:
    """With no clock in it, so that a sealed pack is the same to the byte."""
    paths = [f"worksheets/sheet{number}.xml" for number in range(1, len(sheets) + 1)]
    kinds = dict.fromkeys(paths, "worksheet") | {"styles.xml": "styles"}
    types = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_TYPE}.{kind}+xml"/>'
        for path, kind in (kinds | {"workbook.xml": "sheet.main"}).items()
    )
    listed = "".join(
        f'<sheet name={quoteattr(sheet.name)} sheetId="{number}" r:id="rId{number}"/>'
        for number, sheet in enumerate(sheets, 1)
    )
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _links({"xl/workbook.xml": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": _links(kinds),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINKS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{listed}</sheets>"
        '<calcPr calcId="124519" fullCalcOnLoad="1"/></workbook>',
        "xl/styles.xml": _styles(),
        **{f"xl/{path}": _worksheet(each) for path, each in zip(paths, sheets, strict=True)},
    }
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for path, xml in parts.items():
            text = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{xml}'
            archive.writestr(zipfile.ZipInfo(path), text, zipfile.ZIP_DEFLATED, compresslevel=1)
    return file.getvalue()


def _saved(value: Any, look: str, date_style: str = "date") -> tuple[str, object]:
    """A cell's attributes, and its value as the file keeps it."""
    if isinstance(value, bool):
        return f'{look} t="b"', int(value)
    if isinstance(value, int | float):
        return (look, value) if math.isfinite(value) else (' t="e"', "#NUM!")
    if isinstance(value, dt.date):
        return _STYLES[date_style], value.toordinal() - _DAY_ZERO
    return ' t="str"', _text(value or "")


@lru_cache(4096)
def _text(text: str) -> str:
    return escape(_NOT_XML.sub(lambda x: f"_x{ord(x[0]):04X}_", text[:_MOST_CHARACTERS]))


@lru_cache(4096)
def _inline(text: str) -> str:
    kept = ' xml:space="preserve"' * (text != text.strip() or "\n" in text)
    return f"<t{kept}>{_text(text)}</t>"


def _worksheet(sheet: Sheet) -> str:
    widths = "".join(
        f'<col min="{number}" max="{number}" width="{width}.7" customWidth="1"/>'
        for number, width in enumerate(sheet.widths, 1)
    )
    return (
        f'<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0">'
        f'<pane ySplit="{sheet.header_row}" topLeftCell="A{sheet.header_row + 1}" '
        'activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        '<sheetFormatPr defaultRowHeight="15"/>'
        f"<cols>{widths}</cols><sheetData>{''.join(sheet.rows)}</sheetData></worksheet>"
    )


def _links(kinds: dict[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{path}"/>'
        for number, (path, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _styles() -> str:
    def listed(tag: str, *entries: str) -> str:
        return f'<{tag} count="{len(entries)}">{"".join(entries)}</{tag}>'

    def look(font: str, number_format: int, frame: str = 'fillId="0" borderId="0"') -> str:
        return (
            f'<xf numFmtId="{number_format}" fontId="{list(_FONTS).index(font)}" {frame} xfId="0" '
            'applyNumberFormat="1" applyFont="1"'
        )

    header = look("bold", 0, 'fillId="2" borderId="1" applyFill="1" applyBorder="1"')
    header += ' applyAlignment="1"><alignment vertical="top" wrapText="1"/></xf>'
    shade = '<patternFill patternType="solid"><fgColor rgb="FFE8EEF4"/></patternFill>'
    fills = '<patternFill patternType="none"/>', '<patternFill patternType="gray125"/>', shade
    bottoms = "<bottom/>", '<bottom style="thin"/>'
    formats = (f'<numFmt numFmtId="{n}" formatCode="{x}"/>' for n, x in _NUMBER_FORMATS.items())
    lists = (
        listed("numFmts", *formats),
        listed("fonts", *(f'<font>{x}<name val="Calibri"/></font>' for x in _FONTS.values())),
        listed("fills", *(f"<fill>{each}</fill>" for each in fills)),
        listed("borders", *(f"<border><left/><right/><top/>{x}</border>" for x in bottoms)),
        listed("cellStyleXfs", '<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'),
        listed("cellXfs", *(f"{look(*each)}/>" for each in _LOOKS.values()), header),
        listed("cellStyles", '<cellStyle name="Normal" xfId="0" builtinId="0"/>'),
    )
    return f"<styleSheet {_MAIN}>{''.join(lists)}</styleSheet>"
