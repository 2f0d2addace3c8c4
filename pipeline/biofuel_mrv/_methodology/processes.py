"""Brings each process its products' prices and its chosen approach."""

import polars as pl

from .._frames import attach, total
from .._tables.expressions import unit_dimension, unit_size
from .._tables.inputs import ORIGIN, PROCESS_YEAR
from .apportioning import total_products, weigh_processes
from .inputs import Inputs

PROCESS_KEY = ["project_id", "is_biofuel_chain", *PROCESS_YEAR]


def priced_products(inputs: Inputs) -> pl.LazyFrame:
    """Each product's totals, with revenue at the prices that TOOL25 para 10(a) allows.

    Ex post: the row's price, else the mean of the year's list. Ex ante: only the fixed list price.
    A project's own list comes before the general one.
    """
    is_fixed = pl.col("price_basis") == "ex_ante"
    products = inputs.with_project(
        total_products(inputs.rows("products"), PROCESS_KEY), "price_basis"
    ).with_columns(
        price_year=pl.when(~is_fixed).then("year"),
        dimension=unit_dimension(),
        unit_size=unit_size(),
    )
    listed, key = _list_prices(inputs), ["product", "price_year"]
    own = listed.drop_nulls("project_id").select(
        "project_id", *key, pl.col("^list_.*$").name.prefix("own_")
    )
    general = listed.filter(pl.col("project_id").is_null()).drop("project_id")
    products = attach(attach(products, own, ["project_id", *key]), general, key)

    def of_list(name: str) -> pl.Expr:
        return (
            pl.when(pl.col("own_list_rows") > 0).then(f"own_list_{name}").otherwise(f"list_{name}")
        )

    list_price = pl.when(of_list("dimension") == pl.col("dimension")).then(
        of_list("price") * pl.col("unit_size")
    )
    is_listed = is_fixed | ~pl.col("has_price")
    return products.with_columns(
        revenue=pl.when(is_listed).then(pl.col("quantity") * list_price).otherwise("revenue"),
        currency=pl.when(is_listed).then(of_list("currency")).otherwise("currency"),
    ).drop("^.*list_.*$")


def _list_prices(inputs: Inputs) -> pl.LazyFrame:
    """The mean price per t, m³ or GJ; null where its rows mix currencies or kinds of unit."""
    is_uniform = (pl.col("currency").n_unique() == 1) & (pl.col("dimension").n_unique() == 1)
    return (
        inputs.rows("prices")
        .with_columns(pl.col("price") / unit_size(), dimension=unit_dimension())
        .group_by("project_id", "product", price_year="year")
        .agg(
            list_rows=pl.len(),
            list_price=pl.when(is_uniform).then(total("price") / pl.len()),
            list_currency=pl.when(is_uniform).then(pl.col("currency").first()),
            list_dimension=pl.col("dimension").first(),
        )
    )


def weighed_processes(inputs: Inputs, products: pl.LazyFrame, energy: pl.LazyFrame) -> pl.LazyFrame:
    """Every process with products, and each TOOL25 process that only emits."""
    weighed = weigh_processes(products, PROCESS_KEY)
    emitting = energy.filter(~pl.col("is_biofuel_chain")).select(PROCESS_KEY).unique()
    bare = emitting.join(weighed, on=PROCESS_KEY, how="anti", nulls_equal=True)
    processes = pl.concat(
        [weighed, bare.with_columns(has_sharers=False, shared_displaced_tco2e=0.0)], how="diagonal"
    )

    stated = inputs.rows("processes").select(
        "plant_id", "feedstock", "process", "approach", "side", *ORIGIN
    )
    for_all = stated.filter(pl.col("feedstock").is_null()).select(
        "plant_id", "process", pl.col("approach", "side", *ORIGIN).name.prefix("any_")
    )
    processes = attach(processes, stated, ["plant_id", "feedstock", "process"])
    processes = attach(processes, for_all, ["plant_id", "process"])
    return inputs.with_project(processes, "scheme", "prefers_market_price").with_columns(
        approach=pl.coalesce("approach", "any_approach", pl.lit("market_price")),
        side=pl.coalesce("side", "any_side", pl.lit("project")),
    )
