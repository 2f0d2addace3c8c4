"""Which texts are the labels of totals."""

import polars as pl
import pytest

from biofuel_mrv._ingest.totals import total_labels


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
def test_a_label_is_found_among_many_other_texts(dtype):
    texts = [*(f"batch {number}" for number in range(500)), "Total", None, "Grand total", "Sumatra"]
    assert sorted(total_labels(pl.Series(texts, dtype=dtype))) == ["Grand total", "Total"]
