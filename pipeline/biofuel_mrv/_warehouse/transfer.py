"""Moves frames and rows in and out of a DuckDB connection."""

from typing import TYPE_CHECKING, Any

import duckdb

if TYPE_CHECKING:
    import polars as pl

Connection = duckdb.DuckDBPyConnection
Row = dict[str, Any]


def insert(connection: Connection, table: str, rows: "pl.DataFrame") -> None:
    """Appends the rows to a table, by column name. Columns that they lack are NULL."""
    if not rows.is_empty():
        connection.register("incoming", _ArrowStream(rows))
        connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
        connection.unregister("incoming")


def fetch(connection: Connection, query: str, *parameters: object) -> list[Row]:
    """Returns the query's rows as dicts."""
    result = connection.execute(query, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def fetch_frame(connection: Connection, query: str, *parameters: object) -> "pl.DataFrame":
    import polars as pl  # slow to import, and `status` needs only `fetch`

    return pl.DataFrame(_ArrowStream(connection.sql(query, params=parameters or None)))


class _ArrowStream:
    """Exposes only the Arrow C interface, so that neither library asks for pyarrow."""

    def __init__(self, rows: "pl.DataFrame | duckdb.DuckDBPyRelation") -> None:
        self._rows = rows

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._rows.__arrow_c_stream__(requested_schema)
