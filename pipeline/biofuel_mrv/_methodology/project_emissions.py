"""Gathers each feedstock's emissions by source, and allocates them (AMS-I.H Eqs. 1 and 5)."""

import polars as pl

from .._frames import attach, total, where
from .._tables.inputs import FEEDSTOCK_YEAR, PLANT_YEAR
from .apportioning import capped
from .cultivation import cultivation_by_feedstock
from .energy_use import freight_by_feedstock, methanol_emissions
from .inputs import Inputs
from .waste import waste_by_feedstock

_KEY = ["project_id", *FEEDSTOCK_YEAR]
SOURCES = (
    "pe_fc_tco2e",
    "pe_ec_tco2e",
    "pe_w_tco2e",
    "pe_meoh_tco2e",
    "pe_tr_tco2e",
    "pe_bc_tco2e",
)


def production_by_feedstock(inputs: Inputs) -> pl.LazyFrame:
    """A year's production; the row with no feedstock has the whole plant's figures."""
    # Validation has refused each blank that would be a gap.
    made_t, is_measured = pl.col("biofuel_t").fill_null(0), pl.col("ncv_gj_per_t").is_not_null()
    years = (
        inputs.rows("production")
        .group_by(_KEY)
        .agg(
            total(made_t),
            total(pl.col("methanol_t").fill_null(0)),
            *map(total, ("on_site_t", "exported_t", "ineligible_t")),
            measured_t=total(where(is_measured, made_t)),
            measured_gj=total(where(is_measured, made_t * pl.col("ncv_gj_per_t"))),
        )
    )
    return inputs.with_feedstock(years, "source", "biofuel")


def emissions_by_source(
    inputs: Inputs, production: pl.LazyFrame, energy: pl.LazyFrame, processes: pl.LazyFrame
) -> pl.LazyFrame:
    """One row per feedstock-year, with a column for each of `SOURCES`, before allocation."""
    cultivation = cultivation_by_feedstock(inputs)
    methanol = production.with_columns(
        tco2e=methanol_emissions(pl.col("methanol_t"), inputs.defaults)
    )
    is_stated = pl.col("feedstock").is_not_null() | (pl.col("methanol_t") > 0)
    terms = [
        (
            energy.filter(pl.col("is_biofuel_chain") & (pl.col("process") != "chemicals")),
            _energy_source(),
        ),
        (methanol.filter(is_stated), pl.lit("pe_meoh_tco2e")),
        (freight_by_feedstock(inputs), pl.lit("pe_tr_tco2e")),
        (waste_by_feedstock(inputs), pl.lit("pe_w_tco2e")),
        (cultivation, pl.lit("pe_bc_tco2e")),
        # So that a process with products and no emissions still has its row.
        (processes.filter("is_biofuel_chain").with_columns(tco2e=0.0), pl.lit("pe_bc_tco2e")),
    ]
    rows = split_whole_plant(
        pl.concat(each.select(*_KEY, "tco2e", term=term) for each, term in terms), production
    )

    term = pl.col("term")
    rows = attach(rows, cultivation.select(*_KEY, "is_by_table_2"), _KEY)
    is_covered = (term == "field_energy") & pl.col("is_by_table_2").fill_null(False)
    rows = rows.filter(~is_covered).with_columns(term.replace("field_energy", "pe_bc_tco2e"))
    by_source = rows.group_by(_KEY).agg(
        total(where(term == name, "tco2e")).alias(name) for name in SOURCES
    )
    return attach(by_source, production.select(*_KEY, "biofuel_t"), _KEY).with_columns(
        pl.col("biofuel_t").fill_null(0)
    )


def _energy_source() -> pl.Expr:
    """The mill's fuel and power count with the biofuel plant's (AMS-I.H para 17)."""
    return (
        pl.when(pl.col("process") == "transport").then(pl.lit("pe_tr_tco2e"))
        .when(pl.col("process") == "cultivation").then(pl.lit("field_energy"))
        .when(pl.col("table") == "fuels").then(pl.lit("pe_fc_tco2e"))
        .otherwise(pl.lit("pe_ec_tco2e"))
    )  # fmt: skip


def split_whole_plant(rows: pl.LazyFrame, production: pl.LazyFrame) -> pl.LazyFrame:
    """Shares rows with no feedstock by biofuel made, and methanol among the biodiesel ones.

    With nothing to share by, they stay as they are.
    """
    made = production.filter(pl.col("biofuel_t") > 0)
    takers = pl.concat(
        [
            made.with_columns(is_methanol=False),
            made.filter(biofuel="biodiesel").with_columns(is_methanol=True),
        ]
    )
    key = [*PLANT_YEAR, "is_methanol"]
    shares = attach(takers, takers.group_by(key).agg(all_t=total("biofuel_t")), key).select(
        *key, "feedstock", share=pl.col("biofuel_t") / pl.col("all_t")
    )
    shared = (
        rows.filter(pl.col("feedstock").is_null())
        .drop("feedstock")
        .with_columns(is_methanol=pl.col("term") == "pe_meoh_tco2e")
        .join(shares, on=key, how="left")
        .select(*_KEY, pl.col("tco2e") * pl.col("share").fill_null(1), "term")
    )
    return pl.concat([rows.filter(pl.col("feedstock").is_not_null()), shared])


def plant_stage_emissions(af2: pl.Expr, credit2: pl.Expr) -> pl.Expr:
    """All that enters the biofuel plant, t CO2e: the bracket of AMS-I.H Eq. 5."""
    pe_bp = pl.col("pe_fc_tco2e") + pl.col("pe_ec_tco2e") + pl.col("pe_w_tco2e")  # Eq. 1
    return (
        pl.col("pe_tr_tco2e")
        + pe_bp
        + pl.col("pe_meoh_tco2e")
        + (af2 * pl.col("pe_bc_tco2e") - credit2)
    )


def allocate(by_source: pl.LazyFrame, processes: pl.LazyFrame) -> pl.LazyFrame:
    """Adds AF1, AF2, the credits and `pe_tco2e` (AMS-I.H Eq. 5, in yearly totals)."""
    for stage, process in ((1, "biofuel_plant"), (2, "mill")):
        factors = processes.filter(process=process).select(
            *_KEY,
            pl.col("factor").alias(f"af{stage}"),
            pl.col("credit_tco2e").alias(f"credit{stage}_tco2e"),
        )
        # A process with no products leaves all to the main product.
        by_source = attach(by_source, factors, _KEY).with_columns(
            pl.col(f"af{stage}").fill_null(1), pl.col(f"credit{stage}_tco2e").fill_null(0)
        )
    credit1, credit2, entering = (
        pl.col("credit1_tco2e"),
        pl.col("credit2_tco2e"),
        pl.col("entering_tco2e"),
    )
    return (
        by_source.with_columns(capped(credit2, pl.col("pe_bc_tco2e")))
        .with_columns(entering_tco2e=plant_stage_emissions(pl.col("af2"), credit2))
        .with_columns(capped(credit1, entering))
        .with_columns(pe_tco2e=pl.col("af1") * entering - credit1)
    )
