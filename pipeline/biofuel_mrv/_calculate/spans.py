"""Cuts a project's credited days into spans.

A span is the days that one result is for. There are these kinds:

- `year`: the credited days of a calendar year.
- `piece`: part of a year, cut at the edges of crediting and monitoring periods.
- `year so far`: a year under way, in which rows count only up to the latest monthly records.

Nothing that is meant to lower a claim may raise it. So a year, or a year so far, is calculated
again `as sent` if it has a late meter, and `without deviations` if it has a deviation.
"""

import polars as pl

from .._model.crediting import FIRST_DAY, LAST_DAY, ONE_DAY, credited_stretches, days
from .._model.expressions import with_methodology
from .._model.frames import left_join
from .._model.tables.inputs import PROJECT_YEAR
from .._model.tables.issuance import PERIOD_KEY
from .._rules import grains as g
from .indexes import Frames, matching_index, parent_index_column, with_row_before
from .meters import years_with_late_meters

IS_YEAR = pl.col("span") == "year"
FOLLOWS_HELD_YEAR = pl.col("is_held").fill_null(False).cum_max().over("project_id")
SPAN_INDEX = parent_index_column(g.SPAN)
_PERIOD_INDEX = parent_index_column(g.monitoring_periods)
_FLAGS = {"is_under_way": "year so far", "has_deviation": "year without deviations"}


def span_frames(
    frames: Frames, years: pl.DataFrame, crediting: pl.DataFrame, lost: pl.DataFrame
) -> Frames:
    """Returns the frames of SPAN, YEAR, PIECE and monitoring_periods.

    The years come first among the spans, so `year_index` is a year's row number in both frames.
    """
    stretches = credited_stretches(crediting)
    years = _with_credited_days(years, stretches)
    periods = frames[g.monitoring_periods].sort(PERIOD_KEY)
    pieces = _pieces(years.filter(~pl.col("follows_held_year")), stretches, periods)
    again = _years_to_calculate_again(years, pieces, years_with_late_meters(frames), lost)
    # A piece that is its whole year needs no span of its own.
    is_part_of_year = days() < pl.col("days_of_year")
    by_kind = {"year": years, **again, "piece": pieces.filter(is_part_of_year)}
    spans = pl.concat(
        rows.select(years.columns).with_columns(span=pl.lit(kind, pl.Categorical))
        for kind, rows in by_kind.items()
    )
    if pieces.height:
        share = pl.when(span="piece").then(days() / pl.col("days_of_year")).otherwise(1.0)
        spans = spans.with_columns(share_of_year=share)
    projects = with_methodology(frames[g.projects]).select(
        "project_id", "country", "is_biofuel_chain"
    )

    def span_index(rows: pl.DataFrame, kind: str) -> pl.Series:
        wanted = rows.with_columns(span=pl.lit(kind, pl.Categorical))
        return matching_index(wanted, spans, ["span", "year_index", "first_day"])

    links = {
        parent_index_column(link): span_index(years, kind)
        if kind in again
        else pl.lit(None, pl.UInt32)
        for kind, link in g.of_year.items()
    }
    # A rule's case for a flag is left out of the calculation where no year has that flag.
    flags = {
        flag: pl.col(parent_index_column(g.of_year[kind])).is_not_null()
        for flag, kind in _FLAGS.items()
        if kind in again
    }
    years = years.with_columns(pl.col("year_index").alias(SPAN_INDEX), **links)
    years = years.with_columns(**flags)
    pieces = pieces.with_columns(
        span_index(pieces, "piece").fill_null(pieces["year_index"]).alias(SPAN_INDEX),
        pl.col("year_index").alias(parent_index_column(g.YEAR)),
    )
    pieces = with_row_before(pieces, g.of_piece_before, "year_index")
    return {
        g.SPAN: left_join(spans, projects, "project_id"),
        g.YEAR: with_row_before(years, g.of_year_before, "project_id"),
        g.PIECE: with_row_before(pieces, g.of_vintage_before, "project_id", _PERIOD_INDEX),
        g.monitoring_periods: with_row_before(periods, g.of_period_before, "project_id"),
    }


def _years_to_calculate_again(
    years: pl.DataFrame, pieces: pl.DataFrame, late_meters: pl.DataFrame, lost: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """Returns the years that need each further kind of span, for the kinds that any needs."""

    def among(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
        if rows.is_empty() or others.is_empty():
            return rows.clear()
        return rows.join(others, on=PROJECT_YEAR, how="semi", maintain_order="left")

    again = {"year so far": years.clear()}
    if "under_way_through" in years:  # only pieces use a year so far
        again["year so far"] = among(years.drop_nulls("under_way_through"), pieces)
    for kind, rows in {"year": years, **again}.items():
        again[f"{kind} as sent"] = among(rows, late_meters)
        again[f"{kind} without deviations"] = among(rows, lost)
    return {kind: rows for kind, rows in again.items() if rows.height}


def _with_credited_days(years: pl.DataFrame, stretches: pl.DataFrame) -> pl.DataFrame:
    """Returns the years in date order, with their first and last credited days."""
    credited = stretches.group_by(PROJECT_YEAR).agg(
        pl.col("crediting_period").first(),  # the earliest gives the year its rules
        first_day=pl.col("credited_from").min(),
        last_day=pl.col("credited_to").max(),
        days_of_year=days(pl.col("credited_from"), pl.col("credited_to")).sum(),
        is_in_year_of_renewal=pl.len() > 1,
    )
    return (
        left_join(years, credited, PROJECT_YEAR)
        .sort(PROJECT_YEAR)
        .with_row_index("year_index")
        .with_columns(follows_held_year=FOLLOWS_HELD_YEAR)
    )


def _pieces(years: pl.DataFrame, stretches: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Returns the pieces in date order, for the projects that have monitoring periods.

    Each belongs to the period that it lies in, or else to the next one.
    """
    start, end = pl.col("period_start"), pl.col("period_end")
    year_columns = years.drop("crediting_period", "first_day").rename({"last_day": "year_end"})
    stretches = stretches.join(periods, on="project_id", how="semi").join(
        year_columns, on=PROJECT_YEAR
    )
    first_days = pl.concat(
        [
            stretches.select("project_id", first_day="credited_from"),
            periods.select("project_id", first_day=start),
            periods.select("project_id", first_day=end + ONE_DAY),
        ]
    ).unique()
    day_before_next = FIRST_DAY.shift(-1).over("project_id") - ONE_DAY
    return (
        first_days.with_columns(year=FIRST_DAY.dt.year().cast(pl.Int16))
        .join(stretches, on=PROJECT_YEAR)
        .filter(FIRST_DAY.is_between("credited_from", "credited_to"))
        .sort("first_day")
        .with_columns(last_day=pl.min_horizontal(day_before_next, "credited_to"))
        .join_asof(
            periods.select("project_id", start, end).with_row_index(_PERIOD_INDEX).sort(end),
            left_on="first_day",
            right_on="period_end",
            by="project_id",
            strategy="forward",
            check_sortedness=False,
        )
        .with_columns(
            is_vintage=(start <= FIRST_DAY).fill_null(False), is_last=LAST_DAY == pl.col("year_end")
        )
        .sort("year_index", "first_day")
    )
