"""Renders the HTML templates. Every value is escaped, unless it is a chart of ours."""

import base64
import datetime as dt
import hashlib
import re
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..._model.defaults import GRADES
from ..._model.text import lines_of, place, plural
from ..._warehouse.transfer import Row

_MAX_READABLE_LENGTH, _HASH_LENGTH = 40, 10


def file_stem(project_id: str) -> str:
    """Returns a file name that is safe on any system, and differs even for ids such as a and A."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", project_id).strip("-")[:_MAX_READABLE_LENGTH]
    digest = hashlib.sha256(project_id.encode()).hexdigest()
    return f"{readable or 'project'}-{digest[:_HASH_LENGTH]}"


def render(template: str, **values: object) -> bytes:
    return _environment().get_template(template).render(**values).encode()


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "figure": _format_figure,
        "price": _format_price,
        "file_stem": file_stem,
        "plural": plural,
        "file_lines": lines_of,
        "years_covered": _years_covered,
        "percent_along": _percent_along,
    }
    script = (files(__package__) / "templates" / "table.js").read_text(encoding="utf-8")
    environment.globals |= {
        "place": place,
        "grades": GRADES,
        "script": Markup(script),
        # With this in its Content-Security-Policy, a page can run no other script.
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    return environment


def _format_figure(value: float | None, decimals: int = 0) -> str:
    """Returns the figure with thousands separators. A missing one is a dash, never a zero."""
    return "—" if value is None else f"{value:z,.{decimals}f}".replace("-", "−")


def _format_price(value: float | None) -> str:
    """Returns a price with two decimals, or five if it is small, as one per pound or kWh is."""
    return _format_figure(value, 5 if value is not None and value < 10 else 2)


def _years_covered(periods: list[Row]) -> range:
    """Returns the years of a timeline's axis."""
    years = [day.year for row in periods for day in (row["period_start"], row["period_end"]) if day]
    return range(min(years), max(years) + 1) if years else range(0)


def _percent_along(years: range, day: dt.date, *, at_end_of_day: bool = False) -> float:
    """Returns how far along a timeline's axis the start or end of a day lies."""
    axis_start, axis_end = dt.date(years.start, 1, 1), dt.date(years.stop, 1, 1)
    days_before = (day - axis_start).days + (1 if at_end_of_day else 0)
    return round(100 * days_before / (axis_end - axis_start).days, 2)
