"""Warns of figures that are possible but odd. The bounds are wide, and are ours."""

from collections.abc import Iterator

import polars as pl

from ..._defaults import Defaults
from ..._findings import Rule, apply_rules, figure, report
from ..._frames import attach, translate
from ..._tables.expressions import unit_dimension, unit_size
from ..._tables.inputs import FEEDSTOCK_YEAR, ORIGIN, PLANT_YEAR
from ..._tables.monitoring import FUEL_BASELINES
from ..._tables.units import GJ_PER_MWH
from ..check_inputs import FIRST_ROW, Context

_NCV_GJ_PER_T = {"biodiesel": (34.0, 41.0), "bioethanol": (24.0, 31.0), "other": (10.0, 50.0)}
_METHANOL_T_PER_T = (0.07, 0.25)  # esterification binds about 0.1
_MOST_YIELD_T_PER_HA = 10
_LEAST_BASELINE_EFFICIENCY = 0.7
_SHARE_OF_IPCC_UPPER_BOUND = (0.2, 1.25)  # lignite alone spans most of this
_PRICE_JUMP = 2
_MAIN_QUANTITY_TOLERANCE = 0.05
_HOURS_IN_LEAP_YEAR = 8784


def check_plausibility(context: Context, defaults: Defaults) -> Iterator[pl.DataFrame]:
    yield _ncv(context)
    yield _fuel_factors(context, defaults)
    yield _methanol_ratio(context)
    yield _yield(context)
    yield _main_quantity(context)
    yield from _equipment(context)
    yield from _price_jumps(context)
    yield _upstream_shares(context)
    stated_twice = context.records["cultivation"].drop_nulls(["pe_soc_tco2e", "soc_ref_tc_per_ha"])
    problem = "The row has both a stated loss and a stock; a full set of factors counts as well."
    yield report(stated_twice, "implausible_value", problem, "pe_soc_tco2e")


def _shown(number: pl.Expr) -> pl.Expr:
    return figure(number.round_sig_figs(4))


def _ncv(context: Context) -> pl.DataFrame:
    low, high = (
        translate("biofuel", {k: v[at] for k, v in _NCV_GJ_PER_T.items()}, pl.Float64)
        for at in (0, 1)
    )
    bounds = context.feedstocks.select("plant_id", "feedstock", "biofuel", low=low, high=high)
    rows = context.rows("production").join(bounds, on=["plant_id", "feedstock"])
    odd = rows.filter(~pl.col("ncv_gj_per_t").is_between("low", "high"))
    problem = pl.format(
        "The NCV of {} is usually {} to {} GJ/t.",
        "biofuel",
        _shown(pl.col("low")),
        _shown(pl.col("high")),
    )
    return report(odd.collect(), "implausible_value", problem, "ncv_gj_per_t")


def _fuel_factors(context: Context, defaults: Defaults) -> pl.DataFrame:
    per_tonne = pl.when(unit_dimension() == "mass").then(pl.col("ncv_gj_per_unit") / unit_size())
    shares = {
        "ncv_gj_per_unit": per_tonne / defaults.by("fuel_ncv_upper", "fuel"),
        "ef_t_per_gj": pl.col("ef_t_per_gj") * 1000 / defaults.by("fuel_ef_upper", "fuel"),
    }
    problem = pl.format("It is far from the IPCC's figure for {}.", "fuel")
    rules = [
        Rule("implausible_value", name, ~share.is_between(*_SHARE_OF_IPCC_UPPER_BOUND), problem)
        for name, share in shares.items()
    ]
    stated = context.rows("fuels").filter(pl.any_horizontal(pl.col(shares).is_not_null()))
    return apply_rules(stated, rules)


def _methanol_ratio(context: Context) -> pl.DataFrame:
    biodiesel = (
        context.production.filter(biofuel="biodiesel")
        .group_by("project_id", *PLANT_YEAR)
        .agg(pl.col("biofuel_t").sum(), *FIRST_ROW)
    )
    methanol = (
        context.records["production"]
        .drop_nulls("methanol_t")
        .group_by(PLANT_YEAR)
        .agg(pl.col("methanol_t").sum())
    )
    ratio = pl.col("methanol_t") / pl.col("biofuel_t")
    odd = biodiesel.join(methanol, on=PLANT_YEAR).filter(
        ratio.is_finite() & ~ratio.is_between(*_METHANOL_T_PER_T)
    )
    usual = " to ".join(map(str, _METHANOL_T_PER_T))
    problem = pl.format(
        f"The year's methanol is {{}} t per t of biodiesel; {usual} is usual.", _shown(ratio)
    )
    return report(odd, "implausible_value", problem, "methanol_t")


def _yield(context: Context) -> pl.DataFrame:
    areas = (
        context.records["cultivation"]
        .group_by(FEEDSTOCK_YEAR)
        .agg(pl.col("area_ha").sum(), *FIRST_ROW)
    )
    per_hectare = pl.col("biofuel_t") / pl.col("area_ha")
    odd = (
        context.production.drop(ORIGIN)
        .join(areas, on=FEEDSTOCK_YEAR)
        .filter(per_hectare > _MOST_YIELD_T_PER_HA)
    )
    problem = pl.format(
        "The yield is {} t of biofuel per ha, so the area may be too small.", _shown(per_hectare)
    )
    return report(odd, "implausible_value", problem, "area_ha")


def _main_quantity(context: Context) -> pl.DataFrame:
    mains = context.products.filter(process="biofuel_plant", role="main", dimension="mass")
    masses = mains.group_by(FEEDSTOCK_YEAR).agg(
        *FIRST_ROW, quantity=(pl.col("quantity") * pl.col("size")).sum()
    )
    difference = (pl.col("quantity") / pl.col("biofuel_t") - 1).abs()
    odd = (
        context.production.drop(ORIGIN)
        .join(masses, on=FEEDSTOCK_YEAR)
        .filter(difference > _MAIN_QUANTITY_TOLERANCE)
    )
    problem = pl.format(
        "Production gives {} t of biofuel from {} this year.",
        figure(pl.col("biofuel_t")),
        "feedstock",
    )
    return report(odd, "main_quantity_differs", problem, "quantity")


def _equipment(context: Context) -> Iterator[pl.DataFrame]:
    is_low = pl.col("baseline").is_in(FUEL_BASELINES) & (
        pl.col("baseline_efficiency") < _LEAST_BASELINE_EFFICIENCY
    )
    problem = (
        f"An efficiency under {_LEAST_BASELINE_EFFICIENCY} raises the baseline, and needs evidence."
    )
    yield report(
        context.records["equipment"].filter(is_low),
        "implausible_value",
        problem,
        "baseline_efficiency",
    )
    for output, capacity, per_mwh in (
        ("electricity_mwh", "capacity_mw_e", 1),
        ("mechanical_mwh", "capacity_mw_e", 1),
        ("heat_gj", "capacity_mw_th", GJ_PER_MWH),
    ):
        most = pl.col(capacity) * _HOURS_IN_LEAP_YEAR * per_mwh
        problem_of_year = pl.format(
            "'{}' can give {} at most in a year.", "equipment_id", _shown(most)
        )
        yield report(
            context.equipment_years.filter(pl.col(output) > most),
            "over_capacity",
            problem_of_year,
            output,
        )


def _price_jumps(context: Context) -> Iterator[pl.DataFrame]:
    series = ["product", "project_id", "unit", "currency"]
    listed = context.as_sent("prices").drop_nulls("period").sort(pl.col("period").cast(pl.String))
    listed = listed.with_columns(before=pl.col("price").shift().over(series))
    jumps = listed.filter(
        ~(pl.col("price") / pl.col("before")).is_between(1 / _PRICE_JUMP, _PRICE_JUMP)
        & (pl.col("price") != pl.col("before"))
    )
    yield report(
        jumps,
        "price_jump",
        pl.format("The price before it was {}.", figure(pl.col("before"))),
        "price",
    )

    key = ["project_id", *PLANT_YEAR, "product", "unit", "currency"]
    low, high = pl.col("lowest_price"), pl.col("highest_price")
    years = (
        context.products.drop_nulls("lowest_price")
        .lazy()
        .group_by(key)
        .agg(low.min(), high.max(), *FIRST_ROW)
    )
    before = years.select(
        *(pl.col(name) + 1 if name == "year" else name for name in key),
        low_before=low,
        high_before=high,
    )
    is_jump = (
        (high > _PRICE_JUMP * low)
        | (low > _PRICE_JUMP * pl.col("high_before"))
        | (high * _PRICE_JUMP < pl.col("low_before"))
    )
    problem = pl.format(
        "The price of {} jumps; this year it runs from {} to {}.",
        "product",
        figure(low),
        figure(high),
    )
    yield report(
        attach(years, before, key).filter(is_jump).collect(),
        "price_jump",
        problem,
        "price",
        figure(high),
    )


def _upstream_shares(context: Context) -> pl.DataFrame:
    stages = (
        context.records["upstream"]
        .filter(~pl.col("is_international_bunker"))
        .group_by("project_id", "stage")
        .agg(pl.col("share").sum(), *FIRST_ROW)
    )
    problem = pl.format("The shares of stage {} add up to more than 1.", "stage")
    return report(
        stages.filter(pl.col("share").round(6) > 1), "implausible_value", problem, "share"
    )
