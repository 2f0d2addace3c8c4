"""A rule as it came out for one row: the cases that applied, with their figures and sources."""

from dataclasses import dataclass, field
from typing import Any

from .._calculation.links import to
from .._rules import grains as g
from .._rules.apportioning import AF
from .._rules.arithmetic import FUNCTIONS, fitted, folded
from .._rules.notation import for_people, number, symbol
from .._rules.periods import period_deficit
from .._rules.terms import (
    Aggregate,
    Cell,
    Constant,
    Default,
    Linked,
    Operation,
    Quantity,
    Term,
    walk,
)
from .._tables.methodologies import in_scheme
from .._warehouse.connection import Row
from .project import KEPT_AS, Project, agrees
from .row_evaluator import Item

Node = dict[str, Any]
_TOTALS = (None, g.projects.table, g.monitoring_periods.table)


@dataclass(eq=False)
class _Figure(Term):
    """A cell or a default, with its value."""

    name: str
    value: float


@dataclass(eq=False)
class _Other(_Figure):
    """A step of another span."""

    step: Term


@dataclass(eq=False)
class _Sum(Term):
    terms: list[Term]


@dataclass(eq=False)
class _Step(Term):
    rule: Quantity
    item: Item
    name: str
    value: float
    formula: Term = field(init=False)
    process: Item | None = None
    citations: list[str] = field(default_factory=list)
    choices: dict[str, None] = field(default_factory=dict)
    defaults: dict[str, Row] = field(default_factory=dict)
    inputs: dict[tuple[Item, str], Row] = field(default_factory=dict)


class Tree:
    def __init__(self, project: Project) -> None:
        self._project, self._model = project, project.model
        self._steps: dict[tuple[Quantity, Item], _Step] = {}
        self._ids: dict[_Step, int] = {}
        # In date order, so that a long chain of periods needs no deep recursion.
        for period in self._model.items[g.monitoring_periods]:
            self._step(period_deficit, period)

    def of(self, rule: Quantity, item: Item) -> Node:
        return self._node(self._step(rule, item))

    def _step(self, rule: Quantity, item: Item) -> _Step:
        if (rule, item) not in self._steps:
            step = _Step(rule, item, rule.symbol, self._model.value(rule, item))
            step.formula = self._resolve(fitted(rule.formula, self._model.shape), item, step)
            self._steps[rule, item] = step
        return self._steps[rule, item]

    def _resolve(self, term: Term, item: Item, step: _Step) -> Term:
        """The formula with its choices made. What it draws on is noted in `step`."""
        model = self._model
        value = model.fitted_value(term, item)
        match term:
            case Cell() | Default() if value is not None:
                if isinstance(term, Default) or not _is_idle(term, item):
                    return _Figure(self._note(term, item, step), value)
            case Quantity() if own := item.up(term.grain):
                if _is_row(own) or term.is_part_of_another:
                    return self._resolve(fitted(term.formula, model.shape), own, step)
                inner = self._step(term, own)
                is_zero = isinstance(inner.formula, Constant) or (term in KEPT_AS and value == 0)
                if not is_zero or self._project.stored(term, own) is not None:
                    return inner
            case Linked() if (own := item.up(term.link.grain)) and value is not None:
                target = own.cells[to(term.link)]
                if term.link.target in (g.PIECE, g.monitoring_periods, g.SPAN):
                    # Named in full, as it may bear the symbol of the rule that uses it.
                    other = self._resolve(term.term, target, step) if value else Constant(0)
                    return _Other(symbol(term), value, other) if value else other
                if term.term is not AF:
                    return self._resolve(term.term, target, step)
                step.process = target  # AF1 and AF2 are their processes' factors
                return self._resolve(fitted(AF.formula, model.shape), target, step)
            case Aggregate() if not isinstance(term.term, Constant):
                parts = [self._part(term.term, each, step) for each in model.counted(term, item)]
                parts = [x for x in parts if not (isinstance(x, Constant) and x.value == 0)]
                return _Sum(parts) if parts[1:] else parts[0] if parts else Constant(0)
            case Operation(name="days" | "size"):
                self._note(term, item, step)
            case Operation() if term.name in FUNCTIONS:
                return folded(term.name, [self._resolve(x, item, step) for x in term.operands])
            case Operation():
                self._note_choice(term, item, step)
                return self._resolve(model.chosen(term, item), item, step)
        return Constant(value)

    def _part(self, term: Term, item: Item, whole: _Step) -> Term:
        """One term of a sum. What is worked out from a row of the input is a step of its own."""
        if not _is_row(item):
            return self._resolve(term, item, whole)
        if isinstance(term, Quantity):
            return self._step(term, item)
        step = _Step(whole.rule, item, f"{whole.name}_row", self._model.fitted_value(term, item))
        step.formula = self._resolve(term, item, step)
        if isinstance(step.formula, _Figure | Constant):
            whole.inputs |= step.inputs
            return step.formula
        return step

    def _note_choice(self, term: Operation, item: Item, step: _Step) -> None:
        test = term.operands[0]
        if term.name == "cite":
            step.citations.append(for_people(term.operands[1]))
        elif term.name != "first":
            holds = self._model.fitted_value(test, item)
            for each in _on_this_row(test):
                if not isinstance(each, Cell | Quantity | Operation):
                    continue
                value = self._model.fitted_value(each, item)
                if isinstance(each, Operation):
                    if any(isinstance(operand, Default) for operand in each.operands):
                        self._note(each, item, step)
                        step.choices[f"{'' if value else 'not '}{for_people(each)}"] = None
                # That a project is under some other methodology is not worth a line.
                elif isinstance(value, str) and (holds or each.grain is not g.projects):
                    self._note(each, item, step)
                    step.choices[f"{for_people(each)} is {value}"] = None

    def _note(self, term: Term, item: Item, step: _Step) -> str:
        """Notes the cells and defaults in a formula, and gives the name of the last."""
        name = ""
        for each in _on_this_row(term):
            if isinstance(each, Default) and (row := self._model.default(each, item)):
                name = row["name"]
                step.defaults[name] = row
            elif isinstance(each, Cell) and (own := item.up(each.grain)):
                name, value = each.column, self._model.fitted_value(each, own)
                if each.is_input and value is not None:
                    step.inputs[own, name] = {
                        **{key: own.cells[key] for key in ("file", "sheet", "line")},
                        "column": name,
                        "value": value,
                        "is_blank": own.sent(name) is None,
                    }
        return name

    def _node(self, step: _Step) -> Node:
        """A step that recurs is spelt out once; later it has only `same_as`, that node's id."""
        rule, item, is_row = step.rule, step.item, _is_row(step.item)
        process = item if rule is AF else step.process
        reason = process and self._project.row_for("allocations", process).get("reason")
        label = f"One row of {item.grain.name.lower()}" if is_row else rule.label.partition(". ")[0]
        node: Node = {
            "symbol": step.name,
            "label": f"{label}: {reason}" if reason else label,
            "subject": "" if is_row else subject(item, is_dated=bool(self._project.period)),
            "value": step.value,
            "unit": rule.unit if step.name == rule.symbol else "",
            "is_row": is_row,
        }
        if step in self._ids:
            return node | {"same_as": self._ids[step]}
        self._ids[step] = len(self._ids) + 1
        stored = None if is_row else self._project.stored(rule, item)
        citation = "; ".join(filter(None, (rule.citation, *step.citations)))
        return node | {
            "id": self._ids[step],
            "stored": stored,
            "agrees": agrees(step.value, stored),
            "citation": in_scheme(citation, self._project.register["scheme"]),
            "equation": _written(step.formula, in_numbers=False),
            "numbers": _written(step.formula, in_numbers=True),
            "choices": list(step.choices),
            "defaults": list(step.defaults.values()),
            "inputs": list(step.inputs.values()),
            "children": [self._node(each) for each in dict.fromkeys(_steps_in(step.formula))],
        }


def subject(item: Item, *, is_dated: bool = False) -> str:
    """The plant, and the feedstock, process or equipment, that a row is about."""
    if item.grain is g.monitoring_periods:
        return "{period_start} to {period_end}".format_map(item.cells)
    names = [item.cells[name] for name in item.grain.key if name != "span"]
    names = [name for name in names if isinstance(name, str)]
    is_whole_plant = item.grain is g.FEEDSTOCK and not item.cells["feedstock"]
    return ", ".join([*names, *["whole plant"] * is_whole_plant, *[item.days] * is_dated]).strip(
        ", "
    )


def _is_row(item: Item) -> bool:
    return item.grain is g.DEPOSIT or item.grain.table not in _TOTALS


def _is_idle(cell: Cell, item: Item) -> bool:
    """A blank that means none, or a fact that changes nothing, is left out of the equation."""
    value = (own := item.up(cell.grain)) and own.sent(cell.column)
    return value is None and cell.default == 0 if cell.is_input else value in (None, cell.default)


def _on_this_row(term: Term) -> list[Term]:
    below = {x for each in walk(term) if isinstance(each, Aggregate) for x in walk(each)}
    return [each for each in walk(term) if each not in below]


def _steps_in(term: Term) -> list[_Step]:
    term = term.step if isinstance(term, _Other) else term
    parts = term.terms if isinstance(term, _Sum) else getattr(term, "operands", ())
    return [term] if isinstance(term, _Step) else [x for part in parts for x in _steps_in(part)]


def _written(formula: Term, *, in_numbers: bool) -> str:
    def leaf(term: Term) -> str:
        if isinstance(term, _Sum):
            parts = [for_people(each, leaf) for each in term.terms]
            if not in_numbers:
                parts = [f"Σ {x}" if parts.count(x) > 1 else x for x in dict.fromkeys(parts)]
            return " + ".join(parts) if term is formula else f"({' + '.join(parts)})"
        assert isinstance(term, _Figure | _Step | Constant)
        if not in_numbers and not isinstance(term, Constant):
            return term.name
        return f"({number(term.value)})" if term.value < 0 else number(term.value)

    return for_people(formula, leaf)
