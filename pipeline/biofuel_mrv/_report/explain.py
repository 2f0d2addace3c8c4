"""One result, traced to its equations, defaults and file lines."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from .._errors import MrvError
from .._rules import grains as g
from .._rules.notation import number
from .._rules.periods import net
from .._rules.published import PUBLISHED
from .._rules.reductions import ER
from .._text import lines_of, place
from .._warehouse.connection import reading
from .explain_tree import Node, Tree
from .project import agrees, find_project, load_batch, load_period

_OF_METERS = ("late_calibration", "claim_as_sent")


def explain(db: Path, project_id: str, year: int) -> Node:
    with reading(db) as connection:
        [project] = load_batch(connection, [find_project(connection, project_id)]).projects()
    result = project.row("emission_reductions", year=year)
    if not result:
        years = ", ".join(str(row["year"]) for row in project.rows("emission_reductions"))
        raise MrvError(f"{project_id} has no result for {year}. Its years are: {years or 'none'}.")
    model = project.model
    item = next((each for each in model.items[g.YEAR] if each.cells["year"] == year), None)
    span = item and item.up(g.SPAN)
    rules = PUBLISHED["emission_reductions"]
    redone = {name: model.value(rule, item) for name, rule in rules.items()} if item else {}
    return result | {
        "run_id": project.run["run_id"],
        "held_by": project.rows("holds", year=year),
        "waiting": project.rows("findings", code="months_waiting", year=year),
        "meters": [
            row for code in _OF_METERS for row in project.rows("findings", code=code, year=year)
        ],
        "last_good": project.row("last_good_results", year=year) or None,
        "conditions": project.rows("eligibility", year=year),
        "tree": span and Tree(project).of(ER, span),
        "differs": {name: each for name, each in redone.items() if not agrees(each, result[name])},
    }


def explain_period(db: Path, project_id: str, start: dt.date, *, as_sealed: bool) -> Node:
    with reading(db) as connection:
        project = load_period(connection, project_id, start, as_sealed=as_sealed)
    return project.period | {
        "run_id": project.run["run_id"],
        "is_as_sealed": as_sealed,
        "seal": project.row("sealed_periods", period_start=start) or None,
        "held_by": project.rows("holds"),
        "vintages": project.rows("vintage_results", period_start=start),
        "tree": project.period_item and Tree(project).of(net, project.period_item),
    }


def as_lines(explanation: Node, depth: int | None) -> Iterator[str]:
    return (_period_lines if "vintages" in explanation else _year_lines)(explanation, depth)


def _period_lines(period: Node, depth: int | None) -> Iterator[str]:
    head = "{project_id} {period_start} to {period_end}: {status}".format_map(period)
    head += f" ({period['reason']})" if period["reason"] else ""
    yield f"{head}, as {'sealed' if period['is_as_sealed'] else 'it is'} in run {period['run_id']}"
    yield from _held_lines(period)
    if period["tree"]:
        yield ""
        yield from _tree_lines(period["tree"], "", "", depth or 99)
        yield ""
        vintage = "Vintage {year}: ER {er_tco2e:.10g}, creditable {creditable_tco2e} t CO₂e"
        yield from map(vintage.format_map, period["vintages"])
        yield "Creditable: {creditable_tco2e} t CO₂e; net of levies: {net_tco2e}".format_map(period)
    if seal := period["seal"]:
        yield "Sealed in run {run_id} at {creditable_tco2e} t CO₂e; digest {digest}".format_map(
            seal
        )
    if period["drift_tco2e"]:
        flag = ", which is MATERIAL" * period["is_drift_material"]
        yield f"Drift since then: {period['drift_tco2e']:+} t CO₂e{flag}"


def _held_lines(explanation: Node) -> Iterator[str]:
    for error in explanation["held_by"]:
        where = place(error["file"], error["sheet"], error["line"])
        yield f"Held by {error['code']}{f' at {where}' if where else ''}: {error['message']}"


def _year_lines(explanation: Node, depth: int | None) -> Iterator[str]:
    yield "{project_id} {year}: {status}, in run {run_id}".format_map(explanation)
    if covered := explanation["covered_through"]:
        yield f"The figures cover the records through {covered}."
    yield "Figures are calculated, not verified or issued."
    for note in explanation["waiting"]:
        yield f"Waiting: {note['message']}"
    for note in explanation["meters"]:
        yield f"Meter {note['value']}: {note['message']}" if note["value"] else note["message"]
    yield from _held_lines(explanation)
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
    for name, value in explanation["differs"].items():
        yield f"{name} works out as {value}, which DIFFERS from the stored {explanation[name]}"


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
    if node["choices"]:
        yield f"since {'; '.join(node['choices'])}"
    if not node["agrees"]:
        yield f"DIFFERS from the stored {number(node['stored'])}; run again with this version"
    if node["inputs"]:
        yield f"from {lines_of(node['inputs'])}"
    kinds = defaultdict(list)
    for row in rows:
        kinds[row["symbol"], row["equation"], row["citation"], "; ".join(row["choices"])].append(
            row
        )
    for (symbol, equation, citation, choices), alike in kinds.items():
        yield f"{symbol} = {equation} [{citation}]" + (f", since {choices}" if choices else "")
        for row in alike:
            yield f"   {row['numbers']} = {number(row['value'])}" + (
                f"  from {lines_of(row['inputs'])}" if row["inputs"] else ""
            )
    blanks = (each for holder in (node, *rows) for each in holder["inputs"] if each["is_blank"])
    for column, value in {each["column"]: each["value"] for each in blanks}.items():
        yield f"default {column} = {value}, where the cell is blank"
    for default in {
        each["name"]: each for holder in (node, *rows) for each in holder["defaults"]
    }.values():
        yield "default {name} = {value:.10g} {unit} ({source}; grade {grade})".format_map(default)
