"""Sets apart the monitoring rows that are dated after the day of the run."""

import datetime as dt
from typing import NamedTuple

import polars as pl

from .._model.crediting import FIRST_DAY
from .._model.findings import concat_findings, findings_for
from .._model.tables.inputs import MONITORING_NAMES, Records

_SLACK = dt.timedelta(days=1)  # it is already tomorrow at a plant further east


class Future(NamedTuple):
    records: Records  # without the future rows, which must not make a plant look up to date
    rows: Records  # the future rows, for the tables that have any
    findings: pl.DataFrame


def split_future_rows(records: Records, today: dt.date) -> Future:
    """Returns the records without the rows of the future, those rows, and an error for each."""
    is_future = (today + _SLACK < FIRST_DAY).fill_null(False)
    future = {name: records[name].filter(is_future) for name in MONITORING_NAMES}
    future = {name: rows for name, rows in future.items() if rows.height}
    problem = f"It starts after the day of the run, {today}."
    return Future(
        records | {name: records[name].filter(~is_future) for name in future},
        future,
        concat_findings(
            findings_for(rows, "future_period", problem, "period") for rows in future.values()
        ),
    )
