"""One plant's year, with the short-hands that its equations are written in."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ..._tables.inputs import INPUTS
from ..._warehouse.connection import Row
from ..project import Project
from .terms import Cell, Default, Step, Term, total

TCO2E = "t CO₂e"


@dataclass(frozen=True)
class Record:
    table: str
    row: Row

    def __getitem__(self, column: str) -> Cell:
        return Cell(self.table, self.row, column)

    def get(self, column: str) -> Cell | None:
        """The cell, unless it is blank."""
        return None if self.row.get(column) is None else self[column]

    def step(self, symbol: str, citation: str, formula: Term, unit: str = TCO2E) -> Step:
        return Step(
            symbol,
            f"One row of {self.table}",
            citation,
            formula,
            unit,
            source=(self.table, self.row),
        )


@dataclass(frozen=True)
class Scope:
    project: Project
    plant_id: str
    year: int

    def records(self, table: str, **wanted: object) -> list[Record]:
        """The plant's rows of a table: for this year, if it is a monitoring table."""
        year = {"year": self.year} if "period" in INPUTS[table] else {}
        return [
            Record(table, row)
            for row in self.project.rows(table, plant_id=self.plant_id, **year, **wanted)
        ]

    def stored(self, relation: str, **wanted: object) -> list[Row]:
        return self.project.rows(relation, plant_id=self.plant_id, year=self.year, **wanted)

    def default(self, *name: str) -> Default:
        return Default(self.project.defaults[".".join(name)])

    def gwp(self, gas: str) -> Default:
        return self.default(f"gwp_{gas}", self.project.register["gwp"])

    def grid_factor(self) -> Term | None:
        register = self.project.register
        grid = Record(
            "grids", self.project.row("grids", country=register["country"], year=self.year)
        )  # a project's own rows come first
        if not grid.row or grid.get("ef_t_per_mwh"):
            return grid.get("ef_t_per_mwh")
        weight = self.default(
            "operating_margin_weight", "first" if register["crediting_period"] == 1 else "later"
        )
        return (
            weight * grid["operating_margin_t_per_mwh"]
            + (1 - weight) * grid["build_margin_t_per_mwh"]
        )

    def steps_of(self, *subject: str | None) -> "Steps":
        return Steps(", ".join(filter(None, (self.plant_id, *subject))))


@dataclass(frozen=True)
class Steps:
    """Makes the steps that are about one subject."""

    subject: str

    def __call__(
        self,
        symbol: str,
        label: str,
        citation: str,
        formula: Term,
        unit: str = TCO2E,
        stored: float | None = None,
    ) -> Step:
        return Step(symbol, label, citation, formula, unit, self.subject, stored)


def column_total(records: Iterable[Record], column: str) -> Term:
    """The sum of the cells that are filled."""
    return total(filter(None, (record.get(column) for record in records)))


def row_total(
    records: Iterable[Record],
    symbol: str,
    citation: str,
    formula: Callable[[Record], Term],
    unit: str = TCO2E,
) -> Term:
    return total(record.step(symbol, citation, formula(record), unit) for record in records)
