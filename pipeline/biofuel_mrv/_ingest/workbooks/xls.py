"""Finds the cell formats of an .xls workbook, by the records that [MS-XLS] specifies."""

import io
from collections.abc import Iterator
from struct import unpack_from

from .formats import (
    DAY_ZERO_1904,
    ERROR,
    UNCALCULATED,
    Position,
    SheetFormats,
    formats_by_style,
    password_error,
)
from .number_formats import NumberFormat

# The types of record, each with its name in the specification.
_BEGIN = 0x809  # BOF
_END = 0x0A  # EOF
_PASSWORD = 0x2F  # FilePass
_DATE_SYSTEM = 0x22  # Date1904
_WRITER = 0x5C  # WriteAccess
_CALCULATED_BY = 0x1C1  # RecalcId
_SHEET = 0x85  # BoundSheet8
_NUMBER_FORMAT = 0x41E  # Format
_STYLE = 0xE0  # XF
_MERGED_CELLS = 0xE5  # MergeCells
_RUN_OF_NUMBERS = 0xBD  # MulRk
_FORMULA = 0x06  # Formula
_BOOLEAN_OR_ERROR = 0x205  # BoolErr
_PLAIN_CELLS = (0xFD, 0x203, 0x27E)  # LabelSst, Number, RK

_RECORD_HEADER_BYTES = 4
# A formula whose result ends in this mark gave no number, and its first byte says what it gave.
_NOT_A_NUMBER = b"\xff\xff"
_ERROR_RESULT, _EMPTY_RESULT = 2, 3


def xls_formats(data: bytes) -> list[SheetFormats]:
    """Returns the formats of each sheet, in order."""
    import olefile  # seldom needed

    with olefile.OleFileIO(io.BytesIO(data)) as container:
        if container.exists("EncryptedPackage"):  # an .xlsx or .xlsb, wrapped like an .xls
            raise password_error()
        if not container.exists("Workbook"):
            raise ValueError("it is from before Excel 97, or is a document")
        stream = container.openstream("Workbook").read()
    custom_codes, format_ids, sheet_offsets = {}, [], []
    was_calculated = starts_in_1904 = False
    for record_type, body in _records(stream, 0):
        if record_type == _PASSWORD:
            raise password_error()
        if record_type == _NUMBER_FORMAT:
            encoding = "utf-16-le" if body[4] & 1 else "latin-1"
            custom_codes[read_integer(body, offset=0, size=2)] = body[5:].decode(encoding)
        elif record_type == _STYLE:
            format_ids.append(read_integer(body, offset=2, size=2))
        elif record_type == _SHEET:
            sheet_offsets.append(read_integer(body, offset=0, size=4))
        elif record_type == _DATE_SYSTEM:
            starts_in_1904 = bool(body[0])
        elif record_type == _CALCULATED_BY or (record_type == _WRITER and b"Calc " in body):
            was_calculated = True  # by Excel or LibreOffice
    styles = formats_by_style(format_ids, custom_codes)
    sheets = [_sheet_formats(stream, offset, styles, was_calculated) for offset in sheet_offsets]
    if starts_in_1904:
        for sheet in sheets:
            sheet.day_zero = DAY_ZERO_1904
    return sheets


def read_integer(body: bytes, offset: int, size: int) -> int:
    """Returns the unsigned little-endian integer at this place."""
    return int.from_bytes(body[offset : offset + size], "little")


def _sheet_formats(
    stream: bytes, sheet_offset: int, styles: dict[int, NumberFormat], was_calculated: bool
) -> SheetFormats:
    formats = SheetFormats()
    empty_formulas: list[Position] = []
    for record_type, body in _records(stream, sheet_offset):
        if record_type == _MERGED_CELLS:
            for offset in range(2, len(body), 8):  # a count, then four edges for each range
                top, bottom, left, right = unpack_from("<4H", body, offset)
                formats.merged.append(((top, left), (bottom, right)))
        elif record_type == _RUN_OF_NUMBERS:
            row, first_column = unpack_from("<2H", body)
            cell_offsets = range(4, len(body) - 2, 6)  # each cell is a style and a number
            for column, offset in enumerate(cell_offsets, first_column):
                formats.add_cell(row, column, styles.get(read_integer(body, offset, size=2)))
        elif record_type == _FORMULA:
            row, column, style = unpack_from("<3H", body)
            result = body[6] if body[12:14] == _NOT_A_NUMBER else None
            formats.add_cell(row, column, ERROR if result == _ERROR_RESULT else styles.get(style))
            if result == _EMPTY_RESULT:
                empty_formulas.append((row, column))
            else:
                was_calculated = True
        elif record_type == _BOOLEAN_OR_ERROR or record_type in _PLAIN_CELLS:
            row, column, style = unpack_from("<3H", body)
            is_error = record_type == _BOOLEAN_OR_ERROR and body[7]
            formats.add_cell(row, column, ERROR if is_error else styles.get(style))
    if not was_calculated:  # programs that cannot calculate a formula store "" for it
        formats.cells |= dict.fromkeys(empty_formulas, UNCALCULATED)
    return formats


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """Yields each record's type and body for the section at `offset`, without its charts'."""
    depth = 0
    while True:
        record_type, size = unpack_from("<2H", stream, offset)
        if record_type == _BEGIN:
            depth += 1
        elif record_type == _END:
            depth -= 1
        if depth == 0:
            return
        offset += _RECORD_HEADER_BYTES
        if depth == 1:
            yield record_type, stream[offset : offset + size]
        offset += size
