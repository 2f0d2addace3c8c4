"""Runs every check, and sorts the items into the queue and the log of decided ones."""

from dataclasses import dataclass
from typing import Annotated

import polars as pl

from .._calculate.calculate import Results
from .._model.contracts import conform, relation_contract
from .._model.earlier_runs import EarlierRuns
from .._model.findings import FINDINGS_CONTRACT
from .._model.frames import left_join
from .._model.review_ids import standing_decisions
from .._model.tables.inputs import ORIGIN, PLANT_YEAR, PROJECT_YEAR
from .._model.tables.review import REVIEW_RELATIONS
from .._validate.validate import Validated
from .checks import CHECKS, CHECKS_OF_MISSING_RECORDS, COMPARISONS
from .checks.check import ReviewInputs
from .decisions import decision_findings
from .items import NO_ITEMS, STAKE
from .measures.biofuel_months import biofuel_months
from .measures.measure import Measurements
from .merging import one_item_per_cause, with_ids

_CONTRACTS = {name: relation_contract(table) for name, table in REVIEW_RELATIONS.items()}
_ROUNDED_FIGURES = pl.col("found", "expected").round_sig_figs(6)
_MIN_SHARE_OF_RISE_EXPLAINED = 0.4  # under half, as tonnes at stake are only an estimate


@dataclass(frozen=True)
class Reviewed:
    """What the review hands on. The findings have an error for each year of a rejected item."""

    tables: Annotated[dict[str, pl.DataFrame], _CONTRACTS]
    findings: Annotated[pl.DataFrame, FINDINGS_CONTRACT]


def review(
    validated: Validated, results: Results, measured: Measurements, earlier_runs: EarlierRuns
) -> Reviewed:
    """Returns review_queue, review_log and review_series."""
    years = _years_to_review(results)
    held_years = results.tables["emission_reductions"].filter(status="held")
    plants = measured.plants.join(years, on=PROJECT_YEAR, how="semi")
    months = biofuel_months(validated.records, plants)
    inputs = ReviewInputs(validated, measured, earlier_runs, years, plants, months)
    items = _run_checks(inputs).join(held_years, on=PROJECT_YEAR, how="anti")
    items = one_item_per_cause(items, years, validated.defaults)
    items = pl.concat([items, _items_of_missing_records(inputs, items)])
    items = _drop_explained_rises(_with_first_run(items, earlier_runs))
    items = left_join(items, validated.parts.select("part", "file", "sheet"), "part")
    items = items.with_columns(_ROUNDED_FIGURES, STAKE.round_sig_figs(4))

    decisions = standing_decisions(validated.records["reviews"])
    decided = items.join(decisions.drop(ORIGIN), on="review_id")
    tables = {
        "review_queue": items.join(decisions, on="review_id", how="anti"),
        "review_log": decided,
        "review_series": _series_of(items),
    }
    return Reviewed(
        {name: conform(rows, _CONTRACTS[name]) for name, rows in tables.items()},
        decision_findings(decided, decisions, years),
    )


def _years_to_review(results: Results) -> pl.DataFrame:
    over_limit = results.tables["eligibility"].filter(condition="size_limit", state="breached")
    years = results.tables["emission_reductions"].drop_nulls("er_tco2e")  # not held, and not lost
    return left_join(years, over_limit.select(*PROJECT_YEAR, is_over_size_limit=True), PROJECT_YEAR)


def _run_checks(inputs: ReviewInputs) -> pl.DataFrame:
    found = [NO_ITEMS]
    if inputs.measured.years.height:  # or else nothing was made, and there is nothing to compare
        found += [compare(inputs) for compare in COMPARISONS]
    return pl.concat([*found, *(check.items(inputs) for check in CHECKS)])


def _items_of_missing_records(inputs: ReviewInputs, others: pl.DataFrame) -> pl.DataFrame:
    """Returns the items about missing records, which may be about a held year too.

    Where another item already asks about a plant's waste in a year, that one stands for both.
    """
    items = pl.concat(check.items(inputs) for check in CHECKS_OF_MISSING_RECORDS)
    same_waste = others.select(*PLANT_YEAR, subject="check_name")
    return with_ids(items.join(same_waste, on=[*PLANT_YEAR, "subject"], how="anti"))


def _with_first_run(items: pl.DataFrame, earlier_runs: EarlierRuns) -> pl.DataFrame:
    first_run_id = pl.col("review_id").replace_strict(
        earlier_runs.first_runs, default=earlier_runs.run_id, return_dtype=pl.Int64
    )
    return items.with_columns(first_run_id=first_run_id)


def _drop_explained_rises(items: pl.DataFrame) -> pl.DataFrame:
    """Drops the item for a rise in ER where other items, raised since it was lower, explain it."""
    is_rise = pl.col("check_name") == "risen"
    rises = items.filter(is_rise).select("review_id", *PROJECT_YEAR, "compared_run_id", rise=STAKE)
    if rises.is_empty():
        return items
    others = items.filter(~is_rise).select("project_id", "first_run_id", STAKE, their_year="year")
    explained = (
        rises.join(others, on="project_id")
        .filter(
            pl.col("their_year").is_null() | (pl.col("their_year") == pl.col("year")),
            pl.col("first_run_id") > pl.col("compared_run_id"),
        )
        .group_by("review_id")
        .agg(share=STAKE.sum() / pl.col("rise").first())
        .filter(pl.col("share") >= _MIN_SHARE_OF_RISE_EXPLAINED)
    )
    return items.join(explained, on="review_id", how="anti")


def _series_of(items: pl.DataFrame) -> pl.DataFrame:
    """Returns a row for each point of each item's series. An item with none is one point."""
    label = pl.col("year").cast(pl.String).fill_null("all years").alias("label")
    points = pl.col("points").fill_null(pl.concat_list(pl.struct(label, "found", "expected")))
    rows = items.select("review_id", "project_id", points).explode("points").unnest("points")
    return rows.with_columns(_ROUNDED_FIGURES)
