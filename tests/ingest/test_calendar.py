"""The days that a cell means, and the cells that must not be guessed at."""

import pytest

from biofuel_mrv._ingest.date_formats import parse_period
from portfolio import A23, BASE_ER


def electricity(cells):
    return "plant_id,period,grid_mwh\n" + "".join(f"P,{cell},1\n" for cell in cells)


@pytest.mark.parametrize(
    ("cell", "period"),
    [
        ("2024.0", "2024"),
        ("2,024", "2024"),
        ("202403", "2024-03"),
        ("2024/3", "2024-03"),
        ("março de 2024", "2024-03"),
        ("15 Agustus 2024", "2024-08-15"),
        ("March 1st, 2024", "2024-03-01"),
        ("45366", "2024-03-15"),
        ("2024-03-15 08:30:00+05:30", "2024-03-15"),
        ("2024-02-30", None),
        ("2023-24", "ambiguous"),
        ("2023.1", "ambiguous"),
        ("FY2024", "ambiguous"),
        ("2023.11", "2023-11"),
        ("1960M01", "1960-01"),
        ("Q1 2024", "2024-01-01/2024-03-31"),
        ("2024Q4", "2024-10-01/2024-12-31"),
        ("H2 2023", "2023-07-01/2023-12-31"),
        ("Jan-Mar 2024", "2024-01-01/2024-03-31"),
        ("2023-07 to 2024-06", "2023-07-01/2024-06-30"),
        ("15 Feb 2024 – 14 Mar 2024", "2024-02-15/2024-03-14"),
        ("Q5 2024", None),
        ("2024-06 to 2023-07", None),
        ("03/24", None),
        ("24", None),
        ("-2024", None),
    ],
)
def test_dates(cell, period):
    assert parse_period(cell) == (period, period)


@pytest.mark.parametrize(
    ("cells", "settings", "first"),
    [
        (["03/04/2024", "13/04/2024"], "", "2024-04-03"),
        (["03/04/2024", "04/13/2024"], "", "2024-03-04"),
        (["03/04/2024", "13/04/2024", "04/13/2024"], "", None),
        (["03/04/2024"], 'date_order = "mdy"', "2024-03-04"),
        (["03/04/2024"], 'locale = "id_ID"', "2024-04-03"),
    ],
)
def test_day_or_month_first(read, cells, settings, first):
    rows, _ = read(
        "electricity", "plant_id,date,grid_mwh\n" + "".join(f"P,{c},1\n" for c in cells), settings
    )
    assert rows["period"][0] == first


APRIL = "fiscal_year_start = 4\n"


@pytest.mark.parametrize(
    ("cells", "settings", "first"),
    [
        (["2011-12", "2012-13"], "", None),
        (["2011-12"], "", None),
        (["2011-12", "2012-01"], "", "2011-12"),
        (["2011-12", "2012-13"], APRIL, "2011-04-01/2012-03-31"),
        (["FY 2023/24"], APRIL, "2023-04-01/2024-03-31"),
        (["FY2024"], APRIL, None),
        (["FY2024"], APRIL + 'fiscal_year_named_by = "end"', "2023-04-01/2024-03-31"),
        (["Q4 FY24"], APRIL + 'fiscal_year_named_by = "start"', "2025-01-01/2025-03-31"),
        (["2023.1", "2023.11"], "", None),
    ],
)
def test_fiscal_years_and_periods_that_may_mean_other_days(read, cells, settings, first):
    rows, findings = read("electricity", electricity(cells), settings)
    assert rows["period"][0] == first
    assert findings.filter(line=2)["code"].to_list() == ["ambiguous_period"] * (first is None)


def test_a_locale_with_the_year_first_says_nothing_of_day_and_month(read):
    rows, findings = read(
        "electricity", electricity(["03/04/2024", "24/03/04"]), 'locale = "ja_JP"'
    )
    assert rows["period"].to_list() == [None, "2024-03-04"]
    assert findings["code"].to_list() == ["ambiguous_date"]


def test_only_prices_may_be_very_old(read):
    assert read("prices", "product,period,price,unit,currency\noil,1960,2,t,USD\n")[1].is_empty()
    assert read("electricity", electricity(["1960"]))[1]["code"].to_list() == ["unreadable_date"]


@pytest.mark.parametrize("is_repeated", [False, True])
def test_a_meters_log_needs_no_record_id(portfolio, is_repeated):
    """Eight readings in each month come to the year's 50 MWh."""
    times = [f"{hour:02}:{minute:02}" for hour in (0, 13) for minute in (0, 15, 30, 45)]
    times[-1] = "1:30 PM" if is_repeated else times[-1]
    for stamp in (f"2023-{month:02}-09 {time}" for month in range(1, 13) for time in times):
        portfolio.add("electricity", 0, period=stamp, grid_mwh=50 / 96)
    computed = portfolio.drop("electricity", 0).compute()
    assert {row["code"] for row in computed.errors} == ({"duplicate_key"} if is_repeated else set())
    assert computed.er == pytest.approx(BASE_ER | {A23: None} if is_repeated else BASE_ER)
