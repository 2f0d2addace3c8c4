"""What a check may look at, and how one is declared."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from ..._model.defaults import Defaults
from ..._model.earlier_runs import EarlierRuns
from ..._model.tables.inputs import Records
from ..._validate.validate import Validated
from ..measures.measure import Measurements


@dataclass(frozen=True, eq=False)
class ReviewInputs:
    """All that a check may look at."""

    validated: Validated
    measured: Measurements
    earlier_runs: EarlierRuns
    years: pl.DataFrame
    """The rows of emission_reductions that have an ER, with `is_over_size_limit`."""
    plants: pl.DataFrame
    """The rows of `measured.plants` in those years."""
    biofuel_months: pl.DataFrame
    """See `biofuel_months`."""

    @property
    def records(self) -> Records:
        return self.validated.records

    @property
    def defaults(self) -> Defaults:
        return self.validated.defaults


class Check(NamedTuple):
    name: str
    meaning: str
    find_items: Callable[[ReviewInputs], pl.DataFrame]

    def items(self, inputs: ReviewInputs) -> pl.DataFrame:
        """Returns what the check finds, under its name."""
        found = self.find_items(inputs)
        return found.with_columns(check_name=pl.lit(self.name)) if found.height else found


def check(find_items: Callable[[ReviewInputs], pl.DataFrame]) -> Check:
    """Declares a check. The function's name is its check_name, and its docstring its meaning."""
    return Check(find_items.__name__, " ".join((find_items.__doc__ or "").split()), find_items)
