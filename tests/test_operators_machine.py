"""What analysts, other users, consoles and odd paths do to a night."""

import json
import os
import shutil
import subprocess
import sys

import duckdb
import pytest

from biofuel_mrv import MrvError
from biofuel_mrv._cli import main
from biofuel_mrv._ingest import limits
from biofuel_mrv._report import write
from portfolio import A23, A_ER, query

as_root = pytest.mark.skipif(
    not hasattr(os, "geteuid") or os.geteuid() != 0, reason="only root can act as another user"
)
MODULE = [sys.executable, "-m", "biofuel_mrv"]
NOBODY = 65534


def execute(db, sql):
    with duckdb.connect(db) as connection:
        connection.execute(sql)


@pytest.mark.parametrize(
    "statement",
    [
        "USE memory; DETACH warehouse; ATTACH '{db}' AS w; DELETE FROM w.runs",
        "SELECT 1; /* select */ ATTACH ':memory:' AS w",
        "USE memory",
        "EXPLAIN ANALYZE CREATE TABLE memory.t AS SELECT 1",
        "CREATE TABLE memory.t AS PIVOT runs ON version",
        "PRAGMA copy_database('warehouse', 'memory')",
        "CHECKPOINT",
    ],
)
def test_sql_refuses_what_does_not_only_read(published, capsys, statement):
    before = published.read_bytes()
    assert main(["sql", statement.format(db=published), "--db", str(published)]) == 1
    assert "Only statements that read" in capsys.readouterr().err
    assert published.read_bytes() == before


@pytest.mark.parametrize(
    "statement",
    [
        "-- CO₂\nPIVOT (SELECT status, year FROM emission_reductions) ON status",
        "DESCRIBE emission_reductions",
        "EXPLAIN ANALYZE SELECT status FROM emission_reductions",
        "PRAGMA table_info('emission_reductions')",
        "SET VARIABLE y = 2023; CREATE TEMP VIEW v AS FROM emission_reductions; FROM v",
    ],
)
def test_sql_still_takes_every_kind_of_reading(published, capsys, statement):
    assert main(["sql", statement, "--db", str(published), "--format", "csv"]) == 0
    out = capsys.readouterr().out
    assert "status" in out or out.startswith("year,ok")


def test_whatever_an_analyst_adds_is_carried_or_named(portfolio, published, capsys):
    execute(
        published,
        """CREATE SCHEMA "my work"; CREATE TYPE mood AS ENUM ('fine'); CREATE SEQUENCE ids;
        CREATE MACRO "my work".kt(t, per := 1000) AS t / per;
        CREATE MACRO of_year(y) AS TABLE FROM emission_reductions WHERE year = y;
        CREATE TABLE notes (id INTEGER PRIMARY KEY DEFAULT nextval('ids'), how mood);
        CREATE INDEX by_mood ON notes (how); COMMENT ON TABLE notes IS 'it''s mine';
        INSERT INTO notes (how) VALUES ('fine');
        CREATE TABLE doubled (x INTEGER, y AS (2 * x)); INSERT INTO doubled VALUES (2);
        CREATE VIEW a_total AS SELECT "my work".kt(max(er_tco2e)) FROM of_year(2023);
        CREATE TABLE gone (x INTEGER); CREATE VIEW orphan AS FROM gone; DROP TABLE gone;
        CREATE OR REPLACE VIEW year_totals AS SELECT 1 AS extra;
        CREATE VIEW on_replaced AS SELECT extra FROM year_totals;
        CREATE OR REPLACE VIEW findings AS SELECT 1 AS extra;
        CREATE MACRO "last_day"(x) AS x;
        ALTER TABLE runs ADD COLUMN remark VARCHAR""",
    )
    assert main(["run", str(portfolio.write()), "--db", str(published), "--json"]) == 0
    out, err = capsys.readouterr()
    lost = ["findings", "last_day", "on_replaced", "orphan", "runs.remark", "year_totals"]
    assert json.loads(out)["not_carried"] == [f"main.{name}" for name in lost]
    assert all(name in err for name in lost)
    assert portfolio.run(published).not_carried == []
    execute(published, "INSERT INTO notes (how) VALUES ('fine')")
    assert query(published, "SELECT count(DISTINCT id) FROM notes") == [(2,)]
    assert query(published, "FROM a_total, doubled") == [(pytest.approx(A_ER / 1000), 2, 4)]
    assert query(published, "SELECT index_name FROM duckdb_indexes()") == [("by_mood",)]
    [(definition,)] = query(
        published, "SELECT definition FROM not_carried WHERE name LIKE '%orphan'"
    )
    assert "FROM gone" in definition


def test_a_session_that_could_still_write_stops_the_run(portfolio, published):
    with duckdb.connect(published) as analyst:
        command = [*MODULE, "run", portfolio.write(), "--db", published]
        done = subprocess.run(command, capture_output=True, text=True)
        assert (done.returncode, "for writing" in done.stderr) == (1, True)
        analyst.execute("CREATE TABLE notes AS SELECT 'kept' AS note")
        with pytest.raises(MrvError, match="not closed"):
            portfolio.run(published)
    portfolio.run(published)
    assert query(published, "FROM notes") == [("kept",)]


@as_root
def test_publishing_keeps_owner_group_and_mode(portfolio, published):
    os.chown(published, NOBODY, NOBODY - 1)
    published.chmod(0o640)
    portfolio.run(published)
    status = published.stat()
    assert (status.st_uid, status.st_gid, status.st_mode & 0o777) == (NOBODY, NOBODY - 1, 0o640)


@as_root
@pytest.mark.skipif(not shutil.which("setpriv"), reason="setpriv is not installed")
@pytest.mark.parametrize("mode", [0o644, 0o600])
def test_what_another_users_run_left_blocks_nobody(portfolio, published, mode):
    lock, building = (published.with_name(f"mrv.duckdb.{end}") for end in ("lock", "building"))
    building.mkdir()
    for path in (lock, building / "draft.duckdb", building):
        path.touch(mode)
        os.chown(path, NOBODY, NOBODY)
    # Still root, and so able to read the code, but with no right to what is another's.
    as_any_user = ["setpriv", "--bounding-set=-dac_override,-dac_read_search,-fowner"]
    subprocess.run([*as_any_user, *MODULE, "run", portfolio.write(), "--db", published], check=True)
    assert query(published, "SELECT count(*) FROM runs") == [(2,)]


def test_csv_is_utf_8_whatever_the_console(published):
    command = [*MODULE, "sql", "SELECT 'CO₂' AS gas", "--db", published, "--format", "csv"]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert done.stdout.decode().split() == ["gas", "CO₂"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems forbid such names")
def test_a_path_with_characters_that_mean_something_to_duckdb(portfolio, tmp_path, capsys):
    db = tmp_path / "what?x=1 *[a]{b}\\%20#\udce9" / "md:why?.duckdb"
    assert [portfolio.run(db).run_id for _ in range(2)] == [1, 2]
    assert main(["export", "runs", "--db", str(db), "--out", str(db.with_name("?.parquet"))]) == 0
    assert {path.suffix for path in db.parent.iterdir()} - {".lock"} == {".duckdb", ".parquet"}
    assert {path.name for path in tmp_path.iterdir()} == {"input", db.parent.name}


def test_sums_past_any_real_size_hold_the_year(portfolio):
    """Each row is 1e15 × 1e15 × 1e8."""
    huge = dict(quantity=1e15, ncv_gj_per_unit=1e15, ef_t_per_gj=1e8)
    portfolio.set("fuels", 0, record_id="a", **huge).add("fuels", 0, record_id="b")
    portfolio.set("products", 1, quantity=1e15, price=1e15, record_id="a")
    assert portfolio.compute().held == {A23}
    portfolio.drop("fuels", 4).set("fuels", 0, quantity=10, ncv_gj_per_unit=40, ef_t_per_gj=0.075)
    assert portfolio.compute().held == {A23}


@pytest.mark.parametrize("line_end", ["\n", "\r"])
@pytest.mark.parametrize(("rows", "codes"), [(9, []), (10, ["limit_exceeded"])])
def test_the_limit_on_lines_is_exact(read, monkeypatch, line_end, rows, codes):
    monkeypatch.setattr(limits, "MAX_LINES", 10)
    lines = ["plant_id,project_id", *(f"plant {at},P" for at in range(rows)), ""]
    assert read("plants", line_end.join(lines))[1]["code"].to_list() == codes


def test_ctrl_c_during_the_reports_says_that_the_results_are_published(
    portfolio, db, tmp_path, monkeypatch, capsys
):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(write, "write_reports", interrupt)
    options = ["--db", str(db), "--reports", str(tmp_path / "out")]
    assert main(["run", str(portfolio.write()), *options]) == 3
    assert "The results are published" in capsys.readouterr().err
    assert query(db, "SELECT count(*) FROM runs") == [(1,)]
