"""How the long tables are stored: in the schema `_store`, with a number in place of each text.

DuckDB writes numbers several times as fast. `_store.texts` has the text of each number, and
`_store.parts` the file and sheet of each record. Users query views that join these back.
"""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from .._model.tables.audit import FILE, LINE, SHEET
from .._model.tables.corrections import CORRECTING_FILE
from .._model.tables.declaration import Table
from .._model.tables.inputs import belongs_to_plant, blank_flags
from .._model.tables.register import PROJECT_ID, YEAR

# Every input table is encoded, and of the results these, which are the longest.
ENCODED_RESULTS = ("product_shares", "approach_comparison", "eligibility", "findings")
CODE_TYPE = "UINTEGER"


def record_table(table: Table) -> Table:
    """Returns an input table as it is published: with each row's project, year and origin."""
    columns = [
        replace(column, name=CORRECTING_FILE) if column.name == FILE.name else column
        for column in table.columns
    ]
    if belongs_to_plant(table):
        columns.append(PROJECT_ID)
    if "period" in table:
        columns.append(YEAR)
    return Table(table.name, table.doc, table.key, (*columns, FILE, SHEET, LINE))


def encoded_columns(table: Table, *, is_records: bool) -> dict[str, str]:
    """Returns the SQL type of each column of the table in `_store`."""
    types = {
        column.name: CODE_TYPE if column.dtype == pl.Categorical else column.sql_type
        for column in table.columns
    }
    if not is_records:
        return types
    del types[FILE.name], types[SHEET.name]
    return {"part": CODE_TYPE} | types | dict.fromkeys(blank_flags(table), "BOOLEAN")


def decoding_query(
    table: Table, *, is_records: bool, extra_columns: Sequence[str] = (), store: str = "_store"
) -> str:
    """Returns a query for the table's declared columns, with their texts."""
    selected = []
    joins = [f"JOIN {store}.parts p ON p.part = r.part"] if is_records else []
    for column in table.columns:
        name = f'"{column.name}"'
        if is_records and column in (FILE, SHEET):
            selected.append(f"p.{name}")
        elif column.dtype == pl.Categorical:
            alias = f"t{len(joins)}"
            selected.append(f"{alias}.text AS {name}")
            joins.append(f"LEFT JOIN {store}.texts {alias} ON {alias}.code = r.{name}")
        else:
            selected.append(f"r.{name}")
    selected += extra_columns
    return f"SELECT {', '.join(selected)} FROM {store}.{table.name} r {' '.join(joins)}"
