"""Compares each monitoring period with what was sealed when it was issued."""

import polars as pl

from .._model.crediting import days
from .._model.findings import concat_findings, findings_for, format_number
from .._model.frames import left_join
from .._model.methodologies import MATERIALITY_FROM, SMALL_SCALE, SMALL_SCALE_MATERIALITY
from .._model.tables.inputs import ORIGIN, Records
from .._model.tables.issuance import PERIOD_KEY

_START, _END = pl.col("period_start"), pl.col("period_end")
_NOW_TCO2E, _SEALED_TCO2E = pl.col("creditable_tco2e"), pl.col("sealed_tco2e")


def with_drift(
    periods: pl.DataFrame, conditions: pl.DataFrame, standing_seals: pl.DataFrame, records: Records
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns period_results with its drift, and findings for sealed periods that have changed.

    A period that gets a drift and has no seal yet is sealed when the run is published.
    """
    if periods.is_empty() and standing_seals.is_empty():
        return periods, concat_findings([])
    seals = _seals_after_tonight(periods, conditions, standing_seals)
    stated = records["monitoring_periods"].select(*PERIOD_KEY, *ORIGIN)
    rows = left_join(left_join(periods, seals, PERIOD_KEY), stated, PERIOD_KEY)
    rows = left_join(rows, records["projects"].select("project_id", "methodology"), "project_id")
    drift_tco2e = _NOW_TCO2E - _SEALED_TCO2E
    material_tco2e = (_materiality_share() * _SEALED_TCO2E).round(6).clip(lower_bound=1)
    rows = rows.with_columns(
        drift_tco2e=drift_tco2e, is_drift_material=drift_tco2e.abs() >= material_tco2e
    )

    has_drifted = pl.format(
        "From {} to {}, {} t were creditable as sealed, and {} are now.",
        *(_START, _END, _SEALED_TCO2E, _NOW_TCO2E),
    )
    changed = changed_seals(standing_seals, periods, records)
    findings = [
        findings_for(
            rows.filter("is_drift_material"), "period_drifted", has_drifted, "period_start"
        ),
        findings_for(changed, "sealed_period_changed", pl.col("change"), "period_start"),
    ]
    return rows.select(periods.columns), concat_findings(findings)


def changed_seals(seals: pl.DataFrame, periods: pl.DataFrame, records: Records) -> pl.DataFrame:
    """Returns the seals whose period is not listed as it was sealed, each with its `change`."""
    if seals.is_empty():
        return seals.with_columns(change=pl.lit(""), issued_now=pl.lit(0.0))
    stated = records["monitoring_periods"].select(
        *PERIOD_KEY, *ORIGIN, end_now=_END, issued_now="issued_tco2e", issued_on_now="issued_on"
    )
    in_error = periods.join(stated, on=PERIOD_KEY, how="anti")  # those have findings of their own
    rows = left_join(seals.join(in_error, on=PERIOD_KEY, how="anti"), stated, PERIOD_KEY)

    def issuance(tonnes: str, day: str) -> pl.Expr:
        on_day = pl.format(" on {}", day).fill_null("")
        return pl.format("{} t issued{}", format_number(pl.col(tonnes)), on_day)

    sealed, now = issuance("issued_tco2e", "issued_on"), issuance("issued_now", "issued_on_now")
    listed = (
        pl.when(_END.ne_missing(pl.col("end_now")) | now.is_null())
        .then(pl.lit("is no longer listed as issued for those days"))
        .when(now != sealed)
        .then(pl.format("is now listed with {}", now))
    )
    change = pl.format("{} to {} was sealed with {}, and {}.", _START, _END, sealed, listed)
    return rows.with_columns(change=change).drop_nulls("change")


def _seals_after_tonight(
    periods: pl.DataFrame, conditions: pl.DataFrame, standing_seals: pl.DataFrame
) -> pl.DataFrame:
    """Returns the seals that stand, and one for each issued period that is over and covered."""
    seals = periods.filter(status="issued")
    if seals.height:
        is_open = pl.col("condition").is_in(["has_ended", "is_covered"]) & ~pl.col("is_met")
        seals = seals.join(conditions.filter(is_open), on=PERIOD_KEY, how="anti")
    if standing_seals.height:
        seals = pl.concat([standing_seals, seals], how="diagonal_relaxed")
    return seals.unique(PERIOD_KEY, keep="first").select(*PERIOD_KEY, sealed_tco2e=_NOW_TCO2E)


def _materiality_share() -> pl.Expr:
    """Returns the share of its tonnes by which a period must drift for that to be material."""
    yearly_tco2e = pl.max_horizontal(_NOW_TCO2E, _SEALED_TCO2E) * 365 / days(_START, _END)
    by_size = (
        pl.when(yearly_tco2e >= size).then(share) for size, share in MATERIALITY_FROM.items()
    )
    return (
        pl.when(pl.col("methodology").is_in(SMALL_SCALE))
        .then(SMALL_SCALE_MATERIALITY)
        .otherwise(pl.min_horizontal(by_size))
    )
