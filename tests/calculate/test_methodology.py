"""Our readings of the method, each against a figure worked by hand."""

import math

import pytest

from changes import cell
from portfolio import A23, A24, A_ER, A_PE, A_PLANT_TCO2E, B23, B_ER, BASE_ER, EXAMPLE, Computed
from shared_run import SharedRun

PRODUCTS_WITH_NO_SHARE = [
    (cell("products", 3, role="residue"), "11(a)"),
    (cell("products", 3, fate="discarded"), "11(b)"),
    (cell("products", 3, fate="surplus"), "11(c)"),
]
UNMET_NEEDS = [
    (cell("products", 3, price=""), "'kernels' has no price"),
    (cell("products", 3, currency="EUR"), "EUR and USD"),
    (cell("products", 2, price=0), "revenue is 0"),
]
BASELINES = [
    (cell("equipment", baseline="captive"), 4000 * 0.4),
    (cell("equipment", baseline="mini_grid", capacity_mw_e=0.014, load_factor=0.5), 4000 * 0.9),
    (cell("equipment", baseline="mini_grid", capacity_mw_e=0.135, load_factor=0.25), 4000 * 0.9),
    (cell("equipment", baseline="off_grid", loss_fraction=0.2), 4000 / 0.8 * 0.8),
    (cell("equipment", baseline="fuel", baseline_fuel="diesel"), 1000 * 37 * 0.0741),
    (
        cell("equipment", historical_mwh=900, historical_sd_mwh=50, estimated_old_mwh=1000),
        3000 * 0.75,
    ),
    (cell("equipment", historical_mwh=5000), 0),
    (cell("equipment", retrofit_date="2023-12-31"), 0),
    (cell("equipment", retrofit_date="2024-01-01"), 3000),
]
CONDITIONS = [
    (cell("equipment", is_modified=""), "3(a)", "undeclared"),
    (cell("projects", meets_fuel_standard="no"), "3(b)", "breached"),
    (cell("projects", has_user_contracts=""), "3(c)", "undeclared"),
    (cell("equipment", cofires_solid_fuel="yes"), "3(e)", "breached"),
    (cell("production", exported_t=1), "3(f)", "breached"),
    (cell("projects", meets_land_conditions=""), "5", "undeclared"),
    (cell("equipment", capacity_mw_e=15.1), "6", "breached"),
]
SHARED = SharedRun(
    case[0] for case in PRODUCTS_WITH_NO_SHARE + UNMET_NEEDS + BASELINES + CONDITIONS
)


def mill(computed, year=2023):
    return computed.one("allocations", plant_id="A1", process="mill", year=year)


def test_the_base_portfolio(portfolio):
    computed = portfolio.compute()
    assert computed.er == pytest.approx(BASE_ER)
    assert computed.column("creditable_tco2e")[A23] == 2188
    assert computed.column("sectoral_scopes") == {
        k: "1, 5, 15" if k[0] == "A" else "1, 5" for k in BASE_ER
    }


def test_the_example_has_tool25s_own_cases():
    computed = Computed(EXAMPLE)
    gas_tco2e, grid_tco2e, boiler_tco2e = 5e6 * 0.0336 * 0.0561, 16000 * 0.7, 72000 * 0.0561 / 0.9
    assert computed.er["CHP-SUBSTITUTION", 2024] == pytest.approx(
        grid_tco2e + boiler_tco2e - gas_tco2e
    )
    assert computed.er["CHP-ALL-TO-MAIN", 2024] == pytest.approx(grid_tco2e - gas_tco2e)
    assert round(computed.one("allocations", plant_id="gas-1")["factor"], 5) == 0.92704
    assert (
        round(computed.one("feedstock_emissions", plant_id="palm-1", year=2022)["af2"], 5)
        == 0.88114
    )


@pytest.mark.parametrize(("change", "citation"), PRODUCTS_WITH_NO_SHARE)
def test_some_products_get_no_share(change, citation):
    computed = SHARED.computed(change)
    kernels = computed.one("product_shares", product="kernels", year=2023)
    assert (mill(computed)["factor"], kernels["share"]) == (1, 0)
    assert kernels["citation"] == f"TOOL25 para {citation}"


@pytest.mark.parametrize(("change", "reason"), UNMET_NEEDS)
def test_an_unmet_need_falls_back_and_says_why(change, reason):
    allocation = mill(SHARED.computed(change))
    assert (allocation["approach_applied"], allocation["factor"]) == ("all_to_main", 1)
    assert reason in allocation["reason"]


def test_icm_cites_its_own_tool(portfolio):
    computed = portfolio.set("projects", 0, scheme="icm").set("products", 3, price="").compute()
    assert mill(computed, 2024)["citation"] == "BM-T-014 para 5(a)"
    assert "BM-T-014 para 5(a)" in computed.one("findings", code="approach_fell_back")["message"]


def test_list_prices_own_before_general_and_in_any_unit(portfolio):
    listed = {"product": "kernels", "currency": "USD"}
    portfolio.set("products", 3, 7, price="", currency="")
    portfolio.add("prices", **listed, period="2023-01", price=400, unit="t")
    portfolio.add("prices", **listed, period="2023-07", price=0.6, unit="kg")
    portfolio.add("prices", **listed, period="2024", price=1, unit="t")
    portfolio.add("prices", **listed, period="2024", price=2000, unit="t", project_id="A")
    computed = portfolio.compute()
    assert [mill(computed, year)["factor"] for year in (2023, 2024)] == pytest.approx([0.8, 0.5])


def test_ex_ante_ignores_monitored_prices(portfolio):
    portfolio.set("projects", price_basis="ex_ante")
    for product, price in (("oil", 100), ("kernels", 250)):
        portfolio.add("prices", product=product, price=price, unit="t", currency="EUR")
    computed = portfolio.compute()
    assert mill(computed)["factor"] == pytest.approx(0.5)
    assert computed.one("feedstock_emissions", plant_id="A1", year=2023)["af1"] == 1


def test_a_credit_is_capped_at_what_enters_its_process(portfolio):
    portfolio.add("processes", plant_id="A1", process="mill", approach="substitution")
    portfolio.set("products", 3, displaced_ef_t_per_unit=0.5).set(
        "products", 7, displaced_ef_t_per_unit=9
    )
    computed = portfolio.compute()
    assert computed.column("pe_tco2e")[A23] == pytest.approx(0.9 * (A_PLANT_TCO2E + 800 - 200))
    assert computed.column("pe_tco2e")[A24] == pytest.approx(0.9 * A_PLANT_TCO2E)
    assert computed.one("product_shares", product="kernels", year=2023)["share"] == pytest.approx(
        0.25
    )
    compared = {
        row["approach"]: row["main_emissions_tco2e"]
        for row in computed.rows("approach_comparison", process="mill", year=2023)
    }
    assert compared == pytest.approx(
        {"market_price": 640, "substitution": 600, "energy_content": None, "all_to_main": 800}
    )


def test_price_sensitivity(portfolio):
    row = portfolio.compute().one("price_sensitivity", project_id="A", year=2023)
    assert row["er_low_price_tco2e"] == pytest.approx(
        3000 - 900 / 980 * (A_PLANT_TCO2E + 800 / 960 * 800)
    )
    assert row["er_high_price_tco2e"] == pytest.approx(
        3000 - 900 / 1020 * (A_PLANT_TCO2E + 800 / 1040 * 800)
    )


def test_whole_plant_rows_are_split_and_methanol_only_among_biodiesel(portfolio):
    portfolio.add(
        "feedstocks", plant_id="A1", feedstock="molasses", source="other", biofuel="bioethanol"
    )
    portfolio.set("production", 0, methanol_t="").add(
        "production", plant_id="A1", period=2023, methanol_t=100
    )
    portfolio.add(
        "production",
        plant_id="A1",
        feedstock="molasses",
        period=2023,
        biofuel_t=500,
        ncv_gj_per_t=27,
    )
    computed = portfolio.compute()
    palm, molasses = (
        computed.one("feedstock_emissions", feedstock=name, year=2023)
        for name in ("palm", "molasses")
    )
    assert [palm["pe_fc_tco2e"], molasses["pe_fc_tco2e"]] == pytest.approx([20, 10])
    assert [palm["pe_meoh_tco2e"], molasses["pe_meoh_tco2e"]] == pytest.approx([137.5, 0])
    assert computed.one("plant_results", plant_id="A1", year=2023)["bf_t"] == pytest.approx(500)


def test_a_year_without_production_is_a_deficit_and_carries_the_landfill_tail(portfolio):
    portfolio.add("fuels", 0, period=2025)
    portfolio.add(
        "solid_waste",
        plant_id="A1",
        period=2023,
        route="landfill",
        wet_t=100,
        waste_type="food",
        site="managed_anaerobic",
        climate="tropical_wet",
        doc_f=0.5,
    )
    computed = portfolio.compute()
    tail = 28 * 0.9 * 16 / 12 * 0.5 * 0.5 * 100 * 0.15 * math.exp(-0.8) * (1 - math.exp(-0.4))
    assert computed.one("feedstock_emissions", year=2025)["feedstock"] is None
    assert computed.column("deficit_tco2e")["A", 2025] == pytest.approx(30 + tail)


def test_short_trips_count_only_under_acm0017(portfolio):
    portfolio.set("transport", 0, return_km=200).set("projects", 1, methodology="ACM0017")
    computed = portfolio.compute()
    assert computed.one("feedstock_emissions", plant_id="A1", year=2023)["pe_tr_tco2e"] == 0
    assert computed.er[B23] == pytest.approx(B_ER - 500 * 100 * 245e-6 - 50 * 1.95)


def test_a_blend_earns_only_its_biofuels_energy_share(portfolio):
    computed = portfolio.set(
        "consumption", 0, blend_t=2000, biofuel_fraction=0.5, electricity_mwh=8000
    ).compute()
    assert computed.column("be_tco2e")[A23] == pytest.approx(8000 * 0.75 * 37 / (37 + 43.3))


@pytest.mark.parametrize(("change", "be_tco2e"), BASELINES)
def test_baselines(change, be_tco2e):
    assert SHARED.computed(change).column("be_tco2e")[A23] == pytest.approx(be_tco2e)


def test_a_retrofits_history_comes_off_shaft_work_too(portfolio):
    portfolio.set("equipment", 0, baseline="mechanical", historical_mwh=900, historical_sd_mwh=50)
    computed = portfolio.set("consumption", 0, 1, electricity_mwh="", mechanical_mwh=4000).compute()
    assert computed.column("be_tco2e")[A23] == pytest.approx((4000 - 950) * 0.8)


def test_a_low_enclosed_flare_lets_28_percent_escape(portfolio):
    lagoon = dict(system="deep_lagoon", volume_m3=1000, cod_t_per_m3=0.05)
    portfolio.add("wastewater", plant_id="B1", period=2023, recovery="low_enclosed_flare", **lagoon)
    # A tenth is never caught, and a fifth of the rest is not burnt.
    escaped_tco2e = 50 * 0.8 * 0.25 * 1.12 * 28 * (0.1 + 0.9 * 0.2)
    assert portfolio.compute().er[B23] == pytest.approx(B_ER - escaped_tco2e)


def test_negative_leakage_offsets_project_emissions_and_no_more(portfolio):
    portfolio.add("upstream", project_id="A", stage="crude", ef_t_per_tj=40)
    portfolio.add(
        "upstream", project_id="A", stage="transport", ef_t_per_tj=5, is_international_bunker="yes"
    )
    result = portfolio.compute().one("emission_reductions", project_id="A", year=2023)
    assert result["le_tco2e"] == pytest.approx(195 - 37 * 40)
    assert result["er_tco2e"] == pytest.approx(3000)


@pytest.mark.parametrize(("change", "paragraph", "state"), CONDITIONS)
def test_each_condition_makes_a_year_ineligible(change, paragraph, state):
    computed = SHARED.computed(change)
    result = computed.one("emission_reductions", project_id="A", year=2023)
    assert (result["status"], result["creditable_tco2e"], result["pe_tco2e"]) == (
        "ineligible",
        0,
        pytest.approx(A_PE),
    )
    assert (
        computed.one(
            "eligibility", project_id="A", year=2023, paragraph=f"AMS-I.H para {paragraph}"
        )["state"]
        == state
    )
    assert f"para {paragraph} " in computed.one("findings", code="ineligible", year=2023)["message"]


def test_cap_first_and_then_repay(portfolio):
    portfolio.set("equipment", 0, capacity_mw_e=16).add(
        "estimates", project_id="A", year=2024, er_tco2e=1000
    )
    computed = portfolio.set("consumption", 0, electricity_mwh=1000).compute()
    assert computed.column("status")[A23] == "ineligible"
    assert computed.er[A24] == pytest.approx(A_ER)
    assert computed.column("creditable_tco2e")[A24] == math.floor(1000 + 750 - A_PE)


def test_a_held_year_leaves_later_years_their_figures_but_no_credits(portfolio):
    computed = portfolio.set("fuels", 0, quantity="").compute()
    assert (computed.er[A23], computed.er[A24]) == (None, pytest.approx(A_ER))
    assert computed.column("creditable_tco2e")[A24] is None
    for relation in (
        "plant_results",
        "feedstock_emissions",
        "allocations",
        "product_shares",
        "eligibility",
    ):
        assert computed.rows(relation, project_id="A", year=2023) == []


def test_an_override_moves_the_result_and_is_recorded(portfolio):
    computed = portfolio.add(
        "defaults", name="cultivation_ef.palm", value=3, source="Field study"
    ).compute()
    assert computed.er[A23] == pytest.approx(A_ER - 0.9 * 0.8 * 300 * 0.5)
    assert computed.one("defaults", grade="operator")["source"] == "Field study"
