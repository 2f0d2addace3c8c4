"""What the checks work on: the records, with lookups and yearly summaries that are made once."""

from functools import cached_property

import polars as pl

from .._model import month_sets
from .._model.crediting import FIRST_DAY, LAST_DAY, credited_years, crediting_periods, days
from .._model.defaults import Defaults, shipped_defaults
from .._model.expressions import WHOLE_YEAR, grid_rows, unit_dimension, unit_size, with_methodology
from .._model.frames import left_join
from .._model.tables.coverage import YEARLY_TABLES
from .._model.tables.inputs import (
    EQUIPMENT_YEAR,
    FEEDSTOCK_YEAR,
    INPUTS,
    MONITORING_NAMES,
    ORIGIN,
    PLANT_YEAR,
    PROCESS_YEAR,
    PROJECT_YEAR,
    Records,
)
from .._model.tables.monitoring import OFF_SITE_PROCESSES
from .._model.whole_plant import IS_FOR_WHOLE_PLANT, with_kind_of_biofuel
from .expressions import FIRST_ROW, IS_BIOFUEL_CHAIN, first_row_per_key, is_blank, is_stated

_MONTHS = pl.col("months")
_DAYS_IN_A_YEAR = 365
# The rows that show a plant at work: those of its biofuel or, under TOOL25, of its main products.
SHOWS_PRODUCTION = {
    "production": IS_BIOFUEL_CHAIN & (pl.col("biofuel_t") > 0),
    "products": ~IS_BIOFUEL_CHAIN & (pl.col("quantity") > 0) & (pl.col("role") == "main"),
}
_IS_OFF_SITE = IS_BIOFUEL_CHAIN & pl.col("process").is_in(OFF_SITE_PROCESSES)


class CheckInputs:
    """The records still include the rows with errors.

    Were those taken out first, one bad cell would also be reported as a missing month or an unknown
    id. A summary has the `part` and `line` of its first row, for a finding to point at.
    """

    def __init__(self, records: Records, parts: pl.DataFrame, lost_days: pl.DataFrame) -> None:
        self.records = records
        self.parts = parts
        self.lost_days = lost_days  # of the deviations that have no error

    def rows(self, table: str) -> pl.LazyFrame:
        return self.records[table].lazy()

    # Lookups from the register

    @cached_property
    def projects(self) -> pl.DataFrame:
        """One row per project, with its methodology's switches."""
        return with_methodology(first_row_per_key(self.records["projects"], "project_id"))

    @cached_property
    def plants(self) -> pl.DataFrame:
        """One row per plant of a registered project, with the part and line of its row."""
        plants = self.records["plants"].drop_nulls("plant_id").unique("plant_id", keep="first")
        return plants.select("project_id", "plant_id", "opened_on", "closed_on", *ORIGIN).join(
            self.projects.select("project_id", "is_biofuel_chain"), on="project_id"
        )

    @cached_property
    def crediting_periods(self) -> pl.DataFrame:
        """Each project's crediting periods. A project with an error in their dates has none."""
        return crediting_periods(self.records)

    @cached_property
    def credited_years(self) -> pl.DataFrame:
        """Each project-year of a crediting period, with `credited_to`, its last credited day."""
        return credited_years(self.crediting_periods)

    @cached_property
    def feedstocks(self) -> pl.DataFrame:
        """One row per plant and feedstock."""
        feedstocks = first_row_per_key(self.records["feedstocks"], "plant_id", "feedstock")
        return feedstocks.select(INPUTS["feedstocks"].names)

    @cached_property
    def equipment(self) -> pl.DataFrame:
        """One row per piece of equipment, whose origin is `equipment_part` and `equipment_line`."""
        rows = self.records["equipment"].with_columns(pl.col(ORIGIN).name.prefix("equipment_"))
        equipment = first_row_per_key(rows, "plant_id", "equipment_id")
        return equipment.drop("project_id", "is_biofuel_chain")

    @cached_property
    def grid_years(self) -> pl.DataFrame:
        """The project-years for which `grids` has a row, each with `has_grid` true."""
        years = grid_rows(self.projects, self.records["grids"].drop_nulls("year"))
        return years.select(*PROJECT_YEAR, has_grid=True)

    @cached_property
    def defaults(self) -> Defaults:
        """The default values, with the first override of each that has a known name."""
        overrides = self.records["defaults"]
        if overrides.is_empty():
            return Defaults()
        is_known = pl.col("name").cast(pl.String).is_in(shipped_defaults()["name"].implode())
        return Defaults(overrides.filter(is_known).unique(INPUTS["defaults"].key, keep="first"))

    # Summaries of the monitoring records

    @cached_property
    def recorded(self) -> pl.DataFrame:
        """What there are records of: a row per `table`, plant, feedstock or equipment, and year.

        It has three month sets: `months` with any row, `production_months` in which the rows show
        production, and `on_site_months` with a row for the plant itself rather than for its fields
        or chemicals. `last_day` is that of any row, and `last_dated_day` of any that is shorter
        than a year.
        """
        # These two are summed even when empty, so that both feedstock and equipment_id are there.
        names = [
            name
            for name in MONITORING_NAMES
            if name in ("production", "consumption") or not self.records[name].is_empty()
        ]
        return pl.concat(map(self._recorded_in, names), how="diagonal").collect()

    def _recorded_in(self, table: str) -> pl.LazyFrame:
        subject = "feedstock" if "feedstock" in INPUTS[table] else "equipment_id"
        production_months = month_sets.NO_MONTHS
        if table in SHOWS_PRODUCTION:
            production_months = (
                pl.when(SHOWS_PRODUCTION[table]).then(_MONTHS).otherwise(month_sets.NO_MONTHS)
            )
        # An unreadable date is an error already, so it is taken to leave no gap.
        on_site_months = _MONTHS.fill_null(WHOLE_YEAR)
        if "process" in INPUTS[table]:
            on_site_months = (
                pl.when(_IS_OFF_SITE).then(month_sets.NO_MONTHS).otherwise(on_site_months)
            )
        return (
            self.rows(table)
            .with_columns(
                production_months=production_months,
                on_site_months=on_site_months,
                last_dated_day=pl.when(days() < _DAYS_IN_A_YEAR).then("last_day"),
            )
            .group_by("project_id", "is_biofuel_chain", "plant_id", subject, "year")
            .agg(
                *map(month_sets.union, ("months", "production_months", "on_site_months")),
                pl.col("last_day", "last_dated_day").max(),
                *FIRST_ROW,
            )
            .with_columns(table=pl.lit(table, pl.Categorical))
        )

    def recorded_in(self, table: str) -> pl.LazyFrame:
        """Returns one table's rows of `recorded`."""
        return self.recorded.lazy().filter(pl.col("table") == table)

    @cached_property
    def plant_year_summaries(self) -> pl.DataFrame:
        """Each year in which a plant of a registered project has any record, or a deviation.

        In its `stated_months` the plant says what it made, even if that is 0. A deviation for
        production counts as production. The part and line are those of the first production.
        """
        is_statement = pl.col("table") == pl.when(IS_BIOFUEL_CHAIN).then(
            pl.lit("production")
        ).otherwise(pl.lit("products"))
        is_producing = month_sets.has_any(pl.col("production_months"))
        of_rows = self.recorded.lazy().select(
            *("project_id", *PLANT_YEAR, "production_months", "last_day", "last_dated_day"),
            pl.when(is_producing).then(pl.col(ORIGIN)),
            stated_months=pl.when(is_statement).then("on_site_months"),
            last_stated_day=pl.when(is_statement).then(LAST_DAY),
            last_producing_day=pl.when(is_producing).then(LAST_DAY),
        )
        is_production = pl.col("table_name") == "production"
        lost_months = month_sets.touched_by(FIRST_DAY, LAST_DAY, pl.col("year"))
        of_deviations = self.lost_days.lazy().select(
            *("project_id", *PLANT_YEAR),
            pl.when(is_production).then(pl.col(ORIGIN)),
            production_months=pl.when(is_production).then(lost_months),
            stated_months=pl.when(is_production).then(lost_months),
            last_producing_day=pl.when(is_production).then(LAST_DAY),
        )
        return (
            pl.concat([of_rows, of_deviations], how="diagonal")
            .drop_nulls(["project_id", *PLANT_YEAR])
            .group_by("project_id", *PLANT_YEAR)
            .agg(
                *map(month_sets.union, ("production_months", "stated_months")),
                pl.col("^last_.*day$").max(),
                *FIRST_ROW,
            )
            .collect(engine="in-memory")
        )

    @cached_property
    def plant_years(self) -> pl.DataFrame:
        """The project_id, plant_id and year of `plant_year_summaries`."""
        return self.plant_year_summaries.select("project_id", *PLANT_YEAR)

    @cached_property
    def project_years(self) -> pl.DataFrame:
        """Each credited year in which a project has any record."""
        return self.only_credited_years(self.plant_years.select(PROJECT_YEAR).unique())

    def only_credited_years(self, years: pl.DataFrame) -> pl.DataFrame:
        """Returns the rows whose project-year is credited, or whose project's dates are unknown."""
        credited = years.join(self.credited_years, on=PROJECT_YEAR, how="semi")
        unknown = years.join(self.crediting_periods, on="project_id", how="anti")
        return pl.concat([credited, unknown])

    @cached_property
    def feedstock_years(self) -> pl.DataFrame:
        """Each feedstock-year in which biofuel was made, with its row of `feedstocks`.

        `measured_t` and `measured_gj` are the mass and energy of the biofuel that has an NCV.
        """
        may_have_made = (pl.col("biofuel_t") > 0).fill_null(True)
        measured_t = pl.when(pl.col("ncv_gj_per_t") > 0).then("biofuel_t")
        years = (
            self.rows("production")
            .filter(IS_BIOFUEL_CHAIN, may_have_made, is_stated("feedstock"), is_stated("year"))
            .group_by("project_id", *FEEDSTOCK_YEAR)
            .agg(
                pl.col("biofuel_t").sum(),
                month_sets.union("months"),
                *FIRST_ROW,
                measured_t=measured_t.sum(),
                measured_gj=(measured_t * pl.col("ncv_gj_per_t")).sum(),
            )
        )
        return left_join(years, self.feedstocks.lazy(), ["plant_id", "feedstock"]).collect()

    @cached_property
    def yearly_rows_lacking(self) -> pl.DataFrame:
        """Each feedstock-year that needs a row of cultivation or diversion, and has none.

        Where a year's production is lost, the feedstocks used are not known. Then a table with no
        rows at all lacks them for each feedstock that the plant has registered.
        """
        columns = ["project_id", *FEEDSTOCK_YEAR, "source", *ORIGIN]
        unknown = (
            self.lost_days.lazy()
            .filter(table_name="production")
            .join(self.feedstock_years.lazy(), on=PLANT_YEAR, how="anti")
            .join(self.feedstocks.lazy(), on="plant_id")
            .unique(FEEDSTOCK_YEAR, keep="first")
        )
        lacking = []
        for table, sources in YEARLY_TABLES.items():
            sent = self.recorded_in(table)
            # A row of diversion may be for the whole plant.
            of_whole_plant = sent.filter(is_blank("feedstock"), table == "diversion")
            made = (
                self.feedstock_years.lazy()
                .join(sent, on=FEEDSTOCK_YEAR, how="anti")
                .join(of_whole_plant, on=PLANT_YEAR, how="anti")
            )
            lacking += [
                rows.select(*columns, table_name=pl.lit(table, pl.Categorical)).filter(
                    pl.col("source").is_in(sources)
                )
                for rows in (made, unknown.join(sent, on=PLANT_YEAR, how="anti"))
            ]
        return pl.concat(lacking).collect(engine="in-memory")

    @cached_property
    def product_years(self) -> pl.DataFrame:
        """Each product of a process-year, with its quantity and its range of prices.

        The whole plant's is split among the feedstocks that share it, as the calculation does.
        """
        product = ["product", "role", "unit", "currency"]
        years = (
            self.rows("products")
            .group_by("project_id", "is_biofuel_chain", *PROCESS_YEAR, *product)
            .agg(
                pl.col("quantity").sum(),
                *FIRST_ROW,
                lowest_price=pl.col("price").min(),
                highest_price=pl.col("price").max(),
            )
            .with_columns(unit_dimension=unit_dimension(), unit_size=unit_size())
            .collect()
        )
        of_whole_plant = years.filter(IS_FOR_WHOLE_PLANT, IS_BIOFUEL_CHAIN)
        if of_whole_plant.is_empty():
            return years
        key, made_t = [*PLANT_YEAR, "biofuel"], pl.col("biofuel_t")
        shares = self.feedstock_years.select(
            *key, "feedstock", share=made_t / made_t.sum().over(key)
        )
        split = (
            with_kind_of_biofuel(of_whole_plant.drop("feedstock"), self.feedstocks)
            .join(shares, on=key)
            .with_columns(pl.col("quantity") * pl.col("share"))
        )
        others = years.filter(~(IS_FOR_WHOLE_PLANT & IS_BIOFUEL_CHAIN).fill_null(False))
        return pl.concat([others, split.select(years.columns)])

    @cached_property
    def whole_plant_products(self) -> pl.DataFrame:
        """The products rows for a whole biofuel plant, each with its kind of `biofuel`."""
        rows = self.records["products"].filter(IS_FOR_WHOLE_PLANT, IS_BIOFUEL_CHAIN)
        return with_kind_of_biofuel(rows, self.feedstocks) if rows.height else rows

    @cached_property
    def equipment_years(self) -> pl.DataFrame:
        """Each year's output of each piece of equipment, with its register row and `has_grid`."""
        years = (
            self.rows("consumption")
            .group_by("project_id", *EQUIPMENT_YEAR)
            .agg(pl.col("electricity_mwh", "heat_gj", "mechanical_mwh").sum(), *FIRST_ROW)
            .join(self.equipment.lazy(), on=["plant_id", "equipment_id"], validate="m:1")
        )
        return left_join(years, self.grid_years.lazy(), PROJECT_YEAR).collect()

    @cached_property
    def equipment_on_grid_factor(self) -> pl.DataFrame:
        """The equipment-years whose power displaces the grid's, and that state no factor for it."""
        return self.equipment_years.filter(
            pl.col("baseline").is_in(["grid", "heat"]),
            pl.col("electricity_mwh") > 0,
            is_blank("ef_t_per_mwh"),
        )

    @cached_property
    def biodiesel_without_methanol(self) -> pl.DataFrame:
        """The production rows of biodiesel that rely on a methanol row for the whole plant."""
        biodiesel = self.feedstocks.lazy().filter(biofuel="biodiesel")
        return (
            self.rows("production")
            .filter(is_blank("methanol_t"), SHOWS_PRODUCTION["production"])
            .join(biodiesel, on=["plant_id", "feedstock"], how="semi", maintain_order="left")
            .select("project_id", "is_biofuel_chain", *FEEDSTOCK_YEAR, "months", *ORIGIN)
            .collect()
        )

    @cached_property
    def whole_plant_methanol(self) -> pl.DataFrame:
        """The production rows that give methanol for no one feedstock."""
        return self.records["production"].filter(is_blank("feedstock"), is_stated("methanol_t"))
