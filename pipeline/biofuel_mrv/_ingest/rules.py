"""Rules on cells that exist only while a file is read, such as a period's start and end."""

from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from .._findings import gather, report


class Rule(NamedTuple):
    """A finding for each row where `is_broken` is true."""

    code: str
    column: str
    is_broken: pl.Expr
    problem: str | pl.Expr


def apply_rules(rows: pl.LazyFrame, rules: Iterable[Rule]) -> pl.DataFrame:
    """Returns the findings of all the rules, at the cost of one pass over clean rows."""
    rules = list(rules)
    broken = rows.filter(pl.any_horizontal(rule.is_broken for rule in rules)).collect()
    if broken.is_empty():
        return gather([])
    return gather(
        report(broken.filter(rule.is_broken), rule.code, rule.problem, rule.column)
        for rule in rules
    )
