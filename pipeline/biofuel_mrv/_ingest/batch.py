"""Gathers the files that share a layout, so that thousands cost one parse."""

from collections.abc import Iterator

import polars as pl

from .._findings import from_list
from .cells import name_cells, type_cells
from .layout import Layout, Placement
from .limits import MIB
from .rows import Piece, split_rows

_BLOCK_BYTES = 64 * MIB  # bounds the text that is in memory beside the typed rows


class Batch:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.findings: list[pl.DataFrame] = []
        self._waiting: list[Piece] = []
        self._waiting_bytes = 0
        self._blocks: list[pl.DataFrame] = []

    def add(self, part: int, data: bytes, placement: Placement) -> int:
        """Takes in a part's records, and gives the number of the line after them."""
        line = placement.first_line
        for text in self._slices(data, placement.start, placement.end):
            is_open_ended = not text.endswith(b"\n")
            text = text + b"\n" if is_open_ended else text
            piece = Piece(part, line, text.count(b"\n"), text, is_open_ended)
            line += piece.line_count
            self._waiting.append(piece)
            self._waiting_bytes += len(text)
            if self._waiting_bytes >= _BLOCK_BYTES:
                self._parse_waiting()
        return line

    def finish(self, folder_values: dict[str, pl.Series]) -> pl.DataFrame | None:
        self._parse_waiting()
        if not self._blocks:
            return None
        rows = pl.concat(self._blocks, how="diagonal")
        self._blocks.clear()
        supplied = {name: folder_values[name] for name in self.layout.clues.folder_columns}
        rows, findings = type_cells(rows, self.layout, supplied)
        self.findings.append(findings)
        return rows

    def _slices(self, data: bytes, start: int, end: int) -> Iterator[bytes]:
        # Only where the decimal mark needs no evidence from the rest of the file can it be cut.
        can_cut = end - start > _BLOCK_BYTES and self.layout.delimiter == "," and b'"' not in data
        while start < end:
            cut = data.find(b"\n", start + _BLOCK_BYTES, end) + 1 if can_cut else 0
            yield data[start : cut or end]
            start = cut or end

    def _parse_waiting(self) -> None:
        if self._waiting:
            cells, misshapen = split_rows(self._waiting, self.layout)
            self._waiting, self._waiting_bytes = [], 0
            rows, unread = name_cells(cells, self.layout)
            self._blocks.append(rows)
            self.findings += [from_list(misshapen), unread]
