"""Whatever is written to a cell comes back from the workbook as it was."""

import datetime as dt
import io
import math
import re

import openpyxl
import pytest
from openpyxl.utils.escape import unescape
from python_calamine import CalamineWorkbook

from biofuel_mrv._report.workbook.sheets import Formula, Input, Sheets


def workbook_of(*cells):
    sheets = Sheets(created=dt.datetime(2024, 1, 1))
    sheets.add_rows("Cells", ["header"] * len(cells), [cells])
    return io.BytesIO(sheets.close())


def saved_cells(workbook):
    return openpyxl.load_workbook(workbook, data_only=True)["Cells"][2]


@pytest.mark.parametrize(
    "text",
    [
        *("<&>\"'", " padded ", "a\nb", "bell\x07", "\x00\r", "_x0041_", "CO₂", "<r>a</r>"),
        *("=1+1", "{=1+1}", "https://example.org", "007", "#N/A"),
    ],
)
def test_any_text_comes_back_from_a_workbook(text):
    workbook = workbook_of(text, Input(text), Formula("A2", text))
    cells = saved_cells(workbook)
    assert [(cell.data_type, cell.hyperlink) for cell in cells] == [("s", None)] * 3
    assert unescape(cells[2].value) == text
    workbook.seek(0)
    sheet = CalamineWorkbook.from_filelike(workbook).get_sheet_by_index(0)
    assert sheet.to_python()[1][:2] == [text, text]


@pytest.mark.parametrize("character", ["a", "🌴"])
def test_a_text_too_long_for_a_cell_says_that_it_is_truncated(character):
    text = character * 40_000
    for cell in saved_cells(workbook_of(text, Formula("A2", text))):
        assert re.fullmatch(f"{character}+ … \\[truncated]", cell.value)
        assert len(cell.value.encode("utf-16-le")) // 2 in (32_766, 32_767)


def test_numbers_and_dates_come_back_from_a_workbook_unchanged():
    values = [0.1 + 0.2, 1e-300, 7, True, dt.date(2024, 2, 29)]
    expected = [*values[:-1], dt.datetime(2024, 2, 29)]
    for cells in (values, [Formula("1", value) for value in values]):
        assert [cell.value for cell in saved_cells(workbook_of(*cells))] == expected
    errors = saved_cells(workbook_of(math.nan, Formula("1", math.inf)))
    assert [cell.value for cell in errors] == ["#NUM!", "#NUM!"]
