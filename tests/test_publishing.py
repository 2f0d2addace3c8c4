"""A run publishes everything or nothing, whoever else has the file and whatever goes wrong."""

import datetime as dt
import gzip
import os
import random
import subprocess
import sys
import time

import duckdb
import pytest

import biofuel_mrv
from biofuel_mrv import MrvError
from biofuel_mrv._report.explain import explain
from biofuel_mrv._report.write import write_pack, write_reports
from biofuel_mrv._warehouse import formats
from biofuel_mrv._warehouse.connection import reading
from biofuel_mrv._warehouse.publish import publishing
from biofuel_mrv._warehouse.schema import our_columns, our_relations
from portfolio import A_ER, ROOT, query, with_periods

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits and renames")
A_2024 = "SELECT er_tco2e FROM emission_reductions WHERE project_id = 'A' AND year = 2024"


def command(portfolio, db):
    return [sys.executable, "-m", "biofuel_mrv", "run", "--quiet", portfolio.write(), "--db", db]


def read_every_relation(db):
    with reading(db) as connection:
        for schema, name in our_relations():
            connection.execute(f"FROM {schema}.{name}").fetchall()


def execute(db, sql):
    with duckdb.connect(db) as connection:
        connection.execute(sql)


def test_every_column_has_a_comment_and_the_storage_is_the_old_format(example_db):
    columns = query(
        example_db,
        "SELECT schema_name, table_name, comment FROM duckdb_columns() "
        "WHERE NOT internal AND schema_name <> '_store'",
    )
    assert {(schema, table) for schema, table, _ in columns} == our_relations()
    assert all(comment for *_, comment in columns)
    [(tags,)] = query(example_db, "SELECT tags FROM duckdb_databases() WHERE path IS NOT NULL")
    assert tags["storage_version"].startswith("v1.0.0")


def test_records_keep_their_file_and_line(example_db):
    assert query(
        example_db,
        "SELECT file, line, biofuel_t, project_id FROM records.production "
        "WHERE plant_id = 'uco-1' AND year = 2023",
    ) == [("records/feedstock=used_cooking_oil/year=2023/production.csv", 3, 2700, "ID-UCO")]


@posix
def test_a_reader_neither_blocks_the_run_nor_sees_it(portfolio, db):
    portfolio.run(db)
    with duckdb.connect(db, read_only=True) as reader:
        subprocess.run(
            command(portfolio.set("consumption", 1, electricity_mwh=3000), db), check=True
        )
        assert reader.execute(A_2024).fetchall() == [(pytest.approx(A_ER),)]
    assert query(db, A_2024) == [(pytest.approx(A_ER - 750),)]


def test_a_second_run_stops_at_once(portfolio, db):
    with publishing(db):
        second = subprocess.run(command(portfolio, db), capture_output=True, text=True)
    assert (second.returncode, "Another run" in second.stderr, db.exists()) == (1, True, False)


@posix
def test_killed_at_any_moment_it_leaves_a_whole_database(portfolio, db):
    start = time.perf_counter()
    subprocess.run(command(portfolio, db), check=True)
    duration, moments = time.perf_counter() - start, random.Random(5)
    for attempt in range(int(os.environ.get("KILLS", 3))):
        [(runs,)], [(before,)] = query(db, "SELECT count(*) FROM runs"), query(db, A_2024)
        mwh = 3000 + attempt
        with subprocess.Popen(
            command(portfolio.set("consumption", 1, electricity_mwh=mwh), db)
        ) as victim:
            # Weighted to the end, where the file is replaced.
            time.sleep(duration * 1.1 * moments.random() ** 0.5)
            victim.kill()
        read_every_relation(db)
        state = query(db, f"SELECT (SELECT count(*) FROM runs), ({A_2024})")[0]
        assert state in ((runs, before), (runs + 1, pytest.approx(A_ER - 0.75 * (4000 - mwh))))
        assert portfolio.run(db).run_id == state[0] + 1
    assert sorted(path.suffix for path in db.parent.glob("mrv.*") if path.suffix != ".lock") == [
        ".duckdb"
    ]


@posix
def test_a_full_disk_leaves_the_old_file(portfolio, db):
    import resource

    portfolio.run(db)
    before = db.read_bytes()
    full = subprocess.run(
        command(portfolio, db), capture_output=True, text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000)),
    )  # fmt: skip
    assert (full.returncode, "free space" in full.stderr, "Traceback" in full.stderr) == (
        1,
        True,
        False,
    )
    assert db.read_bytes() == before


@pytest.mark.parametrize(
    ("name", "message"),
    [("absent", "not a folder"), ("empty", "no files"), ("other", "no projects")],
)
def test_no_input_leaves_the_old_file(example_db, db, tmp_path, name, message):
    db.write_bytes(example_db.read_bytes())
    (tmp_path / "empty").mkdir()
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "notes.txt").write_text("nothing came tonight")
    with pytest.raises(MrvError, match=message):
        biofuel_mrv.run(tmp_path / name, db)
    assert db.read_bytes() == example_db.read_bytes()


def test_a_folder_that_cannot_be_written(portfolio, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(MrvError, match="could not be written"):
        portfolio.run(tmp_path / "file" / "mrv.duckdb")


@pytest.mark.parametrize("kind", ["text", "duckdb", "newer"])
def test_a_file_that_is_not_ours_is_left_alone(portfolio, example_db, db, kind):
    if kind == "duckdb":
        execute(db, "CREATE TABLE runs AS SELECT 1 AS run_id")
    else:
        db.write_bytes(b"precious" if kind == "text" else example_db.read_bytes())
    if kind == "newer":
        execute(db, "UPDATE _store.format SET version = 99")
    before = db.read_bytes()
    with pytest.raises(
        MrvError, match="newer" if kind == "newer" else "not a biofuel-mrv database"
    ):
        portfolio.run(db)
    assert db.read_bytes() == before


def test_a_database_inside_the_input_and_with_an_awkward_name(portfolio):
    db = portfolio.write() / "it's records.duckdb"
    outcomes = [
        biofuel_mrv.run(portfolio.folder, db, reports=portfolio.folder / "out") for _ in range(2)
    ]
    assert outcomes[0].files.equals(outcomes[1].files)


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
    assert {name for _, name in our_columns().keys() - old} == set(formats.ADDED[2])
    execute(format_1, "CREATE TABLE Review_Queue AS SELECT 'mine' AS review_id")
    portfolio.run(format_1)
    assert query(format_1, "FROM review_queue_own") == [("mine",)]


def test_migrations_run_on_a_copy(format_1, portfolio, monkeypatch):
    monkeypatch.setitem(
        formats.MIGRATIONS, formats.FORMAT_VERSION, "UPDATE runs SET version = 'migrated'"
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
