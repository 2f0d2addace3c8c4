"""Works the rules out again for one project, row by row in plain Python, as a check on Polars."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from .._calculation.links import Frames, to
from .._rules import grains as g
from .._rules.arithmetic import FUNCTIONS, Shape, fitted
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
    path,
)
from .._tables.inputs import was_blank
from .._warehouse.connection import Row

_SHARED = (g.grids, g.PRICE_LIST, g.prices)  # a project has those rows that its others lead to


@dataclass(eq=False, slots=True)
class Item:
    """A row of a grain. Its cells hold its parents, and the rows that its links lead to."""

    grain: Grain
    cells: Row
    values: dict[Term, Any] = field(default_factory=dict)

    def up(self, ancestor: Grain) -> "Item | None":
        item: Item | None = self
        for column in _steps(self.grain, ancestor):
            item = item and item.cells[column]
        return item

    def sent(self, column: str) -> Any:
        """The cell as it was sent, with no default in a blank."""
        return None if self.cells.get(was_blank(column)) else self.cells.get(column)

    @property
    def span(self) -> "Item | None":
        return None if path(self.grain, g.SPAN) is None else self.up(g.SPAN)

    @property
    def days(self) -> str:
        """Its span, in words."""
        if not (span := self.span):
            return ""
        words = {"year": "{year}", "piece": "{first_day} to {last_day}"}
        return words.get(span.cells["span"], "{year} as sent").format_map(span.cells)

    @property
    def is_held(self) -> bool:
        return bool((span := self.span) and span.cells["is_held"])


def items_by_project(frames: Frames) -> dict[str, list[Item]]:
    items = {grain: [Item(grain, row) for row in frames[grain].to_dicts()] for grain in g.GRAINS}
    for grain, rows in items.items():
        targets = {to(each): each for each in grain.parents}
        for column, target in (targets | {to(each): each.target for each in grain.links}).items():
            for item in rows:
                at = item.cells.get(column)
                item.cells[column] = None if at is None else items[target][at]
    quotes, owned = defaultdict(list), defaultdict(list)
    for quote in items[g.prices]:
        quotes[quote.up(g.PRICE_LIST)].append(quote)
    for item in (item for grain in items if grain not in _SHARED for item in items[grain]):
        if item.grain.table or not item.is_held:
            owned[item.cells["project_id"]].append(item)
    for own in owned.values():
        leading = (item for item in own if item.grain in (g.SPAN, g.PRODUCT))
        led_to = (each for item in leading for each in item.cells.values() if type(each) is Item)
        shared = [each for each in dict.fromkeys(led_to) if each.grain in _SHARED]
        own += shared + [quote for each in shared for quote in quotes.get(each, ())]
    return owned


class Model:
    def __init__(self, items: list[Item], defaults: dict[str, Row]) -> None:
        self.defaults = defaults
        self.defaults_used: set[str] = set()
        self.items: dict[Grain, list[Item]] = {grain: [] for grain in g.GRAINS}
        self.position: dict[Item, int] = {}
        self._members: dict[tuple[Grain, Grain], dict[Item | None, list[Item]]] = {}
        for item in items:
            self.items[item.grain].append(item)
        for rows in self.items.values():
            rows.sort(key=self._order)
            self.position |= {item: at for at, item in enumerate(rows)}
        facts = (
            fact
            for grain, rows in self.items.items()
            for fact in grain.facts
            if any(item.cells.get(fact.column, fact.default) != fact.default for item in rows)
        )
        self.shape = Shape(frozenset(item.grain for item in items), frozenset(facts))

    def value(self, term: Term, item: Item) -> Any:
        return _compiled(fitted(term, self.shape))(self, item)

    def fitted_value(self, term: Term, item: Item) -> Any:
        """For a term that is already fitted to this model's shape."""
        return _compiled(term)(self, item)

    def members(self, grain: Grain, of: Item) -> list[Item]:
        if (grain, of.grain) not in self._members:
            index = self._members[grain, of.grain] = defaultdict(list)
            for item in self.items[grain]:
                index[item.up(of.grain)].append(item)
        return self._members[grain, of.grain].get(of, [])

    def counted(self, term: Aggregate, of: Item) -> Iterator[Item]:
        among = _compiled(term.among)
        return (item for item in self.members(term.grain, of) if among(self, item))

    def default(self, term: Default, item: Item) -> Row | None:
        name = ".".join([term.name, *(str(self.fitted_value(key, item)) for key in term.keys)])
        self.defaults_used.add(name)
        return self.defaults.get(name)

    def chosen(self, term: Operation, item: Item) -> Term:
        """The operand that an `if`, `by`, `first` or `cite` comes to."""
        one, *rest = term.operands
        if term.name == "first":
            given = (each for each in term.operands if self.fitted_value(each, item) is not None)
            return next(given, term.operands[-1])
        if term.name == "if":
            return rest[0 if self.fitted_value(one, item) else 1]
        if term.name == "by":
            word = self.fitted_value(one, item)
            cases = zip(rest[:-1:2], rest[1::2], strict=True)
            return next((case for k, case in cases if self.fitted_value(k, item) == word), rest[-1])
        return one

    def _order(self, item: Item) -> tuple[object, ...]:
        """The rows of every sum lie together, so that a spreadsheet sums them as one range."""
        parents = (item.cells[to(each)] for each in item.grain.parents if each.table is None)
        return (
            item.is_held,
            *(self.position.get(parent, -1) for parent in parents),
            *(str(item.cells.get(name) or "") for name in (*item.grain.key, "file", "sheet")),
            item.cells.get("line"),
            item.cells.get("source_row"),
        )


@cache
def _steps(grain: Grain, ancestor: Grain) -> tuple[str, ...]:
    return tuple(map(to, path(grain, ancestor) or ()))


@cache
def _compiled(term: Term) -> Callable[[Model, Item], Any]:
    def of_cell(_: Model, item: Item) -> Any:
        assert isinstance(term, Cell)
        if (own := item.up(term.grain)) is None:
            return None
        value = own.sent(term.column)
        return term.default if value is None else value

    def of_quantity(model: Model, item: Item) -> Any:
        assert isinstance(term, Quantity)
        if (own := item.up(term.grain)) and term not in own.values:
            own.values[term] = model.value(term.formula, own)
        return own and own.values[term]

    def of_link(model: Model, item: Item) -> Any:
        assert isinstance(term, Linked)
        target = (own := item.up(term.link.grain)) and own.cells[to(term.link)]
        return target and model.fitted_value(term.term, target)

    def of_rows(model: Model, item: Item) -> Any:
        assert isinstance(term, Aggregate)
        values = [model.fitted_value(term.term, each) for each in model.counted(term, item)]
        if term.kind == "any_one":
            return values[0] if values else None
        return None if None in values else math.fsum(values)

    match term:
        case Constant(value=value):
            return lambda _model, _item: value
        case Default():
            return lambda model, item: (model.default(term, item) or {}).get("value")
        case Operation(name="if", operands=parts):
            test, then, otherwise = map(_compiled, parts)
            return lambda model, item: (then if test(model, item) else otherwise)(model, item)
        case Operation(name=name) if name in FUNCTIONS:
            function, operands = FUNCTIONS[name], list(map(_compiled, term.operands))
            return lambda model, item: function(*[each(model, item) for each in operands])
        case Operation():
            return lambda model, item: _compiled(model.chosen(term, item))(model, item)
    return {Cell: of_cell, Quantity: of_quantity, Linked: of_link}.get(type(term), of_rows)
