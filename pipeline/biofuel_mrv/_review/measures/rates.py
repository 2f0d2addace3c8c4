"""What the review needs to know of exchange rates: who uses them, and which are plausible.

A currency's *worth* is 1 ÷ its rate. That is what is reviewed, since a price in dollars is in
proportion to it.
"""

import polars as pl

from ..._calculate.evaluator import RuleEvaluator
from ..._calculate.indexes import matching_index, parent_index_column
from ..._model.contracts import conform, contract
from ..._model.frames import left_join
from ..._model.tables.inputs import ORIGIN, PROJECT_YEAR
from ..._rules import grains as g
from ..._rules.apportioning import (
    AF,
    HAS_OWN_PRICE,
    IS_CONVERTED,
    approach_applied,
    bears,
    has_sharers,
    mean_rate,
    of_price_list,
)
from ..._rules.standalone import E_in_ER
from ..._rules.terms import Term, rule, stated, total, where
from .definition import ONE, frame_column
from .output import IS_REVIEWED

RATES_USED = contract(
    "exchange rates used",
    project_id=(pl.Categorical, "The project"),
    year=(pl.Int16, "A year in which it converts prices"),
    currency=(pl.Categorical, "The currency that it converts"),
    owner=(pl.Categorical, "The project whose list it takes; null for the general one"),
    is_fixed=(pl.Boolean, "Whether it takes the rate with no period"),
    er_effect_tco2e=(pl.Float64, "The ER that is due to the allocations that need the rate"),
)
PLAUSIBLE_WORTH_USD = frame_column(g.PRODUCT, "plausible_worth_usd")
PLACE_OF_DOUBTED_RATE = frame_column(g.PRODUCT, "part"), frame_column(g.PRODUCT, "line")
USES_RATES = IS_CONVERTED & has_sharers & approach_applied.is_("market_price")

_RATE_LIST, _PRICE_LIST = parent_index_column(g.RATE_LIST), parent_index_column(g.PRICE_LIST)
_PRODUCT, _PROCESS = parent_index_column(g.PRODUCT), parent_index_column(g.PROCESS)
_LINK = parent_index_column(g.of_rates[g.prices])


def _mean(worth: Term, among: Term) -> Term:
    counts = among & stated(worth)
    return where(total(1, counts) > 0, total(worth, counts) / total(1, counts), None)


@rule(g.PRICE_LIST, "USD", "")
def _list_worth_usd() -> Term:
    """What a unit of the currency of a list's quotes is worth, on average; blank for dollars."""
    return _mean(ONE / g.of_rates[g.prices](mean_rate), stated(g.prices["price"]))


@rule(g.PRODUCT, "USD", "")
def worth_usd() -> Term:
    """What a unit of the currency of a product's prices is worth, on average; blank for dollars."""
    of_row = ONE / g.of_rates[g.products](mean_rate)
    return _mean(where(HAS_OWN_PRICE, of_row, of_price_list(_list_worth_usd)), bears)


def with_plausible_rates(
    evaluator: RuleEvaluator, all_rates: pl.DataFrame
) -> tuple[RuleEvaluator, pl.DataFrame]:
    """Returns an evaluator that has the plausible worth and its place too; and the `RATES_USED`.

    `all_rates` is the table exchange_rates, of which the evaluator has only the rows in use.
    """
    if evaluator.frames[g.RATE_LIST].is_empty():  # there may be rates, but no price takes one
        blanks = pl.Series().clear(evaluator.frames[g.PRODUCT].height)
        terms = (PLAUSIBLE_WORTH_USD, *PLACE_OF_DOUBTED_RATE)
        return evaluator.with_values(dict.fromkeys(terms, blanks)), conform(None, RATES_USED)
    rates, uses = _rates_with_plausible(evaluator, all_rates), _rate_lists_of_products(evaluator)
    plausible = evaluator.with_values({g.exchange_rates["per_usd"]: rates["plausible"]})
    doubted = (
        uses.join(rates, on=_RATE_LIST)
        .sort(pl.col("plausible") == pl.col("per_usd"), *ORIGIN)  # any implausible one first
        .unique(_PRODUCT, keep="first")
    )
    products = evaluator.frames[g.PRODUCT].with_row_index(_PRODUCT)
    doubted = doubted[matching_index(products, doubted, [_PRODUCT])]
    values = {PLAUSIBLE_WORTH_USD: plausible.column(worth_usd, g.PRODUCT).cast(pl.Float64)}
    values |= {term: doubted[term.column] for term in PLACE_OF_DOUBTED_RATE}
    return evaluator.with_values(values), _rates_used(evaluator, uses)


def _rates_with_plausible(evaluator: RuleEvaluator, all_rates: pl.DataFrame) -> pl.DataFrame:
    """Returns the rates, each with a `plausible` one: itself, unless it is far from the usual.

    The usual is the median of the general rates of its year or, if there are none, of its own list.
    """
    key, per_usd = ["currency", "year"], pl.col("per_usd")
    medians = all_rates.group_by(*key, "project_id").agg(of_own_list=per_usd.median())
    general = medians.filter(pl.col("project_id").is_null()).select(*key, general="of_own_list")
    rates = left_join(evaluator.frames[g.exchange_rates], medians, [*key, "project_id"])
    usual, ratio = pl.coalesce("general", "of_own_list"), evaluator.defaults["review_ratio.rate"]
    is_near = per_usd.is_between(usual / ratio, usual * ratio)
    return left_join(rates, general, key).with_columns(
        plausible=pl.when(is_near).then(per_usd).otherwise(usual)
    )


def _rate_lists_of_products(evaluator: RuleEvaluator) -> pl.DataFrame:
    """Returns pairs of row numbers: a product that is converted, and a rate list that it takes."""
    rows = evaluator.table(
        g.products,
        is_used=bears & USES_RATES & IS_REVIEWED,
        has_own_price=HAS_OWN_PRICE,
        is_ex_ante=g.projects["price_basis"].is_("ex_ante"),
    ).filter(pl.col("is_used").cast(pl.Boolean))
    by_row = rows.filter("has_own_price").select(_PRODUCT, _LINK)
    listed = rows.filter(~pl.col("has_own_price")).select(_PRODUCT, "is_ex_ante").unique()
    fixed, monitored = map(parent_index_column, (g.of_fixed_list, g.of_monitored_list))
    by_list = (
        listed.hstack(evaluator.frames[g.PRODUCT].select(fixed, monitored)[listed[_PRODUCT]])
        .with_columns(pl.when("is_ex_ante").then(fixed).otherwise(monitored).alias(_PRICE_LIST))
        .join(evaluator.frames[g.prices], on=_PRICE_LIST)
        .select(_PRODUCT, _LINK)
    )
    return pl.concat([by_row, by_list]).drop_nulls().unique().rename({_LINK: _RATE_LIST})


def _rates_used(evaluator: RuleEvaluator, uses: pl.DataFrame) -> pl.DataFrame:
    """Returns the `RATES_USED`. What rests on a rate is all that the co-products take."""
    products = evaluator.table(g.PRODUCT, uses[_PRODUCT], er_effect_tco2e=E_in_ER * (1 - AF))
    lists = evaluator.frames[g.RATE_LIST][uses[_RATE_LIST]].select(
        "currency", owner="project_id", is_fixed=pl.col("first_day").is_null()
    )
    key = [*PROJECT_YEAR, *lists.columns]
    by_process = products.hstack(lists).unique([*key, _PROCESS])
    effect = pl.col("er_effect_tco2e").cast(pl.Float64).abs().sort().sum()  # the same every night
    return conform(by_process.group_by(key).agg(effect), RATES_USED)
