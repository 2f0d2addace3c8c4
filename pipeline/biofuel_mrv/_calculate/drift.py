"""Compares each monitoring period with what was sealed when it was issued."""

import polars as pl

from .._model.crediting import days
from .._model.findings import concat_findings, findings_for
from .._model.frames import left_join
from .._model.methodologies import MATERIALITY_FROM, SMALL_SCALE, SMALL_SCALE_MATERIALITY
from .._model.tables.inputs import ORIGIN, Records
from .._model.tables.issuance import PERIOD_KEY

_START, _END = pl.col("period_start"), pl.col("period_end")
_NOW_TCO2E, _SEALED_TCO2E = pl.col("creditable_tco2e"), pl.col("sealed_tco2e")


def with_drift(
    periods: pl.DataFrame, earlier_seals: pl.DataFrame, records: Records
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns period_results with its drift, and findings for sealed periods that have changed."""
    if periods.is_empty() and earlier_seals.is_empty():
        return periods, concat_findings([])
    seals = _seals_after_tonight(periods, earlier_seals)
    stated = records["monitoring_periods"].select(*PERIOD_KEY, "issued_tco2e", *ORIGIN)
    rows = left_join(left_join(periods, seals, PERIOD_KEY), stated, PERIOD_KEY)
    rows = left_join(rows, records["projects"].select("project_id", "methodology"), "project_id")
    drift_tco2e = _NOW_TCO2E - _SEALED_TCO2E
    material_tco2e = (_materiality_share() * _SEALED_TCO2E).clip(lower_bound=1)
    rows = rows.with_columns(
        drift_tco2e=drift_tco2e, is_drift_material=drift_tco2e.abs() > material_tco2e
    )

    is_still_issued = pl.col("issued_tco2e").is_not_null() & (pl.col("sealed_end") == _END)
    is_in_error = pl.col("line").is_null()  # which has a finding of its own
    changed = seals.join(rows.filter(is_still_issued | is_in_error), on=PERIOD_KEY, how="anti")
    has_drifted = pl.format(
        "From {} to {}, {} t were creditable as sealed, and {} are now.",
        *(_START, _END, _SEALED_TCO2E, _NOW_TCO2E),
    )
    has_changed = pl.format("{} to {} was sealed as issued.", _START, "sealed_end")
    findings = [
        findings_for(
            rows.filter("is_drift_material"), "period_drifted", has_drifted, "period_start"
        ),
        findings_for(changed, "sealed_period_changed", has_changed, "period_start"),
    ]
    return rows.select(periods.columns), concat_findings(findings)


def _seals_after_tonight(periods: pl.DataFrame, earlier_seals: pl.DataFrame) -> pl.DataFrame:
    """Returns the earlier seals, and one for each period that is first found issued tonight."""
    seals = periods.filter(status="issued")
    if earlier_seals.height:
        seals = pl.concat([earlier_seals, seals], how="diagonal_relaxed")
    return seals.unique(PERIOD_KEY, keep="first").select(
        *PERIOD_KEY, sealed_end=_END, sealed_tco2e=_NOW_TCO2E
    )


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
