"""What a cell says of days: a day, month, quarter, half-year, year, fiscal year or range."""

import datetime as dt
import re
from functools import lru_cache
from typing import NamedTuple

from .._tables.expressions import period_of, span
from .._tables.register import YEAR
from .._tables.vocabulary import fold, spellings

FIRST_YEAR = 1900
AMBIGUOUS = "ambiguous"
_TIME = re.compile(
    r"(?:^|t|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]m)?\s*(z|utc|[+-]\d\d:?\d\d)?$"
)
_SERIAL = re.compile(r"([0-9]{5})(?:[.,]([0-9]+))?")
_WORDS = re.compile(r"[a-z]+|[0-9]+")
_ONLY_DATE_MARKS = re.compile(r"[a-z0-9][a-z0-9 .,/'_-]*")
_FILLERS = {"de", "del", "of", "st", "nd", "rd", "th", "er", "o", "m"}
_RANGE_MARKS = re.compile(r"\s(?:to|until|through|a|ate|al|au|s/d|-)\s|\.\.+|--|[-/]")
_MONTHS_IN_PART = dict.fromkeys(("q", "qtr", "quarter", "t", "trim", "trimestre", "triwulan"), 3)
_MONTHS_IN_PART |= dict.fromkeys(("h", "half", "s", "sem", "semester", "semestre"), 6)
_TWO_YEARS = re.compile(r"(\d{4})\s?[-/]\s?(\d\d|\d{4})")
_FISCAL = re.compile(r"fy\W*(\d\d|\d{4})(?:\s?[-/]\s?(\d\d|\d{4}))?(?!\d)")
_EXCEL_DAY_ZERO = dt.date(1899, 12, 30)
_MOST_CHARACTERS = 80
_CENTURY_TURNS_AT = "60"


class Conventions(NamedTuple):
    is_year_first: bool = False
    fiscal_start: int | None = None  # a month
    fiscal_named_by: str | None = None


Readings = tuple[str | None, str | None]
_NONE, _USUAL = (None, None), Conventions()


@lru_cache(maxsize=65536)
def readings(cell: str, conventions: Conventions = _USUAL) -> Readings:
    """The period that a cell gives if days come first, and if months do; or `AMBIGUOUS` twice."""
    text = _TIME.sub("", fold(cell).strip().replace("–", " - ").replace("—", " - "))
    text = " ".join(text.split())
    if len(text) > _MOST_CHARACTERS or not _ONLY_DATE_MARKS.fullmatch(text):
        return _NONE
    if re.fullmatch(r"\d{4}[.,]1", text):  # as a number, October has lost its 0
        return AMBIGUOUS, AMBIGUOUS
    if any(single := _single(text, conventions)):
        return single
    if period := _fiscal_or_part(text, conventions):
        return period, period
    return _range(text, conventions)


def is_period(header: str) -> bool:
    text = fold(header).replace("\u2060", "")
    return any(readings(text)) or (text.strip(" .") in spellings("month") and not text.isdigit())


def may_be_two_years(cell: str) -> bool:
    """Such as 2011-12, which is also a month."""
    years = _TWO_YEARS.fullmatch(cell.strip())
    return bool(years and int(years[2]) % 100 == (int(years[1]) + 1) % 100)


def as_fiscal_year(cell: str, conventions: Conventions) -> str:
    return _months_from(int(cell.strip()[:4]), conventions.fiscal_start, 0, 12) or AMBIGUOUS


def time_of_day(cell: str) -> str | None:
    """In one spelling, however it is written."""
    text = fold(cell).strip()
    if serial := _SERIAL.fullmatch(text):
        seconds = round(float(f"0.{serial[2] or 0}") * 86_400)
        return f"T{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if not (time := _TIME.search(text)):
        return None
    hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
    zone = (time[5] or "").replace(":", "").strip("zutc").replace("+0000", "")
    return f"T{hour:02}:{time[2]}:{time[3] or '00'}{zone}"


def _single(text: str, conventions: Conventions) -> Readings:
    if serial := _SERIAL.fullmatch(text):
        day = _EXCEL_DAY_ZERO + dt.timedelta(days=int(serial[1]))
        return _both(str(day.year), str(day.month), str(day.day))
    if re.fullmatch(r"[12][., ][0-9]{3}", text):  # a year, formatted as a quantity
        return _both(text[0] + text[2:])

    words = _words(text.removesuffix(".0"))
    numbers = [word for word in words if word.isdigit()]
    names = [spellings("month").get(word) for word in words if not word.isdigit()]
    match names, numbers:
        case [], [digits] if len(digits) in (4, 6, 8):
            return _both(*filter(None, (digits[:4], digits[4:6], digits[6:])))
        case [], [year, *rest] if len(year) == 4 and len(rest) <= 2:
            return _both(year, *rest)
        case [], [month, year] if len(year) == 4:
            return _both(year, month)
        case [], [first, second, last] if conventions.is_year_first and len(last) <= 2:
            return _both(first, second, last)
        case [], [first, second, year]:
            return _period(year, second, first), _period(year, first, second)
        case [str(month)], [year]:
            return _both(year, month)
        case [str(month)], [first, last]:
            return _both(first, month, last) if len(first) == 4 else _both(last, month, first)
    return _NONE


def _fiscal_or_part(text: str, conventions: Conventions) -> str | None:
    start, named_by = conventions.fiscal_start, conventions.fiscal_named_by
    year = None
    if fiscal := _FISCAL.search(text) or _TWO_YEARS.search(text):
        year = _year(fiscal[1])
        if fiscal[2] and int(fiscal[2]) % 100 != (year + 1) % 100:
            fiscal, year = None, None
        elif not fiscal[2] and start != 1:
            year, start = year - (named_by == "end"), start if named_by else None
    words = _words(text.replace(fiscal[0], " ") if fiscal else text)
    if year and not words:
        return _months_from(year, start, 0, 12) if start else AMBIGUOUS
    kinds = [_MONTHS_IN_PART.get(word) for word in words if not word.isdigit()]
    numbers = sorted((word for word in words if word.isdigit()), key=len)
    match kinds, [*numbers, *([str(year)] if year else [])]:
        case [int(months)], [number, stated] if (
            len(number) == 1 and 0 < int(number) <= 12 // months
        ):
            # Where the year starts in another month, a bare Q1 may be of either year.
            if (start is None) if fiscal else start not in (None, 1):
                return AMBIGUOUS
            return _months_from(_year(stated), start or 1, (int(number) - 1) * months, months)
    return None


def _range(text: str, conventions: Conventions) -> Readings:
    """Two periods with a mark between them, where just one way of parting them gives that."""
    found = set()
    for mark in _RANGE_MARKS.finditer(text):
        first, last = text[: mark.start()].strip(), text[mark.end() :].strip()
        ends = _single(last, conventions)
        if first.strip(".") in spellings("month") and not first.isdigit() and ends[0]:
            first += f" {ends[0][:4]}"  # Jan-Mar 2024
        pairs = zip(_single(first, conventions), ends, strict=True)
        joined = [
            period_of(span(a)[0], span(b)[1]) if a and b and len(a) == len(b) and a <= b else None
            for a, b in pairs
        ]
        found |= {(joined[0], joined[1])} - {_NONE}
    return found.pop() if len(found) == 1 else _NONE


def _months_from(year: int, month: int | None, skipped: int, count: int) -> str | None:
    if month is None or not FIRST_YEAR <= year < YEAR.maximum:
        return None
    first, after = (divmod(12 * year + month - 1 + skipped + each, 12) for each in (0, count))
    last = dt.date(after[0], after[1] + 1, 1) - dt.timedelta(days=1)
    return period_of(dt.date(first[0], first[1] + 1, 1), last)


def _words(text: str) -> list[str]:
    return [word for word in _WORDS.findall(text) if word not in _FILLERS]


def _both(*year_month_day: str) -> Readings:
    period = _period(*year_month_day)
    return period, period


def _year(digits: str) -> int:
    century = "" if len(digits) != 2 else "19" if digits >= _CENTURY_TURNS_AT else "20"
    return int(century + digits)


def _period(year: str, *month_day: str) -> str | None:
    if not FIRST_YEAR <= _year(year) <= YEAR.maximum or any(len(part) > 2 for part in month_day):
        return None
    month, day = (*map(int, month_day), 1, 1)[:2]
    try:
        return dt.date(_year(year), month, day).isoformat()[: 4 + 3 * len(month_day)]
    except ValueError:
        return None
