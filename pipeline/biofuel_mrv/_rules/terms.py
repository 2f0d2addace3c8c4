"""The building blocks of the rules. A term describes a formula; it computes nothing by itself.

A blank is never 0. Arithmetic on one gives a blank and a comparison with one is false, so a rule
gives a fallback for it with `first`, or tests for it with `stated`.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, TypeAlias

from .._model.tables.declaration import Table

Operand: TypeAlias = "Term | float | str | None"


def _operator(name: str, *, is_reflected: bool = False) -> Callable[["Term", Operand], "Term"]:
    return lambda term, other: (
        apply(name, other, term) if is_reflected else apply(name, term, other)
    )


class Term:
    """A formula, or any part of one. Python's operators build larger terms from it."""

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
        """Returns whether the term equals any of the values."""
        return apply("in", self, *values)


@dataclass(eq=False)
class Grain:
    """What one row stands for: a row of an input table, or a total of such rows."""

    name: str
    key: tuple[str, ...]  # the columns that say which row it is
    # A rule may use the terms of its row's parents, and sum those of the rows below it.
    parents: tuple["Grain", ...] = ()
    table: Table | None = None
    links: list["Link"] = field(default_factory=list)
    _cells: dict[str, "Cell"] = field(default_factory=dict)

    def __getitem__(self, column: str) -> "Cell":
        """Returns the term for a column of the input table."""
        assert self.table is not None
        default = self.table.by_name[column].default
        return self._cells.setdefault(column, Cell(self, column, default, is_input=True))

    def derived(self, column: str, otherwise: float | None = None) -> "Cell":
        """Returns the term for a column that the calculation derives from keys and dates.

        `otherwise` is its value for an input that does not need the column.
        """
        return self._cells.setdefault(column, Cell(self, column, otherwise, is_input=False))

    @property
    def derived_columns(self) -> list["Cell"]:
        return [cell for cell in self._cells.values() if not cell.is_input]

    def link(self, name: str, target: "Grain") -> "Link":
        """Returns a new link from each row to a row of `target`."""
        self.links.append(Link(name, self, target))
        return self.links[-1]

    def link_to_row_before(self, name: str) -> "Link":
        """Returns a link by which a rule may carry its own value on from row to row."""
        self.links.append(Link(name, self, self, is_to_row_before=True))
        return self.links[-1]


@dataclass(eq=False)
class Link:
    """A pointer from a row to one other row, or to none. Call it to read a term of that row."""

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
    """An operator or function, such as `+` or `MAX`, with its operands."""

    name: str
    operands: tuple[Term, ...]


@dataclass(eq=False)
class Cell(Term):
    """A column of a grain's rows: from the input, or derived."""

    grain: Grain
    column: str
    default: str | float | bool | None
    is_input: bool


@dataclass(eq=False)
class Linked(Term):
    """A term's value on the row that a link points to."""

    link: Link
    term: "Cell | Rule"


@dataclass(eq=False)
class Default(Term):
    """A default value. `keys` choose one from a table of defaults."""

    name: str
    keys: tuple[Term, ...]


@dataclass(eq=False)
class Aggregate(Term):
    """A `sum` or `any_one` of `term`, over the rows below for which `among` holds.

    `grain` is that of the rows that are summed.
    """

    kind: str
    term: Term
    among: Term
    grain: Grain


@dataclass(eq=False)
class Rule(Term):
    """One equation, with its symbol, its meaning (`label`), its unit and its paragraph."""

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
    """Returns a decorator that makes a rule of a function.

    The function's name is the rule's symbol, and its docstring is the label that users see.
    """

    def named(define: Callable[[], Term]) -> Rule:
        label = " ".join((define.__doc__ or "").split()).removesuffix(".")
        return Rule(define.__name__, label, grain, unit, citation, define)

    return named


def apply(name: str, *operands: Operand) -> Term:
    """Returns the named operation on these operands."""
    return Operation(name, tuple(map(_term, operands)))


def where(condition: Term, then: Operand, otherwise: Operand = 0) -> Term:
    """Returns `then` where the condition holds, and elsewhere `otherwise`, by default 0."""
    return apply("if", condition, then, otherwise)


def by(word: Term, otherwise: Operand = None, **cases: Operand) -> Term:
    """Returns the case whose name is the value of `word`, or else `otherwise`."""
    return apply("by", word, *(part for case in cases.items() for part in case), otherwise)


def first(*alternatives: Operand) -> Term:
    """Returns the first alternative that is not blank."""
    return apply("first", *alternatives)


def stated(term: Term) -> Term:
    """Returns whether the term is not blank."""
    return apply("stated", term)


def is_no(answer: Term) -> Term:
    """Returns whether the answer is no. A blank is neither yes nor no."""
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
    """Returns the number of days, counting both the first and the last."""
    return apply("days", last_day, first_day) + 1


def ratio(numerator: Term, denominator: Term) -> Term:
    """Returns the quotient, or 0 unless the denominator is above 0."""
    return where(denominator > 0, numerator / denominator)


def cited(citation: str, term: Operand) -> Term:
    """Returns the term with a citation, for a case of a rule that has a paragraph of its own."""
    return apply("cite", term, citation)


def default(name: str, *keys: Term | str) -> Term:
    """Returns a default value. `keys` choose one from a table of defaults, such as by fuel."""
    return Default(name, tuple(map(_term, keys)))


def size(unit: Term) -> Term:
    """Returns how many t, m³ or GJ the unit is."""
    return apply("size", unit)


def dimension(unit: Term) -> Term:
    """Returns what the unit measures: mass, volume, energy or count."""
    return apply("dimension", unit)


def total(term: Operand, among: Term = ALWAYS) -> Term:
    """Returns the sum over the rows below for which `among` holds; 0 if there are none."""
    return _aggregate("sum", _term(term), among)


def some(condition: Term) -> Term:
    """Returns whether the condition holds for any row below."""
    return total(1, condition) > 0


def any_one(term: Term, among: Term = ALWAYS) -> Term:
    """Returns the value of one of the rows below, for a text on which they should all agree."""
    return _aggregate("any_one", term, among)


@cache
def path(grain: Grain, ancestor: Grain) -> tuple[Grain, ...] | None:
    """Returns the shortest chain of parents from `grain` to `ancestor`; None if there is none."""
    if grain is ancestor:
        return ()
    paths_above = {parent: path(parent, ancestor) for parent in grain.parents}
    paths = [(parent, *rest) for parent, rest in paths_above.items() if rest is not None]
    return min(paths, key=len, default=None)


def parts_of(term: Term) -> tuple[Term, ...]:
    """Returns the terms that this one is directly made of. A rule's formula is not among them."""
    match term:
        case Operation(operands=parts) | Default(keys=parts):
            return parts
        case Aggregate():
            return term.term, term.among
    return (term.term,) if isinstance(term, Linked) else ()


def walk(term: Term) -> Iterator[Term]:
    """Yields every term in one formula, each after its parts."""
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
    """Returns the grains whose rows the term reads."""
    if isinstance(term, Cell | Rule | Linked):
        return frozenset([term.link.grain if isinstance(term, Linked) else term.grain])
    return frozenset().union(*map(grains_of, parts_of(term)))


def _aggregate(kind: str, term: Term, among: Term) -> Aggregate:
    """Returns an aggregate over the finest grain in its terms: the one below all the others."""
    grains = grains_of(term) | grains_of(among)
    finest = next(
        grain for grain in grains if all(path(grain, other) is not None for other in grains)
    )
    return Aggregate(kind, term, among, finest)


def _term(operand: Operand) -> Term:
    return operand if isinstance(operand, Term) else Constant(operand)
