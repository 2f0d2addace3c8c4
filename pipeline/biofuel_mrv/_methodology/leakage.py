"""Leakage (AMS-I.H paras 30 to 35)."""

import polars as pl

from .._defaults import Defaults
from .._frames import attach, total, where
from .._tables.inputs import PLANT_YEAR
from .inputs import GJ_PER_TJ, Inputs


def diversion_leakage() -> pl.Expr:
    """Fossil fuel that replaces diverted waste oil or residue, t CO2 (para 31, TOOL16)."""
    return pl.col("diverted_t") * pl.col("ncv_gj_per_t") * pl.col("ef_t_per_gj")


def methanol_leakage(methanol_t: pl.Expr, defaults: Defaults) -> pl.Expr:
    """Making the methanol, t CO2 (Eq. 7)."""
    return methanol_t * defaults["methanol_upstream_ef"]


def fossil_fuel_leakage(
    bf_t: pl.Expr, ncv_gj_per_t: pl.Expr, upstream_t_per_tj: pl.Expr
) -> pl.Expr:
    """Upstream emissions of the fossil fuel avoided, t CO2e (Eq. 8)."""
    return where(bf_t > 0, bf_t * ncv_gj_per_t / GJ_PER_TJ * upstream_t_per_tj)


def with_leakage(inputs: Inputs, plants: pl.LazyFrame, energy: pl.LazyFrame) -> pl.LazyFrame:
    """Adds the three terms to each plant-year."""
    diverted = (
        inputs.rows("diversion").group_by(PLANT_YEAR).agg(le_br_tco2e=total(diversion_leakage()))
    )
    chemicals = (
        energy.filter(process="chemicals").group_by(PLANT_YEAR).agg(chemicals_tco2e=total("tco2e"))
    )  # para 33
    weighted = where(
        ~pl.col("is_international_bunker"), pl.col("share") * pl.col("ef_t_per_tj")
    )  # footnote 5
    upstream = inputs.rows("upstream").group_by("project_id").agg(upstream_t_per_tj=total(weighted))
    plants = attach(
        attach(attach(plants, diverted, PLANT_YEAR), chemicals, PLANT_YEAR), upstream, "project_id"
    )

    # Methanol may be disregarded only together with the avoided fossil fuel (para 32).
    has_upstream = pl.col("upstream_t_per_tj").is_not_null()
    counts_methanol = has_upstream | pl.col("always_counts_methanol_leakage")
    avoided = fossil_fuel_leakage(
        pl.col("bf_t"), pl.col("ncv_gj_per_t"), pl.col("upstream_t_per_tj")
    )
    return inputs.with_project(plants, "always_counts_methanol_leakage").with_columns(
        pl.col("le_br_tco2e").fill_null(0),
        le_meoh_tco2e=where(
            counts_methanol, methanol_leakage(pl.col("methanol_t"), inputs.defaults)
        )
        + pl.col("chemicals_tco2e").fill_null(0),
        le_ff_tco2e=where(has_upstream, avoided),
    )


def net_leakage() -> pl.Expr:
    """t CO2e (Eq. 6)."""
    return pl.col("le_br_tco2e") + pl.col("le_meoh_tco2e") - pl.col("le_ff_tco2e")
