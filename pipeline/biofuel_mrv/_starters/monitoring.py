"""The monitoring records of synthetic plants, each drawn in proportion to the biofuel made.

The numbers here are plausible ranges and nothing more. Every function takes `output`, the frame
from `plants.draw_output`, and returns the input table of its own name.
"""

from collections.abc import Iterator

import polars as pl

from .._model.units import GJ_PER_MWH
from .draws import PER_MONTH, PER_PLANT, PER_YEAR, Draws
from .market import cross_join, market_price_usd_per_t

_KEY = ["plant_id", "feedstock", "period"]
_PLANT_KEY = ["plant_id", "period"]
_DRAW_KEYS = (PER_PLANT, PER_YEAR, PER_MONTH)
_BIOFUEL_T = pl.col("biofuel_t")
_IS_BIODIESEL = pl.col("biofuel") == "biodiesel"
_BIOFUEL_GJ_PER_T = pl.when(_IS_BIODIESEL).then(37.2).otherwise(26.8)
_FOSSIL_GJ_PER_T = 43.3
_KEYS_PER_PRODUCT = 10**9  # more than all the other keys of draws


def monitoring_tables(output: pl.DataFrame, draws: Draws) -> Iterator[tuple[str, pl.DataFrame]]:
    """Yields each table with its name, one at a time to save memory."""
    yield "production", _production(output, draws)
    yield "transport", _transport(output, draws)
    yield "fuels", _fuels(output, draws)
    yield "wastewater", _wastewater(output, draws)
    yield "products", _products(output, draws)

    years = output.with_columns(pl.col("period").str.head(len("2021")))
    yearly_output = _sum_output(years, _KEY, traits=["source", "t_per_ha"])
    yield "cultivation", _cultivation(yearly_output, draws)
    yield "diversion", _diversion(yearly_output, draws)

    traits = ["makes_heat", "biofuel", "biofuel_fraction"]
    plant_output = _sum_output(output, _PLANT_KEY, traits)
    yield "electricity", _electricity(plant_output, draws)
    yield "consumption", _consumption(plant_output, draws)


def _sum_output(output: pl.DataFrame, key: list[str], traits: list[str]) -> pl.DataFrame:
    return output.group_by(key, maintain_order=True).agg(
        *(draw_key.first() for draw_key in _DRAW_KEYS),
        pl.col(traits).first(),
        _BIOFUEL_T.sum().round(3),
    )


def _variable_amount(draws: Draws, low: float, high: float) -> pl.Expr:
    """Returns an amount of about `low` to `high` per tonne of biofuel, which varies widely."""
    return _BIOFUEL_T * draws.level(low, high, yearly=0.11, monthly=0.18)


def _steady_amount(draws: Draws, low: float, high: float) -> pl.Expr:
    """Returns an amount per tonne of biofuel that varies little, as chemistry fixes it."""
    return _BIOFUEL_T * draws.level(low, high, yearly=0.02, monthly=0.03)


def _with_late_deliveries(draws: Draws, amount: pl.Expr) -> pl.Expr:
    """Returns the amount with, at some plants, a third of the months booked a month late."""
    late = amount * (pl.col("has_late_deliveries") & draws.chance(0.33)).cast(pl.Float64)
    return amount - late + late.shift(fill_value=0).over("plant_id", "feedstock")


def _either(condition: pl.Expr, word: str, other_word: str) -> pl.Expr:
    return pl.when(condition).then(pl.lit(word)).otherwise(pl.lit(other_word))


def _production(output: pl.DataFrame, draws: Draws) -> pl.DataFrame:
    ncv_gj_per_t = _BIOFUEL_GJ_PER_T * draws.level(0.99, 1.01, yearly=0.003, monthly=0.005)
    return output.select(
        *_KEY,
        "biofuel_t",
        methanol_t=pl.when(_IS_BIODIESEL).then(_steady_amount(draws, 0.102, 0.12).round(3)),
        ncv_gj_per_t=ncv_gj_per_t.round(2),
        on_site_t=_variable_amount(draws, 0, 0.04).round(3),
    )


def _transport(output: pl.DataFrame, draws: Draws) -> pl.DataFrame:
    return output.select(
        *_KEY,
        freight_t=_with_late_deliveries(draws, _variable_amount(draws, 1.05, 3)).round(3),
        return_km=draws.level(80, 600, yearly=0.08, monthly=0.05).cast(pl.Int64),
        vehicle=_either(draws.chance(0.3, PER_PLANT), "light", "heavy"),
    )


def _fuels(output: pl.DataFrame, draws: Draws) -> pl.DataFrame:
    # The mill's diesel is a minor fuel, which is absent in some months and some years.
    uses_diesel = draws.chance(0.9) & draws.chance(0.93, PER_YEAR)
    fuel_t_per_t = draws.uniform(0.02, 0.07, PER_PLANT)

    def fuel_rows(rows: pl.DataFrame, process: str, fuel: str, amount: pl.Expr) -> pl.DataFrame:
        return rows.select(
            *_KEY,
            process=pl.lit(process),
            fuel=pl.lit(fuel),
            quantity=(fuel_t_per_t * amount).round(3),
            unit=pl.lit("t"),
        )

    gas_amount = _with_late_deliveries(draws, _variable_amount(draws, 1, 1))
    gas = fuel_rows(output, "biofuel_plant", "natural_gas", gas_amount)
    mills = output.drop_nulls("oil").filter(uses_diesel)
    diesel = fuel_rows(mills, "mill", "diesel", _variable_amount(draws, 0.05, 0.15))
    return pl.concat([gas, diesel]).sort(_KEY, maintain_order=True)


def _wastewater(output: pl.DataFrame, draws: Draws) -> pl.DataFrame:
    return output.filter(feedstock="palm").select(
        *_KEY,
        system=pl.lit("deep_lagoon"),
        volume_m3=_variable_amount(draws, 2, 3).round(1),
        cod_t_per_m3=draws.level(0.035, 0.06, yearly=0.05, monthly=0.1).round(4),
        recovery=_either(draws.chance(0.5, PER_PLANT), "burnt", "open_flare"),
    )


def _products(output: pl.DataFrame, draws: Draws) -> pl.DataFrame:
    meal_t = _steady_amount(draws, 0.93, 1.07) * pl.col("meal_t_per_t")
    by_product_t = _steady_amount(draws, 0.095, 0.11)
    oil_t = _steady_amount(draws, 1.03, 1.07)
    husks_t = _steady_amount(draws, 0.3, 0.5)
    # Half the plants state their own prices; the rest rely on the list.
    product_key = pl.col("product").str.len_bytes() * _KEYS_PER_PRODUCT
    of_market = draws.uniform(0.8, 1.2, PER_PLANT + product_key)
    plants_price = (
        market_price_usd_per_t() * of_market * draws.uniform(0.97, 1.03, PER_MONTH + product_key)
    )
    price = pl.when(pl.col("plant_number") % 2 == 0).then(plants_price.round(2))

    def product_rows(process: str, product: pl.Expr, role: str, tonnes: pl.Expr) -> pl.DataFrame:
        rows = output.drop_nulls("oil") if process == "mill" else output
        return rows.with_columns(product=product).select(
            *_KEY,
            process=pl.lit(process),
            product="product",
            role=pl.lit(role),
            fate=pl.lit("sold" if role in ("by_product", "co_product") else None, pl.String),
            quantity=tonnes.round(3),
            unit=pl.lit("t"),
            price=price,
            currency=pl.when(price.is_not_null()).then(pl.lit("USD")),
        )

    by_product = _either(_IS_BIODIESEL, "glycerol", "fusel_oil")
    products = [
        product_rows("biofuel_plant", pl.col("biofuel"), "main", _BIOFUEL_T),
        product_rows("biofuel_plant", by_product, "by_product", by_product_t),
        product_rows("mill", pl.col("oil"), "main", oil_t),
        product_rows("mill", pl.col("meal"), "co_product", meal_t),
        product_rows("mill", pl.lit("husks"), "residue", husks_t),
    ]
    return pl.concat(products).sort(_KEY, maintain_order=True)


def _cultivation(output: pl.DataFrame, draws: Draws) -> pl.DataFrame:
    plots = pl.DataFrame({"plot": ["north", "south"], "share": [0.6, 0.4]})
    variation = draws.level(0.8, 1.25, yearly=0.11, monthly=0)
    area_ha = _BIOFUEL_T * variation / pl.col("t_per_ha") * pl.col("share")
    return cross_join(output.filter(source="plantation"), plots).select(
        *_KEY,
        "plot",
        area_ha=area_ha.round(1),
        pe_soc_tco2e=(area_ha * draws.uniform(0, 0.3, PER_PLANT)).round(2),
    )


def _diversion(output: pl.DataFrame, draws: Draws) -> pl.DataFrame:
    diverted_t = _BIOFUEL_T * draws.level(0, 0.08, yearly=0.11, monthly=0)
    return output.filter(pl.col("source") != "plantation").select(
        *_KEY, diverted_t=diverted_t.round(3), ncv_gj_per_t=37, ef_t_per_gj=0.0946
    )


def _electricity(output: pl.DataFrame, draws: Draws) -> pl.DataFrame:
    return output.select(*_PLANT_KEY, grid_mwh=_variable_amount(draws, 0.03, 0.12).round(3))


def _consumption(output: pl.DataFrame, draws: Draws) -> pl.DataFrame:
    makes_heat, fraction = pl.col("makes_heat"), pl.col("biofuel_fraction")
    burnt_t = _BIOFUEL_T * draws.level(0.88, 0.96, yearly=0.02, monthly=0.08)
    blend_t = (burnt_t / fraction).round(3)
    fuel_gj = blend_t * (fraction * _BIOFUEL_GJ_PER_T + (1 - fraction) * _FOSSIL_GJ_PER_T)
    electric_efficiency = draws.level(0.34, 0.42, yearly=0.02, monthly=0.02)
    thermal_efficiency = draws.level(0.78, 0.88, yearly=0.02, monthly=0.02)
    electricity_mwh = fuel_gj * electric_efficiency / GJ_PER_MWH
    return output.select(
        *_PLANT_KEY,
        equipment_id=pl.lit("unit-1"),
        blend_t=blend_t,
        biofuel_fraction=fraction,
        electricity_mwh=pl.when(~makes_heat).then(electricity_mwh.round(3)),
        heat_gj=pl.when(makes_heat).then((fuel_gj * thermal_efficiency).round(2)),
    )
