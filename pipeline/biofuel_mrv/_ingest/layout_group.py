"""Collects the parts that share a layout, so that thousands of small files cost one parse."""

from collections.abc import Iterator

import polars as pl

from .._model.findings import Parsed, concat_findings, findings_from_list
from .layout import Layout, Placement
from .limits import MIB
from .named_columns import name_columns
from .split import Chunk, split_into_cells
from .typed_columns import empty_table, type_columns

_BLOCK_BYTES = 24 * MIB  # the text that is parsed at a time, which bounds the memory used


class LayoutGroup:
    """The records of all the parts with one layout. Their text is parsed in blocks, as it comes."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._pending: list[Chunk] = []
        self._pending_bytes = 0
        self._parsed_blocks: list[pl.DataFrame] = []
        self._findings: list[pl.DataFrame] = []

    def add(self, part: int, text: bytes, placement: Placement) -> int:
        """Takes in a part's records. Returns the number of the line after them."""
        line = placement.first_line
        for lines in self._cut_at_line_ends(text, placement.start, placement.end):
            lacks_line_end = not lines.endswith(b"\n")
            if lacks_line_end:
                lines += b"\n"
            chunk = Chunk(part, line, lines.count(b"\n"), lines, lacks_line_end)
            line += chunk.line_count
            self._pending.append(chunk)
            self._pending_bytes += len(lines)
            if self._pending_bytes >= _BLOCK_BYTES:
                self._parse_pending()
        return line

    def finish(self, folder_values: dict[str, pl.Series]) -> Parsed:
        """Returns the typed rows of all the parts, and the findings about them."""
        if self._pending:
            self._parse_pending()
        if not self._parsed_blocks:
            return empty_table(self.layout.table), concat_findings([])
        rows = pl.concat(self._parsed_blocks, how="diagonal", rechunk=True)
        self._parsed_blocks.clear()  # frees their memory
        rows, findings = type_columns(rows, self.layout, folder_values)
        return rows, concat_findings([*self._findings, findings])

    def _cut_at_line_ends(self, text: bytes, start: int, end: int) -> Iterator[bytes]:
        """Yields text[start:end] in pieces of about a block where that is safe, and else whole.

        It is not safe if a quoted cell may span the cut, or if the decimal mark may depend on
        evidence from the whole file, as it does with any delimiter but the comma.
        """
        can_cut = end - start > _BLOCK_BYTES and self.layout.delimiter == "," and b'"' not in text
        while start < end:
            line_end = text.find(b"\n", start + _BLOCK_BYTES, end) if can_cut else -1
            stop = end if line_end < 0 else line_end + 1
            yield text[start:stop]
            start = stop

    def _parse_pending(self) -> None:
        cells, row_findings = split_into_cells(self._pending, self.layout)
        rows, cell_findings = name_columns(cells, self.layout)
        self._parsed_blocks.append(rows)
        self._findings += [findings_from_list(row_findings), cell_findings]
        self._pending, self._pending_bytes = [], 0
