"""Lost records count as their worst month, or earn nothing. The figures are done by hand."""

import datetime as dt

import pytest

from biofuel_mrv._report.explain import as_lines, explain
from biofuel_mrv._report.write import write_pack
from senders import EVERY_TABLE, MONTH_ER, MONTHS, YEAR_ER, Senders, monthly, years

MAY = "2024-05-01/2024-05-31"
# What one month of each table emits. Every month has the same, so February is the worst per day.
MONTH_TCO2E = {
    "fuels": 2 * 43.3 * 0.0748,
    "electricity": 9,
    "transport": 9.8,
    "wastewater": 5 * 0.8 * 0.25 * 1.12 * 28 * 0.55,
}
FUEL = MONTH_TCO2E["fuels"]
MAY_AS_FEBRUARY = 31 / 28 * 1.1


def may(text, old, new):
    return text.replace(f"2024-05,{old}", f"2024-05,{new}")


CASES = {}


def case(expected_er_of_2024):
    """Registers a function that changes its project, whose name it has."""
    return lambda change: CASES.setdefault(change.__name__, (change, expected_er_of_2024))


def lose_may(portfolio, name, table="fuels"):
    return portfolio.without(name, table, "2024-05").deviation(name, table, MAY)


for _table, _tco2e in MONTH_TCO2E.items():
    CASES[f"lost_{_table}"] = (
        lambda portfolio, name: lose_may(portfolio, name, name.removeprefix("lost_")),
        YEAR_ER + _tco2e - _tco2e * MAY_AS_FEBRUARY,
    )


@case(YEAR_ER - 300)
def unburnt(portfolio, name):
    lose_may(portfolio, name, "consumption")


@case(YEAR_ER - 300)
def broken_meter(portfolio, name):
    portfolio.deviation(name, "consumption", MAY)


@case(YEAR_ER - 300 * 10 / 31)
def ten_days(portfolio, name):
    portfolio.deviation(name, "consumption", "2024-05-01/2024-05-10")


@case(YEAR_ER - 300 + 11 - 11 * MAY_AS_FEBRUARY)
def unmade(portfolio, name):
    lose_may(portfolio, name, "production")


@case(YEAR_ER - 300 + 11 - 11 * MAY_AS_FEBRUARY)
def mismade(portfolio, name):
    portfolio.deviation(name, "production", MAY)


@case(YEAR_ER + FUEL - FUEL * MAY_AS_FEBRUARY)
def sent_lower(portfolio, name):
    portfolio.deviation(name, "fuels", MAY)


@case(YEAR_ER - 4 * FUEL)
def sent_higher(portfolio, name):
    portfolio.deviation(name, "fuels", MAY)
    portfolio.change(name, "fuels", lambda text: may(text, "diesel,2", "diesel,10"))


@case(YEAR_ER + FUEL - FUEL * MAY_AS_FEBRUARY)
def unreadable(portfolio, name):
    portfolio.deviation(name, "fuels", MAY)
    portfolio.change(name, "fuels", lambda text: may(text, "diesel,2", "diesel,broken"))


@case(YEAR_ER + FUEL - FUEL * 31 / 28 * 1.1 * (303 / 31) / (101 / 28))
def grown(portfolio, name):
    lose_may(portfolio, name).change(name, "production", lambda t: may(t, "uco,101", "uco,303"))


@case(YEAR_ER + FUEL - FUEL * MAY_AS_FEBRUARY - 3 * FUEL * 31 / 30 * 1.1)
def last_years_fuel(portfolio, name):
    row = f"{name}-mill,2023-06,diesel,6,t,mill\n"
    lose_may(portfolio, name).send(
        name, "fuels 2.csv", f"plant_id,period,fuel,quantity,unit,process\n{row}"
    )


@case(YEAR_ER + FUEL - FUEL * MAY_AS_FEBRUARY - 4 * FUEL)
def worse_after_the_period(portfolio, name):
    lose_may(portfolio, name).with_periods(name, "2024-01-01/2024-06-30")
    portfolio.change(
        name, "fuels", lambda text: text.replace("2024-09,diesel,2", "2024-09,diesel,10")
    )


@case(YEAR_ER + FUEL - 5 * FUEL * 31 / 30 * 1.1 - 4 * FUEL)
def worse_later_in_the_year(portfolio, name):
    lose_may(portfolio, name)
    portfolio.change(
        name, "fuels", lambda text: text.replace("2024-09,diesel,2", "2024-09,diesel,10")
    )


@case(YEAR_ER + 12 * FUEL - 12 * FUEL * 366 / 365 * 1.1)
def yearly_rows(portfolio, name):
    text = monthly(name, "fuels", ["2023"]).replace("diesel,2", "diesel,24")
    portfolio.send(name, "fuels.csv", text).deviation(name, "fuels", "2024-01-01/2024-12-31")
    portfolio.send(
        name,
        "production.csv",
        monthly(name, "production", [2023, 2024]).replace("101,8,40,1", "1212,96,40,12"),
    )


@case(-40 - (11 + sum(MONTH_TCO2E.values())) * 366 / 28 * 1.1)
def whole_year(portfolio, name):
    portfolio.without(name, EVERY_TABLE, *MONTHS[12:])
    for table in EVERY_TABLE.split():
        portfolio.deviation(name, table, "2024-01-01/2024-12-31")


FAULTS = {
    "unknown_table": ("unknown_choice", dict(table="fule")),
    "fields": ("not_allowed", dict(table="cultivation")),
    "backwards": ("contradiction", dict(span="2024-05-31/2024-05-01")),
    "unapproved": ("missing_value", dict(approved_by="")),
    "overlapping": ("periods_overlap", {}),
    "by_sender": ("not_allowed", {}),
}


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    others = ["first_month", "too_few", "half_month", "edge", "exports", "over_limit"]
    portfolio = Senders(tmp_path_factory.mktemp("deviations"), *CASES, *FAULTS, *others)
    for name, (change, _) in CASES.items():
        change(portfolio, name)
    for name, (_, cells) in FAULTS.items():
        portfolio.without(name, "fuels", "2024-05")
        portfolio.deviation(name, **dict(table="fuels", span=MAY) | cells)
    header, *_, row = portfolio.text("deviations").splitlines()
    portfolio.tables["deviations"].pop()
    portfolio.send("by_sender", "deviations.csv", f"{header}\n{row}\n")
    portfolio.deviation("overlapping", "fuels", "2024-05-31/2024-06-02")

    portfolio.without("first_month", "fuels", "2023-01").with_periods(
        "first_month", "2023-01-01/2023-01-31"
    )
    portfolio.deviation("first_month", "fuels", "2023-01-01/2023-01-31")
    portfolio.change(
        "first_month", "fuels", lambda text: text.replace("2023-05,diesel,2", "2023-05,diesel,9")
    )
    portfolio.without("too_few", EVERY_TABLE, *MONTHS[3:]).without("too_few", "fuels", *MONTHS[2:])
    portfolio.deviation("too_few", "fuels", "2023-03-01/2023-03-31")
    portfolio.without("half_month", "fuels", "2024-05")
    portfolio.deviation("half_month", "fuels", "2024-05-01/2024-05-15")
    portfolio.change("edge", "projects", lambda text: text.replace("2023-01-01", "2023-01-15"))
    for table in ("production", "consumption"):
        portfolio.deviation("edge", table, "2023-01-15/2023-01-31")
    portfolio.deviation("exports", "production", MAY)
    portfolio.change(
        "exports",
        "production",
        lambda text: (
            text.replace("on_site_t", "exported_t")
            .replace(",40,1\n", ",40,0\n")
            .replace("2024-05,uco,101,8,40,0", "2024-05,uco,101,8,40,5")
        ),
    )
    portfolio.deviation("over_limit", "consumption", MAY)
    portfolio.change(
        "over_limit", "equipment", lambda text: text + "over_limit-mill,big,grid,50,yes,no\n"
    )
    portfolio.change(
        "over_limit",
        "consumption",
        lambda text: text + "over_limit-mill,2024-05,big,500,0.2,40,2000\n",
    )
    return portfolio.compute(is_reviewed=True)


@pytest.mark.parametrize("name", CASES)
def test_lost_days_count_as_the_design_says(computed, name):
    assert computed.rows("findings", project_id=name, severity="error") == []
    assert computed.er[name, 2024] == pytest.approx(CASES[name][1])
    assert computed.column("claim_tco2e")[name, 2024] == pytest.approx(CASES[name][1])
    assert [
        row for row in computed.rows("owed", project_id=name) if row["period_start"].year < 2025
    ] == []


def test_a_substitute_is_no_reason_for_a_review(computed):
    lost = {f"lost_{table}" for table in MONTH_TCO2E} | {"unburnt", "unmade"}
    asked = {
        row["check_name"] for row in computed.rows("review_queue") if row["project_id"] in lost
    }
    # The synthetic plants are copies of each other, and all use little methanol.
    assert asked <= {"same_plant", "same_records", "methanol"}
    for item in computed.rows("review_queue", check_name="methanol"):
        assert "where the limit is 0.09" in item["message"] or item["project_id"] not in lost


@pytest.mark.parametrize("name", FAULTS)
def test_a_faulty_deviation_is_an_error_and_covers_nothing(computed, name):
    errors = computed.rows("findings", project_id=name, severity="error")
    assert {error["code"] for error in errors} == {FAULTS[name][0], "gap_in_records"}
    assert (name, 2024) in computed.held


def test_the_error_says_why_cultivation_takes_no_deviation(computed):
    assert (
        "land records"
        in computed.one("findings", project_id="fields", code="not_allowed")["message"]
    )


def test_with_too_few_earlier_months_the_first_three_are_gone_by(computed):
    assert computed.er["first_month", 2023] == pytest.approx(
        YEAR_ER + FUEL - FUEL * MAY_AS_FEBRUARY - 3.5 * FUEL
    )


def test_a_substitute_is_never_0_for_want_of_months_or_days(computed):
    errors = {(error["project_id"], error["code"]) for error in computed.errors}
    assert errors >= {("too_few", "no_months_for_substitute"), ("half_month", "gap_in_records")}
    assert computed.held >= {("too_few", 2023), ("half_month", 2024)}
    assert owed_in_2024(computed, "half_month") == [(dt.date(2024, 5, 16), dt.date(2024, 5, 31))]


def owed_in_2024(computed, project):
    rows = computed.rows("owed", project_id=project)
    return [
        (row["period_start"], row["period_end"]) for row in rows if row["period_start"].year == 2024
    ]


def test_a_month_across_the_start_of_crediting_is_left_out_with_a_note(computed):
    assert computed.er["edge", 2023] == pytest.approx(YEAR_ER - 300 + 11 - 11 * 17 / 28 * 1.1)
    assert len(computed.rows("findings", project_id="edge", code="covered_by_deviation")) == 2
    assert len(computed.rows("findings", project_id="edge", code="deviation_applied")) == 2
    assert not computed.held & years("edge")


@pytest.mark.parametrize("name", ["exports", "over_limit"])
def test_eligibility_is_judged_on_the_rows_as_sent(computed, name):
    assert computed.column("status")[name, 2024] == "ineligible"
    assert computed.column("creditable_tco2e")[name, 2024] == 0


def test_no_deviation_raises_a_claim(tmp_path):
    """With less made than burnt, leaving out a wasteful month would raise the output per tonne."""
    portfolio = Senders(tmp_path, "declared", "as_sent").deviation("declared", "consumption", MAY)
    for name in ("declared", "as_sent"):
        portfolio.change(name, "production", lambda text: text.replace("uco,101", "uco,51"))
        portfolio.change(
            name, "consumption", lambda t: may(t, "engine,500,0.2,40,2000", "engine,500,0.2,40,10")
        )
    computed = portfolio.compute()
    assert computed.er["declared", 2024] > computed.er["as_sent", 2024]
    assert computed.column("claim_tco2e")["declared", 2024] == computed.er["as_sent", 2024]


def test_explain_and_the_pack_show_the_substitute_even_from_a_later_year(tmp_path, db):
    portfolio = Senders(tmp_path / "in", "A").without("A", EVERY_TABLE, *MONTHS[:11])
    portfolio.without("A", "fuels", *MONTHS[:12]).deviation("A", "fuels", "2023-12-01/2023-12-31")
    assert portfolio.with_periods("A", 2023, issued=1).run(db).exit_status == 0
    substitute = FUEL * 31 / 29 * 1.1

    explained = explain(db, "A", 2023)
    assert (explained["differs"], explained["er_tco2e"]) == (
        {},
        pytest.approx(MONTH_ER + FUEL - substitute - 40),
    )
    text = "\n".join(as_lines(explained, None))
    for words in ("SUBSTITUTE", "deviation_margin = 0.1", "deviations.csv", "2024-02", "A flood"):
        assert words in text
    for as_sealed in (False, True):
        page, _ = write_pack(db, tmp_path / "out", "A", dt.date(2023, 1, 1), as_sealed=as_sealed)
        listed = page.read_text("utf-8").partition("<h3>Deviations")[2].partition("<h3>")[0]
        for words in (f">{substitute:.1f}<", "A flood (approved by R1)", "from 2024-02"):
            assert words in listed
