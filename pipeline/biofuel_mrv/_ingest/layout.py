"""Finds the table inside a text: its delimiter, its header, and where its records lie."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from .._model.tables.declaration import Table
from .._model.tables.inputs import INPUTS, MONITORING_NAMES
from .._model.units import find_unit
from .._model.vocabulary import squash
from .header import HeaderMatch, best_match, match_table
from .limits import MAX_COLUMNS, MAX_HEADER_BYTES, MAX_LINES_ABOVE_HEADER, enforce_limit
from .lines import DELIMITERS, split_cells
from .mapping import Mapping
from .markers import HEADER_JOINER
from .notes import MIN_CELLS_IN_RECORD, OutsideLine, TableShape, find_notes_below
from .settings import Settings

_EXCEL_SEP_LINE = re.compile(rb'"?sep=([,;\t|])"?[,;\t| ]*\n', re.IGNORECASE)
_DIGIT_AFTER_DELIMITER = re.compile(rb"[,;\t|]\d")
_CELL = rb'(?:"(?:[^"]|"")*+"|[^"\n,;\t|]*+)'
_ROW_WITH_QUOTES = re.compile(rb"%b(?:[,;\t|]%b)*+(?=\n|\Z)" % (_CELL, _CELL))
_MAX_MULTILINE_HEADER_BYTES = 20_000


class Clues(NamedTuple):
    """Everything but its content that decides how a part is read."""

    named_tables: tuple[str, ...]  # those that its name mentions
    folder_columns: frozenset[str]  # those whose value its folders give
    settings: Settings
    mapping: Mapping | None = None
    delimiter: str | None = None  # if it is known beforehand
    is_sheet: bool = False


@dataclass(frozen=True)
class Layout:
    """How a part's lines become rows. Parts with equal layouts are parsed together."""

    match: HeaderMatch
    headers: tuple[str, ...]
    delimiter: str
    clues: Clues

    @property
    def table(self) -> Table:
        return self.match.table

    @property
    def settings(self) -> Settings:
        return self.clues.settings

    @property
    def width(self) -> int:
        return len(self.headers)


class Placement(NamedTuple):
    """Where the table lies in one part's text. Lines are counted from 1."""

    layout: Layout
    header_line: int
    first_line: int  # of the records
    start: int  # the records are text[start:end]
    end: int
    above: list[OutsideLine]
    below: list[OutsideLine]  # these alone count their lines from 0, at `end`


class _Header(NamedTuple):
    """A header that was found, at text[start:end]."""

    layout: Layout
    start: int
    end: int


def place_table(text: bytes, clues: Clues) -> Placement | None:
    """Returns where the table lies, or None if no line near the top is a known header."""
    top, top_line = 0, 1
    if sep_line := _EXCEL_SEP_LINE.match(text):
        clues = clues._replace(delimiter=sep_line[1].decode())
        top, top_line = sep_line.end(), 2
    header = _find_header(text, top, clues)
    if header is None:
        return None
    if clues.mapping is None or clues.mapping.header_rows == 1:
        header = _with_units_row(text, header)

    layout = header.layout
    header_line = 1 + text.count(b"\n", 0, header.start)
    header_height = 1 + text.count(b"\n", header.start, header.end - 1)
    above = []
    for line, line_text in enumerate(text[top : header.start].split(b"\n")[:-1], top_line):
        cells = split_cells(line_text, layout.delimiter)
        if any(cells):
            above.append(OutsideLine(line, cells))
    end, below = find_notes_below(text, header.end, _shape(layout))
    first_line = header_line + header_height
    return Placement(layout, header_line, first_line, header.end, end, above, below)


def _find_header(text: bytes, start: int, clues: Clues) -> _Header | None:
    """Returns the line near the top that best matches a table, or None if none matches."""
    header_rows = clues.mapping.header_rows if clues.mapping else 1
    skip_rows = clues.mapping.skip_rows if clues.mapping else 0
    best = None
    for _ in range(MAX_LINES_ABOVE_HEADER + 1):
        if start >= min(len(text), MAX_HEADER_BYTES):
            break
        rows, end = _read_rows(text, start, header_rows + skip_rows)
        layout = _layout_from_lines(tuple(rows[:header_rows]), clues)
        if layout and (best is None or _rank(layout) > _rank(best.layout)):
            best = _Header(layout, start, end)
            reads_most_columns = len(layout.match.fields) > layout.width / 2
            if layout.match.is_complete and (reads_most_columns or clues.mapping):
                break
        start = _line_end(text, start) + 1
    return best


def _read_rows(text: bytes, start: int, count: int) -> tuple[list[bytes], int]:
    """Returns `count` rows and the offset after them. A row may have line ends inside quotes."""
    rows = []
    for _ in range(count):
        end = _line_end(text, start)
        if text.count(b'"', start, end) % 2:
            whole_row = _ROW_WITH_QUOTES.match(text, start, start + _MAX_MULTILINE_HEADER_BYTES)
            end = whole_row.end() if whole_row else end
        rows.append(text[start:end].replace(b"\n", b" "))
        start = end + 1
    return rows, start


def _line_end(text: bytes, start: int) -> int:
    """Returns the offset of the next line end, looking no further than a header may be long."""
    limit = min(len(text), start + MAX_HEADER_BYTES)
    end = text.find(b"\n", start, limit)
    return limit if end < 0 else end


def _rank(layout: Layout) -> tuple[bool, int]:
    return layout.match.is_complete, len(layout.match.fields)


@lru_cache(maxsize=2048)  # thousands of files may have the same header
def _layout_from_lines(lines: tuple[bytes, ...], clues: Clues) -> Layout | None:
    """Returns the best layout with these lines as its header, trying each likely delimiter."""
    if lines[0].lstrip(b'"').startswith(b"# "):
        return None
    allowed = [clues.delimiter] if clues.delimiter else DELIMITERS
    present = [delimiter for delimiter in allowed if delimiter.encode() in lines[0]]
    layouts = [
        _layout_from_headers(_join_header_rows(lines, delimiter), delimiter, clues)
        for delimiter in present or allowed[:1]
    ]
    return max(filter(None, layouts), key=_rank, default=None)


def _join_header_rows(lines: tuple[bytes, ...], delimiter: str) -> tuple[str, ...]:
    """Returns one header per column. A blank cell above a filled one repeats that to its left."""
    rows = [split_cells(line, delimiter) for line in lines]
    headers = []
    top = ""
    for first, *lower in zip_longest(*rows, fillvalue=""):
        if first or not any(lower):
            top = first
        headers.append(HEADER_JOINER.join([top, *filter(None, lower)]))
    return tuple(headers)


def _layout_from_headers(headers: tuple[str, ...], delimiter: str, clues: Clues) -> Layout | None:
    enforce_limit(len(headers), MAX_COLUMNS, "columns")
    if clues.mapping is None:
        match = best_match(headers, clues.named_tables, clues.folder_columns, clues.settings)
    elif clues.mapping.fits(headers):
        match = _match_through_mapping(headers, clues.mapping, clues)
    else:
        return None
    return Layout(match, headers, delimiter, clues) if match and match.fields else None


def _match_through_mapping(headers: tuple[str, ...], mapping: Mapping, clues: Clues) -> HeaderMatch:
    """Returns the match of the headers that the mapping produces, with its scales applied."""
    mapped_headers = tuple(header for header, _ in mapping.row_plans(headers)[0])
    table, named = INPUTS[mapping.table], mapping.named_positions(headers)
    match = match_table(table, mapped_headers, clues.folder_columns, clues.settings, named)
    scales = dict(mapping.scale)
    fields = [
        field._replace(scale=field.scale * scales.get(field.name, 1)) for field in match.fields
    ]
    problems = []
    for problem in match.problems:
        # Among columns of months, an unknown one may be a month that would go uncounted.
        if mapping.has_period_columns and problem.code == "unknown_column":
            message = f"The mapping does not cover '{problem.header}'."
            problem = problem._replace(code="uncovered_column", message=message)
        problems.append(problem)
    return replace(match, fields=tuple(fields), problems=tuple(problems))


def _with_units_row(text: bytes, header: _Header) -> _Header:
    """Returns the header with the next line folded into it, if that line holds only units."""
    layout = header.layout
    line_end = _line_end(text, header.end)
    if _DIGIT_AFTER_DELIMITER.search(text, header.end, line_end):
        return header
    units = split_cells(text[header.end : line_end], layout.delimiter)
    if len(units) != layout.width or not any(units):
        return header
    if not all(find_unit(unit, layout.settings.ton) for unit in units if squash(unit)):
        return header
    headers = tuple(
        name if squash(name).endswith(squash(unit)) else f"{name} ({unit})"
        for name, unit in zip(layout.headers, units, strict=True)
    )
    with_units = _layout_from_headers(headers, layout.delimiter, layout.clues)
    return _Header(with_units, header.start, line_end + 1) if with_units else header


def _shape(layout: Layout) -> TableShape:
    has_sparse_records = (
        layout.width < MIN_CELLS_IN_RECORD
        or layout.table.name not in MONITORING_NAMES
        or bool(layout.clues.folder_columns)
    )
    return TableShape(layout.delimiter, layout.width, has_sparse_records)
