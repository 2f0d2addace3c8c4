"""The examples of the design's section on coverage, each over the nights that it takes."""

import re

import pytest

from base_case import RECORDS, A, BaseCase, items_of, periods_of
from biofuel_mrv._report.explain import explain
from portfolio import query

HELD = ("held", None)
AFTER_JUNE_2024 = "2024-(0[7-9]|1[0-2])"


@pytest.fixture
def base(tmp_path):
    return BaseCase(tmp_path / "in")


def error_codes(outcome):
    return set(outcome.findings.filter(severity="error")["code"])


def test_an_issued_projects_records_or_prices_vanish_and_it_is_held_until_they_return(base, db):
    complete = dict(base.set("monitoring_periods", 0, issued_tco2e=1215).files)
    as_issued = [("issued", 1215), ("ready", 1236), ("ready", 1098)]
    assert periods_of(base.run(db)) == as_issued

    base.remove(RECORDS)
    for _ in range(2):
        outcome = base.run(db)
        assert (periods_of(outcome), error_codes(outcome)) == ([HELD] * 3, {"records_gone"})
        assert (outcome.exit_status, outcome.summary()["over_issued_tco2e"]) == (3, 0)
    # The sealed year's rows can be put back, so only the other two may be accepted as lost.
    assert sorted(outcome.review_queue["year"]) == [2023, 2024]

    base.files = dict(complete)
    outcome = base.remove("prices.csv").run(db)
    assert (periods_of(outcome), error_codes(outcome)) == ([HELD] * 3, {"sealed_records_gone"})
    assert set(outcome.holds["project_id", "year"].rows()) == {("A", 2022)}

    base.files = complete
    outcome = base.run(db)
    assert (periods_of(outcome), outcome.exit_status) == (as_issued, 0)


def test_a_deficit_year_that_vanishes_is_held_and_once_accepted_still_counts(base, db):
    base.periods(2023).change(
        "cultivation", lambda text: text.replace("198.0,30.0", "198.0,2480", 1)
    )
    first = base.run(db)
    deficit = -first.emission_reductions.filter(project_id="A", year=2022)["er_tco2e"].item()
    left = int(1236.8507 - deficit)
    assert (900 < deficit < 1000, periods_of(first)) == (True, [("in_review", left)])
    assert items_of(first) == [("soil_carbon", 2022)]

    outcome = base.without(RECORDS, ",2022").run(db)
    assert (periods_of(outcome), error_codes(outcome)) == ([HELD], {"records_gone"})
    assert items_of(outcome) == [("records_gone", 2022), ("soil_carbon", 2022)]
    [(review_id,), _] = items_of(outcome, "review_id")

    base.decide(review_id, "accepted")
    for _ in range(2):
        outcome = base.run(db, reports=db.parent / "reports")
        assert (periods_of(outcome), outcome.exit_status) == ([("ready", left)], 0)
    lost = explain(db, "A", 2022)
    assert (lost["status"], lost["er_tco2e"], lost["creditable_tco2e"]) == ("ineligible", None, 0)
    assert (lost["tree"]["value"], lost["differs"]) == (pytest.approx(-deficit), {})
    assert query(db, "SELECT count(*) FROM owed WHERE period_start < '2025-01-01'") == [(0,)]


def test_a_second_plant_whose_records_stop_keeps_the_period_open_until_it_closes(base):
    for name in (*RECORDS.split(), "feedstocks", "equipment"):
        text = base.files[f"project_id=B/{name}.csv"].decode()
        base.file(f"{A}/{name} 2.csv", re.sub(r".*2024-(0[4-9]|1.).*\n", "", text))
    base.files = {name: text for name, text in base.files.items() if "=B/" not in name}
    plants = "plant_id,project_id,closed_on\nriverside,A,\nhillcrest,A,{}\n"

    last = (
        base.file(f"{A}/plants.csv", plants.format("")).check().period_results.row(-1, named=True)
    )
    assert (last["status"], last["reason"]) == (
        "open",
        "the records of plant hillcrest end on 2024-03-31",
    )
    outcome = base.file(f"{A}/plants.csv", plants.format("2024-03-31")).check()
    assert outcome.period_results["status"].to_list() == ["ready"] * 3


def test_half_a_year_bears_half_of_the_yearly_cultivation_row(base):
    base.periods("2024-01-01/2024-06-30", "2024-07-01/2024-12-31")
    [(_, when_complete), _] = periods_of(base.check())
    outcome = base.without(RECORDS, AFTER_JUNE_2024).check()
    assert periods_of(outcome) == [("ready", pytest.approx(581, abs=5)), ("open", 0)]
    assert periods_of(outcome)[0][1] == pytest.approx(when_complete, rel=0.01)
    year = outcome.emission_reductions.filter(project_id="A", year=2024)
    assert year["creditable_tco2e"].item() == 192

    # A closed plant's yearly row is all there will be.
    assert periods_of(base.column("plants", closed_on="2024-06-30").check())[0] == ("ready", 192)


def test_in_a_first_year_the_wastewater_file_vanishes_and_the_period_is_in_review(base, db):
    base.periods("2024-01-01/2024-06-30").first_year(2024).without(RECORDS, AFTER_JUNE_2024)
    assert periods_of(base.run(db)) == [("ready", pytest.approx(581, abs=5))]
    base.remove("wastewater")
    for _ in range(2):
        outcome = base.run(db)
        assert periods_of(outcome) == [("in_review", pytest.approx(863, abs=5))]
    assert outcome.review_queue["check_name"].to_list() == ["missing_waste"]


def test_records_that_are_dated_next_year_are_held(base, set_day):
    set_day("2023-12-15")
    outcome = base.check()
    assert periods_of(outcome) == [("ready", 1215), ("open", 1236), HELD]
    assert error_codes(outcome) == {"future_period"}
