"""The contract between two stages: a pandera schema for each frame that the first hands on.

A stage returns a dataclass whose frames are annotated with their schemas, as in
`holds: Annotated[pl.DataFrame, HOLDS]`. A dict of frames is annotated with a dict of schemas.
"""

from collections.abc import Iterator, Mapping
from typing import get_type_hints

import pandera.polars as pa
import polars as pl
from polars._typing import PolarsDataType

from .tables.declaration import Table


def contract(name: str, /, **columns: tuple[PolarsDataType, str]) -> pa.DataFrameSchema:
    """Returns the schema of a frame with exactly these columns, each given as (type, meaning)."""
    return pa.DataFrameSchema(
        {
            column: pa.Column(dtype, nullable=True, description=meaning)
            for column, (dtype, meaning) in columns.items()
        },
        name=name,
        strict=True,
    )


def relation_contract(table: Table) -> pa.DataFrameSchema:
    """Returns the schema of a relation that the run publishes. Its whole numbers may be large."""
    wide = {
        column.name: (pl.Int64, column.doc)
        for column in table.columns
        if column.kind == "integer" and column.name != "year"
    }
    return contract(table.name, **columns_of(table) | wide)


def columns_of(schema: pa.DataFrameSchema | Table) -> dict[str, tuple[PolarsDataType, str]]:
    """Returns the columns in the form that `contract` takes, so that one can extend another."""
    if isinstance(schema, Table):
        return {column.name: (column.dtype, column.doc) for column in schema.columns}
    return {
        name: (column.dtype.type, column.description) for name, column in schema.columns.items()
    }


def polars_types(schema: pa.DataFrameSchema) -> pl.Schema:
    """Returns each column's Polars type, for casting a frame or making an empty one."""
    return pl.Schema({name: dtype for name, (dtype, _) in columns_of(schema).items()})


def conform(rows: pl.DataFrame | None, schema: pa.DataFrameSchema) -> pl.DataFrame:
    """Returns the rows with just the schema's columns and types. One that they lack is null."""
    types = polars_types(schema)
    if rows is None or rows.is_empty():
        return pl.DataFrame(schema=types)
    present = set(rows.columns)
    return rows.select(
        (pl.col(name) if name in present else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in types.items()
    )


def check_contracts(*stage_results: object) -> None:
    """Raises pandera's `SchemaError` if a frame differs from its schema, which would be a bug."""
    for result in stage_results:
        for frame, schema in _frames_with_schemas(result):
            # A call of pandera takes milliseconds, so it is made only when a frame differs.
            if frame.schema != polars_types(schema) and not frame.is_empty():
                schema.validate(frame.lazy())  # lazily, pandera checks names and types only


def _frames_with_schemas(result: object) -> Iterator[tuple[pl.DataFrame, pa.DataFrameSchema]]:
    for field, hint in get_type_hints(type(result), include_extras=True).items():
        for declared in getattr(hint, "__metadata__", ()):
            value = getattr(result, field)
            if isinstance(declared, Mapping):
                yield from ((value[table], schema) for table, schema in declared.items())
            else:
                yield value, declared
