"""Turns a rule into Polars expressions, and gives its value for every row of its grain."""

import operator
from collections.abc import Callable, Mapping
from functools import cache, reduce

import numpy as np
import polars as pl

from .._bins import Array, Bins, as_series, numbers, places, truths
from .._defaults import Defaults
from .._frames import map_distinct
from .._rules import grains
from .._rules.arithmetic import COMPARISONS, fitted
from .._rules.terms import (
    Aggregate,
    Cell,
    Constant,
    Default,
    Grain,
    Linked,
    Operation,
    Quantity,
    Term,
    grains_of,
    needed_by,
    parts_of,
    path,
    walk,
)
from .._tables.expressions import unit_dimension, unit_size
from .links import Frames, shape_of, to

_LARGEST_SUM = 1e28


def _is_true(test: Callable[[pl.Expr, pl.Expr], pl.Expr]) -> Callable[..., pl.Expr]:
    return lambda a, *others: reduce(operator.or_, (test(a, b).fill_null(False) for b in others))


def _case(word: pl.Expr, *cases: pl.Expr) -> pl.Expr:
    if len(cases) == 1:
        return cases[0]
    return pl.when(word == cases[0]).then(cases[1]).otherwise(_case(word, *cases[2:]))


_OF_UNITS = {"size": unit_size, "dimension": unit_dimension}  # looked up once for each unit
_OPERATIONS: dict[str, Callable[..., pl.Expr]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    # Polars' own would pass over a blank.
    "MAX": lambda a, b: pl.when(a >= b).then(a).when(a < b).then(b),
    "MIN": lambda a, b: pl.when(a <= b).then(a).when(a > b).then(b),
    "EXP": pl.Expr.exp,
    "ROUND": lambda value, decimals: value.round(int(pl.select(decimals).item())),
    "INT": pl.Expr.floor,
    "CEILING": lambda value, _: value.ceil(),
    "days": lambda last, first: (last - first).dt.total_days(),
    **{name: _is_true(test) for name, test in COMPARISONS.items()},
    "in": _is_true(operator.eq),
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.inv,
    "stated": pl.Expr.is_not_null,
    "yes": lambda answer: answer.fill_null(False),
    "if": lambda condition, then, otherwise: pl.when(condition).then(then).otherwise(otherwise),
    "by": _case,
    "first": pl.coalesce,
    "cite": lambda value, _: value,
}


class Columns:
    """Each value is worked out when it is first asked for, and kept."""

    def __init__(self, frames: Frames, defaults: Defaults) -> None:
        self.frames, self.defaults, self._shape = frames, defaults, shape_of(frames)
        self._values: dict[tuple[Term, Grain], pl.Series] = {}
        self._positions: dict[tuple[Grain, Grain], pl.Series] = {}
        self._given = self._new = frozenset[Term]()  # in all, and since `_base`
        self._base: Columns | None = None
        self.huge: list[pl.DataFrame] = []  # the rows with a sum that is past any real size

    def __getitem__(self, quantity: Quantity) -> pl.Series:
        return self.of(quantity, quantity.grain)

    def of(self, term: Term, grain: Grain) -> pl.Series:
        """Any formula, for each row of the grain."""
        if grain not in self._shape.grains:
            return pl.Series(dtype=pl.Null)
        term = fitted(term, self._shape)
        if isinstance(term, Cell | Quantity) and term.grain is grain:
            return self._kept(term, grain)
        return self._evaluate(term, grain)

    def table(self, grain: Grain, **terms: Term) -> pl.DataFrame:
        values = (self.of(term, grain).alias(name) for name, term in terms.items())
        return self.frames[grain].with_columns(*values)

    def at(self, term: Term, grain: Grain, rows: Array) -> pl.Series:
        """For these rows alone, which is quicker where they are few."""
        at = pl.Series(rows, dtype=pl.UInt32)
        return self._select(self._expression(fitted(term, self._shape), grain, at), grain, at)

    def given(self, values: Mapping[Quantity, pl.Series] | Mapping[Cell, pl.Series]) -> "Columns":
        """The same, but with these values in place of their own. Only what follows is redone."""
        other = Columns(self.frames, self.defaults)
        other._positions, other._base = self._positions, self
        other._values = {(term, term.grain): each for term, each in values.items()}
        other._given, other._new = self._given.union(values), frozenset(values)
        return other

    def position(self, grain: Grain, ancestor: Grain) -> pl.Series:
        """Of each row's ancestor, in its frame."""
        if (grain, ancestor) not in self._positions:
            parent, *further = path(grain, ancestor) or ()
            direct = self.frames[grain][to(parent)]
            self._positions[grain, ancestor] = (
                self.position(parent, ancestor)[direct] if further else direct
            )
        return self._positions[grain, ancestor]

    def _kept(self, term: Term, grain: Grain) -> pl.Series:
        if (term, grain) in self._values:
            return self._values[term, grain]
        if self._base and not _rests_on(term, self._given, self._new):
            return self._base._kept(term, grain)
        if isinstance(term, Cell):
            values = self.frames[grain][term.column]
        elif isinstance(term, Aggregate):
            values = self._aggregate(term, grain)
        elif isinstance(term, Operation) and term.name in _OF_UNITS:
            units = self._evaluate(term.operands[0], grain)
            values = map_distinct(units, lambda x: pl.select(_OF_UNITS[term.name](pl.lit(x)))[:, 0])
        elif not isinstance(term, Quantity):
            values = self._select(self._operation(term, grain), grain)
        elif _looks_back(term) and term in needed_by(term.formula, self._given):
            values = self._running(term)
        else:
            values = self.of(term.formula, grain)
        return self._values.setdefault((term, grain), values)

    def _running(self, quantity: Quantity) -> pl.Series:
        """A rule that needs its own value on the row before. Each pass settles one more row."""
        values = pl.Series(dtype=pl.Float64).clear(self.frames[quantity.grain].height)
        while True:
            before, values = (
                values,
                self.given({quantity: values}).of(quantity.formula, quantity.grain),
            )
            if values.equals(before):
                return values

    def _evaluate(self, term: Term, grain: Grain) -> pl.Series:
        return self._select(self._expression(term, grain), grain)

    def _select(self, expression: pl.Expr, grain: Grain, at: pl.Series | None = None) -> pl.Series:
        # A default may go by its row's project. Given the whole frame, Polars would align it all.
        frame = self.frames[grain]
        owners = frame["project_id"] if "project_id" in frame else frame.to_series()
        return _some(owners, at).to_frame().with_columns(_value=expression)["_value"]

    def _expression(self, term: Term, grain: Grain, at: pl.Series | None = None) -> pl.Expr:
        """For the rows `at`, or else for all."""
        if isinstance(term, Constant):
            value = float(term.value) if type(term.value) is int else term.value
            return pl.lit(value, pl.Categorical if isinstance(value, str) else None)
        home = _home(term) or grain
        if home is not grain:
            # What is the same for all the rows below a parent is worked out once, up there.
            position = _some(self.position(grain, home), at)
            if not isinstance(term, Operation | Default) or not position.has_nulls():
                return pl.lit(self._kept(term, home)[position])
        if isinstance(term, Operation) and term.name not in _OF_UNITS:
            return self._operation(term, grain, at)
        return pl.lit(_some(self._kept(term, grain), at))

    def _operation(self, term: Term, grain: Grain, at: pl.Series | None = None) -> pl.Expr:
        if isinstance(term, Linked):
            values = self._kept(term.term, term.link.target)
            return pl.lit(values[self.frames[grain][to(term.link)]])
        if isinstance(term, Default):
            keys = [self._expression(key, grain, at) for key in term.keys]
            if not keys:
                return self.defaults[term.name]
            key = pl.concat_str(keys, separator=".") if keys[1:] else keys[0].cast(pl.Categorical)
            return self.defaults.by(term.name, key)
        assert isinstance(term, Operation)
        return _OPERATIONS[term.name](*(self._expression(x, grain, at) for x in term.operands))

    def _aggregate(self, term: Aggregate, grain: Grain) -> pl.Series:
        counted, bins = self._counted(term, grain)
        if term.kind == "any_one":
            count = self.frames[term.grain].height
            rows = np.append(np.arange(count)[counted], count)[bins.first()]
            words = self._evaluate(term.term, term.grain).cast(pl.Categorical)
            return words.extend_constant(None, 1).gather(rows)
        if isinstance(term.term, Constant):
            return pl.Series(bins.count() * float(term.term.value))
        if not len(bins.position):
            return pl.Series(np.zeros(bins.size))
        sums = bins.exact_sum(numbers(self._evaluate(term.term, term.grain))[counted])
        if len(huge := np.flatnonzero(np.abs(sums) > _LARGEST_SUM)):
            self.huge.append(self.frames[grain][huge])
        return as_series(sums)

    def _counted(self, term: Aggregate, grain: Grain) -> tuple[Array | slice, Bins]:
        """The rows that an aggregate takes, and the row of `grain` that each goes to."""
        position = self.position(term.grain, grain)
        is_counted = self._evaluate(term.among, term.grain)
        if position.has_nulls():
            is_counted = is_counted & position.is_not_null()
        is_all = not is_counted.has_nulls() and is_counted.all()
        counted = slice(None) if is_all else np.flatnonzero(truths(is_counted))
        own = places(position) if is_all else places(position.filter(is_counted))
        return counted, Bins(own, self.frames[grain].height)


def _some(values: pl.Series, at: pl.Series | None) -> pl.Series:
    return values if at is None else values[at]


@cache
def _rests_on(term: Term, given: frozenset[Term], new: frozenset[Term]) -> bool:
    """Whether it needs any of the `new` values, other than through one that is `given`."""
    if isinstance(term, Quantity) and term not in given and _looks_back(term):
        return bool(needed_by(term, given) & new)
    parts = (term.formula,) if isinstance(term, Quantity) and term not in given else parts_of(term)
    return term in new or any(_rests_on(part, given, new) for part in parts)


@cache
def _looks_back(rule: Quantity) -> bool:
    return any(isinstance(x, Linked) and x.link.target is rule.grain for x in walk(rule.formula))


@cache
def _home(term: Term) -> Grain | None:
    """The coarsest grain at which a formula can be worked out."""
    used = grains_of(term)
    if isinstance(term, Cell | Quantity | Linked):
        return next(iter(used))
    if any(isinstance(each, Aggregate) for each in walk(term)):
        return None
    if any(isinstance(each, Default) for each in walk(term)):
        used |= {grains.projects}  # a project may have its own
    return next((g for g in used if all(path(g, other) is not None for other in used)), None)
