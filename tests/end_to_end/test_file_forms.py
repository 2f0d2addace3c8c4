"""An ordinary file gives the same results as a clean one.

The forms that give exactly the same records are in ingest/test_same_records.py.
"""

from functools import cache

import pytest
from polars.testing import assert_frame_equal

from portfolio import BASE_ER, Computed, shared
from saving import FORMS, FORMS_THAT_CHANGE_THE_READING, save_again, with_months_and_decimals

computed_once = cache(Computed)


@pytest.mark.parametrize("form", ["tsv", *FORMS_THAT_CHANGE_THE_READING])
def test_the_small_portfolio_saved_again(form, tmp_path):
    source = with_months_and_decimals(tmp_path / "clean").write()
    computed = Computed(save_again(source, tmp_path / "again", FORMS[form]))
    assert computed.errors == []
    assert computed.er == pytest.approx(BASE_ER)


@pytest.mark.parametrize("form", FORMS_THAT_CHANGE_THE_READING)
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
