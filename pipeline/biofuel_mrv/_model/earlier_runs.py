"""What tonight's run needs to know of the nights before."""

import math
from dataclasses import dataclass, field

import polars as pl


@dataclass(frozen=True)
class EarlierRuns:
    run_id: int | None = None  # tonight's
    projects: list[str] = field(default_factory=list)  # those that had results last night
    seals: pl.DataFrame = field(default_factory=pl.DataFrame)  # the rows of sealed_periods
    results: pl.DataFrame = field(default_factory=pl.DataFrame)  # every ER that a year has had
    first_runs: dict[str, int] = field(default_factory=dict)  # of last night's review items

    def last_er_of(self, years: pl.DataFrame) -> float | None:
        """The sum over those of the years that have had a figure."""
        if years.is_empty() or self.results.is_empty():
            return None if years.height else 0.0
        key = ["project_id", "year"]
        wanted = years.select(key).cast({name: self.results.schema[name] for name in key})
        known = self.results.join(wanted, on=key).sort("run_id").unique(key, keep="last")
        return round(math.fsum(known["er_tco2e"]), 3) if known.height else None
