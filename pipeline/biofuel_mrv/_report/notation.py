"""A step's formula for people: in symbols, and with its numbers filled in."""

from collections.abc import Callable

from .trace.terms import Cell, Default, Operation, Step, Term, write


def number(value: float) -> str:
    return f"{value + 0:.10g}"


def in_symbols(step: Step) -> str:
    def symbol(term: Term) -> str:
        if isinstance(term, Step):
            return term.symbol
        if isinstance(term, Cell):
            return term.column
        return str(term.row["name"]) if isinstance(term, Default) else number(term.value)

    def summed(terms: list[Term]) -> str:
        parts = [write(term, symbol, summed) for term in terms]
        kinds = [f"Σ {part}" if parts.count(part) > 1 else part for part in dict.fromkeys(parts)]
        return f"({' + '.join(kinds)})"

    return _for_people(step, symbol, summed)


def in_numbers(step: Step) -> str:
    def value(term: Term) -> str:
        return f"({number(term.value)})" if term.value < 0 else number(term.value)

    def summed(terms: list[Term]) -> str:
        return f"({' + '.join(write(term, value, summed) for term in terms)})"

    return _for_people(step, value, summed)


def _for_people(
    step: Step, leaf: Callable[[Term], str], summed: Callable[[list[Term]], str]
) -> str:
    text = write(step.formula, leaf, summed).replace(" * ", " × ").replace(" - ", " − ")
    is_bare_sum = isinstance(step.formula, Operation) and step.formula.name == "SUM"
    return text[1:-1] if is_bare_sum else text


def runs(numbers: list[int]) -> list[tuple[int, int]]:
    """The first and last of each unbroken stretch: 2, 3, 4, 9 gives (2, 4) and (9, 9)."""
    stretches: list[tuple[int, int]] = []
    for each in numbers:
        is_next = bool(stretches) and each == stretches[-1][1] + 1
        stretches.append((stretches.pop()[0] if is_next else each, each))
    return stretches
