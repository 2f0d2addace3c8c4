"""An issued period's evidence outlives its input, and later corrections show as drift."""

import datetime as dt
import json

import pytest

from biofuel_mrv import MrvError
from biofuel_mrv._cli import main
from biofuel_mrv._report.explain import explain_period
from biofuel_mrv._report.write import write_pack
from portfolio import A_ER, query, with_periods
from senders import MONTH_ER, MONTHS, Senders, monthly

START = dt.date(2023, 7, 1)
STANDING = "SELECT status, creditable_tco2e, drift_tco2e, is_drift_material FROM period_results"


def sealed_pack(db, folder):
    return [path.read_bytes() for path in write_pack(db, folder, "A", START, as_sealed=True)]


def test_from_open_to_issued_and_three_corrections(tmp_path, db, capsys):
    senders = with_periods(Senders(tmp_path / "in", "A"), "2023-07-01/2024-12-31")
    senders.without("A", "fuels", "2024-12").run(db)
    assert query(db, STANDING)[0][0] == "open"

    senders.send("A", "fuels.csv", monthly("A", "fuels", MONTHS)).run(db)
    tonnes = int(6 * MONTH_ER - 40 * 184 / 365) + int(12 * MONTH_ER - 40)
    assert query(db, STANDING) == [("in_review", tonnes, None, None)]  # every month is the same
    for (item,) in query(db, "SELECT review_id FROM review_queue"):
        senders.add("reviews", review_id=item, decision="accepted", reviewer="QA", reason="Checked")
    senders.set("reviews", reviewed_on="2025-02-01")
    senders.run(db)
    assert query(db, STANDING) == [("ready", tonnes, None, None)]
    with pytest.raises(MrvError, match="sealed by the first run that finds it issued"):
        sealed_pack(db, tmp_path / "out")

    senders.set("monitoring_periods", issued_tco2e=tonnes).run(db)
    assert query(db, STANDING) == [("issued", tonnes, 0, False)]
    seals, pack = query(db, "FROM sealed_periods"), sealed_pack(db, tmp_path / "out")
    assert seals[0][3:5] == (4, tonnes)

    # Each 100 MWh is 90 t: about 2% of the period, and so not material by itself.
    for night, month in enumerate(("2023-08", "2024-02", "2024-09"), 1):
        old, new = (f"{month},{mwh}\n" for mwh in (10, 110))
        outcome = senders.change("A", "electricity", lambda text: text.replace(old, new)).run(db)  # noqa: B023
        assert query(db, STANDING) == [("issued", tonnes - 90 * night, -90 * night, night == 3)]
    assert {"period_drifted", "over_issued"} <= set(outcome.findings["code"])
    assert (query(db, "FROM sealed_periods"), sealed_pack(db, tmp_path / "out")) == (seals, pack)
    now, then = (explain_period(db, "A", START, as_sealed=each) for each in (False, True))
    assert (now["tree"]["children"][0]["value"], then["tree"]["children"][0]["value"]) == (
        tonnes - 270,
        tonnes,
    )

    main(["diff", "--db", str(db), "--from", "4"])
    text = capsys.readouterr().out
    assert text.count("touches what was issued for 2023-07-01 to 2024-12-31") == 3
    assert "In all, creditable -270 t" in text
    main(["diff", "--db", str(db), "--from", "4", "--net", "--format", "json"])
    net = json.loads(capsys.readouterr().out)
    assert [(row["year"], row["delta_creditable_tco2e"]) for row in net] == [
        (2023, -90),
        (2024, -180),
    ]


def test_a_seal_outlives_its_project_and_costs_nothing_more_each_night(portfolio, db, tmp_path):
    with_periods(portfolio, "2023-07-01/2024-06-30").set("monitoring_periods", issued_tco2e=1)
    portfolio.add("defaults", name="methanol_carbon_fraction", value=0.375, source="Our own lab")
    portfolio.run(db)
    stored = "SELECT count(*), sum(octet_length(parquet)) FROM _store.sealed"
    size, pack = query(db, stored), sealed_pack(db, tmp_path / "out")
    assert b"Our own lab" in pack[0]

    del portfolio.tables["defaults"]
    for name, rows in portfolio.tables.items():
        portfolio.tables[name] = [row for row in rows if not {"A", "A1"} & set(row.values())]
    outcome = portfolio.run(db)
    assert outcome.summary()["projects_with_changed_seals"] == ["A"]
    assert (query(db, stored), sealed_pack(db, tmp_path / "out")) == (size, pack)


def test_a_correction_that_is_undone_has_no_net_movement(portfolio, published, capsys):
    db = published
    for quantity in (20, 10):
        portfolio.set("fuels", 0, quantity=quantity).run(db)
    main(["diff", "--db", str(db), "--from", "1"])
    lines = capsys.readouterr().out.splitlines()
    assert (lines[0][-14:], lines[-1]) == ("2 restatements", "Net movement: 0 project-years")


def test_a_pack_gives_each_meters_days_and_cost(example_db, tmp_path):
    page, _ = write_pack(example_db, tmp_path, "BR-SOY", dt.date(2023, 1, 1), as_sealed=False)
    baselines = dict(
        query(
            example_db, "SELECT year, be_tco2e FROM emission_reductions WHERE project_id = 'BR-SOY'"
        )
    )
    errors = {2023: 0.01 * 31 / 365, 2024: 0.01 * 45 / 366}
    cost = sum(baselines[year] * error / (1 - error) for year, error in errors.items())
    [row] = [line for line in page.read_text("utf-8").split("<tr>") if "heat-meter" in line]
    days, shown = (int(cell.partition("<")[0]) for cell in row.split('<td class="n">')[1:3])
    assert (days, shown) == (76, pytest.approx(cost, abs=2))
    assert "2023-12-01 to 2024-02-14: 1%" in row


def test_a_long_chain_of_periods_in_deficit_is_explained(portfolio, db):
    days = [dt.date(2023, 1, 1) + dt.timedelta(days=4 * at) for at in range(90)]
    with_periods(portfolio, *(f"{day}/{day + dt.timedelta(days=3)}" for day in days))
    portfolio.set("fuels", 0, quantity=1010).run(db)
    explained = explain_period(db, "A", days[-1], as_sealed=False)
    assert explained["deficit_tco2e"] == pytest.approx((2700 - A_ER) * 360 / 365)
    assert json.dumps(explained, default=str).count('"symbol": "period_deficit"') >= 89
