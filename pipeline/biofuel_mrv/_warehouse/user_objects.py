"""Carries what analysts added to last night's file into tonight's, or records why not."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import duckdb

from .connection import Connection
from .quoting import identifier, literal
from .schema import our_columns

_OLD = "database_name = 'previous'"
# Each may rest on those before it. Types and macros do not give their own definitions.
_LISTED = f"""
    SELECT 'type', schema_name, type_name, NULL, comment FROM duckdb_types()
        WHERE {_OLD} AND NOT internal
    UNION ALL SELECT 'sequence', schema_name, sequence_name, sql, comment FROM duckdb_sequences()
        WHERE {_OLD}
    UNION ALL SELECT DISTINCT 'macro', schema_name, function_name, NULL, NULL
        FROM duckdb_functions() WHERE {_OLD}
    UNION ALL SELECT 'table', schema_name, table_name, sql, comment FROM duckdb_tables()
        WHERE {_OLD}
    UNION ALL SELECT 'view', schema_name, view_name, sql, comment FROM duckdb_views()
        WHERE {_OLD} AND NOT internal
    UNION ALL SELECT 'index', schema_name, index_name, sql, comment FROM duckdb_indexes()
        WHERE {_OLD}"""


class _Added(NamedTuple):
    kind: str
    schema: str
    name: str
    definition: str | None
    comment: str | None

    @property
    def quoted(self) -> str:
        return f"{identifier(self.schema)}.{identifier(self.name)}"


def carry_additions(connection: Connection, run_id: int, scratch: Path) -> list[str]:
    """Gives the names of what was not carried, which `not_carried` then describes."""
    ours, waiting = our_columns(), []
    lost = list(_added_columns(connection, ours))
    for each in map(_Added._make, connection.execute(_LISTED).fetchall()):
        if each.kind not in ("table", "view") or (each.schema, each.name.lower()) not in ours:
            waiting.append(each)
        elif each.kind == "view" and each.comment is None:  # all of ours have one
            lost.append((each, "It replaced one of ours, which is back. Give it another name."))
    if any(each.definition is None for each in waiting):
        exported = _exported(connection, scratch)
        waiting = [x._replace(definition=x.definition or _find(x, exported)) for x in waiting]

    reasons: dict[_Added, str | None] = {}
    while True:  # in rounds, since one may rest on a later one
        reasons |= {each: _carry(connection, each) for each in waiting}
        if (failed := [each for each in waiting if reasons[each]]) == waiting:
            break
        waiting = failed
    lost += [(each, str(reasons[each])) for each in waiting]
    for each, reason in lost:
        row = run_id, each.kind, f"{each.schema}.{each.name}", each.definition, reason
        connection.execute("INSERT INTO draft.not_carried VALUES (?, ?, ?, ?, ?)", row)
    return sorted(f"{each.schema}.{each.name}" for each, _ in lost)


def _added_columns(
    connection: Connection, ours: dict[tuple[str, str], list[str]]
) -> Iterator[tuple[_Added, str]]:
    listed = f"""SELECT schema_name, table_name, column_name FROM duckdb_columns()
                 SEMI JOIN duckdb_tables() USING (table_oid) WHERE {_OLD}"""
    for schema, table, column in connection.execute(listed).fetchall():
        if column not in ours.get((schema, table), [column]):
            added = _Added("column", schema, f"{table}.{column}", None, None)
            yield added, "Our tables are written anew each night. Use a table of your own."


def _carry(connection: Connection, added: _Added) -> str | None:
    """Why it could not be, or None."""
    built_in = "FROM duckdb_functions() WHERE internal AND function_name = lower(?)"
    if added.kind == "macro" and connection.execute(built_in, [added.name]).fetchall():
        return "It hides one of DuckDB's functions, and so could change our figures. Rename it."
    attempts = [added.definition] if added.definition else []
    if added.kind == "table":  # with its constraints if it can be, and else its rows alone
        rows = f"FROM previous.{added.quoted}"
        attempts = [f"{added.definition} INSERT INTO {added.quoted} {rows}"]
        attempts.append(f"CREATE TABLE {added.quoted} AS {rows}")
    reason = "Its definition could not be read."
    for attempt in attempts:
        with connection.cursor() as cursor:
            try:
                cursor.execute(f"USE draft; CREATE SCHEMA IF NOT EXISTS {identifier(added.schema)}")
                cursor.execute(f"BEGIN; {attempt}; COMMIT")
            except duckdb.Error as error:
                if isinstance(error, duckdb.FatalException):
                    raise
                reason = str(error).partition("\n")[0]
                continue
            if added.comment:
                comment = literal(added.comment)
                cursor.execute(f"COMMENT ON {added.kind} {added.quoted} IS {comment}")
            return None
    return reason


def _exported(connection: Connection, scratch: Path) -> list[str]:
    """Only an export spells out a macro's defaults, so an empty copy is exported."""
    with suppress(duckdb.Error), connection.cursor() as cursor:
        cursor.execute(
            "ATTACH ':memory:' AS hollow; COPY FROM DATABASE previous TO hollow (SCHEMA)"
        )
        cursor.execute(f"EXPORT DATABASE hollow TO {literal(scratch / 'hollow')}")
        text = (scratch / "hollow" / "schema.sql").read_text("utf-8")
        return [each.query.strip() for each in cursor.extract_statements(text)]
    return []


def _find(added: _Added, statements: list[str]) -> str | None:
    names = (f"{added.schema}.{added.name}", *[added.name] * (added.schema == "main"))
    starts = tuple(f"CREATE {added.kind.upper()} {name} ".replace('"', "") for name in names)
    return next((each for each in statements if each.replace('"', "").startswith(starts)), None)
