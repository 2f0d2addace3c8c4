"""Finds the project-years that take prices or exchange rates from the lists.

A faulty or missing row of a list concerns only these.
"""

import polars as pl

from .currencies import BASE_CURRENCY
from .tables.inputs import PROCESS_YEAR, PROJECT_YEAR

_IS_FIXED = pl.col("price_basis") == "ex_ante"


def list_users(
    table: str, products: pl.DataFrame, prices: pl.DataFrame, projects: pl.DataFrame
) -> pl.DataFrame:
    """Returns each project-year with what it takes from `table`: a product, or a currency.

    It `is_fixed` if the project takes the row with no period. A row of `products` or `prices` that
    spans several years must be there once for each, with its `year`.
    """
    bases = projects.lazy().select("project_id", is_fixed=_IS_FIXED)
    rows = products.lazy().join(bases, on="project_id")
    is_listed = pl.col("is_fixed") | pl.col("price").is_null()
    if table == "prices":
        users = rows.filter(is_listed).select(*PROJECT_YEAR, "product", "is_fixed")
        return users.unique().collect()

    # Feedstocks are not told apart, since a whole plant's product stands beside those of each.
    process = ["project_id", *(name for name in PROCESS_YEAR if name != "feedstock"), "is_fixed"]
    rows = rows.filter((pl.col("role") == "main") | pl.col("fate").is_in(["sold", "used"]))
    listed = rows.filter(is_listed).select(*process, "product").unique()
    quoted = _currencies_of_lists(listed, prices.lazy())
    currencies = pl.concat(
        each.select(*process, "currency") for each in (rows.filter(~is_listed), quoted)
    )
    currency = pl.col("currency")
    return (
        currencies.unique()
        .filter(currency.n_unique().over(process) > 1, currency != BASE_CURRENCY)
        .select(*PROJECT_YEAR, "currency", "is_fixed")
        .unique()
        .collect()
    )


def _currencies_of_lists(products: pl.LazyFrame, prices: pl.LazyFrame) -> pl.LazyFrame:
    """Returns the products with each currency of their project's own list, else the general one."""
    lists = prices.select("project_id", "product", "currency", list_year="year").unique()
    products = products.with_columns(list_year=pl.when(~pl.col("is_fixed")).then("year"))
    key = ["product", "list_year"]
    own = products.join(lists, on=["project_id", *key], nulls_equal=True)
    without_own = products.join(lists, on=["project_id", *key], how="anti", nulls_equal=True)
    general = lists.filter(pl.col("project_id").is_null()).drop("project_id")
    return pl.concat([own, without_own.join(general, on=key, nulls_equal=True)])
