"""Findings as lines for a terminal."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from .._model.text import place, plural

# With more findings than this of one code and column, only the first is listed, with a count.
# Errors come last, where they stay on the screen.
_MAX_LISTED_BY_SEVERITY = {"note": 1, "warning": 3, "error": 10}


def findings_lines(findings: pl.DataFrame, *, is_grouped: bool) -> Iterator[str]:
    """Yields a line for each finding or, if `is_grouped`, one for each large group of them."""
    group = ["code", "column_name"]
    findings = findings.with_columns(
        group_size=pl.len().over(group),
        group_files=pl.col("file").n_unique().over(group),
        is_first=pl.int_range(pl.len()).over(group) == 0,
    )
    for severity, max_listed in _MAX_LISTED_BY_SEVERITY.items():
        is_collapsed = (pl.col("group_size") > max_listed) & is_grouped
        listed = findings.filter(pl.col("severity") == severity, ~is_collapsed | pl.col("is_first"))
        for finding in listed.with_columns(is_collapsed=is_collapsed).iter_rows(named=True):
            line = _finding_line(finding)
            if finding["is_collapsed"]:
                files = plural(finding["group_files"], "file")
                line += f" [{finding['group_size']:,} like this, in {files}; --all lists them]"
            yield line


def _finding_line(finding: dict[str, Any]) -> str:
    """Returns a line such as `fuels.csv:3: error unknown_unit (P1 2024): unit = 'x': …`."""
    owner = _join(" ", finding["plant_id"] or finding["project_id"], finding["year"])
    quoted_value = None if finding["value"] is None else f"'{finding['value']}'"
    return _join(
        ": ",
        place(finding["file"], finding["sheet"], finding["line"]),
        _join(" ", finding["severity"], finding["code"], f"({owner})" if owner else None),
        _join(" = ", finding["column_name"], quoted_value),
        finding["message"],
    )


def _join(separator: str, *pieces: object) -> str:
    """Returns the pieces that are not blank, joined."""
    return separator.join(str(piece) for piece in pieces if piece)
