"""Tells the titles and notes around a table from records that have cells missing."""

import re
from typing import NamedTuple

from .lines import looks_numeric, split_cells
from .totals import is_total_label

# A comment, a footnote, a code fence, or a label such as "Source:".
_NOTE_START = re.compile(r"#\s|\*|```|[^\W\d][\w ]{1,30}:(\s|$)")
_DOS_END_OF_FILE = "\x1a"
_MAX_NOTES_BYTES = 20_000
MIN_CELLS_IN_RECORD = 3  # with fewer filled, a line may as well be a label and its text


class OutsideLine(NamedTuple):
    """A line of text above the header or under the last record."""

    line: int
    cells: list[str]


class TableShape(NamedTuple):
    """What a table's records look like."""

    delimiter: str
    width: int
    has_sparse_records: bool  # whether a valid record may fill only two cells


def looks_like_record(cells: list[str], width: int) -> bool:
    """Returns whether a line above the header is full enough, and has a number, to be a record."""
    filled = [cell for cell in cells if cell]
    is_full = len(cells) == width and len(filled) >= max(MIN_CELLS_IN_RECORD, width // 2)
    return is_full and any(map(looks_numeric, filled)) and not _NOTE_START.match(filled[0])


def find_notes_below(text: bytes, start: int, shape: TableShape) -> tuple[int, list[OutsideLine]]:
    """Returns the offset at which the records end, and the notes after it.

    The records begin at `start`. The notes' lines are counted from 0, at the returned offset.
    """
    # Going up from the end, take each line that could be a note if a blank line stood above it.
    end = len(text)
    last_lines: list[tuple[int, list[str]]] = []  # each one's end, and its cells
    while end > start and len(text) - end < _MAX_NOTES_BYTES:
        line_start = max(start, text.rfind(b"\n", start, end - 1) + 1)
        if end - line_start > _MAX_NOTES_BYTES:
            break
        if text.count(b'"', line_start, end) % 2 and text.count(b'"', start, line_start) % 2:
            break  # it closes a quoted cell that has line ends in it
        cells = split_cells(text[line_start:end].rstrip(b"\n"), shape.delimiter)
        if any(cells) and not _is_note(cells, shape, is_after_blank_line=True):
            break
        last_lines.append((end, cells))
        end = line_start

    # Going down again, it is known where the blank lines are, and some turn out to be records.
    notes: list[OutsideLine] = []
    line = 0
    is_after_blank_line = False
    for line_end, cells in reversed(last_lines):
        if not any(cells):
            is_after_blank_line = True
            line += 1
        elif _is_note(cells, shape, is_after_blank_line=is_after_blank_line):
            notes.append(OutsideLine(line, cells))
            line += 1
        else:
            end, line, notes = line_end, 0, []
    return end, notes


def _is_note(cells: list[str], shape: TableShape, *, is_after_blank_line: bool) -> bool:
    """Returns whether a line that is not blank is prose, as against an incomplete record."""
    filled = [cell for cell in cells if cell]
    first = filled[0]
    is_full_width = len(cells) == shape.width
    if (is_full_width and len(filled) >= MIN_CELLS_IN_RECORD) or looks_numeric(first):
        return False
    has_number = any(map(looks_numeric, filled))
    if is_total_label(first) and has_number:
        return False
    if _NOTE_START.match(first):
        return True
    if len(filled) == 1:
        return is_after_blank_line or " " in first or first == _DOS_END_OF_FILE
    if not is_after_blank_line or (is_full_width and shape.has_sparse_records):
        return False
    return len(filled) < MIN_CELLS_IN_RECORD or not has_number
