"""What the operator's lists of prices and grid factors give, for figures to be compared with."""

import polars as pl

from ..._calculate.evaluator import RuleEvaluator
from ..._calculate.indexes import matching_index, parent_index_column
from ..._model.currencies import BASE_CURRENCY
from ..._model.frames import left_join
from ..._model.tables.inputs import ORIGIN
from ..._rules import grains as g
from ..._rules.apportioning import list_currency, list_price, list_price_usd, quote_rate
from ..._rules.energy_use import EF_grid
from ..._rules.terms import Constant, Term, size
from .definition import frame_column

PLAUSIBLE_LIST_PRICE = frame_column(g.PRICE_LIST, "plausible_price")
PLAUSIBLE_LIST_PRICE_USD = frame_column(g.PRICE_LIST, "plausible_price_usd")
DOUBTED_QUOTE_USD = frame_column(g.PRICE_LIST, "part_usd"), frame_column(g.PRICE_LIST, "line_usd")
DOUBTED_QUOTE = frame_column(g.PRICE_LIST, "part"), frame_column(g.PRICE_LIST, "line")
GENERAL_GRID_EF = frame_column(g.SPAN, "general_grid_ef")
_UNIT_PRICE = g.prices["price"] / size(g.prices["unit"])
_LIST_INDEX = parent_index_column(g.PRICE_LIST)


def with_listed_values(evaluator: RuleEvaluator) -> RuleEvaluator:
    """Returns the evaluator, with values for the terms above."""
    values = {GENERAL_GRID_EF: _general_grid_factors(evaluator)}
    if evaluator.frames[g.PRICE_LIST].height:
        terms = (PLAUSIBLE_LIST_PRICE, *DOUBTED_QUOTE)
        lists = _plausible_prices(evaluator, list_price, list_currency, _UNIT_PRICE)
        values |= {term: lists[term.column] for term in terms}
        if evaluator.frames[g.RATE_LIST].height:
            in_usd = Constant(BASE_CURRENCY), _UNIT_PRICE / quote_rate
            lists = _plausible_prices(evaluator, list_price_usd, *in_usd)
        for term, of_usd in zip(terms, (PLAUSIBLE_LIST_PRICE_USD, *DOUBTED_QUOTE_USD), strict=True):
            values[of_usd] = lists[term.column]
    return evaluator.with_values(values)


def _plausible_prices(
    evaluator: RuleEvaluator, mean: Term, currency: Term, unit_price: Term
) -> pl.DataFrame:
    """Returns each price list with its `plausible_price`, and where its first outlier stands.

    That price is the list's mean without its outliers. For a project's own list that is far from
    the general one, it is the general one's. The terms give a list's mean and currency, and a
    quote's price.
    """
    lists = evaluator.table(g.PRICE_LIST, mean=mean, currency=currency)
    lists = left_join(
        lists.with_row_index(_LIST_INDEX), _without_outliers(evaluator, unit_price), _LIST_INDEX
    )
    lists = lists.with_columns(
        pl.col("currency").cast(pl.Categorical),
        price=pl.coalesce("mean_without_outliers", pl.col("mean").cast(pl.Float64)),
    )
    key, is_general = ["product", "year", "currency"], pl.col("project_id").is_null()
    general = lists.filter(is_general).unique(key, keep="first").select(*key, general="price")
    ratio = evaluator.defaults["review_ratio.quote"]
    is_near = pl.col("price").is_between(pl.col("general") / ratio, pl.col("general") * ratio)
    return left_join(lists, general, key).with_columns(
        plausible_price=pl.when(~is_general & ~is_near).then("general").otherwise("price")
    )


def _without_outliers(evaluator: RuleEvaluator, unit_price: Term) -> pl.DataFrame:
    """Returns for each list its first outlier, else first quote, and its mean without outliers."""
    price, ratio = pl.col("unit_price"), evaluator.defaults["review_ratio.market"]
    median = price.filter(price > 0).median().over(_LIST_INDEX)
    is_usual = pl.col("is_usual")
    return (
        evaluator.table(g.prices, unit_price=unit_price)
        .with_columns(is_usual=price.is_between(median / ratio, median * ratio))
        .sort("is_usual", *ORIGIN)
        .group_by(_LIST_INDEX)
        .agg(
            pl.col(ORIGIN).first(),
            mean_without_outliers=pl.when(~is_usual.all()).then(price.filter(is_usual).mean()),
        )
    )


def _general_grid_factors(evaluator: RuleEvaluator) -> pl.Series:
    """Returns each span's grid factor as it would be if its project had no row of its own."""
    grids, spans = evaluator.frames[g.grids], evaluator.frames[g.SPAN]
    if not grids["project_id"].count():
        return evaluator.column(EF_grid, g.SPAN)
    of_no_project = spans.with_columns(project_id=pl.lit(None, pl.Categorical))
    general_index = matching_index(of_no_project, grids, ["project_id", "country", "year"])
    spans = spans.with_columns(general_index.alias(parent_index_column(g.grids)))
    on_general_grids = RuleEvaluator(evaluator.frames | {g.SPAN: spans}, evaluator.defaults)
    return on_general_grids.column(EF_grid, g.SPAN)
