"""The one sum that every published figure goes through."""

from fractions import Fraction

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from biofuel_mrv._calculate.exact_sum import exact_sum
from portfolio import A23


@given(st.lists(st.floats(-1e12, 1e12), min_size=1), st.randoms())
def test_a_sum_is_accurate_and_ignores_order(terms, random):
    def summed(each):
        rows = pl.LazyFrame({"term": each, "group": 0})
        return exact_sum(rows, "term", by="group").collect()["term"].item()

    assert summed(terms) == summed(random.sample(terms, len(terms)))
    assert summed(terms) == pytest.approx(float(sum(map(Fraction, terms))), rel=1e-15, abs=1e-13)


def test_sums_past_any_real_size_hold_the_year(portfolio):
    """Each row is 1e15 × 1e15 × 1e8."""
    huge = dict(quantity=1e15, ncv_gj_per_unit=1e15, ef_t_per_gj=1e8)
    portfolio.set("fuels", 0, record_id="a", **huge).add("fuels", 0, record_id="b")
    portfolio.set("products", 1, quantity=1e15, price=1e15, record_id="a")
    assert portfolio.compute().held == {A23}
    portfolio.drop("fuels", 4).set("fuels", 0, quantity=10, ncv_gj_per_unit=40, ef_t_per_gj=0.075)
    assert portfolio.compute().held == {A23}
