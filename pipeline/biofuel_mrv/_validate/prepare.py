"""Gives each row its column defaults and its project, and applies the crediting period."""

from functools import partial
from typing import NamedTuple

import polars as pl

from .._findings import gather, report
from .._frames import in_parallel, map_distinct, spread
from .._ingest.spelling import our_words
from .._tables.declaration import Table
from .._tables.expressions import WHOLE_YEAR, period_spans, with_rules
from .._tables.inputs import INPUTS, MONITORING_NAMES, ORIGIN, Records, was_blank
from .context import FIRST_ROW, one_per_key

_MUST_LIE_INSIDE = ("production", "consumption")


def fill_defaults(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Fills the blanks that have a default, and marks which they were."""
    filled = []
    for column in table.columns:
        blanks = rows[column.name].null_count()
        if column.default is not None and blanks:
            default = pl.lit(column.default).cast(column.dtype)
            # A literal takes no memory, which matters for a column that no file has.
            is_absent, cell = blanks == rows.height, pl.col(column.name)
            filled.append((default if is_absent else cell.fill_null(default)).alias(column.name))
        if column.default is not None:
            filled.append(pl.col(column.name).is_null().alias(was_blank(column.name)))
    return rows.with_columns(filled)


class Prepared(NamedTuple):
    records: Records  # the rows to check
    left_out: pl.DataFrame  # the count of the others, per part
    later: pl.DataFrame  # project_id and last_day of the dated ones among those
    findings: pl.DataFrame


def prepare(read: Records, faulty: pl.DataFrame) -> Prepared:
    records = {name: fill_defaults(rows, INPUTS[name]) for name, rows in read.items()}
    records["feedstocks"] = _with_crops(records["feedstocks"])
    plants = _owners(records)

    def of_plant(name: str, *columns: str) -> pl.DataFrame:
        return spread(records[name]["plant_id"], plants["plant_id"], plants.select(columns))

    for name, rows in records.items():
        if "plant_id" in rows and name != "plants":
            records[name] = rows.hstack(of_plant(name, "project_id", "is_biofuel_chain"))

    def dated(name: str) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
        days = period_spans(records[name]["period"], "first_day", "last_day", "months")
        days = days.hstack(of_plant(name, "crediting_start", "crediting_end"))
        return _within_crediting_period(
            name, records[name].hstack(days.select("months", "last_day")), days, faulty
        )

    inside, outside, findings = zip(
        *in_parallel(*(partial(dated, name) for name in MONITORING_NAMES)), strict=True
    )
    left_out = pl.concat(rows["part"] for rows in outside).value_counts()
    later = pl.concat(
        rows.filter(pl.col("months") < WHOLE_YEAR).select("project_id", "last_day")
        for rows in outside
    )
    records |= dict(zip(MONITORING_NAMES, inside, strict=True))
    return Prepared(records, left_out, later, gather(findings))


def _owners(records: Records) -> pl.DataFrame:
    """Each plant of a known project. A crediting period that is in error leaves no row out."""
    days = pl.col("crediting_start", "crediting_end")
    is_sound = pl.col("crediting_start") <= pl.col("crediting_end")
    projects = with_rules(one_per_key(records["projects"], "project_id"))
    projects = projects.select("project_id", "is_biofuel_chain", pl.when(is_sound).then(days))
    return one_per_key(records["plants"], "plant_id").join(projects, on="project_id")


def _with_crops(feedstocks: pl.DataFrame) -> pl.DataFrame:
    crop = INPUTS["feedstocks"].by_name["crop"]
    named = map_distinct(feedstocks["feedstock"], lambda names: our_words(names, crop, None))
    return feedstocks.with_columns(
        pl.col("crop").fill_null(named), pl.col("crop").is_null().alias(was_blank("crop"))
    )


def _within_crediting_period(
    name: str, rows: pl.DataFrame, days: pl.DataFrame, faulty: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    first, last, start, end = days.select(
        "first_day", "last_day", "crediting_start", "crediting_end"
    )
    if not ((first < start) | (last > end)).any():
        return rows, rows.clear(), gather([])

    # A faulty row stays, since its date may be part of the fault.
    is_faulty = pl.struct(ORIGIN).is_in(faulty.select(pl.struct(ORIGIN)).to_series().implode())
    is_outside = ((last < start) | (first > end)).fill_null(False)
    is_across = ((first < start) | (last > end)).fill_null(False) & ~is_outside
    is_left_out = rows.select(is_outside & ~is_faulty if faulty.height else is_outside).to_series()
    outside = rows.filter(is_left_out)
    counts = outside.group_by("project_id", "plant_id", "year", source="part").agg(
        *FIRST_ROW, count=pl.len()
    )
    problem = pl.format(
        "{} of this file's rows for {} lie outside the crediting period.", "count", "year"
    )
    findings = [report(counts, "outside_crediting_period", problem, "period", pl.col("year"))]
    if name in _MUST_LIE_INSIDE:
        problem_across = "Only part of this period is in the crediting period."
        findings.append(
            report(rows.filter(is_across), "across_crediting_edge", problem_across, "period")
        )
    return rows.filter(~is_left_out), outside, gather(findings)
