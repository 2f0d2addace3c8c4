"""Derives from the equations whether they read a cell, row by row.

An equation reads only the case of a `where`, `by` or `first` that applies, and only the rows that
are `among` a sum's. So a cell is read if the conditions on some way to it from the claim all hold.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, reduce
from operator import or_

from ..._rules.applicability import own_claim
from ..._rules.arithmetic import Shape, simplified
from ..._rules.terms import (
    ALWAYS,
    Aggregate,
    Cell,
    Constant,
    Grain,
    Linked,
    Operation,
    Rule,
    Term,
    is_yes,
    parts_of,
    stated,
)

_NEVER = Constant(False)
# A rule or cell, a grain whose rows use it, and the condition on which such a row does.
_Use = tuple[Cell | Rule, Grain, Term]


class Readers:
    """Knows, for an input of one shape, where each rule and cell is used."""

    def __init__(self, shape: Shape) -> None:
        self._uses: dict[Term, list[tuple[Grain, Term]]] = defaultdict(list)
        self._is_read: dict[Term, Rule] = {}
        self._uses[own_claim].append((own_claim.grain, ALWAYS))
        to_visit = [own_claim]
        while to_visit:
            rule = to_visit.pop()
            formula = simplified(rule.formula, shape)
            for used, grain, condition in _uses_in(formula, rule.grain, self.is_read(rule)):
                if isinstance(used, Rule) and used not in self._uses:
                    to_visit.append(used)
                self._uses[used].append((grain, condition))

    def is_read(self, term: Cell | Rule) -> Rule:
        """Returns a rule for whether the claim depends on the term, in each row of its grain."""

        def by_any_use() -> Term:
            conditions = (
                is_yes(condition)
                if grain is term.grain
                else Aggregate("sum", Constant(1), is_yes(condition), grain) > 0
                for grain, condition in self._uses[term]
            )
            return reduce(or_, conditions, _NEVER)

        return self._is_read.setdefault(term, Rule("is_read", "", term.grain, "", "", by_any_use))


@cache
def readers_for(shape: Shape) -> Readers:
    return Readers(shape)


def _uses_in(term: Term, grain: Grain, condition: Term) -> Iterator[_Use]:
    """Yields what a formula uses. It is evaluated for the grain's rows that meet the condition."""

    def provided(test: Term) -> Term:
        # As a rule of this grain, so that any sum in the test stays one over this grain's rows.
        return Rule("applies", "", grain, "", "", lambda: is_yes(condition) & is_yes(test))

    match term:
        case Cell() | Rule():
            yield term, grain, condition
        case Linked():  # which rows are linked to is not followed, so all count as read
            yield term.term, term.link.target, ALWAYS
        case Aggregate():
            yield from _uses_in(term.among, term.grain, condition)
            counted = Rule(
                "counts", "", term.grain, "", "", lambda: is_yes(condition) & is_yes(term.among)
            )
            yield from _uses_in(term.term, term.grain, counted)
        case Operation():
            for operand, test in _operands_with_tests(term):
                yield from _uses_in(operand, grain, condition if test is None else provided(test))
        case _:
            for part in parts_of(term):
                yield from _uses_in(part, grain, condition)


def _operands_with_tests(operation: Operation) -> Iterator[tuple[Term, Term | None]]:
    """Yields each operand whose value is used, with the test for when it is, or None for always."""
    first, *others = operation.operands
    match operation.name:
        case "stated":
            return
        case "if":
            yield from ((first, None), (others[0], first), (others[1], ~is_yes(first)))
        case "by":
            words, cases = others[:-1:2], others[1::2]
            yield first, None
            yield from ((case, first.is_(word)) for word, case in zip(words, cases, strict=True))
            yield others[-1], ~first.is_(*words)
        case "first":
            yield first, None
            for count, operand in enumerate(others, 1):
                yield operand, ~reduce(or_, map(stated, operation.operands[:count]))
        case "*" if isinstance(first, Rule):  # such as a share, which may be 0
            yield from ((first, None), (others[0], ~first.is_(0)))
        case _:
            yield from ((operand, None) for operand in operation.operands)
