"""Turns each sheet of a workbook into tab-separated text, with a line for each row."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ..limits import FileRejectedError, enforce_unpacked_size, too_much_memory
from ..markers import MERGED_CELL, NO_VALUE
from .formats import Position, SheetFormats, password_error
from .number_formats import as_shown, plain_text
from .ods import is_ods, ods_formats
from .packages import with_usual_names
from .xls import xls_formats
from .xlsb import xlsb_formats
from .xlsx import xlsx_formats

_TAB_OR_LINE_END = re.compile("[\t\r\n]")
_ZIP_SIGNATURE = b"PK"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_MAX_ERROR_CHARACTERS = 200
_IS_ENCRYPTED = 1  # among the flags of a file in a zip archive


@dataclass
class Sheet:
    """One sheet, as tab-separated UTF-8."""

    name: str
    is_hidden: bool
    text: bytes
    merged: list[tuple[Position, Position]]

    def with_merged_cells_filled(self, first_line: int) -> bytes:
        """Returns the text with each merged cell copied, and marked, in the rows that it covers.

        Above `first_line`, where the records start, merging is only for looks.
        """
        merged = [
            (first, last) for first, last in self.merged if first_line <= first[0] + 1 <= last[0]
        ]
        if not merged:
            return self.text
        rows = [line.split("\t") for line in self.text.decode().split("\n")]
        copies, added_bytes = [], 0
        for (top, column), (bottom, _) in merged:
            if top < len(rows) and column < len(rows[top]) and (cell := rows[top][column]):
                is_quoted = cell.endswith('"')
                marked = f'{cell[:-1]}{MERGED_CELL}"' if is_quoted else cell + MERGED_CELL
                covered_rows = rows[top + 1 : bottom + 1]
                copies += [(row, column, marked) for row in covered_rows if any(row)]
                added_bytes += len(marked) * len(covered_rows)
                enforce_unpacked_size(added_bytes, len(self.text))
        for row, column, marked in copies:
            row[column] = marked
        return "\n".join(map("\t".join, rows)).encode()


def is_workbook(data: bytes) -> bool:
    """Returns whether the data starts as one of the formats of workbook does."""
    return data.startswith((_ZIP_SIGNATURE, _XLS_SIGNATURE))


def read_sheets(data: bytes) -> list[Sheet]:
    """Returns each sheet that is not blank. The content tells the format, and not the name."""
    try:
        return list(_filled_sheets(data))
    except FileRejectedError:
        raise
    except MemoryError as error:
        raise too_much_memory() from error
    except BaseException as error:  # damage raises nearly anything, and a panic is no Exception
        problem = f"It is not a valid workbook: {str(error)[:_MAX_ERROR_CHARACTERS]}."
        raise FileRejectedError("unreadable_file", problem) from error


def _filled_sheets(data: bytes) -> Iterator[Sheet]:
    packed_bytes, text_bytes = len(data), 0
    data, all_formats = _with_formats(data)
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
        for metadata, formats in zip(workbook.sheets_metadata, all_formats, strict=True):
            if metadata.typ != SheetTypeEnum.WorkSheet:
                continue
            values = workbook.get_sheet_by_name(metadata.name).to_python(skip_empty_area=False)
            rows = _to_texts(values, formats)
            if any(map(any, rows)):
                text = ("\n".join(map("\t".join, rows)) + "\n").encode(errors="replace")
                text_bytes += len(text)
                enforce_unpacked_size(text_bytes, packed_bytes)
                is_hidden = metadata.visible != SheetVisibleEnum.Visible
                yield Sheet(metadata.name, is_hidden, text, formats.merged)


def _with_formats(data: bytes) -> tuple[bytes, list[SheetFormats]]:
    """Returns the workbook as calamine can open it, and the formats of each sheet."""
    if data.startswith(_XLS_SIGNATURE):
        return data, xls_formats(data)
    with ZipFile(io.BytesIO(data)) as archive:
        enforce_unpacked_size(sum(member.file_size for member in archive.infolist()), len(data))
        if any(member.flag_bits & _IS_ENCRYPTED for member in archive.infolist()):
            raise password_error()
        if is_ods(archive):
            return data, ods_formats(archive, len(data))
        usual = with_usual_names(data, archive)
        with archive if usual is data else ZipFile(io.BytesIO(usual)) as opened:
            is_binary = "xl/workbook.bin" in opened.namelist()
            return usual, xlsb_formats(opened) if is_binary else xlsx_formats(opened)


def _to_texts(values: list[list[Any]], formats: SheetFormats) -> list[list[str]]:
    """Returns each cell as it would stand in a tab-separated file, with our markers."""
    rows = [[cell if type(cell) is str else plain_text(cell) for cell in row] for row in values]
    if formats.cells:
        _pad_to_formats(rows, formats)
    for (row, column), cell_format in formats.cells.items():
        if isinstance(cell_format, str):  # it says why the cell has no value
            rows[row][column] = cell_format + NO_VALUE
        elif rows[row][column]:
            shown = as_shown(values[row][column], cell_format, formats.day_zero)
            rows[row][column] = shown or rows[row][column]
    all_text = "".join(chain.from_iterable(rows))
    if '"' in all_text or _TAB_OR_LINE_END.search(all_text):
        rows = [[_escape(cell) for cell in row] for row in rows]
    return rows


def _pad_to_formats(rows: list[list[str]], formats: SheetFormats) -> None:
    """Pads the rows out to every cell with a format, since calamine omits those with no value."""
    height = 1 + max(row for row, _ in formats.cells)
    rows += [[] for _ in range(height - len(rows))]
    width = max(1 + max(column for _, column in formats.cells), *map(len, rows))
    for cells in rows:
        cells += [""] * (width - len(cells))


def _escape(cell: str) -> str:
    text = _TAB_OR_LINE_END.sub(" ", cell)
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
