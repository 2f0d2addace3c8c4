"""One result, traced to its equations, defaults and file lines."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from .._errors import MrvError
from .._text import place
from .._warehouse.connection import Row, reading
from .notation import in_numbers, in_symbols, number, runs
from .project import find_project, load_projects
from .trace.terms import Cell, Default, Step, leaves
from .trace.year import agrees, trace_year

Node = dict[str, Any]


def explain(db: Path, project_id: str, year: int) -> Node:
    with reading(db) as connection:
        [project] = load_projects(connection, [find_project(connection, project_id)])
    result = project.row("emission_reductions", year=year)
    if not result:
        years = ", ".join(str(row["year"]) for row in project.rows("emission_reductions"))
        raise MrvError(f"{project_id} has no result for {year}. Its years are: {years or 'none'}.")
    is_held = result["status"] == "held"
    return result | {
        "run_id": project.run["run_id"],
        "held_by": project.rows("holds", year=year),
        "covered_through": (covered := result["covered_through"]) and covered.isoformat(),
        "waiting": project.rows("findings", code="months_waiting", year=year),
        "last_good": project.row("last_good_results", year=year) or None,
        "conditions": project.rows("eligibility", year=year),
        "tree": None if is_held else _node(trace_year(project, result).er, {}),
    }


def _node(step: Step, ids: dict[Step, int]) -> Node:
    """A step that recurs is spelt out once; later it has only `same_as`, that node's id."""
    node: Node = {
        "symbol": step.symbol,
        "label": step.label,
        "subject": step.subject,
        "value": step.value,
        "unit": step.unit,
    }
    if step in ids:
        return node | {"same_as": ids[step], "is_row": step.source is not None}
    ids[step] = len(ids) + 1
    used = list(dict.fromkeys(leaves(step.formula)))
    cells = {(id(each.row), each.column): each for each in used if isinstance(each, Cell)}
    return node | {
        "id": ids[step],
        "is_row": step.source is not None,
        "stored": step.stored,
        "agrees": agrees(step),
        "citation": step.citation,
        "equation": in_symbols(step),
        "numbers": in_numbers(step),
        "defaults": list(
            {each.row["name"]: each.row for each in used if isinstance(each, Default)}.values()
        ),
        "inputs": [
            {key: cell.row[key] for key in ("file", "sheet", "line")}
            | {"column": cell.column, "value": cell.value}
            for cell in cells.values()
        ],
        "children": [_node(each, ids) for each in used if isinstance(each, Step)],
    }


def as_lines(explanation: Node, depth: int | None) -> Iterator[str]:
    yield "{project_id} {year}: {status}, in run {run_id}".format_map(explanation)
    if covered := explanation["covered_through"]:
        yield f"The figures cover the records through {covered}."
    yield "Figures are calculated, not verified or issued."
    for note in explanation["waiting"]:
        yield f"Waiting: {note['message']}"
    for error in explanation["held_by"]:
        where = place(error["file"], error["sheet"], error["line"])
        yield f"Held by {error['code']}{f' at {where}' if where else ''}: {error['message']}"
    if last := explanation["last_good"]:
        yield f"Its last ER, in run {last['run_id']}, was {number(last['er_tco2e'])} t CO₂e."
    if explanation["tree"] is None:
        return
    yield ""
    yield from _tree_lines(explanation["tree"], "", "", depth or 99)
    yield ""
    for each in explanation["conditions"]:
        if each["state"] != "met":
            yield f"{each['paragraph']} is {each['state']}: {each['detail']}"
    yield f"Claim, after eligibility and any cap: {number(explanation['claim_tco2e'])} t CO₂e"
    if explanation["creditable_tco2e"] is None:
        yield "Creditable: unknown, because an earlier year is held"
    else:
        yield f"Creditable, after deficits, rounded down: {explanation['creditable_tco2e']} t CO₂e"
        yield f"Deficit carried forward: {number(explanation['deficit_tco2e'])} t CO₂e"


def _tree_lines(node: Node, branch: str, indent: str, depth: int) -> Iterator[str]:
    subject = f" ({node['subject']})" if node["subject"] else ""
    head = branch + "{symbol} = {value:.10g} {unit}: {label}".format_map(node) + subject
    if "same_as" in node:
        yield f"{head}, as above"
        return
    yield f"{head} [{node['citation']}]"
    rows = [each for each in node["children"] if each["is_row"] and "same_as" not in each]
    steps = [each for each in node["children"] if not each["is_row"]]
    steps += [each for row in rows for each in row["children"] if not each["is_row"]]
    steps = (
        list({each.get("id", each.get("same_as")): each for each in reversed(steps)}.values())[::-1]
        if depth > 1
        else []
    )
    for detail in _details(node, rows):
        yield f"{indent}{'│  ' if steps else '   '}{detail}"
    for each in steps:
        is_last = each is steps[-1]
        yield from _tree_lines(
            each,
            indent + ("└─ " if is_last else "├─ "),
            indent + ("   " if is_last else "│  "),
            depth - 1,
        )


def _details(node: Node, rows: list[Node]) -> Iterator[str]:
    if node["equation"] != node["numbers"]:
        yield f"= {node['equation']}"
        yield f"= {node['numbers']}"
    if not node["agrees"]:
        yield f"DIFFERS from the stored {number(node['stored'])}; run again with this version"
    if node["inputs"]:
        yield f"from {_lines_of(node['inputs'])}"
    for (symbol, equation, citation), alike in groupby(
        rows, lambda row: (row["symbol"], row["equation"], row["citation"])
    ):
        yield f"{symbol} = {equation} [{citation}]"
        for row in alike:
            yield f"   {row['numbers']} = {number(row['value'])}" + (
                f"  from {_lines_of(row['inputs'])}" if row["inputs"] else ""
            )
    for default in {
        each["name"]: each for holder in (node, *rows) for each in holder["defaults"]
    }.values():
        yield "default {name} = {value:.10g} {unit} ({source}; grade {grade})".format_map(default)


def _lines_of(inputs: Iterable[Row]) -> str:
    """Such as `fuels.csv:2-13,20; grids.csv:4`."""
    by_file = defaultdict(set)
    for cell in inputs:
        by_file[place(cell["file"], cell["sheet"])].add(cell["line"])
    return "; ".join(
        f"{file}:"
        + ",".join(
            f"{first}-{last}" if last > first else str(first) for first, last in runs(sorted(lines))
        )
        for file, lines in by_file.items()
    )
