"""What each product bears, and what the other approaches would have given."""

import polars as pl

from .._frames import attach, total, where
from .._tables.methodologies import APPROACHES
from .apportioning import IS_MAIN, SHARES, cite, credit, factor, unmet_need
from .processes import PROCESS_KEY
from .standalone import limited_credit

_EMISSIONS = pl.col("emissions_tco2e")


def product_shares(products: pl.LazyFrame, allocations: pl.LazyFrame) -> pl.LazyFrame:
    """Each product's weight over the total; under substitution, its part of the credit."""
    applied = pl.col("approach_applied")

    def part(weight: str, of: pl.Expr) -> pl.Expr:
        return where(of > 0, pl.col(weight) / of)

    shared = (
        pl.when(applied == "market_price")
        .then(part("revenue", pl.col("main_revenue") + pl.col("shared_revenue")))
        .when(applied == "energy_content")
        .then(part("energy_gj", pl.col("main_gj") + pl.col("shared_gj")))
        .when(applied == "substitution")
        .then(
            part("displaced_tco2e", pl.col("shared_displaced_tco2e"))
            * part("credit_tco2e", _EMISSIONS)
        )
        .otherwise(0.0)
    )
    main = pl.col("factor") - part("credit_tco2e", _EMISSIONS)
    citation = (
        pl.when(pl.col("bears")).then("citation")
        .when(pl.col("role") == "residue").then(cite("residue"))
        .when(pl.col("is_discarded")).then(cite("discarded"))
        .otherwise(cite("surplus"))
    )  # fmt: skip
    by_product = products.group_by(*PROCESS_KEY, "product").agg(
        pl.col("role").cast(pl.String).min(),
        *(
            total(where(SHARES, name)).alias(name)
            for name in ("revenue", "energy_gj", "displaced_tco2e")
        ),
        bears=(IS_MAIN | SHARES).any(),
        is_discarded=(pl.col("fate") == "discarded").any(),
    )
    return (
        attach(by_product, allocations, PROCESS_KEY)
        .with_columns(share=pl.when(IS_MAIN).then(main).otherwise(shared), citation=citation)
        .with_columns(emissions_tco2e=pl.col("share") * _EMISSIONS)
    )


def compare_approaches(allocations: pl.LazyFrame) -> pl.LazyFrame:
    def under(approach: str) -> pl.LazyFrame:
        is_allowed = unmet_need(approach).is_null()
        borne = factor(approach) * _EMISSIONS - limited_credit(credit(approach))
        return allocations.select(
            *PROCESS_KEY,
            approach=pl.lit(approach),
            is_allowed=is_allowed,
            factor=pl.when(is_allowed).then(factor(approach)),
            main_emissions_tco2e=pl.when(is_allowed).then(borne),
            reason=unmet_need(approach),
            citation=cite(approach),
        )

    return pl.concat(map(under, APPROACHES))


def energy_against_displacement(processes: pl.LazyFrame) -> pl.LazyFrame:
    """The main product's intensity by both methods (Eqs. 1 to 5 of the note on them)."""
    main_gj, displaced = pl.col("main_gj"), pl.col("shared_displaced_tco2e")
    all_gj = main_gj + pl.col("shared_gj")
    by_energy = _EMISSIONS / all_gj
    by_displacement = (_EMISSIONS - displaced) / main_gj
    is_known = (
        pl.col("has_sharers") & (main_gj > 0) & all_gj.is_not_null() & displaced.is_not_null()
    )
    return processes.filter(is_known).with_columns(
        product_share=main_gj / all_gj,
        energy_tco2e_per_gj=by_energy,
        displacement_tco2e_per_gj=by_displacement,
        delta_tco2e_per_gj=by_energy - by_displacement,
    )
