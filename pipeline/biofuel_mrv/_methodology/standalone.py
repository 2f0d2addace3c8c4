"""TOOL25 on its own: any process, on the project or the baseline side."""

import polars as pl

from .._frames import attach, total, where
from .._tables.inputs import PLANT_YEAR
from .apportioning import IS_MAIN, capped
from .processes import PROCESS_KEY

IS_BASELINE = pl.col("side") == "baseline"
_IS_ALONE = ~pl.col("is_biofuel_chain")


def limited_credit(credit: pl.Expr) -> pl.Expr:
    """Uncapped only on TOOL25's project side, where the credit is baseline emissions (Eq. 4)."""
    return (
        pl.when(_IS_ALONE & ~IS_BASELINE)
        .then(credit)
        .otherwise(capped(credit, pl.col("emissions_tco2e")))
    )


def standalone_processes(processes: pl.LazyFrame, energy: pl.LazyFrame) -> pl.LazyFrame:
    """The processes of TOOL25 projects, each with its fuel and electricity emissions."""
    emissions = energy.filter(_IS_ALONE).group_by(PROCESS_KEY).agg(emissions_tco2e=total("tco2e"))
    return attach(processes.filter(_IS_ALONE), emissions, PROCESS_KEY).with_columns(
        credit_tco2e=limited_credit(pl.col("credit_tco2e"))
    )


def standalone_results(processes: pl.LazyFrame, products: pl.LazyFrame) -> pl.LazyFrame:
    """BE and PE per plant-year (TOOL25 Eqs. 3, 4, 7 and 8)."""
    key = ["project_id", *PLANT_YEAR]
    borne, credit = pl.col("factor") * pl.col("emissions_tco2e"), pl.col("credit_tco2e")
    plants = processes.group_by(key).agg(
        pe_tco2e=total(where(~IS_BASELINE, borne)),
        credit_tco2e=total(where(~IS_BASELINE, credit)),
        old_tco2e=total(where(IS_BASELINE, borne - credit)),
        has_baseline=IS_BASELINE.any(),
    )
    amount = pl.col("quantity") * pl.col("unit_size")
    mains = (
        products.filter(_IS_ALONE & IS_MAIN)
        .join(processes.select(*PROCESS_KEY, "side"), on=PROCESS_KEY, nulls_equal=True)
        .group_by(key)
        .agg(
            # A main product with no factor displaces nothing, which earns the least.
            displaced_tco2e=total(where(~IS_BASELINE, pl.col("displaced_tco2e").fill_null(0))),
            new_output=total(where(~IS_BASELINE, amount)),
            old_output=total(where(IS_BASELINE, amount)),
            is_comparable=(pl.col("product").n_unique() == 1)
            & (pl.col("dimension").n_unique() == 1),
        )
    )
    replaced = (pl.col("new_output") / pl.col("old_output")).clip(upper_bound=1)
    return attach(plants, mains, key).with_columns(
        be_tco2e=pl.when("has_baseline")
        .then(pl.col("old_tco2e") * replaced)
        .otherwise(pl.col("displaced_tco2e").fill_null(0) + credit),
        is_comparable=~pl.col("has_baseline")
        | (pl.col("is_comparable") & (pl.col("old_output") > 0)),
    )
