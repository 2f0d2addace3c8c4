"""Turns the rules into spreadsheet formulas: a sheet for each grain, a column for each rule.

Every sum is over one unbroken range, so no formula grows with the number of rows.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from ..._calculate.indexes import parent_index_column
from ..._model.defaults import method_defaults
from ..._rules import grains as g
from ..._rules.arithmetic import Shape, fold_constants, simplified
from ..._rules.notation import for_people, for_spreadsheet
from ..._rules.terms import (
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
    walk,
)
from ..grain_rows import GrainRow
from ..row_evaluator import RowEvaluator
from .sheets import Formula, row_number, sheet_name, split_by_sheet
from .steps import in_steps

SPAN_HEADER = "counts in"  # of the column that names a row's year, or piece of a year

_BLANK = '""'
_ROW_ON_DEFAULTS_SHEET = {
    name: row_number(position) for position, name in enumerate(method_defaults()["name"])
}
_COLUMN_ON_UNITS_SHEET = {"size": 2, "dimension": 3}


class FormulaColumn(NamedTuple):
    """A column whose cells all have the same formula, but for the rows that it refers to."""

    header: str
    in_words: str
    template: str  # {0} is the row's number, and {1} onwards the references to `external_terms`
    external_terms: list[Term]  # those that are in other rows


class Layout:
    """The columns of each grain's sheet: first those with data, then those with formulas."""

    def __init__(self, results: tuple[Rule, ...], shape: Shape) -> None:
        """It has every rule that the `results` need, in a project of this shape."""
        self._shape = shape
        self.data_columns = {grain: _data_columns(grain, shape) for grain in shape.grains}
        self._headers: dict[Grain, dict[Term, str]] = {grain: {} for grain in shape.grains}
        self._formulas: dict[tuple[Grain, Term], Term] = {}  # each column's, in steps
        self._steps: set[Rule] = set()
        self._step_counts = Counter[str]()
        for rule in results:
            self._add_columns_for(simplified(rule, shape), used_by="")
        self._letters: dict[tuple[Grain, object], str] = {
            (grain, column): xl_col_to_name(index)
            for grain in shape.grains
            for index, column in enumerate([*self.data_columns[grain], *self._headers[grain]])
        }
        self.formula_columns = {
            grain: {term: self._formula_column(term, grain) for term in terms}
            for grain, terms in self._headers.items()
        }

    def formula_cells(self, grain: Grain, evaluator: RowEvaluator) -> Iterator[list[Formula]]:
        """Yields the cells of each formula column. Rows of held years come last, and get none."""
        rows = [row for row in evaluator.rows[grain] if not row.is_held]
        row_numbers = [str(row_number(position)) for position in range(len(rows))]

        @cache
        def references(term: Term) -> list[str]:
            if not isinstance(term, Cell | Rule):
                return [self.reference(term, row, evaluator) for row in rows]
            sources = [row.ancestor(term.grain) for row in rows]  # many rows share each one
            by_source = {
                source: self.reference(term, source, evaluator) if source else _BLANK
                for source in set(sources)
            }
            return [by_source[source] for source in sources]

        for term, column in self.formula_columns[grain].items():
            external = [references(other) for other in column.external_terms]
            texts = map(column.template.format, row_numbers, *external)
            yield list(map(Formula, texts, evaluator.simplified_values(term, grain, rows)))

    def reference(self, term: Term, row: GrainRow, evaluator: RowEvaluator) -> str:
        """Returns a formula, for use on any sheet, that gives the term's value for the row."""
        if isinstance(term, Aggregate):
            return self._aggregate_formula(term, row, evaluator)
        if isinstance(term, Linked):
            linking_row = row.ancestor(term.link.grain)
            target = linking_row.cells[parent_index_column(term.link)] if linking_row else None
            return self.reference(term.term, target, evaluator) if target else _BLANK
        assert isinstance(term, Cell | Rule)
        source = row.ancestor(term.grain)
        if source is None or source not in evaluator.position:
            return _BLANK
        return _with_default(term, self.address(term.grain, term, evaluator.position[source]))

    def address(self, grain: Grain, column: Term | str, first: int, last: int | None = None) -> str:
        """Returns the address of the cell at a position, or of a range on one sheet."""
        letter = self._letter(grain, column)
        cell = f"'{sheet_name(grain.name, first)}'!{letter}{row_number(first)}"
        return cell if last is None else f"{cell}:{letter}{row_number(last)}"

    def _letter(self, grain: Grain, column: Term | str) -> str:
        return self._letters[grain, column.column if isinstance(column, Cell) else column]

    def _add_columns_for(self, formula: Term, used_by: str) -> None:
        """Adds a column for all that a formula needs, each after those that it needs itself."""
        for term in walk(formula):
            if isinstance(term, Rule) and (term.grain, term) not in self._formulas:
                own_formula = simplified(term.formula, self._shape)
                self._formulas[term.grain, term] = own_formula  # at once, as it may need itself
                self._add_columns_for(own_formula, used_by=term.symbol)
                unit = f" [{term.unit}]" if term.unit else ""
                header = f"{term.symbol}{unit}\n{term.label}"
                self._add_column(term.grain, term, own_formula, header, term.symbol)
            elif isinstance(term, Aggregate):
                for column in _aggregated_columns(term):
                    if (
                        not _is_column_of(column, term.grain)
                        and column not in self._headers[term.grain]
                    ):
                        header = f"For {used_by}\n{for_people(column)}"
                        self._add_column(term.grain, column, column, header, used_by)

    def _add_column(self, grain: Grain, term: Term, formula: Term, header: str, name: str) -> None:
        """Adds a column, after one for each step of a long formula, named after `name`."""

        def new_step(part: Term) -> Rule:
            self._step_counts[name] += 1
            number = self._step_counts[name]
            step = Rule(
                f"{name}_step{number}", f"Step {number} of {name}", grain, "", "", lambda: part
            )
            self._steps.add(step)
            self._formulas[grain, step] = part
            self._headers[grain][step] = f"{step.symbol}\n{for_people(part)}"
            return step

        def length_of(part: Term) -> int:
            return len(_formula_text(part, grain, lambda _: "AA99", _usual_reference))

        self._formulas[grain, term] = in_steps(formula, length_of, new_step)
        self._headers[grain][term] = header

    def _formula_column(self, term: Term, grain: Grain) -> FormulaColumn:
        external_terms: list[Term] = []

        def placeholder(leaf: Term) -> str:
            if leaf not in external_terms:
                external_terms.append(leaf)
            return "{" + str(external_terms.index(leaf) + 1) + "}"

        formula = self._formulas[grain, term]
        template = _formula_text(
            formula, grain, lambda leaf: self._letter(grain, leaf) + "{0}", placeholder
        )
        if term in self._steps:  # it is also worked out in rows where its case does not apply
            template = f"IFERROR({template},{_BLANK})"
        header = self._headers[grain][term]
        return FormulaColumn(header, for_people(formula), template, external_terms)

    def _aggregate_formula(self, term: Aggregate, row: GrainRow, evaluator: RowEvaluator) -> str:
        """Returns a SUM of the rows below or, for `any_one`, a look-up of the first that counts."""
        rows = evaluator.rows_below(row, term.grain)
        if not rows:
            return "0" if term.kind == "sum" else _BLANK
        columns = _aggregated_columns(term)
        ranges_by_sheet = [
            [self.address(term.grain, column, first, last) for column in columns]
            for first, last in split_by_sheet(
                evaluator.position[rows[0]], evaluator.position[rows[-1]]
            )
        ]
        if term.kind == "sum":
            return f"SUM({','.join(amounts for (amounts,) in ranges_by_sheet)})"
        formula = _BLANK
        for words, conditions in reversed(ranges_by_sheet):
            formula = _first_of(words, conditions, otherwise=formula)
        return formula


@cache
def layout_for(results: tuple[Rule, ...], shape: Shape) -> Layout:
    """Returns the layout that all projects of one shape share."""
    return Layout(results, shape)


def _formula_text(
    formula: Term, grain: Grain, in_row: Callable[[Term], str], elsewhere: Callable[[Term], str]
) -> str:
    """Returns the formula for a row of the grain. The two functions write its references."""

    def leaf_text(leaf: Term) -> str:
        if isinstance(leaf, Operation):  # the size or dimension of a unit
            unit = for_spreadsheet(leaf.operands[0], leaf_text)
            return f"VLOOKUP({unit},Units!$A:$C,{_COLUMN_ON_UNITS_SHEET[leaf.name]},FALSE)"
        if isinstance(leaf, Default) and leaf.keys:
            keys = '&"."&'.join(for_spreadsheet(key, leaf_text) for key in leaf.keys)
            return f'VLOOKUP("{leaf.name}."&{keys},Defaults!$A:$B,2,FALSE)'
        if isinstance(leaf, Default):
            return f"Defaults!$B${_ROW_ON_DEFAULTS_SHEET[leaf.name]}"
        return _with_default(leaf, in_row(leaf)) if _is_column_of(leaf, grain) else elsewhere(leaf)

    return for_spreadsheet(formula, leaf_text)


def _usual_reference(term: Term) -> str:
    """Returns a text about as long as a reference to the term from another row."""
    if isinstance(term, Linked):
        return _usual_reference(term.term)
    assert isinstance(term, Aggregate | Cell | Rule)
    cell = f"'{term.grain.name}'!AA99"
    if not isinstance(term, Aggregate):
        return _with_default(term, cell)
    cells = f"{cell}:AA99"
    return f"SUM({cells})" if term.kind == "sum" else _first_of(cells, cells, otherwise=_BLANK)


def _first_of(words: str, conditions: str, otherwise: str) -> str:
    return f"IFERROR(INDEX({words},MATCH(TRUE,{conditions},0)),{otherwise})"


def _data_columns(grain: Grain, shape: Shape) -> list[str]:
    """Returns the headers of columns with no rule: origin, keys, inputs and derived cells."""
    if grain.table:
        columns = ["file", "sheet", "line", *grain.table.names]
        if path(grain, g.SPAN) is not None:
            columns.append(SPAN_HEADER)
    else:
        columns = [] if path(grain, g.SPAN) is None else [SPAN_HEADER]
        columns += [] if grain is g.PRICE_LIST else ["first_day", "last_day"]
        columns += [name for name in grain.key if name != "span"]
    columns += [
        derived.column for derived in grain.derived_columns if derived in shape.derived_columns
    ]
    return list(dict.fromkeys(columns))


@cache
def _aggregated_columns(term: Aggregate) -> tuple[Term, ...]:
    """Returns the columns that an aggregate needs on the sheet of the rows below.

    A sum needs one, with 0 in the rows that do not count. `any_one` needs words and conditions.
    """
    if term.kind == "any_one":
        return term.term, term.among
    addend = fold_constants("if", [term.among, term.term, Constant(0)])
    match addend:
        case Operation(name="first", operands=(Cell() as cell, Constant(value=0))):
            if cell.grain is term.grain:
                return (cell,)  # SUM takes a blank as 0 anyway
        case Cell(default=default) if default:
            return (Operation("first", (addend,)),)  # a column in which blanks have the default
    return (addend,)


def _is_column_of(term: Term, grain: Grain) -> bool:
    return isinstance(term, Cell | Rule) and term.grain is grain


def _with_default(term: Term, address: str) -> str:
    """Returns a formula for the cell's value, or its default: a blank input is left blank."""
    if not isinstance(term, Cell) or not term.is_input or term.default is None:
        return address
    return f'IF({address}<>"",{address},{for_spreadsheet(Constant(term.default), str)})'
