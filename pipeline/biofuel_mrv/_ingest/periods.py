"""Builds a table's period, date and year columns from what its file and folders give."""

import polars as pl

from .._findings import Parsed, Rule, apply_rules, gather, report
from .._frames import map_distinct
from .._tables.inputs import ORIGIN
from .dates import month_numbers, read_dates
from .layout import Layout


def read_periods(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """One `period`, from whichever of period, year, month and day the file and folders give."""
    if "period" not in layout.match.table:
        return rows, gather([])
    given = [name for name in ("period", "month", "year") if name in rows]
    # A blank month beside a year is the year's total.
    rows = rows.with_columns(period=pl.coalesce(*given, pl.lit(None, pl.Categorical)))
    if "year" in rows:
        month = map_distinct(rows["period"], month_numbers)
        if month.count():
            parts = [
                pl.col("year").cast(pl.String).str.strip_suffix(".0"),
                pl.lit(month),
                *(["day"] * ("day" in rows)),
            ]
            joined = pl.concat_str(parts, separator="-", ignore_nulls=True).cast(pl.Categorical)
            rows = rows.with_columns(
                period=pl.when(pl.lit(month).is_not_null()).then(joined).otherwise("period")
            )
    columns = ["period", *(["year"] * ("year" in rows))]
    rows, unread = read_dates(rows, columns, layout.clues.settings.date_order)

    rules = []
    if "year" in rows:
        clash = pl.col("year_year") != pl.col("period_year")
        rules.append(
            Rule(
                "contradiction",
                "period",
                clash,
                pl.format("Its folder or row says year {}.", "year_year"),
            )
        )
    if "month" in rows and given[0] == "period":
        month = map_distinct(rows["month"], month_numbers)
        rows = rows.with_columns(month_number=month)
        stated = pl.col("period").cast(pl.String).str.slice(5, 2).cast(pl.Int8, strict=False)
        clash = (
            pl.col("month_number").is_not_null()
            & pl.col("period").is_not_null()
            & stated.ne_missing(pl.col("month_number"))
        )
        rules.append(
            Rule(
                "contradiction",
                "period",
                clash,
                pl.format("Its folder or row says month {}.", "month"),
            )
        )
    rows = rows.with_columns(year="period_year")
    return rows, gather([unread, *([apply_rules(rows.lazy(), rules)] if rules else [])])


def read_register_dates(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """The days and years of the register, as dates and numbers."""
    table = layout.match.table
    days = [
        column.name for column in table.columns if column.kind == "date" and column.name in rows
    ]
    years = ["year"] if "year" in table and "year" in rows else []
    if not days + years:
        return rows, gather([])
    rows, unread = read_dates(rows, days + years, layout.clues.settings.date_order)
    findings = [
        report(
            rows.filter(pl.col(name).cat.len_bytes() < 10).select(*ORIGIN, name),
            "unreadable_date",
            "It needs a day.",
            name,
        )
        for name in days
    ]
    return rows.with_columns(
        *(pl.col(name).cast(pl.String).str.to_date("%Y-%m-%d", strict=False) for name in days),
        *(pl.col(f"{name}_year").alias(name) for name in years),
    ), gather([unread, *findings])
