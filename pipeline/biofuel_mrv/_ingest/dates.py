"""Reads periods and dates, deciding day-first or month-first on each file's evidence."""

import datetime as dt
import re
from functools import lru_cache

import polars as pl

from .._findings import gather, report
from .._frames import distinct, spread
from .._tables.expressions import RANGE_MARK, period_of, span
from .._tables.register import YEAR
from .._tables.vocabulary import fold, spellings

_TIME = re.compile(
    r"(?:t|,?\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m|z|utc|[+-]\d\d:?\d\d)?$"
)
_RANGE = re.compile(r"\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d")
_WORDS = re.compile(r"[a-z]+|[0-9]+")
_ONLY_DATE_MARKS = re.compile(r"[a-z0-9][a-z0-9 .,/'_-]*")
_FILLERS = {"de", "del", "of", "st", "nd", "rd", "th", "er"}
_EXCEL_DAY_ZERO = dt.date(1899, 12, 30)
_MOST_CHARACTERS = 60

Readings = tuple[str | None, str | None]


def read_dates(
    rows: pl.DataFrame, columns: list[str], stated_order: str | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rewrites each column as 2024, 2024-03 or 2024-03-15, with `<column>_year` beside it."""
    both = {name: _read_both_ways(rows[name]) for name in columns}
    is_day_first = pl.lit(stated_order != "mdy")
    if not stated_order and any(not each["dmy"].equals(each["mdy"]) for each in both.values()):
        is_day_first = _order_from_evidence(list(both.values()))

    findings = []
    for name in columns:
        dmy, mdy = pl.col("dmy"), pl.col("mdy")
        cells = rows.select("part", "line", name).hstack(both[name])
        read = (
            pl.when(is_day_first).then(dmy).when(~is_day_first).then(mdy).when(dmy == mdy).then(dmy)
        )
        cells = cells.with_columns(read=read)
        failed = cells.filter(pl.col(name).is_not_null() & pl.col("read").is_null())
        is_date = pl.col("year_read").is_not_null()
        if not failed.is_empty():
            doubt = "The file and its settings do not agree on whether day or month comes first."
            findings += [
                report(failed.filter(is_date), "ambiguous_date", doubt, name),
                report(failed.filter(~is_date), "unreadable_date", "It is not a date.", name),
            ]
        rows = rows.with_columns(
            cells["read"].alias(name), cells["year_read"].alias(f"{name}_year")
        )
    return rows, gather(findings)


def month_numbers(texts: pl.Series) -> pl.Series:
    """1 to 12 for the cells that give a month and nothing else."""
    months = spellings("month")
    numbers = [months.get(fold(text).strip(" .").removesuffix(".0").lstrip("0")) for text in texts]
    return pl.Series(numbers, dtype=pl.String).cast(pl.Int8)


def _read_both_ways(column: pl.Series) -> pl.DataFrame:
    """dmy, mdy, and year_read, which is known even where the order is not."""
    keys = distinct(column)
    pairs = map(readings, keys.to_list())
    rows = [(dmy, mdy, int(each[:4]) if (each := dmy or mdy) else None) for dmy, mdy in pairs]
    schema = {"dmy": pl.Categorical(), "mdy": pl.Categorical(), "year_read": pl.Int16()}
    return spread(column, keys, pl.DataFrame(rows, schema=schema, orient="row"))


def _order_from_evidence(columns: list[pl.DataFrame]) -> pl.Expr:
    def fits_alone(this: str, that: str) -> pl.Expr:
        cells = (each[this].is_not_null() & each[that].is_null() for each in columns)
        return pl.any_horizontal(map(pl.lit, cells)).any().over("part")

    for_day, for_month = fits_alone("dmy", "mdy"), fits_alone("mdy", "dmy")
    return pl.when(for_day != for_month).then(for_day)


@lru_cache(maxsize=65536)
def readings(cell: str) -> Readings:
    """The period that a cell gives if days come first, and if months do."""
    text = _TIME.sub("", fold(cell).strip())
    if _RANGE.fullmatch(text):  # as `records` shows it
        first, last = (readings(each)[0] for each in text.split(RANGE_MARK))
        is_range = first and last and first <= last
        return (period_of(*span(text)[:2]),) * 2 if is_range else (None, None)
    if len(text) > _MOST_CHARACTERS or not _ONLY_DATE_MARKS.fullmatch(text):
        return None, None
    if re.fullmatch(r"[0-9]{5}(?:[.,][0-9]+)?", text):
        day = _EXCEL_DAY_ZERO + dt.timedelta(days=int(text[:5]))
        return _both(str(day.year), str(day.month), str(day.day))
    if re.fullmatch(r"[12][., ][0-9]{3}", text):  # a year, formatted as a quantity
        return _both(text[0] + text[2:])
    words = [word for word in _WORDS.findall(text.removesuffix(".0")) if word not in _FILLERS]
    numbers = [word for word in words if word.isdigit()]
    names = [spellings("month").get(word) for word in words if not word.isdigit()]
    match names, numbers:
        case [], [digits] if len(digits) in (4, 6, 8):
            return _both(*filter(None, (digits[:4], digits[4:6], digits[6:])))
        case [], [year, *rest] if len(year) == 4 and len(rest) <= 2:
            return _both(year, *rest)
        case [], [month, year] if len(year) == 4:
            return _both(year, month)
        case [], [first, second, year]:
            return _period(year, second, first), _period(year, first, second)
        case [str(month)], [year]:
            return _both(year, month)
        case [str(month)], [first, last]:
            return _both(first, month, last) if len(first) == 4 else _both(last, month, first)
    return None, None


def _both(*year_month_day: str) -> Readings:
    period = _period(*year_month_day)
    return period, period


def _period(year: str, *month_day: str) -> str | None:
    if len(year) == 2:
        year = ("19" if year >= "90" else "20") + year
    if not YEAR.minimum <= int(year) <= YEAR.maximum or any(len(part) > 2 for part in month_day):
        return None
    month, day = (*map(int, month_day), 1, 1)[:2]
    try:
        return dt.date(int(year), month, day).isoformat()[: 4 + 3 * len(month_day)]
    except ValueError:
        return None
