"""The relations of monitoring periods and their vintages, with each period's status."""

import polars as pl

from .._model.crediting import credited_stretches, crediting_periods
from .._model.findings import concat_findings, findings_for, format_number
from .._model.frames import left_join
from .._model.tables.inputs import PROJECT_YEAR, Records
from .._model.tables.issuance import PERIOD_KEY
from .._rules import grains as g
from .._rules.applicability import estimate, is_eligible
from .._rules.periods import SUMS
from .._rules.published import PUBLISHED
from .._rules.reductions import BE, ER, LE, PE
from .evaluator import RuleEvaluator

_START, _END = pl.col("period_start"), pl.col("period_end")


def period_relations(
    evaluator: RuleEvaluator, records: Records, held_years: pl.DataFrame
) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    """Returns period_results and vintage_results, and the findings of tonnes claimed in excess."""
    if records["monitoring_periods"].is_empty():
        return {}, concat_findings([])
    periods = evaluator.table(g.monitoring_periods, **PUBLISHED["period_results"], **SUMS)
    periods = _with_status(periods, evaluator.frames[g.YEAR], records, held_years)
    computed = periods.filter(pl.col("status") != "held")
    held = periods.filter(status="held").select(*PERIOD_KEY, _END, "status", "reason")
    pieces = evaluator.table(
        g.PIECE,
        **PUBLISHED["vintage_results"],
        is_eligible=is_eligible,
        be_tco2e=BE,
        pe_tco2e=PE,
        le_tco2e=LE,
        er_tco2e=ER,
        estimate_tco2e=estimate,
    )
    relations = {
        "period_results": pl.concat([computed, held], how="diagonal"),
        "vintage_results": pieces.filter("is_vintage").join(computed, on=PERIOD_KEY, how="semi"),
    }
    over_claimed = _report_excess(computed, "over_claimed", "claimed_tco2e")
    return relations, concat_findings(
        [over_claimed, _report_excess(computed, "over_issued", "issued_tco2e")]
    )


def _report_excess(periods: pl.DataFrame, code: str, column: str) -> pl.DataFrame:
    excess_tco2e = pl.col(f"{code}_tco2e").cast(pl.Float64)
    problem = pl.format(
        "From {} to {}, {} t are creditable, so this is {} t too many.",
        _START,
        _END,
        format_number(pl.col("creditable_tco2e")),
        format_number(excess_tco2e),
    )
    return findings_for(periods.filter(excess_tco2e > 0), code, problem, column)


def _with_status(
    periods: pl.DataFrame, years: pl.DataFrame, records: Records, held_years: pl.DataFrame
) -> pl.DataFrame:
    """Returns the periods with `status`, and the `reason` why one is held or open.

    The review may later turn a period that is `ready` here to `in_review`.
    """
    periods = left_join(periods, _project_histories(years, records, held_years), "project_id")
    coverage = years.select("project_id", "covered_through", end_year=pl.col("year").cast(pl.Int32))
    periods = periods.with_columns(end_year=_END.dt.year())
    periods = left_join(periods, coverage, ["project_id", "end_year"])

    why_held = (
        pl.when(pl.col("first_held_year") <= _END.dt.year())
        .then(pl.format("{} is held", "first_held_year"))
        .when(pl.col("first_missing_year") <= _END.dt.year())
        .then(pl.format("{} has no records", "first_missing_year"))
        .when(_START.dt.year() < pl.col("first_year"))
        .then(pl.format("the records begin only in {}", "first_year"))
    )
    is_open = (_END > pl.col("covered_through")).fill_null(True)
    records_end = pl.coalesce("covered_through", "last_covered_day")
    why_open = pl.format("the records end on {}", records_end).fill_null("there are no records yet")
    status = (
        pl.when(why_held.is_not_null()).then(pl.lit("held"))
        .when(pl.col("issued_tco2e").is_not_null()).then(pl.lit("issued"))
        .when(is_open).then(pl.lit("open"))
        .otherwise(pl.lit("ready"))
    )  # fmt: skip
    reason = pl.coalesce(why_held, pl.when(status == "open").then(why_open))
    return periods.with_columns(status=status, reason=reason)


def _project_histories(
    years: pl.DataFrame, records: Records, held_years: pl.DataFrame
) -> pl.DataFrame:
    """Returns how far each project's records reach, and its first held and first missing year."""
    year = pl.col("year")
    projects = years.group_by("project_id").agg(
        first_year=year.min(),
        last_year=year.max(),
        last_covered_day=pl.col("covered_through").max(),
    )
    first_missing = (
        credited_stretches(crediting_periods(records))
        .join(projects, on="project_id")
        .filter(year.is_between("first_year", "last_year"))
        .join(years, on=PROJECT_YEAR, how="anti")
        .group_by("project_id")
        .agg(first_missing_year=year.min())
    )
    first_held = held_years.group_by("project_id").agg(first_held_year=year.min())
    return left_join(left_join(projects, first_missing, "project_id"), first_held, "project_id")
