"""What each operation means on single values, and what is left of a rule for a given input."""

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
    return lambda *values: otherwise if None in values else function(*values)


_ON_VALUES: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda above, below: above / below if below else None,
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
# All but `if`, `by`, `first` and `cite`, which choose one operand and leave the rest alone.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _unless_blank(each) for name, each in _ON_VALUES.items()},
    **{name: _unless_blank(each, False) for name, each in COMPARISONS.items()},
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.not_,
    "in": lambda value, *others: value is not None and value in others,
    "stated": lambda value: value is not None,
    "yes": lambda answer: answer is True,
}
# An operand that leaves the other as it is, and one that settles the result.
_NEUTRAL = {"+": 0, "-": 0, "*": 1, "/": 1, "and": True, "or": False}
_DECISIVE = {"*": 0, "and": False, "or": True}


class Shape(NamedTuple):
    """What an input has. The rules lose their terms for all else, which saves work and words."""

    grains: frozenset[Grain]  # those with any rows
    derived_columns: frozenset[Cell]


@cache
def simplified(term: Term, shape: Shape) -> Term:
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
            return fold_constants(term.name, [simplified(each, shape) for each in term.operands])
    return term


def fold_constants(name: str, operands: list[Term]) -> Term:
    """The operation, with whatever its constants settle already done."""
    known = {at: each.value for at, each in enumerate(operands) if isinstance(each, Constant)}
    if name == "first":
        operands = [each for at, each in enumerate(operands) if known.get(at, "") is not None]
        if not operands or isinstance(operands[0], Constant):
            return operands[0] if operands else BLANK
    elif name == "if" and 0 in known:
        return operands[1 if known[0] else 2]
    elif name == "by" and 0 in known:
        cases = range(1, len(operands) - 1, 2)
        return next((operands[at + 1] for at in cases if known[at] == known[0]), operands[-1])
    elif name in FUNCTIONS and (len(known) == len(operands) or None in known.values()):
        if name != "in" or 0 in known:
            return Constant(FUNCTIONS[name](*(known.get(at) for at in range(len(operands)))))
    elif name in _NEUTRAL:
        for at, value in known.items():
            if value == _DECISIVE.get(name):
                return operands[at]
            if value == _NEUTRAL[name] and (at or name not in "-/"):
                return operands[1 - at]
    return Operation(name, tuple(operands))
