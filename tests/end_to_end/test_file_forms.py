"""An ordinary file gives the same results as a clean one."""

from functools import cache

import pytest
from polars.testing import assert_frame_equal

from portfolio import BASE_ER, Computed, shared
from saving import FORMS, save_again

computed_once = cache(Computed)


@pytest.mark.parametrize("form", FORMS)
def test_the_small_portfolio_saved_again(form, portfolio, tmp_path):
    for table in ("production", "fuels", "consumption"):
        portfolio.set(table, 0, period="2023-03")
    # With whole numbers alone, "1,000" would be truly ambiguous.
    for table, column in (
        ("production", "biofuel_t"),
        ("products", "quantity"),
        ("transport", "freight_t"),
        ("consumption", "blend_t"),
    ):
        portfolio.set(table, 0, **{column: "1000.0"})
    computed = Computed(save_again(portfolio.write(), tmp_path / "again", FORMS[form]))
    assert computed.errors == []
    assert computed.er == pytest.approx(BASE_ER)


@pytest.mark.parametrize("form", FORMS)
def test_the_core_portfolio_saved_again(form, tmp_path):
    source = shared("portfolios", "core", "input")
    clean, again = computed_once(source), Computed(save_again(source, tmp_path, FORMS[form]))
    assert again.errors == []
    # A conversion of units or percentages may move a figure's last binary digit.
    is_exact = form not in ("other units", "percent and currency signs")
    for relation in ("emission_reductions", "plant_results", "feedstock_emissions"):
        assert_frame_equal(
            again.sorted(relation), clean.sorted(relation), check_exact=is_exact, rel_tol=1e-12
        )
