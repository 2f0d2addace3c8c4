"""Monitoring periods, renewals and late meters, against figures worked by hand."""

import datetime as dt
import math

import pytest

from portfolio import A23, A24, A_ER, A_PE, B_ER, BASE_ER, calibration, with_periods
from senders import MONTH_ER, MONTHS, Senders, monthly

H1_2023, H2_2023, H1_2024 = 181 / 365, 184 / 365, 182 / 366


def column(computed, name, relation="period_results"):
    return [row[name] for row in computed.sorted(relation).to_dicts()]


def test_a_period_across_a_year_end_has_two_vintages(portfolio):
    portfolio.add("estimates", project_id="A", year=2024, er_tco2e=1830)
    computed = with_periods(portfolio, "2023-01-01/2023-06-30", "2023-07-01/2024-06-30").compute()
    shares = [H1_2023, H2_2023, H1_2024]
    vintages = [int(A_ER * share) for share in shares]
    assert column(computed, "er_tco2e", "vintage_results") == pytest.approx(
        [A_ER * share for share in shares]
    )
    assert column(computed, "creditable_tco2e", "vintage_results") == vintages
    assert column(computed, "estimate_tco2e", "vintage_results") == [None, None, pytest.approx(910)]
    assert column(computed, "creditable_tco2e") == [vintages[0], sum(vintages[1:])]
    assert column(computed, "status") == ["ready", "ready"]
    assert computed.er == pytest.approx(BASE_ER)


def test_fuel_made_in_spring_and_burnt_all_year_loses_nothing(portfolio):
    portfolio.set("production", 0, period="2023-03")
    computed = with_periods(portfolio, "2023-01-01/2023-06-30", "2023-07-01/2023-12-31").compute()
    assert sum(column(computed, "claim_tco2e", "vintage_results")) == pytest.approx(A_ER)
    assert column(computed, "be_tco2e")[1] == 0


def test_skipping_a_stretch_gives_up_its_credits_but_not_its_emissions(portfolio):
    with_periods(portfolio, "2023-07-01/2023-12-31")
    assert column(portfolio.compute(), "creditable_tco2e") == [int(A_ER * H2_2023)]
    portfolio.set("fuels", 0, period="2023-01-01/2023-06-30", quantity=505)
    portfolio.add("fuels", 0, period="2023-07-01/2023-12-31", quantity=0)
    assert column(portfolio.compute(), "creditable_tco2e") == [int(A_ER - 0.9 * 495 * 3)]


def test_a_deficit_runs_on_to_later_periods(portfolio):
    portfolio.set("fuels", 0, quantity=1010)
    computed = with_periods(portfolio, "2023-01-01/2023-12-31", "2024-01-01/2024-12-31").compute()
    assert column(computed, "creditable_tco2e") == [0, int(2 * A_ER - 2700)]
    assert column(computed, "deficit_tco2e") == pytest.approx([2700 - A_ER, 0])


@pytest.mark.parametrize(
    ("scheme", "is_exempt", "net"),
    [
        ("cdm", "", 109_710),  # a real issuance
        ("cdm", "yes", 111_949),
        ("article_6_4", "", 111_949 - 5598 - 2239),
        ("article_6_4", "yes", 111_949 - 2239),
        ("icm", "", 111_949),
        ("other", "", 111_949),
    ],
)
def test_levies(portfolio, scheme, is_exempt, net):
    portfolio.set("projects", 0, scheme=scheme, is_levy_exempt=is_exempt)
    portfolio.set("equipment", 0, capacity_mw_e=16).set("production", 0, biofuel_t=5e4)
    portfolio.set("consumption", 0, blend_t=5e4, electricity_mwh=2e5)
    portfolio.add("estimates", project_id="A", year=2023, er_tco2e=111_949)
    row = with_periods(portfolio, "2023-01-01/2023-12-31").compute().one("period_results")
    assert (row["creditable_tco2e"], row["net_tco2e"]) == (111_949, net)


def test_an_excess_of_any_size_is_a_finding_and_is_not_taken_off_later_periods(portfolio):
    tonnes = int(A_ER)
    with_periods(portfolio, "2023-01-01/2023-12-31", "2024-01-01/2024-12-31")
    stated = dict(claimed_tco2e=tonnes + 1, issued_tco2e=tonnes + 5, cancelled_tco2e=2)
    computed = portfolio.set("monitoring_periods", 0, **stated).compute()
    assert column(computed, "over_claimed_tco2e") == [1, None]
    assert column(computed, "over_issued_tco2e") == [3, None]
    assert column(computed, "creditable_tco2e") == [tonnes, tonnes]
    assert computed.one("findings", code="over_issued")["line"] == 2


def test_statuses(portfolio):
    spans = "2023-01-01/2023-12-31", "2024-01-01/2024-06-30", "2024-07-01/2025-06-30"
    with_periods(portfolio, *spans, "2026-01-01/2026-12-31")
    portfolio.set("monitoring_periods", 0, issued_tco2e=1)
    assert column(portfolio.compute(), "status") == ["issued", "ready", "open", "open"]

    computed = portfolio.set("fuels", 1, quantity="?").compute()
    assert column(computed, "status") == ["issued", "held", "held", "held"]
    assert column(computed, "er_tco2e") == [pytest.approx(A_ER), None, None, None]
    assert column(computed, "year", "vintage_results") == [2023]


@pytest.mark.parametrize(
    ("moved", "to", "reasons"),
    [
        ("2024", "2025", [None, "2024 has no records", "2024 has no records"]),
        ("2023", "2025", ["the records begin only in 2024", None, None]),
    ],
)
def test_a_year_with_no_records_holds_the_periods(portfolio, moved, to, reasons):
    for table, rows in portfolio.tables.items():
        for at, row in enumerate(rows):
            dated = {name: to for name in ("period", "year") if row.get(name) == moved}
            portfolio.set(table, at, **dated)
    with_periods(portfolio, *(f"{year}-01-01/{year}-12-31" for year in (2023, 2024, 2025)))
    assert column(portfolio.compute(), "reason") == reasons


def test_a_faulty_period_is_still_listed(portfolio):
    computed = with_periods(portfolio, "2023-01-01/2023-12-31", "2023-12-31/2024-06-30").compute()
    assert (column(computed, "status"), computed.held) == (["held", "held"], {A23, A24})


def test_a_renewal_keeps_the_first_periods_soil_carbon_and_deficit(portfolio):
    factors = dict.fromkeys(("f_lu_baseline", "f_mg_baseline", "f_in_baseline"), 1)
    factors |= dict(f_lu_project=0.9, f_mg_project=1, f_in_project=1, soc_ref_tc_per_ha=20)
    portfolio.set("cultivation", pe_soc_tco2e="", **factors)
    portfolio.set("projects", 0, crediting_end="2023-12-31")
    dates = dict(crediting_start="2024-01-01", crediting_end="2028-12-31")
    computed = portfolio.add("renewals", project_id="A", crediting_period=2, **dates).compute()
    bare = A_ER + 0.72 * 50
    soil = 0.72 * 44 / 12 * 1.179 * 1.21 * 300 * 20 * 0.1
    assert [computed.er[A23], computed.er[A24]] == pytest.approx([bare - soil, bare])
    assert computed.column("creditable_tco2e")[A24] == int(2 * bare - soil)


def test_a_row_across_a_year_end_is_shared_by_days(portfolio):
    portfolio.add(
        "fuels", 0, fuel="lpg", period="", period_start="2023-07-01", period_end="2024-06-30"
    )
    er = portfolio.compute().er
    assert [er[A23], er[A24]] == pytest.approx([A_ER - 27 * 184 / 366, A_ER - 27 * 182 / 366])


def test_a_late_meter_takes_the_worst_error_of_each_day(portfolio):
    measures = "consumption.electricity_mwh"
    calibration(portfolio, measures, "2022-01-01/2023-10-31")
    calibration(portfolio, measures, "2024-01-01/2025-12-31", error_found_fraction=0.03)
    calibration(portfolio, measures, "2022-01-01/2023-11-30", meter_id="b", max_error_fraction=0.05)
    computed = portfolio.compute()
    error_2023 = (30 * 0.03 + 31 * 0.05) / 365
    assert [computed.er[A23], computed.er[A24]] == pytest.approx(
        [3000 * (1 - error_2023) - A_PE, 3000 * 0.95 - A_PE]
    )
    assert computed.records["consumption"]["electricity_mwh"][0] == 4000
    assert computed.er["B", 2023] == pytest.approx(B_ER)


def test_a_lapsed_meter_cannot_bring_a_year_under_the_size_limit(portfolio):
    portfolio.set("projects", 0, methodology="AMS-III.AK").set("production", 0, biofuel_t=5e4)
    portfolio.set("consumption", 0, blend_t=5e4, electricity_mwh=82_000)
    calibration(
        portfolio, "consumption.electricity_mwh", "2020-01-01/2020-12-31", max_error_fraction=0.1
    )
    computed = portfolio.compute()
    assert (computed.er[A23] < 60_000, computed.column("creditable_tco2e")[A23]) == (True, 0)
    assert computed.one("findings", code="claim_as_sent")["year"] == 2023


def test_a_period_is_open_until_its_last_month_is_complete(tmp_path):
    senders = Senders(tmp_path, "A").without("A", "fuels", "2024-12")
    with_periods(senders, "2023-01-01/2024-11-30", "2024-12-01/2024-12-31")
    first, second = senders.compute().sorted("period_results").to_dicts()
    assert (first["status"], second["status"]) == ("ready", "open")
    assert first["period_end"] == dt.date(2024, 11, 30)
    senders.send("A", "fuels.csv", monthly("A", "fuels", MONTHS))
    last = senders.compute().one("period_results", period_start=dt.date(2024, 12, 1))
    assert last["creditable_tco2e"] == math.floor(MONTH_ER - 40 * 31 / 366)
