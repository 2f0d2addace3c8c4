"""The steps that take the rows of each format to the next.

They run once `schema.extend_schema` has added the relations and columns that the old file lacks.
What a step does not fill stays NULL or empty.
"""

from collections.abc import Callable

from .._model.tables.inputs import MONITORING_NAMES
from .sealed_days import note_sealed_days
from .transfer import Connection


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
    """Notes the days that each seal has rows for, and the first records that can still be told.

    Those are in the last night's records and the seals. A plant that is in neither, but has had
    results, is taken to have run from the start of their first year.
    """
    for (run_id,) in connection.execute("SELECT DISTINCT run_id FROM sealed_periods").fetchall():
        note_sealed_days(connection, run_id)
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
