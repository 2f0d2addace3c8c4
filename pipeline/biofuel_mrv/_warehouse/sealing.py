"""Seals each issued period: stores all that its pack shows, whatever later becomes of the input.

The answers to the reports' own queries are stored as Parquet, in `_store.sealed`. They are
written once, and later nights only copy their bytes.
"""

from pathlib import Path

from .._model.tables.coverage import EMISSION_TABLES
from .history import copy_from_previous
from .quoting import literal
from .report_queries import PACK_QUERIES, REPORT_QUERIES, for_projects
from .sealed_days import note_sealed_days
from .transfer import Connection

_PROJECTS_PER_FILE = 4000  # limits the size of one stored value
_NOT_IN_A_PACK = (
    *("approach_comparison", "price_sensitivity", "last_good_results", "restatements", "owed"),
)
# A deviation near a plant's first records may take its substitute from a later year's rows.
_OR_MAY_BE_SUBSTITUTE = """OR plant_id IN (SELECT plant_id FROM records.deviations
    WHERE year(period_start) <= {last_year})"""


def _sorted_lines(expression: str) -> str:
    """Returns an SQL aggregate: the expression's values as one text, a line for each, sorted."""
    return f"string_agg({expression}, chr(10) ORDER BY {expression})"


# The calculation gives a drift to each period that is sealed, or is to be.
_NEWLY_ISSUED = """
    FROM period_results
    ANTI JOIN (FROM sealed_periods WHERE withdrawn_run_id IS NULL) USING (project_id, period_start)
    WHERE drift_tco2e IS NOT NULL"""
# The digest covers the project's files, defaults and review decisions, and the period's tonnes.
_INSERT_SEALS = f"""
    INSERT INTO sealed_periods BY NAME
    WITH issued AS ({_NEWLY_ISSUED}),
    file_hashes AS (
        SELECT project_id, {_sorted_lines("concat(sha256, ' ', file)")} AS text
        FROM ({REPORT_QUERIES["files"]}) SEMI JOIN issued USING (project_id) GROUP BY ALL),
    default_values AS (
        SELECT project_id, sha256({_sorted_lines("concat(name, ' ', value)")}) AS text
        FROM defaults GROUP BY ALL),
    decisions AS (
        SELECT project_id, {_sorted_lines("concat(review_id, decision, reviewer, reason)")} AS text
        FROM review_log GROUP BY ALL),
    vintages AS (
        SELECT project_id, period_start, {_sorted_lines("vintage::VARCHAR")} AS text
        FROM vintage_results vintage GROUP BY ALL)
    SELECT project_id, period_start, period_end, $1 AS run_id, creditable_tco2e,
        issued_tco2e, issued_on,
        sha256(concat_ws(
            chr(10), file_hashes.text, (SELECT text FROM default_values WHERE project_id IS NULL),
            default_values.text, decisions.text, vintages.text, net_tco2e,
            issued_tco2e, issued_on)) AS digest
    FROM issued
    JOIN records.monitoring_periods USING (project_id, period_start, period_end)
    LEFT JOIN file_hashes USING (project_id)
    LEFT JOIN default_values USING (project_id)
    LEFT JOIN decisions USING (project_id)
    LEFT JOIN vintages USING (project_id, period_start)
    ORDER BY project_id, period_start"""
_PROJECTS_BY_LAST_SEALED_YEAR = """
    SELECT last_year, list(project_id ORDER BY project_id) FROM (
        SELECT project_id, year(max(period_end)) AS last_year FROM sealed_periods
        WHERE run_id = ? GROUP BY ALL)
    GROUP BY ALL"""


def copy_seals(connection: Connection) -> None:
    """Copies the seals' evidence. `sealed_periods` itself comes with the run's relations."""
    copy_from_previous(connection, "_store", "sealed")
    copy_from_previous(connection, "_store", "sealed_days")


def seal_issued_periods(connection: Connection, run_id: int, scratch: Path) -> None:
    """Seals each period that this run is the first to find issued, ended and covered."""
    if not connection.execute(f"{_NEWLY_ISSUED} LIMIT 1").fetchall():
        return
    connection.execute(_INSERT_SEALS, [run_id])
    groups = connection.execute(_PROJECTS_BY_LAST_SEALED_YEAR, [run_id]).fetchall()
    for name, query in PACK_QUERIES.items():
        if name in _NOT_IN_A_PACK:
            continue
        has_years = "year" in connection.sql(query).columns
        for last_year, project_ids in groups:
            rows = for_projects(name, query)
            if has_years:  # earlier years count, through their deficits and landfills
                is_needed = f"coalesce(year, 0) <= {last_year} "
                if name in ("production", *EMISSION_TABLES):
                    is_needed += _OR_MAY_BE_SUBSTITUTE.format(last_year=last_year)
                rows += f" AND ({is_needed})"
            for start in range(0, len(project_ids), _PROJECTS_PER_FILE):
                batch = project_ids[start : start + _PROJECTS_PER_FILE]
                if parquet := _as_parquet(connection, rows, batch, scratch):
                    connection.execute(
                        "INSERT INTO _store.sealed VALUES (?, ?, ?, ?)",
                        [run_id, batch, name, parquet],
                    )
    note_sealed_days(connection, run_id)


def sealed_queries(
    connection: Connection, run_id: int, project_id: str, scratch: Path
) -> dict[str, str]:
    """Returns queries like `PACK_QUERIES`, on what that run sealed, unpacked into `scratch`."""
    # Each starts with today's columns and no rows, so a column that was added since is NULL.
    queries = {name: f"(FROM ({query}) LIMIT 0)" for name, query in PACK_QUERIES.items()}
    stored = connection.execute(
        "SELECT name, parquet FROM _store.sealed WHERE run_id = ? AND ? IN project_ids",
        [run_id, project_id],
    )
    for name, parquet in stored.fetchall():
        file = scratch / f"{name}.parquet"
        file.write_bytes(parquet)
        queries[name] += f" UNION ALL BY NAME FROM read_parquet({literal(file)})"
    return queries


def _as_parquet(
    connection: Connection, query: str, project_ids: list[str], scratch: Path
) -> bytes | None:
    """Returns the query's rows for the projects as a Parquet file, or None if there are none."""
    file = scratch / "sealed.parquet"
    copy = f"COPY ({query}) TO {literal(file)} (FORMAT parquet, COMPRESSION zstd)"
    [(row_count,)] = connection.execute(copy, [project_ids]).fetchall()
    return file.read_bytes() if row_count else None
