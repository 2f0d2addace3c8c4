"""Cuts a project's credited days into years and pieces, and shares each row among them."""

import polars as pl

from .._rules import grains as g
from .._tables.crediting import (
    A_DAY,
    FIRST,
    LAST,
    credited_days,
    credited_stretches,
    days,
    days_within,
    years_touched,
)
from .._tables.expressions import has_ranges, period_spans, with_rules
from .._tables.inputs import PROJECT_YEAR
from .._tables.issuance import PERIOD_KEY
from .links import Frames, groups, link, row_before, to

IS_YEAR = pl.col("span") == "year"
FOLLOWS_HELD = pl.col("is_held").fill_null(False).cum_max().over("project_id")
_AS_SENT = "year as sent"


def spans(
    frames: Frames, years: pl.DataFrame, crediting: pl.DataFrame, adjusted: pl.DataFrame
) -> Frames:
    """The years come first. Those that late meters have `adjusted` stand again, as sent."""
    stretches = credited_stretches(crediting)
    bounds = stretches.group_by(PROJECT_YEAR).agg(
        pl.col("crediting_period").first(),  # the earliest gives the year its rules
        first_day=pl.col("credited_from").min(),
        last_day=pl.col("credited_to").max(),
        days_of_year=days(pl.col("credited_from"), pl.col("credited_to")).sum(),
        is_in_year_of_renewal=pl.len() > 1,
    )
    years = (
        years.join(bounds, on=PROJECT_YEAR, how="left")
        .sort(PROJECT_YEAR)
        .with_row_index("year_span")
        .with_columns(follows_held_year=FOLLOWS_HELD, _at="year_span")
    )
    as_sent = years.join(adjusted, on=PROJECT_YEAR, how="semi", maintain_order="left")
    periods = frames[g.monitoring_periods].sort(PERIOD_KEY).with_row_index("_at")
    pieces = _pieces(years.filter(~pl.col("follows_held_year")), stretches, periods)
    # A piece that is its whole year needs no span of its own.
    is_part = days() < pl.col("days_of_year")
    kinds = {"year": years, _AS_SENT: as_sent, "piece": pieces.filter(is_part)}
    rows = pl.concat(
        each.select(years.columns).with_columns(span=pl.lit(kind, pl.Categorical))
        for kind, each in kinds.items()
    )
    if pieces.height:
        share = pl.when(span="piece").then(days() / pl.col("days_of_year")).otherwise(1.0)
        rows = rows.with_columns(share_of_year=share)
    projects = with_rules(frames[g.projects]).select("project_id", "country", "is_biofuel_chain")

    own_span = is_part.cum_sum() - 1 + years.height + as_sent.height
    sent_span = link(years, "sent", as_sent, PROJECT_YEAR)["sent"] + years.height
    return {
        g.SPAN: rows.join(projects, on="project_id", how="left", maintain_order="left"),
        g.YEAR: years.with_columns(
            pl.col("year_span").alias(to(g.SPAN)),
            sent_span.alias(to(g.of_year_as_sent)),
            row_before(g.of_year_before, "project_id"),
        ),
        g.PIECE: pieces.with_columns(
            pl.when(is_part).then(own_span).otherwise("year_span").alias(to(g.SPAN)),
            pl.col("year_span").alias(to(g.YEAR)),
            row_before(g.of_piece_before, "year_span"),
            row_before(g.of_vintage_before, "project_id", to(g.monitoring_periods)),
        ),
        g.monitoring_periods: periods.with_columns(row_before(g.of_period_before, "project_id")),
    }


def _pieces(years: pl.DataFrame, stretches: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """In date order, for the projects that have monitoring periods."""
    start, end = pl.col("period_start"), pl.col("period_end")
    stretches = stretches.join(periods, on="project_id", how="semi").join(
        years.drop("crediting_period", "first_day", "_at").rename({"last_day": "year_ends"}),
        on=PROJECT_YEAR,
    )
    cuts = pl.concat(
        [
            stretches.select("project_id", first_day="credited_from"),
            *(periods.select("project_id", first_day=each) for each in (start, end + A_DAY)),
        ]
    ).unique()
    following = periods.select(
        "project_id", start, end, pl.col("_at").alias(to(g.monitoring_periods))
    )
    return (
        cuts.with_columns(year=FIRST.dt.year().cast(pl.Int16))
        .join(stretches, on=PROJECT_YEAR)
        .filter(FIRST.is_between("credited_from", "credited_to"))
        .sort("first_day")
        .with_columns(
            last_day=pl.min_horizontal(FIRST.shift(-1).over("project_id") - A_DAY, "credited_to")
        )
        .join_asof(
            following.sort(end),
            left_on="first_day",
            right_on="period_end",
            by="project_id",
            strategy="forward",
            check_sortedness=False,
        )
        .with_columns(
            is_vintage=(start <= FIRST).fill_null(False), is_last=LAST == pl.col("year_ends")
        )
        .sort("year_span", "first_day")
        .with_row_index("_at")
    )


def portions(rows: pl.DataFrame, spans: pl.DataFrame, crediting: pl.DataFrame) -> pl.DataFrame:
    """A row once for each span that it overlaps, with its share of days there.

    Where each row lies in one year and there is no other span, the rows stay as they are.
    """
    if "equipment_id" in rows and "last_day" not in rows:
        rows = rows.hstack(period_spans(rows["period"], "last_day"))
    if rows.is_empty() or (spans.select(IS_YEAR.all()).item() and not has_ranges(rows["period"])):
        return rows
    keys, position = groups(rows, ["project_id", "period"])
    keys = keys.hstack(period_spans(keys["period"], "first_day", "last_day"))
    bounds = spans.with_row_index(to(g.SPAN)).select(
        to(g.SPAN), *PROJECT_YEAR, is_as_sent=pl.col("span") == _AS_SENT, since=FIRST, until=LAST
    )
    pairs = keys.with_row_index("_key").with_columns(years_touched()).explode("year")
    pairs = pairs.join(bounds, on=PROJECT_YEAR).filter(days_within("since", "until") > 0)
    is_whole = pairs.select(days_within("since", "until") == days()).to_series()
    parts = pairs.filter(~is_whole)
    within = parts.with_columns(
        first_day=pl.max_horizontal(FIRST, "since"), last_day=pl.min_horizontal(LAST, "until")
    )
    share = pl.ones(pairs.height, eager=True).scatter(
        (~is_whole).arg_true(), credited_days(within, crediting) / credited_days(parts, crediting)
    )
    pairs = pairs.select("_key", to(g.SPAN), "is_as_sent", share_in_span=share)
    copies = (
        position.to_frame("_key")
        .with_row_index("source_row")
        .join(
            pairs.filter(pl.col("share_in_span").ne_missing(0)),
            on="_key",
            how="left",
            maintain_order="left",
        )
    )
    # A column with nothing in it takes no memory as a literal.
    empty = [pl.lit(None, each.dtype).alias(each.name) for each in rows if not each.count()]
    stated = rows.select(each.name for each in rows if each.count())[copies["source_row"]]
    return stated.with_columns(*empty, *copies.drop("_key")).with_columns(
        pl.selectors.ends_with("_error") * ~pl.col("is_as_sent")
    )
