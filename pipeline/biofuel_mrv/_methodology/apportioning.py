"""The four approaches of TOOL25 para 10 and the three criteria of its para 11."""

from collections.abc import Callable

import polars as pl

from .._frames import total, where
from .._tables.methodologies import APPROACHES, cite_apportioning

IS_MAIN = pl.col("role") == "main"
# Residues, and products that are discarded or in surplus, bear nothing (para 11).
SHARES = (
    pl.col("role").is_in(["co_product", "by_product"]) & pl.col("fate").is_in(["sold", "used"])
).fill_null(False)


def displaced_emissions() -> pl.Expr:
    """What making a product some other way would emit, t CO2e (TOOL25 Eq. 4)."""
    units_displaced = pl.col("quantity") * pl.col("displacement_ratio")
    return units_displaced * pl.col("displaced_ef_t_per_unit") / pl.col("displaced_efficiency")


def main_share(main_weight: pl.Expr, shared_weight: pl.Expr) -> pl.Expr:
    """Weight over total: by revenue TOOL25 Eq. 1, by energy its Eq. 5."""
    return main_weight / (main_weight + shared_weight)


def capped(credit: pl.Expr, emissions: pl.Expr) -> pl.Expr:
    """A credit never takes the main product below 0."""
    return pl.when(credit <= emissions).then(credit).otherwise(emissions)


def total_products(rows: pl.LazyFrame, key: list[str]) -> pl.LazyFrame:
    """Each product's weights over the year. A weight is null if any row lacks its factor."""
    quantity = pl.col("quantity")
    return rows.group_by(
        *key,
        *("product", "role", "fate", "unit", "currency"),
        has_price=pl.col("price").is_not_null(),
        has_displaced_ef=pl.col("displaced_ef_t_per_unit").is_not_null(),
    ).agg(
        total(quantity),
        pl.col("is_fuel").fill_null(False).all(),
        revenue=total(quantity * pl.col("price")),
        energy_gj=total(quantity * pl.col("ncv_gj_per_unit")),
        displaced_tco2e=total(displaced_emissions()),
    )


def weigh_processes(products: pl.LazyFrame, key: list[str]) -> pl.LazyFrame:
    """Each process's weights, and the first product that lacks each thing an approach needs."""
    counts, product = IS_MAIN | SHARES, pl.col("product").cast(pl.String)
    currency = pl.when(counts).then(pl.col("currency").cast(pl.String).fill_null("an unstated one"))

    def first(lacks: pl.Expr) -> pl.Expr:
        return pl.when(lacks).then(product).min()

    return products.group_by(key).agg(
        has_sharers=SHARES.any(),
        main_revenue=total(where(IS_MAIN, "revenue")),
        shared_revenue=total(where(SHARES, "revenue")),
        main_gj=total(where(IS_MAIN, "energy_gj")),
        shared_gj=total(where(SHARES, "energy_gj")),
        shared_displaced_tco2e=total(where(SHARES, "displaced_tco2e")),
        first_currency=currency.min(),
        last_currency=currency.max(),
        without_price=first(counts & pl.col("revenue").is_null()),
        without_ncv=first(counts & pl.col("energy_gj").is_null()),
        not_fuel=first(counts & ~pl.col("is_fuel")),
        without_displaced_ef=first(SHARES & pl.col("displaced_tco2e").is_null()),
    )


def unmet_need(approach: str) -> pl.Expr:
    """Why a process cannot take the approach, or null if it can."""

    def lacking(column: str, what: str) -> pl.Expr:
        return pl.format(f"'{{}}' {what}", column)

    def weightless(column: str, what: str) -> pl.Expr:
        return pl.when(pl.col(column) == 0).then(pl.lit(f"the main product's {what} is 0"))

    if approach == "all_to_main":
        return pl.when(pl.col("side") == "baseline").then(
            pl.lit("all_to_main is barred on the baseline side")
        )
    mixed = pl.format("prices are in two currencies, {} and {}", "first_currency", "last_currency")
    needs = {
        "market_price": [
            lacking("without_price", "has no price in a unit that converts"),
            pl.when(pl.col("first_currency") != pl.col("last_currency")).then(mixed),
            weightless("main_revenue", "revenue"),
        ],
        "substitution": [lacking("without_displaced_ef", "has no displaced_ef_t_per_unit")],
        "energy_content": [
            lacking("without_ncv", "has no ncv_gj_per_unit"),
            lacking("not_fuel", "is not declared a fuel (is_fuel)"),
            weightless("main_gj", "energy"),
        ],
    }
    return pl.when("has_sharers").then(pl.coalesce(needs[approach]))


def factor(approach: str, price_scale: float = 1) -> pl.Expr:
    """The main product's allocation factor, where the approach's needs are met."""
    weighed = {
        "market_price": main_share(pl.col("main_revenue"), price_scale * pl.col("shared_revenue")),
        "energy_content": main_share(pl.col("main_gj"), pl.col("shared_gj")),
    }
    return pl.when("has_sharers").then(weighed.get(approach, 1.0)).otherwise(1.0)


def credit(approach: str) -> pl.Expr:
    """The emissions that co- and by-products displace, before any cap."""
    return pl.col("shared_displaced_tco2e") if approach == "substitution" else pl.lit(0.0)


def by_approach(column: str, value: Callable[[str], pl.Expr]) -> pl.Expr:
    return pl.coalesce(pl.when(pl.col(column) == each).then(value(each)) for each in APPROACHES)


def cite(rule: str) -> pl.Expr:
    """The paragraph in the text of the project's own scheme."""
    icm, cdm = (pl.lit(cite_apportioning(scheme, rule)) for scheme in ("icm", "cdm"))
    return pl.when(pl.col("scheme") == "icm").then(icm).otherwise(cdm)


def apply_approach(processes: pl.LazyFrame, price_scale: float = 1) -> pl.LazyFrame:
    """Adds each process's factor and credit, falling back to all_to_main where a need is unmet."""
    unmet = pl.col("unmet")
    return (
        processes.with_columns(unmet=by_approach("approach", unmet_need))
        .with_columns(
            approach_applied=pl.when(unmet.is_null())
            .then("approach")
            .otherwise(pl.lit("all_to_main")),
            reason=pl.when(unmet.is_not_null())
            .then(pl.format("{} ({})", unmet, by_approach("approach", cite)))
            .when(~pl.col("has_sharers"))
            .then(pl.lit("no co- or by-product is sold or used")),
        )
        .with_columns(
            factor=by_approach("approach_applied", lambda each: factor(each, price_scale)),
            credit_tco2e=by_approach("approach_applied", credit),
            citation=by_approach("approach_applied", cite),
        )
    )
