"""What a row rule is, and the kinds of rule that several tables have."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from ..._model.tables.monitoring import CHAIN_PROCESSES
from ..expressions import IS_BIOFUEL_CHAIN, is_blank, is_stated


class RowRule(NamedTuple):
    """A finding for each row where `is_broken` is true. Its code sets its severity.

    A row passes where `is_broken` is null, since the cell that is missing has its own finding.
    """

    code: str
    column: str
    is_broken: pl.Expr
    problem: str | pl.Expr
    suggest_from: Sequence[str] = ()  # the words among which to look for a "Did you mean …?"
    earns_more: pl.Expr | None = None  # where this holds, a warning also gives a review item


def required(column: str, *, when: pl.Expr, by: str) -> RowRule:
    """Returns the rule that an optional column is stated in some rows, which `by` describes."""
    return RowRule("missing_value", column, when & is_blank(column), f"{by} needs {column}.")


def dates_in_order(start: str, end: str) -> RowRule:
    return RowRule("contradiction", end, pl.col(end) < pl.col(start), f"It is before {start}.")


def process_rules(table: str) -> list[RowRule]:
    """Returns the rules for a table with a `process`, which every methodology may use."""
    allowed = CHAIN_PROCESSES[table]
    return [
        RowRule(
            "unknown_choice",
            "process",
            IS_BIOFUEL_CHAIN & ~pl.col("process").is_in(allowed),
            f"For a biofuel plant it is one of {', '.join(allowed)}.",
            suggest_from=allowed,
        ),
        RowRule(
            "not_allowed",
            "feedstock",
            ~IS_BIOFUEL_CHAIN & is_stated("feedstock"),
            "A TOOL25 project has no feedstock.",
        ),
    ]
