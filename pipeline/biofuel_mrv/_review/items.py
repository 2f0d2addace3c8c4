"""The one form in which every check raises an item, and how a check is declared."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from .._defaults import Defaults
from .._findings import figure
from .._past import Past
from .._tables.inputs import Records
from .._validate.validate import Validated

POINTS = pl.List(pl.Struct({"label": pl.String, "found": pl.Float64, "expected": pl.Float64}))
SCHEMA = pl.Schema(
    {
        "project_id": pl.Categorical(),
        "plant_id": pl.Categorical(),
        "year": pl.Int16(),
        "check_name": pl.String(),
        "subject": pl.String(),  # the feedstock, fuel, product or meter
        "figures": pl.String(),  # the sender's own that raised it; with the above, its id
        "message": pl.String(),
        "found": pl.Float64(),
        "expected": pl.Float64(),
        "tonnes_at_stake": pl.Float64(),
        "part": pl.UInt32(),
        "line": pl.UInt32(),
        "against": pl.String(),  # months, years, lists, peers, range or register
        "feedstock": pl.Categorical(),
        "points": POINTS,
    }
)
NO_ITEMS = pl.DataFrame(schema=SCHEMA)


@dataclass(frozen=True)
class Scene:
    """What a check may look at. The frames have no held year."""

    checked: Validated
    past: Past
    years: pl.DataFrame  # emission_reductions
    plants: pl.DataFrame  # each plant-year, with what rests on each metered column: see `observe`
    kept: dict[str, pl.DataFrame] = field(default_factory=dict)  # what several checks share

    @property
    def records(self) -> Records:
        return self.checked.records

    @property
    def defaults(self) -> Defaults:
        return self.checked.defaults


class Check(NamedTuple):
    name: str
    meaning: str
    find: Callable[[Scene], pl.DataFrame]


def check(find: Callable[[Scene], pl.DataFrame]) -> Check:
    """The function's name is the check's, and its docstring says what it finds."""
    return Check(find.__name__, " ".join((find.__doc__ or "").split()), find)


def items(
    rows: pl.DataFrame, message: pl.Expr, **fields: pl.Expr | str | float | None
) -> pl.DataFrame:
    """An item for each row. A field that is not given is the rows' column of that name."""
    if rows.is_empty():
        return NO_ITEMS
    rows = rows.with_columns(**fields).with_columns(message=message)
    if "figures" not in rows:
        rows = rows.with_columns(figures=exactly("found"))
    return rows.select(
        (pl.col(name) if name in rows else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in SCHEMA.items()
    )


def exactly(*columns: str) -> pl.Expr:
    """Sums as text, short of the last digits, which depend on the order of adding."""
    # The nudge takes a figure such as 0.5 off the edge between two roundings.
    rounded = ((pl.col(each).cast(pl.Float64) * (1 + 1e-12)).round_sig_figs(9) for each in columns)
    return pl.concat_str(map(figure, rounded), separator=" ", ignore_nulls=True)


def shown(number: pl.Expr | str) -> pl.Expr:
    number = pl.col(number) if isinstance(number, str) else number
    return figure(number.cast(pl.Float64).round_sig_figs(4))
