"""Finds the registered ids in a file that we cannot read, to tell whose records it may hold."""

import bz2
import gzip
import html
import io
import lzma
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from .decode import is_binary, to_utf8
from .limits import MAX_SEARCHED_BYTES

_UNPACKERS_BY_SIGNATURE: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DUCKDB_SIGNATURE_OFFSET = 8
_MAX_ARCHIVE_DEPTH = 3
_CELL_BREAK = re.compile(r'[\x00-\x1f,;|"]')
_QUOTED_TEXT = re.compile(r'"([^"\n]{1,200})"')
_XML_TEXT = re.compile(r"(?<!<v)>([^<>]+)<")  # <v> holds a workbook's numbers and string indexes
_MIN_BINARY_TEXT_LENGTH = 3  # any two letters turn up in a binary file by chance
_ASCII_RUN = re.compile(rb"[\x20-\x7e]{%d,}" % _MIN_BINARY_TEXT_LENGTH)
_UTF16_RUN = re.compile(rb"(?:[\x20-\x7e]\x00){%d,}" % _MIN_BINARY_TEXT_LENGTH)


def ids_in_file(path: str, known_keys: set[str]) -> list[str]:
    """Returns `ids_in_data` for the start of the file, or nothing if it will not open."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_SEARCHED_BYTES)
    except OSError:
        return []
    return ids_in_data(data, known_keys)


def ids_in_data(data: bytes, known_keys: set[str]) -> list[str]:
    """Returns those of `known_keys`, which come from `id_keys`, that fill a cell of the data."""
    found = set()
    # A damaged archive raises nearly anything, and what was found before that still counts.
    with suppress(Exception):
        for cells in _possible_cells(data, _MAX_ARCHIVE_DEPTH):
            keys = ("".join(unicodedata.normalize("NFKC", cell).split()) for cell in cells)
            found |= known_keys.intersection(keys)
    return sorted(found)


def _possible_cells(data: bytes, depth_left: int) -> Iterator[set[str]]:
    """Yields the pieces of text that may be cells, whatever the format."""
    if data.startswith(b"DUCK", _DUCKDB_SIGNATURE_OFFSET):
        return  # a database of results names every project, and holds no new record
    if not is_binary(data):
        yield _cells_in_text(data)
        return
    if depth_left and zipfile.is_zipfile(io.BytesIO(data)):
        yield from _cells_in_zip(data, depth_left - 1)
        return
    for signature, unpack in _UNPACKERS_BY_SIGNATURE.items():
        if depth_left and data.startswith(signature):
            unpacked = unpack(io.BytesIO(data)).read(MAX_SEARCHED_BYTES)
            yield from _possible_cells(unpacked, depth_left - 1)
            return
    yield _cells_in_binary(data)


def _cells_in_text(data: bytes) -> set[str]:
    utf8, _ = to_utf8(data, None)
    text = utf8.decode()
    if text.lstrip().startswith("<"):
        return {html.unescape(cell) for cell in set(_XML_TEXT.findall(text))}
    delimited = set(_CELL_BREAK.split(text))
    fixed_width = {cell for line in delimited if "  " in line for cell in line.split("  ")}
    return delimited | fixed_width | set(_QUOTED_TEXT.findall(text))


def _cells_in_zip(data: bytes, depth_left: int) -> Iterator[set[str]]:
    """Yields the words of each member's path, and then the member's own cells."""
    bytes_left = MAX_SEARCHED_BYTES
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.infolist():
            yield {*re.split("[/=_. ]", member.filename), *re.split("[/=]", member.filename)}
            with suppress(Exception), archive.open(member) as file:
                content = file.read(bytes_left)
                bytes_left -= len(content)
                yield from _possible_cells(content, depth_left)


def _cells_in_binary(data: bytes) -> set[str]:
    runs = {*_ASCII_RUN.findall(data), *_UTF16_RUN.findall(data)}
    cells = (cell for run in runs for cell in _CELL_BREAK.split(run.replace(b"\0", b"").decode()))
    return {cell for cell in cells if len(cell) >= _MIN_BINARY_TEXT_LENGTH}
