"""Checks for records that should be there."""

import polars as pl

from ..._model import month_sets
from ..._model.findings import format_for_message
from ..._model.frames import left_join
from ..._model.tables.coverage import WASTE_TABLES
from ..._model.tables.inputs import PROJECT_YEAR
from ..doubts import NO_DOUBTS, doubts, format_months
from ..measures.properties import is_measure
from .check import ReviewInputs, check

_MISSING = pl.col("missing_months")


@check
def missing_waste(inputs: ReviewInputs) -> pl.DataFrame:
    """There is a sign that a plant has wastewater or solid waste, and months with production have
    no row of it."""
    years = inputs.validated.coverage.waste_months
    gaps = years.filter(month_sets.has_any(_MISSING))
    if gaps.is_empty():
        return NO_DOUBTS
    key = ["plant_id", "table_name"]
    needed, missing = month_sets.count(pl.col("production_months")), month_sets.count(_MISSING)
    months_sent = (
        years.join(inputs.years, on=PROJECT_YEAR, how="semi")
        .group_by(key)
        .agg(months_sent=(needed - missing).sum())
    )
    emitted = (
        inputs.measured.years.filter(is_measure(*WASTE_TABLES), pl.col("numerator") > 0)
        .group_by("plant_id", table_name=pl.col("measure").cast(pl.String).cast(pl.Categorical))
        .agg(emitted_tco2e=pl.col("er_effect_tco2e").abs().sum())
    )
    files = inputs.validated.parts.select(empty_part="part", empty_file="file")
    gaps = gaps.join(inputs.years.select(*PROJECT_YEAR, "er_tco2e"), on=PROJECT_YEAR)
    gaps = left_join(
        left_join(left_join(gaps, months_sent, key), emitted, key), files, "empty_part"
    )

    months = month_sets.listed_months(_MISSING)
    sign = pl.format("{} has only a header", "empty_file").fill_null("it has had such rows")
    by_other_months = pl.when(pl.col("months_sent") > 0).then(
        missing * pl.col("emitted_tco2e") / pl.col("months_sent")
    )
    er_size = pl.col("er_tco2e").abs()
    tonnes = pl.coalesce(by_other_months, er_size)  # with nothing to go by, all may be at stake
    has_empty_file = pl.col("empty_part").is_not_null()
    return doubts(
        gaps,
        pl.format(
            "The plant has production but no {} rows for {}, although {}. Those months count as 0.",
            *("table_name", format_months(months), sign),
        ),
        subject="table_name",
        id_figures=months,
        is_excused=tonnes < inputs.defaults["review_least_share"] * er_size,
        odd_months=pl.when(missing < needed).then(_MISSING),
        lasting_figures=(missing < needed).cast(pl.String),
        found=needed - missing,
        expected=needed,
        tonnes_at_stake=tonnes,
        part=pl.coalesce("empty_part", "part"),
        line=pl.when(has_empty_file).then(1).otherwise("line"),
    )


@check
def records_gone(inputs: ReviewInputs) -> pl.DataFrame:
    """A year had figures, and has no records and no seal. It is held until its loss is accepted."""
    last_er = pl.col("er_tco2e")
    return doubts(
        inputs.validated.coverage.gone_years.filter(~pl.col("is_sealed")),
        pl.format(
            "The year has no records, but had an ER of {} t in run {}. Accept only if they are "
            "lost for good: the year then earns nothing, and any deficit still counts.",
            *(format_for_message(last_er), "run_id"),
        ),
        found=0,
        expected=last_er,
        tonnes_at_stake=last_er.abs(),
    )


@check
def unread_file_replaced(inputs: ReviewInputs) -> pl.DataFrame:
    """A correction replaces a file that could not be read, so nobody knows what else it held."""
    notes = inputs.validated.findings.filter(code="unread_file_replaced").drop("year", "plant_id")
    if notes.is_empty():
        return NO_DOUBTS
    years = inputs.years.select(*PROJECT_YEAR, "claim_tco2e")
    of_all = (
        notes.filter(pl.col("project_id").is_null()).drop("project_id").join(years, how="cross")
    )
    rows = pl.concat(
        [notes.join(years, on="project_id"), of_all.with_columns(general_subject="problem")],
        how="diagonal",
    )
    return doubts(
        rows,
        pl.col("problem") + " Open it by other means: does the new file have all its records?",
        subject="problem",
        id_figures="value",
        tonnes_at_stake=pl.col("claim_tco2e").abs(),
        against=pl.lit("register"),
    )
