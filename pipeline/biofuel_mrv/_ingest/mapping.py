"""Turns a sender's own export into the columns of one of our tables."""

import re
from dataclasses import dataclass

import polars as pl

from .._findings import Parsed, report
from .._tables.inputs import INPUTS, ORIGIN
from .._tables.vocabulary import spellings, squash
from .date_formats import is_period
from .numbers import EXACT, MERGED
from .totals import NAMED_TOTAL

Pairs = tuple[tuple[str, str], ...]
Patterns = tuple[tuple[str, tuple[str, ...]], ...]
Plan = list[tuple[str, pl.Expr]]
HEADER_JOINER = " \u2060"  # between a header and the row under it
_ID_JOINER = " / "
_POSITION = re.compile(r"#([1-9]\d*)")


@dataclass(frozen=True)
class Mapping:
    table: str
    files: str
    sheet: str
    rename: Pairs
    constants: Pairs
    values: tuple[tuple[str, Pairs], ...]
    build: Patterns
    unpivot_into: str
    unpivot: tuple[tuple[str, Pairs], ...]
    unpivot_periods: bool
    header_rows: int
    skip_rows: int
    other_columns: str
    fill_down: tuple[str, ...]
    keep: Patterns
    drop: Patterns
    totals: Patterns
    no_quote: tuple[str, ...]
    scale: tuple[tuple[str, float], ...]
    running_totals: tuple[str, ...]
    running_totals_restart: str

    @property
    def sources(self) -> list[str]:
        """The sender's headers that the mapping names."""
        tested = (*self.keep, *self.drop, *self.totals)
        return [*self._consumed, *self.fill_down, *(name for name, _ in tested)]

    @property
    def _consumed(self) -> list[str]:
        built_from = [source for _, sources in self.build for source in sources]
        return [*dict(self.rename), *built_from, *dict(self.unpivot)]

    @property
    def runs_across(self) -> bool:
        """Whether periods head its columns."""
        filled = {squash(name) for _, pairs in self.unpivot for name, _ in pairs}
        return self.unpivot_periods or bool(filled & {"period", "month", "year", "periodstart"})

    def fits(self, headers: tuple[str, ...]) -> bool:
        if any(_position(source, headers) is None for source in self.sources):
            return False
        if self.unpivot_periods:
            return bool(self._unpivoted(headers))
        # By position alone any line would fit, so the header is the first that is all words.
        by_position = self.sources and all(map(_POSITION.fullmatch, self.sources))
        named = [headers[_position(each, headers) or 0] for each in self.sources]
        return not by_position or (
            any(named) and not any(x[:1].isdigit() for x in named) and sum(map(bool, headers)) > 1
        )

    def plans(self, headers: tuple[str, ...]) -> list[Plan]:
        """Our headers, each with its cells: one list for each row that a sender's row becomes."""

        def cells(source: str | int) -> pl.Expr:
            at = source if isinstance(source, int) else _position(source, headers)
            return pl.col(f"c{at}").str.strip_chars().replace("", None)

        unpivoted = self._unpivoted(headers)
        used = {_position(source, headers) for source in self._consumed} | unpivoted.keys()
        tested = {_position(source, headers) for source in self.sources}
        ours = spellings("header", (*INPUTS[self.table].names, "year", "month", "day"))
        others = [
            (header, pl.col(f"c{at}"))
            for at, header in enumerate(headers)
            if at not in used and (squash(header) in ours or not (at in tested or self._ignores))
        ]
        shared = [
            *others,
            *((target, cells(source)) for source, target in self.rename),
            *(
                (target, pl.concat_str(map(cells, sources), separator=_ID_JOINER))
                for target, sources in self.build
            ),
            *_constants(self.constants),
        ]
        plans = [
            [*shared, (self.unpivot_into, cells(at)), *_constants(own)]
            for at, own in unpivoted.items()
        ]
        return [
            [(header, self._map_values(header, column)) for header, column in plan]
            for plan in plans or [shared]
        ]

    @property
    def _ignores(self) -> bool:
        return self.other_columns == "ignore" and not self.runs_across

    def _unpivoted(self, headers: tuple[str, ...]) -> dict[int, Pairs]:
        """Each such column's position, with what its header says of its rows."""
        if self.unpivot_periods:
            named = {_position(source, headers) for source in self.sources}
            return {
                at: (("period", x),)
                for at, x in enumerate(headers)
                if at not in named and is_period(x)
            }
        own = {_position(source, headers) or 0: pairs for source, pairs in self.unpivot}
        stated = {name for pairs in (self.constants, *own.values()) for name, _ in pairs}
        if self.header_rows > 1 and "unit" in INPUTS[self.table] and "unit" not in stated:
            return {
                at: (*x, ("unit", headers[at].rpartition(HEADER_JOINER)[2]))
                for at, x in own.items()
            }
        return own

    def apply(self, rows: pl.DataFrame, headers: tuple[str, ...]) -> Parsed:
        """The rows in our columns, with `total_label`; and a note for each that is left out."""

        def column(source: str) -> pl.Expr:
            return pl.col(f"c{_position(source, headers)}")

        def is_any(cell: pl.Expr, patterns: tuple[str, ...]) -> pl.Expr:
            loose = pl.select(_loose(pl.lit(pl.Series(patterns)))).to_series()
            choices = "|".join(
                ".*".join(pl.escape_regex(x) for x in each.split("*")) for each in loose
            )
            return _loose(cell.fill_null("")).str.contains(f"^(?:{choices})$")

        labels = (
            pl.when(is_any(column(x), own)).then(column(x).fill_null("")) for x, own in self.totals
        )
        rows = rows.with_columns(
            total_label=pl.coalesce(*labels, None).cast(pl.String) + NAMED_TOTAL
        )
        is_record = pl.col("total_label").is_null()
        for source in self.fill_down:
            stated = pl.when(is_record).then(column(source).str.strip_chars().replace("", None))
            filled = (
                pl.when(is_record)
                .then(stated.forward_fill().over("part"))
                .otherwise(column(source))
            )
            rows = rows.with_columns(filled.alias(column(source).meta.output_name()))
        is_kept = pl.all_horizontal(
            True,
            *(is_any(column(x), own) for x, own in self.keep),
            *(~is_any(column(x), own) for x, own in self.drop),
        )
        left_out, rows = [rows.filter(~is_kept).select(ORIGIN)], rows.filter(is_kept)

        mapped, plans = [], self.plans(headers)
        for at, plan in enumerate(plans):
            is_absent = self._is_absent(plan, plans[at:])
            left_out.append(rows.filter(is_absent).select(ORIGIN))
            columns = {f"c{number}": cells for number, (_, cells) in enumerate(plan)}
            mapped.append(rows.filter(~is_absent).select(*ORIGIN, "total_label", **columns))
        if self.no_quote:
            price = [squash(name).startswith("price") for name, _ in plans[0]]
            is_word = (
                is_any(pl.col(f"c{price.index(True)}"), self.no_quote)
                if any(price)
                else pl.lit(False)
            )
            left_out += [each.filter(is_word).select(ORIGIN) for each in mapped]
            mapped = [each.filter(~is_word) for each in mapped]
        return pl.concat(mapped), report(pl.concat(left_out), "left_out_by_mapping", "")

    def _is_absent(self, plan: Plan, onward: list[Plan]) -> pl.Expr:
        """A blank price is no quote. Any other blank is a gap, but in months still to come."""
        if self.unpivot_into and self.table == "prices":
            return dict(plan)[self.unpivot_into].is_null()
        if self.unpivot_periods:
            return (
                pl.all_horizontal(dict(each)[self.unpivot_into].is_null() for each in onward)
                .all()
                .over("part")
            )
        return pl.lit(False)

    def _map_values(self, header: str, column: pl.Expr) -> pl.Expr:
        for name, pairs in self.values:
            if squash(name) == squash(header):
                theirs = pl.Series([old for old, _ in pairs], dtype=pl.String)
                ours = dict(zip(pl.select(_loose(pl.lit(theirs))).to_series(), pairs, strict=True))
                return _loose(column.fill_null("")).replace_strict(
                    {old: new for old, (_, new) in ours.items()},
                    default=column,
                    return_dtype=pl.String,
                )
        return column


def _position(source: str, headers: tuple[str, ...]) -> int | None:
    """Of the one column with this number, this header, or this header's top row."""
    if numbered := _POSITION.fullmatch(source):
        return int(numbered[1]) - 1 if int(numbered[1]) <= len(headers) else None
    for texts in (headers, [header.partition(HEADER_JOINER)[0] for header in headers]):
        found = [at for at, text in enumerate(texts) if squash(text) == squash(source)]
        # A blank header may recur, for empty columns; the first is meant.
        if len(found) == 1 or (found and not squash(source)):
            return found[0]
    return None


def _constants(pairs: Pairs) -> Plan:
    return [(header, pl.lit(value)) for header, value in pairs]


def _loose(text: pl.Expr) -> pl.Expr:
    plain = text.str.replace_all(f"[{EXACT}{MERGED}]", "")
    return plain.str.normalize("NFKC").str.strip_chars().str.to_lowercase()
