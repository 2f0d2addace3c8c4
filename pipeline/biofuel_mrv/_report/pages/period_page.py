"""One monitoring period's page for a verifier, in the order of a CDM monitoring report."""

from collections import defaultdict
from math import fsum

import polars as pl

from ..._calculate.meters import METER, uncalibrated_stretches
from ..._model.crediting import days_within
from ..._model.tables.declaration import Column
from ..._model.tables.inputs import MONITORING_NAMES
from ..._model.tables.register import MARKET_LISTS
from ..._rules import grains as g
from ..._rules import periods
from ..._rules.applicability import CONDITIONS, own_claim
from ..._rules.credits import claim
from ..._rules.monitored import amount
from ..._rules.published import PUBLISHED
from ..._rules.terms import Grain
from ..._warehouse.transfer import Row
from ..grain_rows import GrainRow
from ..loading import with_records
from ..parameters import fixed_parameters
from ..project import Project
from .allocation import allocation_chains
from .project_page import EMISSION_SOURCES, reductions_waterfall, review_charts
from .rendering import render

_MONITORING_GRAINS = [grain for grain in g.GRAINS if grain.name in MONITORING_NAMES]


def period_page(project: Project, workbook_name: str) -> bytes:
    start, period_row = project.period["period_start"], project.period_row
    vintages = project.rows("vintage_results", period_start=start)
    feedstocks = [
        row
        for row in _results_by_vintage(project, "feedstock_emissions", g.FEEDSTOCK)
        if any(row[column] for column in (*EMISSION_SOURCES, "biofuel_t"))
    ]
    return render(
        "period.html",
        project=project,
        register=project.register,
        run=project.run,
        period=project.period,
        request=project.row("monitoring_periods", period_start=start),
        seal=project.seal,
        parameters=fixed_parameters(project),
        workbook=workbook_name,
        crediting_periods=project.rows("projects") + project.rows("renewals"),
        vintages=vintages,
        pieces=_claims_by_piece(project),
        to_repay=project.evaluator.value(periods.to_repay, period_row) if period_row else None,
        waterfall=reductions_waterfall(vintages) if vintages else None,
        plants=_results_by_vintage(project, "plant_results", g.PLANT),
        feedstocks=feedstocks,
        chains=allocation_chains(project, _spans_of_vintages(project)),
        market_lists=MARKET_LISTS,
        sources=EMISSION_SOURCES,
        conditions=_conditions(project),
        review_charts=review_charts(project),
        meters=_meters(project) if period_row else [],
        deviations=_deviations(project) if period_row else [],
        split_records=_records_split_by_days(project),
        monitored=_monitored_totals(project),
        defaults=[project.defaults[name] for name in sorted(project.defaults_used)],
    )


def _spans_of_vintages(project: Project) -> list[GrainRow]:
    return [vintage.span for vintage in project.vintages if vintage.span]


def _rows_in_vintages(project: Project, grain: Grain) -> list[GrainRow]:
    spans = _spans_of_vintages(project)
    return [row for span in spans for row in project.evaluator.rows_below(span, grain)]


def _results_by_vintage(project: Project, relation: str, grain: Grain) -> list[Row]:
    """Returns rows like the relation's, but for each vintage and not each calendar year."""
    rules, evaluator = PUBLISHED[relation], project.evaluator
    return [
        row.cells | {column: evaluator.value(rule, row) for column, rule in rules.items()}
        for row in _rows_in_vintages(project, grain)
    ]


def _claims_by_piece(project: Project) -> list[Row]:
    """Returns, for each of the period's pieces, the steps from its year's claim to its tonnes."""
    rules = own_claim, claim, periods.left, periods.piece_claim, periods.vintage_creditable
    return [
        piece.cells | {rule.symbol: project.evaluator.value(rule, piece) for rule in rules}
        for piece in project.pieces
    ]


def _conditions(project: Project) -> list[Row]:
    """Returns each applicability condition that applies to any vintage, with its states."""
    conditions = []
    for condition in CONDITIONS:
        states = [project.evaluator.value(condition.state, row) for row in project.vintages]
        if any(state is not None for state in states):
            conditions.append({"rule": condition.state, "states": states})
    return conditions


def _meters(project: Project) -> list[Row]:
    """Returns each meter with its uncalibrated days in the period, and what its lapses cost."""
    calibrations, all_lapses = project.records["calibrations"], _calibration_lapses(project)
    meters = []
    for meter in calibrations.unique(METER).sort(pl.col(METER).cast(pl.String)).to_dicts():
        is_this_meter = pl.all_horizontal(pl.col(column) == meter[column] for column in METER)
        meter_lapses = all_lapses.filter(is_this_meter)
        cost_tco2e = 0
        if (meter_lapses["until"] >= project.register["crediting_start"]).any():
            # No reading is adjusted for a meter that has no calibrations at all.
            unadjusted = with_records(project, calibrations=calibrations.filter(~is_this_meter))
            cost_tco2e = _creditable_tco2e(unadjusted) - _creditable_tco2e(project)
        in_period = meter_lapses.filter(pl.col("days") > 0).with_columns(
            since=pl.max_horizontal("since", "first_day"),
            until=pl.min_horizontal("until", "last_day"),
        )
        days = meter_lapses["days"].sum()
        meters.append(meter | dict(days=days, lapses=in_period.to_dicts(), cost_tco2e=cost_tco2e))
    return meters


def _calibration_lapses(project: Project) -> pl.DataFrame:
    """Returns the lapses up to the period's last year, with their `days` within the period.

    One outside the period can still lower its year's claim, or leave it a deficit.
    """
    start, end = project.period["period_start"], project.period["period_end"]
    covered = [result["covered_through"] for result in project.rows("emission_reductions")]
    last_day = min(end, max(filter(None, covered), default=end))
    return (
        uncalibrated_stretches(project.records["calibrations"])
        .filter(pl.col("since").dt.year() <= last_day.year)
        .with_columns(first_day=start, last_day=last_day)
        .with_columns(days=days_within("since", "until"))
        .sort("since")
    )


def _deviations(project: Project) -> list[Row]:
    """Returns each deviation up to the period's last year, with what it changes in the period."""
    listed = []
    for deviation in project.rows("deviations"):
        is_this_one = pl.all_horizontal(
            pl.col(name) == deviation[name] for name in g.deviations.key
        )
        without_it = with_records(
            project, deviations=project.records["deviations"].filter(~is_this_one)
        )
        added_tco2e = _er_tco2e(without_it) - _er_tco2e(project)
        cost_tco2e = _creditable_tco2e(without_it) - _creditable_tco2e(project)
        substitutes = [
            row.cells
            for row in project.evaluator.rows[g.SUBSTITUTE]
            if all(row.cells[name] == deviation[name] for name in g.deviations.key)
        ]
        listed.append(
            deviation
            | dict(added_tco2e=added_tco2e, cost_tco2e=cost_tco2e, substitutes=substitutes)
        )
    return listed


def _er_tco2e(project: Project) -> float:
    assert project.period_row
    return float(project.evaluator.value(periods.SUMS["er_tco2e"], project.period_row))


def _creditable_tco2e(project: Project) -> int:
    assert project.period_row
    return int(project.evaluator.value(periods.period_creditable, project.period_row))


def _records_split_by_days(project: Project) -> list[Row]:
    """Returns the records that lie only partly in a vintage, grouped by table, period and share."""
    groups = defaultdict(list)
    for grain in _MONITORING_GRAINS:
        for row in _rows_in_vintages(project, grain):
            share = row.cells.get("share_in_span", 1)
            if row.span and share < 1:
                year = row.span.cells["year"]
                groups[year, grain.name, row.cells["period"], share].append(row.cells)
    return [
        dict(year=year, table=table, period=period, share=share, rows=rows)
        for (year, table, period, share), rows in sorted(groups.items())
    ]


def _monitored_totals(project: Project) -> list[Row]:
    """Returns each monitored amount's total in each vintage, after any meter's adjustment."""
    totals = []
    for grain in _MONITORING_GRAINS:
        assert grain.table
        for column in grain.table.columns:
            if column.additive:
                totals += _column_totals(project, grain, column)
    return totals


def _column_totals(project: Project, grain: Grain, column: Column) -> list[Row]:
    """Returns a row for each product or fuel, and each unit, that the column has amounts of."""
    groups = defaultdict(list)
    for row in _rows_in_vintages(project, grain):
        if row.as_sent(column.name) is not None:
            material = row.cells.get("product") or row.cells.get("fuel") or ""
            groups[material, column.unit_label or row.cells["unit"]].append(row)

    name, adjusted_amount = f"{grain.name}.{column.name}", amount(grain, column.name)
    evaluator, totals = project.evaluator, []
    for (material, unit), rows in sorted(groups.items()):
        amounts = [
            fsum(evaluator.value(adjusted_amount, row) for row in rows if row.span is vintage.span)
            for vintage in project.vintages
        ]
        records = [row.cells for row in rows]
        totals.append(dict(name=name, material=material, unit=unit, amounts=amounts, rows=records))
    return totals
