"""The looks of .xls and .xlsb cells, by the records of [MS-XLS] and [MS-XLSB]."""

import io
from collections.abc import Iterator
from struct import unpack_from
from zipfile import ZipFile

from .formats import ERROR, UNCALCULATED, Looks, Place, look_of
from .xlsx import related_paths

# .xls
_FORMULA, _END, _SHEET, _RUN_OF_NUMBERS, _STYLE = 0x06, 0x0A, 0x85, 0xBD, 0xE0
_TEXT, _NUMBER, _BOOLEAN_OR_ERROR, _SHORT_NUMBER, _FORMAT = 0xFD, 0x203, 0x205, 0x27E, 0x41E
_MERGED, _BEGIN, _NOT_A_NUMBER = 0xE5, 0x809, b"\xff\xff"
# .xlsb
_B_ROW, _B_CELLS, _B_ERRORS, _B_SHORT_CELLS = 0, range(2, 12), (3, 11), range(13, 19)
_B_FORMAT, _B_STYLE, _B_SHEET, _B_MERGED, _B_CELL_STYLES = 44, 47, 156, 176, 617


def xls_looks(data: bytes) -> list[Looks]:
    """In the order of the sheets."""
    import olefile  # seldom needed

    with olefile.OleFileIO(io.BytesIO(data)) as container:
        if not container.exists("Workbook"):
            raise ValueError("it has a password, or is from before Excel 97, or is a document")
        stream = container.openstream("Workbook").read()
    codes, formats, starts = {}, [], []
    for kind, body in _xls_records(stream, 0):
        if kind == _FORMAT:
            codes[_number(body, 0, 2)] = body[5:].decode("utf-16-le" if body[4] & 1 else "latin-1")
        elif kind == _STYLE:
            formats.append(_number(body, 2, 2))
        elif kind == _SHEET:
            starts.append(_number(body, 0, 4))
    styles = dict(enumerate(look_of(each, codes) for each in formats))
    return [_xls_sheet(stream, start, styles) for start in starts]


def _xls_sheet(stream: bytes, start: int, styles: dict[int, str | None]) -> Looks:
    looks, has_results = Looks(), False
    empty: list[Place] = []
    for kind, body in _xls_records(stream, start):
        if kind == _MERGED:
            edges = (unpack_from("<4H", body, at) for at in range(2, len(body), 8))
            looks.merged += [((top, left), (bottom, right)) for top, bottom, left, right in edges]
        elif kind == _RUN_OF_NUMBERS:
            row, first = unpack_from("<2H", body)
            for column, at in enumerate(range(4, len(body) - 2, 6), first):
                looks.fill(row, column, styles.get(_number(body, at, 2)))
        elif kind in (_FORMULA, _TEXT, _NUMBER, _BOOLEAN_OR_ERROR, _SHORT_NUMBER):
            row, column, style = unpack_from("<3H", body)
            result = body[6] if kind == _FORMULA and body[12:14] == _NOT_A_NUMBER else None
            is_error = result == 2 or (kind == _BOOLEAN_OR_ERROR and body[7])
            looks.fill(row, column, ERROR if is_error else styles.get(style))
            empty += [(row, column)] * (result == 3)
            has_results |= kind == _FORMULA and result != 3
    if not has_results:  # programs that cannot work a formula out store "" for it
        looks.cells |= dict.fromkeys(empty, UNCALCULATED)
    return looks


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that begins here, which may have a chart's inside it."""
    depth = 0
    while True:
        kind, size = unpack_from("<2H", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth == 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def xlsb_looks(archive: ZipFile) -> list[Looks]:
    codes, formats = {}, list[int]()
    has_styles = "xl/styles.bin" in archive.namelist()
    for kind, body in _xlsb_records(archive.read("xl/styles.bin") if has_styles else b""):
        if kind == _B_FORMAT:
            codes[_number(body, 0, 2)] = _wide_text(body, 2)
        elif kind == _B_CELL_STYLES:
            formats.clear()  # those before were named styles
        elif kind == _B_STYLE:
            formats.append(_number(body, 2, 2))
    styles = dict(enumerate(look_of(each, codes) for each in formats))
    paths = related_paths(archive.read("xl/_rels/workbook.bin.rels"))
    listed = _xlsb_records(archive.read("xl/workbook.bin"))
    sheets = (archive.read(paths[_wide_text(body, 8)]) for kind, body in listed if kind == _B_SHEET)
    return [_xlsb_sheet(each, styles) for each in sheets]


def _xlsb_sheet(stream: bytes, styles: dict[int, str | None]) -> Looks:
    looks, row = Looks(), 0
    for kind, body in _xlsb_records(stream):
        if kind == _B_ROW:
            row = _number(body, 0, 4)
        elif kind in _B_CELLS:
            look = ERROR if kind in _B_ERRORS else styles.get(_number(body, 4, 3))
            looks.fill(row, _number(body, 0, 4), look)
        elif kind == _B_MERGED:
            top, bottom, left, right = unpack_from("<4I", body)
            looks.merged.append(((top, left), (bottom, right)))
        elif kind in _B_SHORT_CELLS:
            raise ValueError("it has cells in a short form, which would be passed over")
    return looks


def _xlsb_records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(stream):
        head = [0, 0]  # its kind and its size, each seven bits to a byte
        for part in range(2):
            for shift in range(0, 28, 7):
                head[part] |= (stream[at] & 0x7F) << shift
                at += 1
                if stream[at - 1] < 0x80:
                    break
        yield head[0], stream[at : at + head[1]]
        at += head[1]


def _number(body: bytes, at: int, size: int) -> int:
    return int.from_bytes(body[at : at + size], "little")


def _wide_text(body: bytes, at: int) -> str:
    return body[at + 4 : at + 4 + 2 * _number(body, at, 4)].decode("utf-16-le")
