"""Cuts a project's credited days into spans, and shares each monitoring row among them.

A span is the days that one result is for. There are three kinds:

- `year`: the credited days of a calendar year.
- `year as sent`: the same days again without the adjustment for late meters, where there is one.
- `piece`: part of a year, cut at the edges of crediting and monitoring periods.
"""

import polars as pl

from .._model.crediting import (
    FIRST_DAY,
    LAST_DAY,
    ONE_DAY,
    credited_days,
    credited_stretches,
    days,
    days_within,
    years_touched,
)
from .._model.expressions import has_ranges, period_days, with_methodology
from .._model.frames import left_join
from .._model.tables.inputs import PROJECT_YEAR
from .._model.tables.issuance import PERIOD_KEY
from .._rules import grains as g
from .indexes import Frames, matching_index, parent_index_column, with_row_before

IS_YEAR = pl.col("span") == "year"
FOLLOWS_HELD_YEAR = pl.col("is_held").fill_null(False).cum_max().over("project_id")
SPAN_INDEX = parent_index_column(g.SPAN)
_PERIOD_INDEX = parent_index_column(g.monitoring_periods)
_YEAR_AS_SENT = "year as sent"


def span_frames(
    frames: Frames, years: pl.DataFrame, crediting: pl.DataFrame, adjusted_years: pl.DataFrame
) -> Frames:
    """Returns the frames of SPAN, YEAR, PIECE and monitoring_periods.

    The years come first among the spans, so `year_index` is a year's row number in both frames.
    """
    stretches = credited_stretches(crediting)
    years = _with_credited_days(years, stretches)
    periods = frames[g.monitoring_periods].sort(PERIOD_KEY)
    pieces = _pieces(years.filter(~pl.col("follows_held_year")), stretches, periods)
    as_sent = years.join(adjusted_years, on=PROJECT_YEAR, how="semi", maintain_order="left")
    # A piece that is its whole year needs no span of its own.
    is_part_of_year = days() < pl.col("days_of_year")
    by_kind = {"year": years, _YEAR_AS_SENT: as_sent, "piece": pieces.filter(is_part_of_year)}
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

    years = years.with_columns(
        pl.col("year_index").alias(SPAN_INDEX),
        span_index(years, _YEAR_AS_SENT).alias(parent_index_column(g.of_year_as_sent)),
    )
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


def split_among_spans(
    rows: pl.DataFrame, spans: pl.DataFrame, crediting: pl.DataFrame
) -> pl.DataFrame:
    """Returns each monitoring row once for each span that it overlaps, with that span's index.

    Where any row is repeated, all get `share_in_span`, and the number of their `source_row`.
    """
    if "equipment_id" in rows and "last_day" not in rows:  # a retrofit date is compared with it
        rows = rows.hstack(period_days(rows["period"], "last_day"))
    if rows.is_empty() or ((spans["span"] == "year").all() and not has_ranges(rows["period"])):
        return rows.with_columns(matching_index(rows, spans, PROJECT_YEAR).alias(SPAN_INDEX))

    key = ["project_id", "period"]
    shares = _shares_in_spans(rows.select(key).unique(), spans, crediting)
    copies = (
        rows.select(key)
        .with_row_index("source_row")
        .join(shares, on=key, how="left", maintain_order="left")
        .drop(key)
    )
    # Most optional columns are all blank, and as literals they take no memory.
    blanks = [
        pl.lit(None, column.dtype).alias(column.name) for column in rows if not column.count()
    ]
    filled = rows.select(column.name for column in rows if column.count())
    # The last step sets the meters' errors to 0 in the copies for a year as sent.
    return (
        filled[copies["source_row"]]
        .with_columns(*blanks, *copies)
        .with_columns(pl.selectors.ends_with("_error") * ~pl.col("is_as_sent"))
    )


def _shares_in_spans(
    periods: pl.DataFrame, spans: pl.DataFrame, crediting: pl.DataFrame
) -> pl.DataFrame:
    """Returns each project's period with the share of its credited days in each span."""
    span_days = spans.with_row_index(SPAN_INDEX).select(
        SPAN_INDEX,
        *PROJECT_YEAR,
        is_as_sent=pl.col("span") == _YEAR_AS_SENT,
        span_start=FIRST_DAY,
        span_end=LAST_DAY,
    )
    days_in_span = days_within("span_start", "span_end")
    pairs = (
        periods.hstack(period_days(periods["period"], "first_day", "last_day"))
        .with_columns(years_touched())
        .explode("year")
        .join(span_days, on=PROJECT_YEAR)
        .filter(days_in_span > 0)
    )
    inside = pairs.filter(days_in_span == days()).with_columns(share_in_span=1.0)
    across = pairs.filter(days_in_span < days())
    overlaps = across.with_columns(
        first_day=pl.max_horizontal(FIRST_DAY, "span_start"),
        last_day=pl.min_horizontal(LAST_DAY, "span_end"),
    )
    share = credited_days(overlaps, crediting) / credited_days(across, crediting)
    return (
        pl.concat([inside, across.with_columns(share_in_span=share)])
        .filter(pl.col("share_in_span").ne_missing(0))
        .select("project_id", "period", SPAN_INDEX, "is_as_sent", "share_in_span")
    )
