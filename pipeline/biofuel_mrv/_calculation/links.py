"""A row points at another by its position, so that a rule needs no join to reach it."""

from functools import cache

import polars as pl

from .._bins import grouped
from .._rules.arithmetic import Shape
from .._rules.terms import Grain, Link

Frames = dict[Grain, pl.DataFrame]


@cache
def to(target: Grain | Link) -> str:
    """The column that has the position of a row's parent, or of the row that a link leads to."""
    return f"→{target.name}"


def shape_of(frames: Frames) -> Shape:
    present = frozenset(grain for grain, rows in frames.items() if rows.height)
    facts = (cell for grain in present for cell in grain.facts if cell.column in frames[grain])
    return Shape(present, frozenset(facts))


def groups(rows: pl.DataFrame, key: list[str]) -> tuple[pl.DataFrame, pl.Series]:
    """The distinct keys, and each row's position among them."""
    first, position = grouped(rows.select(key))
    return rows.select(key)[first], pl.Series(position, dtype=pl.UInt32)


def link(rows: pl.DataFrame, name: str, targets: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Adds the position of the one target with each row's key. A blank key matches a blank key."""
    targets = targets.select(key).with_row_index(name)
    return rows.join(
        targets, on=key, how="left", validate="m:1", nulls_equal=True, maintain_order="left"
    )


def link_own_else_general(
    rows: pl.DataFrame, name: str, targets: pl.DataFrame, key: list[str], owner: str
) -> pl.DataFrame:
    own = link(rows.select(owner, *key), name, targets, [owner, *key])[name]
    nobody = pl.lit(None, pl.Categorical).alias(owner)
    general = link(rows.select(key).with_columns(nobody), name, targets, [owner, *key])[name]
    return rows.with_columns(own.fill_null(general))


def row_before(name: Link, *within: str) -> pl.Expr:
    """For rows in date order, the link to the one before in the same group."""
    return pl.col("_at").shift().over(within).alias(to(name))
