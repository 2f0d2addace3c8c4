"""Who owes what: running plants, signs of waste, the future, and the periods' conditions."""

import datetime as dt

import pytest

from portfolio import SETTINGS, query
from senders import EVERY_TABLE, MONTH_ER, MONTHS, YEAR_ER, Senders, monthly, years

HEADER_ONLY = "plant_id,period,route,wet_t\n"
LANDFILL = (
    "plant_id,period,route,wet_t,waste_type,site,climate,doc_f\n"
    "{},2023,landfill,100,food,managed_anaerobic,tropical_wet,0.5\n"
)


def with_second_plant(portfolio, project, months, dates=","):
    """Adds the plant `<project>-2`, which is half as efficient so as not to look like a copy."""
    for table in ("feedstocks", "equipment", "diversion"):
        text = portfolio.files[f"project_id={project}/{table}.csv"].decode()
        if table == "diversion":
            kept = [line for line in text.splitlines() if any(m[:4] in line for m in months)]
            text = "\n".join([text.splitlines()[0], *kept, ""])
        portfolio.send(project, f"{table} 2.csv", text.replace("-mill", "-2"))
    for table in EVERY_TABLE.split() if months else ():
        portfolio.send(
            project, f"{table} 2.csv", monthly(project, table, months).replace("-mill", "-2")
        )
    header = "plant_id,project_id,opened_on,closed_on\n"
    portfolio.send(project, "plants 2.csv", f"{header}{project}-2,{project},{dates}\n")


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    projects = [
        "whole",
        "gap",
        "waits",
        "opens",
        "closes",
        "too_late",
        "backwards",
        "not_yet",
        "never",
        "stops",
        "tail",
        "header",
        "early_waste",
        "one_day",
        "future",
        "far_future",
        "yearly",
        "only_fields",
        "late_start",
    ]
    portfolio = Senders(tmp_path_factory.mktemp("coverage"), *projects)
    for project in projects:
        portfolio.with_periods(project, 2023, 2024)
    portfolio.with_periods("whole", 2025, 2026).with_periods("closes", 2025, 2026)
    portfolio.with_periods("future", 2025).with_periods("only_fields", 2025)

    portfolio.without("gap", "fuels", "2023-12", "2024-01").without("gap", "consumption", "2024-05")
    portfolio.without("waits", "fuels", "2024-12")
    portfolio.without("opens", EVERY_TABLE, *MONTHS[:14]).dates("opens", opened_on="2024-02-10")
    portfolio.change(
        "opens", "diversion", lambda text: text.replace("opens-mill,2023,10,40,0.1\n", "")
    )
    portfolio.without("late_start", EVERY_TABLE, *MONTHS[:12])
    portfolio.change("late_start", "diversion", lambda text: text.replace(",2023,", ",2022,"))
    portfolio.dates("closes", closed_on="2024-12-20")
    portfolio.dates("too_late", opened_on="2023-02-01", closed_on="2024-11-30")
    portfolio.dates("backwards", opened_on="2024-01-01", closed_on="2023-01-01")
    with_second_plant(portfolio, "not_yet", [], "2025-01-01,")
    with_second_plant(portfolio, "never", [])
    with_second_plant(portfolio, "stops", MONTHS[:3])
    with_second_plant(portfolio, "tail", MONTHS[:3], ",2023-03-31")
    portfolio.send("tail", "solid_waste.csv", LANDFILL.format("tail-2"))

    portfolio.send("header", "solid_waste.csv", HEADER_ONLY)
    portfolio.send("early_waste", "wastewater.csv", monthly("early_waste", "wastewater", ["2019"]))
    days = ["2023-12-31", *(f"{month}-28" for month in MONTHS[12:])]
    portfolio.send("one_day", "wastewater.csv", monthly("one_day", "wastewater", days))
    portfolio.send("future", "fuels 2.csv", monthly("future", "fuels", ["2026-12-17"]))
    portfolio.send("far_future", "fuels 2.csv", monthly("far_future", "fuels", ["2042-01"]))
    portfolio.without("yearly", EVERY_TABLE, *MONTHS[18:]).dates("yearly", closed_on="2024-06-30")
    portfolio.send("yearly", "production.csv", monthly("yearly", "production", [2023, 2024]))
    portfolio.change(
        "only_fields", "diversion", lambda text: text + "only_fields-mill,2025,1,40,0.1\n"
    )
    return portfolio.compute(is_reviewed=True)


def owed(computed, project, before="2025"):
    return sorted(
        (row["table_name"], str(row["period_start"]), str(row["period_end"]))
        for row in computed.rows("owed", project_id=project)
        if str(row["period_start"]) < before
    )


def unmet(computed, project):
    rows = computed.rows("period_conditions", project_id=project, is_met=False)
    # The synthetic plants are copies of each other, which the review asks about.
    rows = [row for row in rows if row["condition"] != "is_reviewed"]
    return sorted((row["period_start"].year, row["condition"]) for row in rows)


def items(computed, project, check_name):
    rows = computed.rows("review_queue", project_id=project, check_name=check_name)
    return sorted((row["year"], row["found"], row["expected"]) for row in rows)


def test_a_running_plant_owes_every_table_up_to_the_end_of_last_month(computed):
    tables = sorted([*EVERY_TABLE.split(), "diversion"])
    assert owed(computed, "whole", "2030") == [
        (name, "2025-01-01", "2026-11-30") for name in tables
    ]
    assert unmet(computed, "whole") == [
        (2025, "is_covered"),
        (2026, "has_ended"),
        (2026, "is_covered"),
    ]


def test_a_gap_is_one_stretch_across_a_year_end_and_its_error_names_the_way_out(computed):
    assert owed(computed, "gap") == [
        ("consumption", "2024-05-01", "2024-05-31"),
        ("fuels", "2023-12-01", "2024-01-31"),
    ]
    errors = computed.rows("findings", project_id="gap", code="gap_in_records")
    assert ["deviations" in error["message"] for error in errors] == [True, True]
    assert unmet(computed, "gap") == [(2023, "has_figures"), (2024, "has_figures")]


def test_rows_that_wait_are_not_owed(computed):
    assert owed(computed, "waits") == [("fuels", "2024-12-01", "2026-11-30")]
    assert unmet(computed, "waits") == [(2024, "is_covered")]


def test_nothing_is_owed_held_or_asked_before_a_stated_opening(computed):
    assert {days[1:] for days in owed(computed, "opens")} == {("2024-02-10", "2024-02-29")}
    assert (unmet(computed, "opens"), items(computed, "opens", "silent_year")) == ([], [])
    assert (unmet(computed, "not_yet"), items(computed, "not_yet", "silent_plant")) == ([], [])
    # With no date stated, the same year holds its period, and is asked about.
    assert unmet(computed, "late_start") == [(2023, "has_figures")]
    assert len(items(computed, "late_start", "silent_year")) == 1


def test_a_closed_plant_owes_nothing_but_a_period_must_still_end(computed):
    assert owed(computed, "closes", "2030") == []
    assert unmet(computed, "closes") == [(2026, "has_ended")]
    period = computed.one("period_results", project_id="closes", period_start=dt.date(2026, 1, 1))
    assert (period["status"], period["reason"]) == ("open", "it has not ended")
    assert computed.rows("findings", project_id="yearly", code="gap_in_records") == []


def test_production_and_consumption_outside_a_plants_dates_are_errors(computed):
    errors = computed.rows("findings", project_id="too_late", severity="error")
    assert sorted((error["code"], error["file"][20:], error["value"]) for error in errors) == [
        ("plant_not_running", f"{table}.csv", month)
        for table in ("consumption", "production")
        for month in ("2023-01", "2024-12")
    ]
    assert computed.held == years("gap", "too_late", "backwards") | {("future", 2026)}


def test_a_plant_that_has_never_had_a_record_is_only_an_item(computed):
    assert (unmet(computed, "never"), owed(computed, "never")) == ([], [])
    assert items(computed, "never", "silent_plant") != []


def test_the_plant_that_is_furthest_behind_sets_covered_through(computed):
    covered = computed.column("covered_through")
    assert {covered[key] for key in years("stops")} == {dt.date(2023, 3, 31)}
    assert unmet(computed, "stops") == [(2023, "is_covered"), (2024, "is_covered")]
    assert covered["tail", 2024] == dt.date(2024, 12, 31)


def test_a_yearly_row_of_a_monthly_plant_does_not_cover_a_year_with_no_months(computed):
    assert unmet(computed, "only_fields") == [(2025, "is_covered")]


def test_a_closed_plants_landfill_goes_on_emitting(computed):
    """TOOL04, for food waste in a wet tropical landfill: DOC is 0.15, and k is 0.4."""
    first_year = 28 * 0.9 * 16 / 12 * 0.5 * 0.5 * 100 * 0.15 * (1 - 2.718281828**-0.4)
    assert computed.er["tail", 2024] == pytest.approx(YEAR_ER - first_year * 2.718281828**-0.4)
    assert items(computed, "tail", "silent_plant") == []


@pytest.mark.parametrize(
    ("project", "expected"),
    [
        ("header", [(2023, 0, 12), (2024, 0, 12)]),
        ("early_waste", [(2023, 0, 12), (2024, 0, 12)]),
        ("one_day", [(2023, 1, 12)]),
        ("whole", []),
    ],
)
def test_any_sign_of_waste_makes_its_missing_months_one_item_a_year(computed, project, expected):
    asked = items(computed, project, "missing_waste")
    assert asked == expected or len(items(computed, project, "wastewater")) == len(expected)


def test_a_row_of_the_future_is_an_error_and_does_not_cover_the_years_before_it(computed):
    errors = computed.rows("findings", code="future_period")
    assert sorted(error["value"] for error in errors) == ["2026-12-17", "2042-01"]
    assert unmet(computed, "future") == [(2025, "is_covered")]


def test_the_status_follows_from_the_conditions_alone(computed):
    otherwise = dict(
        has_figures="held", has_ended="open", is_covered="open", is_reviewed="in_review"
    )
    for period in computed.rows("period_results"):
        key = {name: period[name] for name in ("project_id", "period_start")}
        rows = {row["condition"]: row for row in computed.rows("period_conditions", **key)}
        statuses = [status for name, status in otherwise.items() if not rows[name]["is_met"]]
        assert period["status"] == (*statuses, "ready")[0]
        assert [row["is_met"] == (row["detail"] is None) for row in rows.values()] == [True] * 4


def test_tomorrow_is_not_yet_the_future_and_a_period_ends_before_the_day(tmp_path, set_day):
    portfolio = Senders(tmp_path, "A").with_periods(
        "A", "2024-01-01/2024-11-29", "2024-11-30/2024-11-30"
    )
    set_day("2024-11-30")
    computed = portfolio.compute()
    assert (computed.errors, unmet(computed, "A")) == ([], [(2024, "has_ended")])
    assert computed.er["A", 2024] == pytest.approx(12 * MONTH_ER - 40)


def test_an_operators_empty_file_speaks_for_the_projects_without_a_folder(portfolio):
    portfolio.file("solid_waste.csv", HEADER_ONLY).file(
        "B1 wastewater.csv", monthly("B", "wastewater", [])
    )
    queue = portfolio.compute(is_reviewed=True).rows("review_queue", year=2023)
    assert sorted((item["plant_id"], item["file"]) for item in queue) == [
        ("A1", "solid_waste.csv"),
        ("B1", "B1 wastewater.csv"),
        ("B1", "solid_waste.csv"),
    ]


def test_a_project_whose_register_cannot_be_used_is_held_and_does_not_vanish(tmp_path, db):
    portfolio = Senders(tmp_path / "in", "settings", "damaged", "sound").with_periods(
        "settings", 2023
    )
    portfolio.send("settings", SETTINGS, 'decimall = ","')
    for held in (years("settings"), years("settings", "damaged")):
        outcome = portfolio.run(db, reports=tmp_path / "out")
        assert (
            set(outcome.emission_reductions.filter(status="held")["project_id", "year"].rows())
            == held
        )
        assert (outcome.period_results["status"].to_list(), outcome.exit_status) == (["held"], 3)
        portfolio.send("damaged", "projects.csv", b"\x00\x01")
    assert outcome.summary()["vanished_projects"] == []
    assert query(db, "SELECT count(*) FROM records.fuels WHERE plant_id = 'settings-mill'") == [
        (0,)
    ]
    assert set(outcome.findings.filter(severity="error", project_id="settings")["code"]) == {
        "bad_settings"
    }


def test_a_seal_needs_its_days_but_not_its_very_rows(tmp_path, db):
    portfolio = Senders(tmp_path / "in", "redated", "zeroed", "day_gone", "month_gone", "declared")
    days = [f"2023-01-{day:02}" for day in range(1, 32)] + MONTHS[1:]
    portfolio.send("day_gone", "fuels.csv", monthly("day_gone", "fuels", days))
    for project in ("redated", "zeroed", "day_gone", "month_gone", "declared"):
        portfolio.with_periods(project, 2023, issued=1)
    portfolio.run(db)

    portfolio.change("redated", "fuels", lambda text: text.replace("2023-05,", "2023-05-31,"))
    portfolio.change("zeroed", "fuels", lambda text: text.replace("05,diesel,2", "05,diesel,0"))
    portfolio.send("day_gone", "fuels.csv", monthly("day_gone", "fuels", days[:9] + days[10:]))
    portfolio.without("month_gone", EVERY_TABLE, "2023-05", "2024-05")
    portfolio.without("declared", "fuels", "2023-05")
    portfolio.deviation("declared", "fuels", "2023-05-01/2023-05-31")
    errors = portfolio.run(db).findings.filter(severity="error")
    assert sorted(errors["project_id", "year", "value"].rows()) == [
        ("day_gone", 2023, "fuels"),
        *(("month_gone", 2023, table) for table in sorted(EVERY_TABLE.split())),
    ]
    assert "2023-01-10 to 2023-01-10" in errors.filter(project_id="day_gone")["message"].item()
