"""What must hold for the allocation of any process."""

import math

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from biofuel_mrv import apportion, energy_vs_displacement
from strategies import amounts, processes


@settings(max_examples=30)
@given(processes(), st.floats(1e-6, 1e6))
def test_a_factor_lies_in_0_to_1_and_ignores_the_currencys_scale(products, scale):
    factor = apportion(products)["factor"].item()
    assert 0 < factor <= 1
    assert apportion(products.with_columns(pl.col("price") * scale))[
        "factor"
    ].item() == pytest.approx(factor, rel=1e-12)


@settings(max_examples=40)
@given(amounts, amounts, amounts, st.floats(0.1, 10), st.floats(0, 1))
def test_delta_is_the_notes_eq_5_with_the_sign_of_its_eqs_6_and_7(
    main_gj, co_gj, emissions, ratio, displaced_ef
):
    products = pl.DataFrame(
        {"product": ["fuel", "power"], "role": ["main", "co_product"], "quantity": [main_gj, co_gj]}
    ).with_columns(
        fate=pl.lit("sold"),
        ncv_gj_per_unit=1.0,
        displacement_ratio=ratio,
        displaced_ef_t_per_unit=displaced_ef,
    )
    delta = energy_vs_displacement(products, emissions)["delta_tco2e_per_gj"].item()
    system = emissions / (main_gj + co_gj)
    margin = ratio * displaced_ef - system
    assert delta == pytest.approx(co_gj / main_gj * margin, rel=1e-6, abs=1e-9 * system)
    assert math.isclose(ratio * displaced_ef, system, rel_tol=1e-6) or (delta > 0) == (margin > 0)
