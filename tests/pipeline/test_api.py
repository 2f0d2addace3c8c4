"""The public Python API, whose names and arguments are a promise."""

import polars as pl
import pytest

import biofuel_mrv
from biofuel_mrv import MrvError, apportion, energy_vs_displacement
from portfolio import A_ER

MILL = pl.DataFrame(
    {
        "product": ["oil", "meal"],
        "role": ["Main", "co-product"],
        "fate": [None, "sold"],
        "quantity": [1, 4],
        "price": [1000, 250],
        "ncv_gj_per_unit": [40, 15],
        "displaced_ef_t_per_unit": [None, 0.5],
    }
)


def test_the_public_names():
    names = {"MrvError", "Outcome", "apportion", "check", "energy_vs_displacement", "run"}
    assert {name for name in biofuel_mrv.__all__ if callable(getattr(biofuel_mrv, name))} == names


def test_check_gives_results_and_writes_nothing(portfolio, tmp_path):
    folder = portfolio.write()
    before = set(tmp_path.rglob("*"))
    outcome = biofuel_mrv.check(str(folder))
    assert (outcome.exit_status, outcome.run_id, set(tmp_path.rglob("*"))) == (0, None, before)
    assert outcome.emission_reductions["er_tco2e"][0] == pytest.approx(A_ER)


@pytest.mark.parametrize(
    ("approach", "expected"),
    [
        ("market_price", ("market_price", 0.5, 0)),
        ("substitution", ("substitution", 1, 2)),
        ("energy_content", ("all_to_main", 1, 0)),
        ("all_to_main", ("all_to_main", 1, 0)),
    ],
)
def test_the_four_approaches(approach, expected):
    assert apportion(MILL, approach).select(
        "approach_applied", "factor", "credit_tco2e"
    ).rows() == [expected]


def test_many_processes_at_once_keep_their_keys_and_order():
    products = pl.concat(
        [MILL.with_columns(year=2024), MILL.with_columns(year=2023, price=pl.lit(250, pl.Int64))]
    )
    assert apportion(products).select("year", "factor").rows() == [(2024, 0.5), (2023, 0.2)]
    assert apportion(products.rename({"year": "line"}), by=["line"])["line"].to_list() == [
        2024,
        2023,
    ]


def test_energy_against_displacement():
    expected = (0.4, 10 / 100, (10 - 2) / 40, 10 / 100 - 8 / 40)
    assert energy_vs_displacement(MILL, 10).row(0) == pytest.approx(expected)
    assert energy_vs_displacement(MILL.with_columns(e=10), "e").row(0) == pytest.approx(expected)
    assert energy_vs_displacement(MILL.drop("ncv_gj_per_unit"), 10).row(0) == (None,) * 4


@pytest.mark.parametrize(
    ("products", "message"),
    [
        (MILL.drop("quantity"), "needs the columns quantity"),
        (MILL.drop("fate"), "needs a fate"),
        (MILL.tail(1), "0 main products"),
        (MILL.with_columns(price=-1), "Row 0, price = -1: It is negative"),
        (MILL.with_columns(quantity=float("nan")), "not a finite number"),
        (MILL.with_columns(price=pl.lit("dear")), "price must hold numbers"),
        (MILL.with_columns(role=pl.lit("mian")), "Did you mean 'main'"),
    ],
)
def test_bad_frames_are_refused(products, message):
    with pytest.raises(MrvError, match=message):
        apportion(products)
