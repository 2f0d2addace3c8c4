"""Turns each sheet of a workbook into tab-separated text, a line per row."""

import datetime as dt
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ..limits import MOST_SHEET_CELLS, RefusalError, enforce, enforce_unpacked
from ..numbers import EXACT, MERGED, NO_VALUE, exact
from .formats import ERROR, MONTH, PERCENT, UNCALCULATED, Looks
from .ods import ods_looks
from .xls import xls_looks, xlsb_looks
from .xlsx import sheet_looks

_BREAKS = re.compile("[\t\r\n]")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass
class Sheet:
    name: str
    is_hidden: bool
    rows: list[list[str]]
    looks: Looks

    def text(self) -> bytes:
        return ("\n".join(map("\t".join, self.rows)) + "\n").encode(errors="replace")

    def fill_merged(self, first_line: int) -> bool:
        """Repeats each merged cell, marked, on the other records that it covers.

        Above the first record, merging is only layout.
        """
        repeats = []
        for (top, column), (bottom, _) in self.looks.merged:
            if first_line - 1 <= top < len(self.rows) and any(self.rows[top][column : column + 1]):
                cell = self.rows[top][column]
                marked = f'{cell[:-1]}{MERGED}"' if cell.endswith('"') else cell + MERGED
                repeats += [(x, column, marked) for x in self.rows[top + 1 : bottom + 1] if any(x)]
                enforce(len(repeats), MOST_SHEET_CELLS, "merged cells")
        for cells, column, marked in repeats:
            cells[column] = marked
        return bool(repeats)


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK", _OLD_EXCEL))


def read_sheets(data: bytes) -> list[Sheet]:
    """Each sheet that is not blank. The format is told by the content, and not by the name."""
    try:
        return [sheet for sheet in _sheets(data) if any(map(any, sheet.rows))]
    except (RefusalError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage raises nearly anything, and a panic is no Exception
        raise RefusalError("unreadable_file", f"It is not a sound workbook: {error}.") from error


def _sheets(data: bytes) -> Iterator[Sheet]:
    every = _looks(data)  # first, since it refuses what calamine would run out of memory on
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
        for listed, looks in zip(workbook.sheets_metadata, every, strict=True):
            if listed.typ == SheetTypeEnum.WorkSheet:
                values = workbook.get_sheet_by_name(listed.name).to_python(skip_empty_area=False)
                is_hidden = listed.visible != SheetVisibleEnum.Visible
                yield Sheet(listed.name, is_hidden, _texts(values, looks), looks)


def _looks(data: bytes) -> list[Looks]:
    if data.startswith(_OLD_EXCEL):
        return xls_looks(data)
    with ZipFile(io.BytesIO(data)) as archive:
        enforce_unpacked(sum(member.file_size for member in archive.infolist()), len(data))
        names = archive.namelist()
        if "xl/workbook.bin" in names:
            return xlsb_looks(archive)
        return ods_looks(archive) if "content.xml" in names else sheet_looks(archive)


def _texts(values: list[list[Any]], looks: Looks) -> list[list[str]]:
    rows = [
        [
            cell if type(cell) is str
            else f"{cell!r}{EXACT}" if type(cell) is float and cell % 1
            else _text(cell)
            for cell in row
        ]
        for row in values
    ]  # fmt: skip
    joined = "".join(chain.from_iterable(rows))
    if '"' in joined or _BREAKS.search(joined):
        rows = [[_quoted(_BREAKS.sub(" ", cell)) for cell in row] for row in rows]
    if looks.cells:
        height, width = (1 + max(each) for each in zip(*looks.cells, strict=True))
        rows += [[] for _ in range(height - len(rows))]
        width = max(width, *map(len, rows))
        for cells in rows:
            cells += [""] * (width - len(cells))
    for (row, column), look in looks.cells.items():
        if look in (ERROR, UNCALCULATED):
            rows[row][column] = look + NO_VALUE
        elif rows[row][column]:
            rows[row][column] = _shown(values[row][column], look) or rows[row][column]
    return rows


def _text(value: object) -> str:
    if type(value) is float:
        return str(int(value)) if abs(value) < 1e16 else exact(value)
    if isinstance(value, dt.datetime):  # stored as a fraction of a day, so a hair off the second
        return f"{value + dt.timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    return str(value)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _shown(value: object, look: str) -> str | None:
    if isinstance(value, dt.date):
        return f"{value:%YM%m}" if look == MONTH else None
    if isinstance(value, bool) or not isinstance(value, int | float) or look == MONTH:
        return None
    if look == PERCENT:
        return exact(float(f"{value * 100:.15g}")) + "%"
    return None if value % 1 else str(int(value)).zfill(len(look))
