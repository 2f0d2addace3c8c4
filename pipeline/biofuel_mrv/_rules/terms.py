"""The words that rules are written in. A term is a formula; it computes nothing by itself.

A blank is never 0. Arithmetic on one gives a blank and a comparison with one is false, so a rule
says what stands in for it with `first`, or asks with `stated`.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, TypeAlias

from .._model.tables.declaration import Table

Operand: TypeAlias = "Term | float | str | None"


def _operator(name: str, *, is_reflected: bool = False) -> Callable[["Term", Operand], "Term"]:
    return lambda a, b: apply(name, b, a) if is_reflected else apply(name, a, b)


class Term:
    __add__, __radd__ = _operator("+"), _operator("+", is_reflected=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", is_reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", is_reflected=True)
    __truediv__, __gt__, __ge__ = _operator("/"), _operator(">"), _operator(">=")
    __lt__, __le__, __and__, __or__ = (_operator(name) for name in ("<", "<=", "and", "or"))

    def __neg__(self) -> "Term":
        return apply("-", 0, self)

    def __invert__(self) -> "Term":
        return apply("not", self)

    def is_(self, *values: Operand) -> "Term":
        """Whether it equals any of the values."""
        return apply("in", self, *values)


@dataclass(eq=False)
class Grain:
    """A kind of row: of an input table, or of what such rows add up to."""

    name: str
    key: tuple[str, ...]  # the columns that say which row it is
    # A rule may use the terms of its row's parents, and sum those of the rows below it.
    parents: tuple["Grain", ...] = ()
    table: Table | None = None
    links: list["Link"] = field(default_factory=list)
    _cells: dict[str, "Cell"] = field(default_factory=dict)

    def __getitem__(self, column: str) -> "Cell":
        """A cell that the sender filled in, or could have."""
        assert self.table is not None
        default = self.table.by_name[column].default
        return self._cells.setdefault(column, Cell(self, column, default, is_input=True))

    def derived(self, column: str, otherwise: float | None = None) -> "Cell":
        """What follows from the keys and dates of the rows, and not from their figures."""
        return self._cells.setdefault(column, Cell(self, column, otherwise, is_input=False))

    @property
    def derived_columns(self) -> list["Cell"]:
        return [cell for cell in self._cells.values() if not cell.is_input]

    def link(self, name: str, target: "Grain") -> "Link":
        self.links.append(Link(name, self, target))
        return self.links[-1]

    def link_to_row_before(self, name: str) -> "Link":
        """Returns a link by which a rule may carry its own value on from row to row."""
        self.links.append(Link(name, self, self, is_to_row_before=True))
        return self.links[-1]


@dataclass(eq=False)
class Link:
    """Leads from a row to one other row, or to none."""

    name: str
    grain: Grain
    target: Grain
    is_to_row_before: bool = False

    def __call__(self, term: "Cell | Rule") -> "Linked":
        return Linked(self, term)


@dataclass(eq=False)
class Constant(Term):
    value: Any


@dataclass(eq=False)
class Operation(Term):
    name: str
    operands: tuple[Term, ...]


@dataclass(eq=False)
class Cell(Term):
    grain: Grain
    column: str
    default: str | float | bool | None
    is_input: bool


@dataclass(eq=False)
class Linked(Term):
    link: Link
    term: "Cell | Rule"


@dataclass(eq=False)
class Default(Term):
    name: str
    keys: tuple[Term, ...]


@dataclass(eq=False)
class Aggregate(Term):
    """`sum` or `any_one`, over the rows below a rule's row for which `among` holds."""

    kind: str
    term: Term
    among: Term
    grain: Grain


@dataclass(eq=False)
class Rule(Term):
    symbol: str
    label: str
    grain: Grain
    unit: str
    citation: str
    define: Callable[[], Term]
    is_part_of_another: bool = False  # `explain` shows it inside the rule that uses it

    @cached_property
    def formula(self) -> Term:
        return self.define()

    @property
    def module(self) -> str:
        return self.define.__module__


BLANK, ALWAYS = Constant(None), Constant(True)


def rule(grain: Grain, unit: str, citation: str) -> Callable[[Callable[[], Term]], Rule]:
    def named(define: Callable[[], Term]) -> Rule:
        label = " ".join((define.__doc__ or "").split()).removesuffix(".")
        return Rule(define.__name__, label, grain, unit, citation, define)

    return named


def apply(name: str, *operands: Operand) -> Term:
    return Operation(name, tuple(map(_term, operands)))


def where(condition: Term, then: Operand, otherwise: Operand = 0) -> Term:
    return apply("if", condition, then, otherwise)


def by(word: Term, otherwise: Operand = None, **cases: Operand) -> Term:
    """The case that the word names."""
    return apply("by", word, *(part for case in cases.items() for part in case), otherwise)


def first(*alternatives: Operand) -> Term:
    """The first that is not blank."""
    return apply("first", *alternatives)


def stated(term: Term) -> Term:
    return apply("stated", term)


def is_no(answer: Term) -> Term:
    """Neither yes nor blank."""
    return stated(answer) & ~is_yes(answer)


def is_yes(answer: Term) -> Term:
    return apply("yes", answer)


def greatest(a: Operand, b: Operand) -> Term:
    return apply("MAX", a, b)


def least(a: Operand, b: Operand) -> Term:
    return apply("MIN", a, b)


def exp(term: Term) -> Term:
    return apply("EXP", term)


def rounded(term: Term, decimals: int = 0) -> Term:
    return apply("ROUND", term, decimals)


def rounded_down(term: Term) -> Term:
    return apply("INT", term)


def rounded_up(term: Term) -> Term:
    return apply("CEILING", term, 1)


def days(first_day: Term, last_day: Term) -> Term:
    """Counting both."""
    return apply("days", last_day, first_day) + 1


def ratio(above: Term, below: Term) -> Term:
    """0 where there is nothing to divide by."""
    return where(below > 0, above / below)


def cited(citation: str, term: Operand) -> Term:
    """One case of a rule that has a paragraph of its own."""
    return apply("cite", term, citation)


def default(name: str, *keys: Term | str) -> Term:
    """A cited default, or the one of a table of them that the keys name."""
    return Default(name, tuple(map(_term, keys)))


def size(unit: Term) -> Term:
    """How many t, m³ or GJ the unit is."""
    return apply("size", unit)


def dimension(unit: Term) -> Term:
    """mass, volume, energy or count."""
    return apply("dimension", unit)


def total(term: Operand, among: Term = ALWAYS) -> Term:
    """Σ over the rows below: 0 if there are none."""
    return _aggregate("sum", _term(term), among)


def some(condition: Term) -> Term:
    """Whether it holds for any row below."""
    return total(1, condition) > 0


def any_one(term: Term, among: Term = ALWAYS) -> Term:
    """A word that the rows below should agree on."""
    return _aggregate("any_one", term, among)


@cache
def path(grain: Grain, ancestor: Grain) -> tuple[Grain, ...] | None:
    """The shortest chain of parents that leads there."""
    if grain is ancestor:
        return ()
    ways = [(p, *rest) for p in grain.parents if (rest := path(p, ancestor)) is not None]
    return min(ways, key=len, default=None)


def parts_of(term: Term) -> tuple[Term, ...]:
    match term:
        case Operation(operands=parts) | Default(keys=parts):
            return parts
        case Aggregate():
            return term.term, term.among
    return (term.term,) if isinstance(term, Linked) else ()


def walk(term: Term) -> Iterator[Term]:
    """All that one formula is made of, each after its parts."""
    for part in parts_of(term):
        yield from walk(part)
    yield term


def with_blanks(formula: Term, cells: Collection[Cell]) -> Term:
    """Returns a row's formula as it would be if these cells were left blank."""
    if isinstance(formula, Operation):
        return Operation(formula.name, tuple(with_blanks(part, cells) for part in formula.operands))
    return BLANK if formula in cells else formula


@cache
def grains_of(term: Term) -> frozenset[Grain]:
    if isinstance(term, Cell | Rule | Linked):
        return frozenset([term.link.grain if isinstance(term, Linked) else term.grain])
    return frozenset().union(*map(grains_of, parts_of(term)))


def _aggregate(kind: str, term: Term, among: Term) -> Aggregate:
    """Its rows are of the one grain in its terms from which all the others can be reached."""
    grains = grains_of(term) | grains_of(among)
    finest = next(g for g in grains if all(path(g, other) is not None for other in grains))
    return Aggregate(kind, term, among, finest)


def _term(operand: Operand) -> Term:
    return operand if isinstance(operand, Term) else Constant(operand)
