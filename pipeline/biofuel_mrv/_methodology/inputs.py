"""What the equations draw on: accepted records, defaults and each project's rules."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from .._defaults import Defaults
from .._frames import attach
from .._tables.expressions import grid_rows, with_rules
from .._tables.inputs import PROJECT_YEAR, Records

CO2_PER_CARBON = 44 / 12
GJ_PER_TJ = 1000


def combined_margin(operating: pl.Expr, build: pl.Expr, operating_weight: pl.Expr) -> pl.Expr:
    """A grid's factor, t CO2/MWh (TOOL07)."""
    return operating_weight * operating + (1 - operating_weight) * build


@dataclass(frozen=True)
class Inputs:
    records: Records
    defaults: Defaults
    plant_years: pl.DataFrame  # project_id, plant_id, year: wherever a plant has records

    def rows(self, table: str) -> pl.LazyFrame:
        return self.records[table].lazy()

    def with_project(self, rows: pl.LazyFrame, *columns: str) -> pl.LazyFrame:
        return attach(rows, self._projects.lazy().select("project_id", *columns), "project_id")

    def with_feedstock(self, rows: pl.LazyFrame, *columns: str) -> pl.LazyFrame:
        key = ["plant_id", "feedstock"]
        return attach(rows, self.rows("feedstocks").select(*key, *columns), key)

    def with_grid(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Adds `grid_t_per_mwh`, where `grids` has the project's country and year."""
        return attach(rows, self._grid_factors.lazy(), PROJECT_YEAR)

    @cached_property
    def _projects(self) -> pl.DataFrame:
        return with_rules(self.records["projects"])

    @cached_property
    def _grid_factors(self) -> pl.DataFrame:
        weight = (
            pl.when(pl.col("crediting_period") == 1)
            .then(self.defaults["operating_margin_weight.first"])
            .otherwise(self.defaults["operating_margin_weight.later"])
        )
        margins = pl.col("operating_margin_t_per_mwh"), pl.col("build_margin_t_per_mwh")
        grids = grid_rows(self._projects, self.records["grids"])
        return grids.join(self._projects, on="project_id").select(
            *PROJECT_YEAR,
            grid_t_per_mwh=pl.coalesce("ef_t_per_mwh", combined_margin(*margins, weight)),
        )
