"""Writes a formula out: for people, and for a spreadsheet."""

from collections.abc import Callable

from .terms import Aggregate, Cell, Constant, Default, Linked, Operation, Rule, Term

Leaf = Callable[[Term], str]

_PRECEDENCE = {"if": 0, "by": 0, "first": 0, "or": 1, "and": 2, "not": 3, "+": 5, "-": 5, "days": 5}
_PRECEDENCE |= dict.fromkeys(("<", "<=", ">", ">=", "in", "stated", "yes"), 4) | {"*": 6, "/": 6}
_SIGNS = {"*": "×", "-": "−", "days": "−", "<=": "≤", ">=": "≥"}
_TIGHTEST = 7


def number(value: float) -> str:
    return f"{value + 0:.10g}"


def symbol(term: Term) -> str:
    match term:
        case Constant(value=value):
            return "blank" if value is None else value if isinstance(value, str) else number(value)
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
    if not isinstance(term, Operation):
        return leaf(term)
    name, precedence = term.name, _PRECEDENCE.get(term.name, _TIGHTEST)

    def part(at: int, tighter: int = 1) -> str:
        return for_people(term.operands[at], leaf, precedence + tighter)

    every = range(len(term.operands))
    match name, term.operands:
        case "cite", _:
            return f"{for_people(term.operands[0], leaf, least_precedence)} [{part(1)}]"
        case ">", (Aggregate(term=Constant(), among=condition), _):
            return f"some row has ({for_people(condition, leaf)})"
        case "if", _:
            text = f"{part(1)} if {part(0)}, else {part(2, 0)}"
        case "by", _:
            cases = [f"{part(at)} → {part(at + 1)}" for at in every[1:-1:2]]
            cases += [f"else → {part(-1)}"] * (part(-1) != "blank")
            text = f"by {part(0)}: {'; '.join(cases)}"
        case "first", _:
            text = ", or if blank ".join(map(part, every))
        case "in", _:
            text = f"{part(0)} is {' | '.join(map(part, every[1:]))}"
        case "stated" | "yes", _:
            text = f"{part(0)} is {name}"
        case "not", _:
            text = f"not {part(0, 2)}"
        case _ if name in _PRECEDENCE:
            text = f"{part(0, 0)} {_SIGNS.get(name, name)} {part(1)}"
        case _:
            return f"{name}({', '.join(for_people(each, leaf) for each in term.operands)})"
    return f"({text})" if precedence < least_precedence else text


def for_spreadsheet(term: Term, leaf: Leaf, least_precedence: int = 0) -> str:
    """`leaf` writes all but the constants. A blank that a formula gives is empty text."""
    if isinstance(term, Constant):
        value = "" if term.value is None else term.value
        return f'"{value}"' if isinstance(value, str) else repr(value).upper()
    if not isinstance(term, Operation) or term.name in ("size", "dimension"):
        return leaf(term)
    name, precedence = term.name, _PRECEDENCE.get(term.name, 0)
    if name == "cite":
        return for_spreadsheet(term.operands[0], leaf, least_precedence)
    if precedence > _PRECEDENCE["not"] and name not in ("in", "stated", "yes"):
        a, b = (for_spreadsheet(x, leaf, precedence + at) for at, x in enumerate(term.operands))
        text = f"{a}{name.replace('days', '-')}{b}"
        return f"({text})" if precedence < least_precedence else text
    one, *rest = parts = [for_spreadsheet(each, leaf) for each in term.operands]
    match name:
        case "by":
            cases = list(zip(rest[:-1:2], rest[1::2], strict=True))
            return "".join(f"IF({one}={k},{v}," for k, v in cases) + rest[-1] + ")" * len(cases)
        case "first":
            # A reference to a blank cell would give 0.
            parts += ['""'] * isinstance(term.operands[-1], Cell)
            return (
                "".join(f'IF({x}<>"",{x},' for x in parts[:-1]) + parts[-1] + ")" * len(parts[1:])
            )
        case "in" | "yes":
            tests = [f"{one}={value}" for value in rest or ("TRUE", '"yes"')]
            return f"OR({','.join(tests)})" if tests[1:] else tests[0]
        case "stated":
            return f'{one}<>""'
    return f"{name.upper()}({','.join(parts)})"
