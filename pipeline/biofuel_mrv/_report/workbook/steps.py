"""Breaks a long formula into steps, each of which gets a column of its own."""

from collections.abc import Callable

from ..._rules.terms import (
    Aggregate,
    Cell,
    Constant,
    Default,
    Linked,
    Operation,
    Rule,
    Term,
    parts_of,
)

MAX_FORMULA_LENGTH = 200  # characters; about what a spreadsheet's formula bar shows at once
_A_STEP = Constant("A99")  # as long as a reference to a step


def in_steps(
    formula: Term, length_of: Callable[[Term], int], new_step: Callable[[Term], Rule]
) -> Term:
    """Returns the formula with parts of it replaced by steps, until it is short enough.

    Each time, it takes the part that saves most, among those that are short enough themselves.
    """
    while length_of(formula) > MAX_FORMULA_LENGTH:
        lengths = {part: length_of(part) for part in _parts(formula) if _may_be_a_step(part)}
        fitting = [part for part, length in lengths.items() if length <= MAX_FORMULA_LENGTH]
        without = {part: length_of(_replaced(formula, part, _A_STEP)) for part in fitting}
        part = min(without, key=without.__getitem__, default=None)
        if part is None or without[part] >= length_of(formula):
            break
        formula = _replaced(formula, part, new_step(part))
    return formula


def _parts(formula: Term) -> list[Term]:
    """Returns the operands of the formula, and theirs in turn."""
    return [part for operand in _operands(formula) for part in (operand, *_parts(operand))]


def _operands(formula: Term) -> tuple[Term, ...]:
    """Returns an operation's operands, or the keys by which a default is looked up."""
    return parts_of(formula) if isinstance(formula, Operation | Default) else ()


def _may_be_a_step(part: Term) -> bool:
    return isinstance(part, Operation | Aggregate | Default | Cell) and not _may_give_blank(part)


def _may_give_blank(part: Term) -> bool:
    """Returns whether its value may be that of an empty cell, which a step would show as 0."""
    match part:
        case Cell():
            return part.default is None
        case Linked() | Aggregate(kind="any_one"):
            return _may_give_blank(part.term)
        case Operation(name="if" | "by"):  # the first operand chooses among the others
            return any(map(_may_give_blank, part.operands[1:]))
        case Operation(name="cite"):  # a value, and its citation
            return _may_give_blank(part.operands[0])
    return False


def _replaced(formula: Term, old: Term, new: Term) -> Term:
    """Returns the formula with `new` wherever it has `old`; the same object if it has none."""
    if formula is old:
        return new
    operands = tuple(_replaced(operand, old, new) for operand in _operands(formula))
    if operands == _operands(formula):
        return formula
    assert isinstance(formula, Operation | Default)
    return type(formula)(formula.name, operands)
