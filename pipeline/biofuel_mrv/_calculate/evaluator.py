"""Evaluates the rules with Polars, for every row of a portfolio at once.

Each grain is one frame. A *step* is one column of values: an input column, a rule or a sum. To
evaluate a formula, `table` finds the steps that it needs, evaluates the missing ones in order of
dependency, and then builds one expression from their values. A row reads its parents' values by
row number, with `gather`, so there are no joins.
"""

from collections.abc import Collection, Iterator, Mapping
from copy import copy
from graphlib import TopologicalSorter
from typing import NamedTuple

import polars as pl

from .._model.defaults import Defaults
from .._model.frames import collect_together
from .._rules.arithmetic import simplified
from .._rules.terms import (
    Aggregate,
    Cell,
    Constant,
    Default,
    Grain,
    Linked,
    Operation,
    Rule,
    Term,
    path,
)
from .exact_sum import exact_sum
from .indexes import Frames, parent_index_column, shape_of
from .operations import OPERATIONS
from .steps import Step, missing_steps, needs_of_formula, needs_of_step, with_dependents


class _Rows(NamedTuple):
    """The rows for which an expression is built."""

    grain: Grain
    numbers: pl.Series | None = None  # None means all


class RuleEvaluator:
    """Gives the value of any formula for each row of a grain.

    A rule is evaluated when it is first needed, and its values are kept. `frames` has each grain's
    rows, with the row numbers of their parents, as `build_frames` returns them.
    """

    def __init__(self, frames: Frames, defaults: Defaults) -> None:
        self.frames, self.defaults = frames, defaults
        self.shape = shape_of(frames)
        self._values: dict[Step, pl.Series] = {}
        self._ancestor_indexes: dict[tuple[Grain, Grain], pl.Series] = {}

    def table(
        self, grain: Grain, row_numbers: pl.Series | None = None, /, **formulas: Term
    ) -> pl.DataFrame:
        """Returns the grain's frame, or just some rows of it, with a column for each formula."""
        frame = self.frames[grain] if row_numbers is None else self.frames[grain][row_numbers]
        if frame.is_empty():
            return frame.with_columns(**dict.fromkeys(formulas))
        formulas = {name: simplified(term, self.shape) for name, term in formulas.items()}
        needs = (need for term in formulas.values() for need in needs_of_formula(term, grain))
        self._evaluate_missing([need.step for need in needs])
        rows = _Rows(grain, row_numbers)
        return frame.with_columns(
            self._expression(term, rows).alias(name) for name, term in formulas.items()
        )

    def column(self, formula: Term, grain: Grain) -> pl.Series:
        """Returns the formula's value for each row of the grain."""
        return self.table(grain, result=formula)["result"]

    def with_values(
        self, values: Mapping[Rule, pl.Series] | Mapping[Cell, pl.Series]
    ) -> "RuleEvaluator":
        """Returns an evaluator that takes these values as given, to ask "what if?"."""
        given = {Step(term, term.grain): column for term, column in values.items()}
        outdated = with_dependents(given, self._values, self.shape)
        other = copy(self)
        other._values = {step: self._values[step] for step in self._values.keys() - outdated}
        other._values |= given
        return other

    def ancestor_index(self, grain: Grain, ancestor: Grain) -> pl.Series:
        """Returns the row number of each row's ancestor; null if it has none."""
        if (grain, ancestor) not in self._ancestor_indexes:
            parent, *higher = path(grain, ancestor) or ()
            index = self.frames[grain][parent_index_column(parent)]
            if higher:
                index = self.ancestor_index(parent, ancestor).gather(index)
            self._ancestor_indexes[grain, ancestor] = index
        return self._ancestor_indexes[grain, ancestor]

    def sums_so_far(self) -> Iterator[tuple[Grain, pl.Series]]:
        """Yields each sum that has been evaluated, with the grain that it has a value for."""
        for (term, grain), values in self._values.items():
            if isinstance(term, Aggregate) and term.kind == "sum":
                yield grain, values

    def _evaluate_missing(self, wanted: list[Step]) -> None:
        """Evaluates and keeps the wanted steps, and those that they need, unless they are known."""
        steps = missing_steps(wanted, self._values, self.shape)
        needs = (need for step in steps for need in needs_of_step(step, self.shape))
        carried = {need.step for need in needs if need.is_on_row_before}.intersection(steps)
        # A value that is carried from row to row, such as a deficit, starts blank. Each pass then
        # gets one more row right, so the passes end when one changes nothing.
        for step in carried:
            self._values[step] = pl.Series(dtype=pl.Float64).clear(self.frames[step.grain].height)
        while steps:
            before = {step: self._values[step] for step in carried}
            self._evaluate_in_order(steps)
            changed = [step for step in carried if not self._values[step].equals(before[step])]
            if not changed:
                break
            steps = list(with_dependents(carried, steps, self.shape))

    def _evaluate_in_order(self, steps: Collection[Step]) -> None:
        """Evaluates the steps in rounds. Each round collects all whose needs are now met."""
        order = TopologicalSorter[Step]()
        for step in steps:
            needs = (need for need in needs_of_step(step, self.shape) if need.step in steps)
            order.add(step, *(need.step for need in needs if not need.is_on_row_before))
        order.prepare()
        while ready := order.get_ready():
            results = collect_together(map(self._plan, ready), self._rows_summed(ready))
            for step, result in zip(ready, results, strict=True):
                self._values[step] = self._as_column(step, result)
            order.done(*ready)

    def _rows_summed(self, steps: Collection[Step]) -> int:
        """Returns the height of the longest frame that any of the steps adds up."""
        sums = (step.term for step in steps if isinstance(step.term, Aggregate))
        return max((self.frames[term.grain].height for term in sums), default=0)

    def _plan(self, step: Step) -> pl.LazyFrame:
        """Returns the plan for a step's `value`. For a sum, it gives each value's `parent` too."""
        term = step.term
        frame, rows = self.frames[term.grain].lazy(), _Rows(term.grain)
        if isinstance(term, Rule):
            value = self._expression(simplified(term.formula, self.shape), rows)
            return frame.with_columns(value=value).select("value")

        assert isinstance(term, Aggregate)
        counted = (
            frame.with_columns(
                value=self._expression(term.term, rows),
                is_counted=self._expression(term.among, rows),
                parent=self.ancestor_index(term.grain, step.grain),
            )
            .filter(pl.col("is_counted").cast(pl.Boolean), pl.col("parent").is_not_null())
            .select("parent", "value")
        )
        if term.kind == "any_one":
            return counted.group_by("parent").first()
        if isinstance(term.term, Constant) and term.term.value is not None:  # a count is exact
            return counted.group_by("parent").agg(value=pl.len() * float(term.term.value))
        # Zeros add nothing, so they are dropped for speed. A null stays, and makes the sum null.
        terms = counted.cast({"value": pl.Float64}).filter(pl.col("value").ne_missing(0))
        return exact_sum(terms, "value", by="parent")

    def _as_column(self, step: Step, result: pl.DataFrame) -> pl.Series:
        """Returns a value for every row of the step's grain. A sum over no rows is 0."""
        values, height = result["value"], self.frames[step.grain].height
        if not isinstance(step.term, Aggregate):
            return values.rechunk()
        if step.term.kind == "sum":
            return pl.Series([0.0]).new_from_index(0, height).scatter(result["parent"], values)
        if values.dtype == pl.Null:
            return values.clear(height)
        return values.clear(height).scatter(result["parent"], values)

    def _expression(self, term: Term, rows: _Rows) -> pl.Expr:
        """Returns a formula as an expression for these rows. Its steps must be evaluated."""
        match term:
            case Constant(value=str()):
                return pl.lit(term.value, pl.Categorical)
            case Constant():
                return pl.lit(float(term.value) if type(term.value) is int else term.value)
            case Operation():
                operands = (self._expression(operand, rows) for operand in term.operands)
                return OPERATIONS[term.name](*operands)
            case Default():
                return self._default(term, rows)
            case Aggregate():
                return self._for_rows(rows, self._values[Step(term, rows.grain)], rows.grain)
            case Linked():
                index = self.frames[term.link.grain][parent_index_column(term.link)]
                linked = self._stored(term.term).gather(index)
                return self._for_rows(rows, linked, term.link.grain)
        assert isinstance(term, Cell | Rule)
        return self._for_rows(rows, self._stored(term), term.grain)

    def _stored(self, term: Cell | Rule) -> pl.Series:
        """Returns a rule's or an input column's values, as evaluated or set by `with_values`."""
        step = Step(term, term.grain)
        if isinstance(term, Cell) and step not in self._values:
            return self.frames[term.grain][term.column]
        return self._values[step]

    def _for_rows(self, rows: _Rows, values: pl.Series, of_grain: Grain) -> pl.Expr:
        """Returns each row's own value, or that of its ancestor if `of_grain` is one."""
        if of_grain is rows.grain:
            return pl.lit(values if rows.numbers is None else values.gather(rows.numbers))
        index = self.ancestor_index(rows.grain, of_grain)
        return pl.lit(values.gather(index if rows.numbers is None else index.gather(rows.numbers)))

    def _default(self, term: Default, rows: _Rows) -> pl.Expr:
        keys = [self._expression(key, rows) for key in term.keys]
        if not keys:
            return self.defaults[term.name]
        if len(keys) == 1:
            return self.defaults.by(term.name, keys[0].cast(pl.Categorical))
        return self.defaults.by(term.name, pl.concat_str(keys, separator="."))
