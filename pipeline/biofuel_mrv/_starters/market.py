"""The synthetic lists that all plants share: grid emission factors and market prices."""

import polars as pl

_USUAL_FIRST_YEAR, _LAST_YEAR = 2021, 2025  # a record of the future would be an error
GRID_T_PER_MWH = {"BR": 0.38, "ID": 0.84, "IN": 0.79, "MY": 0.66}
_USUAL_USD_PER_T = {
    "biodiesel": 1050,
    "bioethanol": 720,
    "glycerol": 240,
    "fusel_oil": 300,
    "palm_oil": 850,
    "kernels": 480,
    "soy_oil": 980,
    "soy_meal": 400,
    "seed_oil": 760,
    "seed_cake": 90,
    "cane_juice": 420,
    "molasses": 130,
}


def calendar_years(year_count: int) -> range:
    """Returns the years of the records. Many years begin earlier, so that they end in the past."""
    first_year = min(_USUAL_FIRST_YEAR, _LAST_YEAR + 1 - year_count)
    return range(first_year, first_year + year_count)


def market_tables(year_count: int) -> dict[str, pl.DataFrame]:
    """Returns the tables `grids` and `prices`."""
    years = calendar_years(year_count)
    grids = pl.DataFrame(
        [(country, year, factor) for country, factor in GRID_T_PER_MWH.items() for year in years],
        schema=["country", "year", "ef_t_per_mwh"],
        orient="row",
    )
    products = pl.DataFrame({"product": list(_USUAL_USD_PER_T)})
    prices = cross_join(products, months(year_count)).select(
        "product",
        "period",
        price=market_price_usd_per_t().round(2),
        unit=pl.lit("t"),
        currency=pl.lit("USD"),
    )
    return {"grids": grids, "prices": prices}


def market_price_usd_per_t() -> pl.Expr:
    """Returns the price of a row's `product` in its `month`.

    It swings by a third over some years, and a little from month to month.
    """
    month = pl.col("month")
    usual = pl.col("product").replace_strict(
        _USUAL_USD_PER_T, default=None, return_dtype=pl.Float64
    )
    # The usual price also serves as a phase, so that the products do not move together.
    return usual * (1 + 0.3 * (month / 7 + usual).sin() + 0.05 * (month * 1.7 + usual).sin())


def months(year_count: int) -> pl.DataFrame:
    """Returns each `month`, counted from 0, with its `period` such as 2021-01."""
    periods = [
        f"{year}-{month:02}" for year in calendar_years(year_count) for month in range(1, 13)
    ]
    return pl.DataFrame({"month": range(len(periods)), "period": periods})


def cross_join(left: pl.DataFrame, right: pl.DataFrame) -> pl.DataFrame:
    """Returns every pair of rows, in a fixed order."""
    return left.join(right, how="cross", maintain_order="left_right")
