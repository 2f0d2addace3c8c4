"""Writes frames into the draft."""

import polars as pl

from .._frames import constants, distinct
from .._shelf import Batched
from .._tables.inputs import INPUTS, blank_flags
from .._tables.outputs import OUTPUTS
from .connection import Connection, insert
from .schema import CODED, record_table, with_constants

_LEAST_ROWS_OF_LONG = 50_000


class Store:
    """Each write takes its own cursor, so that several threads may write at once."""

    def __init__(self, connection: Connection, catalog: str) -> None:
        self._connection, self._catalog = connection, catalog
        self._texts = [pl.Series(dtype=pl.Categorical)]

    def add_parts(self, parts: pl.DataFrame) -> None:
        self._insert("_store.parts", parts.select("part", "file", "sheet"))

    def add_records(self, records: Batched, name: str) -> None:
        names = ["part", *record_table(INPUTS[name]).names]
        for rows in (each for each in records.frames(name) if not each.is_empty()):
            own = rows.select(each for each in names if each in rows)
            flags = [rows[each] for each in blank_flags(INPUTS[name]) if rows[each].any()]
            self._insert_coded(name, own.hstack(flags), is_whole=records.count == 1)
            if name != "reviews":  # a decision is no project's input, and its file no general list
                self._insert("_store.inputs", _digests(own))

    def add_relation(self, tables: Batched, name: str) -> None:
        table = OUTPUTS[name]
        if name in CODED:
            for rows in tables.frames(name):
                self._insert_coded(name, rows.select(table.names).cast({pl.String: pl.Categorical}))
        else:
            rows = tables[name].select(table.names).cast({pl.Categorical: pl.String})
            self._insert(f"main.{name}", rows.sort(table.order))

    def add_texts(self) -> None:
        """Once all else is written: what each code stands for."""
        text = distinct(pl.concat(self._texts))
        self._insert(
            "_store.texts",
            pl.DataFrame({"code": text.to_physical(), "text": text.cast(pl.String)}).sort("code"),
        )

    def _insert_coded(self, name: str, rows: pl.DataFrame, *, is_whole: bool = False) -> None:
        self._texts.extend([distinct(column) for column in rows.select(pl.col(pl.Categorical))])
        rows = rows.with_columns(pl.col(pl.Categorical).to_physical())
        if is_whole and rows.height >= _LEAST_ROWS_OF_LONG:
            same = constants(rows.drop("line"))
            with self._connection.cursor() as cursor:
                cursor.execute(with_constants(self._catalog, name, rows.columns, same))
            rows = rows.drop(same)
        self._insert(f"_store.{name}", rows)

    def _insert(self, table: str, rows: pl.DataFrame) -> None:
        with self._connection.cursor() as cursor:
            insert(cursor, f"{self._catalog}.{table}", rows)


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
