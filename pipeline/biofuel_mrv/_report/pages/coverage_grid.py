"""Each plant's coverage as a grid of tables by months, for the project's page."""

import datetime as dt
from collections import defaultdict
from functools import cache
from itertools import groupby

from ..._model.expressions import days_of_period
from ..._model.tables.inputs import MONITORING_NAMES
from ..._rules import grains as g
from ..._warehouse.transfer import Row
from ..project import Project

STATES = {
    "sent": "has rows",
    "owed": "owed",
    "deviation": "under a deviation",
    "blank": "no rows that count, and none owed",
}

Month = tuple[int, int]  # year and month
_StatesByTable = dict[str, dict[Month, str]]


def coverage_grids(project: Project) -> list[Row]:
    """Returns each plant that has or owes rows, with its `years` and its `tables`.

    A table has a list for each year, of the runs of months that are in the same state.
    """
    states = _states_by_plant(project)
    grids = []
    for plant in project.rows("plants"):
        if by_table := states.get(plant["plant_id"]):
            known_years = [year for months in by_table.values() for year, _ in months]
            years = range(min(known_years), max(known_years) + 1)
            tables = {
                name: [_runs(by_table[name], year) for year in years]
                for name in MONITORING_NAMES
                if name in by_table
            }
            owed = _owed_in_words(project.rows("owed", plant_id=plant["plant_id"]))
            grids.append(plant | dict(years=years, tables=tables, owed=owed))
    return grids


def _states_by_plant(project: Project) -> dict[str, _StatesByTable]:
    """Returns the state of each month that has one. A later state here replaces an earlier."""
    states: dict[str, _StatesByTable] = defaultdict(lambda: defaultdict(dict))
    for grain in g.GRAINS:
        if grain.name in MONITORING_NAMES:
            rows = project.evaluator.rows[grain]
            for plant_id, period in {(row.cells["plant_id"], row.cells["period"]) for row in rows}:
                months = _months(*days_of_period(period)[:2])
                states[plant_id][grain.name] |= dict.fromkeys(months, "sent")
    for relation, state in (("deviations", "deviation"), ("owed", "owed")):
        for row in project.rows(relation):
            months = _months(row["period_start"], row["period_end"])
            states[row["plant_id"]][row["table_name"]] |= dict.fromkeys(months, state)
    return states


@cache
def _months(first_day: dt.date, last_day: dt.date) -> list[Month]:
    first, last = (first_day.year, first_day.month), (last_day.year, last_day.month)
    years = range(first_day.year, last_day.year + 1)
    every_month = ((year, month) for year in years for month in range(1, 13))
    return [month for month in every_month if first <= month <= last]


def _runs(states: dict[Month, str], year: int) -> list[Row]:
    runs = []
    for state, group in groupby(range(1, 13), lambda month: states.get((year, month), "blank")):
        months = [f"{year}-{month:02}" for month in group]
        label = months[0] if len(months) == 1 else f"{months[0]} to {months[-1]}"
        runs.append(dict(state=state, months=len(months), label=label))
    return runs


def _owed_in_words(owed: list[Row]) -> str:
    tables_by_days = defaultdict(list)
    for row in owed:
        tables_by_days[row["period_start"], row["period_end"]].append(row["table_name"])
    return "; ".join(
        f"{', '.join(tables)} from {first} to {last}"
        for (first, last), tables in sorted(tables_by_days.items())
    )
