"""Gives each row its column defaults and its project, and applies the crediting period."""

from typing import NamedTuple

import polars as pl

from .._findings import gather, report
from .._frames import map_distinct, spread
from .._ingest.spelling import our_words
from .._tables.crediting import (
    A_DAY,
    FIRST,
    LAST,
    credited_days,
    crediting_periods,
    days,
    years_touched,
)
from .._tables.declaration import Table
from .._tables.expressions import WHOLE_YEAR, has_ranges, period_spans, with_rules
from .._tables.inputs import INPUTS, MONITORING_NAMES, ORIGIN, Records, was_blank
from .check_inputs import FIRST_ROW, IS_REPEAT, one_per_key

_DAYS = ("first_day", "last_day", "months")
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

    periods = crediting_periods(records)

    def dated(name: str) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
        rows = records[name].hstack(period_spans(records[name]["period"], *_DAYS))
        start, end = of_plant(name, "crediting_start", "crediting_end")
        is_plain = ~((rows["first_day"] < start) | (rows["last_day"] > end)).fill_null(False)
        inside, outside, findings = _within_crediting(name, rows, is_plain, periods, faulty)
        return _once_per_year(inside, periods), outside, findings

    inside, outside, findings = zip(*map(dated, MONITORING_NAMES), strict=True)
    left_out = pl.concat(rows["part"] for rows in outside).value_counts()
    later = pl.concat(
        rows.filter(pl.col("months") < WHOLE_YEAR).select("project_id", "last_day")
        for rows in outside
    )
    quotes = records["prices"].hstack(period_spans(records["prices"]["period"], *_DAYS))
    records["prices"] = _once_per_year(quotes, periods.clear())
    records |= dict(zip(MONITORING_NAMES, inside, strict=True))
    return Prepared(records, left_out, later, gather(findings))


def _owners(records: Records) -> pl.DataFrame:
    """Each plant of a known project."""
    projects = with_rules(one_per_key(records["projects"], "project_id"))
    projects = projects.select("project_id", "is_biofuel_chain", "crediting_start", "crediting_end")
    return one_per_key(records["plants"], "plant_id").join(projects, on="project_id")


def _with_crops(feedstocks: pl.DataFrame) -> pl.DataFrame:
    crop = INPUTS["feedstocks"].by_name["crop"]
    named = map_distinct(feedstocks["feedstock"], lambda names: our_words(names, crop, None))
    return feedstocks.with_columns(
        pl.col("crop").fill_null(named), pl.col("crop").is_null().alias(was_blank("crop"))
    )


def _once_per_year(rows: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """A row that crosses a year end is checked in each credited year; the later are repeats."""
    crosses = (LAST.dt.year() > FIRST.dt.year()).fill_null(False)
    if not has_ranges(rows["period"]) or (long := rows.filter(crosses)).is_empty():
        return rows.with_columns(pl.lit(False).alias(IS_REPEAT))
    copies = long.with_row_index().with_columns(years_touched()).explode("year")
    in_year = copies.with_columns(
        first_day=pl.max_horizontal(FIRST, pl.date("year", 1, 1)),
        last_day=pl.min_horizontal(LAST, pl.date("year", 12, 31)),
    )
    months = (2 ** LAST.dt.month().cast(pl.Int32)) - 2 ** (FIRST.dt.month().cast(pl.Int32) - 1)
    is_whole = (FIRST.dt.ordinal_day() == 1) & ((LAST + A_DAY).dt.ordinal_day() == 1)
    mask = pl.when(is_whole).then(WHOLE_YEAR).otherwise(months).cast(pl.UInt16).alias("months")
    is_credited = pl.lit(credited_days(in_year, periods).ne_missing(0))
    copies = copies.with_columns(*in_year.select(mask), is_credited=is_credited)
    copies = copies.filter(pl.col("is_credited") | ~pl.col("is_credited").any().over("index"))
    copies = copies.with_columns((~pl.col("index").is_first_distinct()).alias(IS_REPEAT))
    plain = rows.filter(~crosses).with_columns(pl.lit(False).alias(IS_REPEAT))
    return pl.concat([plain, copies.select(plain.columns)])


def _within_crediting(
    name: str, rows: pl.DataFrame, is_plain: pl.Series, periods: pl.DataFrame, faulty: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """`is_plain` marks the rows within their project's first crediting period."""
    if is_plain.all():
        return rows, rows.clear(), gather([])
    others = rows.with_row_index().filter(~is_plain)
    others = others.with_columns(credited=credited_days(others, periods))
    # A faulty row stays, since its date may be part of the fault.
    outside = others.filter(credited=0).join(faulty, on=ORIGIN, how="anti")
    counts = outside.group_by("project_id", "plant_id", "year", source="part").agg(
        *FIRST_ROW, count=pl.len()
    )
    problem = pl.format(
        "{} of this file's rows for {} lie outside the crediting period.", "count", "year"
    )
    findings = [report(counts, "outside_crediting_period", problem, "period", pl.col("year"))]
    if name in _MUST_LIE_INSIDE:
        problem_across = "Only part of this period is in the crediting period."
        across = others.filter(pl.col("credited").is_between(0, days(), closed="none"))
        findings.append(report(across, "across_crediting_edge", problem_across, "period"))
    is_kept = pl.repeat(True, rows.height, eager=True).scatter(outside["index"], False)
    return rows.filter(is_kept) if outside.height else rows, outside, gather(findings)
