"""What a run needs to know of the runs before it."""

import math
from dataclasses import dataclass, field

import polars as pl


@dataclass(frozen=True)
class EarlierRuns:
    """What was read from the database before the run. It is empty for `check`."""

    run_id: int | None = None  # the number that this run gets
    projects: list[str] = field(default_factory=list)  # those with results in the last run
    seals: pl.DataFrame = field(default_factory=pl.DataFrame)  # the rows of sealed_periods
    results: pl.DataFrame = field(default_factory=pl.DataFrame)  # every ER that a year has had
    first_runs: dict[str, int] = field(default_factory=dict)  # the run that raised each review id

    def last_er_of(self, years: pl.DataFrame) -> float | None:
        """Returns the sum of the last known ER of these project-years; None if none has had one."""
        if years.is_empty() or self.results.is_empty():
            return None if years.height else 0.0
        key = ["project_id", "year"]
        wanted = years.select(key).cast({name: self.results.schema[name] for name in key})
        known = self.results.join(wanted, on=key).sort("run_id").unique(key, keep="last")
        return round(math.fsum(known["er_tco2e"]), 3) if known.height else None
