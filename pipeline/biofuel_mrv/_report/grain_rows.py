"""The calculation's frames as Python objects: one for each row, pointing at its parents."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from .._calculate.indexes import Frames, parent_index_column
from .._model.tables.inputs import was_blank
from .._rules import grains as g
from .._rules.terms import Grain, Term, path
from .._warehouse.transfer import Row

# Their rows may belong to no project. A project gets those that its other rows refer to.
_GENERAL_GRAINS = (g.grids, g.PRICE_LIST, g.prices, g.RATE_LIST, g.exchange_rates)


@dataclass(eq=False, slots=True)
class GrainRow:
    """One row of a grain, such as a fuel record or a plant in one year."""

    grain: Grain
    # The columns named by `parent_index_column` hold the parents and linked rows themselves.
    cells: Row
    rule_values: dict[Term, Any] = field(default_factory=dict)  # those calculated so far

    def ancestor(self, grain: Grain) -> "GrainRow | None":
        """Returns the row of that grain that this one belongs to, which may be itself."""
        row: GrainRow | None = self
        for column in parent_columns(self.grain, grain):
            row = row.cells[column] if row else None
        return row

    def as_sent(self, column: str) -> Any:
        """Returns the cell as the sender filled it in: None if blank, even if it has a default."""
        value = self.cells.get(column)
        return None if value is None or self.cells.get(was_blank(column)) else value

    @property
    def span(self) -> "GrainRow | None":
        """The year, or piece of a year, that the row counts in. Register rows have none."""
        return None if path(self.grain, g.SPAN) is None else self.ancestor(g.SPAN)

    @property
    def span_label(self) -> str:
        """Such as `2024`, `2024 as sent` or `2024-01-01 to 2024-06-30`."""
        span = self.span
        if span is None:
            return ""
        if span.cells["span"] == "piece":
            return "{first_day} to {last_day}".format_map(span.cells)
        return str(span.cells["span"].replace("year", str(span.cells["year"])))

    @property
    def is_held(self) -> bool:
        span = self.span
        return span is not None and bool(span.cells["is_held"])

    def subject(self, *, with_span: bool = False) -> str:
        """Returns what the row is about: its plant, and its feedstock, process or equipment."""
        if self.grain is g.monitoring_periods:
            return "{period_start} to {period_end}".format_map(self.cells)
        keys = [self.cells[column] for column in self.grain.key if column != "span"]
        names = [key for key in keys if isinstance(key, str)]
        if self.grain is g.FEEDSTOCK and not self.cells["feedstock"]:
            names.append("whole plant")
        if with_span:
            names.append(self.span_label)
        return ", ".join(names).strip(", ")


@cache
def parent_columns(grain: Grain, ancestor: Grain) -> tuple[str, ...]:
    """Returns the columns to follow, from parent to parent, to get from a grain to an ancestor."""
    return tuple(map(parent_index_column, path(grain, ancestor) or ()))


def rows_by_project(frames: Frames) -> dict[str, list[GrainRow]]:
    """Returns each project's rows of all grains. Of a held year, only the input rows are there."""
    rows_by_grain = _linked_rows(frames)
    by_project = defaultdict(list)
    for grain, rows in rows_by_grain.items():
        if grain not in _GENERAL_GRAINS:
            for row in rows:
                if grain.table or not row.is_held:
                    by_project[row.cells["project_id"]].append(row)

    rows_of_list = defaultdict(list)
    for grain in (g.prices, g.exchange_rates):
        for row in rows_by_grain[grain]:
            rows_of_list[row.ancestor(grain.parents[0])].append(row)
    for rows in by_project.values():
        # Products use price lists, and both they and the lists' quotes use lists of rates.
        for users in ((g.SPAN, g.PRODUCT), (g.products, g.prices)):
            general_rows = _general_rows_used_by([row for row in rows if row.grain in users])
            rows += general_rows
            rows += [member for row in general_rows for member in rows_of_list.get(row, ())]
    return by_project


def _linked_rows(frames: Frames) -> dict[Grain, list[GrainRow]]:
    """Returns the frames' rows, with each position of a parent or linked row replaced by it."""
    rows_by_grain = {
        grain: [GrainRow(grain, cells) for cells in frames[grain].to_dicts()] for grain in g.GRAINS
    }
    for grain, rows in rows_by_grain.items():
        targets = {parent_index_column(parent): parent for parent in grain.parents}
        targets |= {parent_index_column(link): link.target for link in grain.links}
        for column, target in targets.items():
            for row in rows:
                position = row.cells.get(column)
                row.cells[column] = None if position is None else rows_by_grain[target][position]
    return rows_by_grain


def _general_rows_used_by(rows: list[GrainRow]) -> list[GrainRow]:
    """Returns the grid factors, price lists and lists of rates that the rows point to."""
    used = (
        cell
        for row in rows
        for cell in row.cells.values()
        if isinstance(cell, GrainRow)
        and cell.grain in _GENERAL_GRAINS
        and (row.grain, cell.grain) != (g.prices, g.PRICE_LIST)
    )
    return list(dict.fromkeys(used))
