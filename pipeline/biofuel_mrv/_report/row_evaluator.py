"""Works the rules out again for one project, row by row in plain Python, as a check on Polars."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, cast

from .._calculation.links import Frames, to
from .._rules import grains as g
from .._rules.arithmetic import FUNCTIONS, Shape, fitted
from .._rules.terms import (
    ALWAYS,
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
_OF_PRICE_LIST = ("year", "project_id", "since", "until")  # which tell one product's lists apart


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
        value = self.cells.get(column)
        return None if value is None or self.cells.get(was_blank(column)) else value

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


def ancestors(items: list[Item], grain: Grain, ancestor: Grain) -> list[Item | None]:
    """As `Item.up`, for many items."""
    found: list[Item | None] = list(items)
    for column in _steps(grain, ancestor):
        found = [item and item.cells[column] for item in found]
    return found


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
        for grain, rows in self.items.items():
            rows.sort(key=self._order(grain))
            self.position |= {item: at for at, item in enumerate(rows)}
        facts = (
            fact
            for grain, rows in self.items.items()
            for fact in grain.facts
            if any(item.cells.get(fact.column, fact.default) != fact.default for item in rows)
        )
        self.shape = Shape(frozenset(item.grain for item in items), frozenset(facts))
        self.formulas = _Formulas(self.shape)

    def value(self, term: Term, item: Item) -> Any:
        return _compiled(fitted(term, self.shape), item.grain)(self, item)

    def fitted_value(self, term: Term, item: Item) -> Any:
        """For a term that is already fitted to this model's shape."""
        return _compiled(term, item.grain)(self, item)

    def column(self, term: Term, grain: Grain, items: list[Item]) -> list[Any]:
        """As `fitted_value`, for many items."""
        value = _compiled(term, grain)
        return [value(self, item) for item in items]

    def members(self, grain: Grain, of: Item) -> list[Item]:
        if (grain, of.grain) not in self._members:
            index = self._members[grain, of.grain] = defaultdict(list)
            rows = self.items[grain]
            for item, owner in zip(rows, ancestors(rows, grain, of.grain), strict=True):
                index[owner].append(item)
        return self._members[grain, of.grain].get(of, [])

    def counted(self, term: Aggregate, of: Item) -> list[Item]:
        rows, among = self.members(term.grain, of), _compiled(term.among, term.grain)
        return rows if term.among is ALWAYS else [item for item in rows if among(self, item)]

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
            return _cases(term).get(self.fitted_value(one, item), rest[-1])
        return one

    def _order(self, grain: Grain) -> Callable[[Item], tuple[object, ...]]:
        """The rows of every sum lie together, so that a spreadsheet sums them as one range."""
        parents = [to(each) for each in grain.parents if each.table is None]
        names = (*grain.key, *(_OF_PRICE_LIST if grain is g.PRICE_LIST else ("file", "sheet")))
        return lambda item: (
            item.is_held,
            [self.position.get(item.cells[parent], -1) for parent in parents],
            [str(item.cells.get(name) or "") for name in names],
            item.cells.get("line"),
            item.cells.get("source_row"),
        )


@cache
def _steps(grain: Grain, ancestor: Grain) -> tuple[str, ...]:
    return tuple(map(to, path(grain, ancestor) or ()))


@cache
def _cases(term: Operation) -> dict[Any, Term]:
    words, cases = term.operands[1:-1:2], term.operands[2::2]
    return {cast(Constant, word).value: case for word, case in zip(words, cases, strict=True)}


Evaluator = Callable[[Model, Item], Any]


@cache
def _compiled(term: Term, grain: Grain) -> Evaluator:
    """For the items of a grain. What is the same for all of them is settled here, once."""
    match term:
        case Constant(value=value):
            return lambda _model, _item: value
        case Default():
            return lambda model, item: (model.default(term, item) or {}).get("value")
        case Operation():
            return _operation(term, grain)
        case Aggregate():
            return _aggregate(term)
    assert isinstance(term, Cell | Quantity | Linked)
    home = term.link.grain if isinstance(term, Linked) else term.grain
    if steps := _steps(grain, home):
        parent = next(each for each in grain.parents if to(each) == steps[0])
        return _through(steps[0], _compiled(term, parent))
    if isinstance(term, Linked):
        return _through(to(term.link), _compiled(term.term, term.link.target))
    return _cell(term) if isinstance(term, Cell) else _quantity(term)


def _through(column: str, of_target: Evaluator) -> Evaluator:
    return lambda model, item: (target := item.cells[column]) and of_target(model, target)


def _cell(term: Cell) -> Evaluator:
    column, default = term.column, term.default
    return lambda _, item: default if (value := item.sent(column)) is None else value


def _quantity(term: Quantity) -> Evaluator:
    def value(model: Model, item: Item) -> Any:
        if term not in item.values:
            item.values[term] = model.formulas[term](model, item)
        return item.values[term]

    return value


def _aggregate(term: Aggregate) -> Evaluator:
    of_row = _compiled(term.term, term.grain)

    def value(model: Model, item: Item) -> Any:
        values = [of_row(model, each) for each in model.counted(term, item)]
        if term.kind == "any_one":
            return values[0] if values else None
        return None if None in values else math.fsum(values)

    return value


def _operation(term: Operation, grain: Grain) -> Evaluator:
    operands = [_compiled(each, grain) for each in term.operands]
    function = FUNCTIONS.get(term.name)
    match term.name, operands:
        case "if", (test, then, otherwise):
            return lambda model, item: (then if test(model, item) else otherwise)(model, item)
        case "first", (one, other):
            return lambda model, item: other(model, item) if (x := one(model, item)) is None else x
        case "cite", (one, *_):
            return one
        case _, (one,) if function:
            return lambda model, item: function(one(model, item))
        case _, (one, other) if function:
            return lambda model, item: function(one(model, item), other(model, item))
        case _ if function:
            return lambda model, item: function(*[each(model, item) for each in operands])
    return lambda model, item: _compiled(model.chosen(term, item), grain)(model, item)


@cache
class _Formulas(dict[Quantity, Evaluator]):
    """Each rule's own formula, for one shape. Made on first use, since a rule may refer back."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape

    def __missing__(self, rule: Quantity) -> Evaluator:
        return self.setdefault(rule, _compiled(fitted(rule.formula, self._shape), rule.grain))
