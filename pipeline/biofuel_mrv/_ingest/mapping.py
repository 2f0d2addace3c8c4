"""A mapping says how a sender's own export becomes the columns of one of our tables.

This module works on headers alone. `apply_mapping` does the same to the rows. A *source* is a
column of the sender's, named by its header or, like `#3`, by its position.
"""

import re
from dataclasses import dataclass

import polars as pl

from .._model.tables.inputs import INPUTS
from .._model.vocabulary import spellings, squash
from .date_formats import is_period_header
from .lines import column_at
from .markers import ANY_MARKER, HEADER_JOINER

# Tuples stand in for dicts, since a mapping is part of a layout and so must be hashable.
TextPairs = tuple[tuple[str, str], ...]
ListsByColumn = tuple[tuple[str, tuple[str, ...]], ...]
# The headers of one output row, each with the expression for its cell.
RowPlan = list[tuple[str, pl.Expr]]

_BUILT_ID_SEPARATOR = " / "
_SOURCE_BY_POSITION = re.compile(r"#([1-9]\d*)")
_PERIOD_HEADERS = {"period", "month", "year", "periodstart"}  # squashed


@dataclass(frozen=True)
class Mapping:
    """One `[[mapping]]` of a settings file, with its keys under the same names."""

    table: str
    files: str  # a glob, as is `sheet`
    sheet: str
    rename: TextPairs  # source, and our header
    constants: TextPairs  # our header, and its value on every row
    values: tuple[tuple[str, TextPairs], ...]  # our header, and each word of theirs with ours
    build: ListsByColumn  # our header, and the sources that are joined to make it
    unpivot_into: str  # our header for the cells of the unpivoted columns
    unpivot: tuple[tuple[str, TextPairs], ...]  # source, and the constants for its rows
    unpivot_periods: bool  # whether each column that is headed by a period is unpivoted
    header_rows: int
    skip_rows: int  # under the header
    other_columns: str  # "read" or "ignore"
    fill_down: tuple[str, ...]  # the sources in which a blank repeats the cell above
    keep: ListsByColumn  # these three: source, and the patterns that pick rows by it
    drop: ListsByColumn
    totals: ListsByColumn
    no_quote: tuple[str, ...]  # the patterns of prices that mean "none that day"
    scale: tuple[tuple[str, float], ...]  # our column, and its multiplier
    running_totals: tuple[str, ...]  # our columns that hold cumulative readings
    running_totals_restart: str  # "yearly" or "never"

    @property
    def sources(self) -> list[str]:
        """Returns every source that the mapping names."""
        tested = [source for source, _ in (*self.keep, *self.drop, *self.totals)]
        return [*self._consumed_sources, *self.fill_down, *tested]

    @property
    def _consumed_sources(self) -> list[str]:
        """Returns the sources that become, or go into, a column of ours."""
        built_from = [source for _, sources in self.build for source in sources]
        return [*dict(self.rename), *built_from, *dict(self.unpivot)]

    @property
    def has_period_columns(self) -> bool:
        """Returns whether the periods run across the file, with a column for each."""
        filled = {squash(header) for _, constants in self.unpivot for header, _ in constants}
        return self.unpivot_periods or bool(filled & _PERIOD_HEADERS)

    def fits(self, headers: tuple[str, ...]) -> bool:
        """Returns whether a line with these cells is the header that the mapping expects."""
        positions = [find_source(source, headers) for source in self.sources]
        if None in positions:
            return False
        if self.unpivot_periods:
            return bool(self._unpivoted_columns(headers))
        if not self.sources or not all(map(_SOURCE_BY_POSITION.fullmatch, self.sources)):
            return True
        # By position alone any line would fit, so the header is the first that is all words.
        cells = [cell for position, cell in enumerate(headers) if position in positions]
        is_words = any(cells) and not any(cell[:1].isdigit() for cell in cells)
        return is_words and sum(1 for cell in headers if cell) > 1

    def row_plans(self, headers: tuple[str, ...]) -> list[RowPlan]:
        """Returns a plan for each row that one of the sender's rows becomes.

        There is one for each unpivoted column, or else just one. All have the same headers.
        """
        unpivoted = self._unpivoted_columns(headers)
        shared = self._other_columns(headers, set(unpivoted))
        for source, header in self.rename:
            shared.append((header, trimmed(source_column(source, headers))))
        for header, sources in self.build:
            cells = [trimmed(source_column(source, headers)) for source in sources]
            shared.append((header, pl.concat_str(cells, separator=_BUILT_ID_SEPARATOR)))
        shared += _literals(self.constants)

        plans = [
            [*shared, (self.unpivot_into, trimmed(column_at(position))), *_literals(constants)]
            for position, constants in unpivoted.items()
        ]
        return [
            [(header, self._translate_values(header, cell)) for header, cell in plan]
            for plan in plans or [shared]
        ]

    def named_positions(self, headers: tuple[str, ...]) -> list[int]:
        """Returns the positions in a row plan of the columns that the mapping makes or names."""
        passing_count = len(self._other_columns(headers, set(self._unpivoted_columns(headers))))
        names = [*self.sources, *dict(self.values), *dict(self.scale), *self.running_totals]
        return [
            position
            for position, (header, _) in enumerate(self.row_plans(headers)[0])
            if position >= passing_count or squash(header) in map(squash, names)
        ]

    def _other_columns(self, headers: tuple[str, ...], unpivoted: set[int]) -> RowPlan:
        """Returns the columns that pass through under the sender's own header."""
        consumed = {find_source(source, headers) for source in self._consumed_sources} | unpivoted
        named = {find_source(source, headers) for source in self.sources}
        our_headers = spellings("header", (*INPUTS[self.table].names, "year", "month", "day"))
        reads_others = self.other_columns == "read" or self.has_period_columns
        return [
            (header, pl.col(column_at(position)))
            for position, header in enumerate(headers)
            if position not in consumed
            and (squash(header) in our_headers or (reads_others and position not in named))
        ]

    def _unpivoted_columns(self, headers: tuple[str, ...]) -> dict[int, TextPairs]:
        """Returns each unpivoted column's position, with the constants for its rows."""
        if self.unpivot_periods:
            named = {find_source(source, headers) for source in self.sources}
            return {
                position: (("period", header),)
                for position, header in enumerate(headers)
                if position not in named and is_period_header(header)
            }
        columns = {_position(source, headers): constants for source, constants in self.unpivot}
        states_unit = any("unit" in dict(pairs) for pairs in (self.constants, *columns.values()))
        if self.header_rows > 1 and "unit" in INPUTS[self.table] and not states_unit:
            for position in columns:  # the header's last row gives the unit
                _, _, unit = headers[position].rpartition(HEADER_JOINER)
                columns[position] += (("unit", unit),)
        return columns

    def _translate_values(self, header: str, cell: pl.Expr) -> pl.Expr:
        """Returns the cell with the sender's words replaced by ours, as `values` lists them."""
        for name, pairs in self.values:
            if squash(name) == squash(header):
                their_words = normalise_texts([theirs for theirs, _ in pairs])
                our_words = [ours for _, ours in pairs]
                return normalise(cell).replace_strict(
                    dict(zip(their_words, our_words, strict=True)),
                    default=cell,
                    return_dtype=pl.String,
                )
        return cell


def find_source(source: str, headers: tuple[str, ...]) -> int | None:
    """Returns the position of the one column with this number, header, or top row of a header."""
    if numbered := _SOURCE_BY_POSITION.fullmatch(source):
        number = int(numbered[1])
        return number - 1 if number <= len(headers) else None
    top_rows = [header.partition(HEADER_JOINER)[0] for header in headers]
    wanted = squash(source)
    for texts in (headers, top_rows):
        positions = [position for position, text in enumerate(texts) if squash(text) == wanted]
        # A blank header may recur, for empty columns; the first is meant.
        if len(positions) == 1 or (positions and not wanted):
            return positions[0]
    return None


def source_column(source: str, headers: tuple[str, ...]) -> str:
    """Returns the name of a source's column in the frame, for headers that the mapping fits."""
    return column_at(_position(source, headers))


def trimmed(column: str) -> pl.Expr:
    """Returns the column without padding, and null where that leaves nothing."""
    return pl.col(column).str.strip_chars().replace("", None)


def normalise(cell: pl.Expr) -> pl.Expr:
    """Returns the cell as a mapping compares it: in lower case, without padding or markers."""
    unmarked = cell.fill_null("").str.replace_all(ANY_MARKER, "")
    return unmarked.str.normalize("NFKC").str.strip_chars().str.to_lowercase()


def normalise_texts(texts: list[str]) -> list[str]:
    """Returns a mapping's own words in the form that `normalise` gives to cells."""
    return pl.select(normalise(pl.lit(pl.Series(texts, dtype=pl.String)))).to_series().to_list()


def _position(source: str, headers: tuple[str, ...]) -> int:
    position = find_source(source, headers)
    assert position is not None, "the mapping fits these headers"
    return position


def _literals(constants: TextPairs) -> RowPlan:
    return [(header, pl.lit(value)) for header, value in constants]
