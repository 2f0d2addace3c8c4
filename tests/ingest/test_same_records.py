"""A file saved in another form gives exactly the records that the clean one gives."""

from functools import cache

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from biofuel_mrv._ingest.read import read_folder
from portfolio import shared
from saving import FORMS, FORMS_THAT_CHANGE_THE_READING, save_again, with_months_and_decimals

SAME_READING = [form for form in FORMS if form not in FORMS_THAT_CHANGE_THE_READING]


def records_of(folder):
    """Returns each table's cells, without the place where they stood."""
    reading = read_folder(folder)
    assert reading.findings.is_empty()
    return {
        table: rows.drop("part", "line").cast({pl.Categorical: pl.String})
        for table, rows in reading.records.items()
    }


@pytest.fixture(scope="module", params=["small", "core"])
def source(request, tmp_path_factory):
    if request.param == "core":
        return shared("portfolios", "core", "input")
    return with_months_and_decimals(tmp_path_factory.mktemp("small")).write()


clean_records_of = cache(records_of)


@pytest.mark.parametrize("form", SAME_READING)
def test_a_portfolio_saved_again(source, form, tmp_path):
    again = records_of(save_again(source, tmp_path, FORMS[form]))
    for table, rows in clean_records_of(source).items():
        assert_frame_equal(again[table], rows, check_exact=True)
