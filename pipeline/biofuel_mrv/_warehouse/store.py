"""Writes frames into the draft."""

import polars as pl

from .._frames import distinct
from .._tables.inputs import INPUTS, blank_flags
from .._tables.outputs import OUTPUTS
from .connection import Connection, insert
from .schema import CODED, record_table


class Store:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._texts = [pl.Series(dtype=pl.Categorical)]

    def add_parts(self, parts: pl.DataFrame) -> None:
        self._insert("_store.parts", parts.select("part", "file", "sheet"))

    def add_records(self, name: str, rows: pl.DataFrame) -> None:
        if rows.is_empty():
            return
        own = rows.select(x for x in ("part", *record_table(INPUTS[name]).names) if x in rows)
        flags = [rows[each] for each in blank_flags(INPUTS[name]) if rows[each].any()]
        self._insert_coded(name, own.hstack(flags))
        if name != "reviews":  # a decision is no project's input, and its file no general list
            self._insert("_store.inputs", _digests(own))

    def add_relation(self, name: str, rows: pl.DataFrame) -> None:
        table = OUTPUTS[name]
        rows = rows.select(table.names)
        if name in CODED:
            self._insert_coded(name, rows.cast({pl.String: pl.Categorical}))
        else:
            self._insert(f"main.{name}", rows.cast({pl.Categorical: pl.String}).sort(table.order))

    def add_texts(self) -> None:
        """Once all else is written: what each code stands for."""
        text = distinct(pl.concat(self._texts))
        self._insert(
            "_store.texts",
            pl.DataFrame({"code": text.to_physical(), "text": text.cast(pl.String)}).sort("code"),
        )

    def _insert_coded(self, name: str, rows: pl.DataFrame) -> None:
        self._texts.extend([distinct(column) for column in rows.select(pl.col(pl.Categorical))])
        rows = rows.with_columns(pl.col(pl.Categorical).to_physical())
        self._insert(f"_store.{name}", rows)

    def _insert(self, table: str, rows: pl.DataFrame) -> None:
        insert(self._connection, table, rows)


def _digests(rows: pl.DataFrame) -> pl.DataFrame:
    """Tells the next run whose rows in a changed file did change. Line numbers do not count."""
    rows = rows.select(each.name for each in rows if each.count())
    key = [name for name in ("part", "project_id", "year") if name in rows]
    content = rows.drop("part", "line").hash_rows() // 2**24  # leaves room to add them
    return (
        rows.select(key)
        .with_columns(digest=content)
        .lazy()
        .group_by(key)
        .agg(pl.col("digest").sum())
        .collect()
    )
