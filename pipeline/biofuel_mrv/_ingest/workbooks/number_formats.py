"""Number formats: what a cell shows beside its digits, by the grammar of ECMA-376 18.8.31.

A format has up to four sections, of which the value picks one. We keep all that a section shows
but its rounding: a scale, a percent sign, a unit, a currency, and which parts of a date.
"""

import datetime as dt
import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from ..lines import looks_numeric
from ..markers import NOT_A_FIGURE, THOUSANDS_HIDDEN, exact_number

_TOKEN = re.compile(
    r"""
      "(?P<quoted>[^"]*)"? | [\\!](?P<escaped>.) | \[\$(?P<currency>[^\]-]*)[^\]]*\]
    | \[(?P<comparison>[<>=]{1,2})\s*(?P<limit>-?\d+\.?\d*(?:e[+-]?\d+)?)\]
    | (?P<time>\[(?:h+|m+|s+)\] | h+ | s+ | am/pm | a/p)
    | (?P<ignored>[_*]. | \[[^\]]*\])  # padding, a fill, a colour or a calendar
    | (?P<digits>general | e[+-][0\#?]+ | [0\#?]+(?:/[\d\#?]+)? | \.)
    | (?P<year>y+ | e+ | b{2,}) | (?P<month>m+) | (?P<day>d+)
    | (?P<comma>,) | (?P<percent>%) | (?P<text>@) | (?P<end>;) | (?P<literal>.)
    """,
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
_LITERAL_KINDS = ("quoted", "escaped", "currency", "literal")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_DECORATION = re.compile(r"[\s*+~≈▲▼↑↓\u200e\u200f]+")
_GROUP_SEPARATOR = re.compile(r"[\s,'’]*")
_MAX_CODE_CHARACTERS = 1000  # Excel's own limit is 255
_EXACT_WHOLE_NUMBERS_BELOW = 1e16

# The built-in formats that matter, by their id (18.8.30). From 27 on they vary with the locale.
BUILT_IN_CODES = {
    **dict.fromkeys((9, 10, 67, 68), "0%"),
    **dict.fromkeys((17, 34, 52, 55, 57, 74), "yyyy-mm"),
    **dict.fromkeys((*range(27, 32), 35, 36, 50, 51, 53, 54, 56, 58), "yyyy-mm-dd"),
    **dict.fromkeys((71, 72, 73, 77, 81), "yyyy-mm-dd"),
}

# A kind from `_TOKEN`, or "quarter", and its text. Literals of any kind are "literal".
Token = tuple[str, str]


@dataclass(frozen=True)
class Section:
    shows: Literal["number", "text", "words", "year", "quarter", "month", "day", "time"]
    before: str = ""  # the text in front of the value; for `words`, all that is shown
    after: str = ""
    exponent: int = 0  # the value is shown times ten to this power
    thousands: int = 0  # the count of scaling commas
    width: int = 0  # to which a whole number is padded with zeros
    pattern: str = ""  # for digits with text among them, as in 000-000: a \0 for each digit
    condition: tuple[str, float] | None = None

    @property
    def is_plain(self) -> bool:
        """Returns whether it shows a value as calamine gives it, but for rounding."""
        return self.shows in ("number", "text", "day", "time") and not any(
            (self.before, self.after, self.exponent, self.thousands, self.width, self.pattern)
        )


NumberFormat = tuple[Section, ...]


@lru_cache(maxsize=1024)
def parse_code(code: str) -> NumberFormat:
    """Returns the sections of an Excel format code, such as `#,##0.0," MWh";(0);"-"`."""
    if len(code) > _MAX_CODE_CHARACTERS:
        raise ValueError("a number format is longer than any that a spreadsheet writes")
    sections, tokens, condition = [], list[Token](), None
    for match in _TOKEN.finditer(code):
        kind = match.lastgroup or ""
        if kind == "end":
            sections.append(section_of(tokens, condition))
            tokens, condition = [], None
        elif kind == "limit":
            condition = match["comparison"], float(match["limit"])
        elif kind != "ignored":
            tokens.append(("literal" if kind in _LITERAL_KINDS else kind, match[kind]))
    return (*sections, section_of(tokens, condition))


def section_of(tokens: list[Token], condition: tuple[str, float] | None = None) -> Section:
    """Returns the section that shows these tokens."""
    kinds = {kind for kind, _ in tokens}
    if kinds & {"year", "quarter", "month", "day", "time"}:
        return _date_section(tokens, kinds)
    shown = "digits" if "digits" in kinds else "text"
    positions = [at for at, (kind, _) in enumerate(tokens) if kind == shown]
    if not positions:
        return Section("words", _text_of(tokens), condition=condition)
    first, last = positions[0], positions[-1]
    inside, after = tokens[first : last + 1], tokens[last + 1 :]

    # Commas scale the value where they follow the last digit, or the last before the point.
    shape = "".join(text if kind in ("digits", "comma") else "x" for kind, text in tokens[first:])
    thousands = sum(map(len, re.findall(r"(?<=[0#?.])(,+)(?![,0#?])", shape)))
    digits = "".join(text for kind, text in inside if kind == "digits")
    has_text_inside = not _GROUP_SEPARATOR.fullmatch(_text_of(inside))
    pattern = ("\0" * len(text) if kind == "digits" else text for kind, text in inside)
    return Section(
        "number" if shown == "digits" else "text",
        before=_text_of(tokens[:first]),
        after=_text_of(token for token in after if token[0] != "comma"),
        exponent=2 if "percent" in kinds else 0,
        thousands=thousands,
        width=len(digits) if re.fullmatch("00+", shape.strip("x")) else 0,
        pattern="".join(pattern) if has_text_inside else "",
        condition=condition,
    )


def _date_section(tokens: list[Token], kinds: set[str]) -> Section:
    if "day" in kinds:
        return Section("day")
    if "time" in kinds:  # beside which m is the minute
        return Section("time")
    if "month" in kinds or "quarter" in kinds:
        return Section("month" if "month" in kinds else "quarter")
    at = [kind for kind, _ in tokens].index("year")
    # FY in front changes which days are meant, and the Chinese sign for "year" does not.
    before, after = (
        _text_of(each).encode("ascii", "ignore").decode()
        for each in (tokens[:at], tokens[at + 1 :])
    )
    return Section("year", before, after)


def _text_of(tokens: Iterable[Token]) -> str:
    text = "".join(text for kind, text in tokens if kind in ("literal", "percent"))
    return "" if _DECORATION.fullmatch(text) else _DECORATION.sub(" ", text)


def matters(number_format: NumberFormat) -> bool:
    """Returns whether some value would mean something else without its format."""
    first, *others = number_format
    if not first.is_plain or first.condition:
        return True
    # Brackets or a minus for what is negative, and a dash for 0, change nothing.
    return any(
        each.condition
        or each.exponent
        or each.thousands
        or (each.before + each.after).strip("()- ")
        for each in others
    )


def as_shown(value: object, number_format: NumberFormat, day_zero: dt.date) -> str | None:
    """Returns the value as text, with all that its format adds; None if that is nothing."""
    if isinstance(value, str):
        section = next((each for each in number_format if each.shows == "text"), None)
        is_figure = section and looks_numeric(value)
        return f"{section.before}{value}{section.after}" if section and is_figure else None
    if isinstance(value, dt.date):
        return _date_as_shown(value, number_format[0])
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    section = _section_for(value, number_format)
    if section.shows in ("year", "quarter", "month", "day"):
        if not 0 < value < (dt.date.max - day_zero).days:
            return None
        moment = dt.datetime.combine(day_zero, dt.time()) + dt.timedelta(days=value)
        return _date_as_shown(moment, section) or plain_text(moment)
    if section.shows == "words":  # a hidden value still counts, and a dash stands for 0
        return section.before if section.before.strip("-–— ") else None
    return _number_as_shown(value, section) if section.shows == "number" else None


def plain_text(value: object) -> str:
    """Returns a value as text, where no format adds to it."""
    if type(value) is float:
        is_whole = value.is_integer() and abs(value) < _EXACT_WHOLE_NUMBERS_BELOW
        return str(int(value)) if is_whole else exact_number(value)
    if isinstance(value, dt.datetime):  # stored as a fraction of a day, so round to the second
        return f"{value + dt.timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    return str(value)


def _section_for(value: float, number_format: NumberFormat) -> Section:
    sections = [each for each in number_format if each.shows != "text"][:3]
    # Unless they state conditions, they are for what is positive, negative and 0.
    usual = [(">" if len(sections) == 3 else ">=", 0), ("<", 0)]
    for section, usual_condition in zip(sections[:-1], usual, strict=False):
        if _meets(value, section.condition or usual_condition):
            return section
    is_for_the_rest = sections and _meets(value, sections[-1].condition or ("=", value))
    return sections[-1] if is_for_the_rest else Section("number")


def _meets(value: float, condition: tuple[str, float]) -> bool:
    comparison, limit = condition
    return bool(_COMPARISONS.get(comparison, operator.eq)(value, limit))


def _date_as_shown(date: dt.date, section: Section) -> str | None:
    """Typing 2024-03 makes a spreadsheet store 1 March, and hide the day."""
    if section.shows == "year":
        return f"{section.before}{date.year}{section.after}"
    if section.shows == "quarter":
        return f"Q{(date.month + 2) // 3} {date.year}"
    # As 2011-12, it might be taken for a fiscal year.
    return f"{date.year}M{date.month:02}" if section.shows == "month" else None


def _number_as_shown(value: float, section: Section) -> str | None:
    before, after = section.before, section.after
    if value < 0:  # it stays negative, however its section marks that
        before, after = before.strip("(- "), after.strip(")- ")
    exponent = section.exponent - 3 * section.thousands
    if exponent:
        value = float(f"{value * 10.0**exponent:.15g}")  # without the noise of multiplying
    is_whole = value % 1 == 0 and abs(value) < _EXACT_WHOLE_NUMBERS_BELOW
    if section.pattern:
        digits = list(f"{value:.0f}".zfill(section.pattern.count("\0")))
        filled = re.sub("\0", lambda _: digits.pop(), section.pattern[::-1])[::-1]
        return f"{before}{''.join(digits)}{filled}{after}{NOT_A_FIGURE}"
    number = str(int(value)).zfill(section.width) if is_whole else value
    if re.search(r"\d", before):
        return f"{before}{number}{after}{NOT_A_FIGURE}"
    if not (before or after or section.thousands):
        return number if isinstance(number, str) else None
    return before + exact_number(number) + THOUSANDS_HIDDEN * section.thousands + after
