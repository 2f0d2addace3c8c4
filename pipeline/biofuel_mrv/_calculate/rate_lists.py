"""Finds the exchange rates whose mean converts each price.

A price takes the first of these that there are: its project's own rates that overlap its period,
its project's own of its year, and then the same of the general rates. A fixed (ex ante) price takes
only a fixed rate, and no other price does.
"""

import polars as pl

from .._model.crediting import FIRST_DAY, LAST_DAY, days_within, years_touched
from .._model.currencies import BASE_CURRENCY
from .._model.expressions import period_days
from .._rules import grains as g
from .indexes import Frames, matching_index, parent_index_column
from .spans import SPAN_INDEX

# All that decides which rates a price takes. The owner is null unless its project has rates.
_PRICE_KEY = ["owner", "currency", "period", "year"]
_LIST_INDEX = parent_index_column(g.RATE_LIST)  # on a rate: the list that it is in
_LINK = parent_index_column(g.of_rates[g.prices])  # on a price: the list that converts it


def rate_list_frames(frames: Frames) -> Frames:
    """Returns the frames of RATE_LIST and exchange_rates, and those that are linked to them."""
    rates = frames[g.exchange_rates].with_row_index("source_row")
    if rates.is_empty() or frames[g.products].is_empty():
        return {g.RATE_LIST: pl.DataFrame(), g.exchange_rates: rates.clear()}
    rates = rates.with_columns(*period_days(rates["period"], "first_day", "last_day"))
    keys = _price_keys(frames, owners=rates["project_id"].drop_nulls())
    wanted = pl.concat(keys.values()).unique().filter(pl.col("currency") != BASE_CURRENCY)
    chosen = _chosen_rates(wanted, rates)

    # Prices that take the same rates share one list.
    lists = chosen.unique("list_key").sort("list_key").with_row_index(_LIST_INDEX)
    chosen = chosen.with_columns(matching_index(chosen, lists, ["list_key"]).alias(_LINK))
    members = lists.select(_LIST_INDEX, source_row="members").explode("source_row")
    linked = {
        grain: frames[grain].with_columns(
            chosen[_LINK].gather(matching_index(rows, chosen, _PRICE_KEY))
        )
        for grain, rows in keys.items()
    }
    return {
        **linked,
        g.RATE_LIST: lists.select(*g.RATE_LIST.key, project_id="rates_owner"),
        g.exchange_rates: members.join(rates, on="source_row", maintain_order="left"),
        g.PROCESS: _with_whether_it_has_rates(frames | linked),
    }


def _price_keys(frames: Frames, owners: pl.Series) -> Frames:
    """Returns the `_PRICE_KEY` of each row of products and of prices."""

    def key(rows: pl.DataFrame, project: str) -> pl.DataFrame:
        owner = pl.when(pl.col(project).is_in(owners.implode())).then(project)
        return rows.with_columns(pl.col("year").cast(pl.Int16), owner=owner).select(_PRICE_KEY)

    products = frames[g.products]
    products = products.with_columns(
        frames[g.SPAN]["year"].gather(products[SPAN_INDEX]),
        pl.when(pl.col("price").is_not_null()).then("currency"),
    )
    return {g.products: key(products, "project_id"), g.prices: key(frames[g.prices], "for_project")}


def _chosen_rates(prices: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    """Returns each price that has rates, with their days, their owner and their row numbers.

    The numbers are a list in `members`, and the same as a text in `list_key`.
    """
    # Pair prices and rates by each year that both touch. Fixed ones have a null year, and so pair.
    prices = prices.hstack(period_days(prices["period"], "first_day", "last_day"))
    prices = prices.with_columns(years_touched().alias("rates_year")).explode("rates_year")
    rates = rates.select(
        *("source_row", "currency", years_touched().alias("rates_year")),
        rates_owner="project_id",
        since=FIRST_DAY,
        until=LAST_DAY,
    ).explode("rates_year")
    key, is_general = ["currency", "rates_year"], pl.col("rates_owner").is_null()
    own = rates.filter(~is_general).with_columns(owner="rates_owner")
    pairs = pl.concat(
        [
            prices.join(own, on=[*key, "owner"], nulls_equal=True),
            prices.join(rates.filter(is_general), on=key, nulls_equal=True),
        ]
    )
    is_fixed, is_of_its_year = FIRST_DAY.is_null(), pl.col("rates_year") == pl.col("year")
    overlaps = is_fixed | (days_within("since", "until") > 0)
    best_first = (~is_general & overlaps, ~is_general & is_of_its_year, overlaps, is_of_its_year)
    rank = pl.coalesce(pl.when(fits).then(number) for number, fits in enumerate(best_first))
    return (
        pairs.with_columns(rank=rank)
        .filter(pl.col("rank") == pl.col("rank").min().over(_PRICE_KEY))
        .group_by(_PRICE_KEY)
        .agg(
            pl.col("rates_owner").first(),
            members=pl.col("source_row").unique().sort(),
            first_day=pl.col("since").min(),
            last_day=pl.col("until").max(),
        )
        .with_columns(list_key=pl.col("members").cast(pl.List(pl.String)).list.join(" "))
    )


def _with_whether_it_has_rates(frames: Frames) -> pl.DataFrame:
    """Returns the processes with `has_exchange_rates`: whether any of their prices has a rate."""
    process_index = parent_index_column(g.PROCESS)
    lists = frames[g.prices].drop_nulls(_LINK)[parent_index_column(g.PRICE_LIST)].implode()
    by_list = frames[g.PRODUCT].filter(
        pl.col(parent_index_column(g.of_fixed_list)).is_in(lists)
        | pl.col(parent_index_column(g.of_monitored_list)).is_in(lists)
    )
    by_row = frames[g.PRODUCT][frames[g.products].drop_nulls(_LINK)[parent_index_column(g.PRODUCT)]]
    with_rates = pl.concat([by_list[process_index], by_row[process_index]])
    row_number = pl.int_range(pl.len(), dtype=pl.UInt32)
    return frames[g.PROCESS].with_columns(has_exchange_rates=row_number.is_in(with_rates.implode()))
