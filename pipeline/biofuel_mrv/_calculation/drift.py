"""Sets each monitoring period beside what was sealed of it."""

import polars as pl

from .._findings import gather, report
from .._tables.crediting import days
from .._tables.inputs import ORIGIN, Tables
from .._tables.issuance import PERIOD_KEY
from .._tables.methodologies import MATERIALITY_FROM, SMALL_SCALE, SMALL_SCALE_MATERIALITY

_START, _END, _SEALED = pl.col("period_start"), pl.col("period_end"), pl.col("sealed_tco2e")


def with_drift(
    periods: pl.DataFrame, seals: pl.DataFrame, records: Tables
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """period_results with its drift, and the findings. Tonight's own seals have none yet."""
    now = pl.col("creditable_tco2e")
    issued = periods.filter(status="issued").select(*PERIOD_KEY, _END, now)
    seals = pl.concat([seals, issued], how="diagonal_relaxed") if seals.height else issued
    seals = seals.cast({"project_id": pl.Categorical}).unique(PERIOD_KEY, keep="first")
    seals = seals.select(*PERIOD_KEY, sealed_end=_END, sealed_tco2e=now)
    stated = records["monitoring_periods"].select(*PERIOD_KEY, "issued_tco2e", *ORIGIN)
    rows = (
        periods.join(seals, on=PERIOD_KEY, how="left")
        .join(stated, on=PERIOD_KEY, how="left")
        .join(records["projects"].select("project_id", "methodology"), on="project_id", how="left")
    )
    drift = now - _SEALED
    yearly_tco2e = pl.max_horizontal(now, _SEALED) * 365 / days(_START, _END)
    by_size = (
        pl.when(yearly_tco2e >= size).then(share) for size, share in MATERIALITY_FROM.items()
    )
    threshold = (
        pl.when(pl.col("methodology").is_in(SMALL_SCALE))
        .then(SMALL_SCALE_MATERIALITY)
        .otherwise(pl.min_horizontal(by_size))
    )
    is_material = drift.abs() > (threshold * _SEALED).clip(lower_bound=1)
    rows = rows.with_columns(drift_tco2e=drift, is_drift_material=is_material)
    drifted = pl.format(
        "From {} to {}, {} t were creditable as sealed, and {} are now.", _START, _END, _SEALED, now
    )
    # A row that is in error has its own finding.
    standing = rows.filter(
        pl.col("line").is_null()
        | (pl.col("issued_tco2e").is_not_null() & (pl.col("sealed_end") == _END))
    )
    changed = pl.format("{} to {} was sealed as issued.", _START, "sealed_end")
    return rows.select(periods.columns), gather(
        [
            report(rows.filter("is_drift_material"), "period_drifted", drifted, "period_start"),
            report(
                seals.join(standing, on=PERIOD_KEY, how="anti"),
                "sealed_period_changed",
                changed,
                "period_start",
            ),
        ]
    )
