"""Writes a formula out: for people, and for a spreadsheet."""

from collections.abc import Callable

from .terms import Aggregate, Cell, Constant, Default, Linked, Operation, Rule, Term

Leaf = Callable[[Term], str]  # writes a term that is not an operation

# An operation with a higher number binds more tightly, and so needs brackets less often.
_PRECEDENCE = {
    **dict.fromkeys(("if", "by", "first"), 0),
    "or": 1,
    "and": 2,
    "not": 3,
    **dict.fromkeys(("<", "<=", ">", ">=", "in", "stated", "yes"), 4),
    **dict.fromkeys(("+", "-", "days"), 5),
    **dict.fromkeys(("*", "/"), 6),
}
_SIGNS = {"*": "×", "-": "−", "days": "−", "<=": "≤", ">=": "≥"}
_TIGHTEST = 7


def number(value: float) -> str:
    """Returns the number as text, to ten significant digits."""
    return f"{value + 0:.10g}"  # adding 0 turns −0.0 into 0


def symbol(term: Term) -> str:
    """Returns a term that is not an operation as it is named in an equation, such as `PE_BC`."""
    match term:
        case Constant(value=value):
            if value is None:
                return "blank"
            return value if isinstance(value, str) else number(value)
        case Cell(column=name) | Rule(symbol=name):
            return name
        case Default(keys=keys):
            return term.name + "".join(f"[{for_people(key)}]" for key in keys)
        case Linked():
            return f"{symbol(term.term)} of {term.link.name.replace('_', ' ')}"
    assert isinstance(term, Aggregate)
    among = "" if isinstance(term.among, Constant) else f" where {for_people(term.among)}"
    if isinstance(term.term, Constant):
        return f"count({among.strip()})"
    return f"{'Σ' if term.kind == 'sum' else 'any'}({for_people(term.term)}{among})"


def for_people(term: Term, leaf: Leaf = symbol, least_precedence: int = 0) -> str:
    """Returns the formula as the reference and `explain` print it.

    It is put in brackets if it binds less tightly than `least_precedence`.
    """
    if not isinstance(term, Operation):
        return leaf(term)
    name, precedence = term.name, _PRECEDENCE.get(term.name, _TIGHTEST)

    def part(index: int, tighter: int = 1) -> str:
        return for_people(term.operands[index], leaf, precedence + tighter)

    indexes = range(len(term.operands))
    match name, term.operands:
        case "cite", _:
            return f"{for_people(term.operands[0], leaf, least_precedence)} [{part(1)}]"
        case ">", (Aggregate(term=Constant(), among=condition), _):
            return f"some row has ({for_people(condition, leaf)})"
        case "if", _:
            text = f"{part(1)} if {part(0)}, else {part(2, 0)}"
        case "by", _:
            cases = [f"{part(index)} → {part(index + 1)}" for index in indexes[1:-1:2]]
            if part(-1) != "blank":
                cases.append(f"else → {part(-1)}")
            text = f"by {part(0)}: {'; '.join(cases)}"
        case "first", _:
            text = ", or if blank ".join(map(part, indexes))
        case "in", _:
            text = f"{part(0)} is {' | '.join(map(part, indexes[1:]))}"
        case "stated" | "yes", _:
            text = f"{part(0)} is {name}"
        case "not", _:
            text = f"not {part(0, 2)}"
        case _ if name in _PRECEDENCE:
            text = f"{part(0, 0)} {_SIGNS.get(name, name)} {part(1)}"
        case _:
            arguments = (for_people(operand, leaf) for operand in term.operands)
            return f"{name}({', '.join(arguments)})"
    return f"({text})" if precedence < least_precedence else text


def for_spreadsheet(term: Term, leaf: Leaf, least_precedence: int = 0) -> str:
    """Returns the formula in a spreadsheet's syntax, in which a blank result is empty text.

    `leaf` writes the references: to cells, rules, sums, defaults and units.
    """
    if isinstance(term, Constant):
        value = "" if term.value is None else term.value
        return f'"{value}"' if isinstance(value, str) else repr(value).upper()
    if not isinstance(term, Operation) or term.name in ("size", "dimension"):
        return leaf(term)
    name, precedence = term.name, _PRECEDENCE.get(term.name, 0)
    if name == "cite":
        return for_spreadsheet(term.operands[0], leaf, least_precedence)
    if precedence > _PRECEDENCE["not"] and name not in ("in", "stated", "yes"):
        left, right = term.operands
        text = (
            for_spreadsheet(left, leaf, precedence)
            + ("-" if name == "days" else name)
            + for_spreadsheet(right, leaf, precedence + 1)
        )
        return f"({text})" if precedence < least_precedence else text
    arguments = [for_spreadsheet(operand, leaf) for operand in term.operands]
    subject, *rest = arguments
    match name:
        case "by":
            cases = zip(rest[:-1:2], rest[1::2], strict=True)
            return _nested_ifs([(f"{subject}={word}", then) for word, then in cases], rest[-1])
        case "first":
            if isinstance(term.operands[-1], Cell):
                arguments.append('""')  # a reference to a blank cell would give 0
            *alternatives, last = arguments
            return _nested_ifs([(f'{option}<>""', option) for option in alternatives], last)
        case "in" | "yes":
            tests = [f"{subject}={value}" for value in rest or ("TRUE", '"yes"')]
            return f"OR({','.join(tests)})" if len(tests) > 1 else tests[0]
        case "stated":
            return f'{subject}<>""'
    return f"{name.upper()}({','.join(arguments)})"


def _nested_ifs(cases: list[tuple[str, str]], otherwise: str) -> str:
    """Returns a formula for the value of the first (condition, value) whose condition holds."""
    opening = "".join(f"IF({condition},{value}," for condition, value in cases)
    return opening + otherwise + ")" * len(cases)
