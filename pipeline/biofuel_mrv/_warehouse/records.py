"""Stores the accepted records, and a digest of what each file gave each project-year."""

import polars as pl

from .._tables.inputs import INPUTS, Records
from .connection import Connection, insert
from .schema import record_table


def store_records(connection: Connection, records: Records, parts: pl.DataFrame) -> None:
    insert(connection, "_store.parts", parts.select("part", "file", "sheet"))
    texts, digests = [], []
    for name, rows in records.items():
        names = ["part", *record_table(INPUTS[name]).names]
        stated = rows.select(each for each in names if each in rows and rows[each].count())
        if stated.is_empty():
            continue
        texts += [column.unique().alias("text") for column in stated.select(pl.col(pl.Categorical))]
        insert(
            connection, f"_store.{name}", stated.with_columns(pl.col(pl.Categorical).to_physical())
        )
        digests.append(_digests(stated))
    if texts:
        text = pl.concat(texts).unique().drop_nulls()
        insert(
            connection,
            "_store.texts",
            pl.DataFrame({"code": text.to_physical(), "text": text.cast(pl.String)}).sort("code"),
        )
        insert(connection, "_store.inputs", pl.concat(digests, how="diagonal"))


def _digests(rows: pl.DataFrame) -> pl.DataFrame:
    """Equal from night to night while a file's rows for a project-year are, whatever their lines."""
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
