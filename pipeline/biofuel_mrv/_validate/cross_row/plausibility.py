"""Warns of yearly figures and price changes that are possible but odd.

The usual ranges are wide, and come from no methodology. Those of single rows are in `row_rules/`.
"""

from collections.abc import Iterator

import polars as pl

from ..._model.currencies import BASE_CURRENCY
from ..._model.findings import format_for_message, format_number
from ..._model.frames import left_join
from ..._model.tables.inputs import FEEDSTOCK_YEAR, ORIGIN, PLANT_YEAR
from ..._model.units import GJ_PER_MWH
from ..check_inputs import CheckInputs
from ..crediting import without_repeats
from ..expressions import FIRST_ROW
from ..queries import FindingQuery

_USUAL_METHANOL_T_PER_T = (0.07, 0.25)  # esterification binds about 0.1
_HIGHEST_YIELD_T_PER_HA = 10
_PRICE_JUMP_FACTOR = 2
_MAIN_QUANTITY_TOLERANCE = 0.05
_HOURS_IN_LEAP_YEAR = 8784
_SHARE_DECIMALS = 6  # so that thirds may add up to 1
_EARNS_MORE = pl.lit(True).alias("earns_more")  # so that the warning also gives a review item


def plausibility_checks(inputs: CheckInputs) -> Iterator[FindingQuery]:
    """Yields a query for each kind of odd figure."""
    yield _methanol_ratio(inputs)
    yield _yield_per_hectare(inputs)
    yield _main_quantity(inputs)
    yield _over_capacity(inputs, "electricity_mwh", "capacity_mw_e")
    yield _over_capacity(inputs, "mechanical_mwh", "capacity_mw_e")
    yield _over_capacity(inputs, "heat_gj", "capacity_mw_th", units_per_mwh=GJ_PER_MWH)
    yield _jumps_in_product_prices(inputs)
    if not inputs.records["prices"].is_empty():
        yield _jumps_in_list(inputs.records["prices"], "price", "product", "unit")
    if not inputs.records["exchange_rates"].is_empty():
        yield _jumps_in_list(inputs.records["exchange_rates"], "per_usd")
        yield _own_rates_not_used(inputs)
    if not inputs.records["upstream"].is_empty():
        yield _upstream_shares(inputs)


def _methanol_ratio(inputs: CheckInputs) -> FindingQuery:
    biodiesel = (
        inputs.feedstock_years.lazy()
        .filter(biofuel="biodiesel")
        .group_by("project_id", *PLANT_YEAR)
        .agg(pl.col("biofuel_t").sum(), *FIRST_ROW)
    )
    methanol = (
        inputs.rows("production")
        .drop_nulls("methanol_t")
        .group_by(PLANT_YEAR)
        .agg(pl.col("methanol_t").sum())
    )
    ratio = pl.col("methanol_t") / pl.col("biofuel_t")
    lowest, highest = _USUAL_METHANOL_T_PER_T
    unusual = biodiesel.join(methanol, on=PLANT_YEAR).filter(
        ratio.is_finite(), ~ratio.is_between(lowest, highest)
    )
    problem = pl.format(
        f"The year's methanol is {{}} t per t of biodiesel; {lowest} to {highest} is usual.",
        format_for_message(ratio),
    )
    unusual = unusual.with_columns(earns_more=ratio < lowest)
    return FindingQuery(unusual, "implausible_value", problem, "methanol_t")


def _yield_per_hectare(inputs: CheckInputs) -> FindingQuery:
    areas = (
        inputs.rows("cultivation").group_by(FEEDSTOCK_YEAR).agg(pl.col("area_ha").sum(), *FIRST_ROW)
    )
    yield_t_per_ha = pl.col("biofuel_t") / pl.col("area_ha")
    too_high = _beside_production(areas, inputs).filter(yield_t_per_ha > _HIGHEST_YIELD_T_PER_HA)
    problem = pl.format(
        "The yield is {} t of biofuel per ha, so the area may be too small.",
        format_for_message(yield_t_per_ha),
    )
    return FindingQuery(too_high.with_columns(_EARNS_MORE), "implausible_value", problem, "area_ha")


def _main_quantity(inputs: CheckInputs) -> FindingQuery:
    """Returns the years in which products and production disagree on the biofuel that was made."""
    main_products = (
        inputs.product_years.lazy()
        .filter(process="biofuel_plant", role="main", unit_dimension="mass")
        .group_by(FEEDSTOCK_YEAR)
        .agg(*FIRST_ROW, quantity_t=(pl.col("quantity") * pl.col("unit_size")).sum())
    )
    difference = (pl.col("quantity_t") / pl.col("biofuel_t") - 1).abs()
    return FindingQuery(
        _beside_production(main_products, inputs).filter(difference > _MAIN_QUANTITY_TOLERANCE),
        "main_quantity_differs",
        pl.format(
            "Production gives {} t of biofuel from {} this year.",
            format_number(pl.col("biofuel_t")),
            "feedstock",
        ),
        "quantity",
        format_number(pl.col("quantity_t")),
    )


def _beside_production(feedstock_years: pl.LazyFrame, inputs: CheckInputs) -> pl.LazyFrame:
    """Returns those of the feedstock-years that made biofuel, with project_id and biofuel_t."""
    return feedstock_years.join(inputs.feedstock_years.lazy().drop(ORIGIN), on=FEEDSTOCK_YEAR)


def _over_capacity(
    inputs: CheckInputs, output: str, capacity_mw: str, units_per_mwh: float = 1
) -> FindingQuery:
    highest_output = pl.col(capacity_mw) * _HOURS_IN_LEAP_YEAR * units_per_mwh
    return FindingQuery(
        inputs.equipment_years.lazy()
        .filter(pl.col(output) > highest_output)
        .with_columns(_EARNS_MORE),
        "over_capacity",
        pl.format(
            "'{}' can give {} {} at most in a year.",
            "equipment_id",
            format_for_message(highest_output),
            pl.lit("MWh" if units_per_mwh == 1 else "GJ"),
        ),
        output,
    )


def _jumps_in_list(rows: pl.DataFrame, column: str, *series: str) -> FindingQuery:
    """Returns the prices or rates that are far from the one before, in the same currency."""
    price, previous = pl.col(column), pl.col("previous_price")
    is_steady = (price / previous).is_between(1 / _PRICE_JUMP_FACTOR, _PRICE_JUMP_FACTOR)
    jumps = (
        without_repeats(rows)
        .lazy()
        .drop_nulls("period")
        .sort(pl.col("period").cast(pl.String), maintain_order=True)
        .with_columns(previous_price=price.shift().over(*series, "project_id", "currency"))
        .filter(~is_steady, price != previous)  # two prices of 0 have no ratio, and are no jump
    )
    problem = pl.format("The one before it was {}.", format_number(previous))
    return FindingQuery(jumps, "price_jump", problem, column)


def _own_rates_not_used(inputs: CheckInputs) -> FindingQuery:
    """Returns a project's own rates in a currency that none of its prices has: a likely typo."""
    key = ["project_id", "currency"]
    general = inputs.rows("prices").filter(pl.col("project_id").is_null())
    unused = (
        inputs.rows("exchange_rates")
        .drop_nulls(key)
        .filter(pl.col("currency") != BASE_CURRENCY)
        .join(inputs.product_years.lazy(), on=key, how="anti")
        .join(inputs.rows("prices"), on=key, how="anti")
        .join(general, on="currency", how="anti")
        .group_by(key)
        .agg(FIRST_ROW)
    )
    return FindingQuery(unused, "rate_not_used", "No price is in this currency.", "currency")


def _jumps_in_product_prices(inputs: CheckInputs) -> FindingQuery:
    """Returns the products whose price jumps within a year, or from the year before."""
    key = ["project_id", *PLANT_YEAR, "product", "unit", "currency"]
    lowest, highest = pl.col("lowest_price"), pl.col("highest_price")
    years = (
        inputs.product_years.lazy()
        .drop_nulls("lowest_price")
        .group_by(key)
        .agg(lowest.min(), highest.max(), *FIRST_ROW)
    )
    year_before = years.with_columns(pl.col("year") + 1).select(
        *key, lowest_before=lowest, highest_before=highest
    )
    is_jump = (
        (highest > _PRICE_JUMP_FACTOR * lowest)
        | (lowest > _PRICE_JUMP_FACTOR * pl.col("highest_before"))
        | (highest * _PRICE_JUMP_FACTOR < pl.col("lowest_before"))
    )
    problem = pl.format(
        "The price of {} jumps; this year it runs from {} to {}.",
        "product",
        format_number(lowest),
        format_number(highest),
    )
    jumps = left_join(years, year_before, key).filter(is_jump)
    return FindingQuery(jumps, "price_jump", problem, "price", format_number(highest))


def _upstream_shares(inputs: CheckInputs) -> FindingQuery:
    stages = (
        inputs.rows("upstream")
        .filter(~pl.col("is_international_bunker"))
        .group_by("project_id", "stage")
        .agg(pl.col("share").sum(), *FIRST_ROW)
    )
    return FindingQuery(
        stages.filter(pl.col("share").round(_SHARE_DECIMALS) > 1).with_columns(_EARNS_MORE),
        "implausible_value",
        pl.format("The shares of stage {} add up to more than 1.", "stage"),
        "share",
    )
