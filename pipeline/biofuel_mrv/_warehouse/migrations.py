"""The steps that take the rows of each format to the next.

They run once `schema.extend_schema` has added the relations and columns that the old file lacks.
What a step does not fill stays NULL or empty.
"""

from collections.abc import Callable
from importlib.resources import files

import polars as pl

from .._model.contracts import conform
from .._model.memory import PARAMETERS
from .._model.parameters import PARAMETER_TABLES, with_tonights_parameters
from .._model.tables.inputs import MONITORING_NAMES
from .._model.tables.issuance import PERIOD_KEY
from .report_queries import record_query
from .sealed_days import note_sealed_days
from .transfer import Connection, fetch_frame, insert


def _from_format_1(connection: Connection) -> None:
    connection.execute(
        """UPDATE files SET rows_waiting = 0, kind = CASE
           WHEN file = 'biofuel-mrv.toml' OR file LIKE '%/biofuel-mrv.toml' THEN 'settings'
           WHEN EXISTS (FROM findings f WHERE f.file = files.file
               AND f.sheet IS NOT DISTINCT FROM files.sheet AND f.code IN
               ('unknown_file', 'unreadable_file', 'limit_exceeded', 'bad_settings'))
           THEN 'unread' ELSE 'records' END"""
    )


def _from_format_2(connection: Connection) -> None:
    for (run_id,) in connection.execute("SELECT DISTINCT run_id FROM sealed_periods").fetchall():
        note_sealed_days(connection, run_id)
    _fill_issuances(connection)
    _fill_first_records(connection)
    _fill_parameters(connection)
    connection.execute((files(__package__) / "review_from_format_2.sql").read_text("utf-8"))


def _fill_issuances(connection: Connection) -> None:
    """Gives each seal the issued_tco2e and issued_on that its evidence has."""
    stored = "SELECT run_id, parquet FROM _store.sealed WHERE name = 'monitoring_periods'"
    for run_id, parquet in connection.execute(stored).fetchall():
        periods = pl.read_parquet(parquet, columns=[*PERIOD_KEY, "issued_tco2e", "issued_on"])
        connection.executemany(
            """UPDATE sealed_periods SET issued_tco2e = $3, issued_on = $4
               WHERE project_id = $1 AND period_start = $2 AND run_id = $5""",
            [(*row, run_id) for row in periods.rows()],
        )


def _fill_parameters(connection: Connection) -> None:
    """Starts the history of the fixed parameters with the last run's."""
    [(run_id,)] = connection.execute("SELECT max(run_id) FROM runs").fetchall()
    records = {each.name: fetch_frame(connection, record_query(each)) for each in PARAMETER_TABLES}
    parameters = with_tonights_parameters(conform(None, PARAMETERS), records, run_id)
    insert(connection, "_store.parameters", parameters.cast({pl.Categorical: pl.String}))


def _fill_first_records(connection: Connection) -> None:
    """Notes the first records that can still be told: those of the last night and of the seals.

    A plant that is in neither, but has had results, is taken to have run from their first year.
    """
    last_night = " UNION ALL ".join(
        f"SELECT plant_id, '{name}', period_start FROM records.{name}" for name in MONITORING_NAMES
    )
    connection.execute(
        f"""INSERT INTO _store.first_records
            SELECT plant_id, table_name, date_trunc('month', min(first_day))::DATE
            FROM (SELECT plant_id, table_name, first_day FROM _store.sealed_days
                  WHERE plant_id IS NOT NULL UNION ALL {last_night}) GROUP BY ALL;
            INSERT INTO _store.first_records
            SELECT plant_id, 'production', make_date(min(year), 1, 1)
            FROM history.plant_results ANTI JOIN _store.first_records USING (plant_id)
            GROUP BY plant_id"""
    )


MIGRATIONS: dict[int, Callable[[Connection], None]] = {1: _from_format_1, 2: _from_format_2}
