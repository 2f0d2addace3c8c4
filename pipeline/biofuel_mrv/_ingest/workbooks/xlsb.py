"""Finds the cell formats of an .xlsb workbook, by the records that [MS-XLSB] specifies."""

from collections.abc import Iterator
from struct import unpack_from
from zipfile import ZipFile

from .formats import DAY_ZERO_1904, ERROR, SheetFormats, formats_by_style
from .number_formats import NumberFormat
from .packages import relationships
from .xls import read_integer

# The types of record, each with its name in the specification.
_ROW = 0  # BrtRowHdr
_CELLS = range(2, 12)  # BrtCellRk to BrtFmlaError
_ERROR_CELLS = (3, 11)  # BrtCellError, BrtFmlaError
_SHORT_CELLS = range(13, 19)  # BrtShortRk to BrtShortIsst, which calamine skips
_NUMBER_FORMAT = 44  # BrtFmt
_STYLE = 47  # BrtXF
_PROPERTIES = 153  # BrtWbProp
_SHEET = 156  # BrtBundleSh
_MERGED_CELLS = 176  # BrtMergeCell
_BEGIN_CELL_STYLES = 617  # BrtBeginCellXFs


def xlsb_formats(archive: ZipFile) -> list[SheetFormats]:
    """Returns the formats of each sheet, in order."""
    styles = _styles(archive.read("xl/styles.bin")) if "xl/styles.bin" in archive.namelist() else {}
    links = relationships(archive.read("xl/_rels/workbook.bin.rels"))
    sheets, starts_in_1904 = [], False
    for record_type, body in _records(archive.read("xl/workbook.bin")):
        if record_type == _PROPERTIES:
            starts_in_1904 = bool(body[0] & 1)
        elif record_type == _SHEET:
            _, path = links[_read_text(body, offset=8)]
            sheets.append(_sheet_formats(archive.read(path), styles))
            if starts_in_1904:
                sheets[-1].day_zero = DAY_ZERO_1904
    return sheets


def _styles(stream: bytes) -> dict[int, NumberFormat]:
    custom_codes = {}
    format_ids: list[int] = []
    for record_type, body in _records(stream):
        if record_type == _NUMBER_FORMAT:
            custom_codes[read_integer(body, offset=0, size=2)] = _read_text(body, offset=2)
        elif record_type == _BEGIN_CELL_STYLES:
            format_ids.clear()  # those before were named styles
        elif record_type == _STYLE:
            format_ids.append(read_integer(body, offset=2, size=2))
    return formats_by_style(format_ids, custom_codes)


def _sheet_formats(stream: bytes, styles: dict[int, NumberFormat]) -> SheetFormats:
    formats = SheetFormats()
    row = 0
    for record_type, body in _records(stream):
        if record_type == _ROW:
            row = read_integer(body, offset=0, size=4)
        elif record_type in _CELLS:
            column = read_integer(body, offset=0, size=4)
            style = read_integer(body, offset=4, size=3)
            is_error = record_type in _ERROR_CELLS
            formats.add_cell(row, column, ERROR if is_error else styles.get(style))
        elif record_type == _MERGED_CELLS:
            top, bottom, left, right = unpack_from("<4I", body)
            formats.merged.append(((top, left), (bottom, right)))
        elif record_type in _SHORT_CELLS:
            raise ValueError("it has cells in a short form, which would be skipped")
    return formats


def _records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    """Yields each record's type and body."""
    offset = 0
    while offset < len(stream):
        record_type, offset = _read_varint(stream, offset)
        size, offset = _read_varint(stream, offset)
        yield record_type, stream[offset : offset + size]
        offset += size


def _read_varint(stream: bytes, offset: int) -> tuple[int, int]:
    """Returns an integer of up to four bytes, with seven bits in each; and the offset after it."""
    value = 0
    for shift in (0, 7, 14, 21):
        has_more, bits = divmod(stream[offset], 0x80)
        value |= bits << shift
        offset += 1
        if not has_more:
            break
    return value, offset


def _read_text(body: bytes, offset: int) -> str:
    """Returns the UTF-16 text that follows its four-byte count of characters."""
    length = read_integer(body, offset, size=4)
    start = offset + 4
    return body[start : start + 2 * length].decode("utf-16-le")
