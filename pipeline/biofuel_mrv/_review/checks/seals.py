"""Checks of tonight's monitoring periods against the seals, and the withdrawal of a seal."""

import polars as pl

from ..._calculate.drift import changed_seals
from ..._model.crediting import FIRST_DAY, LAST_DAY, days, days_within
from ..._model.tables.inputs import ORIGIN
from ..._model.tables.issuance import PERIOD_KEY
from ..doubts import FOUND, NO_DOUBTS, doubts
from .check import ReviewInputs, check

_SEAL_KEY = [*PERIOD_KEY, "run_id"]
# A doubt names its seal in this way, so that a decision can find the seal again.
_SEAL = pl.concat_str(pl.col(_SEAL_KEY).cast(pl.String), separator=" ")
_WITHDRAWS = " Accept only if it was sealed by mistake: that withdraws the seal."


@check
def issued_before(inputs: ReviewInputs) -> pl.DataFrame:
    """A period that is not listed as issued has days that were sealed, for its project or for one
    of its plants under another project."""
    standing = inputs.earlier_runs.standing_seals
    if standing.is_empty():
        return NO_DOUBTS
    plants = inputs.records["plants"].select("plant_id", project_now="project_id")
    of_plants = inputs.earlier_runs.sealed_days.join(plants, on="plant_id")
    heirs = pl.concat(
        [
            standing.select("project_id", "run_id", project_now="project_id"),
            of_plants.select("project_id", "run_id", "project_now"),
        ]
    ).unique()
    seals = standing.join(heirs, on=["project_id", "run_id"]).select(
        project_id="project_now",
        sealed_project="project_id",
        sealed_start="period_start",
        sealed_end="period_end",
        found="creditable_tco2e",
        lasting_figures=_SEAL,
    )
    is_moved = pl.col("project_id") != pl.col("sealed_project")
    shared_days = days_within("sealed_start", "sealed_end")
    periods = (
        inputs.records["monitoring_periods"]
        .rename({"period_start": "first_day", "period_end": "last_day"})
        .join(seals, on="project_id")
        .filter(shared_days > 0, pl.col("issued_tco2e").is_null() | is_moved, FOUND > 0)
    )
    under_other = pl.when(is_moved).then(pl.format(", under project {}", "sealed_project"))
    return doubts(
        periods,
        pl.format(
            "{} of the days from {} to {} were already issued on{}, with {} t sealed." + _WITHDRAWS,
            *(shared_days, FIRST_DAY, LAST_DAY, under_other.fill_null(""), FOUND),
        ),
        year=FIRST_DAY.dt.year(),
        id_figures=pl.format("{} {} {}", FIRST_DAY, LAST_DAY, "sealed_start"),
        expected=0,
        tonnes_at_stake=FOUND * shared_days / days(pl.col("sealed_start"), pl.col("sealed_end")),
    )


@check
def seal_changed(inputs: ReviewInputs) -> pl.DataFrame:
    """A sealed period is no longer listed with the days, tonnes and date of its issuance."""
    changed = _changed_seals(inputs)
    if changed.is_empty():
        return NO_DOUBTS
    registered = inputs.records["projects"].select("project_id", *ORIGIN)
    changed = changed.join(registered, on="project_id", suffix="_of_project")
    changed = changed.with_columns(lasting_figures=_SEAL, found=pl.col("issued_now").fill_null(0))
    return doubts(
        changed.join(issued_before.doubts(inputs), on="lasting_figures", how="anti"),
        pl.col("change") + _WITHDRAWS,
        **{name: pl.coalesce(name, f"{name}_of_project") for name in ORIGIN},
        year=pl.col("period_start").dt.year(),
        id_figures=pl.concat_str("change", "run_id", separator=" "),
        expected="issued_tco2e",
        tonnes_at_stake=(FOUND - pl.col("issued_tco2e")).abs(),
    )


SEAL_CHECKS = [issued_before, seal_changed]


def _changed_seals(inputs: ReviewInputs) -> pl.DataFrame:
    periods = inputs.results["period_results"]
    return changed_seals(inputs.earlier_runs.standing_seals, periods, inputs.records)


def with_withdrawals(inputs: ReviewInputs, accepted: pl.DataFrame) -> pl.DataFrame:
    """Returns sealed_periods, with a mark on each changed seal whose item is among the accepted."""
    seals = inputs.earlier_runs.seals
    accepted = accepted.filter(pl.col("check_name").is_in([each.name for each in SEAL_CHECKS]))
    if accepted.is_empty():
        return seals
    withdrawals = (
        _changed_seals(inputs)
        .with_columns(lasting_figures=_SEAL)
        .join(accepted, on="lasting_figures", suffix="_of_item")
        .sort("review_id")
        .unique(_SEAL_KEY, keep="first")
        .select(
            *_SEAL_KEY,
            withdrawn_run_id=pl.lit(inputs.earlier_runs.run_id, pl.Int64),
            withdrawal=pl.format(
                "{} accepted item {} on {}: {}", "reviewer", "review_id", "reviewed_on", "reason"
            ).cast(pl.Categorical),
        )
    )
    return seals.update(withdrawals, on=_SEAL_KEY)
