"""Builds a table's period, date and year columns from what its file and folders give."""

from functools import partial

import polars as pl

from .._model.crediting import FIRST_DAY, LAST_DAY, ONE_DAY
from .._model.expressions import period_days, period_of
from .._model.findings import Parsed, concat_findings, findings_for
from .._model.frames import distinct, look_up, map_distinct
from .._model.tables.inputs import ORIGIN
from .date_formats import DAY_LENGTH, parse_period, parse_time_of_day
from .dates import month_numbers, parse_dates
from .header_fields import PERIOD_ENDS
from .layout import Layout

_NO_TEXT = pl.lit(None, pl.Categorical)
_MIDNIGHT = "T00:00:00"
_PERIOD = pl.col("period")
_START, _END = pl.col("period_start"), pl.col("period_end")


def parse_periods(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Returns the rows with `period` and `year`, if their table is dated.

    The file and its folders may give a period, a year with a month and day, or a start and an end.
    """
    if "period" not in layout.table:
        return rows, concat_findings([])
    if any(name in rows for name in PERIOD_ENDS):
        return _parse_ranges(rows, layout)
    return _parse_single_periods(rows, layout)


def parse_register_dates(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Returns the rows with the table's own date columns as dates, and its `year` as a number."""
    given = [column for column in layout.table.columns if column.name in rows]
    dates = [column.name for column in given if column.kind == "date"]
    years = [column.name for column in given if column.name == "year"]
    if not dates and not years:
        return rows, concat_findings([])
    rows, unreadable = parse_dates(rows, dates + years, layout)
    findings = [unreadable]
    parsed = rows.with_columns(
        *(pl.col(name).cast(pl.String).str.to_date("%Y-%m-%d", strict=False) for name in dates),
        *(pl.col(f"{name}_year").alias(name) for name in years),
    )
    for name in years:
        days = rows.select(*ORIGIN, name).hstack(period_days(rows[name], "first_day", "last_day"))
        is_two_years = days.select(FIRST_DAY.dt.year() != LAST_DAY.dt.year()).to_series()
        problem = "It spans two calendar years, and this table has a row for each one."
        findings.append(findings_for(days.filter(is_two_years), "unreadable_date", problem, name))
        parsed = parsed.with_columns(pl.when(~is_two_years).then(name))
    for name in dates:
        if parsed[name].null_count() > rows[name].null_count():
            not_days = rows.select(*ORIGIN, name).filter(parsed[name].is_null())
            findings.append(
                findings_for(not_days.drop_nulls(name), "unreadable_date", "It needs a day.", name)
            )
    return parsed, concat_findings(findings)


def _parse_single_periods(rows: pl.DataFrame, layout: Layout) -> Parsed:
    has_year = "year" in rows
    has_period_and_month = "period" in rows and "month" in rows
    rows = _combine_components(rows)
    if "record_id" in layout.table:
        rows = _times_as_record_ids(rows)
    rows, unreadable = parse_dates(rows, ["period", "year"] if has_year else ["period"], layout)
    rows = rows.with_columns(year="period_year")

    contradictions = []
    if has_year:
        stated_year = pl.col("year_year")  # what `parse_dates` made of the column `year`
        problem = pl.format("Its folder or row says year {}.", stated_year)
        differs = stated_year != pl.col("period_year")
        contradictions.append(
            findings_for(rows.filter(differs), "contradiction", problem, "period")
        )
    if has_period_and_month:
        rows = rows.with_columns(stated_month=map_distinct(rows["month"], month_numbers))
        stated_month = pl.col("stated_month")
        month = _PERIOD.cast(pl.String).str.slice(len("2024-"), 2).cast(pl.Int8, strict=False)
        differs = stated_month.is_not_null() & _PERIOD.is_not_null()
        differs &= month.ne_missing(stated_month)
        problem = pl.format("Its folder or row says month {}.", "month")
        contradictions.append(
            findings_for(rows.filter(differs), "contradiction", problem, "period")
        )
    return rows, concat_findings([unreadable, *contradictions])


def _combine_components(rows: pl.DataFrame) -> pl.DataFrame:
    """Returns the rows with one text in `period`, made from period, year, month and day."""
    given = [name for name in ("period", "month", "year") if name in rows]
    if given == ["period"]:
        return rows
    # A blank month beside a year stands for the whole year.
    rows = rows.with_columns(period=pl.coalesce(*given, _NO_TEXT))
    if "year" not in given:
        return rows
    months = map_distinct(rows["period"], month_numbers)  # null unless the text is a month alone
    if not months.count():
        return rows
    components = [pl.col("year").cast(pl.String).str.strip_suffix(".0"), pl.lit(months)]
    if "day" in rows:
        components.append(pl.col("day"))
    combined = pl.concat_str(components, separator=" ", ignore_nulls=True).cast(pl.Categorical)
    # February of the crop year 2011/12 must not become 2 December 2011.
    is_one_year = ~pl.col("year").cast(pl.String).str.contains(r"\d\s?[-/_]\s?\d").fill_null(False)
    can_combine = is_one_year & months.is_not_null()
    return rows.with_columns(period=pl.when(can_combine).then(combined).otherwise(_PERIOD))


def _times_as_record_ids(rows: pl.DataFrame) -> pl.DataFrame:
    """Returns the rows with the time of day as `record_id`, in the files that are meters' logs.

    A log has several times on one day, and only the time tells those rows apart.
    """
    timestamps = rows["time" if "time" in rows else "period"]
    texts = distinct(timestamps)
    times = [parse_time_of_day(text) for text in texts.to_list()]
    if not any(times):
        return rows
    lookup = pl.DataFrame({"time": times}, schema={"time": pl.Categorical})
    log = rows.select(
        "part",
        day=map_distinct(rows["period"], _days),
        # A workbook keeps no time for midnight.
        time=look_up(timestamps, texts, lookup).to_series().fill_null(_MIDNIGHT),
    )
    log = log.with_columns(has_several_times=pl.col("time").n_unique().over("part", "day") > 1)
    is_logged = pl.col("has_several_times").any().over("part") & pl.col("day").is_not_null()
    time_ids = log.select(pl.when(is_logged).then("time")).to_series()
    stated_id = pl.col("record_id") if "record_id" in rows else _NO_TEXT
    return rows.with_columns(record_id=pl.coalesce(stated_id, time_ids))


def _days(texts: pl.Series) -> pl.Series:
    """Returns the day that each text gives, in either order; null for any other period."""
    periods = (
        day_first or month_first or "" for day_first, month_first in map(parse_period, texts)
    )
    days = [period if len(period) == DAY_LENGTH else None for period in periods]
    return pl.Series(days, dtype=pl.Categorical)


def _parse_ranges(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Returns `parse_periods` for rows with a start and an end, each a day, a month or a year."""
    rows = rows.with_columns(_NO_TEXT.alias(name) for name in PERIOD_ENDS if name not in rows)
    rows = rows.with_columns(
        has_start=_START.is_not_null(),
        has_end=_END.is_not_null(),
        has_period=_PERIOD.is_not_null() if "period" in rows else False,
    )
    at_midnight = map_distinct(rows["period_end"], partial(_is_midnight, layout=layout))
    ends, unreadable = parse_dates(rows.select(*ORIGIN, _START, _END), list(PERIOD_ENDS), layout)
    rows, period_findings = _parse_single_periods(rows.drop(PERIOD_ENDS), layout)
    rows = rows.with_columns(
        *period_days(rows["period"], "first_day", "last_day"),
        period_start=period_days(ends["period_start"], "first_day").to_series(),
        period_end=period_days(ends["period_end"], "last_day").to_series(),
    )
    rows = _without_next_midnight(rows.with_columns(at_midnight=at_midnight))
    range_findings = _range_findings(rows.drop("year"))

    ranges = rows.select(PERIOD_ENDS).unique().filter(_START <= _END)
    spelt = [period_of(start, end) for start, end in ranges.iter_rows()]
    ranges = ranges.with_columns(range=pl.Series(spelt, dtype=pl.Categorical))
    rows = rows.join(ranges, on=PERIOD_ENDS, how="left", maintain_order="left")

    # A wrong range gets no year, so that every year that it might cover is held.
    wrong_origins = range_findings.select(pl.struct(ORIGIN)).to_series()
    is_valid = ~pl.struct(ORIGIN).is_in(wrong_origins.implode())
    has_range = pl.col("has_start") | pl.col("has_end")
    uses_period = ~has_range | (pl.col("has_period") & is_valid)
    uses_range = is_valid & pl.col("range").is_not_null()
    start_year = _START.dt.year().cast(pl.Int16)
    rows = rows.with_columns(
        period=pl.when(uses_period).then("period").when(uses_range).then("range"),
        year=pl.when(uses_period).then("year").when(uses_range).then(start_year),
    )
    return rows, concat_findings([unreadable, period_findings, range_findings])


def _is_midnight(texts: pl.Series, layout: Layout) -> pl.Series:
    no_time = _MIDNIGHT if layout.clues.is_sheet else ""  # a workbook keeps none for midnight
    at_midnight = [(parse_time_of_day(text) or no_time).startswith(_MIDNIGHT) for text in texts]
    return pl.Series(at_midnight, dtype=pl.Boolean) & _days(texts).is_not_null()


def _without_next_midnight(rows: pl.DataFrame) -> pl.DataFrame:
    """Returns the rows with each end a day earlier, in the files whose readings end at 00:00.

    Many programs write every date with 00:00, so the file must show it: more of its rows end when
    another starts, or on the first of a month, than on the day before.
    """
    may_be_next = pl.col("at_midnight") & (_END > _START)
    if not rows.select(may_be_next.any()).item():
        return rows

    def count_ending_at_a_start(end: pl.Expr) -> pl.Expr:
        is_whole_months = (_START.dt.day() == 1) & (end.dt.day() == 1)
        return (may_be_next & (end.is_in(_START.implode()) | is_whole_months)).sum().over("part")

    ends_next = count_ending_at_a_start(_END) > count_ending_at_a_start(_END + ONE_DAY)
    return rows.with_columns(pl.when(may_be_next & ends_next).then(_END - ONE_DAY).otherwise(_END))


def _range_findings(rows: pl.DataFrame) -> pl.DataFrame:
    """Returns the errors in ranges. A period beside it must be the same days.

    A year or month beside it is only a label, which the range must overlap.
    """
    has_start, has_end, has_period = pl.col("has_start"), pl.col("has_end"), pl.col("has_period")
    differs = ((_START != FIRST_DAY) | (_END != LAST_DAY)) & has_period
    is_outside = (_END < FIRST_DAY) | (_START > LAST_DAY)
    needs_both = "A range needs both period_start and period_end."
    checks = [
        (_END < _START, "contradiction", "period_end", "It is before period_start."),
        (differs, "contradiction", "period", "period_start and period_end give other days."),
        (is_outside, "contradiction", "period", "The range lies outside it."),
        (has_end & ~has_start & ~has_period, "missing_value", "period_start", needs_both),
        (has_start & ~has_end & ~has_period, "missing_value", "period_end", needs_both),
    ]
    return concat_findings(
        findings_for(rows.filter(is_wrong), code, problem, column)
        for is_wrong, code, column, problem in checks
    )
