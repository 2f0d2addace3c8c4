"""Believable synthetic plants, and their monthly output with seasons, growth and shutdowns."""

import math

import polars as pl

from .draws import PER_PLANT, Draws
from .market import cross_join, months

# A plant of each kind uses all that kind's feedstocks. A mill makes the oil and the meal.
_FEEDSTOCKS = pl.DataFrame(
    [
        (0, "palm", "plantation", "biodiesel", 3.6, "palm_oil", "kernels", 0.24),
        (1, "soybean", "plantation", "biodiesel", 0.55, "soy_oil", "soy_meal", 4.1),
        (1, "used_cooking_oil", "waste_oil", "biodiesel", None, None, None, None),
        (2, "jatropha", "plantation", "biodiesel", 1.2, "seed_oil", "seed_cake", 2.0),
        (2, "tallow", "waste_oil", "biodiesel", None, None, None, None),
        (3, "sugarcane", "plantation", "bioethanol", 5.2, "cane_juice", "molasses", 0.3),
        (4, "palm", "plantation", "biodiesel", 3.6, "palm_oil", "kernels", 0.24),
        (4, "palm_fatty_acid", "residue", "biodiesel", None, None, None, None),
    ],
    schema=["kind", "feedstock", "source", "biofuel", "t_per_ha", "oil", "meal", "meal_t_per_t"],
    orient="row",
).with_row_index("feedstock_number")
_KIND_COUNT = _FEEDSTOCKS["kind"].n_unique()

# The keys of draws are spaced so that no two plants, feedstocks or months share one.
_KEYS_PER_PLANT = 2000
_KEYS_PER_FEEDSTOCK = 200
_YEARS_OF_GROWTH = 4


def draw_plants(numbers: range, draws: Draws) -> pl.DataFrame:
    """Returns a row for each plant, with its ids and traits.

    A project has the `project_number` of its first plant.
    """
    number = pl.col("plant_number")
    is_second_plant = number % 11 == 10  # one project in ten has two
    return (
        pl.DataFrame({"plant_number": numbers})
        .with_columns(
            plant_key=number * _KEYS_PER_PLANT,
            project_number=pl.when(is_second_plant).then(number - 1).otherwise(number),
        )
        .with_columns(
            plant_id=_numbered_id("SYNTHETIC", number),
            project_id=_numbered_id("PRJ", pl.col("project_number")),
            kind=draws.uniform(0, _KIND_COUNT, PER_PLANT).floor().cast(pl.Int64),
            makes_heat=draws.chance(0.4, PER_PLANT),
            biofuel_fraction=pl.when(draws.chance(0.3, PER_PLANT)).then(0.5).otherwise(1.0),
            has_late_deliveries=draws.chance(0.25, PER_PLANT),
        )
    )


def with_feedstocks(plants: pl.DataFrame) -> pl.DataFrame:
    """Returns a row for each plant and feedstock."""
    return plants.join(_FEEDSTOCKS, on="kind", maintain_order="left_right")


def draw_output(feedstocks: pl.DataFrame, year_count: int, draws: Draws) -> pl.DataFrame:
    """Returns a row with `biofuel_t` for each plant, feedstock and month in which it ran."""
    month = pl.col("month")
    year = month // 12
    amplitude = draws.uniform(0, 0.4, PER_PLANT)
    phase = draws.uniform(0, 6, PER_PLANT)
    season = 1 + amplitude * (month * math.pi / 6 + phase).sin()
    yearly_growth = draws.uniform(0.97, 1.15, PER_PLANT)
    growth = yearly_growth ** (month / 12).clip(upper_bound=_YEARS_OF_GROWTH)
    # In about one year in six the draw is below 12, and the plant stands still in that month.
    is_shut_down = draws.uniform(1, 61, PER_PLANT + year).floor() == month % 12
    biofuel_t = draws.uniform(40, 220, PER_PLANT) * season * growth * draws.uniform(0.9, 1.1)

    feedstock_key = PER_PLANT + pl.col("feedstock_number") * _KEYS_PER_FEEDSTOCK
    return (
        cross_join(feedstocks, months(year_count))
        .with_columns(month_key=feedstock_key + month, year_key=feedstock_key + year)
        .filter(~is_shut_down)
        .with_columns(biofuel_t=biofuel_t.round(3))
    )


def _numbered_id(prefix: str, number: pl.Expr) -> pl.Expr:
    return pl.format(f"{prefix}-{{}}", (number + 1).cast(pl.String).str.zfill(6))
