"""Collects the parts that share a layout, so that thousands of small files cost one parse."""

from collections.abc import Callable, Iterator

import polars as pl

from .._model.findings import Finding, Parsed, concat_findings, findings_from_list
from .failures import PARSER_ERRORS, rejection_for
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
        self._parts: list[int] = []
        self._pending: list[Chunk] = []
        self._pending_bytes = 0
        self._parsed_blocks: list[pl.DataFrame] = []
        self._findings: list[pl.DataFrame] = []

    def add(self, part: int, text: bytes, placement: Placement) -> int:
        """Takes in a part's records. Returns the number of the line after them."""
        self._parts.append(part)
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
            return empty_table(self.layout.table), concat_findings(self._findings)
        rows = pl.concat(self._parsed_blocks, how="diagonal", rechunk=True)
        self._parsed_blocks.clear()  # frees their memory

        def typed(parts: list[int]) -> Parsed:
            is_all = len(parts) == len(self._parts)
            wanted = rows if is_all else rows.filter(pl.col("part").is_in(parts))
            return type_columns(wanted, self.layout, folder_values)

        blocks = self._without_failing_parts(typed, self._parts)
        return pl.concat(blocks or [empty_table(self.layout.table)]), concat_findings(
            self._findings
        )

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
        def named(parts: list[int]) -> Parsed:
            wanted = set(parts)
            chunks = [chunk for chunk in self._pending if chunk.part in wanted]
            cells, row_findings = split_into_cells(chunks, self.layout)
            rows, cell_findings = name_columns(cells, self.layout)
            return rows, concat_findings([findings_from_list(row_findings), cell_findings])

        parts = list(dict.fromkeys(chunk.part for chunk in self._pending))
        self._parsed_blocks += self._without_failing_parts(named, parts)
        self._pending, self._pending_bytes = [], 0

    def _without_failing_parts(
        self, parse: Callable[[list[int]], Parsed], parts: list[int]
    ) -> list[pl.DataFrame]:
        """Returns the parts' rows, and keeps their findings. If `parse` raises, they are halved
        until the part that causes it is found, and only that one is rejected."""
        try:
            rows, findings = parse(parts)
        except PARSER_ERRORS as error:
            if middle := len(parts) // 2:
                halves = (parts[:middle], parts[middle:])
                return [
                    rows for half in halves for rows in self._without_failing_parts(parse, half)
                ]
            rejection = rejection_for(error)
            finding = Finding(rejection.code, parts[0], rejection.problem)
            self._findings.append(findings_from_list([finding]))
            return []
        self._findings.append(findings)
        return [rows]
