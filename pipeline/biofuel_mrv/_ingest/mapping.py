"""Turns a sender's own export into the columns of one of our tables."""

from dataclasses import dataclass

import polars as pl

from .._tables.vocabulary import squash

Pairs = tuple[tuple[str, str], ...]
_ID_JOINER = " / "


@dataclass(frozen=True)
class Mapping:
    table: str
    files: str
    sheet: str
    rename: Pairs
    constants: Pairs
    values: tuple[tuple[str, Pairs], ...]
    build: tuple[tuple[str, tuple[str, ...]], ...]
    unpivot_into: str
    unpivot: tuple[tuple[str, Pairs], ...]

    @property
    def sources(self) -> list[str]:
        """The sender's headers that the mapping names."""
        built_from = [source for _, sources in self.build for source in sources]
        return [*dict(self.rename), *built_from, *dict(self.unpivot)]

    def fits(self, headers: tuple[str, ...]) -> bool:
        present = [squash(header) for header in headers]
        # A blank header may recur, for empty columns; the first is meant.
        return all(
            present.count(source) == 1 or (source == "" and source in present)
            for source in map(squash, self.sources)
        )

    def plans(self, headers: tuple[str, ...]) -> list[list[tuple[str, pl.Expr]]]:
        """Our headers, each with its cells: one list for each row that a sender's row becomes."""
        present = [squash(header) for header in headers]

        def cells(source: str) -> pl.Expr:
            return pl.col(f"c{present.index(squash(source))}").str.strip_chars().replace("", None)

        used = {present.index(squash(source)) for source in self.sources}
        shared = [
            *((header, pl.col(f"c{at}")) for at, header in enumerate(headers) if at not in used),
            *((target, cells(source)) for source, target in self.rename),
            *(
                (target, pl.concat_str(map(cells, sources), separator=_ID_JOINER))
                for target, sources in self.build
            ),
            *_constants(self.constants),
        ]
        unpivoted = [
            [*shared, (self.unpivot_into, cells(source)), *_constants(constants)]
            for source, constants in self.unpivot
        ]
        return [
            [(header, self._map_values(header, column)) for header, column in plan]
            for plan in unpivoted or [shared]
        ]

    def apply(self, rows: pl.DataFrame, headers: tuple[str, ...]) -> pl.DataFrame:
        mapped = []
        for plan in self.plans(headers):
            columns = {f"c{at}": column for at, (_, column) in enumerate(plan)}
            kept = rows
            if self.unpivot and self.table == "prices":
                # A blank in a price list is no quote. In any other table it is a gap.
                kept = rows.filter(dict(plan)[self.unpivot_into].is_not_null())
            mapped.append(kept.select("part", "line", **columns))
        return pl.concat(mapped)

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


def _constants(pairs: Pairs) -> list[tuple[str, pl.Expr]]:
    return [(header, pl.lit(value)) for header, value in pairs]


def _loose(text: pl.Expr) -> pl.Expr:
    return text.str.normalize("NFKC").str.strip_chars().str.to_lowercase()
