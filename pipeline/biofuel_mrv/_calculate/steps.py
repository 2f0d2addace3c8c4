"""Splits the rules into steps, and finds which steps each one needs."""

from collections.abc import Collection, Iterable, Iterator
from functools import cache
from typing import NamedTuple

from .._rules.arithmetic import Shape, simplified
from .._rules.terms import Aggregate, Cell, Grain, Linked, Rule, Term, parts_of


class Step(NamedTuple):
    """A column of values, one for each row of `grain`: an input column, a rule or a sum."""

    term: Cell | Rule | Aggregate
    grain: Grain


class Need(NamedTuple):
    """A step that a formula reads."""

    step: Step
    is_on_row_before: bool = False  # as this year's deficit reads last year's


def needs_of_formula(term: Term, grain: Grain) -> Iterator[Need]:
    """Yields the steps that a formula reads when it is evaluated for the rows of `grain`."""
    match term:
        case Cell() | Rule():
            yield Need(Step(term, term.grain))
        case Aggregate():
            yield Need(Step(term, grain))
        case Linked():
            yield Need(Step(term.term, term.link.target), term.link.is_to_row_before)
        case _:
            for part in parts_of(term):
                yield from needs_of_formula(part, grain)


@cache
def needs_of_step(step: Step, shape: Shape) -> frozenset[Need]:
    """Returns the steps that a rule or a sum reads. An input column reads none."""
    if isinstance(step.term, Rule):
        return frozenset(needs_of_formula(simplified(step.term.formula, shape), step.grain))
    return frozenset(
        need for part in parts_of(step.term) for need in needs_of_formula(part, step.term.grain)
    )


def missing_steps(wanted: Iterable[Step], known: Collection[Step], shape: Shape) -> list[Step]:
    """Returns the wanted steps and all that they need in turn, without those that are known."""
    missing: dict[Step, None] = {}
    to_visit = list(wanted)
    while to_visit:
        step = to_visit.pop()
        if step not in known and step not in missing and not isinstance(step.term, Cell):
            missing[step] = None
            to_visit += [need.step for need in needs_of_step(step, shape)]
    return list(missing)


def with_dependents(steps: Iterable[Step], among: Collection[Step], shape: Shape) -> set[Step]:
    """Returns the steps, with those of `among` that need any of them, however indirectly."""
    readers: dict[Step, list[Step]] = {}
    for reader in among:
        for need in needs_of_step(reader, shape):
            readers.setdefault(need.step, []).append(reader)
    found, to_visit = set[Step](), list(steps)
    while to_visit:
        step = to_visit.pop()
        if step not in found:
            found.add(step)
            to_visit += readers.get(step, [])
    return found
