"""Groups the quotes in `prices` into lists, and finds the list that each product takes.

A list has one product's quotes, for one project or for all. It has either the fixed (ex ante)
quote, or a year's quotes, or those of a year's quotes that overlap a piece.
"""

import polars as pl

from .._model.crediting import days_within, years_touched
from .._model.expressions import period_days
from .._rules import grains as g
from .indexes import Frames, matching_index, parent_index_column, specific_or_general_index
from .spans import SPAN_INDEX

_LIST_KEY = ["for_project", "product", "year"]
_LIST_INDEX = parent_index_column(g.PRICE_LIST)
_MONITORED_LIST = parent_index_column(g.of_monitored_list)
_FIXED_LIST = parent_index_column(g.of_fixed_list)


def price_list_frames(frames: Frames) -> Frames:
    """Returns the frames of PRICE_LIST, of prices, and of PRODUCT with its links to its lists."""
    quotes = frames[g.prices].with_row_index("source_row")
    quotes = quotes.with_columns(*period_days(quotes["period"], "first_day", "last_day"))
    quotes = quotes.with_columns(years_touched()).explode("year")  # a long quote counts in each
    quotes = _with_copies_for_own_rates(quotes.with_columns(for_project="project_id"), frames)
    lists = quotes.select(*_LIST_KEY, "project_id").unique(maintain_order=True)
    quotes = quotes.with_columns(matching_index(quotes, lists, _LIST_KEY).alias(_LIST_INDEX))

    def list_index(products: pl.DataFrame) -> pl.Series:
        products = products.with_columns(for_project="project_id")
        return specific_or_general_index(products, lists, ["product", "year"], "for_project")

    products = frames[g.PRODUCT]
    products = products.with_columns(
        list_index(products).alias(_MONITORED_LIST),
        list_index(products.with_columns(year=pl.lit(None, pl.Int16))).alias(_FIXED_LIST),
    )
    by_year = {g.PRICE_LIST: lists, g.prices: quotes, g.PRODUCT: products}
    has_pieces = (products["span"] == "piece").any()
    return _with_lists_for_pieces(by_year, frames[g.SPAN]) if has_pieces else by_year


def _with_copies_for_own_rates(quotes: pl.DataFrame, frames: Frames) -> pl.DataFrame:
    """Returns the quotes, with a copy of the general ones for each project that has its own rates.

    The same quotes come to other amounts in dollars at that project's exchange rates.
    """
    owners = frames[g.exchange_rates].drop_nulls("project_id")
    if owners.is_empty():
        return quotes
    users = frames[g.PRODUCT].join(owners, on="project_id", how="semi", maintain_order="left")
    copies = (
        users.select("product", for_project="project_id")
        .unique(maintain_order=True)
        .join(
            quotes.filter(pl.col("project_id").is_null()).drop("for_project"),
            on="product",
            maintain_order="left_right",
        )
        .join(quotes, on=_LIST_KEY, how="anti", nulls_equal=True, maintain_order="left")
    )
    return pl.concat([quotes, copies.select(quotes.columns)])


def _with_lists_for_pieces(by_year: Frames, spans: pl.DataFrame) -> Frames:
    """Returns the same frames, in which a piece takes those of its year's quotes that overlap it.

    If none does, it keeps the year's list.
    """
    lists, quotes, products = by_year[g.PRICE_LIST], by_year[g.prices], by_year[g.PRODUCT]
    key = [_MONITORED_LIST, "since", "until"]
    span_days = spans.select(since="first_day", until="last_day")[products[SPAN_INDEX]]
    wanted = products.select(_MONITORED_LIST, "span").hstack(span_days)
    overlapping = (
        wanted.filter(span="piece")
        .select(key)
        .unique(maintain_order=True)
        .join(quotes, left_on=_MONITORED_LIST, right_on=_LIST_INDEX, maintain_order="left_right")
        .filter(days_within("since", "until") > 0)
    )
    new_keys = overlapping.select(key).unique(maintain_order=True)
    new_lists = lists[new_keys[_MONITORED_LIST]].hstack(new_keys.select("since", "until"))

    def new_list_index(rows: pl.DataFrame) -> pl.Series:
        return matching_index(rows, new_keys, key) + lists.height  # they follow the years' lists

    new_quotes = overlapping.with_columns(new_list_index(overlapping).alias(_LIST_INDEX))
    of_piece = pl.when(span="piece").then(new_list_index(wanted))
    return {
        g.PRICE_LIST: pl.concat([lists, new_lists], how="diagonal"),
        g.prices: pl.concat([quotes, new_quotes.select(quotes.columns)]),
        g.PRODUCT: products.with_columns(
            pl.coalesce(of_piece, _MONITORED_LIST).alias(_MONITORED_LIST)
        ),
    }
