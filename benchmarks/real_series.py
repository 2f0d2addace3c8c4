"""Counts the false alarms on real monthly figures: Brazil's biodiesel made and oil used.

Usage: real_series.py [FILE]

Only those two figures are real. All else is synthetic, in fixed proportion to the biodiesel.
"""

import sys
import tempfile
from pathlib import Path

import polars as pl

import biofuel_mrv
from mistakes import caught_years, write_tables

SERIES = Path(__file__).parents[2] / "shared" / "series" / "brazil-made-and-used.csv"
BIODIESEL_T_PER_M3, OIL_T_PER_M3 = 0.88, 0.92
MADE_T = pl.col("made_m3") * BIODIESEL_T_PER_M3
OIL_T = pl.col("feedstock_m3") * OIL_T_PER_M3


def rows_from(rows, **cells):
    given = {name: x if isinstance(x, pl.Expr) else pl.lit(x) for name, x in cells.items()}
    return rows.with_columns(**given).drop("made_m3", "feedstock_m3", strict=False)


def portfolio(series):
    """Returns the tables of a project for each plant, with those of its years that are whole."""
    year = pl.col("period").str.head(4)
    months = series.rename({"plant": "plant_id", "month": "period"})
    months = months.filter(pl.len().over("plant_id", year) == 12)
    years = months.group_by("plant_id", period=year).agg(pl.col("made_m3").sum())
    plants = months.select("plant_id").unique()
    projects = years.group_by(project_id="plant_id").agg(
        crediting_start=pl.col("period").min() + "-01-01",
        crediting_end=pl.col("period").max() + "-12-31",
    )
    soy = dict(feedstock="soybean")

    def product(process, name, role, quantity_t, price):
        fate = None if role == "main" else "sold"
        cells = dict(process=process, product=name, role=role, fate=pl.lit(fate, pl.String))
        return rows_from(
            months, **soy, **cells, quantity=quantity_t, unit="t", price=price, currency="USD"
        )

    declarations = ("meets_fuel_standard", "has_user_contracts", "meets_land_conditions")
    return {
        "projects": rows_from(projects, methodology="ACM0017", **dict.fromkeys(declarations, True)),
        "plants": rows_from(plants, project_id=pl.col("plant_id")),
        "feedstocks": rows_from(plants, **soy, source="plantation"),
        "equipment": rows_from(
            plants, equipment_id="fleet", baseline="fuel", baseline_fuel="diesel"
        ),
        "production": rows_from(
            months, **soy, biofuel_t=MADE_T, methanol_t=0.11 * MADE_T, ncv_gj_per_t=37.2
        ),
        "products": pl.concat(
            [
                product("biofuel_plant", "biodiesel", "main", MADE_T, 1100),
                product("biofuel_plant", "glycerol", "by_product", 0.1 * MADE_T, 300),
                product("mill", "soybean_oil", "main", OIL_T, 1000),
                product("mill", "soybean_meal", "co_product", 4 * MADE_T, 400),
            ]
        ),
        "consumption": rows_from(months, equipment_id="fleet", blend_t=MADE_T, biofuel_fraction=1),
        "fuels": rows_from(months, fuel="diesel", quantity=0.03 * MADE_T, unit="t"),
        "electricity": rows_from(months, grid_mwh=0.05 * MADE_T, ef_t_per_mwh=0.4),
        "transport": rows_from(months, **soy, freight_t=MADE_T, return_km=400, vehicle="heavy"),
        "cultivation": rows_from(years, **soy, area_ha=1.8 * MADE_T, pe_soc_tco2e=0),
    }


def checked_years(path=SERIES):
    """Returns each whole plant-year with `is_caught`, and the queue."""
    with tempfile.TemporaryDirectory() as folder:
        write_tables(portfolio(pl.read_csv(path)), Path(folder, "input"))
        outcome = biofuel_mrv.check(Path(folder, "input"))
    return caught_years(outcome), outcome


def main(path=SERIES):
    if not Path(path).exists():
        print(f"  real series: skipped, as {path} is absent")
        return
    years, outcome = checked_years(path)
    print(
        f"  real series: {years['is_caught'].sum()} of {years.height} whole plant-years are doubted"
    )
    for check_name, count in outcome.review_queue["check_name"].value_counts(sort=True).rows():
        print(f"    {check_name}: {count} items")


if __name__ == "__main__":
    main(*sys.argv[1:])
