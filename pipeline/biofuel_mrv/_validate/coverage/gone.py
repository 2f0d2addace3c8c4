"""Finds the records that an earlier night had, and that are gone. They must never read as zero."""

import polars as pl

from ..._model import stretches
from ..._model.crediting import FIRST_DAY, LAST_DAY
from ..._model.earlier_runs import EarlierRuns
from ..._model.findings import concat_findings, findings_for, format_for_message
from ..._model.frames import left_join
from ..._model.lost_days import PLANT_TABLE, credited_stretches_of_projects
from ..._model.review_ids import format_for_id, review_ids, standing_decisions
from ..._model.tables.inputs import ORIGIN, PLANT_YEAR, PROJECT_YEAR
from ..._model.tables.register import LISTED_BY, MARKET_LISTS
from ..check_inputs import CheckInputs
from ..expressions import is_blank
from ..schemas import sound_rows
from .deviations import days_not_lost

_SEALED_SERIES = ["project_id", "table_name", "plant_id", "product", "is_own_list"]
_IS_SEALED, _IS_ACCEPTED = pl.col("is_sealed"), pl.col("is_accepted_as_lost")


def gone_years(
    inputs: CheckInputs, earlier_runs: EarlierRuns, reading_findings: pl.DataFrame
) -> pl.DataFrame:
    """Returns the credited years that had figures on an earlier night, and have no records.

    Each has its last figures, whether a seal has its rows, its review item's `id_figures`, and
    whether a reviewer has accepted that item.
    """
    years = earlier_runs.results.select(PROJECT_YEAR).unique()
    years = years.join(inputs.recorded, on=PROJECT_YEAR, how="anti")
    years = years.join(inputs.records["projects"].select("project_id", *ORIGIN), on="project_id")
    if years.is_empty():
        return years
    years = inputs.only_credited_years(years.unique(PROJECT_YEAR, keep="first"))
    years = years.join(_years_wholly_under_deviations(inputs), on=PROJECT_YEAR, how="anti")
    sealed_until = earlier_runs.standing_seals.group_by("project_id").agg(
        pl.col("period_end").max()
    )
    years = left_join(years, sealed_until, "project_id").join(
        earlier_runs.last_results_of(years), on=PROJECT_YEAR
    )
    years = years.with_columns(
        is_sealed=(pl.col("year") <= pl.col("period_end").dt.year()).fill_null(False),
        id_figures=format_for_id(pl.col("er_tco2e")),
    )
    items = years.with_columns(check_name=pl.lit("records_gone"), plant_id=None, subject=None)
    reviews = sound_rows("reviews", inputs.records["reviews"], reading_findings)
    accepted = standing_decisions(reviews).filter(decision="accepted")["review_id"]
    is_accepted = review_ids(items).is_in(accepted.implode())
    return years.with_columns(is_accepted_as_lost=~_IS_SEALED & is_accepted)


def _years_wholly_under_deviations(inputs: CheckInputs) -> pl.DataFrame:
    """Returns the years in which a deviation covers all the production of one of the plants."""
    years = inputs.lost_days.filter(table_name="production").with_columns(
        first_day=pl.date("year", 1, 1), last_day=pl.date("year", 12, 31)
    )
    years = years.select("project_id", *PLANT_TABLE, "year", *stretches.DAYS)
    return years.join(days_not_lost(years, inputs), on=PLANT_YEAR, how="anti")


def report_gone_records(
    gone: pl.DataFrame, inputs: CheckInputs, earlier_runs: EarlierRuns
) -> pl.DataFrame:
    """Returns an error for each gone year that is not accepted, and for each seal's gone days."""
    days = _gone_sealed_days(inputs, earlier_runs.sealed_days)
    findings = []
    if gone.height:
        way_out = (
            pl.when(_IS_SEALED)
            .then(pl.lit("`report --period --sealed` has the rows as they were issued."))
            .otherwise(pl.lit("If they are lost for good, a reviewer can accept the year's item."))
        )
        problem = pl.format(
            "The year has no records, but had an ER of {} t in run {}. {}",
            *(format_for_message(pl.col("er_tco2e")), "run_id", way_out),
        )
        findings.append(
            findings_for(gone.filter(~_IS_ACCEPTED).drop(ORIGIN), "records_gone", problem)
        )
    if days.height:
        by_year = (
            stretches.by_year(stretches.merged(days, _SEALED_SERIES))
            .join(gone, on=PROJECT_YEAR, how="anti", maintain_order="left")
            .group_by(*_SEALED_SERIES, "year")
            .agg(days=pl.format("{} to {}", FIRST_DAY, LAST_DAY).str.join(", "))
        )
        what = pl.concat_str("table_name", "product", separator=" of ", ignore_nulls=True)
        problem = pl.format("There are no {} rows for {}, which a seal has rows for.", what, "days")
        findings.append(
            findings_for(by_year, "sealed_records_gone", problem, value=pl.col("table_name"))
        )
    return concat_findings(findings)


def _gone_sealed_days(inputs: CheckInputs, sealed: pl.DataFrame) -> pl.DataFrame:
    """Returns the credited stretches for which a seal has rows, and tonight's input has none."""
    if sealed.is_empty():
        return sealed
    sealed = sealed.drop("run_id").unique()
    sealed = stretches.within(
        sealed, credited_stretches_of_projects(inputs.records), ["project_id"]
    )
    sent = _days_sent(inputs, sealed)
    gone = stretches.without(sealed, sent, _SEALED_SERIES)
    # A month's row may have been sent again with one day as its date.
    of_longer_rows = stretches.without(
        gone.filter(~pl.col("is_daily")),
        stretches.with_days_as_months(sent.join(gone, on="project_id", how="semi")),
        _SEALED_SERIES,
    )
    gone = pl.concat([gone.filter("is_daily"), of_longer_rows])
    return stretches.without(gone, inputs.lost_days, PLANT_TABLE)


def _days_sent(inputs: CheckInputs, sealed: pl.DataFrame) -> pl.DataFrame:
    """Returns the days of tonight's rows, in the series that have seals."""
    series = sealed.lazy().select(_SEALED_SERIES).unique()
    plans = []
    for table in set(sealed["table_name"].unique()) - set(MARKET_LISTS):
        days = inputs.rows(table).select("project_id", "plant_id", *stretches.DAYS).unique()
        plans.append(series.filter(table_name=table).join(days, on=["project_id", "plant_id"]))

    # A general quote does not take the place of a project's own. A fixed one has no days.
    quotes = pl.concat(
        inputs.rows(table).select(
            *("period", *stretches.DAYS),
            table_name=pl.lit(table, pl.Categorical),
            product=LISTED_BY[table],
            owner="project_id",
        )
        for table in MARKET_LISTS
    )
    bases = inputs.projects.lazy().select("project_id", "price_basis")
    lists, key = series.join(bases, on="project_id"), ["table_name", "product"]
    own = lists.join(quotes, left_on=[*key, "project_id"], right_on=[*key, "owner"])
    general = lists.filter(~pl.col("is_own_list")).join(quotes.filter(is_blank("owner")), on=key)
    is_fixed = is_blank("period") & (pl.col("price_basis") == "ex_ante")
    plans += [
        rows.with_columns(
            first_day=pl.when(is_fixed).then(stretches.DISTANT_PAST).otherwise(FIRST_DAY),
            last_day=pl.when(is_fixed).then(stretches.DISTANT_FUTURE).otherwise(LAST_DAY),
        )
        for rows in (own, general)
    ]
    days = pl.concat(plan.select(*_SEALED_SERIES, *stretches.DAYS) for plan in plans)
    return days.drop_nulls("first_day").collect()
