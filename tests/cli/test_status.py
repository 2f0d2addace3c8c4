"""`status`: the last night, a failure since, and what needs doing."""

import gzip
import json

import pytest

from portfolio import ROOT, execute, with_periods


def status_of(cli, db, *options):
    exit_status, out, _ = cli("status", "--db", db, "--json", *options)
    return exit_status, json.loads(out)


@pytest.mark.parametrize("folder", ["absent", "empty"])
def test_a_failed_night_shows_until_one_publishes(cli, portfolio, published, tmp_path, folder):
    (tmp_path / "empty").mkdir()
    before = published.read_bytes()
    assert cli("run", tmp_path / folder, "--db", published)[0] == 1
    exit_status, found = status_of(cli, published)
    assert (exit_status, found["last_run"]["run_id"], published.read_bytes()) == (1, 1, before)
    assert str(tmp_path / folder) in found["last_failure"]["cause"]
    assert cli("status", "--db", published)[1].startswith("FAILED: ")

    portfolio.run(published)
    exit_status, found = status_of(cli, published)
    assert (exit_status, found["last_failure"]) == (0, None)


def test_so_does_a_first_night(cli, db, tmp_path):
    assert cli("status", "--db", db)[0] == 1
    cli("run", tmp_path / "absent", "--db", db)
    exit_status, found = status_of(cli, db)
    assert (exit_status, found["last_run"], "not a folder" in found["last_failure"]["cause"]) == (
        1,
        None,
        True,
    )


def test_a_run_that_is_too_old(cli, published):
    execute(published, "UPDATE runs SET finished_at = finished_at - INTERVAL 40 HOUR")
    ages = (
        [],
        ["--max-age", "2d"],
        ["--max-age", "36h"],
        ["--max-age", "39"],
        ["--max-age", "soon"],
    )
    assert [cli("status", "--db", published, *age)[0] for age in ages] == [0, 0, 1, 1, 2]


def test_what_is_new_and_the_tonnes_of_each_state(cli, portfolio, published):
    with_periods(
        portfolio, "2023-01-01/2023-12-31", "2024-01-01/2024-12-31", "2025-01-01/2025-12-31"
    )
    portfolio.set("fuels", 3, quantity="?").set("products", 7, quantity=4e5)
    outcome = portfolio.run(published)
    _, found = status_of(cli, published)
    new = {name: count for name, count in found["new"].items() if count}
    assert new == dict(
        files=3, held_project_years=1, review_items=1, ready_periods=1, restatements=2
    )
    summary = outcome.summary()
    assert [found[name]["tco2e"] for name in ("held", "review", "ready")] == pytest.approx(
        [summary["held_tco2e"], summary["review_tco2e"], summary["ready_net_tco2e"]]
    )
    assert found["owed"]["projects"] == 2
    assert len(cli("status", "--db", published)[1].splitlines()) < 24

    portfolio.run(published)
    assert "New:         nothing" in cli("status", "--db", published)[1]


@pytest.mark.parametrize("version", [1, 2, "2-reviewed"])
def test_a_database_of_an_earlier_release(cli, db, tmp_path, version):
    packed = ROOT / "tests" / "fixtures" / f"format-{version}.duckdb.gz"
    db.write_bytes(gzip.decompress(packed.read_bytes()))
    exit_status, found = status_of(cli, db)
    assert (exit_status, found["review"]["items"]) == (0, version == "2-reviewed")
    assert cli("report", "--db", db, "--out", tmp_path, "--project", "B", "--for-sender")[0] == 0
