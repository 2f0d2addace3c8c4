"""Parses one cell as a period: a day, month, quarter, half-year, year, fiscal year or range.

A period comes back in our spelling: 2024, 2024-03, 2024-03-15 or 2023-07-01/2024-06-30.
"""

import datetime as dt
import re
from functools import lru_cache
from typing import NamedTuple

from .._model.expressions import days_of_period, period_of
from .._model.tables.register import YEAR
from .._model.vocabulary import fold, spellings
from .markers import PLACEHOLDER

AMBIGUOUS = "ambiguous"  # stands for a period whose days only a setting could tell
YEAR_LENGTH, MONTH_LENGTH, DAY_LENGTH = len("2024"), len("2024-03"), len("2024-03-15")

_FIRST_YEAR = 1900
_FIRST_TWO_DIGIT_YEAR = "60"  # 60 is 1960, and 59 is 2059
_MAX_CHARACTERS = 80
_EXCEL_DAY_ZERO = dt.date(1899, 12, 30)
_SECONDS_PER_DAY = 86_400

_TIME = re.compile(
    r"(?:^|t|,?\s+)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>z|utc|[+-]\d\d:?\d\d)?$"
)
_EXCEL_SERIAL = re.compile(r"(?P<days>[0-9]{5})(?:[.,](?P<fraction>[0-9]+))?")
_DATE_CHARACTERS = re.compile(r"[a-z0-9][a-z0-9 .,/'_-]*")
_WORD_OR_NUMBER = re.compile(r"[a-z]+|[0-9]+")
_FILLER_WORDS = {"de", "del", "of", "st", "nd", "rd", "th", "er", "o", "m"}
_RANGE_SEPARATOR = re.compile(r"\s(?:to|until|through|a|ate|al|au|s/d|-)\s|\.\.+|--|[-/]")
_MONTHS_BY_WORD = {
    **dict.fromkeys(("q", "qtr", "quarter", "t", "trim", "trimestre", "triwulan"), 3),
    **dict.fromkeys(("h", "half", "s", "sem", "semester", "semestre"), 6),
}
_TWO_YEARS = re.compile(r"(?P<first>\d{4})\s?[-/]\s?(?P<second>\d{4}|\d\d|(?<=/)\d)(?!\d)")
_FISCAL_YEAR = re.compile(r"fy\W*(?P<first>\d\d|\d{4})(?:\s?[-/]\s?(?P<second>\d\d|\d{4}))?(?!\d)")


class DateConventions(NamedTuple):
    """The settings that decide what a date means."""

    is_year_first: bool = False
    fiscal_year_start: int | None = None  # a month
    fiscal_year_named_by: str | None = None  # "start" or "end"


class Candidates(NamedTuple):
    """The period that a cell gives in each order of day and month; None where it gives none."""

    day_first: str | None
    month_first: str | None


_NO_PERIOD = Candidates(None, None)
_NO_CONVENTIONS = DateConventions()


@lru_cache(maxsize=65536)
def parse_period(cell: str, conventions: DateConventions = _NO_CONVENTIONS) -> Candidates:
    """Returns the periods that the cell may mean, or `AMBIGUOUS` for both. A time is ignored."""
    text = _TIME.sub("", fold(cell).strip().replace("–", " - ").replace("—", " - "))
    text = " ".join(text.split())
    if len(text) > _MAX_CHARACTERS or not _DATE_CHARACTERS.fullmatch(text):
        return _NO_PERIOD
    if re.fullmatch(r"\d{4}[.,]1", text):  # as a number, 2024.10 has lost its 0
        return Candidates(AMBIGUOUS, AMBIGUOUS)
    candidates = _parse_day_month_or_year(text, conventions)
    if any(candidates):
        return candidates
    if period := _parse_fiscal_year_or_fraction(text, conventions):
        return Candidates(period, period)
    return _parse_range(text, conventions)


def is_period_header(header: str) -> bool:
    """Returns whether a header is a period, or a month's name alone."""
    text = fold(header).replace(PLACEHOLDER, "")
    is_month_name = text.strip(" .") in spellings("month") and not text.isdigit()
    return is_month_name or any(parse_period(text))


def may_be_fiscal_year(cell: str) -> bool:
    """Returns whether the cell is two years in a row, such as 2011-12, which is also a month."""
    years = _TWO_YEARS.fullmatch(cell.strip())
    return years is not None and _is_next_year(int(years["first"]), years["second"])


def as_fiscal_year(cell: str, conventions: DateConventions) -> str:
    """Returns the days of a cell that `may_be_fiscal_year`, or `AMBIGUOUS` with no setting."""
    year = int(cell.strip()[:YEAR_LENGTH])
    start_month = conventions.fiscal_year_start
    return _span_of_months(year, None if start_month == 1 else start_month, count=12) or AMBIGUOUS


def parse_time_of_day(cell: str) -> str | None:
    """Returns the cell's time like T08:30:00, with its offset if it is not UTC; or None."""
    text = fold(cell).strip()
    if serial := _EXCEL_SERIAL.fullmatch(text):
        seconds = round(float(f"0.{serial['fraction'] or 0}") * _SECONDS_PER_DAY)
        return f"T{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    time = _TIME.search(text)
    if time is None:
        return None
    hour = int(time["hour"])
    if time["half"]:
        hour = hour % 12 + (12 if time["half"] == "pm" else 0)
    offset = (time["zone"] or "").replace(":", "")
    if offset in ("z", "utc", "+0000"):
        offset = ""
    return f"T{hour:02}:{time['minute']}:{time['second'] or '00'}{offset}"


def _parse_day_month_or_year(text: str, conventions: DateConventions) -> Candidates:
    if serial := _EXCEL_SERIAL.fullmatch(text):
        date = _EXCEL_DAY_ZERO + dt.timedelta(days=int(serial["days"]))
        return _in_any_order(str(date.year), str(date.month), str(date.day))
    if re.fullmatch(r"[12][., ][0-9]{3}", text):  # a year that was formatted as a quantity: 2,024
        return _in_any_order(text[0] + text[2:])

    words = _words(text.removesuffix(".0"))
    numbers = [word for word in words if word.isdigit()]
    months = [spellings("month").get(word) for word in words if not word.isdigit()]
    match months, numbers:
        case [], [digits] if len(digits) in (4, 6, 8):  # 2024, 202403, 20240315
            return _in_any_order(*filter(None, (digits[:4], digits[4:6], digits[6:])))
        case [], [year, *month_day] if len(year) == YEAR_LENGTH and len(month_day) <= 2:
            return _in_any_order(year, *month_day)
        case [], [month, year] if len(year) == YEAR_LENGTH:
            return _in_any_order(year, month)
        case [], [year, month, day] if conventions.is_year_first and len(day) <= 2:
            return _in_any_order(year, month, day)
        case [], [first, second, year]:
            return Candidates(_iso_period(year, second, first), _iso_period(year, first, second))
        case [str(month)], [year]:
            return _in_any_order(year, month)
        case [str(month)], [year, day] if len(year) == YEAR_LENGTH:
            return _in_any_order(year, month, day)
        case [str(month)], [day, year]:
            return _in_any_order(year, month, day)
    return _NO_PERIOD


def _parse_fiscal_year_or_fraction(text: str, conventions: DateConventions) -> str | None:
    """Returns the days of such as FY2024, 2023-24, Q1 2024 or H2 FY24; `AMBIGUOUS`; or None."""
    start_month = conventions.fiscal_year_start
    fiscal = _FISCAL_YEAR.search(text) or _TWO_YEARS.search(text)
    if fiscal and fiscal["second"] and not _is_next_year(_year(fiscal["first"]), fiscal["second"]):
        fiscal = None

    year = None  # the one in which the fiscal year starts
    if fiscal:
        year = _year(fiscal["first"])
        text = text.replace(fiscal[0], " ")
        if fiscal["second"] and start_month == 1:  # what has two years cannot start in January
            start_month = None
        elif not fiscal["second"] and start_month != 1:  # FY2024 may start in 2024, or end in it
            if conventions.fiscal_year_named_by == "end":
                year -= 1
            elif conventions.fiscal_year_named_by is None:
                start_month = None
    words = _words(text)
    if year and not words:
        return _span_of_months(year, start_month, count=12) if start_month else AMBIGUOUS

    lengths = [_MONTHS_BY_WORD.get(word) for word in words if not word.isdigit()]
    numbers = sorted((word for word in words if word.isdigit()), key=len)
    if year:
        numbers.append(str(year))
    match lengths, numbers:
        case [int(months)], [ordinal, year_digits] if len(ordinal) == 1:
            if not 1 <= int(ordinal) <= 12 // months:
                return None
            # Where the fiscal year is not the calendar's, "Q1 2024" may be a quarter of either.
            is_ambiguous = start_month is None if fiscal else start_month not in (None, 1)
            if is_ambiguous:
                return AMBIGUOUS
            skipped = (int(ordinal) - 1) * months
            return _span_of_months(_year(year_digits), start_month or 1, months, skipped)
    return None


def _parse_range(text: str, conventions: DateConventions) -> Candidates:
    """Returns the days from one period to another, if just one way of splitting gives that."""
    ranges = set()
    for separator in _RANGE_SEPARATOR.finditer(text):
        first_text, last_text = text[: separator.start()].strip(), text[separator.end() :].strip()
        last = _parse_day_month_or_year(last_text, conventions)
        is_month_name = first_text.strip(".") in spellings("month") and not first_text.isdigit()
        if is_month_name and last.day_first:
            first_text += f" {last.day_first[:YEAR_LENGTH]}"  # Jan-Mar 2024
        first = _parse_day_month_or_year(first_text, conventions)
        ranges.add(
            Candidates(
                _join_periods(first.day_first, last.day_first),
                _join_periods(first.month_first, last.month_first),
            )
        )
    ranges.discard(_NO_PERIOD)
    return ranges.pop() if len(ranges) == 1 else _NO_PERIOD


def _join_periods(first: str | None, last: str | None) -> str | None:
    """Returns the range, if the two are in order and are both days, both months or both years."""
    if first and last and len(first) == len(last) and first <= last:
        first_day, _, _ = days_of_period(first)
        _, last_day, _ = days_of_period(last)
        return period_of(first_day, last_day)
    return None


def _span_of_months(year: int, month: int | None, count: int, skipped: int = 0) -> str | None:
    """Returns the period of `count` months that starts `skipped` months after this one."""
    if month is None or not _FIRST_YEAR <= year < YEAR.maximum:
        return None

    def month_start(months_later: int) -> dt.date:
        years_later, month_index = divmod(month - 1 + months_later, 12)
        return dt.date(year + years_later, month_index + 1, 1)

    return period_of(month_start(skipped), month_start(skipped + count) - dt.timedelta(days=1))


def _words(text: str) -> list[str]:
    return [word for word in _WORD_OR_NUMBER.findall(text) if word not in _FILLER_WORDS]


def _is_next_year(year: int, digits: str) -> bool:
    return str(year + 1).endswith(digits)


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (1900 if digits >= _FIRST_TWO_DIGIT_YEAR else 2000)
    return int(digits)


def _in_any_order(*year_month_day: str) -> Candidates:
    """Returns the candidates of a date that leaves no doubt which is day and which is month."""
    period = _iso_period(*year_month_day)
    return Candidates(period, period)


def _iso_period(year: str, *month_day: str) -> str | None:
    """Returns the year, month or day in our spelling, or None if there is no such date."""
    if not _FIRST_YEAR <= _year(year) <= YEAR.maximum:
        return None
    if any(len(digits) > 2 for digits in month_day):
        return None
    month, day, *_ = (*map(int, month_day), 1, 1)
    try:
        date = dt.date(_year(year), month, day)
    except ValueError:
        return None
    return date.isoformat()[: (YEAR_LENGTH, MONTH_LENGTH, DAY_LENGTH)[len(month_day)]]
