"""The Polars helpers that all stages share."""

import polars as pl
import pytest

from biofuel_mrv._model.frames import left_join

ROWS = pl.DataFrame({"plant_id": ["b", None, "c", "a"]})


def test_a_left_join_keeps_every_row_in_order_and_matches_blank_keys():
    lookup = pl.DataFrame({"plant_id": ["a", "b", None], "capacity_mw": [1, 2, 3]})
    assert left_join(ROWS, lookup, "plant_id")["capacity_mw"].to_list() == [2, 3, None, 1]


def test_a_left_join_refuses_to_multiply_a_row():
    lookup = pl.DataFrame({"plant_id": ["a", "a"], "capacity_mw": [1, 2]})
    with pytest.raises(pl.exceptions.ComputeError, match="m:1"):
        left_join(ROWS, lookup, "plant_id")
