"""Prices in several currencies. Project A's mill makes 1,000 t of oil at 800 USD, and kernels."""

import pytest

from portfolio import A23, A24, A_ER, A_PLANT_TCO2E, BASE_ER, query, with_periods

KERNELS = (3, 7)  # their rows of products, of 400 t each
FALLEN_BACK = 3000 - 0.9 * (A_PLANT_TCO2E + 800)


def er_at(kernels_usd, oil_usd=800):
    af2 = 1000 * oil_usd / (1000 * oil_usd + 400 * kernels_usd)
    return pytest.approx(3000 - 0.9 * (A_PLANT_TCO2E + af2 * 800))


def rates(portfolio, by_period, currency="MYR", **cells):
    for period, per_usd in by_period.items():
        portfolio.add("exchange_rates", currency=currency, period=period, per_usd=per_usd, **cells)
    return portfolio


def quotes(portfolio, by_period, product="kernels", **cells):
    for period, (price, currency) in by_period.items():
        row = dict(product=product, period=period, price=price, unit="t", currency=currency)
        portfolio.add("prices", **row | cells)
    return portfolio


@pytest.fixture
def in_ringgit(portfolio):
    return portfolio.set("products", *KERNELS, price=2000, currency="MYR")


@pytest.fixture
def listed(portfolio):
    return portfolio.set("products", 3, price="", currency="")


def test_a_rows_price_takes_the_mean_of_the_rates_that_overlap_it(in_ringgit):
    computed = rates(in_ringgit, {"2023-01": 3, "2023-07-15": 5, 2024: "5 MYR"}).compute()
    assert (computed.er[A23], computed.er[A24]) == (er_at(500), er_at(400))
    kernels = computed.one("product_shares", product="kernels", year=2023)
    shown = [kernels[name] for name in ("quantity", "unit", "price", "currency", "revenue")]
    assert shown == [400, "t", 500, "USD", 200_000]
    assert kernels["price_source"] == "its rows in products, in USD by exchange_rates"


def test_each_quote_is_converted_before_the_mean_and_else_takes_its_years_rate(listed):
    quotes(listed, {"2023-01": (2000, "MYR"), "2023-02": (2000, "MYR"), "2023-03": (900, "MYR")})
    rates(listed, {"2023-01": 2, "2023-02": 4})
    assert listed.compute().er[A23] == er_at((1000 + 500 + 300) / 3)


def test_a_list_may_mix_currencies(listed):
    quotes(listed, {"2023-01": (300, "USD"), "2023-02": (2000, "MYR"), "2023-03": (350, "EUR")})
    rates(listed, {2023: 4})
    [warning] = listed.compute().rows("findings", code="approach_fell_back")
    assert "exchange_rates has no rate for EUR" in warning["message"]
    assert rates(listed, {2023: 0.5}, "EUR").compute().er[A23] == er_at((300 + 500 + 700) / 3)


def test_a_quote_across_a_year_end_takes_the_rates_of_its_own_days(listed):
    listed.add("prices", product="kernels", price=2000, unit="t", currency="MYR")
    listed.set("prices", period_start="2022-12-01", period_end="2023-01-31")
    rates(listed, {"2022-11": 9, "2022-12": 3, "2023-01": 5, "2023-02": 9})
    assert listed.compute().er[A23] == er_at(500)


def test_with_one_currency_nothing_is_converted(portfolio):
    portfolio.set("products", currency="MYR")
    computed = rates(portfolio, {"2023-01": 2, "2023-02": 8}).compute(is_reviewed=True)
    assert computed.er == pytest.approx(BASE_ER)
    assert set(computed.table("product_shares")["currency"]) == {"MYR"}
    assert computed.rows("review_queue", check_name="first_exchange_rate") == []


def test_with_no_rate_it_falls_back_and_says_what_that_may_cost(in_ringgit):
    computed = rates(in_ringgit, {2024: 4, "": 4}).compute()
    assert (computed.er[A23], computed.er[A24]) == pytest.approx((FALLEN_BACK, A_ER))
    [warning] = computed.rows("findings", code="approach_fell_back")
    assert "exchange_rates has no rate for MYR" in warning["message"]
    assert "up to 720 t" in warning["message"]  # AF₁ × cultivation
    kernels = computed.one("product_shares", product="kernels", year=2023)
    assert (kernels["price"], kernels["currency"], kernels["share"]) == (2000, "MYR", 0)


def test_a_fixed_price_takes_only_a_fixed_rate(portfolio):
    portfolio.set("projects", 0, price_basis="ex_ante")
    prices = dict(biodiesel=(900, "USD"), glycerol=(1000, "USD"), oil=(800, "USD"))
    for product, price in (prices | dict(kernels=(2000, "MYR"))).items():
        quotes(portfolio, {"": price}, product)
    assert rates(portfolio, {2023: 2}).compute().er[A23] == pytest.approx(FALLEN_BACK)
    assert rates(portfolio, {"": 5}).compute().er[A23] == er_at(400)


def test_a_senders_rates_are_its_own_and_apply_to_general_quotes_too(listed):
    for table, rows in list(listed.tables.items()):
        for row in [row for row in rows if {"A", "A1"} & set(row.values())]:
            ids = {"project_id": "C", "plant_id": "C1"}
            listed.add(table, **row | {name: ids[name] for name in ids if name in row})
    rates(quotes(listed, {2023: (2000, "MYR")}), {2023: 4})
    listed.file("project_id=C/exchange_rates.csv", "currency,period,per_usd\nMYR,2023-01,5\n")
    computed = listed.compute()
    assert (computed.er[A23], computed.er["C", 2023]) == (er_at(500), er_at(400))


@pytest.mark.parametrize(
    ("cells", "code", "held"),
    [
        (dict(per_usd=0), "out_of_range", {A23}),
        (dict(per_usd=""), "missing_value", {A23}),
        (dict(per_usd="n/a", currency="EUR"), "unreadable_number", set()),
        (dict(currency="USD"), "out_of_range", set()),
        (dict(currency=""), "missing_value", {A23}),
        (dict(period="soon"), "unreadable_date", {A23, A24}),
    ],
)
def test_a_faulty_rate_holds_only_the_years_that_would_use_it(in_ringgit, cells, code, held):
    rates(in_ringgit, {"2023-01": 4, "2023-02": 4, 2024: 4}).set("exchange_rates", 0, **cells)
    computed = in_ringgit.compute()
    assert ({error["code"] for error in computed.errors}, computed.held) == ({code}, held)


def test_each_vintage_has_its_own_allocations(listed):
    quotes(listed, {"2023-01": (2000, "MYR"), "2023-12": (2000, "MYR")})
    rates(listed, {"2023-01": 2, "2023-12": 8})
    computed = with_periods(listed, "2023-01-01/2023-06-30", "2023-07-01/2024-12-31").compute()
    mills = (
        computed.table("vintage_allocations").filter(process="mill").sort("period_start", "year")
    )
    assert mills["year"].to_list() == [2023, 2023, 2024]
    assert mills["factor"].to_list() == pytest.approx([800 / 1200, 800 / 900, 0.8])
    assert mills["emissions_tco2e"].to_list() == pytest.approx(
        [800 * x / 365 for x in (181, 184, 365)]
    )


def test_rates_that_vanish_after_issuance_hold_the_year(in_ringgit, db):
    with_periods(rates(in_ringgit, {2023: 4, 2024: 4}), "2023-01-01/2023-12-31")
    in_ringgit.set("monitoring_periods", issued_tco2e=2100).run(db)
    errors = in_ringgit.drop("exchange_rates", 0).run(db).findings.filter(severity="error")
    assert errors["code", "year", "value"].rows() == [
        ("sealed_records_gone", 2023, "exchange_rates")
    ]
    assert query(db, "SELECT status, over_issued_tco2e FROM period_results") == [("held", None)]
