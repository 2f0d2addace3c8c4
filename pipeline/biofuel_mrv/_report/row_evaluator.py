"""Calculates the rules for one project, row by row in plain Python.

The database stores only some figures, while a workbook or an explanation needs every step. Being
independent of the Polars calculation, this also checks the figures that are stored.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any, cast

from .._calculate.indexes import parent_index_column
from .._rules import grains as g
from .._rules.arithmetic import FUNCTIONS, Shape, simplified
from .._rules.terms import (
    ALWAYS,
    Aggregate,
    Cell,
    Constant,
    Default,
    Grain,
    Linked,
    Operation,
    Rule,
    Term,
)
from .._warehouse.transfer import Row
from .grain_rows import GrainRow, parent_columns

_PRICE_LIST_ORDER = ("year", "project_id", "since", "until")  # among the lists of one product


class RowEvaluator:
    """One project's rows, and the value of any term for any of them.

    A term is *simplified* for the project's `shape`, by dropping the parts for which
    the project has no rows.
    """

    def __init__(self, rows: list[GrainRow], defaults: dict[str, Row]) -> None:
        self.defaults_used: set[str] = set()  # by the values calculated so far
        self.rows: dict[Grain, list[GrainRow]] = {grain: [] for grain in g.GRAINS}
        self.position: dict[GrainRow, int] = {}  # among the rows of its grain
        self._defaults = defaults
        self._rows_by_ancestor: dict[tuple[Grain, Grain], dict[GrainRow | None, list[GrainRow]]]
        self._rows_by_ancestor = {}
        for row in rows:
            self.rows[row.grain].append(row)
        for grain in g.GRAINS:  # parents first, since their positions order the rows below them
            self._sort(grain)
        self.shape = _shape_of(self.rows)
        self.compiled_rules = _compiled_rules(self.shape)

    def value(self, term: Term, row: GrainRow) -> Any:
        """Returns the term's value for a row, or None if it is blank."""
        return self.simplified_value(simplified(term, self.shape), row)

    def simplified_value(self, term: Term, row: GrainRow) -> Any:
        """Returns the value of a term that is already simplified."""
        return _compile(term, row.grain)(self, row)

    def simplified_values(self, term: Term, grain: Grain, rows: list[GrainRow]) -> list[Any]:
        """Returns `simplified_value` for each of many rows of one grain."""
        function = _compile(term, grain)
        return [function(self, row) for row in rows]

    def rows_below(self, ancestor: GrainRow, grain: Grain) -> list[GrainRow]:
        """Returns the grain's rows that belong to `ancestor`, such as a plant's fuel records."""
        grains = ancestor.grain, grain
        if grains not in self._rows_by_ancestor:
            groups = defaultdict(list)
            for row in self.rows[grain]:
                groups[row.ancestor(ancestor.grain)].append(row)
            self._rows_by_ancestor[grains] = groups
        return self._rows_by_ancestor[grains].get(ancestor, [])

    def aggregated_rows(self, term: Aggregate, row: GrainRow) -> list[GrainRow]:
        """Returns the rows below `row` that meet the aggregate's condition."""
        candidates = self.rows_below(row, term.grain)
        if term.among is ALWAYS:
            return candidates
        is_included = _compile(term.among, term.grain)
        return [candidate for candidate in candidates if is_included(self, candidate)]

    def default_row(self, term: Default, row: GrainRow) -> Row | None:
        """Returns the row of `defaults` that the term names for this row, and notes its use."""
        keys = (str(self.simplified_value(key, row)) for key in term.keys)
        name = ".".join([term.name, *keys])
        self.defaults_used.add(name)
        return self._defaults.get(name)

    def chosen_operand(self, term: Operation, row: GrainRow) -> Term:
        """Returns the operand of an `if`, `by`, `first` or `cite` that applies to the row."""
        operands = term.operands
        if term.name == "first":
            stated = (
                option for option in operands if self.simplified_value(option, row) is not None
            )
            return next(stated, operands[-1])
        if term.name == "if":
            condition, then, otherwise = operands
            return then if self.simplified_value(condition, row) else otherwise
        if term.name == "by":
            return _cases_by_word(term).get(self.simplified_value(operands[0], row), operands[-1])
        return operands[0]

    def _sort(self, grain: Grain) -> None:
        """Puts the rows of every sum together, so that a workbook sums them as one range."""
        parents = [parent_index_column(parent) for parent in grain.parents if parent.table is None]
        tie_breakers = _PRICE_LIST_ORDER if grain is g.PRICE_LIST else ("file", "sheet")

        def sort_key(row: GrainRow) -> tuple[object, ...]:
            return (
                row.is_held,
                [self.position.get(row.cells[parent], -1) for parent in parents],
                [str(row.cells.get(column) or "") for column in (*grain.key, *tie_breakers)],
                row.cells.get("line"),
                row.cells.get("source_row"),
            )

        self.rows[grain].sort(key=sort_key)
        self.position |= {row: position for position, row in enumerate(self.rows[grain])}


def _shape_of(rows_by_grain: dict[Grain, list[GrainRow]]) -> Shape:
    """Returns the grains that have rows, and the derived cells that are not all defaults."""
    grains = [grain for grain, rows in rows_by_grain.items() if rows]
    derived_columns = [
        derived
        for grain, rows in rows_by_grain.items()
        for derived in grain.derived_columns
        if any(row.cells.get(derived.column, derived.default) != derived.default for row in rows)
    ]
    return Shape(frozenset(grains), frozenset(derived_columns))


@cache
def _cases_by_word(term: Operation) -> dict[Any, Term]:
    """Returns the cases of a `by`, whose operands are: selector, word, case, ..., otherwise."""
    words, cases = term.operands[1:-1:2], term.operands[2::2]
    return {cast(Constant, word).value: case for word, case in zip(words, cases, strict=True)}


# A term is turned into a Python function once, and not examined again for each row.
_Function = Callable[[RowEvaluator, GrainRow], Any]


@cache
def _compile(term: Term, grain: Grain) -> _Function:
    """Returns a function that gives the term's value for a row of the grain."""
    match term:
        case Constant(value=value):
            return lambda _evaluator, _row: value
        case Default():
            return lambda evaluator, row: (evaluator.default_row(term, row) or {}).get("value")
        case Operation():
            return _compile_operation(term, grain)
        case Aggregate():
            return _compile_aggregate(term)
    assert isinstance(term, Cell | Rule | Linked)
    columns = parent_columns(grain, term.link.grain if isinstance(term, Linked) else term.grain)
    if columns:  # the term belongs to an ancestor, so go up one level
        parent = next(
            parent for parent in grain.parents if parent_index_column(parent) == columns[0]
        )
        return _on_related_row(columns[0], _compile(term, parent))
    if isinstance(term, Linked):
        return _on_related_row(
            parent_index_column(term.link), _compile(term.term, term.link.target)
        )
    return _compile_cell(term) if isinstance(term, Cell) else _compile_rule(term)


def _on_related_row(column: str, function: _Function) -> _Function:
    def value(evaluator: RowEvaluator, row: GrainRow) -> Any:
        related = row.cells[column]
        return None if related is None else function(evaluator, related)

    return value


def _compile_cell(cell: Cell) -> _Function:
    def value(_evaluator: RowEvaluator, row: GrainRow) -> Any:
        sent = row.as_sent(cell.column)
        return cell.default if sent is None else sent

    return value


def _compile_rule(rule: Rule) -> _Function:
    def value(evaluator: RowEvaluator, row: GrainRow) -> Any:
        if rule not in row.rule_values:
            row.rule_values[rule] = evaluator.compiled_rules[rule](evaluator, row)
        return row.rule_values[rule]

    return value


def _compile_aggregate(term: Aggregate) -> _Function:
    function = _compile(term.term, term.grain)

    def value(evaluator: RowEvaluator, row: GrainRow) -> Any:
        values = [function(evaluator, below) for below in evaluator.aggregated_rows(term, row)]
        if term.kind == "any_one":
            return values[0] if values else None
        return None if None in values else math.fsum(values)

    return value


def _compile_operation(term: Operation, grain: Grain) -> _Function:
    if term.name not in FUNCTIONS:
        return _compile_choice(term, grain)
    function = FUNCTIONS[term.name]
    operands = [_compile(operand, grain) for operand in term.operands]
    if len(operands) == 2:  # most have two, and are quicker without a list
        left, right = operands
        return lambda evaluator, row: function(left(evaluator, row), right(evaluator, row))
    return lambda evaluator, row: function(*[operand(evaluator, row) for operand in operands])


def _compile_choice(term: Operation, grain: Grain) -> _Function:
    """Only the operand that applies is calculated, so that only its defaults count as used."""
    functions = {operand: _compile(operand, grain) for operand in term.operands}
    if term.name == "if":  # the commonest by far
        is_met, then, otherwise = (functions[operand] for operand in term.operands)
        return lambda evaluator, row: (then if is_met(evaluator, row) else otherwise)(
            evaluator, row
        )
    return lambda evaluator, row: functions[evaluator.chosen_operand(term, row)](evaluator, row)


class _CompiledRules(dict[Rule, _Function]):
    """Each rule's formula for one shape. Compiled on first use, as a rule may refer to itself."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape

    def __missing__(self, rule: Rule) -> _Function:
        self[rule] = _compile(simplified(rule.formula, self._shape), rule.grain)
        return self[rule]


@cache
def _compiled_rules(shape: Shape) -> _CompiledRules:
    return _CompiledRules(shape)
