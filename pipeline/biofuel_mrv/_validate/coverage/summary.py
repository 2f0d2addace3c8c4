"""What the later stages need of the coverage: how far the records reach, and what they lack."""

from dataclasses import dataclass
from typing import Annotated

import polars as pl

from ..._model import month_sets, stretches
from ..._model.contracts import conform, contract, relation_contract
from ..._model.crediting import ONE_DAY, credited_stretches
from ..._model.frames import left_join
from ..._model.lost_days import PLANT_TABLE
from ..._model.memory import FIRST_RECORDS
from ..._model.tables.coverage import OWED
from ..._model.tables.inputs import ORIGIN, PLANT_YEAR, PROJECT_YEAR
from ..check_inputs import CheckInputs
from .account import IS_WASTE
from .deviations import days_not_lost

_PROJECT = dict(project_id=(pl.Categorical, "The project"))
_PLANT = _PROJECT | dict(plant_id=(pl.Categorical, "The plant"))
_YEAR = dict(year=(pl.Int16, "The calendar year"))
_ORIGIN = dict(part=(pl.UInt32, "The file or sheet to point at"), line=(pl.UInt32, "Its line"))

PLANTS = contract(
    "plants",
    **_PLANT,
    runs_from=(pl.Date, "opened_on, or else its first record's; null if it has neither"),
    records_through=(pl.Date, "The last day that its records cover; null if it has none tonight"),
    covered_through=(pl.Date, "The last day up to which it owes no more; null once it has closed"),
)
WASTE_MONTHS = contract(
    "waste months",
    **_PLANT | _YEAR | _ORIGIN,
    table_name=(pl.Categorical, "wastewater or solid_waste"),
    production_months=(pl.UInt16, "The month set with production"),
    missing_months=(pl.UInt16, "Those of them with neither a row nor a deviation"),
    empty_part=(pl.UInt32, "A file of that table with only a header, if the plant has one"),
)
DAILY_MONTHS = contract(
    "daily months",
    **_PLANT | _YEAR | _ORIGIN,
    metered_column=(pl.Categorical, "Such as fuels.quantity"),
    series=(pl.String, "That column, with its feedstock, process, fuel or system"),
    month=(pl.Date, "The month's first day"),
    days_sent=(pl.Int64, "Its days with a row"),
    days_needed=(pl.Int64, "Its days with production"),
)
SILENT_PLANTS = contract("silent plants", **_PLANT | _YEAR | _ORIGIN)
EMPTY_YEARS = contract(
    "empty years",
    **_PROJECT | _YEAR,
    credited_from=(pl.Date, "The first day that the year shares with a crediting period"),
    credited_to=(pl.Date, "The last"),
    first_year=(pl.Int16, "The project's first year with records"),
    last_year=(pl.Int16, "Its last"),
)
GONE_YEARS = contract(
    "gone years",
    **_PROJECT | _YEAR | _ORIGIN,
    er_tco2e=(pl.Float64, "The ER that it last had"),
    claim_tco2e=(pl.Float64, "The claim that it last had"),
    run_id=(pl.Int64, "The last run that gave those"),
    is_sealed=(pl.Boolean, "Whether a seal has its rows"),
    id_figures=(pl.String, "What gives its review item its id"),
    is_accepted_as_lost=(pl.Boolean, "Whether a reviewer has accepted that item"),
)
_OWED = relation_contract(OWED)


@dataclass(frozen=True)
class Coverage:
    """All of it comes from the account of coverage."""

    plants: Annotated[pl.DataFrame, PLANTS]
    owed: Annotated[pl.DataFrame, _OWED]
    waste_months: Annotated[pl.DataFrame, WASTE_MONTHS]  # of the plants that owe a waste table
    daily_months: Annotated[pl.DataFrame, DAILY_MONTHS]
    silent_plants: Annotated[pl.DataFrame, SILENT_PLANTS]
    empty_years: Annotated[pl.DataFrame, EMPTY_YEARS]
    gone_years: Annotated[pl.DataFrame, GONE_YEARS]
    first_records: Annotated[pl.DataFrame, FIRST_RECORDS]  # for the next run to remember


# Whether a plant's stated dates leave it any day of the row's `year`.
_MAY_HAVE_RUN = (pl.col("opened_on").dt.year() <= pl.col("year")).fill_null(True) & (
    pl.col("closed_on").dt.year() >= pl.col("year")
).fill_null(True)


def with_covered_through_by_plant(
    plants: pl.DataFrame, inputs: CheckInputs, waiting_from: pl.DataFrame
) -> pl.DataFrame:
    """Returns the plants with `covered_through`, once the months that wait are taken off."""
    starts = inputs.crediting_periods.group_by("project_id").agg(pl.col("crediting_start").min())
    plants = left_join(left_join(plants, starts, "project_id"), waiting_from, "project_id")
    last_counted_day = (pl.col("waiting_from") - ONE_DAY).fill_null(stretches.DISTANT_FUTURE)
    plants = plants.with_columns(
        pl.col(name).clip(upper_bound=last_counted_day)
        for name in ("records_through", "last_dated_day")
    )
    first_owed_day = pl.max_horizontal("runs_from", "crediting_start")
    through = pl.max_horizontal("records_through", first_owed_day - ONE_DAY)
    is_behind = (through < pl.col("closed_on")).fill_null(True) & pl.col("runs_from").is_not_null()
    return plants.with_columns(covered_through=pl.when(is_behind).then(through))


def with_covered_through_by_year(
    project_years: pl.DataFrame, inputs: CheckInputs, plants: pl.DataFrame
) -> pl.DataFrame:
    """Returns the project-years with `covered_through` and `under_way_through`."""
    year_end = pl.col("credited_to").fill_null(pl.date("year", 12, 31))
    projects = (
        plants.lazy()
        .group_by("project_id")
        .agg(pl.col("covered_through").min(), latest=pl.col("last_dated_day").max())
    )
    years = left_join(project_years.lazy(), inputs.credited_years.lazy(), PROJECT_YEAR)
    covered_through = pl.min_horizontal("covered_through", year_end)
    latest = pl.max_horizontal("latest", covered_through)
    is_under_way = (latest.dt.year() == pl.col("year")) & (latest < year_end)
    return (
        left_join(years, projects, "project_id")
        .select(
            *project_years.columns,
            covered_through=covered_through,
            under_way_through=pl.when(is_under_way).then(latest),
        )
        .collect(engine="in-memory")
    )


def owed_stretches(
    account: pl.DataFrame, inputs: CheckInputs, lost_years: pl.DataFrame
) -> pl.DataFrame:
    """Returns the relation `owed`. Nothing is owed for a year that is accepted as lost."""
    key = ["project_id", *PLANT_TABLE]
    months = account.filter(month_sets.has_any(pl.col("owed_months")))
    months = months.select(*key, "year", "owed_months").join(
        lost_years, on=PROJECT_YEAR, how="anti"
    )
    owed = stretches.merged(month_sets.as_stretches(months, "owed_months"), key)
    owed = days_not_lost(owed, inputs).rename(dict(first_day="period_start", last_day="period_end"))
    return conform(owed, _OWED)


def waste_months(account: pl.DataFrame) -> pl.DataFrame:
    """Returns the account's rows for wastewater and solid waste, in the years with production."""
    production = pl.col("production_months")
    rows = account.filter(IS_WASTE, month_sets.has_any(production)).with_columns(
        month_sets.as_single_months(production).alias("production_months")
        & pl.col("running_months")
    )
    return conform(rows, WASTE_MONTHS)


def silent_plants(inputs: CheckInputs) -> pl.DataFrame:
    """Returns each plant with no records in a year in which its project has, unless it was shut."""
    return (
        inputs.plants.lazy()
        .join(inputs.project_years.lazy(), on="project_id")
        .filter(_MAY_HAVE_RUN)
        .join(inputs.plant_years.lazy(), on=PLANT_YEAR, how="anti")
        .select("project_id", *PLANT_YEAR, *ORIGIN)
        .collect(engine="in-memory")
    )


def empty_years(inputs: CheckInputs, gone_years: pl.DataFrame) -> pl.DataFrame:
    """Returns the credited years before a project's last that have no records, and never had.

    A year in which, by their stated dates, none of its plants ran is not among them.
    """
    known = pl.concat(rows.select(PROJECT_YEAR) for rows in (inputs.plant_years, gone_years)).lazy()
    year = pl.col("year")
    spans = known.group_by("project_id").agg(first_year=year.min(), last_year=year.max())
    years = (
        credited_stretches(inputs.crediting_periods)
        .lazy()
        .join(spans, on="project_id")
        .filter(year < pl.col("last_year"))
        .join(known, on=PROJECT_YEAR, how="anti")
    )
    with_plant = years.join(inputs.plants.lazy(), on="project_id").filter(_MAY_HAVE_RUN)
    years = years.join(with_plant, on=PROJECT_YEAR, how="semi")
    return conform(years.collect(engine="in-memory"), EMPTY_YEARS)
