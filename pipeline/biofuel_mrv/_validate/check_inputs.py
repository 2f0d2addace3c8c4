"""What the checks look things up in. It keeps faulty rows, so that one fault is reported once."""

from functools import cached_property

import polars as pl

from .._frames import attach
from .._tables.crediting import credited_stretches, crediting_periods
from .._tables.expressions import (
    ALL_MONTHS,
    WHOLE_YEAR,
    grid_rows,
    unit_dimension,
    unit_size,
    with_rules,
)
from .._tables.inputs import INPUTS, MONITORING_NAMES, ORIGIN, PLANT_YEAR, PROCESS_YEAR, Records

_PLACE = pl.col("part").cast(pl.UInt64) * 2**32 + pl.col("line")

# Aggregates to the part and line of a group's first row.
FIRST_ROW = [
    (_PLACE.min() // 2**32).cast(pl.UInt32).alias("part"),
    (_PLACE.min() % 2**32).cast(pl.UInt32).alias("line"),
]
NEEDED_WITH_PRODUCTION = ("consumption", "fuels", "electricity", "transport")
IS_REPEAT = "is_repeat"  # of a row that crosses a year end, for a later year
METHANOL = "whole-plant methanol"

_MONTHS = pl.col("months")
# The rows that show a plant at work: under TOOL25, those of its main products.
_IS_MADE = {
    "production": (pl.col("biofuel_t") > 0) & pl.col("is_biofuel_chain"),
    "products": (pl.col("quantity") > 0) & (pl.col("role") == "main") & ~pl.col("is_biofuel_chain"),
}
_IS_OFF_SITE = pl.col("process").is_in(["cultivation", "chemicals"]) & pl.col("is_biofuel_chain")


def one_per_key(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    return rows.drop_nulls(key).unique(key, keep="first", maintain_order=True).drop(ORIGIN)


def without_repeats(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(~rows[IS_REPEAT]) if IS_REPEAT in rows and rows[IS_REPEAT].any() else rows


class Context:
    def __init__(self, records: Records) -> None:
        self.records = records

    def rows(self, table: str) -> pl.LazyFrame:
        return self.records[table].lazy()

    @cached_property
    def projects(self) -> pl.DataFrame:
        return with_rules(one_per_key(self.records["projects"], "project_id"))

    def as_sent(self, table: str) -> pl.DataFrame:
        return without_repeats(self.records[table])

    @cached_property
    def crediting_periods(self) -> pl.DataFrame:
        return crediting_periods(self.records)

    @cached_property
    def credited_years(self) -> pl.DataFrame:
        """With each one's last credited day. A project whose dates are faulty has none."""
        stretches = credited_stretches(self.crediting_periods)
        return stretches.group_by("project_id", "year").agg(pl.col("credited_to").max())

    @cached_property
    def feedstocks(self) -> pl.LazyFrame:
        feedstocks = one_per_key(self.records["feedstocks"], "plant_id", "feedstock")
        return feedstocks.lazy().select(
            "plant_id", "feedstock", "source", "biofuel", "crop", "cultivation"
        )

    @cached_property
    def equipment(self) -> pl.LazyFrame:
        rows = self.records["equipment"].with_columns(pl.col(ORIGIN).name.prefix("equipment_"))
        equipment = one_per_key(rows, "plant_id", "equipment_id")
        return equipment.lazy().drop("project_id", "is_biofuel_chain")

    @cached_property
    def presence(self) -> pl.DataFrame:
        """For each table, plant, feedstock or equipment, and year: its first row and its months.

        `made` has the months of production, and `filled` those with rows of the plant itself.
        """
        summaries = []
        for name in MONITORING_NAMES:
            subject = "feedstock" if "feedstock" in INPUTS[name] else "equipment_id"
            masks = {"months": _MONTHS}
            if name in _IS_MADE:
                masks["made"] = _MONTHS * _IS_MADE[name].fill_null(False)
            if name in NEEDED_WITH_PRODUCTION:
                filled = _MONTHS.fill_null(WHOLE_YEAR)  # an unread date has its own finding
                masks["filled"] = filled * ~_IS_OFF_SITE if "process" in INPUTS[name] else filled
            summaries.append(
                self.rows(name)
                .with_columns(
                    **masks, last_dated_day=pl.when(_MONTHS < WHOLE_YEAR).then("last_day")
                )
                .group_by("project_id", "is_biofuel_chain", "plant_id", subject, "year")
                .agg(pl.col(masks).bitwise_or(), pl.col("last_dated_day").max(), *FIRST_ROW)
                .with_columns(table=pl.lit(name, pl.Categorical))
            )
        return pl.concat(pl.collect_all(summaries), how="diagonal")

    @cached_property
    def lacking_methanol(self) -> pl.DataFrame:
        """The rows of biodiesel that leave their methanol to a row for the whole plant."""
        rows = self.rows("production").filter(
            pl.col("methanol_t").is_null(), _IS_MADE["production"]
        )
        biodiesel = self.feedstocks.filter(biofuel="biodiesel")
        return rows.join(biodiesel, on=["plant_id", "feedstock"], how="semi").collect()

    @cached_property
    def plant_methanol(self) -> pl.DataFrame:
        return self.records["production"].filter(
            pl.col("feedstock").is_null(), pl.col("methanol_t").is_not_null()
        )

    @cached_property
    def shortfalls(self) -> pl.DataFrame:
        """Each plant-year and `table` with months that are `wanted`, not `filled`, so `absent`."""

        def by_year(rows: pl.DataFrame, mask: str, name: str, *more: pl.Expr) -> pl.DataFrame:
            key = ["project_id", "is_biofuel_chain", *PLANT_YEAR]
            return rows.group_by(key).agg(pl.col(mask).bitwise_or().alias(name), *more)

        made = by_year(self.presence.filter(pl.col("made") > 0), "made", "wanted", *FIRST_ROW)
        energy = self.presence.filter(pl.col("table").is_in(["fuels", "electricity"]))
        methanol = by_year(self.lacking_methanol, "months", "wanted", *FIRST_ROW).join(
            by_year(self.plant_methanol, "months", "filled").select(*PLANT_YEAR, "filled"),
            on=PLANT_YEAR,
        )
        needs = [methanol.with_columns(table=pl.lit(METHANOL))]
        for table in NEEDED_WITH_PRODUCTION:
            filled = by_year(self.presence.filter(table=table), "filled", "filled")
            rows = made.join(filled.select(*PLANT_YEAR, "filled"), on=PLANT_YEAR, how="left")
            # A TOOL25 plant needs only the tables that it keeps, or else one of them.
            is_needed = pl.col("is_biofuel_chain") | pl.col("filled").is_not_null()
            bare = rows.filter(~is_needed, table == "fuels").join(energy, on=PLANT_YEAR, how="anti")
            needs.append(
                pl.concat([rows.filter(is_needed), bare]).with_columns(table=pl.lit(table))
            )
        wanted, covered = pl.col("wanted"), pl.col("filled").fill_null(0)
        months = pl.when(wanted < WHOLE_YEAR).then(wanted).otherwise(ALL_MONTHS)
        return (
            pl.concat(needs)
            .with_columns(absent=months & (covered ^ ALL_MONTHS))
            .filter(covered < WHOLE_YEAR, pl.col("absent") > 0)
            .drop_nulls(["project_id", "year"])
        )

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
        years = grid_rows(self.projects, self.records["grids"].drop_nulls("year"))
        return years.select("project_id", "year", has_grid=True).lazy()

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
