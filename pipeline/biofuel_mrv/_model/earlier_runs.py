"""What a run needs to know of the runs before it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated

import pandera.polars as pa
import polars as pl

from .contracts import conform, contract, relation_contract
from .memory import FILE_VERSIONS, MEMORY, SEALED_DAYS
from .tables.inputs import PROJECT_YEAR
from .tables.issuance import SEALED_PERIODS
from .tables.review import REVIEW_HISTORY

SEALS = relation_contract(SEALED_PERIODS)
EARLIER_RESULTS = contract(
    "earlier results",
    project_id=(pl.Categorical, "The project"),
    year=(pl.Int16, "The calendar year"),
    er_tco2e=(pl.Float64, "An ER that the year has had; there is a row for each"),
    claim_tco2e=(pl.Float64, "The claim that went with it"),
    run_id=(pl.Int64, "The last run that gave it"),
)
HISTORY = relation_contract(REVIEW_HISTORY)


def _no_rows(schema: pa.DataFrameSchema) -> Callable[[], pl.DataFrame]:
    return lambda: conform(None, schema)


@dataclass(frozen=True)
class EarlierRuns:
    """What was read from the database before the run. It is empty if there is none."""

    run_id: int | None = None  # the number that this run gets
    projects: list[str] = field(default_factory=list)  # those with results in the last run
    seals: Annotated[pl.DataFrame, SEALS] = field(default_factory=_no_rows(SEALS))
    sealed_days: Annotated[pl.DataFrame, SEALED_DAYS] = field(default_factory=_no_rows(SEALED_DAYS))
    results: Annotated[pl.DataFrame, EARLIER_RESULTS] = field(
        default_factory=_no_rows(EARLIER_RESULTS)
    )
    files: Annotated[pl.DataFrame, FILE_VERSIONS] = field(default_factory=_no_rows(FILE_VERSIONS))
    review_history: Annotated[pl.DataFrame, HISTORY] = field(default_factory=_no_rows(HISTORY))
    memory: Annotated[dict[str, pl.DataFrame], MEMORY] = field(
        default_factory=lambda: {name: conform(None, schema) for name, schema in MEMORY.items()}
    )

    @property
    def standing_seals(self) -> pl.DataFrame:
        """The seals that have not been withdrawn."""
        return self.seals.filter(pl.col("withdrawn_run_id").is_null())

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
