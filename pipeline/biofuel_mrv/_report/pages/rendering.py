"""Renders the HTML templates. Every value is escaped unless it is a chart of ours."""

import base64
import datetime as dt
import hashlib
import re
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..._defaults import GRADES
from ..._text import lines_of, place, plural
from ..._warehouse.connection import Row


def file_stem(project_id: str) -> str:
    """A name that is safe on any system, and that no two ids share, even in another case."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", project_id).strip("-")[:40] or "project"
    return f"{readable}-{hashlib.sha256(project_id.encode()).hexdigest()[:10]}"


def render(template: str, **values: object) -> bytes:
    return _environment().get_template(template).render(**values).encode()


def _figure(value: float | None, decimals: int = 0) -> str:
    """A missing figure is a dash, never a zero."""
    return "—" if value is None else f"{value:z,.{decimals}f}".replace("-", "−")


def _years(periods: list[Row]) -> range:
    """Those of a timeline's axis."""
    touched = [
        day.year for row in periods for day in (row["period_start"], row["period_end"]) if day
    ]
    return range(min(touched), max(touched) + 1) if touched else range(0)


def _position(years: range, day: dt.date, days_on: int) -> float:
    """How far along the axis the day's start or end lies, in per cent."""
    first, end = dt.date(years.start, 1, 1), dt.date(years.stop, 1, 1)
    return round(100 * ((day - first).days + days_on) / (end - first).days, 2)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    script = (files(__package__) / "templates" / "table.js").read_text(encoding="utf-8")
    environment.filters |= {
        "figure": _figure,
        "stem": file_stem,
        "plural": plural,
        "lines": lines_of,
    }
    environment.filters |= {"years": _years, "position": _position}
    environment.globals |= {
        "place": place,
        "grades": GRADES,
        "script": Markup(script),
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    return environment
