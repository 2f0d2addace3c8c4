"""Writes a run's frames into the new database."""

import polars as pl

from .._model.frames import distinct
from .._model.tables.corrections import CORRECTING_FILE
from .._model.tables.inputs import INPUTS, INSTRUCTION_TABLES, Records, blank_flags
from .._model.tables.outputs import OUTPUTS
from .encoded_tables import ENCODED_RESULTS, record_table
from .transfer import Connection, insert


class TableWriter:
    """The code of an encoded text is the one that Polars has for it as a categorical."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._texts_used = [pl.Series(dtype=pl.Categorical)]

    def write_records(self, records: Records, parts: pl.DataFrame) -> None:
        insert(self._connection, "_store.parts", parts.select("part", "file", "sheet"))
        owners = []
        for name, rows in records.items():
            if rows.is_empty():
                continue
            table, rows = INPUTS[name], rows.rename({"file": CORRECTING_FILE}, strict=False)
            columns = [column for column in ("part", *record_table(table).names) if column in rows]
            flags = [flag for flag in blank_flags(table) if rows[flag].any()]
            self._write_encoded(name, rows.select(*columns, *flags))
            if name not in INSTRUCTION_TABLES:
                key = [column for column in ("part", "project_id", "year") if column in columns]
                owners.append(rows.lazy().select(key).unique().collect())
        if owners:
            insert(self._connection, "_store.inputs", pl.concat(owners, how="diagonal_relaxed"))

    def write_result(self, name: str, rows: pl.DataFrame) -> None:
        table = OUTPUTS[name]
        if rows.is_empty():
            return
        rows = rows.select(table.names)
        if name in ENCODED_RESULTS:
            self._write_encoded(name, rows.cast({pl.String: pl.Categorical}))
        else:
            rows = rows.cast({pl.Categorical: pl.String}).sort(table.order)
            insert(self._connection, f"main.{name}", rows)

    def write_texts(self) -> None:
        """Writes the text of each code that was used. Call it once, after all the tables."""
        texts = distinct(pl.concat(self._texts_used))
        rows = pl.DataFrame({"code": texts.to_physical(), "text": texts.cast(pl.String)})
        insert(self._connection, "_store.texts", rows.sort("code"))

    def _write_encoded(self, name: str, rows: pl.DataFrame) -> None:
        # DuckDB fills in a missing column faster than it reads one of nulls.
        rows = rows.select(column.name for column in rows if column.count())
        self._texts_used += [distinct(column) for column in rows.select(pl.col(pl.Categorical))]
        encoded = rows.with_columns(pl.col(pl.Categorical).to_physical())
        insert(self._connection, f"_store.{name}", encoded)
