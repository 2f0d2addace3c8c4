"""What a run needs to know of the runs before it."""

import math
from dataclasses import dataclass, field
from typing import Annotated

import polars as pl

from .contracts import contract, relation_contract
from .tables.issuance import SEALED_PERIODS

SEALS = relation_contract(SEALED_PERIODS)
EARLIER_RESULTS = contract(
    "earlier results",
    project_id=(pl.Categorical, "The project"),
    year=(pl.Int16, "The calendar year"),
    er_tco2e=(pl.Float64, "An ER that the year has had; there is a row for each"),
    covered_through=(pl.Date, "The last day that it covered; null in format 1"),
    run_id=(pl.Int64, "The last run that gave it"),
    had_later_year=(pl.Boolean, "Whether the project had results for a later year by then"),
)


@dataclass(frozen=True)
class EarlierRuns:
    """What was read from the database before the run. It is empty for `check`."""

    run_id: int | None = None  # the number that this run gets
    projects: list[str] = field(default_factory=list)  # those with results in the last run
    seals: Annotated[pl.DataFrame, SEALS] = field(default_factory=pl.DataFrame)
    results: Annotated[pl.DataFrame, EARLIER_RESULTS] = field(default_factory=pl.DataFrame)
    first_runs: dict[str, int] = field(default_factory=dict)  # the run that raised each review id

    def last_er_of(self, years: pl.DataFrame) -> float | None:
        """Returns the sum of the last known ER of these project-years; None if none has had one."""
        if years.is_empty() or self.results.is_empty():
            return None if years.height else 0.0
        key = ["project_id", "year"]
        wanted = self.results.join(years, on=key, how="semi")
        known = wanted.sort("run_id").unique(key, keep="last")
        return round(math.fsum(known["er_tco2e"]), 3) if known.height else None
