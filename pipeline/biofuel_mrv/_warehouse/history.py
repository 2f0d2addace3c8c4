"""Copies the earlier runs' history into the new database, and adds what changed and why.

The last published database is attached as `previous`, and the new one as `draft`.
"""

from importlib.resources import files

import pandera.polars as pa
import polars as pl

from .._model.codes import SETTINGS_FILE
from .._model.contracts import conform
from .._model.earlier_runs import EARLIER_RESULTS, HISTORY, SEALS, EarlierRuns
from .._model.memory import FILE_VERSIONS, MEMORY, SEALED_DAYS
from .._model.methodologies import MATERIALITY_FROM, SMALL_SCALE, SMALL_SCALE_MATERIALITY
from .._model.tables.inputs import INPUTS, INSTRUCTION_TABLES
from .encoded_tables import decoding_query, record_table
from .quoting import identifier
from .schema import HISTORY_TABLES, our_columns
from .transfer import Connection, fetch_frame

_EARLIER_RESULTS = """
    SELECT project_id, year, er_tco2e, claim_tco2e, coalesce(last_run_id, ? - 1) AS run_id
    FROM previous.history.emission_reductions WHERE er_tco2e IS NOT NULL"""
_DAYS_OF_STANDING_SEALS = """
    FROM previous._store.sealed_days
    SEMI JOIN (FROM previous.sealed_periods WHERE withdrawn_run_id IS NULL)
    USING (run_id, project_id)"""


def read_earlier_runs(connection: Connection) -> EarlierRuns:
    """Returns what the validation and the review need to know of earlier runs."""

    def read(query: str, schema: pa.DataFrameSchema, *parameters: object) -> pl.DataFrame:
        return conform(fetch_frame(connection, query, *parameters), schema)

    [(run_id,)] = connection.execute("SELECT max(run_id) + 1 FROM previous.runs").fetchall()
    projects = fetch_frame(
        connection, "SELECT DISTINCT project_id FROM previous.emission_reductions"
    )
    return EarlierRuns(
        run_id=run_id,
        projects=projects["project_id"].to_list(),
        seals=read("FROM previous.sealed_periods", SEALS),
        sealed_days=read(_DAYS_OF_STANDING_SEALS, SEALED_DAYS),
        results=read(_EARLIER_RESULTS, EARLIER_RESULTS, run_id),
        files=read("FROM previous.history.files", FILE_VERSIONS),
        review_history=read("FROM previous.review_history ORDER BY event_id", HISTORY),
        memory={name: read(f"FROM previous._store.{name}", each) for name, each in MEMORY.items()},
    )


def write_history(connection: Connection, name: str, run_id: int) -> None:
    """Fills a table of `history`. Only a change adds a row, so an unchanged night adds none."""
    names = [identifier(column) for column in HISTORY_TABLES[name].names]
    columns = ", ".join(names)  # named, since a migration adds its columns at the end
    select = "SELECT DISTINCT" if name == "files" else "SELECT"  # a workbook has a row per sheet
    tonight = f"({select} {columns} FROM draft.{name})"
    if run_id == 1:
        rows = f"SELECT *, $run, NULL FROM {tonight}"
    else:
        history = f"previous.history.{name}"
        last_night = f"(FROM {history} WHERE last_run_id IS NULL)"
        is_same = " AND ".join(
            f"new.{column} IS NOT DISTINCT FROM old.{column}" for column in names
        )
        rows = f"""
            -- Replaced earlier
            SELECT {columns}, first_run_id, last_run_id FROM {history} WHERE last_run_id IS NOT NULL
            -- Unchanged
            UNION ALL SELECT {columns}, first_run_id, NULL
                FROM {last_night} old SEMI JOIN {tonight} new ON {is_same}
            -- Replaced or removed tonight
            UNION ALL SELECT {columns}, first_run_id, $run - 1
                FROM {last_night} old ANTI JOIN {tonight} new ON {is_same}
            -- New tonight
            UNION ALL SELECT {columns}, $run, NULL
                FROM {tonight} new ANTI JOIN {last_night} old ON {is_same}"""
    connection.execute(f"INSERT INTO draft.history.{name} {rows}", {"run": run_id})


def copy_from_previous(connection: Connection, schema: str, name: str) -> None:
    """Copies one of our tables as it is, but without any column that a user added."""
    columns = ", ".join(map(identifier, our_columns()[schema, name]))
    table = f"{schema}.{name}"
    connection.execute(f"INSERT INTO draft.{table} SELECT {columns} FROM previous.{table}")


def write_restatements(connection: Connection, run_id: int, version: str) -> None:
    """Adds a restatement for each project-year whose results differ from the run before."""
    _find_changed_rows(connection, run_id)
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
    connection.execute("DROP TABLE temp.changed_rows")


def _find_changed_rows(connection: Connection, run_id: int) -> None:
    """Makes the table `changed_rows`: each file, project and year whose rows are not last night's.

    By that, a restatement is traced to its file, even one that several projects share. Both nights'
    rows are hashed here, since a stored hash could change with a library's version.
    """
    connection.execute("CREATE TEMP TABLE changed_rows (file TEXT, project_id TEXT, year BIGINT)")
    changed = f"FROM history.files WHERE first_run_id = {run_id} OR last_run_id = {run_id - 1}"
    tables = connection.execute(
        f"""SELECT table_name, kind FROM (FROM files UNION ALL BY NAME FROM previous.files)
            WHERE file IN (SELECT file {changed}) GROUP BY ALL"""
    ).fetchall()
    may_be_any_file = any(kind == "settings" or name == "corrections" for name, kind in tables)
    names = set(INPUTS) if may_be_any_file else {name for name, _ in tables} & set(INPUTS)
    for name in names - set(INSTRUCTION_TABLES):
        table = record_table(INPUTS[name])
        cells = ", ".join(identifier(x) for x in table.names if x not in ("file", "sheet", "line"))
        key = ", ".join(x if x in table else "NULL" for x in ("file", "project_id", "year"))
        # Last night's hashes are negated, so that those of unchanged rows add up to 0.
        both_nights = " UNION ALL ".join(
            f"SELECT *, {sign} AS sign FROM ({decoding_query(table, is_records=True, store=store)})"
            for sign, store in ((1, "_store"), (-1, "previous._store"))
        )
        connection.execute(
            f"""INSERT INTO changed_rows SELECT {key} FROM ({both_nights})
                WHERE {may_be_any_file} OR file IN (SELECT file {changed})
                GROUP BY ALL HAVING sum(sign * hash({cells})::HUGEINT) <> 0"""
        )
