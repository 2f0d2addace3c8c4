"""Which quotes make up the list that each product takes."""

import polars as pl

from .._rules import grains as g
from .._tables.crediting import days_within, years_touched
from .._tables.expressions import period_spans
from .links import Frames, groups, link, link_own_else_general, to


def price_lists(frames: Frames) -> Frames:
    """A list is one owner's quotes for a product: the fixed one, or those of a year or a piece."""
    quotes = frames[g.prices].with_row_index("source_row")
    quotes = quotes.with_columns(*period_spans(quotes["period"], "first_day", "last_day"))
    quotes = quotes.with_columns(years_touched()).explode("year")  # a long quote counts in each
    key, monitored = ["product", "year"], to(g.of_monitored_list)
    lists, position = groups(quotes, ["project_id", *key])
    quotes = quotes.with_columns(position.alias(to(g.PRICE_LIST)))
    products = frames[g.PRODUCT]
    for each, year in ((g.of_monitored_list, pl.col("year")), (g.of_fixed_list, None)):
        wanted = products.with_columns(year=year).cast({"year": pl.Int16})
        linked = link_own_else_general(wanted, to(each), lists, key, "project_id")
        products = products.with_columns(linked[to(each)])
    if not (products["span"] == "piece").any():
        return {g.PRICE_LIST: lists, g.prices: quotes, g.PRODUCT: products}

    # A piece takes those of its year's quotes that overlap it, or all of them if none does.
    days = frames[g.SPAN].select(since="first_day", until="last_day")[products[to(g.SPAN)]]
    wanted = days.with_columns(products[monitored], products["span"])
    narrow_key = [monitored, "since", "until"]
    overlapping = (
        wanted.filter(span="piece")
        .select(narrow_key)
        .unique()
        .join(quotes, left_on=monitored, right_on=to(g.PRICE_LIST))
        .filter(days_within("since", "until") > 0)
    )
    narrow, position = groups(overlapping, narrow_key)
    overlapping = overlapping.with_columns((position + lists.height).alias(to(g.PRICE_LIST)))
    chosen = link(wanted, "narrow", narrow, narrow_key).select(
        pl.when(span="piece").then(pl.col("narrow") + lists.height).fill_null(pl.col(monitored))
    )
    narrowed = lists[narrow[monitored]].hstack(narrow.select("since", "until"))
    return {
        g.PRICE_LIST: pl.concat([lists, narrowed], how="diagonal"),
        g.prices: pl.concat([quotes, overlapping.select(quotes.columns)]),
        g.PRODUCT: products.with_columns(chosen.to_series().alias(monitored)),
    }
