"""Lays the rules out as live spreadsheet columns: a sheet for each grain, a row for each item.

Every sum is over one unbroken range, so no formula grows with the number of rows.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from ..._calculation.links import to
from ..._defaults import of_method
from ..._rules import grains as g
from ..._rules.arithmetic import Shape, fitted, folded
from ..._rules.notation import for_people, for_spreadsheet
from ..._rules.terms import (
    Aggregate,
    Cell,
    Constant,
    Default,
    Grain,
    Linked,
    Operation,
    Quantity,
    Term,
    path,
    walk,
)
from ..row_evaluator import Item, Model, ancestors
from .sheets import row_number, sheet_name, split_by_sheet

_DEFAULT_ROWS = {name: row for row, name in enumerate(of_method()["name"], 2)}
COUNTS_IN = "counts in"
_SPAN_COLUMNS = [COUNTS_IN, "first_day", "last_day"]


class Worked(NamedTuple):
    """A column of formulas. `template` has {0} for the row, and a slot for each of `others`."""

    header: str
    in_words: str
    template: str
    others: list[Term]


@cache
class Layout:
    """The columns that the `roots` need, for any project of this shape."""

    def __init__(self, roots: tuple[Quantity, ...], shape: Shape) -> None:
        self._shape = shape
        self.given = {grain: self._given(grain) for grain in shape.grains}
        self._headers: dict[Grain, dict[Term, str]] = {grain: {} for grain in shape.grains}
        self._seen: set[Quantity] = set()
        for root in roots:
            self._add(fitted(root, shape), "")
        self._letters: dict[tuple[Grain, object], str] = {
            (grain, column): xl_col_to_name(at)
            for grain, given in self.given.items()
            for at, column in enumerate([*given, *self._headers[grain]])
        }
        self.worked = {
            grain: {term: self._worked(term, grain, header) for term, header in headers.items()}
            for grain, headers in self._headers.items()
        }

    def formulas(
        self, grain: Grain, items: list[Item], model: Model
    ) -> Iterator[tuple[Term, list[str]]]:
        """Each worked column's formulas, for the grain's first rows."""
        numbers = [str(row_number(position)) for position in range(len(items))]

        @cache
        def references(term: Term) -> list[str]:
            if not isinstance(term, Cell | Quantity):
                return [self.reference(term, item, model) for item in items]
            owners = ancestors(items, grain, term.grain)  # of which many rows share each
            found = {x: self.reference(term, x, model) if x else '""' for x in set(owners)}
            return [found[each] for each in owners]

        for term, column in self.worked[grain].items():
            yield term, list(map(column.template.format, numbers, *map(references, column.others)))

    def reference(self, term: Term, item: Item, model: Model) -> str:
        """To a cell, or a sum of cells, in other rows than the item's own."""
        if isinstance(term, Aggregate):
            return self._aggregate(term, item, model)
        if isinstance(term, Linked):
            target = (own := item.up(term.link.grain)) and own.cells[to(term.link)]
            return self.reference(term.term, target, model) if target else '""'
        assert isinstance(term, Cell | Quantity)
        if (at := model.position.get(item.up(term.grain))) is None:  # type: ignore[arg-type]
            return '""'
        return _or_default(term, self.address(term.grain, term, at))

    def address(
        self, grain: Grain, term: Term | str, position: int, last: int | None = None
    ) -> str:
        letter = self._letter(grain, term)
        end = "" if last is None else f":{letter}{row_number(last)}"
        return f"'{sheet_name(grain.name, position)}'!{letter}{row_number(position)}{end}"

    def _letter(self, grain: Grain, term: Term | str) -> str:
        return self._letters[grain, term.column if isinstance(term, Cell) else term]

    def _given(self, grain: Grain) -> list[str]:
        facts = [each.column for each in grain.facts if each in self._shape.facts]
        if grain.table:
            span = [COUNTS_IN] * (path(grain, g.SPAN) is not None)
            return list(dict.fromkeys(["file", "sheet", "line", *grain.table.names, *span, *facts]))
        dates = _SPAN_COLUMNS if grain is not g.PRICE_LIST else []
        return list(
            dict.fromkeys([*dates, *(name for name in grain.key if name != "span"), *facts])
        )

    def _add(self, formula: Term, owner: str) -> None:
        """Gives a column to all that a formula needs, each after what it needs itself."""
        for term in walk(formula):
            if isinstance(term, Quantity) and term not in self._seen:
                self._seen.add(term)
                self._add(fitted(term.formula, self._shape), term.symbol)
                unit = f" [{term.unit}]" if term.unit else ""
                self._headers[term.grain][term] = f"{term.symbol}{unit}\n{term.label}"
            elif isinstance(term, Aggregate):
                for each in _columns_of(term):
                    if not _has_column(each, term.grain):
                        self._headers[term.grain][each] = f"For {owner}\n{for_people(each)}"

    def _worked(self, term: Term, grain: Grain, header: str) -> Worked:
        others: list[Term] = []

        def leaf(each: Term) -> str:
            if isinstance(each, Operation):
                unit = for_spreadsheet(each.operands[0], leaf)
                return f"VLOOKUP({unit},Units!$A:$C,{2 if each.name == 'size' else 3},FALSE)"
            if isinstance(each, Default) and each.keys:
                key = '&"."&'.join(for_spreadsheet(key, leaf) for key in each.keys)
                return f'VLOOKUP("{each.name}."&{key},Defaults!$A:$B,2,FALSE)'
            if isinstance(each, Default):
                return f"Defaults!$B${_DEFAULT_ROWS[each.name]}"
            if _has_column(each, grain):
                return _or_default(each, self._letter(grain, each) + "{0}")
            others.extend([each] * (each not in others))
            return f"{{{others.index(each) + 1}}}"

        is_rule = isinstance(term, Quantity) and term.grain is grain
        formula = fitted(term.formula, self._shape) if is_rule else term  # type: ignore[attr-defined]
        return Worked(header, for_people(formula), for_spreadsheet(formula, leaf), others)

    def _aggregate(self, term: Aggregate, item: Item, model: Model) -> str:
        rows = model.members(term.grain, item)
        spans = split_by_sheet(model.position[rows[0]], model.position[rows[-1]]) if rows else []
        ranges = [[self.address(term.grain, x, *span) for x in _columns_of(term)] for span in spans]
        if term.kind == "sum":
            return f"SUM({','.join(cells for (cells,) in ranges)})" if rows else "0"
        found = (f"IFERROR(INDEX({words},MATCH(TRUE,{flags},0))," for words, flags in ranges)
        return "".join(found) + '""' + ")" * len(ranges)


@cache
def _columns_of(term: Aggregate) -> tuple[Term, ...]:
    """What an aggregate needs on each row below."""
    if term.kind == "any_one":
        return term.term, term.among
    match summed := folded("if", [term.among, term.term, Constant(0)]):
        case Operation(name="first", operands=(Cell() as cell, Constant(value=0))):
            return (cell,) if cell.grain is term.grain else (summed,)  # SUM passes over a blank
        case Cell(default=default) if default:
            return (Operation("first", (summed,)),)
    return (summed,)


def _has_column(term: Term, grain: Grain) -> bool:
    return isinstance(term, Cell | Quantity) and term.grain is grain


def _or_default(term: Term, cell: str) -> str:
    """A blank stays blank, and its default stands in the formula."""
    if not isinstance(term, Cell) or not term.is_input or term.default is None:
        return cell
    return f'IF({cell}<>"",{cell},{for_spreadsheet(Constant(term.default), str)})'
