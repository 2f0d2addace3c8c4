"""Each code fires, holds what depends on the fault, and leaves every other figure alone."""

import gzip

import pytest

from biofuel_mrv._model.codes import CODES
from changes import added, appended, both, cell, dropped, file, in_folder, periods, replaced
from portfolio import A23, A24, B23, B24, BASE_ER, EVERY_YEAR, calibration, parse
from shared_run import SharedRun

A, NONE = {A23, A24}, set()
LANDFILL = dict(
    plant_id="A1",
    period=2023,
    route="landfill",
    wet_t=1,
    waste_type="food",
    site="semi_aerobic",
    climate="tropical_wet",
)
WASTEWATER = dict(plant_id="A1", period=2023, system="aerobic", volume_m3=1, cod_t_per_m3=0.1)
PRICE = dict(product="kernels", price=500, unit="t", currency="USD")
YEAR = "2023-01-01/2023-12-31"
RENEWAL = dict(
    project_id="A", crediting_period=2, crediting_start="2030-01-01", crediting_end="2034-12-31"
)
INVOICE = dict(
    plant_id="A1",
    period=2023,
    measures="electricity.grid_mwh",
    quantity=5,
    unit="MWh",
    source="Utility",
)
BINARY = bytes(range(256))


def meter(measures="fuels.quantity", **cells):
    return lambda portfolio: calibration(portfolio, measures, YEAR, **cells)


def standalone(approach="market_price", old_product="power", old_price=50):
    def change(portfolio):
        portfolio.add("projects", 0, project_id="T", methodology="TOOL25").add(
            "plants", plant_id="T1", project_id="T"
        )
        portfolio.add("processes", plant_id="T1", process="old", approach=approach, side="baseline")
        for process, product, price in (("new", "power", 50), ("old", old_product, old_price)):
            portfolio.add("fuels", 0, plant_id="T1", process=process)
            for name, role in ((product, "main"), ("steam", "co_product")):
                portfolio.add(
                    "products",
                    1,
                    plant_id="T1",
                    feedstock="",
                    process=process,
                    product=name,
                    role=role,
                    price=price,
                )

    return change


T = {("T", 2023)}

# code, the change, the project-years held
ERRORS = [
    ("unreadable_file", file("plant_id=A1/year=2024/wastewater.csv", BINARY), {A24}),
    ("unreadable_file", file("year=2024/fuels.csv", b""), {A24, B24}),
    (
        "unreadable_file",
        file("B1-fuels.csv.gz", gzip.compress(b"plant_id\n" * 99)[:-9]),
        {B23, B24},
    ),
    ("unreadable_file", file("feedstock=palm/records.xlsx", b"PK not a workbook"), A),
    ("unreadable_file", file("wastewater.xls", BINARY), EVERY_YEAR),
    ("unreadable_file", file("year=2023/year=2024/fuels.csv", "plant_id\n"), EVERY_YEAR),
    ("limit_exceeded", file("plant_id=A1/fuels.csv", "plant_id" + ",x" * 600 + "\n"), A),
    ("truncated_file", lambda p: p.edit("fuels", lambda text: text[:-9]), {B24}),
    (
        "truncated_file",
        lambda p: p.edit("fuels", lambda text: text[: text.index("A1,2024") + 12]),
        {A24, B23, B24},
    ),
    (
        "stray_row",
        lambda p: p.edit("fuels", lambda text: "A1,2023,lpg,1,t,40,0.06\n" + text),
        EVERY_YEAR,
    ),
    ("stray_row", appended("fuels", "\nB1\n"), EVERY_YEAR),
    ("bad_settings", file("plant_id=B1/biofuel-mrv.toml", 'decimall = ","'), {B23, B24}),
    (
        "bad_settings",
        file(
            "biofuel-mrv.toml", '[[mapping]]\nfiles="cult*"\ntable="cultivation"\nrename={X="plot"}'
        ),
        EVERY_YEAR,
    ),
    ("unread_file", file("year=2024/effluent.csv", "Site,Flow\nA1,300\n"), {A24}),
    ("misspelt_column", cell("cultivation", limstone_t=0), A),
    ("unread_qualifier", cell("cultivation", unit="acre"), A),
    (
        "blank_among_stated",
        both(
            cell("consumption", period="2023-01", biofuel_fraction=0.9),
            added("consumption", 0, period="2023-02", biofuel_fraction=""),
        ),
        {A23},
    ),
    (
        "blank_among_stated",
        both(
            cell("consumption", record_id="a", blendstock_fossil_fraction=0.9),
            added("consumption", 0, record_id="b", blendstock_fossil_fraction=""),
        ),
        {A23},
    ),
    (
        "gap_in_records",
        both(cell("production", period="2023-01"), cell("fuels", period="2023-02")),
        {A23},
    ),
    ("gap_in_records", cell("electricity", process="chemicals"), {A23}),
    (
        "gap_in_records",
        both(
            cell("production", period="2023-01", methanol_t=""),
            added("production", plant_id="A1", period="2023-02", methanol_t=9),
        ),
        {A23},
    ),
    (
        "gap_in_records",
        both(
            *(added("transport", 0, period=f"2023-0{month}") for month in range(1, 7)),
            dropped("transport"),
        ),
        {A23},
    ),
    ("total_beside_parts", added("production", 0, period="2023-05", record_id="b7"), {A23}),
    ("total_beside_parts", added("production", 0, record_id="Total"), {A23}),
    (
        "total_beside_parts",
        both(*(added("production", 0, record_id=t, biofuel_t=t) for t in (400, 600))),
        {A23},
    ),
    ("impossible_efficiency", cell("consumption", electricity_mwh=6690), {A23}),
    ("impossible_efficiency", cell("consumption", mechanical_mwh=2690), {A23}),
    ("repeated_column", replaced("cultivation", "pe_soc_tco2e", "area_acre"), A),
    ("missing_column", replaced("diversion", "diverted_t", "taken"), {B23, B24}),
    ("unknown_header_unit", cell("cultivation", urea_bags=3), A),
    ("short_row", replaced("fuels", "10,t,40,0.075", "10,t"), {A23}),
    ("long_row", replaced("fuels", "diesel,5,", "diesel,5,5,"), {B23}),
    ("long_row", replaced("fuels", "\nB1,2023", "B1,2023"), EVERY_YEAR),
    ("broken_quote", replaced("fuels", "diesel", '"diesel'), {A23}),
    ("cell_too_long", cell("fuels", record_id="x" * 10_001), {A23}),
    ("total_mismatch", appended("cultivation", "Total,,,900,100\n"), EVERY_YEAR),
    (
        "total_mismatch",
        file("plant_id=B1/wastewater.csv", "period,system,volume_m3,cod_t_per_m3\nTotal,,90,\n"),
        {B23, B24},
    ),
    ("unreadable_number", cell("fuels", quantity="about 10"), {A23}),
    ("unreadable_number", cell("production", on_site_t="n/a"), {A23}),
    ("unreadable_number", cell("fuels", quantity="10%"), {A23}),
    ("unreadable_number", cell("projects", crediting_period="1.5"), A),
    (
        "ambiguous_number",
        lambda p: p.set("cultivation", 0, area_ha="1.299").edit(
            "cultivation", lambda t: t.replace(",", ";")
        ),
        {A23},
    ),
    ("ambiguous_number", cell("cultivation", area_ha="1,299"), {A23}),
    ("unreadable_date", cell("fuels", period="2023-13"), A),
    ("unreadable_date", cell("projects", crediting_end="2029"), A),
    ("ambiguous_date", cell("fuels", period="03/04/2023"), {A23}),
    ("contradiction", in_folder("cultivation", "year=2023"), A),
    ("contradiction", in_folder("diversion", "plant_id=A1"), EVERY_YEAR),
    ("contradiction", in_folder("diversion", "project_id=A"), EVERY_YEAR),
    ("contradiction", cell("projects", crediting_end="2020-01-01"), A),
    ("contradiction", cell("products", price="€ 900"), {A23}),
    (
        "contradiction",
        added("defaults", name="captive_ef", value=1, source="x", unit="kg/MWh"),
        EVERY_YEAR,
    ),
    ("missing_value", cell("fuels", quantity=""), {A23}),
    ("missing_value", cell("fuels", plant_id=""), {A23, B23}),
    ("missing_value", cell("production", biofuel_t=""), {A23}),
    ("missing_value", cell("products", 1, fate=""), {A23}),
    ("missing_value", cell("consumption", electricity_mwh=""), {A23}),
    ("missing_value", cell("equipment", capacity_mw_e=""), A),
    ("missing_value", cell("feedstocks", cultivation="detailed"), A),
    ("missing_value", cell("grids", 1, ef_t_per_mwh=""), {A24}),
    ("missing_value", added("solid_waste", **LANDFILL), A),
    ("missing_value", replaced("diversion", "diverted_t", "diverted_m3"), {B23, B24}),
    ("missing_value", added("defaults", name="captive_ef", value=1, source=""), EVERY_YEAR),
    ("not_finite", cell("production", on_site_t="NaN"), {A23}),
    ("not_finite", cell("electricity", grid_mwh="inf"), {A23}),
    ("negative_number", cell("transport", 3, freight_t=-1), {B24}),
    (
        "negative_number",
        both(cell("products", 7, price=""), added("prices", **PRICE | {"price": -1}, period=2024)),
        {A24},
    ),
    ("negative_number", added("prices", **PRICE | {"price": -1}, period=2024), NONE),
    ("out_of_range", cell("consumption", biofuel_fraction=20), {A23}),
    ("out_of_range", cell("electricity", loss_fraction=0.51), {A23}),
    ("out_of_range", cell("equipment", baseline_efficiency=0.29), A),
    ("out_of_range", cell("equipment", ef_t_per_mwh=2.6), A),
    ("out_of_range", cell("equipment", baseline_ef_t_per_gj=0.16), A),
    ("out_of_range", cell("production", ncv_gj_per_t=0), {A23}),
    ("out_of_range", added("defaults", name="captive_ef", value=400, source="x"), EVERY_YEAR),
    ("unknown_choice", cell("transport", vehicle="hevy"), {A23}),
    ("unknown_choice", cell("fuels", process="chemicals"), {A23}),
    ("unknown_choice", cell("equipment", is_modified="maybe"), A),
    ("unknown_choice", cell("projects", methodology="AMS-X"), A),
    ("unknown_unit", cell("fuels", unit="ton"), {A23}),
    # The file's other rows are of two projects, and both have an id within two typing errors.
    ("unknown_id", cell("fuels", plant_id="A7"), {A23, B23}),
    ("unknown_id", cell("fuels", plant_id="A1xx"), {A23}),
    ("unknown_id", cell("fuels", plant_id="riverside"), {A23, B23}),
    ("unknown_id", cell("cultivation", plant_id="riverside"), {A23}),
    ("unknown_id", cell("cultivation", plant_id="B11"), {A23, B23}),
    ("unknown_id", cell("fuels", feedstock="uco"), {A23}),
    ("unknown_id", cell("consumption", equipment_id="boiler"), {A23}),
    ("unknown_id", cell("plants", project_id="Z"), EVERY_YEAR),
    ("unknown_id", cell("plants", plant_id="A7"), EVERY_YEAR),
    ("unknown_id", added("estimates", project_id="Bxx", year=2024, er_tco2e=1), {B24}),
    (
        "unknown_id",
        both(
            standalone(), added("processes", plant_id="T1", process="nwe", approach="all_to_main")
        ),
        T,
    ),
    (
        "unknown_id",
        added("processes", plant_id="A7", process="mill", approach="all_to_main"),
        EVERY_YEAR,
    ),
    ("unknown_id", added("defaults", name="captive", value=1, source="x"), EVERY_YEAR),
    ("duplicate_key", added("fuels", 0, quantity=3), {A23}),
    ("duplicate_key", added("projects", 0), A),
    ("duplicate_key", added("plants", 0, project_id="B"), EVERY_YEAR),
    ("overlapping_periods", added("fuels", 0, period="2023-05"), {A23}),
    (
        "overlapping_periods",
        both(cell("fuels", period="2023-05-02"), added("fuels", 0, period="2023-05")),
        {A23},
    ),
    ("not_allowed", added("production", 0, feedstock=""), {A23}),
    ("not_allowed", cell("cultivation", period="2023-01"), {A23}),
    (
        "not_allowed",
        added("processes", plant_id="A1", process="mill", approach="substitution", side="baseline"),
        A,
    ),
    ("not_allowed", both(standalone(), added("transport", 0, plant_id="T1")), T),
    ("missing_factor", cell("fuels", fuel="coal", ef_t_per_gj=""), {A23}),
    ("missing_factor", cell("fuels", unit="l", ncv_gj_per_unit=""), {A23}),
    ("missing_factor", cell("fuels", unit="GJ", carbon_fraction=0.8), {A23}),
    ("missing_factor", cell("equipment", 1, baseline_fuel=""), {B23, B24}),
    ("missing_factor", dropped("grids"), {A23}),
    ("crop_without_default", cell("feedstocks", crop="castor"), A),
    ("missing_soil_carbon", cell("cultivation", pe_soc_tco2e=""), {A23}),
    ("energy_exceeds_fuel", cell("consumption", electricity_mwh=10_300), {A23}),
    ("upstream_too_high", added("upstream", project_id="A", stage="crude", ef_t_per_tj=51), A),
    ("across_crediting_edge", cell("projects", crediting_start="2023-03-01"), {A23}),
    *(
        ("missing_records", dropped(table), {A23})
        for table in ("consumption", "fuels", "electricity", "transport", "cultivation")
    ),
    ("missing_records", dropped("diversion"), {B23}),
    ("missing_records", both(standalone(), dropped("fuels", 4)), T),
    ("missing_methanol", cell("production", methanol_t=""), {A23}),
    ("missing_ncv", cell("production", ncv_gj_per_t=""), {A23}),
    ("main_product", dropped("products"), {A23}),
    ("main_product", cell("products", 1, role="main"), {A23}),
    ("main_product", standalone(old_product="heat"), T),
    ("baseline_not_apportioned", standalone("all_to_main"), T),
    ("baseline_not_apportioned", standalone(old_price=""), T),
    ("not_computable", cell("fuels", quantity=1e15, ncv_gj_per_unit=1e15, ef_t_per_gj=1e15), {A23}),
    ("periods_overlap", periods("2023-01-01/2023-12-31", "2023-12-31/2024-12-31"), A),
    ("periods_overlap", added("renewals", **RENEWAL | dict(crediting_start="2029-12-31")), A),
    ("contradiction", added("renewals", **RENEWAL | dict(crediting_end="2029-01-01")), A),
    ("contradiction", periods("2024-01-01/2023-12-31"), A),
    ("period_not_credited", periods("2022-07-01/2023-06-30"), A),
    (
        "period_not_credited",
        both(added("renewals", **RENEWAL), periods("2029-07-01/2030-06-30")),
        A,
    ),
    ("missing_value", both(periods(YEAR), cell("monitoring_periods", issued_on="2024-05-01")), A),
    (
        "not_allowed",
        both(
            periods(YEAR),
            cell("monitoring_periods", issued_tco2e=1),
            in_folder("monitoring_periods", "project_id=A"),
        ),
        A,
    ),
    ("contradiction", added("cross_checks", **INVOICE | dict(unit="l")), {A23}),
    ("not_allowed", added("cross_checks", **INVOICE | dict(fuel="diesel")), {A23}),
    ("out_of_range", meter(max_error_fraction=0.2), A),
    ("unknown_id", meter(measures="consumption.blend_t", equipment_id="engin"), A),
    ("overlapping_periods", added("fuels", 0, period="2023-12-01/2024-01-31"), A),
    (
        "contradiction",
        cell("fuels", period="", period_start="2023-12-31", period_end="2023-01-01"),
        A,
    ),
]

REMARKS = [
    ("scheme_dates", cell("projects", scheme="icm")),
    ("scheme_dates", periods(YEAR)),
    ("scheme_gwp", cell("projects", scheme="article_6_4", gwp="ar4", crediting_end="2025-12-31")),
    ("rate_not_used", file("project_id=A/exchange_rates.csv", "currency,per_usd\nMRY,4\n")),
    ("late_calibration", meter()),
    ("unread_numbers", cell("fuels", tank=7)),
    ("over_claimed", both(periods(YEAR), cell("monitoring_periods", claimed_tco2e=1e4))),
    ("over_issued", both(periods(YEAR), cell("monitoring_periods", issued_tco2e=1e4))),
    ("unknown_file", file("fules.csv", "a,b\n1,2\n")),
    ("unknown_file", file("backup.zip", BINARY)),
    (
        "ignored_by_sender",
        both(
            file("plant_id=A1/biofuel-mrv.toml", 'ignore_files = ["draft*"]'),
            file("plant_id=A1/draft.csv", "x"),
        ),
    ),
    ("months_waiting", added("production", 1, period="2025-01")),
    ("duplicate_file", lambda p: p.file("old/fuels (1).csv", p.text("fuels"))),
    (
        "assumed_encoding",
        lambda p: p.set("plants", name="São").edit("plants", lambda text: text.encode("cp1252")),
    ),
    ("no_final_newline", lambda p: p.edit("fuels", str.strip)),
    ("text_left_out", appended("fuels", "Source: invoices, checked in 2025\n")),
    ("unknown_column", cell("production", shift="night")),
    ("total_checked", appended("cultivation", "Total,,,600,100\n")),
    ("outside_crediting_period", added("fuels", 0, period=2022)),
    (
        "missing_months",
        both(cell("production", period="2023-01"), cell("consumption", period="2023-02")),
    ),
    ("missing_year", added("fuels", 0, period=2026)),
    ("waste_stopped", added("wastewater", **WASTEWATER)),
    ("implausible_value", cell("production", ncv_gj_per_t=45)),
    ("implausible_value", cell("fuels", ncv_gj_per_unit=0.04)),
    ("implausible_value", cell("fuels", ef_t_per_gj=0)),
    ("implausible_value", cell("production", methanol_t=1)),
    ("implausible_value", cell("cultivation", area_ha=3)),
    ("implausible_value", cell("equipment", 1, baseline_efficiency=0.6)),
    ("price_jump", cell("products", 7, price=5000)),
    (
        "price_jump",
        both(
            added("prices", **PRICE, period=2023),
            added("prices", **PRICE | {"price": 5}, period=2024),
        ),
    ),
    ("over_capacity", cell("equipment", capacity_mw_e=0.1)),
    ("main_quantity_differs", cell("products", quantity=940)),
    ("default_used", cell("electricity", loss_fraction="")),
    ("approach_fell_back", cell("products", price="")),
    (
        "approach_not_market_price",
        both(
            cell("products", 3, displaced_ef_t_per_unit=1),
            added("processes", plant_id="A1", process="mill", approach="substitution"),
        ),
    ),
    ("ineligible", cell("projects", has_user_contracts="no")),
    (
        "claim_capped",
        both(
            cell("equipment", capacity_mw_e=20),
            added("estimates", project_id="A", year=2023, er_tco2e=9),
        ),
    ),
    ("covered_by_table_2", added("fuels", 0, feedstock="palm", process="cultivation")),
    ("default_overridden", added("defaults", name="captive_ef", value=0.5, source="x")),
]
SHARED = SharedRun(change for _, change, *_ in ERRORS + REMARKS)


@pytest.mark.parametrize(("code", "change", "held"), ERRORS, ids=[case[0] for case in ERRORS])
def test_an_error_holds_what_depends_on_it_and_nothing_else(code, change, held):
    computed = SHARED.computed(change)
    codes = {error["code"] for error in computed.errors}
    assert code in codes
    assert code == "not_computable" or "not_computable" not in codes
    assert computed.held == held
    assert {(row["project_id"], row["year"]) for row in computed.rows("holds")} == held
    figures = {key: er for key, er in computed.er.items() if key not in held}
    assert figures == pytest.approx({key: BASE_ER[key] for key in figures})


@pytest.mark.parametrize(("code", "change"), REMARKS, ids=[case[0] for case in REMARKS])
def test_a_warning_or_note_holds_nothing(code, change):
    computed = SHARED.computed(change)
    assert computed.errors == []
    # The base portfolio's boiler takes a default, and that is its only finding.
    assert [
        row
        for row in computed.rows("findings", code=code)
        if row["column_name"] != "baseline_ef_t_per_gj"
    ]


def test_the_base_portfolio_has_no_other_finding(portfolio):
    assert {row["column_name"] for row in portfolio.compute().rows("findings")} == {
        "baseline_ef_t_per_gj"
    }


def test_every_code_is_made_to_fire():
    in_other_tests = {
        "project_vanished",
        "period_drifted",
        "sealed_period_changed",
        "claim_as_sent",
    }
    in_other_tests |= {"review_rejected", "review_not_taken", "review_unmatched"}
    in_other_tests |= {"hidden_sheet", "not_calculated", "merged_amount", "ambiguous_period"}
    in_other_tests |= {"uncovered_column", "left_out_by_mapping"}
    in_other_tests |= {"future_period", "plant_not_running", "records_gone", "sealed_records_gone"}
    in_other_tests |= {"deviation_applied", "covered_by_deviation", "no_months_for_substitute"}
    in_other_tests |= {
        "issuance_of_zero",
        "rejection_unmatched",
        "stray_figures",
        "ambiguous_scale",
    }
    in_other_tests |= {"bad_correction", "unused_correction", "correction_unmatched"}
    in_other_tests |= {"unread_file_replaced", "no_register"}
    assert {case[0] for case in ERRORS + REMARKS} | in_other_tests == set(CODES)


def test_one_pass_gives_each_fault_once_with_place_value_and_remedy(portfolio):
    portfolio.set("fuels", 0, quantity="ten").set("fuels", 2, quantity=-5).set(
        "transport", 1, vehicle="hevy"
    )
    portfolio.edit("fuels", lambda text: "Fuel log\n\n" + text.replace("\nB1", "\n\nB1", 1))
    errors = portfolio.compute().errors
    assert [
        (e["file"], e["line"], e["column_name"], e["value"], e["plant_id"], e["year"])
        for e in errors
    ] == [
        ("fuels.csv", 4, "quantity", "ten", "A1", 2023),
        ("fuels.csv", 7, "quantity", "-5", "B1", 2023),
        ("transport.csv", 3, "vehicle", "hevy", "A1", 2024),
    ]
    assert "Did you mean 'heavy'?" in errors[2]["message"]
    assert all(error["message"].endswith(CODES[error["code"]].remedy) for error in errors)


def test_unknown_names_get_the_nearest_known_one(portfolio):
    portfolio.set("production", on_sit_t=0).set("consumption", 0, equipment_id="engin").file(
        "fules.csv", "a\n"
    )
    messages = " ".join(row["message"] for row in portfolio.compute().rows("findings"))
    assert all(f"Did you mean '{name}'?" in messages for name in ("on_site_t", "engine", "fuels"))


def test_every_row_is_accounted_for(portfolio):
    portfolio.tables["fuels"] += parse(
        "plant_id,period,fuel,quantity,unit\nA1,2020,lpg,1,t\nA1,2023,lpg,x,t"
    )
    portfolio.edit("fuels", lambda text: text + "Total,,,31,,,\n")
    counts = portfolio.compute().one("files", file="fuels.csv")
    assert [counts[f"rows_{name}"] for name in ("read", "accepted", "in_error", "left_out")] == [
        7,
        4,
        1,
        2,
    ]


def test_an_engine_may_reach_65_percent(portfolio):
    assert portfolio.set("consumption", 0, electricity_mwh=6680).compute().errors == []


def test_a_default_for_equipment_points_at_its_row(portfolio):
    found = portfolio.compute().rows("findings", code="default_used")
    assert {(row["file"], row["line"], row["project_id"]) for row in found} == {
        ("equipment.csv", 3, "B")
    }


def test_stated_zeros_and_batches_are_fine(portfolio):
    portfolio.add("fuels", plant_id="A1", period=2023, fuel="none", quantity=0, unit="t")
    portfolio.set("fuels", 0, quantity=4, record_id="a").add("fuels", 0, quantity=6, record_id="b")
    assert portfolio.compute().er == pytest.approx(BASE_ER)
