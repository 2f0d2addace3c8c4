"""Runs every check, and sorts the items into the queue and the log of decided ones."""

from dataclasses import dataclass
from typing import Annotated

import polars as pl

from .._calculate.calculate import Results
from .._model.contracts import conform, relation_contract
from .._model.earlier_runs import SEALS, EarlierRuns
from .._model.findings import FINDINGS_CONTRACT
from .._model.frames import left_join
from .._model.memory import DOUBTS, MEMORY, STANDING_ITEMS
from .._model.tables.inputs import ORIGIN, PROJECT_YEAR
from .._model.tables.review import REVIEW_RELATIONS
from .._validate.validate import Validated
from .checks import CHECKS, COMPARISONS
from .checks.check import ReviewInputs
from .checks.rises import lowest_after_tonight
from .checks.seals import with_withdrawals
from .decisions import decision_findings, history_after_tonight, latest_questions
from .doubts import EARNS_MORE, NO_DOUBTS, STAKE
from .explained_rises import without_explained_results
from .measures.biofuel_months import biofuel_months
from .measures.measure import Measurements
from .memory import CHECKS_OF_HELD_YEARS, ITEM_KEY, as_standing, recall
from .merging import one_item_per_cause
from .renamed_projects import under_tonights_project_ids

_CONTRACTS = {name: relation_contract(table) for name, table in REVIEW_RELATIONS.items()}
_MEMORY = {name: schema for name, schema in MEMORY.items() if name != "ready_periods"}
_ROUNDED_FIGURES = pl.col("found", "expected").round_sig_figs(6)


@dataclass(frozen=True)
class Reviewed:
    """What the review hands on. The findings have an error for each year of a rejected item."""

    tables: Annotated[dict[str, pl.DataFrame], _CONTRACTS]
    findings: Annotated[pl.DataFrame, FINDINGS_CONTRACT]
    seals: Annotated[pl.DataFrame, SEALS]  # the earlier ones, with any withdrawal marked
    memory: Annotated[dict[str, pl.DataFrame], _MEMORY]  # for the next run


def review(
    validated: Validated, results: Results, measured: Measurements, earlier_runs: EarlierRuns
) -> Reviewed:
    """Returns the review's relations, and what the next run must remember."""
    earlier_runs = under_tonights_project_ids(earlier_runs, validated.records)
    inputs = _review_inputs(validated, results, measured, earlier_runs)

    # Keep the items that still stand, and raise new ones for the doubts that they do not have.
    recalled = recall(_run_checks(inputs), inputs)
    standing = pl.concat([conform(recalled.doubts, DOUBTS), recalled.continued])
    new = one_item_per_cause(recalled.new_doubts, standing, inputs)
    new_items = new.items.with_columns(first_run_id=earlier_runs.run_id)
    new_items = conform(new_items, STANDING_ITEMS).join(recalled.items, on=ITEM_KEY, how="anti")
    explained = without_explained_results(new_items, recalled.items, inputs)
    items = _with_files(pl.concat([recalled.items, explained.items]), validated)
    new_doubts = as_standing(new.doubts, inputs).join(items, on=ITEM_KEY, how="semi")
    doubts = _with_files(pl.concat([recalled.doubts, new_doubts]), validated)

    # Apply the decisions.
    published = _as_published(_of_years_in_use(items, doubts, inputs), inputs)
    if validated.records["reviews"].height:
        published = left_join(
            published, latest_questions(validated.records["reviews"]), "review_id"
        )
    decided = published.join(inputs.decisions.drop(ORIGIN), on="review_id")
    history = history_after_tonight(
        earlier_runs.review_history,
        _as_published(earlier_runs.memory["standing_items"], inputs),
        _as_published(items, inputs),
        validated.records["reviews"],
        earlier_runs.run_id,
    )
    tables = {
        "review_queue": published.join(decided, on=ITEM_KEY, how="anti"),
        "review_log": decided,
        "review_series": _series_of(published),
        "review_history": history,
    }
    return Reviewed(
        {name: conform(rows, _CONTRACTS[name]) for name, rows in tables.items()},
        decision_findings(decided, doubts, inputs.decisions, history),
        with_withdrawals(inputs, decided.filter(decision="accepted")),
        {
            "standing_items": items,
            "standing_doubts": doubts,
            "lowest_tonnes": lowest_after_tonight(inputs, explained.accepted_rises),
            "parameters": inputs.parameters,
            "first_records": validated.coverage.first_records,
        },
    )


def _review_inputs(
    validated: Validated, results: Results, measured: Measurements, earlier_runs: EarlierRuns
) -> ReviewInputs:
    over_limit = results.tables["eligibility"].filter(condition="size_limit", state="breached")
    years = results.tables["emission_reductions"].drop_nulls("er_tco2e")  # not held, and not lost
    years = left_join(
        years, over_limit.select(*PROJECT_YEAR, is_over_size_limit=True), PROJECT_YEAR
    )
    plants = measured.plants.join(years, on=PROJECT_YEAR, how="semi")
    months = biofuel_months(validated.records, plants)
    return ReviewInputs(validated, results.tables, measured, earlier_runs, years, plants, months)


def _run_checks(inputs: ReviewInputs) -> pl.DataFrame:
    found = [NO_DOUBTS, *(check.doubts(inputs) for check in CHECKS)]
    if inputs.measured.years.height:  # or else nothing was made, and there is nothing to compare
        found += [compare(inputs) for compare in COMPARISONS]
    doubts = pl.concat(found)
    held_years = inputs.results["emission_reductions"].filter(status="held")
    is_always_asked = pl.col("check_name").is_in(CHECKS_OF_HELD_YEARS)
    others = doubts.filter(~is_always_asked).join(held_years, on=PROJECT_YEAR, how="anti")
    return pl.concat([doubts.filter(is_always_asked), others])


def _with_files(rows: pl.DataFrame, validated: Validated) -> pl.DataFrame:
    """Returns the rows with the file and sheet of their part. If that is gone, they keep theirs."""
    if rows.is_empty():
        return rows
    files = validated.parts.select("part", "file", "sheet")
    return rows.update(files, on="part", include_nulls=True)


def _of_years_in_use(
    items: pl.DataFrame, doubts: pl.DataFrame, inputs: ReviewInputs
) -> pl.DataFrame:
    """Returns the items to publish. One whose project or year has left waits for its return."""
    if items.is_empty():
        return items
    years = inputs.results["emission_reductions"]
    in_use = pl.concat(
        [
            doubts.join(years, on=PROJECT_YEAR, how="semi"),
            doubts.filter(pl.col("watch").is_null()).join(years, on="project_id", how="semi"),
        ]
    )
    return items.join(in_use, on=ITEM_KEY, how="semi")


def _as_published(items: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Returns the items with their figures rounded, and their place at the end of their message.

    No more can be at stake than the project's creditable tonnes from the item's year on.
    """
    if items.is_empty():
        return items
    tonnes = pl.coalesce("creditable_tco2e", pl.col("claim_tco2e").clip(lower_bound=0))
    years = inputs.results["emission_reductions"].select(
        "project_id", later_year="year", most=tonnes
    )
    most = (
        items.select(PROJECT_YEAR)
        .unique()
        .join(years, on="project_id")
        .filter((pl.col("later_year") >= pl.col("year")).fill_null(True))
        .group_by(PROJECT_YEAR)
        .agg(pl.when(pl.col("most").count() > 0).then(pl.col("most").sum()))
    )
    place = pl.concat_str(
        "file",
        pl.format("sheet {}", "sheet"),
        pl.format("line {}", "line"),
        pl.format("for {}", "year"),
        separator=", ",
        ignore_nulls=True,
    )
    return left_join(items, most, PROJECT_YEAR).with_columns(
        _ROUNDED_FIGURES,
        pl.min_horizontal(STAKE.round_sig_figs(4), pl.when(EARNS_MORE).then("most")),
        message=pl.col("message") + pl.when(place != "").then(" See " + place + ".").fill_null(""),
    )


def _series_of(items: pl.DataFrame) -> pl.DataFrame:
    """Returns a row for each point of each item's series. An item with none is one point."""
    label = pl.col("year").cast(pl.String).fill_null("all years").alias("label")
    points = pl.col("points").fill_null(pl.concat_list(pl.struct(label, "found", "expected")))
    rows = items.select(*ITEM_KEY, points).explode("points").unnest("points")
    return rows.with_columns(_ROUNDED_FIGURES)
