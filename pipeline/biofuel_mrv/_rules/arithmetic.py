"""Does each operation on single values, and simplifies a formula for a given input."""

import math
import operator
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from .._model.units import UNITS
from .terms import (
    BLANK,
    Aggregate,
    Cell,
    Constant,
    Default,
    Grain,
    Linked,
    Operation,
    Rule,
    Term,
    grains_of,
)


def _unless_blank(function: Callable[..., Any], otherwise: Any = None) -> Callable[..., Any]:
    """Returns the function, changed to give `otherwise` if any operand is blank."""
    return lambda *values: otherwise if None in values else function(*values)


_ON_VALUES: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda numerator, denominator: numerator / denominator if denominator else None,
    "MAX": max,
    "MIN": min,
    "EXP": math.exp,
    "ROUND": round,
    "INT": math.floor,
    "CEILING": lambda value, _: math.ceil(value),
    "days": lambda last, first: (last - first).days,
    "size": lambda unit: UNITS[unit].size,
    "dimension": lambda unit: UNITS[unit].dimension,
}
COMPARISONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
# Every operation except `if`, `by`, `first` and `cite`, which each choose one operand.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _unless_blank(function) for name, function in _ON_VALUES.items()},
    **{name: _unless_blank(function, False) for name, function in COMPARISONS.items()},
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.not_,
    "in": lambda value, *others: value is not None and value in others,
    "stated": lambda value: value is not None,
    "yes": lambda answer: answer is True,
}
# A neutral operand leaves the other as it is (x + 0). A decisive one is the result (x × 0).
_NEUTRAL = {"+": 0, "-": 0, "*": 1, "/": 1, "and": True, "or": False}
_DECISIVE = {"*": 0, "and": False, "or": True}


class Shape(NamedTuple):
    """Which grains and derived columns an input has."""

    grains: frozenset[Grain]  # those with any rows
    derived_columns: frozenset[Cell]


@cache
def simplified(term: Term, shape: Shape) -> Term:
    """Returns the formula without its terms for whatever the input lacks.

    That saves work, and keeps explanations and workbooks short.
    """
    match term:
        case Aggregate():
            if term.grain not in shape.grains:
                return Constant(0) if term.kind == "sum" else BLANK
            among = simplified(term.among, shape)
            return Aggregate(term.kind, simplified(term.term, shape), among, term.grain)
        case Cell() | Rule() | Linked() if not grains_of(term) <= shape.grains:
            return BLANK
        case Cell(is_input=False) if term not in shape.derived_columns:
            return Constant(term.default)
        case Linked():
            return term if simplified(term.term, shape) is term.term else BLANK
        case Default():
            return Default(term.name, tuple(simplified(key, shape) for key in term.keys))
        case Operation():
            return fold_constants(term.name, [simplified(part, shape) for part in term.operands])
    return term


def fold_constants(name: str, operands: list[Term]) -> Term:
    """Returns the operation, worked out as far as its constant operands allow."""
    if name in ("and", "or"):  # a condition on rows that the input lacks is not met
        operands = [Constant(False) if _is_blank(operand) else operand for operand in operands]
    known = {
        index: operand.value
        for index, operand in enumerate(operands)
        if isinstance(operand, Constant)
    }
    if name == "first":
        operands = [operand for operand in operands if not _is_blank(operand)]
        if not operands or isinstance(operands[0], Constant):
            return operands[0] if operands else BLANK
    elif name == "if" and 0 in known:
        return operands[1 if known[0] else 2]
    elif name == "by" and 0 in known:
        # The operands are the word, then each case's name and value, and last the fallback.
        for index in range(1, len(operands) - 1, 2):
            if known[index] == known[0]:
                return operands[index + 1]
        return operands[-1]
    elif name in FUNCTIONS and (len(known) == len(operands) or None in known.values()):
        # One blank operand decides the result, unless it is among the values of an `in`.
        if name != "in" or 0 in known:
            return Constant(FUNCTIONS[name](*(known.get(index) for index in range(len(operands)))))
    elif name in _NEUTRAL:
        for index, value in known.items():
            if value == _DECISIVE.get(name):
                return operands[index]
            can_be_dropped = index == 1 or name not in ("-", "/")  # 0 − x is not x
            if value == _NEUTRAL[name] and can_be_dropped:
                return operands[1 - index]
    return Operation(name, tuple(operands))


def _is_blank(term: Term) -> bool:
    return isinstance(term, Constant) and term.value is None
