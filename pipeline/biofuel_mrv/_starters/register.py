"""What the operator would register of synthetic plants: projects, periods and meters."""

from collections.abc import Iterator

import polars as pl

FIRST_YEAR = 2021
GRID_T_PER_MWH = {"BR": 0.38, "ID": 0.84, "IN": 0.79, "MY": 0.66}

Tables = Iterator[tuple[str, pl.DataFrame]]


def register(plants: pl.DataFrame, feedstocks: pl.DataFrame) -> Tables:
    project, makes_heat = pl.col("project"), pl.col("makes_heat")
    projects = plants.filter(project == pl.col("number"))
    yield (
        "projects",
        projects.select(
            "project_id",
            name=pl.format("Synthetic project {}", project + 1),
            portfolio=pl.format("Portfolio {}", project % 7 + 1),
            country=(project % 4).replace_strict(dict(enumerate(GRID_T_PER_MWH))),
            scheme=pl.lit("article_6_4"),
            crediting_start=pl.lit(f"{FIRST_YEAR}-01-01"),
            crediting_end=pl.lit(f"{FIRST_YEAR + 9}-12-31"),
            meets_fuel_standard=True,
            has_user_contracts=project % 50 != 49,
            meets_land_conditions=True,
        ),
    )
    stages = pl.DataFrame({"stage": ["crude", "refining"], "ef_t_per_tj": [5.4, 8.1]})
    yield (
        "upstream",
        projects.filter(project % 3 > 0, makes_heat)
        .select("project_id")
        .join(stages, how="cross", maintain_order="left_right"),
    )
    yield "plants", plants.select("plant_id", "project_id")
    yield "feedstocks", feedstocks.select("plant_id", "feedstock", "source", "biofuel")
    yield (
        "equipment",
        plants.select(
            "plant_id",
            equipment_id=pl.lit("unit-1"),
            baseline=pl.when(makes_heat).then(pl.lit("heat")).otherwise(pl.lit("grid")),
            capacity_mw_e=pl.when(~makes_heat).then(5),
            capacity_mw_th=pl.when(makes_heat).then(12),
            baseline_fuel=pl.when(makes_heat).then(pl.lit("fuel_oil")),
            baseline_efficiency=pl.when(makes_heat).then(0.85),
            is_modified=True,
            cofires_solid_fuel=False,
        ),
    )


def issuance(plants: pl.DataFrame, year_count: int) -> Tables:
    """Two monitoring periods a year, and two meters a plant, of which a tenth are late."""
    projects = plants.filter(pl.col("project") == pl.col("number"))
    half = pl.DataFrame({"half": range(2 * year_count)})

    def start(halves: pl.Expr) -> pl.Expr:
        offset = (halves > 0) * (pl.col("project") % 5 * 17)
        return pl.date(FIRST_YEAR + halves // 2, 1 + halves % 2 * 6, 1) + pl.duration(days=offset)

    yield (
        "monitoring_periods",
        projects.join(half, how="cross", maintain_order="left_right").select(
            "project_id",
            period_start=start(pl.col("half")),
            period_end=start(pl.col("half") + 1) - pl.duration(days=1),
        ),
    )
    yield (
        "renewals",
        projects.filter(pl.col("project") % 4 == 0).select(
            "project_id",
            crediting_period=2,
            crediting_start=pl.date(FIRST_YEAR + 10, 1, 1),
            crediting_end=pl.date(FIRST_YEAR + 14, 12, 31),
        ),
    )
    meters = pl.DataFrame(
        {
            "meter_id": ["flow", "power"],
            "measures": ["production.biofuel_t", "electricity.grid_mwh"],
        }
    ).with_row_index("meter")
    years = pl.DataFrame({"year": range(FIRST_YEAR, FIRST_YEAR + year_count)})
    yield (
        "calibrations",
        (
            plants.join(meters, how="cross", maintain_order="left_right")
            .join(years, how="cross", maintain_order="left_right")
            .select(
                "plant_id",
                "meter_id",
                "measures",
                calibrated_on=pl.date(
                    "year", 1 + (pl.col("number") % 10 == 1 + pl.col("meter")) * 2, 1
                ),
                valid_until=pl.date("year", 12, 31),
                max_error_fraction=0.005,
            )
        ),
    )
