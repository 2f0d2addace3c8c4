"""What tonight's run needs to know of the nights before."""

from dataclasses import dataclass, field

import polars as pl


@dataclass(frozen=True)
class Past:
    projects: list[str] = field(default_factory=list)  # those that had results last night
    seals: pl.DataFrame = field(default_factory=pl.DataFrame)  # the rows of sealed_periods
