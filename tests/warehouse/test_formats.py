"""A database that an earlier release wrote opens whole, and takes further runs."""

import datetime as dt
import gzip

import pytest

from biofuel_mrv._report.explain import explain
from biofuel_mrv._report.write import write_pack, write_reports
from biofuel_mrv._warehouse import formats
from biofuel_mrv._warehouse.connection import reading
from biofuel_mrv._warehouse.migrations import MIGRATIONS
from biofuel_mrv._warehouse.schema import our_columns
from nights import read_every_relation
from portfolio import A_ER, ROOT, execute, query, with_periods


def stored(db, version):
    packed = ROOT / "tests" / "fixtures" / f"format-{version}.duckdb.gz"
    db.write_bytes(gzip.decompress(packed.read_bytes()))
    return db


@pytest.fixture
def format_1(db):
    """The base portfolio after two runs, as release 0.1.0 wrote it."""
    return stored(db, 1)


def test_a_stored_format_2_database_opens_whole_and_goes_on(db, portfolio):
    """Release 0.2.0 ran once on the base portfolio with A's 2023 issued, using virtual columns."""
    read_every_relation(stored(db, 2))
    assert query(db, "SELECT sum(quantity), count(record_id) FROM records.fuels") == [
        (sum(float(row["quantity"]) for row in portfolio.tables["fuels"]), 0)
    ]
    with_periods(portfolio, "2023-01-01/2023-12-31").set("monitoring_periods", issued_tco2e=1)
    portfolio.set("projects", scheme="article_6_4")
    assert portfolio.run(db).restatements == 0
    assert query(db, "SELECT run_id, creditable_tco2e FROM sealed_periods") == [(1, int(A_ER))]
    assert write_pack(db, db.parent, "A", dt.date(2023, 1, 1), as_sealed=True)[0].exists()


def test_a_format_2_seal_still_knows_its_rows_after_the_migration(db, portfolio):
    with_periods(portfolio, "2023-01-01/2023-12-31").set("monitoring_periods", issued_tco2e=1)
    before = query(stored(db, 2), "FROM sealed_periods")
    outcome = portfolio.drop("products", 0, 1, 2, 3).run(db)
    assert outcome.findings.filter(severity="error").select("code", "value", "year").rows() == [
        ("sealed_records_gone", "products", 2023)
    ]
    assert outcome.period_results["status"].to_list() == ["held"]
    assert [row[: len(before[0])] for row in query(db, "FROM sealed_periods")] == before


@pytest.mark.parametrize("version", [1, 2])
def test_an_old_database_remembers_which_years_and_plants_had_records(db, portfolio, version):
    for name, rows in portfolio.tables.items():
        if "period" in rows[0]:
            portfolio.tables[name] = [row for row in rows if row["plant_id"] == "A1"]
    outcome = portfolio.run(stored(db, version))
    gone = outcome.findings.filter(code="records_gone")
    assert gone.select("project_id", "year").rows() == [("B", 2023), ("B", 2024)]
    owed = "SELECT DISTINCT period_start::VARCHAR FROM owed WHERE plant_id = 'B1'"
    assert query(db, owed) == [("2023-01-01",)]


def test_a_stored_format_1_database_opens_whole_and_goes_on(format_1, portfolio):
    read_every_relation(format_1)
    assert explain(format_1, "A", 2024)["tree"]["value"] == pytest.approx(A_ER - 750)
    write_reports(format_1, format_1.with_name("reports"))
    with reading(format_1) as connection:
        assert connection.execute("SELECT DISTINCT kind FROM files").fetchall() == [("records",)]
    assert portfolio.run(format_1).run_id == 3
    assert query(
        format_1,
        "SELECT run_id, er_tco2e, covered_through::VARCHAR FROM results_by_run "
        "WHERE project_id = 'A' AND year = 2024 ORDER BY run_id",
    ) == [
        (1, pytest.approx(A_ER), None),
        (2, pytest.approx(A_ER - 750), None),
        (3, pytest.approx(A_ER), "2024-12-31"),
    ]
    assert query(format_1, "SELECT run_id, delta_er_tco2e FROM restatements") == [
        (2, pytest.approx(-750)),
        (3, pytest.approx(750)),
    ]


def test_a_migrated_database_has_todays_columns_and_all_its_old_cells(format_1, example_db):
    listed = """SELECT schema_name || '.' || table_name, list(column_name ORDER BY column_index)
                FROM duckdb_columns() WHERE NOT internal GROUP BY 1"""
    execute(format_1, "CREATE VIEW mine AS SELECT er_tco2e FROM emission_reductions")
    old, new = dict(query(format_1, listed)), dict(query(example_db, listed))
    with reading(format_1) as connection:
        migrated = dict(connection.execute(listed).fetchall())
        assert {name: set(migrated[name]) for name in new} == {n: set(new[n]) for n in new}
        for name in old.keys() - {"_store.format"}:
            columns = ", ".join(f'"{column}"' for column in old[name])
            cells = f"SELECT {columns} FROM {name} ORDER BY ALL"
            assert connection.execute(cells).fetchall() == query(format_1, cells)


def test_an_analysts_table_keeps_its_rows_when_a_later_format_takes_its_name(format_1, portfolio):
    old = set(query(format_1, "SELECT table_schema, table_name FROM information_schema.tables"))
    assert {name for _, name in our_columns().keys() - old} == {
        *formats.ADDED[2],
        *formats.ADDED[3],
    }
    execute(format_1, "CREATE TABLE Review_Queue AS SELECT 'mine' AS review_id")
    portfolio.run(format_1)
    assert query(format_1, "FROM review_queue_own") == [("mine",)]


def test_migrations_run_on_a_copy(format_1, portfolio, monkeypatch):
    monkeypatch.setitem(
        MIGRATIONS,
        formats.FORMAT_VERSION,
        lambda connection: connection.execute("UPDATE runs SET version = 'migrated'"),
    )
    monkeypatch.setattr(formats, "FORMAT_VERSION", formats.FORMAT_VERSION + 1)
    before = format_1.read_bytes()
    with reading(format_1) as connection:
        assert connection.execute("SELECT DISTINCT version FROM runs").fetchall() == [("migrated",)]
    assert format_1.read_bytes() == before
    portfolio.run(format_1)
    assert query(
        format_1,
        "SELECT count(*), (SELECT version FROM _store.format) FROM runs WHERE version = 'migrated'",
    ) == [(2, formats.FORMAT_VERSION)]


def with_invoices(portfolio):
    """Both plants' suppliers have invoiced far more diesel for 2024 than their records have."""
    invoice = dict(period=2024, measures="fuels.quantity", quantity=40, unit="t", source="Depot")
    for plant_id in ("A1", "B1"):
        portfolio.add("cross_checks", plant_id=plant_id, **invoice)
    return portfolio


def test_a_format_2_rejection_stands_although_no_check_would_raise_it_today(db, portfolio):
    stored(db, "2-reviewed")
    execute(db, "DELETE FROM _store.cross_checks; UPDATE review_log SET check_name = 'fuel'")
    for _ in range(2):
        assert portfolio.run(db).holds["project_id", "year"].rows() == [("A", 2024)]
    assert portfolio.set("fuels", 1, quantity=11).run(db).exit_status == 0


def test_a_format_2_rejection_and_item_stand_although_their_invoices_are_gone(db, portfolio):
    """Release 0.2.0 ran twice `with_invoices`. In between, A's item was rejected."""
    [(open_id,)] = query(stored(db, "2-reviewed"), "SELECT review_id FROM review_queue")
    [(rejected_id,)] = query(db, "SELECT review_id FROM review_log")
    for _ in range(2):
        outcome = portfolio.run(db)
        assert outcome.holds["project_id", "year"].rows() == [("A", 2024)]
        assert outcome.review_queue["review_id", "first_run_id"].rows() == [(open_id, 1)]
    assert portfolio.set("fuels", 1, 3, quantity=40).run(db).exit_status == 0
    events = "SELECT event, run_id FROM review_history WHERE review_id = ? ORDER BY event_id"
    assert query(db, events, rejected_id) == [("raised", 1), ("rejected", 2), ("closed", 5)]
