"""Joins each row to its parents once, and keeps their row numbers for every rule to use."""

from functools import cache

import polars as pl

from .._model.frames import collect_together
from .._rules.arithmetic import Shape
from .._rules.terms import Grain, Link

Frames = dict[Grain, pl.DataFrame]


@cache
def parent_index_column(target: Grain | Link) -> str:
    """Returns the name of the column with the row number of a parent, or of a link's target."""
    return f"{target.name} index"


def shape_of(frames: Frames) -> Shape:
    """Returns which grains have rows, and which of their optional derived columns are there."""
    present = frozenset(grain for grain, rows in frames.items() if rows.height)
    derived_columns = (
        cell for grain in present for cell in grain.derived_columns if cell.column in frames[grain]
    )
    return Shape(present, frozenset(derived_columns))


def matching_index(rows: pl.DataFrame, targets: pl.DataFrame, key: list[str]) -> pl.Series:
    """Returns, for each row, the row number of the one target with its key, or null.

    A blank key matches a blank key.
    """
    if rows.is_empty() or targets.is_empty():
        return pl.Series("index", dtype=pl.UInt32).clear(rows.height)
    numbered = targets.lazy().select(key).with_row_index()
    plan = rows.lazy().join(numbered, on=key, how="left", nulls_equal=True, maintain_order="left")
    [matched] = collect_together([plan.select("index")], rows.height)
    if matched.height != rows.height:  # this takes half the time of validate="m:1"
        raise ValueError(f"Several targets have the same {key}.")
    return matched["index"].rechunk()


def specific_or_general_index(
    rows: pl.DataFrame, targets: pl.DataFrame, key: list[str], optional_key: str
) -> pl.Series:
    """Returns the same, for targets in which a blank `optional_key` means "for all".

    So a project's own row of `grids` comes before the row that names no project.
    """
    specific = matching_index(rows, targets, [optional_key, *key])
    without_it = rows.select(key).with_columns(pl.lit(None, pl.Categorical).alias(optional_key))
    return specific.fill_null(matching_index(without_it, targets, [optional_key, *key]))


def with_row_before(rows: pl.DataFrame, link: Link, *group: str) -> pl.DataFrame:
    """Returns rows that are in date order, each linked to the one before it in its group."""
    before = pl.col("index").shift().over(group).alias(parent_index_column(link))
    return rows.with_row_index().with_columns(before).drop("index")
