"""Which days a project is credited for. All dates are inclusive."""

import polars as pl

from .tables.inputs import PROJECT_YEAR, Tables

FIRST_DAY, LAST_DAY = pl.col("first_day"), pl.col("last_day")
ONE_DAY = pl.duration(days=1)
_PERIOD = ["project_id", "crediting_period", "crediting_start", "crediting_end"]


def days(first: pl.Expr = FIRST_DAY, last: pl.Expr = LAST_DAY) -> pl.Expr:
    """Returns the number of days from `first` to `last`, counting both; 0 if `last` is earlier."""
    return ((last - first).dt.total_days() + 1).clip(lower_bound=0)


def days_within(first: str, last: str) -> pl.Expr:
    """Returns how many of a row's days lie between the dates in these two columns."""
    return days(pl.max_horizontal(FIRST_DAY, first), pl.min_horizontal(LAST_DAY, last))


def years_touched(first: pl.Expr = FIRST_DAY, last: pl.Expr = LAST_DAY) -> pl.Expr:
    """Returns the list of calendar years that have any of the days."""
    return pl.int_ranges(first.dt.year(), last.dt.year() + 1, dtype=pl.Int16).alias("year")


def crediting_periods(records: Tables) -> pl.DataFrame:
    """Returns each project's crediting periods: the one in `projects`, and its renewals.

    A project with a faulty date gets none, so no row of it is left out as uncredited.
    """
    first = records["projects"].drop_nulls("project_id").unique("project_id", keep="first")
    renewals = records["renewals"].join(first, on="project_id", how="semi")
    has_valid_dates = (pl.col("crediting_start") <= pl.col("crediting_end")).fill_null(False)
    periods = pl.concat(rows.select(_PERIOD) for rows in (first, renewals))
    return periods.filter(has_valid_dates.all().over("project_id")).sort("crediting_start")


def credited_stretches(periods: pl.DataFrame) -> pl.DataFrame:
    """Returns a row for each crediting period and calendar year, with the days that they share."""
    start, end = pl.col("crediting_start"), pl.col("crediting_end")
    stretches = periods.with_columns(years_touched(start, end)).explode("year")
    return stretches.select(
        "project_id",
        "year",
        "crediting_period",
        credited_from=pl.max_horizontal(start, pl.date("year", 1, 1)),
        credited_to=pl.min_horizontal(end, pl.date("year", 12, 31)),
    )


def credited_years(periods: pl.DataFrame) -> pl.DataFrame:
    """Returns each credited project-year, with `credited_to`, its last credited day."""
    return credited_stretches(periods).group_by(PROJECT_YEAR).agg(pl.col("credited_to").max())


def credited_days(rows: pl.DataFrame, periods: pl.DataFrame) -> pl.Series:
    """Returns how many of each row's days are credited; null if its project has no periods."""
    numbered = rows.select("project_id", FIRST_DAY, LAST_DAY).with_row_index()
    within = numbered.join(periods, on="project_id").drop_nulls("first_day")
    counts = within.group_by("index").agg(n=days_within("crediting_start", "crediting_end").sum())
    return numbered.join(counts, on="index", how="left", maintain_order="left")["n"]
