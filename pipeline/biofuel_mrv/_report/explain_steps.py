"""Traces a rule for one row: the cases that applied, with their figures and where those came from.

The result is a `Step`, whose formula has no conditions left and refers to further steps.
"""

from dataclasses import dataclass, field

from .._calculate.indexes import parent_index_column
from .._rules import grains as g
from .._rules.apportioning import AF
from .._rules.arithmetic import FUNCTIONS, fold_constants, simplified
from .._rules.notation import for_people, symbol
from .._rules.periods import period_deficit
from .._rules.terms import Aggregate, Cell, Constant, Default, Linked, Operation, Rule, Term, walk
from .._warehouse.transfer import Row
from .grain_rows import GrainRow
from .project import STORED_RULES, Project

_GRAINS_OF_TIME = (g.PIECE, g.monitoring_periods, g.SPAN)


@dataclass(eq=False)
class NamedValue(Term):
    """A cell or a default, with its value."""

    name: str
    value: float


@dataclass(eq=False)
class ValueFromOtherSpan(NamedValue):
    """A figure of another year, piece or period, such as the deficit of the period before."""

    source: Term


@dataclass(eq=False)
class Sum(Term):
    terms: list[Term]


@dataclass(eq=False)
class Step(Term):
    """One rule as it was calculated for one row, and all that its own formula used."""

    rule: Rule
    row: GrainRow
    name: str
    value: float
    formula: Term = field(init=False)
    process: GrainRow | None = None  # the one whose allocation factor this step is
    citations: list[str] = field(default_factory=list)  # of the cases that applied
    choices: list[str] = field(default_factory=list)  # such as "route is landfill"
    defaults: dict[str, Row] = field(default_factory=dict)  # by name
    inputs: dict[tuple[GrainRow, str], Row] = field(default_factory=dict)  # by row and column


def is_input_row(row: GrainRow) -> bool:
    """Returns whether the row is one input record. Projects and periods count as totals."""
    if row.grain in (g.projects, g.monitoring_periods):
        return False
    return row.grain is g.DEPOSIT or row.grain.table is not None


class Tracer:
    """Makes a project's steps, each only once."""

    def __init__(self, project: Project) -> None:
        self._project, self._evaluator = project, project.evaluator
        self._steps: dict[tuple[Rule, GrainRow], Step] = {}
        # Each period's deficit needs the one before. In date order, that needs no deep recursion.
        for period in self._evaluator.rows[g.monitoring_periods]:
            self.step(period_deficit, period)

    def step(self, rule: Rule, row: GrainRow) -> Step:
        if (rule, row) not in self._steps:
            step = Step(rule, row, rule.symbol, self._evaluator.value(rule, row))
            step.formula = self._resolve_formula(rule, row, step)
            self._steps[rule, row] = step
        return self._steps[rule, row]

    def _resolve_formula(self, rule: Rule, row: GrainRow, step: Step) -> Term:
        return self._resolve(simplified(rule.formula, self._evaluator.shape), row, step)

    def _resolve(self, term: Term, row: GrainRow, step: Step) -> Term:
        """Returns the term with only the cases that apply to the row, noting in `step` its sources.

        A part that needs no explanation becomes a constant, which drops out if it changes nothing.
        """
        value = self._evaluator.simplified_value(term, row)
        match term:
            case Cell() if value is None or _has_no_effect(term, row):
                return Constant(value)
            case Cell() | Default() if value is not None:
                return NamedValue(self._note_sources(term, row, step), value)
            case Rule():
                return self._resolve_rule(term, row, step, value)
            case Linked() if value is not None:
                return self._resolve_link(term, row, step, value)
            case Aggregate() if not isinstance(term.term, Constant):  # a count stays a number
                return self._resolve_sum(term, row, step)
            case Operation(name="days" | "size"):
                self._note_sources(term, row, step)
            case Operation() if term.name in FUNCTIONS:
                operands = [self._resolve(operand, row, step) for operand in term.operands]
                return fold_constants(term.name, operands)
            case Operation():
                self._note_choice(term, row, step)
                return self._resolve(self._evaluator.chosen_operand(term, row), row, step)
        return Constant(value)

    def _resolve_rule(self, rule: Rule, row: GrainRow, step: Step, value: float) -> Term:
        """Returns the rule's own step, unless it is shown inline or has nothing to show."""
        rule_row = row.ancestor(rule.grain)
        if rule_row is None:
            return Constant(value)
        if is_input_row(rule_row) or rule.is_part_of_another:
            return self._resolve_formula(rule, rule_row, step)
        inner = self.step(rule, rule_row)
        is_trivial = isinstance(inner.formula, Constant) or (rule in STORED_RULES and value == 0)
        if is_trivial and self._project.stored_value(rule, rule_row) is None:
            return Constant(value)
        return inner

    def _resolve_link(self, term: Linked, row: GrainRow, step: Step, value: float) -> Term:
        linking_row = row.ancestor(term.link.grain)
        assert linking_row is not None  # or the term would have no value
        target = linking_row.cells[parent_index_column(term.link)]
        if term.link.target in _GRAINS_OF_TIME:
            if not value:
                return Constant(0)
            # Named in full, since it may have the same symbol as the rule that uses it.
            return ValueFromOtherSpan(symbol(term), value, self._resolve(term.term, target, step))
        if term.term is AF:  # AF1 and AF2 are their processes' factors, so show those formulas
            step.process = target
            return self._resolve_formula(AF, target, step)
        return self._resolve(term.term, target, step)

    def _resolve_sum(self, term: Aggregate, row: GrainRow, step: Step) -> Term:
        rows = self._evaluator.aggregated_rows(term, row)
        addends = [self._resolve_addend(term.term, below, step) for below in rows]
        addends = [addend for addend in addends if not _is_zero(addend)]
        if len(addends) > 1:
            return Sum(addends)
        return addends[0] if addends else Constant(0)

    def _resolve_addend(self, term: Term, row: GrainRow, sum_step: Step) -> Term:
        """Returns one term of a sum. A calculation on an input row becomes a step of its own."""
        if not is_input_row(row):
            return self._resolve(term, row, sum_step)
        if isinstance(term, Rule):
            return self.step(term, row)
        value = self._evaluator.simplified_value(term, row)
        step = Step(sum_step.rule, row, f"{sum_step.name}_row", value)
        step.formula = self._resolve(term, row, step)
        if isinstance(step.formula, NamedValue | Constant):
            sum_step.inputs |= step.inputs
            return step.formula
        return step

    def _note_choice(self, choice: Operation, row: GrainRow, step: Step) -> None:
        """Notes why a case applied: its citation, or the words and limits in its condition."""
        if choice.name == "cite":
            step.citations.append(for_people(choice.operands[1]))
            return
        if choice.name == "first":
            return
        condition = choice.operands[0]
        is_met = self._evaluator.simplified_value(condition, row)
        for term in _terms_outside_sums(condition):
            if isinstance(term, Operation):
                value = self._evaluator.simplified_value(term, row)
                if any(isinstance(operand, Default) for operand in term.operands):
                    self._note_sources(term, row, step)
                    step.choices.append(for_people(term) if value else f"not {for_people(term)}")
            elif isinstance(term, Cell | Rule):
                value = self._evaluator.simplified_value(term, row)
                # That a project is under some other methodology is not worth a line.
                if isinstance(value, str) and (is_met or term.grain is not g.projects):
                    self._note_sources(term, row, step)
                    step.choices.append(f"{for_people(term)} is {value}")

    def _note_sources(self, formula: Term, row: GrainRow, step: Step) -> str:
        """Returns the name of the formula's last cell or default, and notes them all in `step`."""
        name = ""
        for term in _terms_outside_sums(formula):
            if isinstance(term, Default):
                if default := self._evaluator.default_row(term, row):
                    name = default["name"]
                    step.defaults[name] = default
            elif isinstance(term, Cell) and (source := row.ancestor(term.grain)):
                name, value = term.column, self._evaluator.simplified_value(term, source)
                if term.is_input and value is not None:
                    step.inputs[source, name] = {
                        **{key: source.cells[key] for key in ("file", "sheet", "line")},
                        "column": name,
                        "value": value,
                        "is_blank": source.as_sent(name) is None,
                    }
        return name


def _is_zero(term: Term) -> bool:
    return isinstance(term, Constant) and term.value == 0


def _has_no_effect(cell: Cell, row: GrainRow) -> bool:
    """Returns whether the cell is a blank input that means 0, or a derived cell at its default."""
    source = row.ancestor(cell.grain)
    value = source.as_sent(cell.column) if source else None
    if cell.is_input:
        return value is None and cell.default == 0
    return value in (None, cell.default)


def _terms_outside_sums(formula: Term) -> list[Term]:
    """Returns the formula's terms, without its aggregates, which are about other rows."""
    aggregates = [term for term in walk(formula) if isinstance(term, Aggregate)]
    inside = {term for aggregate in aggregates for term in walk(aggregate)}
    return [term for term in walk(formula) if term not in inside]
