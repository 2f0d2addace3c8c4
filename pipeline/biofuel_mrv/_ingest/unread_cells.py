"""Looks into the unread columns whose header does not settle whether they matter."""

import math

import polars as pl

from .._model.findings import concat_findings, findings_for
from .._model.tables.inputs import ORIGIN
from .._model.units import find_unit
from .dates import month_numbers
from .layout import Layout
from .lines import FIGURE, column_at
from .markers import ANY_MARKER

_QUALIFIER_DESCRIPTIONS = {"unit": "a unit", "scale": "a scale", "period": "the end of a period"}
_CELL = pl.col("cell")


def check_unread_cells(rows: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Returns, for each unread column and part, a finding at the first cell that may matter."""
    findings, is_figure = [], _CELL.str.contains(FIGURE)
    nameless = {position: _filled_cells(rows, position) for position in layout.match.nameless}

    def is_apart(position: int) -> pl.Expr:
        """Returns whether a part has an empty column between its first field and this one."""
        between = (at for at in nameless if layout.match.fields[0].position < at < position)
        filled = (pl.col("part").is_in(nameless[at]["part"].unique().implode()) for at in between)
        return ~pl.all_horizontal(True, *filled)

    for position, cells in nameless.items():
        if cells.is_empty():
            continue
        problem = f'Column {position + 1} has cells, but its header is "".'
        # A first column of whole numbers is an index, as pandas and R write one.
        is_index = _CELL.str.contains(r"^\d+$").all().over("part") & (position == 0)
        figures = cells.filter(is_figure, ~is_index, is_apart(position) | layout.clues.is_sheet)
        findings.append(_report_first(figures, "stray_figures", problem))
        others = cells.join(figures, on="part", how="anti")
        findings.append(_report_first(others, "unknown_column", problem))

    for unknown in layout.match.unknown:
        cells, apart = _filled_cells(rows, unknown.position), is_apart(unknown.position)
        problem = f"An empty column sets '{unknown.header}' apart, as if in another table."
        figures = cells.filter(is_figure, apart)
        findings.append(_report_first(figures, "stray_figures", problem, unknown.header))
        is_mostly_figures = is_figure.mean().over("part") > 0.5
        numbers = cells.filter(is_mostly_figures, is_figure, ~apart, _CELL.str.contains("[1-9]"))
        findings.append(_report_first(numbers, "unread_numbers", "It has numbers.", unknown.header))

    for position, header, kind in layout.match.qualifiers:
        assert kind is not None
        cells = _filled_cells(rows, position)
        harmless = [text for text in cells["cell"].unique() if _is_harmless(text, kind, layout)]
        harmful = cells.filter(~_CELL.is_in(harmless))
        problem = f"'{header}' gives {_QUALIFIER_DESCRIPTIONS[kind]}, which would not be applied."
        findings.append(_report_first(harmful, "unread_qualifier", problem, header))
    return concat_findings(findings)


def _filled_cells(rows: pl.DataFrame, position: int) -> pl.DataFrame:
    cell = pl.col(column_at(position)).cast(pl.String).str.strip_chars()
    return rows.select(*ORIGIN, cell=cell).filter(_CELL != "")


def _report_first(
    cells: pl.DataFrame, code: str, problem: str, header: str | None = None
) -> pl.DataFrame:
    first_of_each_part = cells.unique("part", keep="first", maintain_order=True)
    return findings_for(
        first_of_each_part, code, problem, header, _CELL.str.replace_all(ANY_MARKER, "")
    )


def _is_harmless(text: str, kind: str, layout: Layout) -> bool:
    """Returns whether a qualifier's cell leaves every figure meaning what we take it to mean."""
    if kind == "period":  # under "To" there may be a town, and not a date
        return not any(map(str.isdigit, text)) and not month_numbers(pl.Series([text])).count()
    if kind == "scale":
        return text == "1"
    return _repeats_header_unit(text, layout)


def _repeats_header_unit(text: str, layout: Layout) -> bool:
    """Returns whether some fields have this unit's dimension, and all of those are read in it."""
    unit = find_unit(text, layout.settings.ton)
    if unit is None or "unit" in layout.table:
        return False
    header_unit_sizes = []
    for field in layout.match.fields:
        if field.name in layout.table:
            ours = find_unit("m3" if field.is_volume else layout.table.by_name[field.name].unit)
            if ours and ours.dimension == unit.dimension:
                header_unit_sizes.append(field.scale * ours.size)
    return bool(header_unit_sizes) and all(
        math.isclose(size, unit.size) for size in header_unit_sizes
    )
