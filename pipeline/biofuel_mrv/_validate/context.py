"""What the checks look things up in. It keeps faulty rows, so that one fault is reported once."""

from functools import cached_property

import polars as pl

from .._frames import attach
from .._tables.expressions import unit_dimension, unit_size, with_rules
from .._tables.inputs import INPUTS, MONITORING_NAMES, ORIGIN, PLANT_YEAR, PROCESS_YEAR, Records

_PLACE = pl.col("part").cast(pl.UInt64) * 2**32 + pl.col("line")

# Aggregates to the part and line of a group's first row.
FIRST_ROW = [
    (_PLACE.min() // 2**32).cast(pl.UInt32).alias("part"),
    (_PLACE.min() % 2**32).cast(pl.UInt32).alias("line"),
]


def one_per_key(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    return rows.drop_nulls(key).unique(key, keep="first", maintain_order=True).drop(ORIGIN)


class Context:
    def __init__(self, records: Records) -> None:
        self.records = records

    def rows(self, table: str) -> pl.LazyFrame:
        return self.records[table].lazy()

    @cached_property
    def projects(self) -> pl.DataFrame:
        return with_rules(one_per_key(self.records["projects"], "project_id"))

    @cached_property
    def feedstocks(self) -> pl.LazyFrame:
        feedstocks = one_per_key(self.records["feedstocks"], "plant_id", "feedstock")
        return feedstocks.lazy().select(
            "plant_id", "feedstock", "source", "biofuel", "crop", "cultivation"
        )

    @cached_property
    def equipment(self) -> pl.LazyFrame:
        equipment = one_per_key(self.records["equipment"], "plant_id", "equipment_id")
        return equipment.lazy().drop("project_id", "is_biofuel_chain")

    @cached_property
    def presence(self) -> pl.DataFrame:
        """For each table, plant, feedstock or equipment, and year: its months and its first row."""
        summaries = []
        for name in MONITORING_NAMES:
            subject = "feedstock" if "feedstock" in INPUTS[name] else "equipment_id"
            summaries.append(
                self.rows(name)
                .group_by("project_id", "is_biofuel_chain", "plant_id", subject, "year")
                .agg(pl.col("months").bitwise_or(), *FIRST_ROW)
                .with_columns(table=pl.lit(name, pl.Categorical))
            )
        return pl.concat(pl.collect_all(summaries), how="diagonal")

    @cached_property
    def plant_years(self) -> pl.DataFrame:
        return self.presence.select("project_id", *PLANT_YEAR).drop_nulls().unique()

    @cached_property
    def production(self) -> pl.DataFrame:
        """Each feedstock-year in which biofuel was made."""
        made = (pl.col("biofuel_t") > 0).fill_null(True) & pl.col("feedstock").is_not_null()
        with_ncv = pl.when(pl.col("ncv_gj_per_t") > 0).then("biofuel_t")
        years = (
            self.rows("production")
            .filter(made & pl.col("is_biofuel_chain") & pl.col("year").is_not_null())
            .group_by("project_id", "plant_id", "feedstock", "year")
            .agg(
                pl.col("biofuel_t", "methanol_t").sum(),
                pl.col("months").bitwise_or(),
                *FIRST_ROW,
                measured_t=with_ncv.sum(),
                measured_gj=(with_ncv * pl.col("ncv_gj_per_t")).sum(),
            )
        )
        return attach(years, self.feedstocks, ["plant_id", "feedstock"]).collect()

    @cached_property
    def products(self) -> pl.DataFrame:
        """Each product of a process-year."""
        return (
            self.rows("products")
            .group_by(
                "project_id",
                "is_biofuel_chain",
                *PROCESS_YEAR,
                "product",
                "role",
                "unit",
                "currency",
            )
            .agg(
                pl.col("quantity").sum(),
                *FIRST_ROW,
                lowest_price=pl.col("price").min(),
                highest_price=pl.col("price").max(),
            )
            .with_columns(dimension=unit_dimension(), size=unit_size())
            .collect()
        )

    @cached_property
    def grid_years(self) -> pl.LazyFrame:
        """The project-years for which `grids` has a row."""
        grids = self.rows("grids").select("country", "year").drop_nulls().unique()
        projects = self.projects.lazy().select("project_id", "country")
        years = projects.join(grids, on="country").select("project_id", "year", has_grid=True)
        return years.collect().lazy()

    @cached_property
    def equipment_years(self) -> pl.DataFrame:
        """Each piece of equipment in use, with its output and its row of the register."""
        used = (
            self.rows("consumption")
            .group_by("project_id", *PLANT_YEAR, "equipment_id")
            .agg(
                pl.col("blend_t", "electricity_mwh", "heat_gj", "mechanical_mwh").sum(), *FIRST_ROW
            )
        )
        used = used.join(self.equipment, on=["plant_id", "equipment_id"], validate="m:1")
        return attach(used, self.grid_years, ["project_id", "year"]).collect()
