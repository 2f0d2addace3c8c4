"""What a check may look at, and how one is declared."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import polars as pl

from ..._model.defaults import Defaults
from ..._model.earlier_runs import EarlierRuns
from ..._model.parameters import with_tonights_parameters
from ..._model.tables.inputs import Records
from ..._validate.validate import Validated
from ..decisions import decisions_in_force
from ..measures.measure import Measurements


@dataclass(frozen=True, eq=False)
class ReviewInputs:
    """All that a check may look at."""

    validated: Validated
    results: dict[str, pl.DataFrame]
    """The result relations, before any rejection holds a year."""
    measured: Measurements
    earlier_runs: EarlierRuns
    years: pl.DataFrame
    """The rows of emission_reductions that have an ER, with `is_over_size_limit`."""
    plants: pl.DataFrame
    """The rows of `measured.plants` in those years."""
    biofuel_months: pl.DataFrame
    """See `biofuel_months`."""

    @cached_property
    def parameters(self) -> pl.DataFrame:
        """The fixed parameters of this run and the earlier ones."""
        earlier = self.earlier_runs
        if earlier.run_id is None:  # with no database, nothing is kept or compared
            return earlier.memory["parameters"]
        return with_tonights_parameters(earlier.memory["parameters"], self.records, earlier.run_id)

    @cached_property
    def decisions(self) -> pl.DataFrame:
        """The decision that stands for each review_id."""
        return decisions_in_force(self.records["reviews"], self.earlier_runs.review_history)

    @property
    def records(self) -> Records:
        return self.validated.records

    @property
    def defaults(self) -> Defaults:
        return self.validated.defaults


class Check(NamedTuple):
    name: str
    meaning: str
    find_doubts: Callable[[ReviewInputs], pl.DataFrame]

    def doubts(self, inputs: ReviewInputs) -> pl.DataFrame:
        """Returns what the check finds, under its name."""
        found = self.find_doubts(inputs)
        return found.with_columns(check_name=pl.lit(self.name)) if found.height else found


def check(find_doubts: Callable[[ReviewInputs], pl.DataFrame]) -> Check:
    """Declares a check. The function's name is its check_name, and its docstring its meaning."""
    return Check(find_doubts.__name__, " ".join((find_doubts.__doc__ or "").split()), find_doubts)
