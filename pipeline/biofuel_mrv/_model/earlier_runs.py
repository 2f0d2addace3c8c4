"""What a run needs to know of the runs before it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated

import pandera.polars as pa
import polars as pl

from .contracts import conform, contract, relation_contract
from .tables.inputs import PROJECT_YEAR
from .tables.issuance import SEALED_PERIODS

SEALS = relation_contract(SEALED_PERIODS)
EARLIER_RESULTS = contract(
    "earlier results",
    project_id=(pl.Categorical, "The project"),
    year=(pl.Int16, "The calendar year"),
    er_tco2e=(pl.Float64, "An ER that the year has had; there is a row for each"),
    claim_tco2e=(pl.Float64, "The claim that went with it"),
    creditable_tco2e=(pl.Int64, "The whole tonnes; null if an earlier year was held"),
    covered_through=(pl.Date, "The last day that it covered; null in format 1"),
    run_id=(pl.Int64, "The last run that gave it"),
    had_later_year=(pl.Boolean, "Whether the project had results for a later year by then"),
)
FIRST_RECORDS = contract(
    "first_records",
    plant_id=(pl.Categorical, "The plant"),
    table_name=(pl.Categorical, "A table in which it has had a row, on any night"),
    first_day=(pl.Date, "The first day of the first month with such a row"),
)
SEALED_DAYS = contract(
    "sealed_days",
    project_id=(pl.Categorical, "The project"),
    table_name=(pl.Categorical, "A monitoring table, or prices"),
    plant_id=(pl.Categorical, "The plant; null for prices"),
    product=(pl.Categorical, "For prices, the product"),
    is_own_list=(pl.Boolean, "For prices, whether the quotes were the project's own"),
    is_daily=(pl.Boolean, "Whether each of the rows was dated one day"),
    first_day=(pl.Date, "The first of a stretch of days for which a seal has rows"),
    last_day=(pl.Date, "The last"),
)


def _no_rows(schema: pa.DataFrameSchema) -> Callable[[], pl.DataFrame]:
    return lambda: conform(None, schema)


@dataclass(frozen=True)
class EarlierRuns:
    """What was read from the database before the run. It is empty for `check`."""

    run_id: int | None = None  # the number that this run gets
    projects: list[str] = field(default_factory=list)  # those with results in the last run
    seals: Annotated[pl.DataFrame, SEALS] = field(default_factory=_no_rows(SEALS))
    sealed_days: Annotated[pl.DataFrame, SEALED_DAYS] = field(default_factory=_no_rows(SEALED_DAYS))
    results: Annotated[pl.DataFrame, EARLIER_RESULTS] = field(
        default_factory=_no_rows(EARLIER_RESULTS)
    )
    first_records: Annotated[pl.DataFrame, FIRST_RECORDS] = field(
        default_factory=_no_rows(FIRST_RECORDS)
    )
    first_runs: dict[str, int] = field(default_factory=dict)  # the run that raised each review id

    def last_results_of(self, years: pl.DataFrame) -> pl.DataFrame:
        """Returns the last row of `results` for each of these project-years that has one."""
        wanted = self.results.join(years, on=PROJECT_YEAR, how="semi")
        return wanted.sort("run_id").unique(PROJECT_YEAR, keep="last")

    def last_er_of(self, years: pl.DataFrame) -> float | None:
        """Returns the sum of the last known ER of these project-years; None if none has had one."""
        if years.is_empty():
            return 0.0
        known = self.last_results_of(years)
        return round(math.fsum(known["er_tco2e"]), 3) if known.height else None
