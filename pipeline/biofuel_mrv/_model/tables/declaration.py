"""What a table declaration holds. Schemas, comments, templates and docs all derive from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import polars as pl

# Two ids match if only their spaces or Unicode form differ. Names ignore case and punctuation too.
Kind = Literal[
    "id", "name", "text", "choice", "number", "integer", "boolean", "date", "period", "timestamp"
]

# Far above any real quantity or price, and low enough that products of inputs stay finite.
LARGEST_NUMBER = 1e15

_SQL_TYPES = {
    "number": "DOUBLE",
    "integer": "BIGINT",
    "boolean": "BOOLEAN",
    "date": "DATE",
    "timestamp": "TIMESTAMP",
}
_POLARS_TYPES: dict[str, pl.DataType] = {
    "number": pl.Float64(),
    "integer": pl.Int16(),
    "boolean": pl.Boolean(),
    "date": pl.Date(),
}


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    doc: str
    unit: str = ""  # spelt as it ends a name: "t_per_mwh"
    required: bool = False
    default: str | float | bool | None = None
    choices: tuple[str, ...] = ()
    minimum: float = 0
    maximum: float = LARGEST_NUMBER
    additive: bool = False  # whether a "Total" row may sum it

    @property
    def dtype(self) -> pl.DataType:
        return _POLARS_TYPES.get(self.kind, pl.Categorical())

    @property
    def sql_type(self) -> str:
        return _SQL_TYPES.get(self.kind, "VARCHAR")

    @property
    def unit_label(self) -> str:
        """The unit as it is printed, such as `t/MWh`."""
        label = self.unit.replace("_per_", "/")
        for plain, printed in _PRINTED_UNITS:
            label = label.replace(plain, printed)
        return label

    @property
    def comment(self) -> str:
        """The column's description in the database, the templates and the reference."""
        text = f"{self.doc} [{self.unit_label}]" if self.unit else self.doc
        return f"{text}: {' | '.join(self.choices)}" if self.choices else text


_PRINTED_UNITS = (
    ("tco2e", "t CO₂e"),
    ("tc/", "t C/"),
    ("mwh", "MWh"),
    ("mw_e", "MW electric"),
    ("mw_th", "MW thermal"),
    ("gj", "GJ"),
    ("tj", "TJ"),
    ("m3", "m³"),
)


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    doc: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    largest_first: str | None = None  # a column to sort by, descending, before the key

    @property
    def order(self) -> list[pl.Expr]:
        """The expressions by which the published rows are sorted."""
        by_key = [pl.col(name) for name in self.key]
        return [-pl.col(self.largest_first), *by_key] if self.largest_first else by_key

    @cached_property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @property
    def names(self) -> list[str]:
        return list(self.by_name)

    @property
    def defaulted(self) -> list[str]:
        """The columns whose blanks are filled in. A crop's default is its feedstock's name."""
        return [
            column.name
            for column in self.columns
            if column.default is not None or column.name == "crop"
        ]

    def __contains__(self, name: str) -> bool:
        return name in self.by_name


def amount(name: str, unit: str, doc: str, *, required: bool = False) -> Column:
    """Returns the column of a quantity that adds up over rows."""
    return Column(name, "number", doc, unit, required=required, additive=True)


def amount_or_zero(name: str, unit: str, doc: str) -> Column:
    """Returns the column of a quantity whose blank is read as 0."""
    return Column(name, "number", doc, unit, default=0, additive=True)


def fraction(name: str, doc: str, default: float | None = None) -> Column:
    return Column(name, "number", doc, "fraction", default=default, maximum=1)


def efficiency(name: str, doc: str) -> Column:
    return Column(name, "number", doc, "fraction", default=1, minimum=0.3, maximum=1)


def choice(
    name: str, doc: str, choices: str, default: str | None = None, *, required: bool = False
) -> Column:
    """Returns a column that holds one of `choices`, which are separated by spaces."""
    return Column(
        name, "choice", doc, required=required, default=default, choices=tuple(choices.split())
    )
