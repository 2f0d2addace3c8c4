"""The review of exchange rates, and of the prices and products that they bring in."""

import re

import pytest

from base_case import BaseCase, items_of, periods_of
from portfolio import A23, A_PLANT_TCO2E, shared

RATES = "exchange_rates.csv"
FIRST_USE = ("first_exchange_rate", None)


@pytest.fixture
def case(tmp_path):
    """Project A's kernels are quoted in ringgit, and the operator lists monthly rates."""
    return BaseCase(tmp_path / "in").lay_over(
        shared("cases", "against-0.2.0", "kernels-in-ringgit")
    )


def inverted(text):
    return re.sub(r",(4\.\d+),", lambda rate: f",{1 / float(rate[1]):.2f},", text)


def accept_all(case, outcome):
    for review_id in set(outcome.review_queue["review_id"]):
        case.decide(review_id, "accepted")
    return case


def test_the_first_use_of_a_currency_is_asked_once_for_all_projects_and_years(case, db):
    first = case.with_peers(1).run(db)
    assert first.review_queue["check_name"].to_list() == ["first_exchange_rate"] * 2
    assert first.review_queue["review_id"].n_unique() == 1
    assert "1 USD = 4.22 MYR in 2022-01" in first.review_queue["message"][0]
    assert {status for status, _ in periods_of(first)} == {"in_review"}

    accept_all(case, first).with_year(2025).periods(2022, 2023, 2024, 2025)
    for name in ("prices", RATES):
        added = "".join(re.findall(r".*,2024-.*\n", case.read(name))).replace(",2024-", ",2025-")
        case.change(name, lambda text, added=added: text + added)
    later = case.run(db)
    assert (items_of(later), {status for status, _ in periods_of(later)}) == ([], {"ready"})


def test_a_list_that_is_turned_upside_down_is_asked_about_again(case):
    accept_all(case, case.check())
    messages = dict(items_of(case.change(RATES, inverted).check(), "check_name", "message"))
    assert "1 USD = 0.24 MYR" in messages["first_exchange_rate"]


def test_a_slipped_rate_is_an_item_that_points_at_its_line(case):
    outcome = case.scale(RATES, "per_usd", 0.1, "2023-03").check()
    assert items_of(outcome, "check_name", "year", "file", "line") == [
        (*FIRST_USE, RATES, 2),
        ("exchange_rate", 2023, RATES, 16),
    ]


def test_a_year_of_slipped_rates_is_an_item(case):
    items = items_of(case.scale(RATES, "per_usd", 0.5, "2023-").check())
    assert ("exchange_rate", 2023) in items


def test_a_senders_rates_are_set_against_the_operators(case):
    case.file(f"project_id=A/{RATES}", case.read(RATES)).scale("exchange_rates", "per_usd", 0.6)
    assert "exchange_rate" in dict(items_of(case.check()))


def test_a_price_under_the_wrong_currency_is_an_item(case):
    items = items_of(case.change("prices", lambda x: re.sub("(2023-.*)MYR", r"\1USD", x)).check())
    assert ("list_price", 2023) in items


def test_the_whole_plants_product_is_reviewed_as_one(tmp_path):
    case = BaseCase(tmp_path).lay_over(
        shared("cases", "against-0.2.0", "glycerol-of-the-whole-plant")
    )
    assert items_of(case.check()) == []
    outcome = case.scale("products", "quantity", 3, "2023-.*glycerol").check()
    [(check, message, tonnes)] = items_of(outcome, "check_name", "message", "tonnes_at_stake")
    assert (check, "for biofuel_plant, glycerol" in message) == ("co_product", True)
    gained = outcome.emission_reductions.filter(project_id="A", year=2023)["er_tco2e"][0] - 1201.545
    assert tonnes == pytest.approx(gained, rel=0.2)  # it is scaled up from one feedstock


@pytest.mark.parametrize("kernels_in", ["USD", "MYR"])
@pytest.mark.parametrize(("currency", "period"), [("MYR", ""), ("MYR", 2001), ("EUR", 2023)])
def test_rates_that_no_price_takes_change_nothing(portfolio, kernels_in, currency, period):
    portfolio.set("products", 3, price="", currency="")
    portfolio.add(
        "prices", product="kernels", period=2023, price=500, unit="t", currency=kernels_in
    )
    portfolio.add("exchange_rates", currency=currency, period=period, per_usd=4)
    computed = portfolio.compute(is_reviewed=True)
    mill_factor = 0.8 if kernels_in == "USD" else 1
    assert computed.er[A23] == pytest.approx(3000 - 0.9 * (A_PLANT_TCO2E + mill_factor * 800))
    assert computed.rows("review_queue", check_name="first_exchange_rate") == []
