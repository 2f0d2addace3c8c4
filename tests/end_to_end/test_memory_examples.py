"""The examples of the design's section on memory, each over the nights that it takes."""

import datetime as dt
import re

import pytest

from base_case import RECORDS, A, BaseCase, items_of, periods_of
from biofuel_mrv._report.write import write_pack
from portfolio import query

HELD = ("held", None)
READY = [("ready", 1215), ("ready", 1236), ("ready", 1098)]
EVENTS = "SELECT event, run_id FROM review_history WHERE review_id = ? ORDER BY event_id"


@pytest.fixture
def base(tmp_path):
    return BaseCase(tmp_path / "in")


@pytest.fixture(scope="module")
def clean_night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    assert periods_of(BaseCase(folder / "in").run(folder / "mrv.duckdb")) == READY
    return (folder / "mrv.duckdb").read_bytes()


@pytest.fixture
def after_clean_night(db, clean_night):
    db.write_bytes(clean_night)
    return db


def only_id(outcome):
    [(review_id,)] = items_of(outcome, "review_id")
    return review_id


def statuses(outcome):
    return [status for status, _ in periods_of(outcome)]


def renamed(base):
    """Gives project A the id A2."""
    base.files = {name.replace(A, f"{A}2"): text for name, text in base.files.items()}
    base.change(f"{A}2/projects.csv", lambda text: text.replace("\nA,", "\nA2,"))
    base.change(f"{A}2/plants.csv", lambda text: text.replace(",A\n", ",A2\n"))
    return base.set("monitoring_periods", project_id="A2")


def page_of(db, year, project_id="A"):
    start = dt.date(year, 1, 1)
    return write_pack(db, db.parent / "pack", project_id, start, as_sealed=False)[0].read_text()


def test_a_rejection_holds_when_the_next_year_repeats_the_slip_and_until_it_is_corrected(base, db):
    right = base.read("wastewater")
    review_id = only_id(base.scale("wastewater", "volume_m3", 0.62, ",2024").run(db))
    assert periods_of(base.decide(review_id, "rejected").run(db)) == [*READY[:2], HELD]

    base.with_year(2025)
    assert periods_of(base.run(db))[2] == HELD
    assert periods_of(base.check(db))[2] == HELD

    outcome = base.scale("wastewater", "volume_m3", 1.01, ",2024").run(db)
    assert (statuses(outcome), outcome.exit_status) == (["ready", "ready", "in_review"], 0)
    assert ("wastewater", 2024) in items_of(outcome)

    base.without("wastewater", ",202[234]").change(
        "wastewater", lambda x: right + x.split("\n", 1)[1]
    )
    assert periods_of(base.run(db)) == READY
    assert query(db, EVENTS, review_id) == [("raised", 1), ("rejected", 2), ("closed", 4)]
    assert (review_id in page_of(db, 2024), review_id in page_of(db, 2023)) == (True, False)


def test_without_a_database_a_rejection_that_matches_nothing_is_named_in_the_summary(base, cli):
    review_id = only_id(base.scale("wastewater", "volume_m3", 0.62, ",2024").check())
    _, said, errors = cli("check", base.decide(review_id, "rejected").with_year(2025).write())
    assert "rejection_unmatched" in said + errors


def test_julys_rows_do_not_lift_the_hold_on_a_fuel_that_is_labelled_kg_from_may(base, db):
    base.periods("2024-01-01/2024-06-30").first_year(2024)
    base.change("fuels", lambda text: re.sub(r"(2024-(0[5-9]|1.),lignite.*),t", r"\1,kg", text))
    whole_year = dict(base.files)
    review_id = only_id(base.without(RECORDS, "2024-(0[7-9]|1.)").run(db))
    base.decide(review_id, "rejected")
    for later_months in ("2024-(0[8-9]|1.)", "no month"):
        base.files = dict(whole_year)
        assert periods_of(base.without(RECORDS, later_months).run(db)) == [HELD]


def test_a_rejection_against_the_invoices_holds_when_they_are_withdrawn(base, db):
    invoice = dict(plant_id="riverside", measures="fuels.quantity", fuel="lignite", source="Depot")
    base.scale("fuels", "quantity", 0.5, "lignite").add(
        "cross_checks", period=2023, quantity=140, unit="t", **invoice
    )
    base.decide(only_id(base.run(db)), "rejected").tables.pop("cross_checks")
    assert periods_of(base.run(db))[1] == HELD
    # Nor does it help to take the decision out of the file.
    base.tables.pop("reviews")
    assert periods_of(base.run(db))[1] == HELD


def test_an_item_against_peers_stays_when_other_plants_make_the_same_slip(base, db):
    base.with_peers(30).scale("transport", "return_km", 0.2)
    base.change("transport", lambda text: text.replace(",84,", ",210,"))
    base.scale("cultivation", "area_ha", 0.57)
    review_id = only_id(base.run(db))
    for peer in ("P0", "P1", "P2"):
        base.scale(f"project_id={peer}/cultivation.csv", "area_ha", 0.57)
    assert items_of(base.check()) == []
    assert only_id(base.run(db)) == review_id


def test_an_item_for_all_years_that_is_accepted_is_not_asked_again_in_a_new_year(base, db):
    outcome = base.column("electricity", ef_t_per_mwh="0.0008").run(db)
    assert items_of(outcome) == [("power_factor", None)]
    base.decide(only_id(outcome), "accepted")
    whole_year = dict(base.with_year(2025).files)
    for later_months in ("2025-(0[3-9]|1.)", "no month"):
        base.files = dict(whole_year)
        outcome = base.without(RECORDS, later_months).run(db)
        assert (statuses(outcome), items_of(outcome)) == (["ready"] * 3, [])
    assert query(db, "SELECT count(*) FROM review_log") == [(1,)]


@pytest.mark.parametrize(("soil_tco2e", "status"), [(30, "ready"), (1700, "in_review")])
def test_an_item_holds_up_later_periods_only_if_it_may_hide_a_deficit(base, soil_tco2e, status):
    base.change("cultivation", lambda text: text.replace("198.0,30.0", f"198.0,{soil_tco2e}"))
    outcome = base.scale("wastewater", "volume_m3", 0.1, ",2022").check()
    assert (items_of(outcome), statuses(outcome)[1]) == ([("wastewater", 2022)], status)


def with_deficit_in_2022(base):
    return base.periods(2023).scale("cultivation", "pe_soc_tco2e", 80, "2022,palm,north")


def start_after_the_deficit(base):
    base.change("projects", lambda text: text.replace("2022-01-01", "2023-01-01"))


def capped(base):
    base.periods(2023).change("equipment", lambda text: text.replace(",5.0,", ",20,"))
    for year in (2022, 2023, 2024):
        base.add("estimates", project_id="A", year=year, er_tco2e=120)


def undeclared(base):
    base.periods(2023).change("projects", lambda text: text.replace("true", "false", 1))


RISES = {
    "crediting_start went from 2022-01-01 to 2023-01-01": (
        with_deficit_in_2022,
        start_after_the_deficit,
    ),
    "er_tco2e of 2023 went from 120 to 1200": (
        capped,
        lambda base: base.set("estimates", 1, er_tco2e=1200),
    ),
    "meets_fuel_standard went from false to true": (
        undeclared,
        lambda base: base.change("projects", lambda text: text.replace("false", "true")),
    ),
}


@pytest.mark.parametrize("change", RISES)
def test_a_change_of_the_register_that_raises_the_tonnes_is_an_item_that_names_it(base, db, change):
    before, after = RISES[change]
    before(base)
    for (review_id,) in items_of(base.run(db), "review_id"):
        base.decide(review_id, "accepted")
    after(base)
    outcome = base.run(db)
    assert statuses(outcome) == ["in_review"]
    assert (2023, True) in {(y, change in text) for y, text in items_of(outcome, "year", "message")}

    for (review_id,) in items_of(outcome, "review_id"):
        base.decide(review_id, "accepted")
    for _ in range(2):
        outcome = base.run(db)
        assert (statuses(outcome), items_of(outcome)) == (["ready"], [])


def test_neither_small_steps_nor_a_held_night_hide_a_rise(base, after_clean_night):
    db, step = after_clean_night, ("wastewater", "volume_m3", 0.986, ",2023")
    assert items_of(base.scale(*step).run(db)) == []
    sound = base.read("fuels")
    assert (
        statuses(base.change("fuels", lambda x: x + "riverside,2023-01,lpg,?,t\n").run(db))[1]
        == "held"
    )
    outcome = base.change("fuels", lambda _: sound).scale(*step).run(db)
    assert (items_of(outcome), statuses(outcome)[1]) == ([("risen", 2023)], "in_review")


def test_sealed_days_are_not_ready_again_under_another_project_id(base, db):
    base.set("monitoring_periods", 0, issued_tco2e=1215)
    base.set("monitoring_periods", 1, issued_tco2e=1236).run(db)
    outcome = renamed(base).set("monitoring_periods", issued_tco2e="").run(db)
    assert statuses(outcome) == []
    assert outcome.period_results["status"].to_list() == ["in_review", "in_review", "ready"]
    assert outcome.review_queue["tonnes_at_stake"].sum() == 2451


def test_a_seal_keeps_its_issuance_until_a_decision_withdraws_it(base, db):
    base.set("monitoring_periods", 0, issued_tco2e=1257, issued_on="2023-06-01")
    assert base.run(db).summary()["over_issued_tco2e"] == 42
    outcome = base.set("monitoring_periods", 0, issued_tco2e=1215).run(db)
    assert "1257" in outcome.findings.filter(code="sealed_period_changed")["message"].item()
    seals = (
        "SELECT issued_tco2e, issued_on::TEXT, withdrawn_run_id FROM sealed_periods ORDER BY run_id"
    )
    assert query(db, seals) == [(1257, "2023-06-01", None)]

    base.decide(only_id(outcome), "accepted")
    for _ in range(2):
        outcome = base.run(db)
        assert (items_of(outcome), statuses(outcome)[0]) == ([], "issued")
        assert "sealed_period_changed" not in outcome.findings["code"]
        assert query(db, seals) == [(1257, "2023-06-01", 3), (1215, "2023-06-01", None)]
    assert "withdrawn" in page_of(db, 2022)


def test_a_period_is_not_sealed_by_a_zero_nor_before_it_is_covered(base, db):
    base.set("monitoring_periods", 0, issued_tco2e=0).set("monitoring_periods", 2, issued_tco2e=9)
    outcome = base.without(RECORDS, "2024-12").run(db)
    assert (statuses(outcome)[0], query(db, "FROM sealed_periods")) == ("ready", [])
    assert "issuance_of_zero" in outcome.findings["code"]


def test_the_pack_lists_each_fixed_parameter_with_the_day_of_its_last_change(
    base, after_clean_night
):
    base.change("equipment", lambda text: text.replace(",5.0,", ",4.5,")).run(after_clean_night)
    page = " ".join(re.sub(r"<[^>]+>", " ", page_of(after_clean_night, 2023)).split())
    assert re.search(r"riverside, generator capacity_mw_e 4.5 \d{4}-\d\d-\d\d, from 5 ", page)
    assert re.search(r"grids, general MY, 2023 ef_t_per_mwh 0.78 \d{4}-\d\d-\d\d ", page)


@pytest.mark.parametrize(("july_times", "checks"), [(2, []), (1, [("fuel", 2024)])])
def test_a_month_without_fuel_is_answered_only_by_a_late_delivery(base, db, july_times, checks):
    base.scale("fuels", "quantity", 0, "2024-06,lignite")
    whole_year = dict(base.scale("fuels", "quantity", july_times, "2024-07,lignite").files)
    assert items_of(base.without(RECORDS, "2024-(0[7-9]|1.)").run(db)) == [("fuel", 2024)]
    base.files = whole_year
    assert items_of(base.run(db)) == checks


def test_a_rejected_rise_holds_until_it_is_undone(base, after_clean_night):
    db, right = after_clean_night, base.read("transport")
    outcome = base.scale("transport", "return_km", 0.8, ",2023").run(db)
    assert items_of(outcome) == [("risen", 2023)]
    base.decide(only_id(outcome), "rejected")
    for _ in range(2):
        assert periods_of(base.run(db))[1] == HELD
    assert periods_of(base.change("transport", lambda _: right).run(db)) == READY


def rename_plant(base):
    base.files = {name: x.replace(b"riverside", b"riverbank") for name, x in base.files.items()}


def move_slip_to_cod(base):
    base.scale("wastewater", "volume_m3", 1 / 0.62, ",202[45]")
    base.scale("wastewater", "cod_t_per_m3", 0.62, ",202[45]")


@pytest.mark.parametrize("change", [rename_plant, move_slip_to_cod])
def test_a_change_that_leaves_the_er_as_it_was_does_not_lift_a_rejection(base, db, change):
    right = dict(base.files)
    review_id = only_id(base.scale("wastewater", "volume_m3", 0.62, ",2024").run(db))
    change(base.decide(review_id, "rejected").with_year(2025))
    for _ in range(2):
        outcome = base.run(db)
        assert periods_of(outcome) == [*READY[:2], HELD]
    [message] = outcome.findings.filter(code="review_rejected")["message"]
    assert message.count("but not the ER") == 1

    base.files = right
    assert periods_of(base.check(db)) == READY


def test_a_rejection_and_the_lowest_tonnes_follow_a_project_to_its_new_id(base, db):
    review_id = only_id(base.scale("wastewater", "volume_m3", 0.62, ",2024").run(db))
    base.decide(review_id, "rejected").with_year(2025).scale("fuels", "quantity", 0.85, ",2023")
    outcome = renamed(base).run(db)
    assert outcome.period_results["status"].to_list() == ["ready", "in_review", "held"]
    assert outcome.review_queue["project_id", "check_name", "year"].rows() == [
        ("A2", "risen", 2023)
    ]


def test_an_item_about_duplicate_records_stays_when_the_other_copy_leaves(base, db):
    own = dict(base.files)
    copy = renamed(BaseCase(base.folder))
    rename_plant(copy)
    base.files |= {name: text for name, text in copy.files.items() if name.startswith(f"{A}2")}
    review_id = only_id(base.run(db))
    base.files = own
    assert only_id(base.run(db)) == review_id
    assert periods_of(base.decide(review_id, "accepted").check(db)) == READY


def test_an_item_that_explains_half_of_a_rise_does_not_hide_the_rest(base, after_clean_night):
    base.scale("wastewater", "volume_m3", 0.62, ",2023")
    assert items_of(base.check(after_clean_night)) == [("wastewater", 2023)]
    base.scale("fuels", "quantity", 0.8, ",2023").scale("cultivation", "area_ha", 0.88, ",2023")
    assert items_of(base.check(after_clean_night)) == [("risen", 2023), ("wastewater", 2023)]
