"""What analysts add to the database outlives the night."""

import json

import pytest

from biofuel_mrv._cli import main
from portfolio import A_ER, execute, query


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
