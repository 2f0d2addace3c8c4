"""What must hold however a project's days are cut, and whichever of its meters are late."""

import datetime as dt
import tempfile
from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from biofuel_mrv._model.tables.issuance import CALIBRATIONS
from portfolio import Portfolio, calibration, with_periods

FIRST_DAY, DAYS = dt.date(2023, 1, 1), 731
QUARTERS = ("{}-01-01/{}-03-31", "{}-04-01/{}-06-30", "{}-07-01/{}-09-30", "{}-10-01/{}-12-31")
COPIES = 12  # of project A in each portfolio, since one run costs the same for many
few = settings(max_examples=4)


def day(number):
    return FIRST_DAY + dt.timedelta(days=number)


def add_uneven_project(portfolio, name, random):
    """A copy of A whose quarters differ widely, and which may be capped, renewed or in deficit."""
    ids = dict(project_id=name, plant_id=f"{name}-1")
    for table, rows in portfolio.tables.items():
        for row in [row for row in rows if {"A", "A1"} & set(row.values())]:
            row = row | {key: ids[key] for key in ids if key in row}
            if "period" not in row or table == "cultivation":
                rows.append(row)
                continue
            for quarter in QUARTERS:
                scale = random.choice([0.01, 0.25, 0.25, 0.6]) * random.uniform(0.5, 1.5)
                scale *= random.choice([1, 1, 1, 300]) if table == "fuels" else 1
                amounts = {
                    column: float(cell) * scale
                    for column, cell in row.items()
                    if cell
                    and column.endswith(("_t", "_mwh", "quantity"))
                    and "_per_" not in column
                }
                rows.append(row | amounts | {"period": quarter.format(*[row["period"]] * 2)})
    if random.random() < 0.3:
        portfolio.tables["equipment"][-1]["capacity_mw_e"] = 16
        portfolio.add("estimates", project_id=name, year=2023, er_tco2e=900)
    if random.random() < 0.3:
        portfolio.tables["equipment"][-1]["historical_mwh"] = 1500
    if random.random() < 0.2:
        portfolio.tables["production"][-1]["exported_t"] = 1


def uneven(folder, random):
    portfolio, names = Portfolio(folder), [f"P{number}" for number in range(COPIES)]
    for name in names:
        add_uneven_project(portfolio, name, random)
    return portfolio, names


def by_project(computed, relation):
    assert computed.errors == []
    rows = computed.tables[relation].filter(
        ~computed.tables[relation]["project_id"].is_in(["A", "B"])
    )
    rows = rows.sort("project_id", "year" if "year" in rows else "period_start")
    return dict(rows.group_by("project_id").agg("creditable_tco2e").iter_rows())


@few
@given(st.randoms(use_true_random=True))
def test_no_way_of_cutting_earns_more_than_the_calendar_years(random):
    with tempfile.TemporaryDirectory() as folder:
        portfolio, names = uneven(folder, random)
        for name in names:
            cuts = sorted({0, DAYS, *random.sample(range(DAYS), random.randint(0, 7))})
            spans = [f"{day(start)}/{day(end - 1)}" for start, end in pairwise(cuts)]
            with_periods(
                portfolio, *random.sample(spans, random.randint(1, len(spans))), project_id=name
            )
        computed = portfolio.compute()
        years, periods = (
            by_project(computed, x) for x in ("emission_reductions", "period_results")
        )
        assert any(map(sum, periods.values()))
        for name in names:
            assert sum(periods[name]) <= sum(years[name]) + len(years[name]), name


@few
@given(st.randoms(use_true_random=True))
def test_periods_that_are_calendar_years_earn_what_the_years_do(random):
    with tempfile.TemporaryDirectory() as folder:
        portfolio, names = uneven(folder, random)
        for name in names:
            with_periods(
                portfolio, "2023-01-01/2023-12-31", "2024-01-01/2024-12-31", project_id=name
            )
        computed = portfolio.compute()
        assert by_project(computed, "period_results") == by_project(computed, "emission_reductions")


@few
@given(st.randoms(use_true_random=True))
def test_no_late_calibration_raises_a_claim(random):
    with tempfile.TemporaryDirectory() as folder:
        portfolio, names = uneven(folder, random)
        before = portfolio.compute().column("claim_tco2e")
        for name in names:
            for measures in random.sample(CALIBRATIONS.by_name["measures"].choices, 2):
                start = random.randrange(-100, DAYS)
                span = f"{day(start)}/{day(start + random.randrange(400))}"
                error = random.uniform(0, 0.1)
                calibration(
                    portfolio, measures, span, plant_id=f"{name}-1", max_error_fraction=error
                )
        after = portfolio.compute().column("claim_tco2e")
        assert after != before
        assert all(after[key] <= before[key] for key in before)
