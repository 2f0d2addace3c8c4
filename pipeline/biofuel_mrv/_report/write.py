"""Writes the reports folder, leaving alone the projects that have not changed."""

import datetime as dt
import hashlib
import json
import os
from collections import defaultdict
from contextlib import closing
from pathlib import Path

from .. import __version__
from .._tables.codes import REPORTS_MARKER
from .._warehouse.connection import Connection, reading
from .._warehouse.report_queries import QUERIES
from .pages.period_page import period_page
from .pages.portfolio_page import portfolio_page
from .pages.rendering import file_stem
from .project import find_project, load_period, project_ids
from .workbook.contents import workbook_bytes
from .workers import make_all

# The rows of general tables that a project's workbook may cite.
_SHARED_ROWS = (
    """SELECT u.project_id AS owner, p.* FROM records.prices p JOIN (
           SELECT DISTINCT project_id, product, unnest(range(year, year(period_end) + 1)) AS year
           FROM records.products) u
       ON p.project_id IS NULL AND p.product = u.product
          AND coalesce(u.year BETWEEN year(p.period_start) AND year(p.period_end), true)""",
    """SELECT r.project_id AS owner, g.* FROM emission_reductions r
       JOIN records.projects USING (project_id) JOIN records.grids g USING (country, year)
       WHERE g.project_id IS NULL""",
)


def write_reports(db: Path, folder: Path, only_project: str | None = None) -> int:
    """Gives the number of projects written."""
    with reading(db) as connection:
        current = _fingerprints(connection)
        (folder / "projects").mkdir(parents=True, exist_ok=True)
        written = _read_manifest(folder)
        if only_project is None:
            stale = [
                each
                for each in current
                if written.get(each) != current[each]
                or not all(map(Path.exists, _paths(folder, each)))
            ]
        else:
            stale = [find_project(connection, only_project)]
        # An outdated page must not outlive a failure, nor stay linked beside a single new one.
        for project_id in [each for each in written if written[each] != current.get(each)]:
            for path in _paths(folder, project_id):
                path.unlink(missing_ok=True)
            del written[project_id]
        _replace(folder / REPORTS_MARKER, json.dumps(written).encode())

        try:
            with closing(make_all(connection, stale)) as made:
                for project_id, *contents in made:
                    for path, content in zip(_paths(folder, project_id), contents, strict=True):
                        _replace(path, content)
                    written[project_id] = current[project_id]
        finally:
            _replace(folder / REPORTS_MARKER, json.dumps(written).encode())
            _replace(folder / "index.html", portfolio_page(connection, set(written)))
    return len(stale)


def write_pack(
    db: Path, folder: Path, project_id: str, start: dt.date, *, as_sealed: bool
) -> tuple[Path, Path]:
    """One monitoring period's page and workbook."""
    with reading(db) as connection:
        project = load_period(connection, project_id, start, as_sealed=as_sealed)
    (folder / "projects").mkdir(parents=True, exist_ok=True)
    if not (folder / REPORTS_MARKER).exists():
        _replace(folder / REPORTS_MARKER, b"{}")
    page, workbook = _paths(folder, project.project_id, f"-{start}{'-sealed' * as_sealed}")
    _replace(page, period_page(project, workbook.name))
    _replace(workbook, workbook_bytes(project))
    return page, workbook


def _paths(folder: Path, project_id: str, ending: str = "") -> tuple[Path, Path]:
    stem = folder / "projects" / (file_stem(project_id) + ending)
    return stem.with_suffix(".html"), stem.with_suffix(".xlsx")


def _fingerprints(connection: Connection) -> dict[str, str]:
    """For each project, a digest of all that its page and workbook show."""
    queries = dict(QUERIES)
    # Another project's row changes a shared file's hash, which alone is no cause to write again.
    queries["files"] = (
        f"SELECT project_id, file, if(kind = 'records', '', sha256) FROM ({queries['files']})"
    )
    own_rows = (f"SELECT project_id AS owner, * FROM ({query})" for query in queries.values())
    digests = defaultdict(list)
    for at, query in enumerate((*own_rows, *_SHARED_ROWS)):
        for owner, digest in connection.execute(
            f"SELECT owner, sum(hash(t)::HUGEINT) FROM ({query}) t GROUP BY owner"
        ).fetchall():
            digests[owner].append((at, digest))
    common = (
        __version__,
        connection.execute(
            "SELECT sum(hash(t)::HUGEINT) FROM defaults t WHERE project_id IS NULL"
        ).fetchall(),
    )
    return {
        each: hashlib.sha256(repr((common, digests[each])).encode()).hexdigest()[:20]
        for each in project_ids(connection)
    }


def _read_manifest(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / REPORTS_MARKER).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}  # then everything is written again


def _replace(path: Path, content: bytes) -> None:
    """A reader sees the old file or the new, never part of one."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)
