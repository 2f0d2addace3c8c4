"""Checks for days, years and plants that have no records."""

import polars as pl

from .._tables.crediting import A_DAY, credited_stretches, crediting_periods, days
from .._tables.inputs import ORIGIN, PLANT_YEAR, PROJECT_YEAR
from .comparisons import EXPECTED, FOUND
from .items import NO_ITEMS, Scene, check, items

_DAILY = {
    "fuels.quantity": ["feedstock", "process", "fuel"],
    "electricity.grid_mwh": ["feedstock", "process"],
    "wastewater.volume_m3": ["feedstock", "system"],
}
_LEAST_SHARE_OF_DAYS = 0.75  # more than the weekdays; with fewer, the rows are deliveries


@check
def missing_days(scene: Scene) -> pl.DataFrame:
    """Fuel, power or wastewater is reported by the day, and some days of production are absent."""

    def by_month(table: str, key: list[str]) -> pl.DataFrame:
        daily = scene.records[table].filter(pl.col("first_day") == pl.col("last_day"))
        return daily.group_by("project_id", *PLANT_YEAR, *key, "months").agg(
            pl.col(ORIGIN).first(),
            found=pl.col("first_day").n_unique(),
            end=pl.col("first_day").first().dt.month_end(),
        )

    found = [NO_ITEMS]
    for measures, key in _DAILY.items():
        if (months := by_month(measures.partition(".")[0], key)).is_empty():
            continue
        made = by_month("production", []).select(*PLANT_YEAR, "months", expected="found")
        months = months.join(made, on=[*PLANT_YEAR, "months"], how="left")
        months = months.join(scene.years.select(*PROJECT_YEAR, "covered_through"), on=PROJECT_YEAR)
        last = pl.min_horizontal("end", "covered_through")
        months = months.with_columns(
            EXPECTED.fill_null(last.dt.day()), label=pl.col("end").dt.strftime("%Y-%m")
        )
        is_short = FOUND < EXPECTED
        years = (
            months.sort("end")
            .group_by("project_id", *PLANT_YEAR, *key)
            .agg(
                pl.col("found", "expected").sum(),
                pl.col(ORIGIN).filter(is_short).first(),
                figures=pl.format("{} {}", "label", FOUND).filter(is_short).str.join(" "),
                points=pl.struct("label", FOUND.cast(pl.Float64), EXPECTED.cast(pl.Float64)),
            )
        )
        years = years.with_columns(of_plant=FOUND.sum().over(PLANT_YEAR))
        years = years.filter(is_short, FOUND >= _LEAST_SHARE_OF_DAYS * EXPECTED)
        subject = pl.concat_str(pl.lit(measures), *key, separator=", ", ignore_nulls=True)
        found.append(
            items(
                years.join(scene.plants.select(*PLANT_YEAR, measures), on=PLANT_YEAR),
                pl.format("{} has rows for {} of {} days.", "subject", FOUND, EXPECTED),
                subject=subject,
                tonnes_at_stake=-pl.col(measures) * (EXPECTED - FOUND) / pl.col("of_plant"),
            )
        )
    return pl.concat(found)


@check
def silent_plant(scene: Scene) -> pl.DataFrame:
    """A registered plant has no records in a year when its project has."""
    plants = scene.records["plants"].select("project_id", "plant_id", *ORIGIN)
    years = scene.years.select(*PROJECT_YEAR, "pe_tco2e", "er_tco2e").join(plants, on="project_id")
    years = years.with_columns(count=pl.len().over(PROJECT_YEAR))
    silent = years.join(scene.plants, on=PLANT_YEAR, how="anti")
    return items(
        silent,
        pl.lit("The plant is registered but has no records, so none of its emissions count."),
        found=0,
        expected=pl.col("pe_tco2e") / (pl.col("count") - pl.len().over(PROJECT_YEAR)).clip(1),
        tonnes_at_stake=pl.col("pe_tco2e")
        / (pl.col("count") - pl.len().over(PROJECT_YEAR)).clip(1),
        against=pl.lit("register"),
    )


def _usual_emissions(scene: Scene) -> pl.DataFrame:
    registered = scene.records["projects"].select("project_id", *ORIGIN)
    usual = scene.years.group_by("project_id").agg(
        last_year=pl.col("year").max(), usual=pl.col("pe_tco2e").median()
    )
    return usual.join(registered, on="project_id")


@check
def silent_year(scene: Scene) -> pl.DataFrame:
    """A credited year before the latest has no records, and so no deficit."""
    years = credited_stretches(crediting_periods(scene.records)).join(
        _usual_emissions(scene), on="project_id"
    )
    silent = years.filter(pl.col("year") < pl.col("last_year")).join(
        scene.checked.project_years, on=PROJECT_YEAR, how="anti"
    )
    run = (pl.col("year") - pl.col("year").rank("dense")).over("project_id")
    runs = silent.group_by("project_id", run.alias("run")).agg(
        pl.col("usual", *ORIGIN).first(),
        year=pl.col("year").max(),
        since=pl.col("credited_from").min(),
        until=pl.col("credited_to").max(),
    )
    tonnes = pl.col("usual") * days(pl.col("since"), pl.col("until")) / 365
    return items(
        runs,
        pl.format(
            "There are no records from {} to {}, so no emissions of that time count.",
            "since",
            "until",
        ),
        figures=pl.format("{} {}", "since", "until"),
        found=0,
        expected=tonnes,
        tonnes_at_stake=tonnes,
    )


@check
def gap_before_renewal(scene: Scene) -> pl.DataFrame:
    """Days lie between two crediting periods, and their emissions count in neither."""
    periods = crediting_periods(scene.records).with_columns(
        since=pl.col("crediting_end").shift().over("project_id") + A_DAY,
        until=pl.col("crediting_start") - A_DAY,
    )
    gap = days(pl.col("since"), pl.col("until"))
    key = ["project_id", "crediting_period"]
    gaps = periods.filter(gap > 0).join(scene.records["renewals"].select(*key, *ORIGIN), on=key)
    gaps = gaps.join(_usual_emissions(scene).drop(ORIGIN), on="project_id")
    return items(
        gaps.filter(pl.col("crediting_start").dt.year() <= pl.col("last_year")),
        pl.format("No crediting period has the days from {} to {}.", "since", "until"),
        year=pl.col("crediting_start").dt.year(),
        figures=pl.format("{} {}", "since", "until"),
        found=gap,
        expected=0,
        tonnes_at_stake=pl.col("usual") * gap / 365,
    )
