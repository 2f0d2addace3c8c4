"""Checks renewals, monitoring periods, calibrations and cross-checks."""

import datetime as dt
from collections.abc import Iterator

import polars as pl

from ..._findings import Rule, apply_rules, report
from ..._frames import translate
from ..._tables.expressions import unit_dimension
from ..._tables.inputs import INPUTS, ORIGIN
from ..._tables.issuance import METERED
from ..._tables.units import find_unit
from ..check_inputs import Context
from ..row_rules.register import blank, needed

_START, _END = pl.col("crediting_start"), pl.col("crediting_end")
_LAST_CDM_DAY = dt.date(2020, 12, 31)  # decision 2/CMP.16, para 7
_EARLIEST_START_YEAR = {"article_6_4": 2021, "icm": 2025}
_MOST_YEARS = 10
_MOST_YEARS_RENEWED = {"cdm": 7, "article_6_4": 5, "icm": 5}


def check_periods(context: Context, parts: pl.DataFrame) -> Iterator[pl.DataFrame]:
    columns = ["project_id", "crediting_period", _START, _END, *ORIGIN]
    first = context.records["projects"].unique("project_id", keep="first").select(columns)
    crediting = pl.concat([first, context.records["renewals"].select(columns)])
    schemes = context.projects.select("project_id", "scheme")
    yield apply_rules(crediting.join(schemes, on="project_id").lazy(), _scheme_rules())
    if context.records["renewals"].height:
        yield from _renewals(context, crediting)
    if context.records["monitoring_periods"].height:
        yield from _monitoring_periods(context, schemes, parts)
    if context.records["calibrations"].height:
        yield _calibrations(context)
    if context.records["cross_checks"].height:
        yield _cross_checks(context)


def _scheme_rules() -> list[Rule]:
    earliest = translate("scheme", _EARLIEST_START_YEAR, pl.Int32)
    renewed = translate("scheme", _MOST_YEARS_RENEWED, pl.Int32)
    most = pl.when(pl.col("crediting_period") > 1).then(renewed).fill_null(_MOST_YEARS)
    return [
        Rule(
            "scheme_dates",
            "crediting_start",
            _START.dt.year() < earliest,
            pl.format("Under {}, crediting starts in {} at the earliest.", "scheme", earliest),
        ),
        Rule(
            "scheme_dates",
            "crediting_end",
            _START.dt.offset_by(pl.format("{}y", most)) <= _END,
            pl.format("Such a crediting period lasts {} years at most.", most),
        ),
    ]


def _reversed(start: str, end: str) -> Rule:
    return Rule("contradiction", end, pl.col(end) < pl.col(start), f"It is before {start}.")


def _overlaps(rows: pl.DataFrame, start: str, end: str) -> pl.DataFrame:
    """Each period that starts before an earlier one has ended."""
    rows = rows.filter(pl.col(start) <= pl.col(end)).drop_nulls("project_id").sort(start, *ORIGIN)
    rows = rows.with_columns(ended=pl.col(end).cum_max().shift().over("project_id"))
    problem = pl.format("Another period of the project runs until {}.", "ended")
    return report(rows.filter(pl.col(start) <= pl.col("ended")), "periods_overlap", problem, start)


def _renewals(context: Context, crediting: pl.DataFrame) -> Iterator[pl.DataFrame]:
    yield apply_rules(context.rows("renewals"), [_reversed("crediting_start", "crediting_end")])
    yield _overlaps(crediting, "crediting_start", "crediting_end")
    number = pl.col("crediting_period")
    in_order = crediting.drop_nulls().sort("crediting_start")
    disordered = in_order.filter(number <= number.shift().over("project_id"))
    problem = "A later crediting period needs a higher number than those before it."
    yield report(disordered, "contradiction", problem, "crediting_period")


def _monitoring_periods(
    context: Context, schemes: pl.DataFrame, parts: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    start, end, issued = pl.col("period_start"), pl.col("period_end"), pl.col("issued_tco2e")
    rows = context.records["monitoring_periods"].join(schemes, on="project_id", how="left")
    rows = rows.with_columns(is_senders=parts["sender_id"].is_not_null().gather(rows["part"]))
    cancelled = pl.col("cancelled_tco2e")
    rules = [
        _reversed("period_start", "period_end"),
        needed("issued_tco2e", ~blank("issued_on") | (cancelled > 0), "An issuance"),
        Rule("contradiction", "cancelled_tco2e", cancelled > issued, "It is more than was issued."),
        Rule(
            "not_allowed",
            "issued_tco2e",
            pl.col("is_senders") & issued.is_not_null(),
            "Only the operator records an issuance, so it is not taken from a sender's folder.",
        ),
        Rule(
            "scheme_dates",
            "period_end",
            (pl.col("scheme") == "cdm") & (end > _LAST_CDM_DAY),
            f"The CDM issues nothing for days after {_LAST_CDM_DAY.year}.",
        ),
    ]
    yield apply_rules(rows.lazy(), rules)
    yield _overlaps(rows, "period_start", "period_end")
    pairs = rows.filter(start <= end).join(context.crediting_periods, on="project_id")
    outside = pairs.filter(~((start >= _START) & (end <= _END)).any().over(ORIGIN))
    problem = pl.format("No crediting period holds all of {} to {}.", start, end)
    yield report(outside.unique(ORIGIN), "period_not_credited", problem, "period_start")


def _calibrations(context: Context) -> pl.DataFrame:
    is_of_consumption = pl.col("measures").cast(pl.String).str.starts_with("consumption.")
    subjects = pl.struct("measures", "equipment_id").n_unique().over("plant_id", "meter_id")
    rules = [
        _reversed("calibrated_on", "valid_until"),
        Rule(
            "not_allowed",
            "equipment_id",
            ~is_of_consumption & ~blank("equipment_id"),
            "Only a meter of consumption belongs to one piece of equipment.",
        ),
        Rule(
            "contradiction",
            "measures",
            pl.col("subjects") > 1,
            "The meter's rows differ in what it measures; give each column a meter_id of its own.",
        ),
    ]
    return apply_rules(context.rows("calibrations").with_columns(subjects=subjects), rules)


def _cross_checks(context: Context) -> pl.DataFrame:
    """One that could never be compared must not pass for one that agreed."""
    columns = {f"{x}.{name}": INPUTS[x].by_name[name] for x in METERED for name in METERED[x]}
    kinds = {name: unit.dimension for name, x in columns.items() if (unit := find_unit(x.unit))}
    kind = translate("measures", kinds, pl.Categorical)
    rules = [
        Rule(
            "not_allowed", "measures", kind == "mass/volume", "Only an amount can be cross-checked."
        ),
        Rule(
            "contradiction",
            "unit",
            (kind != unit_dimension()) & (kind != "mass/volume"),
            pl.format("{} is a {}.", "measures", kind),
        ),
    ]
    for key in ("feedstock", "fuel", "equipment_id"):
        lacking = [name for name in columns if key not in INPUTS[name.partition(".")[0]]]
        is_broken = pl.col("measures").is_in(lacking) & ~blank(key)
        rules.append(
            Rule("not_allowed", key, is_broken, pl.format(f"{{}} has no {key}.", "measures"))
        )
    return apply_rules(context.rows("cross_checks"), rules)
