"""Keeps what an issued period rested on, whatever becomes of the input.

The answers to the reports' own queries are stored as Parquet, in `_store.sealed`. They are
written once, and later nights only copy their bytes.
"""

from pathlib import Path

from .connection import Connection
from .history import carry
from .quoting import literal
from .report_queries import QUERIES, of_projects

_PROJECTS_AT_A_TIME = 4000  # bounds the size of one stored value
# A pack shows nothing of these.
_NOT_SEALED = ("approach_comparison", "price_sensitivity", "last_good_results", "restatements")
_LINES = "string_agg({0}, chr(10) ORDER BY {0})"
_NEW_SEALS = f"""
    INSERT INTO sealed_periods BY NAME
    WITH issued AS (
        FROM period_results ANTI JOIN sealed_periods USING (project_id, period_start)
        WHERE status = 'issued'),
    hashes AS (
        SELECT project_id, {_LINES.format("concat(sha256, ' ', file)")} AS text
        FROM ({QUERIES["files"]}) SEMI JOIN issued USING (project_id) GROUP BY ALL),
    values_used AS (
        SELECT project_id, sha256({_LINES.format("concat(name, ' ', value)")}) AS text
        FROM defaults GROUP BY ALL),
    decisions AS (
        SELECT project_id,
            {_LINES.format("concat(review_id, decision, reviewer, reason)")} AS text
        FROM review_log GROUP BY ALL),
    vintages AS (
        SELECT project_id, period_start, {_LINES.format("v::VARCHAR")} AS text
        FROM vintage_results v GROUP BY ALL)
    SELECT project_id, period_start, period_end, $1 AS run_id, creditable_tco2e,
        sha256(concat_ws(chr(10), h.text, (SELECT text FROM values_used WHERE project_id IS NULL),
                         d.text, r.text, v.text, net_tco2e)) AS digest
    FROM issued LEFT JOIN hashes h USING (project_id) LEFT JOIN values_used d USING (project_id)
    LEFT JOIN decisions r USING (project_id)
    LEFT JOIN vintages v USING (project_id, period_start)
    ORDER BY project_id, period_start"""


def carry_seals(connection: Connection) -> None:
    carry(connection, "main", "sealed_periods")
    carry(connection, "_store", "sealed")


def seal(connection: Connection, run_id: int, scratch: Path) -> None:
    """Seals each period that tonight's run is the first to find issued."""
    unsealed = "period_results ANTI JOIN sealed_periods USING (project_id, period_start)"
    if not connection.execute(f"FROM {unsealed} WHERE status = 'issued' LIMIT 1").fetchall():
        return
    connection.execute(_NEW_SEALS, [run_id])
    # Earlier years count too, through their deficits and landfills. Later ones do not.
    projects = connection.execute(
        """SELECT last_year, list(project_id ORDER BY project_id) FROM (
               SELECT project_id, year(max(period_end)) AS last_year FROM sealed_periods
               WHERE run_id = ? GROUP BY ALL)
           GROUP BY ALL""",
        [run_id],
    ).fetchall()
    file = literal(scratch / "sealed.parquet")
    for name in QUERIES.keys() - _NOT_SEALED:
        rows = of_projects(name, QUERIES[name])
        is_by_year = "year" in connection.sql(QUERIES[name]).columns
        for last_year, ids in projects:
            until = f" AND coalesce(year, 0) <= {last_year}" * is_by_year
            for at in range(0, len(ids), _PROJECTS_AT_A_TIME):
                batch = ids[at : at + _PROJECTS_AT_A_TIME]
                copy = f"COPY ({rows}{until}) TO {file} (FORMAT parquet, COMPRESSION zstd)"
                if connection.execute(copy, [batch]).fetchall() != [(0,)]:
                    content = (scratch / "sealed.parquet").read_bytes()
                    connection.execute(
                        "INSERT INTO _store.sealed VALUES (?, ?, ?, ?)",
                        [run_id, batch, name, content],
                    )


def sealed_queries(
    connection: Connection, run_id: int, project_id: str, scratch: Path
) -> dict[str, str]:
    """`QUERIES`, answered as that run sealed them. Their files are unpacked into `scratch`."""
    queries = {name: f"(FROM ({query}) LIMIT 0)" for name, query in QUERIES.items()}
    stored = connection.execute(
        "SELECT name, parquet FROM _store.sealed WHERE run_id = ? AND ? IN project_ids",
        [run_id, project_id],
    )
    for name, content in stored.fetchall():
        (file := scratch / f"{name}.parquet").write_bytes(content)
        # A column that a later version added is NULL.
        queries[name] += f" UNION ALL BY NAME FROM read_parquet({literal(file)})"
    return queries
