"""Loads all that the database holds on some projects."""

import datetime as dt
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import polars as pl

from .._calculation.structure import build
from .._defaults import of_method
from .._errors import MrvError
from .._rules import grains as g
from .._rules.credits import claim
from .._rules.periods import net, period_deficit
from .._rules.published import PUBLISHED
from .._rules.terms import Quantity
from .._tables.inputs import INPUTS, Records
from .._tables.methodologies import METHODOLOGIES, Methodology
from .._tables.outputs import OUTPUTS
from .._tables.vocabulary import did_you_mean
from .._warehouse.connection import Connection, Row, fetch, fetch_frame
from .._warehouse.report_queries import PROJECT_QUERIES, QUERIES, RECORD_QUERIES, of_projects
from .._warehouse.schema import record_table
from .._warehouse.sealing import sealed_queries
from .row_evaluator import Item, Model, items_by_project

TOLERANCE = 1e-7  # relative, and absolute below 1
_REGISTERS = (
    *("projects", "plants", "equipment", "feedstocks", "upstream", "estimates"),
    *("renewals", "monitoring_periods", "calibrations"),
)
_OF_PERIODS = ("period_results", "vintage_results")
KEPT_AS = {rule: (name, each) for name in PUBLISHED for each, rule in PUBLISHED[name].items()}

Tables = dict[str | None, dict[str, list[Row]]]  # by project, and under None what holds for all


@dataclass
class Project:
    project_id: str
    run: Row
    defaults: dict[str, Row]
    tables: dict[str, list[Row]]
    items: list[Item]
    period: Row = field(default_factory=dict)  # the row of period_results, for a period's pack
    is_as_sealed: bool = False
    records: Records = field(default_factory=dict)  # only for a period's pack
    _indexes: dict[tuple[str, ...], dict[tuple[object, ...], list[Row]]] = field(
        default_factory=dict
    )

    @cached_property
    def model(self) -> Model:
        model = Model(self.items, self.defaults)
        for period in model.items[g.monitoring_periods]:  # in date order, to spare the stack
            model.value(period_deficit, period)
        return model

    @cached_property
    def defaults_used(self) -> set[str]:
        """Those that its creditable tonnes rest on, in the cases that apply."""
        for year in self.model.items[g.YEAR]:
            self.model.value(claim, year)
        if self.period_item:
            self.model.value(net, self.period_item)
        return self.model.defaults_used & self.defaults.keys()

    @cached_property
    def period_item(self) -> Item | None:
        """Unless it is held."""
        is_computed = self.period and self.period["status"] != "held"
        return self.model.items[g.monitoring_periods][-1] if is_computed else None

    @cached_property
    def vintages(self) -> list[Item]:
        pieces = self.model.members(g.PIECE, self.period_item) if self.period_item else []
        return [each for each in pieces if each.cells["is_vintage"]]

    def row_for(self, relation: str, item: Item) -> Row:
        """What the database keeps of an item. Of a piece, that is only a vintage's totals."""
        span = item.span
        if relation == "vintage_results" or (span and span.cells["span"] == "piece"):
            is_kept = item.grain in (g.PIECE, g.SPAN)
            return self.row("vintage_results", first_day=item.cells["first_day"]) if is_kept else {}
        if span and span.cells["span"] != "year":
            return {}
        return self.row(relation, **{name: item.cells[name] for name in OUTPUTS[relation].key})

    def stored(self, rule: Quantity, item: Item) -> float | None:
        if rule not in KEPT_AS:
            return None
        relation, column = KEPT_AS[rule]
        return self.row_for(relation, item).get(column)

    def rows(self, table: str, **wanted: object) -> list[Row]:
        """A table's rows whose columns have the wanted values."""
        name = (table, *wanted)
        if name not in self._indexes:
            index = self._indexes[name] = defaultdict(list)
            for row in self.tables[table]:
                index[tuple(row[column] for column in wanted)].append(row)
        return self._indexes[name].get(tuple(wanted.values()), [])

    def row(self, table: str, **wanted: object) -> Row:
        """The one such row, or an empty one."""
        return next(iter(self.rows(table, **wanted)), {})

    @property
    def register(self) -> Row:
        """Its row of `projects`: empty if that row is in error, which holds every year."""
        return self.row("projects")

    @property
    def rules(self) -> Methodology:
        return METHODOLOGIES[self.register["methodology"]]


def latest_run(connection: Connection) -> Row:
    return fetch(connection, "FROM runs ORDER BY run_id DESC LIMIT 1")[0]


def agrees(value: float | None, stored: float | None) -> bool:
    if stored is None or value is None:
        return stored is None
    return abs(value - stored) <= TOLERANCE * max(1, abs(stored))


class Batch(NamedTuple):
    """What the database holds on some projects. Another process can take it from here."""

    project_ids: list[str]
    run: Row
    tables: Tables
    records: Records

    def projects(self) -> Iterator[Project]:
        """By calendar year, with no pieces."""
        items = _items(self.records, self.tables, None)
        for each in self.project_ids:
            defaults = _defaults(self.tables, each)
            yield Project(each, self.run, defaults, self.tables[each], items.pop(each, []))


def load_batch(connection: Connection, wanted: list[str]) -> Batch:
    return Batch(wanted, latest_run(connection), *_load(connection, QUERIES, wanted))


def load_period(
    connection: Connection, project_id: str, start: dt.date, *, as_sealed: bool
) -> Project:
    """The project up to the end of one monitoring period."""
    relation = "sealed_periods" if as_sealed else "period_results"
    project_id = find_project(connection, project_id, also=relation)
    periods = fetch(connection, f"FROM {relation} WHERE project_id = ? ORDER BY ALL", project_id)
    found = next((row for row in periods if row["period_start"] == start), None)
    if not found:
        kind = "sealed" if as_sealed else "monitoring"
        starts = ", ".join(str(row["period_start"]) for row in periods)
        raise MrvError(
            f"{project_id} has no {kind} period that starts on {start}. "
            + (f"Its {kind} periods start on {starts}." if starts else "It has none at all.")
            + " A period is sealed by the first run that finds it issued." * as_sealed
        )
    with TemporaryDirectory() as scratch:
        run, queries = latest_run(connection), QUERIES
        if as_sealed:
            [run] = fetch(connection, "FROM runs WHERE run_id = ?", found["run_id"])
            queries = sealed_queries(connection, run["run_id"], project_id, Path(scratch))
        tables, records = _load(connection, queries, [project_id])
    own, last_year = tables[project_id], found["period_end"].year
    for name, rows in own.items():
        rows = [row for row in rows if (row.get("year") or 0) <= last_year]
        own[name] = [row for row in rows if name not in _OF_PERIODS or row["period_start"] <= start]
    for name, frame in records.items():
        if "year" in frame:
            records[name] = frame.filter(pl.col("year").fill_null(0) <= last_year)
    for name in ("review_queue", "review_log"):
        own[name] = [row for row in own[name] if (row["year"] or last_year) >= start.year]
    [period] = [row for row in own["period_results"] if row["period_start"] == start]
    items = _items(records, tables, period)[project_id]
    defaults = _defaults(tables, project_id)
    return Project(project_id, run, defaults, own, items, period, as_sealed, records)


def period_with(project: Project, **records: pl.DataFrame) -> Project:
    """The same period, on other rows of these tables."""
    changed, project_id = project.records | records, project.project_id
    items = _items(changed, {project_id: project.tables}, project.period)[project_id]
    return Project(project_id, project.run, project.defaults, project.tables, items, project.period)


def _load(
    connection: Connection, queries: dict[str, str], batch: list[str]
) -> tuple[Tables, Records]:
    tables: Tables = defaultdict(partial(defaultdict, list))
    for name, (_, order) in PROJECT_QUERIES.items():
        for row in fetch(connection, f"{of_projects(name, queries[name])} ORDER BY {order}", batch):
            tables[row["project_id"]][name].append(row)
    records = {}
    for name in RECORD_QUERIES:
        query = f"{of_projects(name, queries[name])} ORDER BY file, sheet, line"
        types = {c.name: c.dtype for c in record_table(INPUTS[name]).columns if c.name != "line"}
        records[name] = fetch_frame(connection, query, batch).cast(types)  # type: ignore[arg-type]
    for name in _REGISTERS:
        for row in records[name].iter_rows(named=True):
            tables[row["project_id"]][name].append(row)
    return tables, records


@cache
def _shipped_defaults() -> dict[str, Row]:
    return {row["name"]: row for row in of_method().iter_rows(named=True)}


def _defaults(tables: Tables, project_id: str) -> dict[str, Row]:
    """In the shipped order, which the workbook's formulas rely on. An old run may lack some."""
    stored = (*tables[None]["defaults"], *tables[project_id]["defaults"])
    ours = _shipped_defaults()
    return ours | {row["name"]: row for row in stored if row["name"] in ours}


def _items(records: Records, tables: Tables, period: Row | None) -> dict[str, list[Item]]:
    rows = [
        (project_id, row["year"], row["status"] == "held")
        for project_id, own in tables.items()
        for row in own["emission_reductions"]
    ]
    schema = {"project_id": pl.Categorical(), "year": pl.Int16(), "is_held": pl.Boolean()}
    periods = records["monitoring_periods"]
    if period and period["status"] != "held":
        periods = periods.filter(pl.col("period_start") <= period["period_start"])
    else:
        periods = periods.clear()
    years = pl.DataFrame(rows, schema=schema, orient="row")
    return items_by_project(build(records | {"monitoring_periods": periods}, years))


def project_ids(connection: Connection) -> list[str]:
    query = (
        "SELECT project_id FROM emission_reductions UNION SELECT project_id FROM records.projects"
    )
    return sorted(row["project_id"] for row in fetch(connection, query))


def find_project(connection: Connection, project_id: str, also: str = "period_results") -> str:
    listed = fetch(connection, f"SELECT DISTINCT project_id FROM {also}")
    known = sorted({*project_ids(connection), *(row["project_id"] for row in listed)})
    if (normal := unicodedata.normalize("NFC", project_id).strip()) not in known:
        raise MrvError(f"There is no project '{project_id}'.{did_you_mean(project_id, known)}")
    return normal
