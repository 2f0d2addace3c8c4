"""Tidying the texts of a column."""

import polars as pl

from biofuel_mrv._ingest.spelling import standardise_columns
from biofuel_mrv._model.tables.inputs import INPUTS


def test_one_untidy_text_is_found_among_many():
    tidy = [f"batch-{number}" for number in range(5000)]
    rows = pl.DataFrame({"record_id": pl.Series([*tidy, " last  one "], dtype=pl.Categorical)})
    columns = {"record_id": INPUTS["fuels"].by_name["record_id"]}
    assert standardise_columns(rows, columns, None)["record_id"].to_list() == [*tidy, "last one"]
