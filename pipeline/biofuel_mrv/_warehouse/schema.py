"""Lists every table and view of the database, and creates them with their comments.

`main` has the results, `records` the accepted input and `history` the earlier results. `_store` is
private: it has the encoded tables behind the views, and what the next run needs.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection
from polars._typing import PolarsDataType

from .._model.contracts import polars_types
from .._model.memory import MEMORY, SEALED_DAYS
from .._model.tables.audit import FILE, SHA256, count
from .._model.tables.declaration import Table
from .._model.tables.inputs import INPUTS
from .._model.tables.outputs import OUTPUTS
from .._model.tables.results import plain
from . import formats
from .encoded_tables import (
    CODE_TYPE,
    ENCODED_RESULTS,
    decoding_query,
    encoded_columns,
    record_table,
)
from .quoting import literal
from .views import VIEWS

# The tables that have a history. A change in any of these columns adds a row to it.
HISTORY_TABLES = {
    "emission_reductions": OUTPUTS["emission_reductions"],
    "plant_results": OUTPUTS["plant_results"],
    "feedstock_emissions": OUTPUTS["feedstock_emissions"],
    "allocations": OUTPUTS["allocations"],
    "defaults": OUTPUTS["defaults"],
    "files": Table("files", "The files read", ("file",), (FILE, SHA256)),
}
_RUN_RANGE = (
    count("first_run_id", "The first run that published this row"),
    count("last_run_id", "The last run that did; NULL while it is current"),
)
_PRIVATE_TABLES = {
    "texts": dict(code=CODE_TYPE, text="VARCHAR"),
    "parts": dict(part=CODE_TYPE, file="VARCHAR", sheet="VARCHAR"),
    # The project-years that each part has rows for. Only formats before 3 filled in `digest`.
    "inputs": dict(part=CODE_TYPE, project_id="VARCHAR", year="BIGINT", digest="UBIGINT"),
    "sealed": dict(run_id="BIGINT", project_ids="VARCHAR[]", name="VARCHAR", parquet="BLOB"),
}
# A record's period is a year, a month, a day or a range of days. Its view adds these dates.
_PERIOD_DATES = {
    plain("period_start", "The period's first day", "date"): "(period || '-01-01')[:10]::DATE",
    plain("period_end", "Its last day", "date"): """CASE length(period)
        WHEN 4 THEN (period || '-12-31')::DATE WHEN 7 THEN last_day((period || '-01')::DATE)
        ELSE right(period, 10)::DATE END""",
}


class _Relation(NamedTuple):
    """A table, which has `column_types`, or a view, which has a `query`."""

    schema: str
    name: str
    column_types: dict[str, str]
    query: str | None = None
    documentation: Table | None = None  # for its comments; a private table has none


def our_relations() -> set[tuple[str, str]]:
    """Returns the schema and name of each table and view that users may rely on."""
    return {(schema, name) for schema, name in our_columns() if schema != "_store"}


@cache
def our_columns() -> dict[tuple[str, str], list[str]]:
    """Returns the columns of each of our tables, by schema and name, and [] for each view."""
    columns = {
        (relation.schema, relation.name): list(relation.column_types) for relation in _relations()
    }
    return columns | {("_store", "format"): ["application", "version"]}


def create_schema(connection: DuckDBPyConnection) -> None:
    """Creates our relations in an empty database."""
    connection.execute("BEGIN; " + "; ".join(_statements(existing_columns={})) + "; COMMIT")


def stamp_format(connection: DuckDBPyConnection) -> None:
    """Marks a new database as ours, and as being of today's format."""
    connection.execute(
        f"CREATE TABLE _store.format AS SELECT {literal(formats.APPLICATION)} AS application, "
        f"{formats.FORMAT_VERSION} AS version"
    )


def extend_schema(connection: DuckDBPyConnection, old_version: int) -> None:
    """Gives an older database the relations and columns that it lacks. Formats only ever add."""
    new_names = [
        name for version, names in formats.ADDED.items() if version > old_version for name in names
    ]
    existing = connection.execute(
        """SELECT if(table_type = 'VIEW', 'VIEW', 'TABLE'), table_schema, lower(table_name)
           FROM information_schema.tables WHERE table_catalog = current_database()"""
    )
    for kind, schema, name in existing.fetchall():
        if name in new_names and (schema, name) in our_columns():  # a user had the name first
            connection.execute(f"ALTER {kind} {schema}.{name} RENAME TO {name}_own")
    columns = connection.execute(
        """SELECT schema_name || '.' || table_name, list(column_name) FROM duckdb_columns()
           WHERE database_name = current_database() GROUP BY ALL"""
    )
    connection.execute("; ".join(_statements(dict(columns.fetchall()))))


def _relations() -> Iterator[_Relation]:
    """Yields every relation, each after those that it selects from."""
    for name, column_types in _PRIVATE_TABLES.items():
        yield _Relation("_store", name, column_types)
    for name, schema in (MEMORY | {"sealed_days": SEALED_DAYS}).items():
        column_types = {column: _sql_type(dtype) for column, dtype in polars_types(schema).items()}
        yield _Relation("_store", name, column_types)
    for table in INPUTS.values():
        yield from _encoded_table_and_view("records", record_table(table))
    for table in OUTPUTS.values():
        if table.name in ENCODED_RESULTS:
            yield from _encoded_table_and_view("main", table)
        else:
            yield _plain_table("main", table)
    for table in HISTORY_TABLES.values():
        doc = f"{table.doc}; a row was published from its first run to its last"
        columns = (*table.columns, *_RUN_RANGE)
        yield _plain_table("history", Table(table.name, doc, table.key, columns))
    for view, query in VIEWS:
        yield _Relation("main", view.name, {}, query, documentation=view)


def _sql_type(dtype: PolarsDataType) -> str:
    if isinstance(dtype, pl.List):
        return f"{_sql_type(dtype.inner)}[]"
    if isinstance(dtype, pl.Struct):
        return (
            f"STRUCT({', '.join(f'{each.name} {_sql_type(each.dtype)}' for each in dtype.fields)})"
        )
    others: dict[object, str] = {pl.Float64: "DOUBLE", pl.Boolean: "BOOLEAN", pl.Date: "DATE"}
    return "BIGINT" if dtype.is_integer() else others.get(dtype.base_type(), "VARCHAR")


def _plain_table(schema: str, table: Table) -> _Relation:
    column_types = {column.name: column.sql_type for column in table.columns}
    return _Relation(schema, table.name, column_types, documentation=table)


def _encoded_table_and_view(schema: str, table: Table) -> Iterator[_Relation]:
    is_records = schema == "records"
    yield _Relation("_store", table.name, encoded_columns(table, is_records=is_records))
    dates = _PERIOD_DATES if is_records and "period" in table else {}
    selected = ["*", *(f"{sql} AS {column.name}" for column, sql in dates.items())]
    query = f"SELECT {', '.join(selected)} FROM ({decoding_query(table, is_records=is_records)})"
    view = replace(table, columns=(*table.columns, *dates))
    yield _Relation(schema, table.name, {}, query, documentation=view)


def _statements(existing_columns: dict[str, list[str]]) -> Iterator[str]:
    """Yields the SQL that completes a database which has these columns, by `schema.table`."""
    for schema in ("records", "history", "_store"):
        yield f"CREATE SCHEMA IF NOT EXISTS {schema}"
    for relation in _relations():
        name = f"{relation.schema}.{relation.name}"
        definitions = {
            column: f'"{column}" {sql_type}' for column, sql_type in relation.column_types.items()
        }
        if relation.query:
            yield f"CREATE OR REPLACE VIEW {name} AS {relation.query}"
        elif name in existing_columns:
            for column, definition in definitions.items():
                if column not in existing_columns[name]:
                    yield f"ALTER TABLE {name} ADD COLUMN {definition}"
        else:
            yield f"CREATE TABLE {name} ({', '.join(definitions.values())})"
        if relation.documentation is not None:
            kind = "VIEW" if relation.query else "TABLE"
            yield f"COMMENT ON {kind} {name} IS {literal(relation.documentation.doc)}"
            for declared in relation.documentation.columns:
                yield f'COMMENT ON COLUMN {name}."{declared.name}" IS {literal(declared.comment)}'
