"""Finds the table inside a file: its delimiter, its header, and the text around it."""

import csv
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from .._tables.inputs import INPUTS, MONITORING_NAMES
from .._tables.units import find_unit
from .._tables.vocabulary import squash
from .header import Match, best_match, match_table
from .limits import MOST_COLUMNS, MOST_HEADER_BYTES, MOST_LINES_ABOVE_HEADER, enforce
from .mapping import HEADER_JOINER, Mapping
from .settings import DELIMITERS, Settings
from .totals import is_total_label

_SEP_LINE = re.compile(rb'"?sep=([,;\t|])"?[,;\t| ]*\n', re.IGNORECASE)
_NOTE_START = re.compile(r"#\s|\*|```|[^\W\d][\w ]{1,30}:(\s|$)")
FIGURE = re.compile(r"[-+]?\d[\d.,/\- ]*\W*")
_FIGURE_AFTER_DELIMITER = re.compile(rb"[,;\t|]\d")
_CELL = rb'(?:"(?:[^"]|"")*+"|[^"\n,;\t|]*+)'
_QUOTED_ROW = re.compile(rb"%b(?:[,;\t|]%b)*+(?=\n|\Z)" % (_CELL, _CELL))
_MOST_NOTE_BYTES = 20_000


class Clues(NamedTuple):
    """All but its content that decides how a file is read."""

    named_tables: tuple[str, ...]
    folder_columns: frozenset[str]
    settings: Settings
    mapping: Mapping | None
    delimiter: str | None
    is_sheet: bool = False


@dataclass(frozen=True)
class Layout:
    """Files with equal layouts are parsed together."""

    match: Match
    headers: tuple[str, ...]
    delimiter: str
    clues: Clues

    @property
    def width(self) -> int:
        return len(self.headers)


class Text(NamedTuple):
    """A line that is no record."""

    line: int
    cells: list[str]


class Placement(NamedTuple):
    layout: Layout
    header_line: int
    first_line: int
    start: int  # the records are data[start:end]
    end: int
    above: list[Text]
    below: list[Text]


def place_table(data: bytes, clues: Clues) -> Placement | None:
    """Where the table lies, or None if no line near the top is a header."""
    start, line = 0, 1
    if marker := _SEP_LINE.match(data):
        clues, start, line = clues._replace(delimiter=marker[1].decode()), marker.end(), 2
    seen: list[tuple[int, bytes]] = []
    best: tuple[Layout, int, int] | None = None
    height, skipped = (
        (clues.mapping.header_rows, clues.mapping.skip_rows) if clues.mapping else (1, 0)
    )
    while start < min(len(data), MOST_HEADER_BYTES) and len(seen) <= MOST_LINES_ABOVE_HEADER:
        end = _line_end(data, start, MOST_HEADER_BYTES)
        seen.append((line, data[start:end]))
        rows, after = _records_from(data, start, height + skipped)
        layout = _as_header(tuple(rows[:height]), clues)
        if layout and (best is None or _rank(layout) > _rank(best[0])):
            best = layout, start, after
            is_most = len(layout.match.fields) * 2 > layout.width
            if layout.match.is_complete and (is_most or clues.mapping):
                break
        start, line = end + 1, line + 1
    if best is None:
        return None

    layout, header_start, start = best
    layout, start = (layout, start) if height > 1 else _with_units_row(data, start, layout)
    header_line = 1 + data.count(b"\n", 0, header_start)
    first_line = header_line + data.count(b"\n", header_start, start - 1) + 1
    above = [Text(at, split_cells(text, layout.delimiter)) for at, text in seen if at < header_line]
    end, below = _notes_below(data, start, layout)
    above = [text for text in above if any(text.cells)]
    return Placement(layout, header_line, first_line, start, end, above, below)


def _records_from(data: bytes, start: int, count: int) -> tuple[list[bytes], int]:
    """So many rows, of which each may have line ends within quotes; and where the next begins."""
    rows = []
    for _ in range(count):
        end = _line_end(data, start, MOST_HEADER_BYTES)
        if data.count(b'"', start, end) % 2 and (
            row := _QUOTED_ROW.match(data, start, start + _MOST_NOTE_BYTES)
        ):
            end = row.end()
        rows.append(data[start:end].replace(b"\n", b" "))
        start = end + 1
    return rows, start


def split_cells(line: bytes, delimiter: str) -> list[str]:
    text = line.decode(errors="replace")
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        if len(cells) == 1:  # the whole line may be wrapped in quotes
            cells = next(csv.reader(cells, delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [text]
    return [cell.strip() for cell in cells]


def looks_like_record(cells: list[str], layout: Layout) -> bool:
    filled = [cell for cell in cells if cell]
    is_full = len(cells) == layout.width and len(filled) >= max(3, layout.width // 2)
    return is_full and any(map(FIGURE.fullmatch, filled)) and not _NOTE_START.match(filled[0])


def _line_end(data: bytes, start: int, most_bytes: int) -> int:
    end = data.find(b"\n", start, start + most_bytes)
    return min(len(data), start + most_bytes) if end < 0 else end


def _rank(layout: Layout) -> tuple[bool, int]:
    return layout.match.is_complete, len(layout.match.fields)


@lru_cache(maxsize=2048)
def _as_header(lines: tuple[bytes, ...], clues: Clues) -> Layout | None:
    line = lines[0]
    if line.lstrip(b'"').startswith(b"# "):
        return None
    delimiters = [clues.delimiter] if clues.delimiter else DELIMITERS
    likely = [delimiter for delimiter in delimiters if delimiter.encode() in line] or delimiters[:1]
    layouts = [_layout(_headers(lines, each), each, clues) for each in likely]
    return max(filter(None, layouts), key=_rank, default=None)


def _headers(lines: tuple[bytes, ...], delimiter: str) -> tuple[str, ...]:
    """With several rows, a header that is blank above another stands for the one to its left."""
    headers, top = [], ""
    for first, *under in zip_longest(*(split_cells(x, delimiter) for x in lines), fillvalue=""):
        top = first or (top if any(under) else "")
        headers.append(HEADER_JOINER.join([top, *filter(None, under)]))
    return tuple(headers)


def _layout(headers: tuple[str, ...], delimiter: str, clues: Clues) -> Layout | None:
    enforce(len(headers), MOST_COLUMNS, "columns")
    match: Match | None
    if clues.mapping is None:
        match = best_match(headers, clues.named_tables, clues.folder_columns, clues.settings)
    elif clues.mapping.fits(headers):
        mapped = tuple(header for header, _ in clues.mapping.plans(headers)[0])
        match = match_table(
            INPUTS[clues.mapping.table], mapped, clues.folder_columns, clues.settings
        )
        match = _as_mapped(match, clues.mapping)
    else:
        match = None
    return Layout(match, headers, delimiter, clues) if match and match.fields else None


def _as_mapped(match: Match, mapping: Mapping) -> Match:
    scales = dict(mapping.scale)
    fields = (replace(x, scale=x.scale * scales.get(x.name, 1)) for x in match.fields)
    problems = (
        replace(
            each, code="uncovered_column", problem=f"The mapping does not cover '{each.header}'."
        )
        if mapping.runs_across and each.code == "unknown_column"
        else each
        for each in match.problems
    )
    return replace(match, fields=tuple(fields), problems=tuple(problems))


def _with_units_row(data: bytes, start: int, layout: Layout) -> tuple[Layout, int]:
    """Folds a row of units under the header into the header."""
    end = _line_end(data, start, MOST_HEADER_BYTES)
    if _FIGURE_AFTER_DELIMITER.search(data, start, end):
        return layout, start
    units = split_cells(data[start:end], layout.delimiter)
    stated = [unit for unit in units if squash(unit)]
    ton = layout.clues.settings.ton
    if len(units) != layout.width or not any(units) or not all(find_unit(u, ton) for u in stated):
        return layout, start
    headers = tuple(
        header if squash(header).endswith(squash(unit)) else f"{header} ({unit})"
        for header, unit in zip(layout.headers, units, strict=True)
    )
    with_units = _layout(headers, layout.delimiter, layout.clues)
    return (with_units, end + 1) if with_units else (layout, start)


def _notes_below(data: bytes, start: int, layout: Layout) -> tuple[int, list[Text]]:
    """Where the records end, and the notes after them, numbered from that place."""
    end = len(data)
    tail: list[tuple[int, list[str]]] = []
    while end > start and len(data) - end < _MOST_NOTE_BYTES:
        begin = max(start, data.rfind(b"\n", start, end - 1) + 1)
        if end - begin > _MOST_NOTE_BYTES:
            break
        if data.count(b'"', begin, end) % 2 and data.count(b'"', start, begin) % 2:
            break  # it closes a quoted cell that has line ends in it
        cells = split_cells(data[begin:end].rstrip(b"\n"), layout.delimiter)
        if any(cells) and not _is_note(cells, layout, is_set_apart=True):
            break
        tail.insert(0, (end, cells))
        end = begin

    notes: list[Text] = []
    line, is_set_apart = 0, False
    for line_end, cells in tail:
        is_set_apart = is_set_apart or not any(cells)
        if any(cells) and not _is_note(cells, layout, is_set_apart=is_set_apart):
            end, line, notes = line_end, 0, []
            continue
        notes += [Text(line, cells)] if any(cells) else []
        line += 1
    return end, notes


def _is_note(cells: list[str], layout: Layout, *, is_set_apart: bool) -> bool:
    """Prose, as against a record with cells missing."""
    filled = [cell for cell in cells if cell]
    is_full_width = len(cells) == layout.width
    if (is_full_width and len(filled) > 2) or FIGURE.fullmatch(filled[0]):
        return False
    if is_total_label(filled[0]) and any(map(FIGURE.fullmatch, filled)):
        return False
    if _NOTE_START.match(filled[0]):
        return True
    if len(filled) == 1:
        return is_set_apart or " " in filled[0] or filled[0] == "\x1a"
    is_short_table = layout.width < 3 or layout.match.table.name not in MONITORING_NAMES
    if not is_set_apart or (is_full_width and (is_short_table or layout.clues.folder_columns)):
        return False
    return len(filled) == 2 or not any(map(FIGURE.fullmatch, filled))
