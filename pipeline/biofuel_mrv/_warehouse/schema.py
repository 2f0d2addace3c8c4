"""Creates every relation, with its comments, from the declarations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection

from .._tables.audit import FILE, LINE, SHA256, SHEET, count
from .._tables.declaration import Table
from .._tables.inputs import INPUTS, blank_flags
from .._tables.outputs import OUTPUTS
from .._tables.register import PROJECT_ID, YEAR
from .._tables.results import plain
from . import formats
from .quoting import literal
from .views import VIEWS

_VALIDITY = (
    count("first_run_id", "The first run that published this row"),
    count("last_run_id", "The last run that did; NULL while it stands"),
)
# What is kept by change, and the columns that make a change.
KEPT = {
    **{
        name: OUTPUTS[name]
        for name in ("emission_reductions", "plant_results", "feedstock_emissions", "allocations")
    },
    "defaults": OUTPUTS["defaults"],
    "files": Table("files", "The files read", ("file",), (FILE, SHA256)),
}


# The longest of the other relations, which are stored like records: see `_coded`.
CODED = ("product_shares", "approach_comparison", "eligibility", "findings")


_DAYS_OF_PERIOD = {
    plain("period_start", "The period's first day", "date"): "(period || '-01-01')[:10]::DATE",
    plain("period_end", "Its last day", "date"): """CASE length(period)
        WHEN 4 THEN (period || '-12-31')::DATE WHEN 7 THEN last_day((period || '-01')::DATE)
        ELSE right(period, 10)::DATE END""",
}


class _Stored(NamedTuple):
    name: str
    columns: dict[str, str]  # each with its SQL type


def record_table(table: Table) -> Table:
    """An input table as it is stored: with its project, its year and its origin."""
    added = [PROJECT_ID] * ("plant_id" in table and "project_id" not in table)
    added += [YEAR] * ("period" in table)
    return Table(table.name, table.doc, table.key, (*table.columns, *added, FILE, SHEET, LINE))


def our_relations() -> set[tuple[str, str]]:
    main = [*OUTPUTS, *(view.name for view, _ in VIEWS)]
    return {
        *(("main", name) for name in main),
        *(("records", name) for name in INPUTS),
        *(("history", name) for name in KEPT),
    }


@cache
def our_columns() -> dict[tuple[str, str], list[str]]:
    """Those of each table, with an empty list for each view."""
    tables = (each for each in _definitions() if isinstance(each, _Stored))
    stored = {each.name.partition(".")[::2]: list(each.columns) for each in tables}
    views = {name: list[str]() for name in our_relations()}
    return views | stored | {("_store", "format"): ["application", "version"]}


def create_schema(connection: DuckDBPyConnection) -> None:
    statements = [
        *_statements({}),
        f"CREATE TABLE _store.format AS SELECT {literal(formats.APPLICATION)} AS application, "
        f"{formats.FORMAT_VERSION} AS version",
    ]
    connection.execute("BEGIN; " + "; ".join(statements) + "; COMMIT")


def extend_schema(connection: DuckDBPyConnection, version: int) -> None:
    """Gives an older database the relations and columns that it lacks. Formats only ever add."""
    new = [name for since, names in formats.ADDED.items() if since > version for name in names]
    taken = connection.execute(
        """SELECT if(table_type = 'VIEW', 'VIEW', 'TABLE'), table_schema, lower(table_name)
           FROM information_schema.tables WHERE table_catalog = current_database()"""
    )
    for kind, schema, name in taken.fetchall():
        if name in new and (schema, name) in our_columns():  # an analyst had the name first
            connection.execute(f"ALTER {kind} {schema}.{name} RENAME TO {name}_own")
    listed = connection.execute(
        """SELECT schema_name || '.' || table_name, list(column_name) FROM duckdb_columns()
           WHERE database_name = current_database() GROUP BY ALL"""
    )
    connection.execute("; ".join(_statements(dict(listed.fetchall()))))


def _statements(existing: dict[str, list[str]]) -> Iterator[str]:
    for name in ("records", "history", "_store"):
        yield f"CREATE SCHEMA IF NOT EXISTS {name}"
    for each in _definitions():
        if isinstance(each, str):
            yield each
        elif each.name in existing:
            for name, sql_type in each.columns.items():
                if name not in existing[each.name]:
                    yield f'ALTER TABLE {each.name} ADD COLUMN "{name}" {sql_type}'
        else:
            columns = ", ".join(f'"{name}" {sql_type}' for name, sql_type in each.columns.items())
            yield f"CREATE TABLE {each.name} ({columns})"


def _definitions() -> Iterator[_Stored | str]:
    yield _Stored("_store.texts", dict(code="UINTEGER", text="VARCHAR"))
    yield _Stored("_store.parts", dict(part="UINTEGER", file="VARCHAR", sheet="VARCHAR"))
    yield _Stored(
        "_store.inputs",
        dict(part="UINTEGER", project_id="VARCHAR", year="BIGINT", digest="UBIGINT"),
    )
    yield _Stored(
        "_store.sealed",
        dict(run_id="BIGINT", project_ids="VARCHAR[]", name="VARCHAR", parquet="BLOB"),
    )
    for table in INPUTS.values():
        yield from _coded("records", record_table(table))
    for table in OUTPUTS.values():
        yield from (_coded if table.name in CODED else _table)("main", table)
    for table in KEPT.values():
        doc = f"{table.doc}; a row stands from its first run to its last"
        yield from _table(
            "history", Table(table.name, doc, table.key, (*table.columns, *_VALIDITY))
        )
    for view, query in VIEWS:
        yield from _view("main", view, query)


def coded_query(table: Table, *, is_records: bool, flags: Sequence[str] = ()) -> str:
    """Texts are stored as numbers, which DuckDB writes four times as fast; this spells them."""
    shown, joins = [], ["JOIN _store.parts p ON p.part = r.part"] * is_records
    for column in table.columns:
        name = f'"{column.name}"'
        if is_records and column in (FILE, SHEET):
            shown.append(f"p.{name}")
        elif column.dtype == pl.Categorical:
            alias = f"t{len(joins)}"
            shown.append(f"{alias}.text AS {name}")
            joins.append(f"LEFT JOIN _store.texts {alias} ON {alias}.code = r.{name}")
        else:
            shown.append(f"r.{name}")
    return f"SELECT {', '.join([*shown, *flags])} FROM _store.{table.name} r {' '.join(joins)}"


def _coded(schema: str, table: Table) -> Iterator[_Stored | str]:
    is_records = schema == "records"
    stored = {
        column.name: "UINTEGER" if column.dtype == pl.Categorical else column.sql_type
        for column in table.columns
        if not (is_records and column in (FILE, SHEET))
    }
    if is_records:
        stored = {"part": "UINTEGER"} | stored | dict.fromkeys(blank_flags(table), "BOOLEAN")
    yield _Stored(f"_store.{table.name}", stored)
    days = _DAYS_OF_PERIOD if is_records and "period" in table else {}
    shown = "".join(f", {sql} AS {column.name}" for column, sql in days.items())
    query = f"SELECT *{shown} FROM ({coded_query(table, is_records=is_records)})"
    yield from _view(schema, replace(table, columns=(*table.columns, *days)), query)


def _table(schema: str, table: Table) -> Iterator[_Stored | str]:
    yield _Stored(f"{schema}.{table.name}", {each.name: each.sql_type for each in table.columns})
    yield from _comments("TABLE", schema, table)


def _view(schema: str, table: Table, query: str) -> Iterator[str]:
    yield f"CREATE OR REPLACE VIEW {schema}.{table.name} AS {query}"
    yield from _comments("VIEW", schema, table)


def _comments(kind: str, schema: str, table: Table) -> Iterator[str]:
    yield f"COMMENT ON {kind} {schema}.{table.name} IS {literal(table.doc)}"
    for column in table.columns:
        name = f'{schema}.{table.name}."{column.name}"'
        yield f"COMMENT ON COLUMN {name} IS {literal(column.comment)}"
