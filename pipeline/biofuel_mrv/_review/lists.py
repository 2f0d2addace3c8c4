"""What the operator's lists of prices and grids would give, for figures to be set against."""

import polars as pl

from .._calculation.evaluator import RuleEvaluator
from .._calculation.indexes import matching_index, parent_index_column
from .._rules import grains as g
from .._rules.apportioning import list_currency, list_price
from .._rules.energy_use import EF_grid
from .._rules.terms import size
from .._tables.inputs import ORIGIN
from .comparisons import is_named


def at_quotes(years: pl.DataFrame, columns: RuleEvaluator, lists: pl.DataFrame) -> pl.DataFrame:
    """Points each product's list price at the quote that is most in doubt."""
    rows = years.with_row_index().filter(is_named("list_price"))
    if rows.is_empty():
        return years
    is_fixed = columns.column(g.projects["price_basis"].is_("ex_ante"), g.PRODUCT)
    taken = (
        pl.when(is_fixed)
        .then(parent_index_column(g.of_fixed_list))
        .otherwise(parent_index_column(g.of_monitored_list))
    )
    own = columns.frames[g.PRODUCT].select(taken).to_series().gather(rows["group"])
    return years.with_columns(
        years[x].clone().scatter(rows["index"], lists[x].gather(own)) for x in ORIGIN
    )


def price_lists(columns: RuleEvaluator) -> pl.DataFrame:
    """Each list's mean without its odd quotes, or the general list's if a project's is far off."""
    lists = columns.table(g.PRICE_LIST, mean=list_price, currency=list_currency)
    defaults = columns.defaults
    if lists.is_empty():
        return pl.DataFrame(schema={"sound": pl.Float64})
    quotes = columns.table(g.prices, quote=g.prices["price"] / size(g.prices["unit"]))
    quote, ratio = pl.col("quote"), defaults["review_ratio.market"]
    median = quote.filter(quote > 0).median().over(parent_index_column(g.PRICE_LIST))
    quotes = quotes.with_columns(is_sound=quote.is_between(median / ratio, median * ratio))
    first = (
        quotes.sort("is_sound", *ORIGIN)
        .unique(parent_index_column(g.PRICE_LIST), keep="first")
        .sort(parent_index_column(g.PRICE_LIST))
    )
    quotes = quotes.filter(
        ~pl.col("is_sound").all().over(parent_index_column(g.PRICE_LIST)), "is_sound"
    )
    means = quotes.group_by(parent_index_column(g.PRICE_LIST)).agg(quote.mean())
    sound = (
        lists["mean"]
        .cast(pl.Float64)
        .scatter(means[parent_index_column(g.PRICE_LIST)], means["quote"])
    )

    key = ["product", "year", "currency"]
    lists = lists.cast({"currency": pl.Categorical}).with_columns(sound=sound)
    general = lists.filter(pl.col("project_id").is_null()).unique(key, keep="first")
    theirs = pl.lit(general["sound"].gather(matching_index(lists, general, key)))
    ratio = defaults["review_ratio.quote"]
    is_far = pl.col("project_id").is_not_null() & ~pl.col("sound").is_between(
        theirs / ratio, theirs * ratio
    )
    return lists.select(
        *first.select(ORIGIN), sound=pl.when(is_far).then(theirs).otherwise("sound")
    )


def general_grids(columns: RuleEvaluator) -> pl.Series:
    """Each span's grid factor, were its project to have no row of its own."""
    grids, spans = columns.frames[g.grids], columns.frames[g.SPAN]
    if not grids["project_id"].count():
        return columns.column(EF_grid, g.SPAN)
    wanted = spans.drop(parent_index_column(g.grids)).with_columns(
        project_id=pl.lit(None, pl.Categorical)
    )
    general = matching_index(wanted, grids, ["project_id", "country", "year"])
    spans = spans.with_columns(general.alias(parent_index_column(g.grids)))
    return RuleEvaluator(columns.frames | {g.SPAN: spans}, columns.defaults).column(EF_grid, g.SPAN)
