"""Loads projects from the database: many by calendar year, or one for a monitoring period."""

import datetime as dt
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import polars as pl

from .._calculate.frames import build_frames
from .._calculate.substitutes import adjusted_records
from .._model.defaults import Defaults, method_defaults
from .._model.errors import MrvError
from .._model.tables.inputs import INPUTS, PROJECT_YEAR, Records
from .._model.tables.issuance import STATUS_IF_UNMET
from .._model.tables.register import GENERAL_LISTS
from .._model.tables.results import EMISSION_REDUCTIONS
from .._model.vocabulary import did_you_mean
from .._warehouse.encoded_tables import record_table
from .._warehouse.report_queries import (
    PACK_QUERIES,
    PACK_RESULT_QUERIES,
    RECORD_QUERIES,
    REPORT_QUERIES,
    for_projects,
)
from .._warehouse.sealing import sealed_queries
from .._warehouse.transfer import Connection, Row, fetch, fetch_frame
from .grain_rows import GrainRow, rows_by_project
from .project import Project

# The input tables whose rows the pages show, and so are in `Project.tables` too.
_SHOWN_INPUTS = (
    *("projects", "plants", "equipment", "feedstocks", "upstream", "estimates"),
    *("renewals", "monitoring_periods", "calibrations", "deviations"),
)

_YEAR_COLUMNS = {
    column.name: column.dtype
    for column in EMISSION_REDUCTIONS.columns
    if column.name in (*PROJECT_YEAR, "status", "er_tco2e", "claim_tco2e", "under_way_through")
}

# Rows by project and table. Those that apply to every project are under None.
TablesByProject = dict[str | None, dict[str, list[Row]]]


class Batch(NamedTuple):
    """All that the database has on some projects. It can be sent to another process."""

    project_ids: list[str]
    run: Row
    tables: TablesByProject
    records: Records

    def projects(self) -> Iterator[Project]:
        """Yields each project by calendar year, without its monitoring periods' calculation."""
        stored = _as_defaults(row for each in self.tables.values() for row in each["defaults"])
        grain_rows = _grain_rows(self.records, self.tables, stored, period=None)
        for project_id in self.project_ids:
            defaults = _defaults_in_force(self.tables, project_id)
            rows = grain_rows.pop(project_id, [])  # popped, so that its memory is freed after use
            yield Project(project_id, self.run, defaults, self.tables[project_id], rows)


def load_batch(connection: Connection, project_ids: list[str]) -> Batch:
    tables, records = _load(connection, REPORT_QUERIES, project_ids)
    return Batch(project_ids, latest_run(connection), tables, records)


def load_period(
    connection: Connection, project_id: str, start: dt.date, *, as_sealed: bool
) -> Project:
    """Returns the project up to the end of one monitoring period, as it is now or was sealed."""
    listed = _find_period(connection, project_id, start, as_sealed=as_sealed)
    if listed["period_end"] is None:
        raise MrvError(
            f"The period from {start} has no usable period_end. Correct its row in "
            "monitoring_periods, which `biofuel-mrv check` names, and run again."
        )
    project_id, last_year = listed["project_id"], listed["period_end"].year
    if as_sealed:
        [run] = fetch(connection, "FROM runs WHERE run_id = ?", listed["run_id"])
        with TemporaryDirectory() as scratch:
            queries = sealed_queries(connection, run["run_id"], project_id, Path(scratch))
            tables, records = _load(connection, queries, [project_id])
    else:
        run = latest_run(connection)
        tables, records = _load(connection, PACK_QUERIES, [project_id])

    tables[project_id]["parameters"] += tables[None]["parameters"]
    of_lists = (
        row for row in tables[None]["replaced_records"] if row["table_name"] in GENERAL_LISTS
    )
    tables[project_id]["replaced_records"] += of_lists
    _drop_rows_outside_period(tables[project_id], start, last_year)
    [period] = [row for row in tables[project_id]["period_results"] if row["period_start"] == start]
    defaults = _defaults_in_force(tables, project_id)
    return Project(
        project_id,
        run,
        defaults,
        tables[project_id],
        _grain_rows(records, tables, _as_defaults(defaults.values()), period)[project_id],
        period=period,
        is_as_sealed=as_sealed,
        records=records,
    )


def with_records(project: Project, **records: pl.DataFrame) -> Project:
    """Returns the same period of the project, as if these input tables had other rows."""
    project_id, period = project.project_id, project.period
    tables: TablesByProject = {project_id: project.tables}
    defaults = _as_defaults(project.defaults.values())
    rows = _grain_rows(project.records | records, tables, defaults, period)[project_id]
    return Project(project_id, project.run, project.defaults, project.tables, rows, period)


def latest_run(connection: Connection) -> Row:
    return fetch(connection, "FROM runs ORDER BY run_id DESC LIMIT 1")[0]


def all_project_ids(connection: Connection) -> list[str]:
    """Returns the sorted ids of the projects that are registered or have results."""
    query = (
        "SELECT project_id FROM emission_reductions UNION SELECT project_id FROM records.projects"
    )
    return sorted(row["project_id"] for row in fetch(connection, query))


def find_project(connection: Connection, typed_id: str, periods: str = "period_results") -> str:
    """Returns the id that a user typed, as the database has it, or raises `MrvError`.

    A project also counts if it is only in the relation `periods`.
    """
    with_periods = fetch(connection, f"SELECT DISTINCT project_id FROM {periods}")
    known = sorted({*all_project_ids(connection), *(row["project_id"] for row in with_periods)})
    project_id = unicodedata.normalize("NFC", typed_id).strip()
    if project_id not in known:
        raise MrvError(f"There is no project '{typed_id}'.{did_you_mean(typed_id, known)}")
    return project_id


def _find_period(connection: Connection, typed_id: str, start: dt.date, *, as_sealed: bool) -> Row:
    """Returns the period's row of `sealed_periods` or `period_results`, or raises `MrvError`."""
    relation = "sealed_periods" if as_sealed else "period_results"
    project_id = find_project(connection, typed_id, relation)
    periods = fetch(connection, f"FROM {relation} WHERE project_id = ? ORDER BY ALL", project_id)
    for period in reversed(periods):  # of two seals, the earlier was withdrawn
        if period["period_start"] == start:
            return period

    kind = "sealed" if as_sealed else "monitoring"
    starts = ", ".join(str(period["period_start"]) for period in periods)
    message = f"{project_id} has no {kind} period that starts on {start}. "
    message += f"Its {kind} periods start on {starts}." if starts else "It has none at all."
    if as_sealed:
        message += " A period is sealed by the first run that finds it issued, ended and covered."
    raise MrvError(message)


def _drop_rows_outside_period(tables: dict[str, list[Row]], start: dt.date, last_year: int) -> None:
    """Earlier years and periods stay, because their deficits count.

    Of their review items, only those stay that keep this period from being ready.
    """
    for name, rows in tables.items():
        tables[name] = [row for row in rows if (row.get("year") or 0) <= last_year]
    for name in ("period_results", "vintage_results"):
        tables[name] = [row for row in tables[name] if row["period_start"] <= start]
    tables["deviations"] = [
        row for row in tables["deviations"] if row["period_start"].year <= last_year
    ]
    conditions = [row for row in tables["period_conditions"] if row["period_start"] == start]
    order = list(STATUS_IF_UNMET)
    tables["period_conditions"] = sorted(conditions, key=lambda row: order.index(row["condition"]))
    unmet = " ".join(row["detail"] or "" for row in conditions)
    for name in ("review_queue", "review_log", "review_history"):
        tables[name] = [
            row
            for row in tables[name]
            if (row["year"] or last_year) >= start.year or row["review_id"] in unmet
        ]


def _load(
    connection: Connection, queries: dict[str, str], project_ids: list[str]
) -> tuple[TablesByProject, Records]:
    """Returns the rows that the reports show, and the input tables to calculate from."""
    tables: TablesByProject = defaultdict(partial(defaultdict, list))  # a lambda would not pickle
    for name in queries.keys() & PACK_RESULT_QUERIES.keys():
        result = PACK_RESULT_QUERIES[name]
        query = f"{for_projects(name, queries[name])} ORDER BY {result.order}"
        for row in fetch(connection, query, project_ids):
            tables[row["project_id"]][name].append(row)
    records = {}
    for name in RECORD_QUERIES:
        query = f"{for_projects(name, queries[name])} ORDER BY file, sheet, line"
        columns = record_table(INPUTS[name]).columns
        dtypes = pl.Schema(
            {column.name: column.dtype for column in columns if column.name != "line"}
        )
        records[name] = fetch_frame(connection, query, project_ids).cast(dtypes)
    for name in _SHOWN_INPUTS:
        for row in records[name].iter_rows(named=True):
            tables[row["project_id"]][name].append(row)
    return tables, records


@cache
def _shipped_defaults() -> dict[str, Row]:
    return {row["name"]: row for row in method_defaults().iter_rows(named=True)}


def _defaults_in_force(tables: TablesByProject, project_id: str) -> dict[str, Row]:
    """Returns the run's defaults, with the project's overrides.

    They are in the shipped order, on which the workbook's formulas rely. Where an old run lacks
    one, the shipped one takes its place.
    """
    stored = (*tables[None]["defaults"], *tables[project_id]["defaults"])
    shipped = _shipped_defaults()
    return shipped | {row["name"]: row for row in stored if row["name"] in shipped}


def _as_defaults(stored: Iterable[Row]) -> Defaults:
    """Returns the stored rows of `defaults` in the form that the calculation takes."""
    columns = dict(name=pl.String(), value=pl.Float64(), source=pl.String(), project_id=pl.String())
    return Defaults(pl.DataFrame(list(stored), schema=columns))


def _grain_rows(
    records: Records, tables: TablesByProject, defaults: Defaults, period: Row | None
) -> dict[str, list[GrainRow]]:
    """Returns each project's rows to calculate, with the monitoring periods up to `period`."""
    results = [row for each in tables.values() for row in each["emission_reductions"]]
    years = pl.DataFrame(results, schema=_YEAR_COLUMNS).select(
        *PROJECT_YEAR,
        "under_way_through",
        is_held=pl.col("status") == "held",
        last_claim_tco2e=pl.when(pl.col("er_tco2e").is_null()).then("claim_tco2e"),
    )
    records = adjusted_records(records, defaults)
    if period:  # only now, since a substitute may come from a later year
        is_in_time = pl.col("year").fill_null(0) <= period["period_end"].year
        records = {
            name: rows.filter(is_in_time) if "year" in rows else rows
            for name, rows in records.items()
        }
    periods = records["monitoring_periods"]
    if period and period["status"] != "held":
        periods = periods.filter(pl.col("period_start") <= period["period_start"])
    else:
        periods = periods.clear()
    return rows_by_project(build_frames(records | {"monitoring_periods": periods}, years))
