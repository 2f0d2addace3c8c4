"""Loads all that the database holds on some projects."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from .._errors import MrvError
from .._tables.inputs import INPUTS
from .._tables.methodologies import METHODOLOGIES, Methodology
from .._tables.results import RESULTS
from .._tables.vocabulary import did_you_mean
from .._warehouse.connection import Connection, Row, fetch

_PROJECTS_AT_A_TIME = 250
_ORIGIN_ORDER = "file, sheet, line"

# Each query has a project_id, and its order puts the rows of one sum next to each other.
PROJECT_QUERIES = {
    **{name: (f"FROM {name}", ", ".join(table.key)) for name, table in RESULTS.items()},
    **{
        name: (
            f"FROM records.{name}",
            ", ".join(
                [table.key[0], *["year"] * ("period" in table), *table.key[1:], _ORIGIN_ORDER]
            ),
        )
        for name, table in INPUTS.items()
        if name != "defaults"
    },
    "defaults": ("FROM defaults", "name"),
    "files": ("FROM files", "file, sheet"),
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
    _indexes: dict[tuple[str, ...], dict[tuple[object, ...], list[Row]]] = field(
        default_factory=dict
    )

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


def load_projects(connection: Connection, wanted: list[str]) -> Iterator[Project]:
    run = latest_run(connection)
    defaults = {
        row["name"]: row for row in fetch(connection, "FROM defaults WHERE project_id IS NULL")
    }
    shared = {
        "prices": fetch(
            connection, "FROM records.prices WHERE project_id IS NULL ORDER BY product, period"
        ),
        "grids": fetch(
            connection, "FROM records.grids WHERE project_id IS NULL ORDER BY country, year"
        ),
    }
    remaining = iter(wanted)
    while batch := list(islice(remaining, _PROJECTS_AT_A_TIME)):
        tables: dict[str, dict[str, list[Row]]] = {each: defaultdict(list) for each in batch}
        for name, (query, order) in PROJECT_QUERIES.items():
            selected = f"FROM ({query}) WHERE project_id IN (SELECT unnest(?)) ORDER BY {order}"
            for row in fetch(connection, selected, batch):
                tables[row["project_id"]][name].append(row)
        for project_id, own in tables.items():
            for name, rows in shared.items():
                own[name] += rows
            in_force = defaults | {row["name"]: row for row in own.pop("defaults", [])}
            yield Project(project_id, run, in_force, own)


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
