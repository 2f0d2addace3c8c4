"""A project's page, in the order of a CDM monitoring report."""

from collections import defaultdict
from math import fsum

from markupsafe import Markup

from ..._tables.methodologies import APPROACHES
from ..._warehouse.connection import Row
from ..project import Project
from . import charts
from .rendering import render

SOURCES = {
    "pe_bc_tco2e": "Cultivation",
    "pe_fc_tco2e": "Fuel",
    "pe_ec_tco2e": "Electricity",
    "pe_w_tco2e": "Waste",
    "pe_meoh_tco2e": "Methanol",
    "pe_tr_tco2e": "Transport",
}
_MOST_LINES = len(charts.COLOURS)


def project_page(project: Project) -> bytes:
    years = [row for row in project.rows("emission_reductions") if row["status"] != "held"]
    feedstocks = [
        row | {"before": fsum(row[name] for name in SOURCES), "after": _after_allocation(row)}
        for row in project.rows("feedstock_emissions")
    ]
    factors = _factors(project)
    return render(
        "project.html",
        project=project,
        register=project.register,
        run=project.run,
        results=project.rows("emission_reductions"),
        computed=[year["year"] for year in years],
        sources=SOURCES,
        approaches=APPROACHES,
        factor_count=len(factors),
        most_lines=_MOST_LINES,
        feedstocks=feedstocks,
        defaults=[project.defaults[name] for name in sorted(project.defaults_used)],
        findings=_alike_together(project.rows("findings")),
        conditions=_by_condition(project.rows("eligibility")),
        waterfall=waterfall(years) if years else None,
        source_chart=_source_chart(feedstocks) if feedstocks else None,
        review_charts=review_charts(project),
        factor_chart=_factor_chart(project, factors) if factors else None,
    )


def review_charts(project: Project) -> dict[str, Markup]:
    ids = (
        row["review_id"] for name in ("review_queue", "review_log") for row in project.rows(name)
    )
    return {
        x: charts.found_and_expected(x, project.rows("review_series", review_id=x)) for x in ids
    }


def _after_allocation(row: Row) -> dict[str, float]:
    """Each source times its factors; with the credits, they add up to the feedstock's PE."""
    after = {
        name: row[name] * row["af1"] * (row["af2"] if name == "pe_bc_tco2e" else 1)
        for name in SOURCES
    }
    return after | {"credits": -row["credit1_tco2e"] - row["af1"] * row["credit2_tco2e"]}


def waterfall(years: list[Row]) -> Markup:
    be, pe, le, er = (
        fsum(year[f"{term}_tco2e"] for year in years) for term in ("be", "pe", "le", "er")
    )
    moves = {"Baseline": be, "Emitted": -pe, "Leakage" if le >= 0 else "Neg. leakage": -le}
    if round(unclaimed := er - (be - pe - le)):
        moves["Eq. 9 floor"] = unclaimed
    return charts.waterfall(
        "waterfall", "From baseline emissions to reductions", moves, "Reductions"
    )


def _source_chart(feedstocks: list[Row]) -> Markup:
    bars = defaultdict(list)
    for row in feedstocks:
        name = (row["feedstock"] or "whole plant")[:17]
        bars[row["feedstock"], f"{name}, before"].append(row)
        bars[row["feedstock"], f"{name}, after"].append(row["after"])
    sources = SOURCES | (
        {"credits": "Credits"} if any(row["after"]["credits"] for row in feedstocks) else {}
    )
    series = {
        label: [fsum(row.get(name, 0) for row in rows) or None for rows in bars.values()]
        for name, label in sources.items()
    }
    title = "Emissions by source, before and after allocation"
    return charts.stacked_bars("sources", title, [label for _, label in bars], series)


def _factors(project: Project) -> dict[str, dict[int, float]]:
    """Each process's factor by year, under the name of its line in the chart."""
    symbols = {"biofuel_plant": "AF₁", "mill": "AF₂"} if project.rows("plant_results") else {}
    has_plants = len(project.rows("plants")) > 1
    factors: dict[str, dict[int, float]] = defaultdict(dict)
    for row in project.rows("allocations"):
        parts = (
            symbols.get(row["process"], row["process"]),
            row["feedstock"],
            row["plant_id"] if has_plants else None,
        )
        factors[" ".join(filter(None, parts))][row["year"]] = row["factor"]
    return factors


def _factor_chart(project: Project, factors: dict[str, dict[int, float]]) -> Markup:
    years = [row["year"] for row in project.rows("emission_reductions")]
    series = {
        label: [by_year.get(year) for year in years]
        for label, by_year in list(factors.items())[:_MOST_LINES]
    }
    return charts.factor_lines("factors", "Allocation factors over the years", years, series)


def _by_condition(rows: list[Row]) -> list[Row]:
    """A row per condition, with its state in each year and its latest wording."""
    conditions: dict[str, Row] = {}
    for row in rows:
        states = conditions.get(row["condition"], {}).get("states", {})
        conditions[row["condition"]] = row | {"states": states | {row["year"]: row["state"]}}
    return sorted(
        conditions.values(), key=lambda row: (row["condition"] == "size_limit", row["paragraph"])
    )


def _alike_together(findings: list[Row]) -> list[Row]:
    """One entry for the findings that say the same, with all their places."""
    entries: dict[tuple[object, ...], Row] = {}
    for row in findings:
        key = tuple(row[name] for name in ("code", "column_name", "value", "message"))
        entries.setdefault(key, row | {"places": []})["places"].append(row)
    return list(entries.values())
