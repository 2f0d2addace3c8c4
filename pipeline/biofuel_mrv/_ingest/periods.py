"""Builds a table's period, date and year columns from what its file and folders give."""

import polars as pl

from .._findings import Parsed, Rule, apply_rules, gather, report
from .._frames import distinct, map_distinct, spread
from .._tables.crediting import FIRST, LAST
from .._tables.expressions import period_of, period_spans
from .._tables.inputs import ORIGIN
from .date_formats import readings, time_of_day
from .dates import month_numbers, read_dates
from .header import PERIOD_ENDS
from .layout import Layout


def read_periods(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """One `period`, from whichever of period, year, month and day the file and folders give."""
    if "period" not in layout.match.table:
        return rows, gather([])
    if any(name in rows for name in PERIOD_ENDS):
        return _read_ranges(rows, layout)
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
            joined = pl.concat_str(parts, separator=" ", ignore_nulls=True).cast(pl.Categorical)
            rows = rows.with_columns(
                period=pl.when(pl.lit(month).is_not_null()).then(joined).otherwise("period")
            )
    if "record_id" in layout.match.table:
        rows = _with_times(rows)
    columns = ["period", *(["year"] * ("year" in rows))]
    rows, unread = read_dates(rows, columns, layout)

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
    if given[:2] == ["period", "month"]:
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


def _with_times(rows: pl.DataFrame) -> pl.DataFrame:
    """In a meter's log, which has several times on one day, the time tells the rows apart."""
    stamps = rows["time" if "time" in rows else "period"]
    keys = distinct(stamps)
    times = pl.Series("_time", map(time_of_day, keys.to_list()), pl.Categorical)
    if not times.count():
        return rows
    # A workbook keeps no time for midnight.
    time = spread(stamps, keys, times.to_frame()).to_series().fill_null("T00:00:00")
    days = map_distinct(
        rows["period"], lambda texts: pl.Series(map(_day, texts), dtype=pl.Categorical)
    )
    is_timed = pl.col("is_log") & pl.col("_day").is_not_null()
    stated = pl.col("record_id") if "record_id" in rows else pl.lit(None, pl.Categorical)
    rows = rows.with_columns(time, _day=days).with_columns(
        several=pl.col("_time").n_unique().over("part", "_day") > 1
    )
    return rows.with_columns(is_log=pl.col("several").any().over("part")).with_columns(
        record_id=pl.coalesce(stated, pl.when(is_timed).then("_time"))
    )


def _day(text: str) -> str | None:
    period = next(filter(None, readings(text)), "")
    return period if len(period) == len("2024-03-15") else None


def _read_ranges(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Rows with period_start and period_end. Either may be a year or a month too."""
    start, end = map(pl.col, PERIOD_ENDS)
    has_period = "period" in rows
    absent = (pl.lit(None, pl.Categorical).alias(name) for name in PERIOD_ENDS if name not in rows)
    rows = rows.with_columns(absent)
    rows = rows.with_columns(has_start=start.is_not_null(), has_end=end.is_not_null())
    ends, unread = read_dates(rows.select(*ORIGIN, start, end), list(PERIOD_ENDS), layout)
    is_stated = rows["period"].is_not_null() if has_period else pl.lit(False)
    rows, found = read_periods(rows.drop(PERIOD_ENDS).with_columns(is_stated=is_stated), layout)
    rows = rows.with_columns(
        period_spans(ends["period_start"], "first_day").to_series().alias("period_start"),
        period_spans(ends["period_end"], "last_day").to_series().alias("period_end"),
        *period_spans(rows["period"], "first_day", "last_day"),
    )

    is_ranged = pl.col("has_start") | pl.col("has_end")
    # A year or month beside the range is a label. A period beside it must be the same days.
    is_unlike = ((start != FIRST) | (end != LAST)) & pl.col("is_stated")
    rules = [
        Rule("contradiction", "period_end", end < start, "It is before period_start."),
        Rule("contradiction", "period", is_unlike, "period_start and period_end give other days."),
        Rule(
            "contradiction", "period", (end < FIRST) | (start > LAST), "The range lies outside it."
        ),
        *(
            Rule(
                "missing_value",
                name,
                is_ranged & ~pl.col(flag) & ~pl.col("is_stated"),
                "A range needs both period_start and period_end.",
            )
            for name, flag in zip(PERIOD_ENDS, ("has_start", "has_end"), strict=True)
        ),
    ]
    faults = apply_rules(rows.lazy().drop("year"), rules)
    pairs = rows.select(PERIOD_ENDS).unique().filter(start <= end)
    written = pl.Series([period_of(*pair) for pair in pairs.iter_rows()], dtype=pl.Categorical)
    rows = rows.join(
        pairs.with_columns(days=written), on=PERIOD_ENDS, how="left", maintain_order="left"
    )
    # A faulty range has no year, so that it holds all that it might reach.
    is_faulty = pl.struct(ORIGIN).is_in(faults.select(pl.struct(ORIGIN)).to_series().implode())
    is_own = ~is_ranged | (pl.col("is_stated") & ~is_faulty)
    is_read = ~is_faulty & pl.col("days").is_not_null()
    return rows.with_columns(
        period=pl.when(is_own).then("period").when(is_read).then("days"),
        year=pl.when(is_own).then("year").when(is_read).then(start.dt.year().cast(pl.Int16)),
    ), gather([unread, found, faults])


def read_register_dates(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """The days and years of the register, as dates and numbers."""
    table = layout.match.table
    days = [
        column.name for column in table.columns if column.kind == "date" and column.name in rows
    ]
    years = ["year"] if "year" in table and "year" in rows else []
    if not days + years:
        return rows, gather([])
    rows, unread = read_dates(rows, days + years, layout)
    findings = [
        report(
            rows.filter(pl.col(name).cat.len_bytes() != 10).select(*ORIGIN, name),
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
