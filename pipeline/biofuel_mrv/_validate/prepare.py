"""Gives each row its column defaults and its project, and applies the crediting period."""

import polars as pl

from .._findings import gather, report
from .._frames import map_distinct, spread
from .._ingest.spelling import our_words
from .._tables.declaration import Table
from .._tables.expressions import month_mask, period_end, period_start, with_rules
from .._tables.inputs import INPUTS, MONITORING_NAMES, ORIGIN, Records
from .context import FIRST_ROW, one_per_key

_MUST_LIE_INSIDE = ("production", "consumption")


def fill_defaults(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    filled = []
    for column in table.columns:
        blanks = rows[column.name].null_count()
        if column.default is not None and blanks:
            default = pl.lit(column.default).cast(column.dtype)
            # A literal takes no memory, which matters for a column that no file has.
            filled.append(
                (
                    default if blanks == rows.height else pl.col(column.name).fill_null(default)
                ).alias(column.name)
            )
    return rows.with_columns(filled)


def prepare(read: Records, faulty: pl.DataFrame) -> tuple[Records, pl.DataFrame, pl.DataFrame]:
    """The rows to check, the count of those left out per part, and the findings."""
    records = {name: fill_defaults(rows, INPUTS[name]) for name, rows in read.items()}
    records["feedstocks"] = _with_crops(records["feedstocks"])
    projects = with_rules(one_per_key(records["projects"], "project_id"))
    projects = (
        projects.filter(pl.col("crediting_start").le(pl.col("crediting_end")).fill_null(False))
        .select("project_id", "crediting_start", "crediting_end")
        .join(projects.select("project_id", "is_biofuel_chain"), on="project_id", how="right")
    )
    plants = one_per_key(records["plants"], "plant_id").join(projects, on="project_id")

    findings, left_out = [], [pl.DataFrame(schema={"part": pl.UInt32})]
    for name, rows in records.items():
        if "plant_id" not in rows or name == "plants":
            continue
        owner = {
            column: spread(rows["plant_id"], plants["plant_id"], plants[column])
            for column in ("project_id", "is_biofuel_chain")
        }
        records[name] = rows = rows.with_columns(**owner)
        if name in MONITORING_NAMES:
            rows = rows.with_columns(months=month_mask(rows["period"]))
            records[name], outside, found = _within_crediting_period(name, rows, plants, faulty)
            left_out.append(outside.select("part"))
            findings.append(found)
    return records, pl.concat(left_out)["part"].value_counts(), gather(findings)


def _with_crops(feedstocks: pl.DataFrame) -> pl.DataFrame:
    crop = INPUTS["feedstocks"].by_name["crop"]
    named = map_distinct(feedstocks["feedstock"], lambda names: our_words(names, crop, None))
    return feedstocks.with_columns(pl.col("crop").fill_null(named))


def _within_crediting_period(
    name: str, rows: pl.DataFrame, plants: pl.DataFrame, faulty: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    first, last = period_start(rows["period"]), period_end(rows["period"])
    start = spread(rows["plant_id"], plants["plant_id"], plants["crediting_start"])
    end = spread(rows["plant_id"], plants["plant_id"], plants["crediting_end"])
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
