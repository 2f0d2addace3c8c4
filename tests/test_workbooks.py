"""A real spreadsheet program recomputes each workbook from its formulas alone."""

import shutil
import subprocess

import openpyxl
import pytest

from biofuel_mrv._report.pages import file_stem
from biofuel_mrv._report.write import write_reports
from portfolio import A_ER, query

pytestmark = pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")


def recalculated(db, folder, change=lambda workbook: None):
    """Each workbook, after LibreOffice has worked it out with no stored value to fall back on."""
    write_reports(db, folder)
    paths = sorted((folder / "projects").glob("*.xlsx"))
    for path in paths:
        workbook = openpyxl.load_workbook(path)
        change(workbook)
        workbook.save(path)  # openpyxl keeps formulas and drops their values
    assert openpyxl.load_workbook(paths[0], data_only=True)["Calculation"]["E2"].value is None
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    subprocess.run(
        [
            "soffice",
            profile,
            "--headless",
            "--convert-to",
            "xlsx",
            "--outdir",
            folder / "done",
            *paths,
        ],
        check=True,
        capture_output=True,
        timeout=600,
    )
    return {
        path.stem: openpyxl.load_workbook(folder / "done" / path.name, data_only=True)
        for path in paths
    }


def summary(workbook):
    header, *rows = workbook["Summary"].iter_rows(min_row=6, values_only=True)
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


@pytest.mark.parametrize("database", ["example_db", "rare_db", "full_db"])
def test_every_er_equals_the_databases(database, request, tmp_path):
    db = request.getfixturevalue(database)
    workbooks = recalculated(db, tmp_path)
    for project_id, year, er in query(
        db, "SELECT project_id, year, er_tco2e FROM emission_reductions"
    ):
        row = summary(workbooks[file_stem(project_id)])[year]
        assert (row["ER"], row["Check"]) == (pytest.approx(er, rel=1e-7), "agrees")
    checks = {
        cell.value for workbook in workbooks.values() for cell in workbook["Calculation"]["H"][1:]
    }
    assert checks == {"agrees", None}


def test_changing_a_price_or_a_quantity_moves_er(portfolio, db, tmp_path):
    def change(workbook):
        for table, column, old, new in (
            ("products", "price", 500, 2000),
            ("consumption", "heat_gj", 15000, 14000),
        ):
            for header, *cells in workbook[table].columns if table in workbook else ():
                for cell in cells:
                    cell.value = new if (header.value, cell.value) == (column, old) else cell.value

    portfolio.run(db)
    a, b = (
        summary(workbook)[2023] for workbook in recalculated(db, tmp_path / "out", change).values()
    )
    assert (a["ER"], a["Check"]) == (pytest.approx(A_ER + 0.9 * 800 * (0.8 - 0.5)), "DIFFERS")
    assert b["ER"] == pytest.approx(b["ER in database"] - 74.1)
