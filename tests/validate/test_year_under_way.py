"""The last two months may wait for their invoices. An earlier gap is an error."""

import datetime as dt
import json

import pytest

from biofuel_mrv._cli import main
from biofuel_mrv._report.pages.rendering import file_stem
from senders import EVERY_TABLE, MONTH_ER, MONTHS, YEAR_ER, Senders, monthly


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    projects = "december november october half_year january idle faulty two_plants"
    portfolio = Senders(tmp_path_factory.mktemp("waiting"), *projects.split())
    portfolio.without("december", "consumption transport", "2024-12")
    portfolio.without("november", "electricity", "2024-11")
    portfolio.without("october", "fuels", "2024-10", "2024-11", "2024-12")
    portfolio.without("half_year", EVERY_TABLE, *MONTHS[18:])
    portfolio.send("january", "production 2.csv", monthly("january", "production", ["2025-01"]))
    portfolio.change("january", "diversion", lambda text: text + "january-mill,2025,10,40,0.1\n")
    portfolio.without("idle", EVERY_TABLE, "2024-05", "2024-12").change(
        "idle", "production", lambda text: text + "idle-mill,2024-12,uco,0,0,,\n"
    )
    portfolio.without("faulty", "fuels", "2024-12").change(
        "faulty", "electricity", lambda text: text.replace("2024-12,10", "2024-12,-10")
    )
    for table in ("plants", "feedstocks"):
        portfolio.change(
            "two_plants",
            table,
            lambda text: text + text.splitlines()[1].replace("mill", "2") + "\n",
        )
    new_plant = monthly("two_plants", "production", ["2024-12"]).replace("mill", "2")
    return portfolio.send("two_plants", "production 2.csv", new_plant).compute()


@pytest.mark.parametrize(
    ("project", "months", "covered_through", "rows_waiting"),
    [
        ("december", 11, "2024-11-30", 4),
        ("november", 10, "2024-10-31", 11),
        ("half_year", 6, "2024-06-30", 0),
        ("january", 12, "2024-12-31", 2),
        ("idle", 10, "2024-12-31", 0),
        ("two_plants", 11, "2024-11-30", 7),
    ],
)
def test_the_figures_run_to_the_last_complete_month(
    computed, project, months, covered_through, rows_waiting
):
    results = computed.rows("emission_reductions", project_id=project)
    assert sorted((row["covered_through"], row["er_tco2e"]) for row in results) == [
        (dt.date(2023, 12, 31), pytest.approx(YEAR_ER)),
        # The yearly row of diversion counts in full.
        (dt.date.fromisoformat(covered_through), pytest.approx(months * MONTH_ER - 40)),
    ]
    files = computed.rows("files", project_id=project)
    assert sum(row["rows_waiting"] for row in files) == rows_waiting
    assert computed.rows("findings", project_id=project, severity="error") == []


def test_a_third_month_or_a_faulty_row_holds(computed):
    assert computed.held == {("october", 2024), ("faulty", 2024)}
    assert (
        computed.one("findings", code="gap_in_records", project_id="october")["value"] == "2024-10"
    )


def test_a_tool25_plant_waits_too(portfolio):
    portfolio.add("projects", 0, project_id="T", methodology="TOOL25")
    portfolio.add("plants", plant_id="T1", project_id="T")
    for month in ("2023-01", "2023-02"):
        row = dict(plant_id="T1", feedstock="", period=month, displaced_ef_t_per_unit=1)
        portfolio.add("products", 0, **row)
    computed = portfolio.add("fuels", 0, plant_id="T1", period="2023-01").compute()
    assert (computed.er["T", 2023], computed.errors) == (pytest.approx(1000 - 30), [])


def test_the_summary_the_pages_and_explain_say_how_far_the_figures_go(tmp_path, db, capsys):
    folder = Senders(tmp_path / "in", "A").without("A", "fuels", "2024-12").write()
    assert main(["run", str(folder), "--db", str(db), "--reports", str(tmp_path / "out")]) == 0
    assert "Waiting:     the last months of A" in capsys.readouterr().out
    for name in ("index.html", f"projects/{file_stem('A')}.html"):
        assert "2024-11-30" in (tmp_path / "out" / name).read_text("utf-8")
    main(["explain", "A", "2024", "--db", str(db)])
    text = capsys.readouterr().out
    assert ("through 2024-11-30" in text, "2024-12 has production but no fuels" in text) == (1, 1)
    main(["explain", "A", "2024", "--db", str(db), "--format", "json"])
    assert json.loads(capsys.readouterr().out)["covered_through"] == "2024-11-30"
