"""The command line, as an operator and a scheduler meet it."""

import json
import re
import subprocess
import sys

import openpyxl
import polars as pl
import pytest

from biofuel_mrv._cli import main
from biofuel_mrv._cli.commands import COMMANDS
from portfolio import BASE_ER, ROOT, Computed, query


@pytest.fixture
def cli(capsys):
    def call(*arguments):
        try:
            status = main([str(each) for each in arguments])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return call


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help_with_an_example(cli, name):
    status, out, _ = cli(name, "--help")
    assert (status, f"example:\n  biofuel-mrv {name} " in out) == (0, True)


def test_help_does_not_load_the_heavy_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "biofuel_mrv", "--help"]
    assert not re.search(
        "polars|duckdb|pandera",
        subprocess.run(command, capture_output=True, text=True, check=True).stderr,
    )


def test_exit_statuses_summary_and_diff(cli, portfolio, db):
    assert cli("run")[0] == 2
    status, out, err = cli("run", portfolio.folder, "--db", db, "--json")
    assert (status, json.loads(out)["exit_status"], "not a folder" in err) == (1, 1, True)
    status, out, err = cli("run", portfolio.write(), "--db", db)
    assert (status, "4 ok, 0 ineligible, 0 held" in out) == (0, True)
    assert all(re.fullmatch(r"[\d:T-]+ [a-z: ]+", line) for line in err.splitlines())
    assert "restates nothing" in cli("diff", "--db", db)[1]

    portfolio.set("fuels", 1, quantity="x").write()
    status, out, _ = cli("run", portfolio.folder, "--db", db)
    assert (status, "A 2024: unreadable_number at fuels.csv:3" in out) == (3, True)
    assert re.search(
        r"A 2024: changed in run 2, MATERIAL.*-> held.*files: fuels.csv",
        cli("diff", "--db", db)[1],
        re.S,
    )
    summary = json.loads(cli("run", portfolio.folder, "--db", db, "--json")[1])
    assert (summary["run_id"], summary["held"]) == (
        3,
        [{"project_id": "A", "year": 2024, "codes": ["unreadable_number"]}],
    )
    assert [
        row["run_id"]
        for row in json.loads(cli("diff", "--db", db, "--from", 1, "--format", "json")[1])
    ] == [2]
    assert "Held by unreadable_number at fuels.csv:3" in cli("explain", "A", 2024, "--db", db)[1]


def test_a_summary_of_held_years_shows_no_zero(cli, portfolio):
    out = cli("check", portfolio.set("fuels", quantity="x").write())[1]
    assert "Reductions:  unknown; creditable: unknown (held years left out;" in out


def test_ten_thousand_like_findings_print_as_one_line(cli, portfolio):
    for batch in range(10_000):
        portfolio.add("fuels", 0, record_id=batch, quantity=-1)
    status, out, _ = cli("check", portfolio.write())
    [line] = [line for line in out.splitlines() if "error negative_number" in line]
    assert (status, line.startswith("fuels.csv:6: "), "10,000 like this" in line) == (3, True, True)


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


def test_users_text_stays_text_in_exports_and_terminals(cli, portfolio, db, tmp_path):
    portfolio.set("projects", 0, name="=1+1").set(
        "projects", 1, name="\x1b[31mred'); DROP TABLE runs; --"
    ).run(db)
    for ending in ("csv", "parquet"):
        assert (
            cli("export", "records.projects", "--db", db, "--out", tmp_path / f"out.{ending}")[0]
            == 0
        )
    assert "'=1+1" in pl.read_csv(tmp_path / "out.csv")["name"]
    assert "=1+1" in pl.read_parquet(tmp_path / "out.parquet")["name"]
    assert "\\x1b[31mred" in cli("sql", "SELECT name FROM records.projects", "--db", db)[1]
    status, _, err = cli("export", "finding", "--db", db, "--out", tmp_path / "x.csv")
    assert (status, "Did you mean 'findings'?" in err) == (1, True)


def test_csv_templates_filled_in_give_the_same_results(cli, portfolio):
    assert cli("init", portfolio.folder)[0] == 0
    assert cli("init", portfolio.folder)[0] == 1
    for name, rows in portfolio.tables.items():
        path = portfolio.folder / f"{name}.csv"
        text = path.read_text("utf-8")
        header = text.splitlines()[-1].split(",")
        path.write_text(
            text + "".join(",".join(row.get(c, "") for c in header) + "\n" for row in rows), "utf-8"
        )
    computed = Computed(portfolio.folder)
    assert computed.er == pytest.approx(BASE_ER)
    assert {row["code"] for row in computed.rows("findings")} == {"default_used"}


def test_the_workbook_template_has_lists_and_reads_back(cli, portfolio):
    cli("init", portfolio.folder, "--format", "xlsx")
    path = portfolio.folder / "monitoring.xlsx"
    workbook = openpyxl.load_workbook(path)
    assert '"light,heavy,rail"' in [
        rule.formula1 for rule in workbook["transport"].data_validations.dataValidation
    ]
    for name, rows in portfolio.tables.items():
        header = [cell.value for cell in workbook[name][1]]
        for row in rows:
            workbook[name].append([row.get(column) or None for column in header])
    workbook.save(path)
    assert Computed(portfolio.folder).er == pytest.approx(BASE_ER)


def test_generated_portfolios_are_seeded_valid_and_alike_in_both_layouts(cli, tmp_path, db):
    for name, options in {
        "large": [],
        "folders": ["--layout", "folders"],
        "other": ["--seed", 2],
    }.items():
        assert cli("generate", tmp_path / name, "--plants", 24, *options)[0] == 0
    assert cli("generate", tmp_path / "large")[0] == 1
    for name in ("large", "folders", "other"):
        assert cli("run", tmp_path / name, "--db", db)[0] == 0
    assert query(db, "SELECT run_id, count(*) FROM restatements GROUP BY 1") == [(3, 22 * 3)]
