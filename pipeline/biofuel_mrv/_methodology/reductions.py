"""Emission reductions, and the whole tonnes that they make creditable."""

import polars as pl

from .._frames import total
from .._tables.inputs import PROJECT_YEAR
from .inputs import Inputs

_DECIMALS_KEPT = 6  # so that 99.9999999997, which is 100 but for float error, is not cut to 99


def emission_reductions(be: pl.Expr, pe: pl.Expr, le: pl.Expr) -> pl.Expr:
    """t CO2e (AMS-I.H Eq. 9). Negative leakage may offset project emissions, and no more."""
    return be - (pe + le).clip(lower_bound=0)


def project_reductions(inputs: Inputs, plants: pl.LazyFrame) -> pl.LazyFrame:
    """Sums the plants' BE, PE and LE, and then applies Eq. 9 to the project."""
    be, pe, le = pl.col("be_tco2e"), pl.col("pe_tco2e"), pl.col("le_tco2e")
    projects = plants.group_by(PROJECT_YEAR).agg(total(be), total(pe), total(le))
    return (
        inputs.with_project(projects, "floors_leakage")
        .with_columns(
            pl.when(pl.col("floors_leakage") & (le < 0)).then(0.0).otherwise(le).alias("le_tco2e")
        )
        .with_columns(er_tco2e=emission_reductions(be, pe, le))
        .drop("floors_leakage")
    )


def claim() -> pl.Expr:
    """ER as it enters the account. An ineligible year repays nothing, but its deficit stands."""
    er = pl.col("er_tco2e")
    return (
        pl.when("is_eligible")
        .then(pl.min_horizontal(er, "cap_tco2e"))
        .otherwise(er.clip(upper_bound=0))
    )


def with_creditable(years: pl.LazyFrame) -> pl.LazyFrame:
    """A negative year is a deficit that later years repay first: −30 then 100 gives 0 then 70."""
    balance, credited = pl.col("balance"), pl.col("credited")
    earned = (
        (credited - credited.shift(fill_value=0).over("project_id")).round(_DECIMALS_KEPT).floor()
    )
    # A held year may hide a deficit, so nothing after it is known either.
    is_known = ~(pl.col("status") == "held").cum_max().over("project_id")
    return (
        years.sort("year")
        .with_columns(balance=pl.col("claim_tco2e").cum_sum().over("project_id"))
        .with_columns(credited=balance.cum_max().over("project_id").clip(lower_bound=0))
        .with_columns(
            creditable_tco2e=pl.when(is_known).then(earned).cast(pl.Int64),
            deficit_tco2e=pl.when(is_known).then(credited - balance),
        )
    )


def settle(computed: pl.LazyFrame, held: pl.LazyFrame) -> pl.LazyFrame:
    """Every project-year's status and creditable tonnes. A held year keeps no figure."""
    status = pl.when("is_eligible").then(pl.lit("ok")).otherwise(pl.lit("ineligible"))
    sound = computed.join(held, on=PROJECT_YEAR, how="anti").with_columns(
        status=status, claim_tco2e=claim()
    )
    return with_creditable(
        pl.concat([sound, held.with_columns(status=pl.lit("held"))], how="diagonal")
    )
