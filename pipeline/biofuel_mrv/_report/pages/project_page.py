"""A project's page, in the order of a CDM monitoring report."""

from collections import defaultdict
from math import fsum

from markupsafe import Markup

from ..._model.methodologies import APPROACHES
from ..._rules import grains as g
from ..._warehouse.transfer import Row
from ..project import Project
from . import charts
from .allocation import FACTOR_SYMBOLS, allocation_chains
from .coverage_grid import STATES, coverage_grids
from .rendering import render

# The columns of `feedstock_emissions` that add up to project emissions before allocation.
EMISSION_SOURCES = {
    "pe_bc_tco2e": "Cultivation",
    "pe_fc_tco2e": "Fuel",
    "pe_ec_tco2e": "Electricity",
    "pe_w_tco2e": "Waste",
    "pe_meoh_tco2e": "Methanol",
    "pe_tr_tco2e": "Transport",
}
_MAX_CHART_LINES = len(charts.COLOURS)
_MAX_FEEDSTOCK_LABEL_LENGTH = 17

_FactorsByProcess = dict[str, dict[int, float]]  # by the process's label, then by year


def project_page(project: Project) -> bytes:
    results = project.rows("emission_reductions")
    computed = [result for result in results if result["er_tco2e"] is not None]
    feedstocks = [_with_allocation(row) for row in project.rows("feedstock_emissions")]
    factors = _allocation_factors(project)
    years = [span for span in project.evaluator.rows[g.SPAN] if span.cells["span"] == "year"]
    return render(
        "project.html",
        project=project,
        register=project.register,
        run=project.run,
        results=results,
        computed_years=[result["year"] for result in computed],
        coverage=coverage_grids(project),
        coverage_states=STATES,
        sources=EMISSION_SOURCES,
        approaches=APPROACHES,
        chains=allocation_chains(project, years),
        factor_count=len(factors),
        max_chart_lines=_MAX_CHART_LINES,
        feedstocks=feedstocks,
        defaults=[project.defaults[name] for name in sorted(project.defaults_used)],
        findings=_group_identical_findings(
            [row for row in project.rows("findings") if row["code"] != "default_used"]
        ),
        blanks=_group_identical_findings(project.rows("findings", code="default_used")),
        conditions=_eligibility_by_condition(project.rows("eligibility")),
        waterfall=reductions_waterfall(computed) if computed else None,
        source_chart=_source_chart(feedstocks) if feedstocks else None,
        review_charts=review_charts(project),
        factor_chart=_factor_chart(project, factors) if factors else None,
    )


def review_charts(project: Project) -> dict[str, Markup]:
    """Returns a chart for each open or decided review item, by its id."""
    by_id = {}
    for item in project.rows("review_queue") + project.rows("review_log"):
        points = project.rows("review_series", review_id=item["review_id"])
        by_id[item["review_id"]] = charts.found_and_expected(item["review_id"], points)
    return by_id


def reductions_waterfall(results: list[Row]) -> Markup:
    """Returns a chart from baseline emissions to reductions, summed over years or vintages."""
    be, pe, le, er = (
        fsum(result[column] for result in results)
        for column in ("be_tco2e", "pe_tco2e", "le_tco2e", "er_tco2e")
    )
    changes = {"Baseline": be, "Emitted": -pe, "Leakage" if le >= 0 else "Neg. leakage": -le}
    lost_to_floor = er - (be - pe - le)
    if round(lost_to_floor):
        changes["Eq. 9 floor"] = lost_to_floor
    title = "From baseline emissions to reductions"
    return charts.waterfall("waterfall", title, changes, total_label="Reductions")


def _with_allocation(feedstock: Row) -> Row:
    """Returns the row with its total before allocation, and each source after it.

    With the substitution credits, the sources after allocation add up to the feedstock's PE.
    """
    af1, af2 = feedstock["af1"], feedstock["af2"]
    allocated = {source: feedstock[source] * af1 for source in EMISSION_SOURCES}
    allocated["pe_bc_tco2e"] *= af2  # only cultivation comes before the mill
    allocated["credits"] = -feedstock["credit1_tco2e"] - af1 * feedstock["credit2_tco2e"]
    total = fsum(feedstock[source] for source in EMISSION_SOURCES)
    return feedstock | {"total_before_allocation": total, "allocated": allocated}


def _source_chart(feedstocks: list[Row]) -> Markup:
    rows_by_bar = defaultdict(list)
    for row in feedstocks:
        name = (row["feedstock"] or "whole plant")[:_MAX_FEEDSTOCK_LABEL_LENGTH]
        rows_by_bar[row["feedstock"], f"{name}, before"].append(row)
        rows_by_bar[row["feedstock"], f"{name}, after"].append(row["allocated"])
    sources = dict(EMISSION_SOURCES)
    if any(row["allocated"]["credits"] for row in feedstocks):
        sources["credits"] = "Credits"
    series = {
        label: [fsum(row.get(source, 0) for row in rows) or None for rows in rows_by_bar.values()]
        for source, label in sources.items()
    }
    title = "Emissions by source, before and after allocation"
    return charts.stacked_bars("sources", title, [label for _, label in rows_by_bar], series)


def _allocation_factors(project: Project) -> _FactorsByProcess:
    symbols = FACTOR_SYMBOLS if project.rows("plant_results") else {}
    has_several_plants = len(project.rows("plants")) > 1
    factors: _FactorsByProcess = defaultdict(dict)
    for row in project.rows("allocations"):
        words = [symbols.get(row["process"], row["process"]), row["feedstock"]]
        if has_several_plants:
            words.append(row["plant_id"])
        factors[" ".join(filter(None, words))][row["year"]] = row["factor"]
    return factors


def _factor_chart(project: Project, factors: _FactorsByProcess) -> Markup:
    years = [result["year"] for result in project.rows("emission_reductions")]
    series = {
        label: [by_year.get(year) for year in years]
        for label, by_year in list(factors.items())[:_MAX_CHART_LINES]
    }
    return charts.factor_lines("factors", "Allocation factors over the years", years, series)


def _eligibility_by_condition(eligibility: list[Row]) -> list[Row]:
    """Returns each condition's latest row, with its `states` by year. The size limit is last."""
    latest, states = {}, defaultdict[str, dict[int, str]](dict)
    for row in eligibility:
        latest[row["condition"]] = row
        states[row["condition"]][row["year"]] = row["state"]
    conditions = [row | {"states": states[name]} for name, row in latest.items()]
    return sorted(conditions, key=lambda row: (row["condition"] == "size_limit", row["paragraph"]))


def _group_identical_findings(findings: list[Row]) -> list[Row]:
    """Returns one finding for all those that say the same, with each of them in `places`."""
    groups = defaultdict(list)
    for row in findings:
        groups[row["code"], row["column_name"], row["value"], row["message"]].append(row)
    return [rows[0] | {"places": rows} for rows in groups.values()]
