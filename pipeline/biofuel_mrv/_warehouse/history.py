"""Carries the past into tonight's database, and records what changed and why."""

from importlib.resources import files
from typing import Any

from .._past import Past
from .._tables.codes import SETTINGS_FILE
from .._tables.methodologies import MATERIALITY_FROM, SMALL_SCALE, SMALL_SCALE_MATERIALITY
from .connection import Connection, fetch_frame
from .quoting import identifier
from .schema import KEPT, our_columns


def read_past(connection: Connection) -> Past:
    def rows(query: str) -> list[tuple[Any, ...]]:
        return connection.execute(query).fetchall()

    [(run_id,)] = rows("SELECT max(run_id) + 1 FROM previous.runs")
    items = "SELECT review_id, first_run_id FROM previous"
    # Results of format 1 do not say how far they reach, but a later year shows them complete.
    results = """
        SELECT project_id, year, er_tco2e, covered_through, coalesce(last_run_id, ? - 1) AS run_id,
            year < max(year) OVER (PARTITION BY project_id ORDER BY first_run_id) AS had_later_year
        FROM previous.history.emission_reductions WHERE er_tco2e IS NOT NULL"""
    return Past(
        run_id,
        [each for (each,) in rows("SELECT DISTINCT project_id FROM previous.emission_reductions")],
        fetch_frame(connection, "FROM previous.sealed_periods"),
        fetch_frame(connection, results, run_id),
        dict(rows(f"{items}.review_queue UNION ALL {items}.review_log")),
    )


def keep_changes(connection: Connection, name: str, run_id: int) -> None:
    """Only what changed adds a row, so an unchanged night adds none."""
    names = [identifier(each) for each in KEPT[name].names]
    columns = ", ".join(names)
    # A workbook has a row in `files` for each of its sheets.
    current = f"(SELECT {'DISTINCT' * (name == 'files')} {columns} FROM draft.{name})"
    rows = f"SELECT *, $run, NULL FROM {current}"
    if run_id > 1:
        is_same = " AND ".join(f"n.{each} IS NOT DISTINCT FROM o.{each}" for each in names)
        standing = f"(FROM previous.history.{name} WHERE last_run_id IS NULL)"
        # By name, since a migration adds its columns at the end.
        rows = f"""
            SELECT {columns}, first_run_id, last_run_id
                      FROM previous.history.{name} WHERE last_run_id IS NOT NULL
            UNION ALL SELECT {columns}, first_run_id, NULL
                      FROM {standing} o SEMI JOIN {current} n ON {is_same}
            UNION ALL SELECT {columns}, first_run_id, $run - 1
                      FROM {standing} o ANTI JOIN {current} n ON {is_same}
            UNION ALL SELECT n.*, $run, NULL FROM {current} n ANTI JOIN {standing} o ON {is_same}"""
    connection.execute(f"INSERT INTO draft.history.{name} {rows}", {"run": run_id})


def carry(connection: Connection, schema: str, name: str) -> None:
    """Copies one of our tables from last night, without any column that an analyst added."""
    columns = ", ".join(map(identifier, our_columns()[schema, name]))
    table = f"{schema}.{name}"
    connection.execute(f"INSERT INTO draft.{table} SELECT {columns} FROM previous.{table}")


def restate(connection: Connection, run_id: int, version: str) -> None:
    """Carries over the earlier runs and their restatements, and adds tonight's."""
    for name in ("runs", "restatements", "not_carried"):
        carry(connection, "main", name)
    connection.execute(
        (files(__package__) / "restatements.sql").read_text(encoding="utf-8"),
        dict(
            run=run_id,
            version=version,
            settings=SETTINGS_FILE,
            small_scale=SMALL_SCALE,
            small_scale_share=SMALL_SCALE_MATERIALITY,
            sizes=list(MATERIALITY_FROM),
            shares=list(MATERIALITY_FROM.values()),
        ),
    )
