"""What changed between runs, and why."""

import os
import shutil
import subprocess
import sys

import pytest

import biofuel_mrv
from biofuel_mrv._pipeline import night
from portfolio import A_ER, B_ER, execute, query, shared, with_periods


def latest(db, columns="project_id, year, cause"):
    return query(
        db,
        f"SELECT {columns} FROM restatements "
        "WHERE run_id = (SELECT max(run_id) FROM runs) ORDER BY ALL",
    )


def test_unchanged_nights_then_one_corrected_cell(tmp_path, db):
    folder = shutil.copytree(
        shared("portfolios", "full", "input"), tmp_path / "input", copy_function=shutil.copyfile
    )
    biofuel_mrv.run(folder, db)
    first_size = db.stat().st_size
    for _ in range(int(os.environ.get("NIGHTS", 2))):
        assert biofuel_mrv.run(folder, db).restatements == 0
    assert db.stat().st_size < 1.1 * first_size
    assert query(
        db, "SELECT DISTINCT first_run_id, last_run_id FROM history.feedstock_emissions"
    ) == [(1, None)]

    path = folder / "consumption.csv"
    lines = path.read_text().splitlines()
    at = next(at for at, line in enumerate(lines) if line.startswith("0001-1,2023,"))
    lines[at] = lines[at].rpartition(",")[0] + ",100"
    path.write_text("\n".join(lines) + "\n")
    biofuel_mrv.run(folder, db)
    assert latest(db) == [("0001", 2023, "files: consumption.csv")]


def test_each_restatement_names_only_its_own_files_even_across_processes(portfolio, db):
    subprocess.run(
        [sys.executable, "-m", "biofuel_mrv", "run", portfolio.write(), "--db", db], check=True
    )
    assert latest(db) == []
    portfolio.set("consumption", 1, electricity_mwh=3000).set("fuels", 3, quantity=6).run(db)
    assert latest(
        db, "project_id, year, cause, is_material, delta_er_tco2e, delta_be_tco2e, delta_pe_tco2e"
    ) == [
        ("A", 2024, "files: consumption.csv", True, pytest.approx(-750), pytest.approx(-750), 0),
        ("B", 2024, "files: fuels.csv", False, pytest.approx(-3), 0, pytest.approx(3)),
    ]
    as_of = (
        "SELECT er_tco2e FROM results_by_run WHERE project_id = 'A' AND year = 2024 ORDER BY run_id"
    )
    assert query(db, as_of) == [(pytest.approx(A_ER),), (pytest.approx(A_ER - 750),)]
    assert query(
        db,
        "SELECT count(*), count(DISTINCT sha256) FROM files_by_run "
        "WHERE file IN ('fuels.csv', 'plants.csv')",
    ) == [(4, 3)]


def test_defaults_settings_and_versions_are_causes(portfolio, db, monkeypatch):
    portfolio.set("cultivation", 1, area_ha="1.299").run(db)
    portfolio.file(
        "biofuel-mrv.toml",
        '[[mapping]]\nfiles = "cult*"\ntable = "cultivation"\nvalues.area_ha = { "1.299" = 1299 }',
    ).run(db)
    assert latest(db) == [("A", 2024, "files: biofuel-mrv.toml")]
    monkeypatch.setattr(night, "__version__", "9.9")
    portfolio.add(
        "defaults", name="fuel_ef_central.diesel", value=70, source="National inventory"
    ).run(db)
    version = f"version {biofuel_mrv.__version__} to 9.9"
    cause = f"files: defaults.csv; defaults: fuel_ef_central.diesel; {version}"
    assert latest(db) == [("B", 2023, cause), ("B", 2024, cause)]
    assert query(
        db,
        "SELECT value FROM defaults_by_run WHERE name = 'fuel_ef_central.diesel' ORDER BY run_id",
    ) == [(74.1,), (74.1,), (70,)]


def test_a_held_year_keeps_its_last_good_figures(portfolio, published):
    db = published
    portfolio.run(db)
    portfolio.set("fuels", 2, quantity="?").run(db)
    assert latest(db, "year, status, creditable_tco2e, cause") == [
        (2023, "held", None, "files: fuels.csv"),
        (2024, "ok", None, "files: fuels.csv"),
    ]
    assert latest(db, "year, delta_er_tco2e, is_material") == [(2023, None, True), (2024, 0, True)]
    portfolio.run(db)
    assert query(db, "SELECT project_id, year, er_tco2e, run_id FROM last_good_results") == [
        ("B", 2023, pytest.approx(B_ER), 2)
    ]
    assert query(
        db,
        "SELECT er_tco2e, held, awaiting, creditable_tco2e FROM project_totals "
        "WHERE project_id = 'B'",
    ) == [(pytest.approx(B_ER), 1, 2, None)]


def test_a_project_that_vanishes_is_shouted_about(portfolio, published):
    db = published
    for name, rows in portfolio.tables.items():
        portfolio.tables[name] = [row for row in rows if not {"B", "B1"} & set(row.values())]
    done = subprocess.run(
        [sys.executable, "-m", "biofuel_mrv", "run", portfolio.write(), "--db", db],
        capture_output=True,
        text=True,
    )
    assert "WARNING: 1 project VANISHED since the run before: B" in done.stderr
    assert query(db, "SELECT project_id FROM findings WHERE code = 'project_vanished'") == [("B",)]
    assert latest(db, "year, change") == [(2023, "vanished"), (2024, "vanished")]


def test_materiality_of_large_projects(portfolio, db):
    """Each year is of another size, and all rise by 0.7%."""
    mwh_of_year = {2023: 4e3, 2024: 4.1e5, 2025: 7e5}
    for table, rows in portfolio.tables.items():
        for row in [row for row in rows if "2024" in row.values() and "B1" not in row.values()]:
            portfolio.add(table, **row | {"period" if "period" in row else "year": 2025})
    portfolio.set("projects", 0, methodology="ACM0017").set("production", 0, 1, 4, biofuel_t=2e5)
    for factor in (1, 1.007):
        for row, mwh in zip((0, 1, 4), mwh_of_year.values(), strict=True):
            portfolio.set("consumption", row, blend_t=2e5, electricity_mwh=mwh * factor)
        portfolio.run(db)
    assert latest(db, "year, materiality_threshold, is_material") == [
        (2023, 0.02, False),
        (2024, 0.01, False),
        (2025, 0.005, True),
    ]


@pytest.mark.parametrize(("lost_tco2e", "is_material"), [(60, False), (61, True)])
def test_a_change_of_exactly_the_threshold_is_material(portfolio, db, lost_tco2e, is_material):
    """Project B is given an ER of 1,220 t, of which 5% is 61 t."""
    portfolio.set("equipment", 1, baseline_ef_t_per_gj=0.1).set("consumption", 2, heat_gj=13527.5)
    with_periods(portfolio, "2023-01-01/2023-12-31", project_id="B")
    portfolio.set("monitoring_periods", issued_tco2e=1000).run(db)
    portfolio.set("consumption", 2, heat_gj=13527.5 - 10 * lost_tco2e).run(db)
    assert latest(db, "previous_creditable_tco2e, is_material") == [(1220, is_material)]
    drift = query(db, "SELECT drift_tco2e, is_drift_material FROM period_results")
    assert drift == [(-lost_tco2e, is_material)]


def test_a_restatements_cause_depends_on_no_stored_hash(portfolio, published):
    execute(published, "UPDATE _store.inputs SET digest = hash(rowid)")
    portfolio.set("fuels", 0, quantity=11).set("electricity", 2, grid_mwh=21).run(published)
    causes = query(published, "SELECT project_id, cause FROM restatements ORDER BY 1")
    assert [("fuels.csv" in text, "electricity.csv" in text) for _, text in causes] == [
        (True, False),
        (False, True),
    ]
