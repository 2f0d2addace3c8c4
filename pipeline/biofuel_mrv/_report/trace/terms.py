"""Arithmetic that remembers how it was done."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from ..._warehouse.connection import Row

Operand: TypeAlias = "Term | float"


class Term:
    value: float

    def __add__(self, other: Operand) -> "Term":
        return Operation("+", self, other)

    def __radd__(self, other: Operand) -> "Term":
        return Operation("+", other, self)

    def __sub__(self, other: Operand) -> "Term":
        return Operation("-", self, other)

    def __rsub__(self, other: Operand) -> "Term":
        return Operation("-", other, self)

    def __mul__(self, other: Operand) -> "Term":
        return Operation("*", self, other)

    def __rmul__(self, other: Operand) -> "Term":
        return Operation("*", other, self)

    def __truediv__(self, other: Operand) -> "Term":
        return Operation("/", self, other)

    def __gt__(self, other: Operand) -> "Term":
        return Operation(">", self, other)


@dataclass(eq=False)
class Number(Term):
    value: float


@dataclass(eq=False)
class Cell(Term):
    """A cell of an input row."""

    table: str
    row: Row
    column: str

    def __post_init__(self) -> None:
        self.value = self.row[self.column]


@dataclass(eq=False)
class Default(Term):
    row: Row

    def __post_init__(self) -> None:
        self.value = self.row["value"]


@dataclass(eq=False)
class Step(Term):
    """A named result. One that works on a single input row has that row as its `source`."""

    symbol: str
    label: str
    citation: str
    formula: Term
    unit: str
    subject: str = ""  # the plant, feedstock or equipment
    stored: float | None = None  # the database's figure, where it keeps one
    source: tuple[str, Row] | None = None

    def __post_init__(self) -> None:
        self.value = self.formula.value


_FUNCTIONS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda above, below: above / below if below else math.nan,  # only IF's unused branch
    ">": operator.gt,
    "MAX": max,
    "MIN": min,
    "EXP": math.exp,
    "IF": lambda condition, then, otherwise: then if condition else otherwise,
    "SUM": lambda *terms: math.fsum(terms),
}
_PRECEDENCE = {">": 0, "+": 1, "-": 1, "*": 2, "/": 2}


class Operation(Term):
    def __init__(self, name: str, *operands: Operand) -> None:
        self.name = name
        self.operands = [each if isinstance(each, Term) else Number(each) for each in operands]
        self.value = _FUNCTIONS[name](*(each.value for each in self.operands))


ZERO, ONE = Number(0), Number(1)


def total(terms: Iterable[Term]) -> Term:
    listed = list(terms)
    return Operation("SUM", *listed) if listed[1:] else listed[0] if listed else ZERO


def at_least_zero(term: Term) -> Term:
    return Operation("MAX", term, 0)


def least(first: Operand, second: Operand) -> Term:
    return Operation("MIN", first, second)


def ratio(above: Term, below: Term) -> Term:
    """0 where there is nothing to divide by."""
    return Operation("IF", below > 0, above / below, 0)


def scaled(term: Term, factor: float) -> Term:
    return term if factor == 1 else term * factor


def leaves(term: Term) -> Iterator[Term]:
    """The steps, cells, defaults and numbers in one formula."""
    if isinstance(term, Operation):
        for operand in term.operands:
            yield from leaves(operand)
    else:
        yield term


def walk(roots: Iterable[Step]) -> list[Term]:
    """Everything under the roots, once each, and each after all that it depends on."""
    seen: dict[Term, None] = {}

    def visit(term: Term) -> None:
        if term not in seen:
            for leaf in leaves(term.formula) if isinstance(term, Step) else ():
                visit(leaf)
            seen[term] = None

    for root in roots:
        visit(root)
    return list(seen)


def write(term: Term, leaf: Callable[[Term], str], write_sum: Callable[[list[Term]], str]) -> str:
    """A formula in spreadsheet notation, with only the brackets that it needs."""

    def inner(operand: Term, least_precedence: int = 0) -> str:
        if not isinstance(operand, Operation):
            return leaf(operand)
        if operand.name == "SUM":
            return write_sum(operand.operands)
        if operand.name not in _PRECEDENCE:
            return f"{operand.name}({', '.join(map(inner, operand.operands))})"
        precedence, (left, right) = _PRECEDENCE[operand.name], operand.operands
        text = f"{inner(left, precedence)} {operand.name} {inner(right, precedence + 1)}"
        return f"({text})" if precedence < least_precedence else text

    return inner(term)
