"""The schemas of the frames that pass between stages."""

from dataclasses import dataclass
from typing import Annotated

import polars as pl
import pytest
from pandera.errors import SchemaError

from biofuel_mrv._model.contracts import check_contracts, conform, contract

YEARS = contract("years", year=(pl.Int16, "The year"), er_tco2e=(pl.Float64, "Its ER"))
VALID = pl.DataFrame({"year": pl.Series([2024], dtype=pl.Int16), "er_tco2e": [1.5]})


@dataclass
class StageResult:
    years: Annotated[pl.DataFrame, YEARS]
    tables: Annotated[dict, {"years": YEARS}]


@pytest.mark.parametrize(
    "faulty",
    [VALID.drop("year"), VALID.with_columns(note=1), VALID.cast({"year": pl.Int64})],
    ids=["a column too few", "a column too many", "another type"],
)
def test_a_frame_that_differs_from_its_schema_stops_the_run(faulty):
    check_contracts(StageResult(VALID, {"years": VALID}))
    with pytest.raises(SchemaError):
        check_contracts(StageResult(faulty, {"years": VALID}))
    with pytest.raises(SchemaError):
        check_contracts(StageResult(VALID, {"years": faulty}))


def test_a_column_that_a_frame_lacks_becomes_null_and_not_zero():
    rows = conform(pl.DataFrame({"note": ["x"], "year": [2024]}), YEARS)
    assert (rows.schema, rows.rows()) == (VALID.schema, [(2024, None)])
