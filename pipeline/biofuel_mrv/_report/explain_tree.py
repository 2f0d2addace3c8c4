"""Turns the steps of a calculation into the tree of plain dicts that `explain` prints."""

from collections import Counter
from typing import Any

from .._calculate.indexes import parent_index_column
from .._model.methodologies import in_scheme
from .._model.text import place
from .._rules import grains as g
from .._rules.apportioning import AF
from .._rules.notation import for_people, number
from .._rules.terms import Constant, Operation, Rule, Term
from .explain_steps import NamedValue, Step, Sum, Tracer, ValueFromOtherSpan, is_input_row
from .grain_rows import GrainRow
from .project import Project, agrees

Node = dict[str, Any]


def calculation_tree(project: Project, rule: Rule, row: GrainRow) -> Node:
    """Returns the node of the rule's value for the row, with the steps below it as `children`."""
    return _node(project, Tracer(project).step(rule, row), node_ids={})


def _node(project: Project, step: Step, node_ids: dict[Step, int]) -> Node:
    """Returns a step in full the first time. Later it has only `same_as`, the first node's id."""
    rule, is_row = step.rule, is_input_row(step.row)
    summary: Node = {
        "symbol": step.name,
        "label": _label(project, step),
        "subject": "" if is_row else step.row.subject(with_span=bool(project.period)),
        "value": step.value,
        "unit": rule.unit if step.name == rule.symbol else "",
        "is_row": is_row,
        "is_substitute": bool(step.row.cells.get("is_substitute")),
    }
    if step in node_ids:
        return summary | {"same_as": node_ids[step]}
    node_ids[step] = len(node_ids) + 1
    stored = None if is_row else project.stored_value(rule, step.row)
    citation = "; ".join(filter(None, (rule.citation, *step.citations)))
    children = dict.fromkeys(_steps_in(step.formula))
    return summary | {
        "id": node_ids[step],
        "stored": stored,
        "agrees": agrees(step.value, stored),
        "citation": in_scheme(citation, project.register["scheme"]),
        "equation": _formula_text(step.formula, in_numbers=False),
        "numbers": _formula_text(step.formula, in_numbers=True),
        "choices": list(dict.fromkeys(step.choices)),
        "defaults": list(step.defaults.values()),
        "inputs": list(step.inputs.values()),
        "children": [_node(project, child, node_ids) for child in children],
    }


def _label(project: Project, step: Step) -> str:
    """Returns what the step is and, for an allocation factor, any reason given for its approach."""
    if step.row.cells.get("is_substitute"):
        label = "A substitute for lost {period}, from one row of the worst month"
        label = label.format_map(step.row.cells)
    elif deviation := step.row.cells.get(parent_index_column(g.deviations)):
        origin = place(*(deviation.cells[name] for name in ("file", "sheet", "line")))
        label = f"{step.rule.label.partition('. ')[0]}, for the deviation at {origin}"
    elif is_input_row(step.row):
        label = f"One row of {step.row.grain.name.lower()}"
    else:
        label = step.rule.label.partition(". ")[0]
    process = step.row if step.rule is AF else step.process
    reason = project.stored_row("allocations", process).get("reason") if process else None
    return f"{label}: {reason}" if reason else label


def _steps_in(term: Term) -> list[Step]:
    """Returns the steps that a formula refers to directly."""
    match term:
        case Step():
            return [term]
        case ValueFromOtherSpan():
            return _steps_in(term.source)
        case Sum(terms=terms) | Operation(operands=terms):
            return [step for inner in terms for step in _steps_in(inner)]
    return []


def _formula_text(formula: Term, *, in_numbers: bool) -> str:
    """Returns the formula in symbols, with like terms of a sum under one Σ, or else in numbers."""

    def leaf_text(term: Term) -> str:
        if isinstance(term, Sum):
            addends = [for_people(addend, leaf_text) for addend in term.terms]
            if not in_numbers:
                counts = Counter(addends)
                addends = [f"Σ {text}" if counts[text] > 1 else text for text in counts]
            total = " + ".join(addends)
            return total if term is formula else f"({total})"
        assert isinstance(term, NamedValue | Step | Constant)
        if not in_numbers and not isinstance(term, Constant):
            return term.name
        return f"({number(term.value)})" if term.value < 0 else number(term.value)

    return for_people(formula, leaf_text)
