"""Finds the table inside a file: its delimiter, its header, and the text around it."""

import csv
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from .._tables.inputs import INPUTS, MONITORING_NAMES
from .._tables.units import find_unit
from .._tables.vocabulary import squash
from .header import Match, best_match, match_table
from .limits import MOST_COLUMNS, MOST_HEADER_BYTES, MOST_LINES_ABOVE_HEADER, enforce
from .mapping import Mapping
from .settings import DELIMITERS, Settings
from .totals import is_total_label

_SEP_LINE = re.compile(rb'"?sep=([,;\t|])"?[,;\t| ]*\n', re.IGNORECASE)
_NOTE_START = re.compile(r"#\s|\*|```|[^\W\d][\w ]{1,30}:(\s|$)")
FIGURE = re.compile(r"[-+]?\d[\d.,/\- ]*\W*")
_FIGURE_AFTER_DELIMITER = re.compile(rb"[,;\t|]\d")
_MOST_NOTE_BYTES = 20_000


class Clues(NamedTuple):
    """All but its content that decides how a file is read."""

    named_tables: tuple[str, ...]
    folder_columns: frozenset[str]
    settings: Settings
    mapping: Mapping | None
    delimiter: str | None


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
    while start < min(len(data), MOST_HEADER_BYTES) and line <= MOST_LINES_ABOVE_HEADER:
        end = _line_end(data, start, MOST_HEADER_BYTES)
        seen.append((line, data[start:end]))
        layout = _as_header(seen[-1][1], clues)
        if layout and (best is None or _rank(layout) > _rank(best[0])):
            best = layout, line, end + 1
            if layout.match.is_complete and len(layout.match.fields) * 2 > layout.width:
                break
        start, line = end + 1, line + 1
    if best is None:
        return None

    layout, header_line, start = best
    above = [Text(at, split_cells(text, layout.delimiter)) for at, text in seen if at < header_line]
    layout, rows_start = _with_units_row(data, start, layout)
    first_line = header_line + 1 + (rows_start > start)
    end, below = _notes_below(data, rows_start, layout)
    above = [text for text in above if any(text.cells)]
    return Placement(layout, header_line, first_line, rows_start, end, above, below)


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
def _as_header(line: bytes, clues: Clues) -> Layout | None:
    if line.lstrip(b'"').startswith(b"# "):
        return None
    delimiters = [clues.delimiter] if clues.delimiter else DELIMITERS
    likely = [delimiter for delimiter in delimiters if delimiter.encode() in line] or delimiters[:1]
    layouts = [_layout(tuple(split_cells(line, each)), each, clues) for each in likely]
    return max(filter(None, layouts), key=_rank, default=None)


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
    else:
        match = None
    return Layout(match, headers, delimiter, clues) if match and match.fields else None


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
