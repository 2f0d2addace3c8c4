"""Looks into the unread columns whose header does not settle whether they matter."""

import math
from collections.abc import Iterator

import polars as pl

from .._findings import report
from .._tables.inputs import ORIGIN
from .._tables.units import find_unit
from .dates import month_numbers
from .layout import Layout
from .numbers import EXACT

_WHAT = {"unit": "a unit", "scale": "a scale", "period": "the end of a period"}


def check_unread_cells(rows: pl.DataFrame, layout: Layout) -> Iterator[pl.DataFrame]:
    """A finding at each file's first cell that does."""
    cell = pl.col("cell")
    shown = cell.str.replace(EXACT, "")

    def filled(at: int) -> pl.DataFrame:
        cells = rows.select(*ORIGIN, cell=pl.col(f"c{at}").cast(pl.String).str.strip_chars())
        return cells.filter(cell != "")

    def first(cells: pl.DataFrame, code: str, problem: str, header: str | None) -> pl.DataFrame:
        return report(cells.unique("part", keep="first"), code, problem, header, shown)

    for at in layout.match.nameless:
        problem = f'Column {at + 1} has cells, but its header is "".'
        yield first(filled(at), "unknown_column", problem, None)
    for at, header in layout.match.unknown:
        cells = filled(at)
        is_number = cell.str.contains(r"^[+-]?[\d.,]*\d[\d.,]*\s*%?\W?$")
        numbers = cells.filter(
            is_number.mean().over("part") > 0.5, is_number, cell.str.contains("[1-9]")
        )
        yield first(numbers, "unread_numbers", "It has numbers.", header)
    for at, header, meaning in layout.match.qualifiers:
        cells = filled(at)
        harmless = [text for text in cells["cell"].unique() if _is_harmless(text, meaning, layout)]
        problem = f"'{header}' gives {_WHAT[meaning]}, which would not be applied."
        yield first(cells.filter(~cell.is_in(harmless)), "unread_qualifier", problem, header)


def _is_harmless(text: str, meaning: str, layout: Layout) -> bool:
    if meaning == "period":
        return not any(map(str.isdigit, text)) and not month_numbers(pl.Series([text])).count()
    if meaning == "scale":
        return text == "1"
    # The unit is harmless if some figures are of its kind, and all of those are read in it.
    unit, columns = find_unit(text, layout.clues.settings.ton), layout.match.table.by_name
    if unit is None or "unit" in columns:
        return False
    sizes = [
        field.scale * ours.size
        for field in layout.match.fields
        if field.name in columns
        and (ours := find_unit("m3" if field.is_volume else columns[field.name].unit))
        and ours.dimension == unit.dimension
    ]
    return bool(sizes) and all(math.isclose(size, unit.size) for size in sizes)
