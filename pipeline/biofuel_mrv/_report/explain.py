"""Explains one result, down to its equations, defaults and file lines: as data, and as text."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._model.errors import MrvError
from .._model.text import lines_of, place
from .._rules import grains as g
from .._rules.credits import claim
from .._rules.notation import number
from .._rules.periods import net
from .._rules.published import PUBLISHED
from .._rules.reductions import ER
from .._warehouse.connection import reading
from .explain_tree import Node, calculation_tree
from .loading import find_project, load_batch, load_period
from .project import agrees

Explanation = dict[str, Any]  # as `explain --format json` prints it

_METER_FINDING_CODES = ("late_calibration", "claim_as_sent")
_DEFAULT_DEPTH = 99


def explain(db: Path, project_id: str, year: int) -> Explanation:
    """Returns a project-year's stored result, with the tree of its ER unless it is held."""
    with reading(db) as connection:
        [project] = load_batch(connection, [find_project(connection, project_id)]).projects()
    result = project.row("emission_reductions", year=year)
    if not result:
        years = ", ".join(str(row["year"]) for row in project.rows("emission_reductions"))
        raise MrvError(f"{project_id} has no result for {year}. Its years are: {years or 'none'}.")

    tree, differs = None, {}
    year_rows = {row.cells["year"]: row for row in project.evaluator.rows[g.YEAR]}
    if year_row := year_rows.get(year):
        assert year_row.span is not None
        is_lost = result["er_tco2e"] is None  # then all that it has is its claim
        tree = calculation_tree(project, *((claim, year_row) if is_lost else (ER, year_row.span)))
        for column, rule in PUBLISHED["emission_reductions"].items():
            value = project.evaluator.value(rule, year_row)
            if not agrees(value, result[column]):
                differs[column] = value
    return result | {
        "run_id": project.run["run_id"],
        "held_by": project.rows("holds", year=year),
        "waiting": project.rows("findings", code="months_waiting", year=year),
        "meters": [
            finding
            for code in _METER_FINDING_CODES
            for finding in project.rows("findings", code=code, year=year)
        ],
        "deviations": project.rows("findings", code="deviation_applied", year=year),
        "last_good": project.row("last_good_results", year=year) or None,
        "conditions": project.rows("eligibility", year=year),
        "tree": tree,
        "differs": differs,
    }


def explain_period(db: Path, project_id: str, start: dt.date, *, as_sealed: bool) -> Explanation:
    """Returns a period's stored result, with the tree of its net tonnes unless it is held."""
    with reading(db) as connection:
        project = load_period(connection, project_id, start, as_sealed=as_sealed)
    period_row = project.period_row
    return project.period | {
        "run_id": project.run["run_id"],
        "is_as_sealed": as_sealed,
        "seal": project.seal or None,
        "withdrawn_seals": project.withdrawn_seals,
        "conditions": project.rows("period_conditions"),
        "held_by": project.rows("holds"),
        "vintages": project.rows("vintage_results", period_start=start),
        "tree": calculation_tree(project, net, period_row) if period_row else None,
    }


def as_lines(explanation: Explanation, depth: int | None) -> Iterator[str]:
    """Yields the explanation as text, with its tree to a depth of `depth` levels."""
    if "vintages" in explanation:
        return _period_lines(explanation, depth or _DEFAULT_DEPTH)
    return _year_lines(explanation, depth or _DEFAULT_DEPTH)


def _period_lines(period: Explanation, depth: int) -> Iterator[str]:
    title = "{project_id} {period_start} to {period_end}: {status}".format_map(period)
    if period["reason"]:
        title += f" ({period['reason']})"
    yield f"{title}, as {'sealed' if period['is_as_sealed'] else 'it is'} in run {period['run_id']}"
    for row in period["conditions"]:
        yield f"  {row['condition']}: " + ("met" if row["is_met"] else f"NOT MET. {row['detail']}")
    yield from _hold_lines(period)
    if period["tree"]:
        yield ""
        yield from _tree_lines(period["tree"], depth)
        yield ""
        vintage = "Vintage {year}: ER {er_tco2e:.10g}, creditable {creditable_tco2e} t CO₂e"
        yield from map(vintage.format_map, period["vintages"])
        yield "Creditable: {creditable_tco2e} t CO₂e; net of levies: {net_tco2e}".format_map(period)
    if period["seal"]:
        seal = "Sealed in run {run_id} at {creditable_tco2e} t CO₂e; digest {digest}"
        yield seal.format_map(period["seal"])
    for withdrawn in period["withdrawn_seals"]:
        text = (
            "The seal of run {run_id} on {period_start} to {period_end} is WITHDRAWN: {withdrawal}"
        )
        yield text.format_map(withdrawn)
    if period["drift_tco2e"]:
        warning = ", which is MATERIAL" if period["is_drift_material"] else ""
        yield f"Drift since then: {period['drift_tco2e']:+} t CO₂e{warning}"


def _year_lines(year: Explanation, depth: int) -> Iterator[str]:
    yield "{project_id} {year}: {status}, in run {run_id}".format_map(year)
    if year["covered_through"]:
        yield f"The figures cover the records through {year['covered_through']}."
    yield "Figures are calculated, not verified or issued."
    for finding in year["waiting"]:
        yield f"Waiting: {finding['message']}"
    for finding in year["deviations"]:
        origin = place(finding["file"], finding["sheet"], finding["line"])
        yield f"Deviation at {origin}: {finding['message']}"
    for finding in year["meters"]:
        meter_id = finding["value"]
        yield f"Meter {meter_id}: {finding['message']}" if meter_id else finding["message"]
    yield from _hold_lines(year)
    if last := year["last_good"]:
        yield f"Its last ER, in run {last['run_id']}, was {number(last['er_tco2e'])} t CO₂e."
    if year["tree"] is None:
        return
    yield ""
    yield from _tree_lines(year["tree"], depth)
    yield ""
    for condition in year["conditions"]:
        if condition["state"] != "met":
            yield "{paragraph} is {state}: {detail}".format_map(condition)
    yield f"Claim, after eligibility and any cap: {number(year['claim_tco2e'])} t CO₂e"
    if year["creditable_tco2e"] is None:
        yield "Creditable: unknown, because an earlier year is held"
    else:
        yield f"Creditable, after deficits, rounded down: {year['creditable_tco2e']} t CO₂e"
        yield f"Deficit carried forward: {number(year['deficit_tco2e'])} t CO₂e"
    for column, value in year["differs"].items():
        yield f"{column} works out as {value}, which DIFFERS from the stored {year[column]}"


def _hold_lines(explanation: Explanation) -> Iterator[str]:
    for error in explanation["held_by"]:
        origin = place(error["file"], error["sheet"], error["line"])
        where = f" at {origin}" if origin else ""
        yield f"Held by {error['code']}{where}: {error['message']}"


def _tree_lines(node: Node, depth: int, branch: str = "", indent: str = "") -> Iterator[str]:
    """Yields a node and those below it. `branch` starts its first line, and `indent` the rest."""
    title = branch + "{symbol} = {value:.10g} {unit}: {label}".format_map(node)
    if node["subject"]:
        title += f" ({node['subject']})"
    if "same_as" in node:
        yield f"{title}, as above"
        return
    yield f"{title} [{node['citation']}]"
    input_rows = [child for child in node["children"] if child["is_row"] and "same_as" not in child]
    branches = _branches(node, input_rows) if depth > 1 else []
    for detail in _detail_lines(node, input_rows):
        yield indent + ("│  " if branches else "   ") + detail
    for child in branches:
        fork, rail = ("└─ ", "   ") if child is branches[-1] else ("├─ ", "│  ")
        yield from _tree_lines(child, depth - 1, indent + fork, indent + rail)


def _branches(node: Node, input_rows: list[Node]) -> list[Node]:
    """Returns the steps that the node and its input rows use, each once.

    Input rows get no branches of their own: they are listed among the node's details.
    """
    steps: dict[int, Node] = {}
    for parent in (node, *input_rows):
        for child in parent["children"]:
            if not child["is_row"]:
                step_id = child.get("id", child.get("same_as"))
                steps[step_id] = steps.pop(step_id, child)  # its first node, at its last place
    return list(steps.values())


def _detail_lines(node: Node, input_rows: list[Node]) -> Iterator[str]:
    if node["equation"] != node["numbers"]:
        yield f"= {node['equation']}"
        yield f"= {node['numbers']}"
    if node["choices"]:
        yield f"since {'; '.join(node['choices'])}"
    if not node["agrees"]:
        yield f"DIFFERS from the stored {number(node['stored'])}; run again with this version"
    if node["inputs"]:
        yield f"from {lines_of(node['inputs'])}"
    yield from _input_row_lines(input_rows)
    yield from _default_lines([node, *input_rows])


def _input_row_lines(input_rows: list[Node]) -> Iterator[str]:
    """Yields each equation once, followed by the numbers of every row that uses it."""
    rows_by_equation = defaultdict(list)
    for row in input_rows:
        equation = "{symbol} = {equation} [{citation}]".format_map(row)
        if row["choices"]:
            equation += f", since {'; '.join(row['choices'])}"
        rows_by_equation[equation].append(row)
    for equation, rows in rows_by_equation.items():
        yield equation
        for row in rows:
            origin = f"  from {lines_of(row['inputs'])}" if row["inputs"] else ""
            mark = "  SUBSTITUTE," if row["is_substitute"] else ""
            yield f"   {row['numbers']} = {number(row['value'])}{mark}{origin}"


def _default_lines(nodes: list[Node]) -> Iterator[str]:
    """Yields the values taken for blank cells, and then the cited defaults, each once."""
    cells = (cell for node in nodes for cell in node["inputs"])
    blank_values = {cell["column"]: cell["value"] for cell in cells if cell["is_blank"]}
    for column, value in blank_values.items():
        yield f"default {column} = {value}, where the cell is blank"
    defaults = {default["name"]: default for node in nodes for default in node["defaults"]}
    for default in defaults.values():
        yield "default {name} = {value:.10g} {unit} ({source}; grade {grade})".format_map(default)
