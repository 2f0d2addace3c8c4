"""What the operator would register of synthetic plants: projects, periods and meters."""

import polars as pl

from .market import GRID_T_PER_MWH, calendar_years, cross_join

_PROJECT, _PLANT = pl.col("project_number"), pl.col("plant_number")
_MAKES_HEAT = pl.col("makes_heat")
_CREDITING_YEARS = 10


def register_tables(
    plants: pl.DataFrame, feedstocks: pl.DataFrame, year_count: int
) -> dict[str, pl.DataFrame]:
    """Returns the tables that describe the projects and plants, by name."""
    first_plants = _first_plants(plants)
    return {
        "projects": _projects(first_plants, calendar_years(year_count).start),
        "upstream": _upstream(first_plants),
        "plants": plants.select("plant_id", "project_id"),
        "feedstocks": feedstocks.select("plant_id", "feedstock", "source", "biofuel"),
        "equipment": _equipment(plants),
    }


def issuance_tables(plants: pl.DataFrame, year_count: int) -> dict[str, pl.DataFrame]:
    """Returns the monitoring periods, renewals and calibrations, by name."""
    first_plants, years = _first_plants(plants), calendar_years(year_count)
    return {
        "monitoring_periods": _monitoring_periods(first_plants, years),
        "renewals": _renewals(first_plants, years.start + _CREDITING_YEARS),
        "calibrations": _calibrations(plants, years),
    }


def _first_plants(plants: pl.DataFrame) -> pl.DataFrame:
    """Returns one row for each project."""
    return plants.filter(_PROJECT == _PLANT)


def _projects(first_plants: pl.DataFrame, first_year: int) -> pl.DataFrame:
    countries = dict(enumerate(GRID_T_PER_MWH))
    return first_plants.select(
        "project_id",
        name=pl.format("Synthetic project {}", _PROJECT + 1),
        portfolio=pl.format("Portfolio {}", _PROJECT % 7 + 1),
        country=(_PROJECT % len(countries)).replace_strict(countries),
        scheme=pl.lit("other"),  # whose rules allow any dates
        crediting_start=pl.lit(f"{first_year}-01-01"),
        crediting_end=pl.lit(f"{first_year + _CREDITING_YEARS - 1}-12-31"),
        meets_fuel_standard=True,
        has_user_contracts=_PROJECT % 50 != 49,  # one in fifty is ineligible
        meets_land_conditions=True,
    )


def _upstream(first_plants: pl.DataFrame) -> pl.DataFrame:
    """Returns upstream emission factors for two in three of the projects that make heat."""
    stages = pl.DataFrame({"stage": ["crude", "refining"], "ef_t_per_tj": [5.4, 8.1]})
    projects = first_plants.filter(_PROJECT % 3 > 0, _MAKES_HEAT).select("project_id")
    return cross_join(projects, stages)


def _equipment(plants: pl.DataFrame) -> pl.DataFrame:
    plant_count = pl.len().over("project_id")  # together they stay within the small-scale limit
    return plants.select(
        "plant_id",
        equipment_id=pl.lit("unit-1"),
        baseline=pl.when(_MAKES_HEAT).then(pl.lit("heat")).otherwise(pl.lit("grid")),
        capacity_mw_e=pl.when(~_MAKES_HEAT).then(14 // plant_count),
        capacity_mw_th=pl.when(_MAKES_HEAT).then(42 // plant_count),
        baseline_fuel=pl.when(_MAKES_HEAT).then(pl.lit("fuel_oil")),
        baseline_efficiency=pl.when(_MAKES_HEAT).then(0.85),
        is_modified=True,
        cofires_solid_fuel=False,
    )


def _monitoring_periods(first_plants: pl.DataFrame, years: range) -> pl.DataFrame:
    """Returns two periods a year. In most projects they change over in the middle of a month."""

    def start_of(half_year: pl.Expr) -> pl.Expr:
        first_day = pl.date(years.start + half_year // 2, 1 + half_year % 2 * 6, 1)
        delay_days = pl.when(half_year > 0).then(_PROJECT % 5 * 17).otherwise(0)
        return first_day + pl.duration(days=delay_days)

    half_years = pl.DataFrame({"half_year": range(2 * len(years))})
    return cross_join(first_plants, half_years).select(
        "project_id",
        period_start=start_of(pl.col("half_year")),
        period_end=pl.min_horizontal(
            start_of(pl.col("half_year") + 1) - pl.duration(days=1),
            pl.date(years.start + _CREDITING_YEARS - 1, 12, 31),
        ),
    )


def _renewals(first_plants: pl.DataFrame, first_year: int) -> pl.DataFrame:
    """Returns a second crediting period for one project in four."""
    return first_plants.filter(_PROJECT % 4 == 0).select(
        "project_id",
        crediting_period=2,
        crediting_start=pl.date(first_year, 1, 1),
        crediting_end=pl.date(first_year + 4, 12, 31),
    )


def _calibrations(plants: pl.DataFrame, years: range) -> pl.DataFrame:
    """Returns yearly calibrations of two meters a plant. A tenth are done late, in March."""
    meters = pl.DataFrame(
        {
            "meter_id": ["flow", "power"],
            "measures": ["production.biofuel_t", "electricity.grid_mwh"],
        }
    ).with_row_index("meter_number", offset=1)
    is_late = pl.col("meter_number") == _PLANT % 10
    return cross_join(cross_join(plants, meters), pl.DataFrame({"year": years})).select(
        "plant_id",
        "meter_id",
        "measures",
        calibrated_on=pl.date("year", pl.when(is_late).then(3).otherwise(1), 1),
        valid_until=pl.date("year", 12, 31),
        max_error_fraction=0.005,
    )
