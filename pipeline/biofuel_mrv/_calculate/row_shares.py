"""Shares each monitoring row among the spans that it overlaps, by days."""

from typing import NamedTuple

import polars as pl

from .._model import stretches
from .._model.crediting import FIRST_DAY, LAST_DAY, credited_days, days, days_within, years_touched
from .._model.expressions import has_ranges, period_days
from .._model.frames import left_join
from .._model.tables.coverage import EARNING_TABLES
from .._model.tables.inputs import PROJECT_YEAR
from .indexes import matching_index
from .spans import SPAN_INDEX

_KIND = pl.col("span").cast(pl.String)
_KEY = ["plant_id", "period"]


class Calendar(NamedTuple):
    """All that decides which of a row's days count where."""

    spans: pl.DataFrame
    crediting_periods: pl.DataFrame
    lost_days: pl.DataFrame
    closed_plants: pl.DataFrame  # plant_id and closed_on


def split_among_spans(table: str, rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Returns each monitoring row once for each span that it overlaps, with that span's index.

    Where any row is repeated, all get `share_in_span`. Where a deviation covers production or
    consumption, all get `share_lost`: how much of the row's part in the span lies on its days.
    """
    spans = calendar.spans
    if "equipment_id" in rows and "last_day" not in rows:  # a retrofit date is compared with it
        rows = rows.hstack(period_days(rows["period"], "last_day"))
    if rows.is_empty() or ((spans["span"] == "year").all() and not has_ranges(rows["period"])):
        return rows.with_columns(matching_index(rows, spans, PROJECT_YEAR).alias(SPAN_INDEX))

    shares = _shares_in_spans(rows.select("project_id", *_KEY).unique(), calendar)
    lost = calendar.lost_days.filter(table_name=table)
    if table in EARNING_TABLES and lost.height:
        shares = _with_share_lost(shares, lost, calendar.crediting_periods)
    copies = (
        rows.select(_KEY)
        .with_row_index()
        .join(
            shares.drop("project_id", *stretches.DAYS), on=_KEY, how="left", maintain_order="left"
        )
        .drop(_KEY)
    )
    if "source_row" not in rows:  # by which a workbook knows the copies of one record
        copies = copies.with_columns(source_row="index")
    # Most optional columns are all blank, and as literals they take no memory.
    blanks = [
        pl.lit(None, column.dtype).alias(column.name) for column in rows if not column.count()
    ]
    filled = rows.select(column.name for column in rows if column.count())
    copied = (
        filled[copies["index"]]
        .with_columns(*blanks, *copies.drop("index"))
        .with_columns(pl.selectors.ends_with("_error") * ~pl.col("is_as_sent"))
    )
    if "is_substitute" in copied:
        return copied.filter(pl.col("has_deviations") | pl.col("is_substitute").is_null())
    return copied


def _shares_in_spans(periods: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Returns each plant's period with its days in each span, and their share of those credited."""
    is_as_sent = _KIND.str.ends_with("as sent")
    last_day_so_far = pl.lit(None, pl.Date)
    if "under_way_through" in calendar.spans:
        last_day_so_far = pl.when(_KIND.str.contains("so far")).then("under_way_through")
    span_days = calendar.spans.with_row_index(SPAN_INDEX).select(
        SPAN_INDEX,
        *PROJECT_YEAR,
        is_as_sent=is_as_sent,
        has_deviations=~(is_as_sent | _KIND.str.ends_with("without deviations")),
        span_start=FIRST_DAY,
        span_end=LAST_DAY,
        last_day_so_far=last_day_so_far,
    )
    has_closed = (pl.col("closed_on") < pl.col("span_end")).fill_null(False)
    days_in_span = days_within("span_start", "span_end")
    span_end = pl.coalesce(pl.when(~has_closed).then("last_day_so_far"), "span_end")
    periods = periods.hstack(period_days(periods["period"], *stretches.DAYS))
    pairs = (
        left_join(periods.lazy(), calendar.closed_plants.lazy(), "plant_id")
        .with_columns(years_touched())
        .explode("year")
        .join(span_days.lazy(), on=PROJECT_YEAR)
        .with_columns(span_end=span_end)
        .filter(days_in_span > 0)
        .collect(engine="in-memory")
    )
    inside = pairs.filter(days_in_span == days()).with_columns(share_in_span=1.0)
    across = pairs.filter(days_in_span < days())
    overlaps = stretches.clipped(across, "span_start", "span_end")
    crediting = calendar.crediting_periods
    share = credited_days(overlaps, crediting) / credited_days(across, crediting)
    return (
        pl.concat([inside, overlaps.with_columns(share_in_span=share)])
        .filter(pl.col("share_in_span").ne_missing(0))
        .select(
            *("project_id", *_KEY, *stretches.DAYS),
            *(SPAN_INDEX, "is_as_sent", "has_deviations", "share_in_span"),
        )
    )


def _with_share_lost(
    shares: pl.DataFrame, lost: pl.DataFrame, crediting: pl.DataFrame
) -> pl.DataFrame:
    key = [*_KEY, SPAN_INDEX]
    days_lost = (
        stretches.within(shares.filter("has_deviations"), lost, ["plant_id"])
        .group_by(key)
        .agg(share_lost=days().sum())
    )
    share_lost = pl.col("share_lost") / credited_days(shares, crediting)
    return left_join(shares, days_lost, key).with_columns(share_lost.fill_null(0))
