"""All that is stated must agree, and an item points at the figure that is the odd one out."""

import json
import sys

import pytest

from base_case import RECORDS, A, BaseCase, items_of
from portfolio import ROOT, shared

# The shared cases of the topic, each with its items' check and years.
SHARED_CASES = {
    "fuel-in-kg-under-t": ("fuel", {2023}),
    "mandate-under-blank-methodology": ("not_used", {None}),
    "history-in-wrong-column": ("not_used", {None}),
    "plant-fuel-marked-cultivation": ("not_used", {None}),
    "capacity-slipped": ("warned_of", {None}),
    "own-grid-list-wrong": ("unusual_cell", {2022, 2023, 2024}),
    "operators-default-slipped": ("operators_default", {None}),
    "removal-divided-twice": ("unusual_cell", {None}),
    "above-the-estimate": ("above_estimate", {2022, 2023, 2024}),
    "plant-twice-in-one-project": ("same_months", {None}),
    "year-copied": ("same_months", {2024}),
    "new-equipment-id-hides-step": ("efficiency", {2024}),
    "first-year-output-steps": ("efficiency", {2024}),
}
BASE_TCO2E = 1215 + 1236 + 1098


@pytest.fixture
def base(tmp_path):
    return BaseCase(tmp_path / "in", years=())


def items(base, *columns):
    return items_of(base.check(), *columns)


@pytest.mark.parametrize("name", SHARED_CASES)
def test_each_control_finds_its_case(base, name):
    check_name, years = SHARED_CASES[name]
    outcome = base.lay_over(shared("cases", "against-0.2.0", name)).check()
    assert set(items_of(outcome)) == {(check_name, year) for year in years}


def test_every_shared_case_of_the_topic_is_listed():
    cases = json.loads(shared("cases", "against-0.2.0", "cases.json").read_text())
    assert {case["name"] for case in cases if case["topic"] == "controls"} == set(SHARED_CASES)


@pytest.mark.parametrize(("rows", "line"), [(",2022", 2), (",2023", 14), (",2023-05", 18)])
def test_production_in_kg_is_one_item_about_the_production(base, rows, line):
    base.scale("production", "biofuel_t", 1000, rows)
    [(file, at, tonnes, message)] = items(base, "file", "line", "tonnes_at_stake", "message")
    assert (file, at, 0 < tonnes <= BASE_TCO2E) == (f"{A}/production.csv", line, True)
    assert "about 1,000 times the usual: kg under the unit t" in message
    assert message.endswith(f"See {file}, line {line}, for {rows[1:5]}.")


TOO_FEW_CREDITS = {
    "a month's fuel": ("fuels", "quantity", 1000, "2023-03,lignite"),
    "a year's power": ("electricity", "grid_mwh", 10, ",2023"),
    "a first year's fuel": ("fuels", "quantity", 10, "2022-..,lignite"),
    "a year's biofuel": ("production", "biofuel_t", 0.001, ",2023"),
    "a month's biofuel": ("production", "biofuel_t", 0.1, ",2023-05"),
}


@pytest.mark.parametrize("name", TOO_FEW_CREDITS)
def test_a_slip_that_earns_less_is_an_item_with_about_what_it_costs(base, name):
    right = base.compute().er
    outcome = base.scale(*TOO_FEW_CREDITS[name]).check()
    [item] = outcome.review_queue.filter(direction="earns_less").to_dicts()
    years = outcome.emission_reductions.filter(project_id="A", year=item["year"])
    cost = right["A", item["year"]] - years["er_tco2e"].item()
    assert item["file"] == f"{A}/{TOO_FEW_CREDITS[name][0]}.csv"
    assert item["tonnes_at_stake"] == pytest.approx(cost, rel=0.25)


def test_a_slip_that_costs_under_5_percent_is_not_asked_about(base):
    assert items(base.scale("fuels", "quantity", 8, "2023-03,diesel")) == []


@pytest.mark.parametrize("is_first_year", [False, True])
def test_a_years_land_beside_januarys_output_is_no_slip(base, is_first_year):
    base.first_year(2024 if is_first_year else 2022).without(RECORDS, "2024-(0[2-9]|1.)")
    assert items(base) == []


def test_one_unusual_first_year_is_one_item(base):
    assert len(items(base.scale("wastewater", "volume_m3", 2.5, ",2022"))) == 1


def test_one_bad_general_quote_is_one_decision_for_all_its_projects(base):
    queue = base.scale("prices.csv", "price", 100, "glycerol,2023-04").check().review_queue
    assert (sorted(queue["project_id"]), queue["review_id"].n_unique()) == (["A", "B"], 1)
    years = base.decide(queue["review_id"][0], "rejected").check().emission_reductions
    assert years.filter(status="held")["project_id", "year"].rows() == [("A", 2023), ("B", 2023)]


@pytest.mark.parametrize(("value", "item_count"), [(18.6, 1), (20, 0), (56, 0)])
def test_the_operators_default_is_one_item_if_1_5_times_off_and_earns_more(base, value, item_count):
    queue = (
        base.add("defaults", name="gwp_ch4.ar5", value=value, source="Ours").check().review_queue
    )
    assert queue["review_id"].n_unique() == item_count


@pytest.mark.parametrize(("estimate", "expected"), [(1125, []), (1120, [("above_estimate", 2023)])])
def test_a_claim_may_pass_its_estimate_by_10_percent(base, estimate, expected):
    assert items(base.add("estimates", project_id="A", year=2023, er_tco2e=estimate)) == expected


def test_at_most_17_real_plant_years_are_doubted(monkeypatch):
    monkeypatch.setattr(sys, "path", [str(ROOT / "benchmarks"), *sys.path])
    from real_series import checked_years

    years, _ = checked_years(shared("series", "brazil-made-and-used.csv"))
    assert (years["er_tco2e"].count(), years["is_caught"].sum() <= 17) == (144, True)


def test_uneven_deliveries_do_not_excuse_too_much_of_a_co_product_in_a_short_year(base):
    base.without(RECORDS, "2024-(0[7-9]|1.)").scale("products", "quantity", 0.2, "2022-03.*kernel")
    assert items_of(base.check()) == []
    base.scale("products", "quantity", 2.5, "2024.*kernel")
    assert items_of(base.check()) == [("co_product", 2024)]
