"""Runs every check, and parts the open items from the decided ones."""

from typing import NamedTuple

import polars as pl

from .._findings import gather, report
from .._past import Past
from .._tables.inputs import ORIGIN, PROJECT_YEAR
from .._tables.review import REVIEW_LOG, REVIEW_QUEUE, REVIEW_SERIES, REVIEWS
from .._validate.validate import Validated
from . import coverage, double_counting, earlier_nights, meters, method, shapes
from .causes import one_item_per_cause
from .comparisons import STAKE, beyond_the_registrys_swings
from .items import NO_ITEMS, Check, Scene
from .observe import Observed
from .peers import against_peers

CHECKS = [
    each
    for module in (shapes, coverage, meters, double_counting, method, earlier_nights)
    for each in vars(module).values()
    if isinstance(each, Check)
]
_FIGURES = pl.col("found", "expected").round_sig_figs(6)
_LEAST_SHARE_EXPLAINED = 0.4  # of a rise, as a stake is only an estimate


class Reviewed(NamedTuple):
    tables: dict[str, pl.DataFrame]
    findings: pl.DataFrame  # among them an error for each project-year of a rejected item


def review(
    checked: Validated, tables: dict[str, pl.DataFrame], observed: list[Observed], past: Past
) -> Reviewed:
    every = tables["emission_reductions"]
    too_large = tables["eligibility"].filter(condition="size_limit", state="breached")
    years = every.filter(pl.col("status") != "held").join(
        too_large.select(*PROJECT_YEAR, is_over_limit=True), on=PROJECT_YEAR, how="left"
    )
    found = _found(checked, years, observed, past) if observed else NO_ITEMS
    found = found.join(every.filter(status="held"), on=PROJECT_YEAR, how="anti")
    found = _with_first_runs(one_item_per_cause(found, years, checked.defaults), past)
    found = found.join(checked.parts.select("part", "file", "sheet"), on="part", how="left")
    found = found.with_columns(_FIGURES, STAKE.round_sig_figs(4))

    decisions = _latest(checked.records["reviews"])
    decided = found.join(decisions.drop(ORIGIN), on="review_id")
    rejected = decided.filter(decision="rejected")
    of_all_years = (
        rejected.filter(pl.col("year").is_null())
        .drop("year")
        .join(years.select(PROJECT_YEAR), on="project_id")
    )
    held = pl.concat([rejected.drop_nulls("year"), of_all_years], how="diagonal")
    problem = pl.format(
        "{} rejected item {} on {}: {}. {}",
        "reviewer",
        "review_id",
        "reviewed_on",
        "reason",
        "message",
    )
    unmatched = decisions.join(found, on="review_id", how="anti")
    return Reviewed(
        {
            "review_queue": found.join(decisions, on="review_id", how="anti").select(
                REVIEW_QUEUE.names
            ),
            "review_log": decided.select(REVIEW_LOG.names),
            "review_series": _series(found),
        },
        gather(
            [
                report(held, "review_rejected", problem, value=pl.col("review_id")),
                report(unmatched, "review_unmatched", "No item has this id.", "review_id"),
            ]
        ),
    )


def _found(
    checked: Validated, years: pl.DataFrame, observed: list[Observed], past: Past
) -> pl.DataFrame:
    items, for_peers, of_plants, of_swings = zip(*observed, strict=True)
    own, plants, swings = map(pl.concat, (items, of_plants, of_swings))
    own = beyond_the_registrys_swings(own, swings, checked.defaults)
    scene = Scene(checked, past, years, plants.join(years, on=PROJECT_YEAR, how="semi"))
    by_peers = against_peers(for_peers, checked.defaults)
    by_checks = [each.find(scene).with_columns(check_name=pl.lit(each.name)) for each in CHECKS]
    return pl.concat([own, *by_peers, *by_checks])


def _with_first_runs(found: pl.DataFrame, past: Past) -> pl.DataFrame:
    """Adds each item's first run, and drops a rise that the items raised since then explain."""
    first_run = pl.col("review_id").replace_strict(
        past.first_runs, default=past.run_id, return_dtype=pl.Int64
    )
    found = found.with_columns(first_run_id=first_run)
    is_rise = pl.col("check_name") == "risen"
    rises = found.filter(is_rise).select(
        "review_id", *PROJECT_YEAR, rise=STAKE, low=pl.col("against").cast(pl.Int64)
    )
    others = found.filter(~is_rise).select("project_id", "first_run_id", STAKE, of_year="year")
    explained = (
        rises.join(others, on="project_id")
        .filter(
            pl.col("of_year").fill_null(pl.col("year")) == pl.col("year"),
            pl.col("first_run_id") > pl.col("low"),
        )
        .group_by("review_id")
        .agg(share=STAKE.sum() / pl.col("rise").first())
        .filter(pl.col("share") >= _LEAST_SHARE_EXPLAINED)
    )
    return found.join(explained, on="review_id", how="anti")


def _latest(reviews: pl.DataFrame) -> pl.DataFrame:
    """Each reviewer's last word on the latest day. If those differ, the rejection stands."""
    reviews = reviews.with_columns(pl.col("review_id").cast(pl.String).str.to_lowercase())
    latest = reviews.filter(pl.col("reviewed_on") == pl.col("reviewed_on").max().over("review_id"))
    words = latest.sort(ORIGIN).unique(["review_id", "reviewer"], keep="last")
    return (
        words.sort(pl.col("decision") == "rejected", *ORIGIN)
        .unique("review_id", keep="last")
        .select(*REVIEWS.names, *ORIGIN)
    )


def _series(found: pl.DataFrame) -> pl.DataFrame:
    alone = pl.struct(
        pl.col("year").cast(pl.String).fill_null("all years").alias("label"), "found", "expected"
    )
    rows = found.select(
        "review_id", "project_id", pl.col("points").fill_null(pl.concat_list(alone))
    )
    return (
        rows.explode("points").unnest("points").with_columns(_FIGURES).select(REVIEW_SERIES.names)
    )
