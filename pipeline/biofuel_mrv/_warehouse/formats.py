"""The database's format version, and the steps from each version to the next."""

import duckdb

APPLICATION = "biofuel-mrv"
FORMAT_VERSION = 1
# DuckDB's own file format. Later ones shut out older clients and BI tools.
STORAGE_VERSION = "v1.0.0"

# The SQL that turns format n into n + 1. Any change to a stored relation needs an entry here,
# and a stored database of the old format in tests/fixtures.
MIGRATIONS: dict[int, str] = {}


def migrate(connection: duckdb.DuckDBPyConnection, alias: str, version: int) -> None:
    """Brings an attached copy of a database up to today's format."""
    with connection.cursor() as cursor:
        cursor.execute(f"USE {alias}")
        for step in range(version, FORMAT_VERSION):
            cursor.execute(MIGRATIONS[step])
        cursor.execute("UPDATE _store.format SET version = ?", [FORMAT_VERSION])
