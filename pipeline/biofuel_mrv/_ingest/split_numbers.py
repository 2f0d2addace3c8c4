"""Finds a number with an unquoted comma, as in 1,420, in a row that still has the right length.

That happens where the last column is usually empty, and its delimiter was left off: the number
becomes two cells, and those after it move along.
"""

import re

import polars as pl

from .._model.findings import concat_findings, findings_for
from .._model.frames import map_distinct
from .layout import Layout
from .lines import column_at

_PROBLEM = (
    "'{},{}' seems to be one number, whose comma has pushed a cell into the last column. If they "
    "are two, and the last cell is a remark, put a word in it."
)
_REMARKS = re.compile("remark|note|comment|observa", re.IGNORECASE)
_TIMES_TOO_SMALL = 10


def check_split_numbers(cells: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Returns a `long_row` finding for each such row. The cells are still c0, c1 and so on."""
    last = layout.width - 1
    numbers = [field.position for field in layout.match.fields if layout.match.is_number(field)]
    if layout.delimiter != "," or layout.clues.mapping or not numbers or numbers[0] == last:
        return concat_findings([])
    last_cells = cells[column_at(last)]
    is_read = any(field.position == last for field in layout.match.fields)
    if not last_cells.count() or (is_read and not last_cells.has_nulls()):
        return concat_findings([])

    is_for_remarks = bool(_REMARKS.search(layout.headers[last]))
    cells = cells.with_columns(ends_in_number=_as_numbers(last_cells).is_not_null())
    if not cells["ends_in_number"].any():
        return concat_findings([])
    is_seldom_number = pl.col("ends_in_number").mean().over("part") <= 0.5
    is_suspect = pl.col("is_suspect")
    cells = cells.with_columns(
        is_suspect=pl.col("ends_in_number") & (is_seldom_number | is_for_remarks)
    )
    suspects = cells.filter(is_suspect.any().over("part"))
    findings = []
    for position in (position for position in numbers if position < last and suspects.height):
        pair = suspects.with_columns(
            first=_as_numbers(suspects[column_at(position)]),
            second=_as_numbers(suspects[column_at(position + 1)]),
        )
        first, second = pl.col("first"), pl.col("second")
        may_be_one = (first % 1 == 0) & ((second >= 1) | (second == 0))
        if layout.headers[last] and not is_for_remarks:
            # A number may belong in that column, so the first must also be far too small.
            usual, joined = first.median().over("part"), 1000 * first + second
            may_be_one &= (second < 1000) & (first * _TIMES_TOO_SMALL < usual) & (first > 0)
            may_be_one &= (joined / usual).log().abs() < (first / usual).log().abs()
        texts = (pl.col(column_at(at)).cast(pl.String) for at in (position, position + 1))
        problem = pl.format(_PROBLEM, *(text.str.strip_suffix(".0") for text in texts))
        findings.append(findings_for(pair.filter(is_suspect & may_be_one), "long_row", problem))
    return concat_findings(findings).unique(["part", "line"], keep="last", maintain_order=True)


def _as_numbers(cells: pl.Series) -> pl.Series:
    """Returns each cell as a number, or null if it is not a plain one."""
    if cells.dtype == pl.Categorical:
        return map_distinct(cells, _as_numbers)
    return cells.cast(pl.Float64, strict=False)
