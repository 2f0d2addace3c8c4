"""Finds the registered ids in a file that we cannot read as a table."""

import bz2
import gzip
import io
import lzma
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from html import unescape
from typing import Any

from .decode import SNIFFED_BYTES, is_binary, to_utf8
from .limits import MOST_SEARCHED_BYTES

_UNPACKERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MOST_NESTING = 3
_CELL_BREAK = re.compile(r'[\x00-\x1f,;|"]')
_QUOTED = re.compile(r'"([^"\n]{1,200})"')
_XML_TEXT = re.compile(r"(?<!<v)>([^<]+)<")  # <v> holds a workbook's numbers and string indexes
_PATH_BREAK = re.compile(r"[/=_. ]")
_RUN = re.compile(rb"[\x20-\x7e]{3,}")  # any two bytes turn up in a binary file by chance
_WIDE_RUN = re.compile(rb"(?:[\x20-\x7e]\x00){3,}")


def ids_in(content: str | bytes, known: set[str]) -> list[str]:
    """Those of the `known` match keys that stand in the file at a path, or in a sheet's text."""
    if isinstance(content, str):
        try:
            with open(content, "rb") as file:
                content = file.read(MOST_SEARCHED_BYTES)
        except OSError:
            return []
    found = set()
    # A damaged archive raises nearly anything, and what was found before that still counts.
    with suppress(Exception):
        for cells in _cells(content, _MOST_NESTING):
            keys = ("".join(unicodedata.normalize("NFKC", cell).split()) for cell in cells)
            found |= known.intersection(keys)
    return sorted(found)


def _cells(data: bytes, nesting: int) -> Iterator[set[str]]:
    if data[8:12] == b"DUCK":  # a database of results names every project, and holds no record
        return
    if not is_binary(data[:SNIFFED_BYTES]):
        text = to_utf8(data, None)[0].decode()
        if text.lstrip().startswith("<"):
            yield set(map(unescape, set(_XML_TEXT.findall(text))))
        else:
            cells = set(_CELL_BREAK.split(text))
            yield cells | set(_QUOTED.findall(text))
            yield {cell for each in cells if "  " in each for cell in each.split("  ")}
        return
    if nesting and zipfile.is_zipfile(io.BytesIO(data)):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            left = MOST_SEARCHED_BYTES
            for member in archive.infolist():
                yield {*_PATH_BREAK.split(member.filename), *re.split("[/=]", member.filename)}
                with suppress(Exception), archive.open(member) as file:
                    left -= len(content := file.read(left))
                    yield from _cells(content, nesting - 1)
        return
    for start, unpack in _UNPACKERS.items():
        if nesting and data.startswith(start):
            yield from _cells(unpack(io.BytesIO(data)).read(MOST_SEARCHED_BYTES), nesting - 1)
            return
    runs = {run.replace(b"\0", b"") for each in (_RUN, _WIDE_RUN) for run in each.findall(data)}
    yield {cell for run in runs for cell in _CELL_BREAK.split(run.decode()) if cell[2:]}
