"""Products that are weighed for the whole plant, and what is shown of each product."""

import pytest

from portfolio import A23, A_ER, BASE_ER

BIODIESEL, GLYCEROL = 0, 1  # project A's rows of products in 2023


def second_feedstock(portfolio, name="uco", biofuel="biodiesel"):
    """In 2023 it gives 250 t of biofuel, beside the 1,000 t from palm."""
    portfolio.add("feedstocks", plant_id="A1", feedstock=name, source="residue", biofuel=biofuel)
    portfolio.add("production", 0, feedstock=name, biofuel_t=250, methanol_t=25)
    return portfolio.add("diversion", plant_id="A1", feedstock=name, period=2023, diverted_t=0)


def quantities(computed, product):
    rows = computed.rows("product_shares", product=product, year=2023)
    return {row["feedstock"]: pytest.approx(row["quantity"]) for row in rows}


def af1(computed):
    rows = computed.rows("feedstock_emissions", plant_id="A1", year=2023)
    return {row["feedstock"]: pytest.approx(row["af1"]) for row in rows}


def test_with_one_feedstock_it_is_all_that_ones(portfolio):
    computed = portfolio.set("products", BIODIESEL, GLYCEROL, feedstock="").compute()
    assert (computed.errors, computed.er) == ([], pytest.approx(BASE_ER))


def test_it_is_split_by_the_biofuel_of_each_feedstock(portfolio):
    second_feedstock(portfolio).add("products", BIODIESEL, feedstock="uco", quantity=250, price=400)
    computed = portfolio.set("products", GLYCEROL, feedstock="").compute()
    assert quantities(computed, "glycerol") == {"palm": 80, "uco": 20}
    assert af1(computed) == {"palm": 900 / 980, "uco": 100 / 120}


def test_it_goes_only_to_the_feedstocks_of_its_kind_of_biofuel(portfolio):
    second_feedstock(portfolio, "molasses", "bioethanol")
    portfolio.set("products", BIODIESEL, GLYCEROL, feedstock="")
    portfolio.add("products", BIODIESEL, product="Ethanol", quantity=250)
    computed = portfolio.add("products", GLYCEROL, product="vinasse", price=250).compute()
    assert quantities(computed, "glycerol") == {"palm": 100}
    assert af1(computed) == {"palm": 0.9, "molasses": 225 / 250}
    [error] = portfolio.add("products", GLYCEROL, product="salts").compute().errors
    assert (error["code"], error["column_name"]) == ("missing_value", "feedstock")


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda x: x.add("products", GLYCEROL, feedstock=""), "total_beside_parts"),
        (
            lambda x: x.add("products", GLYCEROL, feedstock="", product="Crude glycerine"),
            "total_beside_parts",
        ),
        (lambda x: x.set("products", 2, 3, feedstock=""), "missing_value"),  # the mill's
        # The second feedstock gets glycerol, and has no biodiesel to set it against.
        (lambda x: second_feedstock(x).set("products", GLYCEROL, feedstock=""), "main_product"),
    ],
)
def test_what_cannot_be_split_holds_the_year(portfolio, change, code):
    computed = change(portfolio).compute()
    assert ({error["code"] for error in computed.errors}, computed.held) == ({code}, {A23})


@pytest.mark.parametrize("dropped", [(), (BIODIESEL,)])
def test_what_is_sold_from_stock_in_an_idle_year_takes_no_emissions(portfolio, dropped):
    portfolio.set("products", BIODIESEL, GLYCEROL, feedstock="").drop("products", 2, 3, *dropped)
    portfolio.set("production", 0, biofuel_t=0, methanol_t=0).drop("cultivation", 0)
    computed = portfolio.set("consumption", 0, blend_t=0, electricity_mwh=0).compute(True)
    assert computed.er[A23] == pytest.approx(-(64.5 + 30 + 30))  # transport, fuel and power
    assert computed.one("findings", code="approach_fell_back")["year"] == 2023


def test_only_a_diversion_of_nothing_needs_no_factors(portfolio):
    portfolio.set("diversion", ncv_gj_per_t="", ef_t_per_gj="").set("diversion", 0, diverted_t=0)
    computed = portfolio.compute()
    assert computed.er["B", 2023] == pytest.approx(BASE_ER["B", 2023] + 37)
    assert computed.held == {("B", 2024)}


def test_what_is_shown_of_a_product(portfolio):
    portfolio.set("products", GLYCEROL, quantity=60, ncv_gj_per_unit=16)
    portfolio.add("products", GLYCEROL, record_id=2, quantity=40_000, unit="kg", price=1)
    portfolio.set("products", -1, ncv_gj_per_unit=0.016)
    portfolio.add("products", GLYCEROL, fate="discarded", quantity=7)
    portfolio.add("products", GLYCEROL, product="sludge", role="residue", quantity=9, unit="l")
    portfolio.set("products", 3, price="", currency="")
    portfolio.add("prices", product="kernels", period=2023, price=0.5, unit="kg", currency="USD")
    computed = portfolio.compute()
    assert computed.er[A23] == pytest.approx(A_ER)
    names = "quantity", "unit", "price", "currency", "revenue", "energy_gj", "price_source"
    for product, expected in dict(
        glycerol=(100, "t", 1000, "USD", 100_000, 1600, "its rows in products"),
        kernels=(400, "t", 500, "USD", 200_000, None, "the general prices"),
        sludge=(9, "l", None, None, None, None, None),
    ).items():
        row = computed.one("product_shares", product=product, year=2023)
        assert tuple(row[name] for name in names) == pytest.approx(expected)
