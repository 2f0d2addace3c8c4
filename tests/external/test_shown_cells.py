"""We read what LibreOffice says a cell shows, to the precision shown, or we refuse the cell."""

import csv
import datetime as dt
import io
import os
import random
import re

from hypothesis import given, settings
from hypothesis import strategies as st

from biofuel_mrv._ingest.read import read_folder
from workbooks import saved_by_libreoffice, sheet_bytes

AS_SHOWN = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true"
DIGITS = ["0", "0.0", "0.000", "#,##0", "#,##0.00", "000", "General", "0.00E+00", "#.##", "?0.0?"]
BEFORE = [
    "",
    "",
    "",
    "[Blue]",
    "_(",
    "* ",
    '"+"',
    '"RM"\\ ',
    "[$€-407]",
    "[$-409]",
    '"no. "',
    '"1"',
]
AFTER = [
    *(
        "",
        "",
        "_)",
        "_%",
        "%",
        '"%"',
        "\\%",
        '\\ "%"',
        '" MWh"',
        "\\ \\M\\W\\h",
        '" GWh"',
        '" kWh"',
    ),
    *('"k"', '" t"', '"; MWh"', '" *"', '",000"', "\\ [$USD]", '"."0', '" million"'),
]
SECTIONS = ["{}", "{}", '{};(0.0);"-"', "{};-0;{};@", "[>=1000]{};{}", "[<1]{};[<1000]{};{}"]
VALUES = [0, 0.004, 0.25, 1, 7, 12.75, 999.5, 1000, 13_250, 2_345_678.9]
CELL_COUNT = 600
DATE_CODES = {
    **dict.fromkeys(["yyyy", "yy", 'yyyy"年"'], "2024"),
    **dict.fromkeys(
        ["mmm-yy", "yyyy-mm", "mmmm\\ yyyy", "[$-416]mmm/yyyy", '"day "mm/yyyy'], "2024-01"
    ),
    **dict.fromkeys(["dd-mmm", "d/m/yyyy", "yyyy-mm-dd\\ hh:mm", "mmm\\ d"], "2024-01-01"),
}
FACTORS = {"": 1, "MWh": 1, "k": 1000, "million": 1e6, "GWh": 1000, "kWh": 0.001}


def drawn_code(draw):
    def section():
        digits = draw.choice(DIGITS)
        commas = (
            draw.choice(["", "", "", ",", ",,"]) if digits[-1] == "0" and "E" not in digits else ""
        )
        after = draw.choice([each for each in AFTER if each != '"."0' or digits == "0"])
        if "E" in digits and "%" in after:  # LibreOffice garbles that
            after = ""
        return draw.choice(BEFORE) + digits + commas + after

    return draw.choice(SECTIONS).format(section(), section(), section())


def is_what_is_shown(ours, shown, column):
    """Returns whether a person reads our figure in the text, to its last digit."""
    number, label = re.fullmatch(r"[\s+*]*([\d.,E+-]*)\s*(.*?)[\s*]*", shown).groups()
    factor = (FACTORS | {"%": 0.01} if column == "loss_fraction" else FACTORS).get(label)
    mantissa, _, exponent = number.replace(",", "").partition("E")
    if factor is None or not mantissa.strip("-."):
        return abs(ours) < 0.01 * (factor or 1)
    last_digit = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    last_digit *= 1000 if mantissa.endswith("000") else 1  # the zeros may be the format's own
    return abs(ours - float(number.replace(",", "")) * factor) <= last_digit * factor


def in_every_format(book, tmp_path_factory):
    """Returns the workbook by the ending of its name, as written and as saved again."""
    books = {"written.xlsx": book}
    for ending in ("xlsx", "xls", "ods"):
        books[f"saved.{ending}"] = saved_by_libreoffice({"x": book}, ending, tmp_path_factory)["x"]
    return books


def read(name, book, tmp_path_factory):
    folder = tmp_path_factory.mktemp("input")
    (folder / name).write_bytes(book)
    reading = read_folder(folder)
    return reading.records["electricity"].sort("line"), reading.findings


@settings(max_examples=int(os.environ.get("SHEETS", 1)))
@given(st.integers(0, 999))
def test_numbers(tmp_path_factory, seed):
    draw = random.Random(seed)
    cells = [(draw.choice(VALUES), drawn_code(draw)) for _ in range(CELL_COUNT)]
    header = ["plant_id", "period", "grid_mwh", "loss_fraction"]
    formats = {f"{x}{line}": code for line, (_, code) in enumerate(cells, 2) for x in "CD"}
    book = sheet_bytes([header, *(["P", 2024, value, value] for value, _ in cells)], formats)

    for name, content in in_every_format(book, tmp_path_factory).items():
        ending = name.partition(".")[2]
        text = saved_by_libreoffice({"x": content}, AS_SHOWN, tmp_path_factory, ending)["x"]
        rows, findings = read(name, content, tmp_path_factory)
        shown_rows = csv.DictReader(io.StringIO(text.decode()))
        refused, wrong = set(findings["line", "column_name"].rows()), []
        for cell, shown, row in zip(cells, shown_rows, rows.iter_rows(named=True), strict=True):
            for column in header[2:]:
                if row[column] is None:
                    assert (row["line"], column) in refused
                elif not is_what_is_shown(row[column], shown[column], column):
                    wrong.append((name, *cell, shown[column], row[column]))
        assert wrong == []
        assert min(rows["grid_mwh"].count(), rows["loss_fraction"].count()) > CELL_COUNT / 8


def test_dates(tmp_path_factory):
    header, day = ["plant_id", "period", "grid_mwh"], dt.date(2024, 1, 1)
    formats = {f"B{line}": code for line, code in enumerate(DATE_CODES, 2)}
    book = sheet_bytes([header, *(["P", day, 1] for _ in DATE_CODES)], formats)
    for name, content in in_every_format(book, tmp_path_factory).items():
        rows, _ = read(name, content, tmp_path_factory)
        assert (name, rows["period"].to_list()) == (name, list(DATE_CODES.values()))


def test_a_formula_that_gives_an_empty_text_is_a_blank(tmp_path_factory):
    header = ["plant_id", "period", "grid_mwh", "loss_fraction"]
    book = sheet_bytes([header, ["P", 2024, 1, '=IF(C2>5,0.1,"")'], ['=""'] * 4])
    for name, content in in_every_format(book, tmp_path_factory).items():
        rows, findings = read(name, content, tmp_path_factory)
        if name.startswith("saved"):
            assert (name, rows[header[2:]].rows(), findings.height) == (name, [(1, None)], 0)
        else:  # nothing has calculated it yet
            assert "not_calculated" in findings["code"]
