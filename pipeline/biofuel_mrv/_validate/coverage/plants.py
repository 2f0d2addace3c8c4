"""When each plant ran, how far its records reach, and which tables it owes."""

import polars as pl

from ..._model import month_sets
from ..._model.contracts import conform
from ..._model.crediting import FIRST_DAY
from ..._model.frames import left_join
from ..._model.lost_days import PLANT_TABLE
from ..._model.memory import FIRST_RECORDS
from ..._model.tables.coverage import WASTE_TABLES, YEARLY_TABLES
from ..check_inputs import CheckInputs
from ..expressions import IS_BIOFUEL_CHAIN, is_blank, is_stated
from ..project_matching import ProjectMatcher

NEEDED_WITH_PRODUCTION = ("consumption", "fuels", "electricity", "transport")
ENERGY_TABLES = ("fuels", "electricity")
TABLE = pl.col("table_name")


def first_records(
    inputs: CheckInputs, not_credited: pl.DataFrame, earlier: pl.DataFrame
) -> pl.DataFrame:
    """Returns the `FIRST_RECORDS` of tonight and of the `earlier` nights together."""
    first_month = month_sets.earliest(month_sets.as_single_months(pl.col("months")))
    tonight = pl.concat(
        [
            inputs.recorded.lazy()
            .drop_nulls(["project_id", "year", "months"])
            .select("plant_id", table_name="table", first_day=pl.date("year", first_month, 1)),
            not_credited.lazy().select(
                "plant_id",
                table_name=pl.col("table").cast(pl.Categorical),
                first_day=FIRST_DAY.dt.month_start(),
            ),
        ]
    )
    firsts = pl.concat([tonight, earlier.lazy()]).group_by(PLANT_TABLE).agg(FIRST_DAY.min())
    return conform(firsts.collect(engine="in-memory"), FIRST_RECORDS)


def running_plants(inputs: CheckInputs, first_records: pl.DataFrame) -> pl.DataFrame:
    """Returns the registered plants, each with `runs_from` and `records_through`.

    `runs_from` is null for a plant that states no opened_on and has never had a record.
    """
    first_days = first_records.lazy().group_by("plant_id").agg(FIRST_DAY.min())
    # A year with only yearly rows counts if one of them states its production, even as 0.
    last_day = pl.max_horizontal("last_dated_day", "last_producing_day").fill_null(
        pl.col("last_stated_day")
    )
    last_days = (
        inputs.plant_year_summaries.lazy()
        .group_by("plant_id")
        .agg(
            pl.col("last_dated_day").max(),
            records_through=last_day.max().fill_null(pl.col("last_day").max()),
        )
    )
    plants = left_join(inputs.plants.lazy(), first_days, "plant_id")
    return (
        left_join(plants, last_days, "plant_id")
        .with_columns(runs_from=pl.coalesce("opened_on", FIRST_DAY))
        .drop("first_day")
        .collect(engine="in-memory")
    )


def tables_of_plants(inputs: CheckInputs, first_records: pl.DataFrame) -> pl.DataFrame:
    """Returns plant_id and table_name for each table that a plant must or may have by the month.

    `empty_part` is the file with only a header, where that is a sign that it has such waste.
    """
    biofuel = inputs.plants.lazy().filter(IS_BIOFUEL_CHAIN).select("plant_id")
    tool25 = inputs.plants.lazy().filter(~IS_BIOFUEL_CHAIN).select("plant_id")
    ever_had = first_records.lazy().select(PLANT_TABLE)

    def each_with(plants: pl.LazyFrame, *tables: str) -> pl.LazyFrame:
        names = pl.LazyFrame({"table_name": tables}, schema={"table_name": pl.Categorical})
        return plants.select("plant_id").join(names, how="cross")

    energy = ever_had.filter(TABLE.is_in(ENERGY_TABLES))
    feedstocks = inputs.feedstocks.lazy().join(biofuel, on="plant_id", how="semi")
    tables = [
        each_with(biofuel, "production", "products", *NEEDED_WITH_PRODUCTION),
        ever_had.filter(TABLE.is_in(WASTE_TABLES)).join(biofuel, on="plant_id", how="semi"),
        *(
            each_with(feedstocks.filter(pl.col("source").is_in(sources)), table)
            for table, sources in YEARLY_TABLES.items()
        ),
        # A TOOL25 plant owes only the energy tables that it has had. With none, it owes fuels.
        each_with(tool25, "products"),
        energy.join(tool25, on="plant_id", how="semi"),
        each_with(tool25.join(energy, on="plant_id", how="anti"), "fuels"),
        _waste_by_empty_files(inputs).lazy().join(biofuel, on="plant_id", how="semi"),
    ]
    return (
        pl.concat(tables, how="diagonal")
        .group_by(PLANT_TABLE)
        .agg(pl.col("empty_part").min())
        .collect(engine="in-memory")
    )


def _waste_by_empty_files(inputs: CheckInputs) -> pl.DataFrame:
    """Returns the plants for which a file of wastewater or solid waste has only a header.

    Such a file speaks for the plants of its folder, or of the project that its path names. Any
    other speaks for all the projects that have no folder. A blank template of ours says nothing.
    """
    files = inputs.parts.filter(
        TABLE.is_in(WASTE_TABLES), ~pl.col("has_template_header"), kind="records", rows_read=0
    )
    if files.is_empty():
        columns = dict.fromkeys(PLANT_TABLE, pl.Categorical())
        return pl.DataFrame(schema=columns | {"empty_part": pl.UInt32()})
    matcher = ProjectMatcher(inputs)
    named = pl.Series(map(matcher.project_named_by, files.to_dicts()), dtype=pl.Categorical)
    files = files.with_columns(project_id=pl.coalesce("sender_project", named))
    plants = inputs.plants.select("project_id", "plant_id")
    without_folder = plants.join(
        inputs.parts, left_on="project_id", right_on="sender_project", how="anti"
    )
    shared_files = files.filter(is_blank("project_id"), is_blank("sender_id")).drop("project_id")
    pairs = pl.concat(
        [files.join(plants, on="project_id"), shared_files.join(without_folder, how="cross")],
        how="diagonal",
    )
    is_of_other_plant = is_stated("folder_plant_id") & (
        pl.col("folder_plant_id") != pl.col("plant_id")
    )
    return pairs.filter(~is_of_other_plant).select(
        "plant_id", TABLE.cast(pl.Categorical), empty_part="part"
    )
