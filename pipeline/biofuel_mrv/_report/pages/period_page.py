"""One monitoring period's page for a verifier, in the order of a CDM monitoring report."""

from collections import defaultdict
from math import fsum

import polars as pl

from ..._calculation.meters import METER, lapses
from ..._rules import grains as g
from ..._rules import periods
from ..._rules.applicability import CONDITIONS, own_claim
from ..._rules.credits import claim
from ..._rules.monitored import amount
from ..._rules.published import PUBLISHED
from ..._rules.terms import Grain
from ..._tables.crediting import days_within
from ..._tables.inputs import MONITORING_NAMES
from ..._warehouse.connection import Row
from ..project import Project, period_with
from ..row_evaluator import Item
from .project_page import SOURCES, review_charts, waterfall
from .rendering import render

_MONITORED = [grain for grain in g.GRAINS if grain.name in MONITORING_NAMES]


def period_page(project: Project, workbook_name: str) -> bytes:
    period, start = project.period, project.period["period_start"]
    vintages = project.rows("vintage_results", period_start=start)
    crediting = [project.register, *project.rows("renewals")]
    item, model = project.period_item, project.model
    return render(
        "period.html",
        project=project,
        register=project.register,
        run=project.run,
        period=period,
        stated=project.row("monitoring_periods", period_start=start),
        seal=project.row("sealed_periods", period_start=start),
        workbook=workbook_name,
        crediting=[row for row in crediting if row],
        vintages=vintages,
        pieces=_pieces(project),
        to_repay=item and model.value(periods.to_repay, item),
        waterfall=waterfall(vintages) if vintages else None,
        plants=_figures(project, "plant_results", g.PLANT),
        feedstocks=[
            row
            for row in _figures(project, "feedstock_emissions", g.FEEDSTOCK)
            if any(row[name] for name in (*SOURCES, "biofuel_t"))
        ],
        processes=_figures(project, "allocations", g.PROCESS),
        sources=SOURCES,
        conditions=_conditions(project),
        review_charts=review_charts(project),
        meters=_meters(project) if item else [],
        shared_rows=_shared_rows(project),
        monitored=_monitored(project),
        defaults=[project.defaults[name] for name in sorted(project.defaults_used)],
    )


def _in_vintages(project: Project, grain: Grain) -> list[Item]:
    spans = (piece.span for piece in project.vintages)
    return [item for span in spans if span for item in project.model.members(grain, span)]


def _figures(project: Project, relation: str, grain: Grain) -> list[Row]:
    """The relation's columns, for the vintages' own days."""
    value = project.model.value
    return [
        item.cells | {name: value(rule, item) for name, rule in PUBLISHED[relation].items()}
        for item in _in_vintages(project, grain)
    ]


def _pieces(project: Project) -> list[Row]:
    """The vintages, after the unclaimed pieces whose deficit the period bears."""
    model, period = project.model, project.period_item
    rules = own_claim, claim, periods.left, periods.piece_claim, periods.vintage_creditable
    return [
        piece.cells | {rule.symbol: model.value(rule, piece) for rule in rules}
        for piece in (model.members(g.PIECE, period) if period else ())
    ]


def _conditions(project: Project) -> list[Row]:
    rows = (
        dict(rule=state, states=[project.model.value(state, each) for each in project.vintages])
        for _, state, *_ in CONDITIONS
    )
    return [row for row in rows if row["states"].count(None) < len(project.vintages)]  # type: ignore[attr-defined]


def _meters(project: Project) -> list[Row]:
    """Each meter's uncalibrated days, and the tonnes that the period would gain without them."""
    calibrations, period = project.records["calibrations"], project.period
    ends = [row["covered_through"] for row in project.rows("emission_reductions")]
    last_day = min(period["period_end"], max(filter(None, ends), default=period["period_end"]))
    late = lapses(calibrations).with_columns(first_day=period["period_start"], last_day=last_day)
    # A lapse before the period can still lower its year's claim, or leave it a deficit.
    late = late.filter(pl.col("since").dt.year() <= last_day.year)
    late = late.with_columns(days=days_within("since", "until")).sort("since")
    meters = []
    for meter in calibrations.unique(METER).sort(pl.col(METER).cast(pl.String)).to_dicts():
        is_own = pl.all_horizontal(pl.col(name) == meter[name] for name in METER)
        own, cost = late.filter(is_own), 0
        if own.filter(pl.col("until") >= project.register["crediting_start"]).height:
            without = period_with(project, calibrations=calibrations.filter(~is_own))
            cost = _creditable(without) - _creditable(project)
        stretches = own.filter(pl.col("days") > 0).with_columns(
            since=pl.max_horizontal("since", "first_day"),
            until=pl.min_horizontal("until", "last_day"),
        )
        meters.append(meter | dict(days=own["days"].sum(), lapses=stretches.to_dicts(), cost=cost))
    return meters


def _creditable(project: Project) -> int:
    assert project.period_item
    return int(project.model.value(periods.period_creditable, project.period_item))


def _shared_rows(project: Project) -> list[Row]:
    """The rows of which only some days lie in a vintage; those alike in a file go together."""
    lines = defaultdict(list)
    for grain in _MONITORED:
        for item in _in_vintages(project, grain):
            if (share := item.cells.get("share_in_span", 1)) < 1:
                year = (item.span or item).cells["year"]
                lines[year, grain.name, item.cells["period"], share].append(item.cells)
    names = "year", "table", "period", "share"
    return [dict(zip(names, key, strict=True), rows=lines[key]) for key in sorted(lines)]


def _monitored(project: Project) -> list[Row]:
    """Each amount's total in each vintage, after any meter's adjustment."""
    totals = []
    for grain in _MONITORED:
        assert grain.table
        items = _in_vintages(project, grain)
        for column in (each for each in grain.table.columns if each.additive):
            term = amount(grain, column.name)
            subjects: dict[tuple[str, str], list[Item]] = defaultdict(list)
            for item in (each for each in items if each.sent(column.name) is not None):
                kind = item.cells.get("product") or item.cells.get("fuel") or ""
                subjects[kind, column.unit_label or item.cells["unit"]].append(item)
            for (kind, unit), rows in sorted(subjects.items()):
                values = [
                    fsum(project.model.value(term, x) for x in rows if x.span is piece.span)
                    for piece in project.vintages
                ]
                name = f"{grain.name}.{column.name}"
                totals.append(
                    dict(
                        name=name,
                        kind=kind,
                        unit=unit,
                        amounts=values,
                        rows=[x.cells for x in rows],
                    )
                )
    return totals
