"""Loads all that the database holds on some projects."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import polars as pl

from .._calculation.structure import build
from .._defaults import shipped
from .._errors import MrvError
from .._rules import grains as g
from .._rules.credits import claim
from .._rules.published import PUBLISHED
from .._rules.terms import Quantity
from .._tables.expressions import period_spans
from .._tables.inputs import INPUTS, Records
from .._tables.methodologies import METHODOLOGIES, Methodology
from .._tables.register import GENERAL_LISTS
from .._tables.results import RESULTS
from .._tables.vocabulary import did_you_mean
from .._warehouse.connection import Connection, Row, fetch, fetch_frame
from .._warehouse.evidence import PROJECT_FILES, RECORD_QUERIES
from .._warehouse.schema import record_table
from .model import Item, Model, items_by_project

TOLERANCE = 1e-7  # relative, and absolute below 1
_PROJECTS_AT_A_TIME = 100
_ORIGIN_ORDER = "file, sheet, line"
KEPT_AS = {rule: (name, each) for name in PUBLISHED for each, rule in PUBLISHED[name].items()}

# Each has a project_id. The second part is the order of its rows.
PROJECT_QUERIES = {
    **{name: (f"FROM {name}", ", ".join(table.key)) for name, table in RESULTS.items()},
    "defaults": ("FROM defaults", "name"),
    "files": (PROJECT_FILES, "file, sheet"),
    "findings": (
        "SELECT * EXCLUDE (finding_id) FROM findings",
        f"severity <> 'error', severity = 'note', year, {_ORIGIN_ORDER}, message",
    ),
    "holds": (
        "SELECT h.project_id, h.year, f.* EXCLUDE (project_id, year, finding_id) "
        "FROM holds h JOIN findings f USING (finding_id)",
        f"year, {_ORIGIN_ORDER}",
    ),
    "last_good_results": ("FROM last_good_results", "year"),
    "restatements": ("FROM restatements", "run_id DESC, year"),
}


@dataclass
class Project:
    project_id: str
    run: Row
    defaults: dict[str, Row]
    tables: dict[str, list[Row]]
    items: list[Item]
    _indexes: dict[tuple[str, ...], dict[tuple[object, ...], list[Row]]] = field(
        default_factory=dict
    )

    @cached_property
    def model(self) -> Model:
        return Model(self.items, self.defaults)

    @cached_property
    def defaults_used(self) -> set[str]:
        """Those that its creditable tonnes rest on, in the cases that apply."""
        for year in self.model.items[g.YEAR]:
            self.model.value(claim, year)
        return self.model.defaults_used & self.defaults.keys()

    def row_for(self, relation: str, item: Item) -> Row:
        """What the database keeps of an item."""
        return self.row(relation, **{name: item.cells[name] for name in RESULTS[relation].key})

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


def load_projects(connection: Connection, wanted: list[str]) -> Iterator[Project]:
    run = latest_run(connection)
    general = {
        row["name"]: row for row in fetch(connection, "FROM defaults WHERE project_id IS NULL")
    }
    remaining = iter(wanted)
    while batch := list(islice(remaining, _PROJECTS_AT_A_TIME)):
        tables: dict[str, dict[str, list[Row]]] = {each: defaultdict(list) for each in batch}
        for name, (query, order) in PROJECT_QUERIES.items():
            selected = f"FROM ({query}) WHERE project_id IN (SELECT unnest(?)) ORDER BY {order}"
            for row in fetch(connection, selected, batch):
                tables[row["project_id"]][name].append(row)
        records = _records(connection, batch)
        for row in records["plants"].iter_rows(named=True):
            tables[row["project_id"]]["plants"].append(row)
        items = items_by_project(build(records, _years(tables)))
        for project_id, own in tables.items():
            for item in items[project_id]:
                if item.grain in (g.projects, g.upstream, g.estimates):
                    own[item.grain.name].append(item.cells)
            # In the shipped order, which the workbook's formulas rely on.
            defaults = {name: general[name] for name in shipped()["name"] if name in general}
            defaults |= {row["name"]: row for row in own["defaults"]}
            yield Project(project_id, run, defaults, own, items[project_id])


def _records(connection: Connection, batch: list[str]) -> Records:
    records = {}
    for name, query in RECORD_QUERIES.items():
        wanted = "project_id IN (SELECT unnest(?))" + " OR project_id IS NULL" * (
            name in GENERAL_LISTS
        )
        rows = fetch_frame(connection, f"FROM ({query}) WHERE {wanted}", batch)
        rows = rows.cast(
            {c.name: c.dtype for c in record_table(INPUTS[name]).columns if c.name != "line"}
        )
        is_dated = name == "consumption"
        records[name] = rows.hstack(period_spans(rows["period"], "last_day")) if is_dated else rows
    return records


def _years(tables: dict[str, dict[str, list[Row]]]) -> pl.DataFrame:
    rows = [
        (project_id, row["year"], row["status"] == "held")
        for project_id, own in tables.items()
        for row in own["emission_reductions"]
    ]
    schema = {"project_id": pl.Categorical(), "year": pl.Int16(), "is_held": pl.Boolean()}
    return pl.DataFrame(rows, schema=schema, orient="row")


def project_ids(connection: Connection) -> list[str]:
    query = (
        "SELECT project_id FROM emission_reductions UNION SELECT project_id FROM records.projects"
    )
    return sorted(row["project_id"] for row in fetch(connection, query))


def find_project(connection: Connection, project_id: str) -> str:
    known = project_ids(connection)
    if (normal := unicodedata.normalize("NFC", project_id).strip()) not in known:
        raise MrvError(f"There is no project '{project_id}'.{did_you_mean(project_id, known)}")
    return normal
