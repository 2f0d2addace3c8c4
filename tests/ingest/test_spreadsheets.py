"""Workbooks in each format, as spreadsheet programs and libraries save them."""

import datetime as dt
import io

import openpyxl
import pytest
import xlsxwriter

from archives import repacked
from portfolio import A23
from workbooks import saved_by_libreoffice, sheet_bytes, xlsb

HEADER = ["plant_id", "period", "grid_mwh"]


SHOWN = sheet_bytes(
    [
        ["Plant", "Period", "Equipment", "Blend (t)", "Biofuel (%)"],
        [7, dt.date(2024, 3, 1), "engine", 1.299, 0.2],
        [7, 2023, None, "2,5", 20],
    ],
    {"A2": "000", "A3": "000", "B2": "mmm-yy", "E2": "0%"},
    merge="C2:C3",
)
FAULTY = sheet_bytes(
    [HEADER, ["P", 2021, "=1/0"], ["P", 2022, 5], ["P", 2023], ["P", 2024, "=3-3"]], merge="C3:C4"
)


@pytest.fixture(scope="module", params=["xlsx", "xls", "ods"])
def resaved(request, tmp_path_factory):
    """By LibreOffice, which works the formulas out."""
    books = {"consumption": SHOWN, "electricity": FAULTY}
    saved = saved_by_libreoffice(books, request.param, tmp_path_factory)
    return {name: dict(content=saved[name], name=f"{name}.{request.param}") for name in saved}


def test_error_cells_and_merged_amounts_are_errors_and_a_computed_0_is_not(read, resaved):
    rows, findings = read("electricity", **resaved["electricity"])
    found = findings.filter(findings["code"] != "unreadable_number").sort("line")
    assert found.select("code", "line").rows() == [("not_calculated", 2), ("merged_amount", 4)]
    assert rows["grid_mwh"][3] == 0


def test_cells_mean_what_they_show(read, resaved):
    rows, _ = read("consumption", **resaved["consumption"])
    assert rows.select(
        "plant_id", "period", "equipment_id", "blend_t", "biofuel_fraction"
    ).rows() == [
        ("007", "2024-03", "engine", 1.299, pytest.approx(0.2)),
        ("007", "2023", "engine", 2.5, pytest.approx(0.2)),
    ]


@pytest.mark.parametrize("cell", ["=2*10", "#DIV/0!"])
def test_a_formula_with_no_value_is_no_blank(portfolio, cell):
    header, first = portfolio.tables["production"][0].keys(), portfolio.tables["production"].pop(0)
    portfolio.file(
        "production.xlsx", sheet_bytes([["Title"], [*header, "on_site_t"], [*first.values(), cell]])
    )
    computed = portfolio.compute()
    [error] = computed.errors
    assert (error["sheet"], error["line"], error["column_name"], computed.held) == (
        "Sheet",
        3,
        "on_site_t",
        {A23},
    )


def test_a_writers_placeholder_0_is_no_value(read):
    with xlsxwriter.Workbook(out := io.BytesIO()) as workbook:
        sheet = workbook.add_worksheet()
        for at, row in enumerate([HEADER, ["P", 2023, "=2*10"], ["P", 2024, 0]]):
            sheet.write_row(at, 0, row)
    _, findings = read("electricity", out.getvalue(), name="power.xlsx")
    assert findings.filter(code="not_calculated")["line"].to_list() == [2]


def test_a_strict_workbook(read):
    ours = b"schemas.openxmlformats.org/spreadsheetml/2006/main"
    strict = repacked(
        SHOWN, lambda _, x: x.replace(ours, b"purl.oclc.org/ooxml/spreadsheetml/main")
    )
    assert read("consumption", strict, name="x.xlsm")[0]["plant_id"].to_list() == ["007", "007"]


@pytest.mark.parametrize(
    ("settings", "years", "codes"),
    [
        ("", [2023], ["hidden_sheet"]),
        ('read_hidden_sheets = ["Old*"]', [2023, 2024], []),
        ('ignore_files = ["Old draft"]', [2023], []),
    ],
)
def test_a_hidden_table_waits_for_the_settings(read, settings, years, codes):
    workbook = openpyxl.Workbook()
    for sheet, year in ((workbook.active, 2023), (workbook.create_sheet("Old draft"), 2024)):
        sheet.append(HEADER)
        sheet.append(["P", year, 1])
    sheet.sheet_state = "veryHidden"
    workbook.save(out := io.BytesIO())
    rows, findings = read("electricity", out.getvalue(), settings, "book.xlsx")
    assert (sorted(rows["year"]), findings["code"].to_list()) == (years, codes)


def test_formatting_on_empty_cells_does_not_make_a_sheet_large(read):
    content = sheet_bytes([HEADER, ["P", 2023, 1]], {"XFD1048576": "0%"})
    rows, findings = read("electricity", content, name="x.xlsx")
    assert (rows.height, findings.height) == (1, 0)


def test_a_binary_workbook(read):
    content = xlsb([HEADER, ["P", 2023, 1.5], ["P", 2024, None]])
    rows, findings = read("electricity", content, name="x.xlsb")
    assert rows["grid_mwh"].to_list() == [1.5, None]
    assert findings.filter(code="not_calculated")["line"].to_list() == [3]
