"""Copies what users added to the last database (tables, views, macros...) into the new one.

What cannot be copied is recorded in `not_carried`, with its definition and the reason.
"""

from pathlib import Path
from typing import NamedTuple

import duckdb

from .quoting import identifier, literal
from .schema import our_columns
from .transfer import Connection

_IN_PREVIOUS = "database_name = 'previous'"
# In an order in which each kind may depend on those before it.
_ALL_OBJECTS = f"""
    SELECT 'type', schema_name, type_name, NULL, comment FROM duckdb_types()
        WHERE {_IN_PREVIOUS} AND NOT internal
    UNION ALL SELECT 'sequence', schema_name, sequence_name, sql, comment FROM duckdb_sequences()
        WHERE {_IN_PREVIOUS}
    UNION ALL SELECT DISTINCT 'macro', schema_name, function_name, NULL, NULL
        FROM duckdb_functions() WHERE {_IN_PREVIOUS}
    UNION ALL SELECT 'table', schema_name, table_name, sql, comment FROM duckdb_tables()
        WHERE {_IN_PREVIOUS}
    UNION ALL SELECT 'view', schema_name, view_name, sql, comment FROM duckdb_views()
        WHERE {_IN_PREVIOUS} AND NOT internal
    UNION ALL SELECT 'index', schema_name, index_name, sql, comment FROM duckdb_indexes()
        WHERE {_IN_PREVIOUS}"""
_ALL_TABLE_COLUMNS = f"""
    SELECT schema_name, table_name, column_name FROM duckdb_columns()
    SEMI JOIN duckdb_tables() USING (table_oid) WHERE {_IN_PREVIOUS}"""

_COLUMN_ADDED = "Our tables are written anew each night. Use a table of your own."
_VIEW_REPLACED = "It replaced one of ours, which is back. Give it another name."
_FUNCTION_HIDDEN = "It hides one of DuckDB's functions, and so could change our figures. Rename it."
_NO_DEFINITION = "Its definition could not be read."


class _Object(NamedTuple):
    kind: str
    schema: str
    name: str
    definition: str | None = None  # DuckDB's catalog has none for types and macros
    comment: str | None = None

    @property
    def full_name(self) -> str:
        return f"{self.schema}.{self.name}"

    @property
    def quoted_name(self) -> str:
        return f"{identifier(self.schema)}.{identifier(self.name)}"


def copy_user_objects(connection: Connection, run_id: int, scratch: Path) -> list[str]:
    """Returns the names of the objects that could not be copied, after copying the others."""
    failures = dict.fromkeys(_columns_added_to_our_tables(connection), _COLUMN_ADDED)
    to_copy = []
    for item in map(_Object._make, connection.execute(_ALL_OBJECTS).fetchall()):
        has_our_name = (item.schema, item.name.lower()) in our_columns()
        if item.kind not in ("table", "view") or not has_our_name:
            to_copy.append(item)
        elif item.kind == "view" and item.comment is None:  # all of ours have one
            failures[item] = _VIEW_REPLACED
    failures |= _copy_all(connection, _with_definitions(connection, to_copy, scratch))

    for item, reason in failures.items():
        row = run_id, item.kind, item.full_name, item.definition, reason
        connection.execute("INSERT INTO draft.not_carried VALUES (?, ?, ?, ?, ?)", row)
    return sorted(item.full_name for item in failures)


def _columns_added_to_our_tables(connection: Connection) -> list[_Object]:
    ours = our_columns()
    return [
        _Object("column", schema, f"{table}.{column}")
        for schema, table, column in connection.execute(_ALL_TABLE_COLUMNS).fetchall()
        if (schema, table) in ours and column not in ours[schema, table]
    ]


def _copy_all(connection: Connection, objects: list[_Object]) -> dict[_Object, str]:
    """Returns the reason for each object that could not be copied.

    One may depend on a later one, so those that fail are tried again until no more succeed.
    """
    while True:
        failures = {}
        for item in objects:
            if reason := _try_to_copy(connection, item):
                failures[item] = reason
        if len(failures) == len(objects):
            return failures
        objects = list(failures)


def _try_to_copy(connection: Connection, item: _Object) -> str | None:
    """Returns why the object could not be copied, or None if it was."""
    built_in = "FROM duckdb_functions() WHERE internal AND function_name = lower(?)"
    if item.kind == "macro" and connection.execute(built_in, [item.name]).fetchall():
        return _FUNCTION_HIDDEN
    reason = _NO_DEFINITION
    for sql in _ways_to_create(item):
        with connection.cursor() as cursor:  # closing it rolls back a transaction that failed
            try:
                cursor.execute(f"USE draft; CREATE SCHEMA IF NOT EXISTS {identifier(item.schema)}")
                cursor.execute(f"BEGIN; {sql}; COMMIT")
            except duckdb.FatalException:
                raise
            except duckdb.Error as error:
                reason = str(error).partition("\n")[0]
                continue
            if item.comment:
                comment = literal(item.comment)
                cursor.execute(f"COMMENT ON {item.kind} {item.quoted_name} IS {comment}")
            return None
    return reason


def _ways_to_create(item: _Object) -> list[str]:
    """Returns the SQL to try, in order. A table keeps its constraints if it can, and its rows."""
    if item.kind != "table":
        return [item.definition] if item.definition else []
    rows = f"FROM previous.{item.quoted_name}"
    return [
        f"{item.definition} INSERT INTO {item.quoted_name} {rows}",
        f"CREATE TABLE {item.quoted_name} AS {rows}",
    ]


def _with_definitions(
    connection: Connection, objects: list[_Object], scratch: Path
) -> list[_Object]:
    """Returns the objects, with the definitions that the catalog lacks taken from an export."""
    if all(item.definition is not None for item in objects):
        return objects
    statements = _exported_schema(connection, scratch)
    return [
        item._replace(definition=item.definition or _find_definition(item, statements))
        for item in objects
    ]


def _exported_schema(connection: Connection, scratch: Path) -> list[str]:
    """Returns the last database's CREATE statements, by exporting a copy that has no rows."""
    folder = scratch / "export"
    try:
        with connection.cursor() as cursor:
            cursor.execute("ATTACH ':memory:' AS schema_only")
            cursor.execute("COPY FROM DATABASE previous TO schema_only (SCHEMA)")
            cursor.execute(f"EXPORT DATABASE schema_only TO {literal(folder)}")
            statements = cursor.extract_statements((folder / "schema.sql").read_text("utf-8"))
            return [statement.query.strip() for statement in statements]
    except duckdb.Error:
        return []


def _find_definition(item: _Object, statements: list[str]) -> str | None:
    """Returns the statement that creates the object, however it quotes the name."""
    names = [item.full_name, item.name] if item.schema == "main" else [item.full_name]
    starts = tuple(f"CREATE {item.kind.upper()} {name} ".replace('"', "") for name in names)
    return next((sql for sql in statements if sql.replace('"', "").startswith(starts)), None)
