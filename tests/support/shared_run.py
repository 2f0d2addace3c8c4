"""Many cases in one run, which costs little more than a run of one.

Each case is the small portfolio with some change. It gets a folder and ids of its own, and
afterwards sees only its part of the results, with the usual ids again.
"""

import tempfile
from functools import cached_property

import polars as pl

from portfolio import BASE, Computed, Portfolio, parse

GENERAL_LISTS = ("grids", "prices", "defaults")  # these hold for every project of a run
REGISTERS = {"project_id": "projects", "plant_id": "plants"}


class SharedRun:
    """The cases of one table of tests. `changes` are functions that change a `Portfolio`."""

    def __init__(self, changes):
        self._changes = list(changes)

    def computed(self, change):
        """Returns the results of the portfolio with that change."""
        with tempfile.TemporaryDirectory() as folder:
            portfolio = _changed(change, folder)
            return self._shared[change] if _can_share(portfolio) else portfolio.compute()

    @cached_property
    def _shared(self):
        cases = {change: _changed(change) for change in self._changes}
        cases = {change: case for change, case in cases.items() if _can_share(case)}
        return dict(zip(cases, _compute_together(list(cases.values())), strict=True))


def _changed(change, folder="."):
    portfolio = Portfolio(folder)
    change(portfolio)
    return portfolio


def _can_share(portfolio):
    """Returns whether each row is plainly of the case's own projects.

    Otherwise an error may hold every project of the run, so the case needs a run of its own.
    """
    tables = portfolio.tables
    if portfolio.files:
        return False
    if any(tables.get(name, []) != parse(BASE.get(name, "")) for name in GENERAL_LISTS):
        return False
    for column, register in REGISTERS.items():
        named = {row[column] for rows in tables.values() for row in rows if column in row}
        if "" in named or named != {row[column] for row in tables[register]}:
            return False
    return True


def _compute_together(cases):
    names = [f"case{number:03}" for number in range(len(cases))]
    with tempfile.TemporaryDirectory() as folder:
        together = Portfolio(folder, {"grids": BASE["grids"]})
        for name, case in zip(names, cases, strict=True):
            for table, rows in case.tables.items():
                for row in rows:
                    row.update({key: f"{name}-{row[key]}" for key in REGISTERS if key in row})
                if rows and table not in GENERAL_LISTS:
                    together.file(f"{name}/{table}.csv", case.text(table))
        computed = together.compute()
    return [_CaseResults(computed, name) for name in names]


class _CaseResults(Computed):
    """A shared run's results without the rows of other cases. Those of no case stay in."""

    def __init__(self, shared, name):
        self._shared, self._name = shared, name

    def table(self, relation):
        owner = pl.coalesce(pl.col("^(project_id|file)$")).str.extract(r"^(case\d+)")
        rows = self._shared.table(relation).filter(owner.fill_null(self._name) == self._name)
        return rows.with_columns(pl.col(pl.String).str.replace_all(f"{self._name}[-/]", ""))
