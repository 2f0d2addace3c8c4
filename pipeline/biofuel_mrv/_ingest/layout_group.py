"""Gathers the files that share a layout, so that thousands cost one parse."""

from collections.abc import Iterator

import polars as pl

from .._findings import Parsed, from_list, gather
from .layout import Layout, Placement
from .limits import MIB, count_lines
from .split import Piece, split_rows
from .typed_columns import name_cells, no_rows, type_cells

_BLOCK_BYTES = 24 * MIB  # the text that is parsed at a time


class Batch:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._waiting: list[Piece] = []
        self._waiting_bytes = 0
        self._blocks: list[Parsed] = []

    def add(self, part: int, data: bytes, placement: Placement) -> int:
        """Takes in a part's records, and gives the number of the line after them."""
        line = placement.first_line
        for text in self._slices(data, placement.start, placement.end):
            is_open_ended = not text.endswith(b"\n")
            text = text + b"\n" if is_open_ended else text
            piece = Piece(
                part,
                line,
                count_lines(text) if len(text) > MIB else text.count(b"\n"),
                text,
                is_open_ended,
            )
            line += piece.line_count
            self._waiting.append(piece)
            self._waiting_bytes += len(text)
            if self._waiting_bytes >= _BLOCK_BYTES:
                self._blocks.append(self._parse(self._waiting))
                self._waiting, self._waiting_bytes = [], 0
        return line

    def finish(self, folder_values: dict[str, pl.Series]) -> Parsed:
        last = [self._parse(self._waiting)] if self._waiting else []
        blocks = self._blocks + last
        self._waiting, self._blocks = [], []
        if not blocks:
            return no_rows(self.layout.match.table), gather([])
        findings = [found for _, found in blocks]
        rows = pl.concat((rows for rows, _ in blocks), how="diagonal", rechunk=True)
        del blocks
        supplied = {name: folder_values[name] for name in self.layout.clues.folder_columns}
        rows, found = type_cells(rows, self.layout, supplied)
        return rows, gather([*findings, found])

    def _slices(self, data: bytes, start: int, end: int) -> Iterator[bytes]:
        # Only where the decimal mark needs no evidence from the rest of the file can it be cut.
        can_cut = end - start > _BLOCK_BYTES and self.layout.delimiter == "," and b'"' not in data
        while start < end:
            cut = data.find(b"\n", start + _BLOCK_BYTES, end) + 1 if can_cut else 0
            yield data[start : cut or end]
            start = cut or end

    def _parse(self, pieces: list[Piece]) -> Parsed:
        cells, misshapen = split_rows(pieces, self.layout)
        rows, unread = name_cells(cells, self.layout)
        return rows, gather([from_list(misshapen), unread])
