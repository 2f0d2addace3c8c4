"""Renders the HTML templates. Every value is escaped unless it is a chart of ours."""

import base64
import hashlib
import re
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from .._defaults import GRADES
from .._text import place, plural


def file_stem(project_id: str) -> str:
    """A name that is safe on any system, and that no two ids share, even in another case."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", project_id).strip("-")[:40] or "project"
    return f"{readable}-{hashlib.sha256(project_id.encode()).hexdigest()[:10]}"


def render(template: str, **values: object) -> bytes:
    return _environment().get_template(template).render(**values).encode()


def _figure(value: float | None, decimals: int = 0) -> str:
    """A missing figure is a dash, never a zero."""
    return "—" if value is None else f"{value:z,.{decimals}f}".replace("-", "−")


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
    environment.filters |= {"figure": _figure, "stem": file_stem, "plural": plural}
    environment.globals |= {
        "place": place,
        "grades": GRADES,
        "script": Markup(script),
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    return environment
