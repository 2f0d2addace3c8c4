"""The Polars expression for each operation that rules are written in (`_rules/terms.py`)."""

import operator
from collections.abc import Callable
from functools import reduce

import polars as pl

from .._model.expressions import unit_dimension, unit_size
from .._rules.arithmetic import COMPARISONS


def _false_if_blank(compare: Callable[[pl.Expr, pl.Expr], pl.Expr]) -> Callable[..., pl.Expr]:
    return lambda left, right: compare(left, right).fill_null(False)


def _is_any_of(value: pl.Expr, *choices: pl.Expr) -> pl.Expr:
    return reduce(operator.or_, (value == choice for choice in choices)).fill_null(False)


def _case_named_by(word: pl.Expr, *cases: pl.Expr) -> pl.Expr:
    """`cases` alternates a word and its value, and ends with the value for any other word."""
    if len(cases) == 1:
        return cases[0]
    choice, value, *other_cases = cases
    return pl.when(word == choice).then(value).otherwise(_case_named_by(word, *other_cases))


OPERATIONS: dict[str, Callable[..., pl.Expr]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    # Polars' max_horizontal and min_horizontal would pass over a blank.
    "MAX": lambda a, b: pl.when(a >= b).then(a).when(a < b).then(b),
    "MIN": lambda a, b: pl.when(a <= b).then(a).when(a > b).then(b),
    "EXP": pl.Expr.exp,
    "ROUND": lambda value, decimals: value.round(int(pl.select(decimals).item())),
    "INT": pl.Expr.floor,
    "CEILING": lambda value, _multiple: value.ceil(),
    "days": lambda last_day, first_day: (last_day - first_day).dt.total_days(),
    "size": unit_size,
    "dimension": unit_dimension,
    **{sign: _false_if_blank(compare) for sign, compare in COMPARISONS.items()},
    "in": _is_any_of,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.inv,
    "stated": pl.Expr.is_not_null,
    "yes": lambda answer: answer.fill_null(False),
    "if": lambda condition, then, otherwise: pl.when(condition).then(then).otherwise(otherwise),
    "by": _case_named_by,
    "first": pl.coalesce,
    "cite": lambda value, _citation: value,
}
