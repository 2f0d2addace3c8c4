"""Whole portfolios against the figures of an independent implementation."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import biofuel_mrv
from portfolio import query, shared

KEYS = ("project_id", "plant_id", "feedstock", "process", "period_start", "year")
TEXTS = (*KEYS, "status", "period_end", "is_eligible")


@pytest.mark.parametrize("name", ["core", "full", "brazil", "periods"])
def test_every_expected_column_matches(name, db):
    folder = shared("portfolios", name)
    assert biofuel_mrv.run(folder / "input", db).exit_status == 0
    for path in (folder / "expected").iterdir():
        expected = pl.read_csv(path, infer_schema=False)
        expected = expected.with_columns(pl.col("^is_.*$").str.to_lowercase())
        key = [c for c in expected.columns if c in KEYS]
        schema = {c: pl.String if c in TEXTS else pl.Float64 for c in expected.columns}
        columns = ", ".join(f"{column}::VARCHAR" for column in schema)
        rows = query(db, f"SELECT {columns} FROM {path.stem}")
        actual = pl.DataFrame(rows, schema=dict.fromkeys(schema, pl.String), orient="row")
        assert_frame_equal(
            actual.cast(schema).sort(key),
            expected.cast(schema).sort(key),
            rel_tol=1e-7,
            abs_tol=1e-12,
        )
