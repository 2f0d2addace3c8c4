"""Writes the reports folder, leaving alone the projects that have not changed.

A manifest in the folder has a fingerprint of each project's data, as it was last written.
"""

import datetime as dt
import hashlib
import json
import os
from collections import defaultdict
from contextlib import closing
from pathlib import Path

from .. import __version__
from .._model.codes import REPORTS_MARKER
from .._warehouse.connection import reading
from .._warehouse.report_queries import REPORT_QUERIES
from .._warehouse.transfer import Connection
from .for_sender import load_for_sender, sender_page, sender_workbook
from .loading import all_project_ids, find_project, load_period
from .pages.period_page import period_page
from .pages.portfolio_page import portfolio_page
from .pages.rendering import file_stem
from .workbook.builder import workbook_bytes
from .workers import make_reports

_FINGERPRINT_LENGTH = 20
# The general prices and grid factors that each project's workbook may show.
_GENERAL_ROWS_BY_PROJECT = (
    """SELECT used.project_id AS owner, prices.* FROM records.prices JOIN (
           SELECT DISTINCT project_id, product, unnest(range(year, year(period_end) + 1)) AS year
           FROM records.products) used
       ON prices.project_id IS NULL AND prices.product = used.product AND coalesce(
           used.year BETWEEN year(prices.period_start) AND year(prices.period_end), true)""",
    """SELECT results.project_id AS owner, grids.* FROM emission_reductions results
       JOIN records.projects USING (project_id) JOIN records.grids USING (country, year)
       WHERE grids.project_id IS NULL""",
)


def write_reports(db: Path, folder: Path, only_project: str | None = None) -> int:
    """Returns the number of projects written, after writing them and the portfolio page."""
    with reading(db) as connection:
        fingerprints = _fingerprints(connection)
        (folder / "projects").mkdir(parents=True, exist_ok=True)
        manifest = _read_manifest(folder)
        if only_project is None:
            to_write = [
                project_id
                for project_id, fingerprint in fingerprints.items()
                if manifest.get(project_id) != fingerprint
                or not all(path.exists() for path in _report_paths(folder, project_id))
            ]
        else:
            to_write = [find_project(connection, only_project)]

        # Outdated files go first, so that none is left after a failure, or under --project.
        for project_id, fingerprint in list(manifest.items()):
            if fingerprint != fingerprints.get(project_id):
                for path in _report_paths(folder, project_id):
                    path.unlink(missing_ok=True)
                del manifest[project_id]
        _write_manifest(folder, manifest)

        try:
            with closing(make_reports(connection, to_write)) as reports:
                for report in reports:
                    page_path, workbook_path = _report_paths(folder, report.project_id)
                    _write_atomically(page_path, report.page)
                    _write_atomically(workbook_path, report.workbook)
                    manifest[report.project_id] = fingerprints[report.project_id]
        finally:
            _write_manifest(folder, manifest)
            _write_atomically(folder / "index.html", portfolio_page(connection, set(manifest)))
    return len(to_write)


def write_pack(
    db: Path, folder: Path, project_id: str, start: dt.date, *, as_sealed: bool
) -> tuple[Path, Path]:
    """Returns the paths of one monitoring period's page and workbook, after writing them."""
    with reading(db) as connection:
        project = load_period(connection, project_id, start, as_sealed=as_sealed)
    _mark_as_reports(folder)
    ending = f"-{start}-sealed" if as_sealed else f"-{start}"
    page_path, workbook_path = _report_paths(folder, project.project_id, ending)
    _write_atomically(page_path, period_page(project, workbook_path.name))
    _write_atomically(workbook_path, workbook_bytes(project))
    return page_path, workbook_path


def write_for_sender(db: Path, folder: Path, project_id: str) -> tuple[Path, Path]:
    """Returns the paths of the page and workbook for a project's sender, after writing them."""
    with reading(db) as connection:
        # A folder whose project is not registered has a sender too.
        project_id = find_project(connection, project_id, "files WHERE project_id IS NOT NULL")
        for_sender = load_for_sender(connection, project_id)
    _mark_as_reports(folder)
    page_path, workbook_path = _report_paths(folder, project_id, "-for-sender")
    _write_atomically(page_path, sender_page(for_sender, workbook_path.name))
    _write_atomically(workbook_path, sender_workbook(for_sender))
    return page_path, workbook_path


def _mark_as_reports(folder: Path) -> None:
    """Makes the folder and its manifest, which also keeps it from being read as input."""
    (folder / "projects").mkdir(parents=True, exist_ok=True)
    if not (folder / REPORTS_MARKER).exists():
        _write_manifest(folder, {})


def _report_paths(folder: Path, project_id: str, ending: str = "") -> tuple[Path, Path]:
    """Returns the paths of a project's page and workbook."""
    stem = folder / "projects" / (file_stem(project_id) + ending)
    return stem.with_suffix(".html"), stem.with_suffix(".xlsx")


def _fingerprints(connection: Connection) -> dict[str, str]:
    """Returns, for each project, a digest of all that its page and workbook show."""
    queries = dict(REPORT_QUERIES)
    # Another project's row changes a shared file's hash, which alone is no reason to write again.
    queries["files"] = (
        f"SELECT project_id, file, if(kind = 'records', '', sha256) FROM ({queries['files']})"
    )
    project_rows = [f"SELECT project_id AS owner, * FROM ({query})" for query in queries.values()]
    digests = defaultdict(list)
    for query_number, query in enumerate([*project_rows, *_GENERAL_ROWS_BY_PROJECT]):
        by_project = f"SELECT owner, sum(hash(t)::HUGEINT) FROM ({query}) t GROUP BY owner"
        for project_id, digest in connection.execute(by_project).fetchall():
            digests[project_id].append((query_number, digest))
    general_defaults = "SELECT sum(hash(t)::HUGEINT) FROM defaults t WHERE project_id IS NULL"
    common = (__version__, connection.execute(general_defaults).fetchall())

    fingerprints = {}
    for project_id in all_project_ids(connection):
        content = repr((common, digests[project_id])).encode()
        fingerprints[project_id] = hashlib.sha256(content).hexdigest()[:_FINGERPRINT_LENGTH]
    return fingerprints


def _read_manifest(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / REPORTS_MARKER).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}  # then everything is written again


def _write_manifest(folder: Path, manifest: dict[str, str]) -> None:
    _write_atomically(folder / REPORTS_MARKER, json.dumps(manifest).encode())


def _write_atomically(path: Path, content: bytes) -> None:
    """A reader sees the old file or the new one, never part of one."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)
