"""The `sql` command takes every statement that only reads, and no other."""

import json

import pytest

from biofuel_mrv._cli import main
from portfolio import ROOT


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


def test_sql_formats(cli, example_db):
    sql = "SELECT '007' AS id, NULL AS gap, -1.5::DOUBLE AS er"
    assert cli("sql", sql, "--db", example_db, "--format", "csv")[1] == "id,gap,er\n007,,-1.5\n"
    assert json.loads(cli("sql", sql, "--db", example_db, "--format", "json")[1]) == [
        {"id": "007", "gap": None, "er": -1.5}
    ]
    assert cli("sql", sql, "--db", example_db)[1].split()[-3:] == ["007", "NULL", "-1.50000"]


@pytest.mark.parametrize(
    "sql", ["DELETE FROM runs", "COPY runs TO '{}/leak.csv'", "ATTACH '{}/new.db'", "SELEC", " "]
)
def test_sql_can_change_nothing(cli, example_db, tmp_path, sql):
    status, _, err = cli("sql", sql.format(tmp_path), "--db", example_db)
    assert (status, err.startswith("biofuel-mrv: error:"), list(tmp_path.iterdir())) == (
        1,
        True,
        [],
    )


@pytest.mark.parametrize(
    "path", sorted((ROOT / "reports" / "queries").iterdir()), ids=lambda path: path.name
)
def test_each_example_query_gives_rows(cli, example_db, path):
    status, out, _ = cli("sql", "--file", path, "--db", example_db, "--format", "json")
    assert (status, bool(json.loads(out))) == (0, True)


def test_a_carriage_return_in_csv_cannot_start_a_new_row(cli, published):
    _, out, _ = cli(
        "sql", "SELECT 'a' || chr(13) || '=1' AS x", "--db", published, "--format", "csv"
    )
    assert out == 'x\n"a\r=1"\n'
