"""The command line, as an operator and a scheduler meet it."""

import json
import re
import subprocess
import sys

import polars as pl
import pytest

from biofuel_mrv._cli.commands import COMMANDS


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
