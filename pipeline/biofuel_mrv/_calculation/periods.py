"""Lays out the monitoring periods and their vintages, with each period's status."""

import polars as pl

from .._findings import figure, gather, report
from .._rules import grains as g
from .._rules.applicability import estimate, is_eligible
from .._rules.periods import SUMS
from .._rules.reductions import BE, ER, LE, PE
from .._tables.crediting import credited_stretches, crediting_periods
from .._tables.inputs import PROJECT_YEAR, Records
from .._tables.issuance import PERIOD_KEY
from .columns import Columns
from .relations import published

_START, _END = pl.col("period_start"), pl.col("period_end")


def period_tables(
    columns: Columns, records: Records, held: pl.DataFrame
) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    """period_results and vintage_results, and the findings about any excess."""
    if records["monitoring_periods"].is_empty():
        return {}, gather([])
    rows = _with_status(published(columns, "period_results", **SUMS), columns, records, held)
    sound = rows.filter(pl.col("status") != "held")
    unknown = rows.filter(status="held").select(*PERIOD_KEY, _END, "status", "reason")
    tables = {"period_results": pl.concat([sound, unknown], how="diagonal")}
    if columns.frames[g.PIECE].height:
        terms = dict(be_tco2e=BE, pe_tco2e=PE, le_tco2e=LE, er_tco2e=ER, estimate_tco2e=estimate)
        pieces = published(columns, "vintage_results", is_eligible=is_eligible, **terms)
        tables["vintage_results"] = pieces.filter("is_vintage").join(
            sound, on=PERIOD_KEY, how="semi"
        )

    def excess(code: str, column: str) -> pl.DataFrame:
        tonnes = pl.col(f"{code}_tco2e").cast(pl.Float64)
        problem = pl.format(
            "From {} to {}, {} t are creditable, so this is {} t too many.",
            *(_START, _END, figure(pl.col("creditable_tco2e")), figure(tonnes)),
        )
        return report(sound.filter(tonnes > 0), code, problem, column)

    return tables, gather(
        [excess("over_claimed", "claimed_tco2e"), excess("over_issued", "issued_tco2e")]
    )


def _with_status(
    periods: pl.DataFrame, columns: Columns, records: Records, held: pl.DataFrame
) -> pl.DataFrame:
    year, years = pl.col("year"), columns.frames[g.YEAR]
    known = years.group_by("project_id").agg(first_year=year.min(), last_year=year.max())
    missing = (
        credited_stretches(crediting_periods(records))
        .join(known, on="project_id")
        .filter(year.is_between("first_year", "last_year"))
        .join(years, on=PROJECT_YEAR, how="anti")
    )
    for facts in (
        known,
        held.group_by("project_id").agg(held_year=year.min()),
        missing.group_by("project_id").agg(missing_year=year.min()),
        years.group_by("project_id").agg(records_end=pl.col("covered_through").max()),
    ):
        periods = periods.join(facts, on="project_id", how="left")
    covered = years.select("project_id", "covered_through", end_year=year.cast(pl.Int32))
    periods = periods.with_columns(end_year=_END.dt.year())
    periods = periods.join(covered, on=["project_id", "end_year"], how="left")

    why_held = (
        pl.when(pl.col("held_year") <= _END.dt.year())
        .then(pl.format("{} is held", "held_year"))
        .when(pl.col("missing_year") <= _END.dt.year())
        .then(pl.format("{} has no records", "missing_year"))
        .when(_START.dt.year() < pl.col("first_year"))
        .then(pl.format("the records begin only in {}", "first_year"))
    )
    is_open = (_END > pl.col("covered_through")).fill_null(True)
    end = pl.coalesce("covered_through", "records_end")
    why_open = pl.format("the records end on {}", end).fill_null("there are no records yet")
    status = (
        pl.when(why_held.is_not_null()).then(pl.lit("held"))
        .when(pl.col("issued_tco2e").is_not_null()).then(pl.lit("issued"))
        .when(is_open).then(pl.lit("open"))
        .otherwise(pl.lit("ready"))
    )  # fmt: skip
    reason = pl.coalesce(why_held, pl.when(status == "open").then(why_open))
    return periods.with_columns(status=status, reason=reason)
