"""A scale, unit, currency or percent sign that a cell shows applies, or is an error naming both."""

import datetime as dt

import pytest

from archives import repacked
from workbooks import ods, sheet_bytes, xlsb


def one_cell(read, table, cells, value, code):
    """Returns the row and its findings. The last of the `cells` is the header of the value."""
    *given, header = cells.split()
    names, texts = zip(*(each.split("=") for each in ["period=2024", *given]), strict=True)
    rows = [["plant_id" if table != "prices" else "product", *names, header], ["P", *texts, value]]
    book = sheet_bytes(rows, {f"{'ABCDEFGH'[len(names) + 1]}2": code})
    rows, findings = read(table, book, name=f"{table}.xlsx")
    return rows.row(0, named=True), findings.filter(findings["code"] != "missing_column")


POWER, BLEND = ("electricity", "grid_mwh"), ("consumption", "biofuel_fraction")
APPLIES = [
    (*BLEND, 1, '0"%"', 0.01),
    (*BLEND, 1, "0\\%", 0.01),
    (*BLEND, 0.2, "0.0_%", 0.2),
    ("consumption", "biofuel_pct", 20, '0"%"', 0.2),
    (*POWER, 13.26, "0", 13.26),
    (*POWER, 13.2, "_(* #,##0.00_);_(* \\(#,##0.00\\);_(* -??_);_(@_)", 13.2),
    (*POWER, 0, '0.0" MWh";(0.0);"-"', 0),
    (*POWER, 13.2, '0.0" MWh"', 13.2),
    (*POWER, 13_200, '0.0," MWh"', 13.2),
    (*POWER, 13_200, '0.0,"k"', 13_200),
    (*POWER, 2.5e6, '[>=1000000]0.0,,"M";[>=1000]0.0,"K";0', 2.5e6),
    (*POWER, 1_234_567, "[>=100000]##\\,##\\,##0;##,##0", 1_234_567),
    (*POWER, 13.2, ";;;", 13.2),
    (*POWER, 13.25, "# ?/4", 13.25),
    ("electricity", "grid_kwh", 13_200, '0.0," MWh"', 13.2),
    ("production", "biofuel_t", 97, '0" tons"', 97),
    ("wastewater", "volume_m3", 250, '0" m³"', 250),
    ("fuels", "unit=kg quantity", 12, '0" kg"', 12),
    ("fuels", "unit=t ncv_gj_per_unit", 43, '0" MJ/kg"', 43),
    ("prices", "unit=t currency=MYR price", 1789.2, '"RM"\\ #,##0"/t"', 1789.2),
    ("prices", "unit=t currency=SGD price", 500, '"$"#,##0.00', 500),
]


@pytest.mark.parametrize("case", APPLIES, ids=lambda case: f"{case[1]} {case[3]}")
def test_what_agrees_applies(read, case):
    row, findings = one_cell(read, *case[:4])
    name = case[1].split()[-1].replace("_pct", "_fraction").replace("_kwh", "_mwh")
    assert (row[name], findings.height) == (pytest.approx(case[4]), 0)


REFUSED = [
    (*POWER, 13_200, "#,##0.0,", "ambiguous_scale", ["13200", "13.2"]),
    (*POWER, 0.0132, '0.0000" GWh"', "contradiction", ["GWh", "grid_mwh"]),
    (*POWER, 13.2, "[$€-407]0.00", "contradiction", ["€", "grid_mwh"]),
    (*POWER, 0.5, "0%", "unreadable_number", ["%", "grid_mwh"]),
    (*POWER, 13.2, '0.0" per day"', "unreadable_number", ["per day"]),
    (*POWER, 13.2, '0.0"M"', "contradiction", ["M", "grid_mwh"]),
    (*POWER, 132, '0"."0', "unreadable_number", ["its format adds digits"]),
    (*POWER, 0, '0;0;"n/a"', "unreadable_number", []),
    (*POWER, "13", '@" kWh"', "contradiction", ["kWh", "grid_mwh"]),
    ("fuels", "unit=t quantity", 12, '0" kg"', "contradiction", ["kg", "unit is t"]),
    ("prices", "unit=t currency=USD price", 1789, '"RM"\\ 0', "contradiction", ["RM", "USD"]),
    ("prices", "unit=t price_usd", 1789, "0\\ [$MYR]", "contradiction", ["MYR", "USD"]),
    ("prices", "unit=t currency=EUR price", 500, '"$"0', "contradiction", ["$", "EUR"]),
    ("prices", "unit=t currency=USD price", 0.5, '"$"0.0"/kg"', "contradiction", ["kg", "is t"]),
]


@pytest.mark.parametrize("case", REFUSED, ids=lambda case: f"{case[1]} {case[3]}")
def test_what_contradicts_or_is_unclear_is_an_error_that_names_both(read, case):
    _, findings = one_cell(read, *case[:4])
    [(code, problem)] = findings["code", "problem"].rows()
    assert (code, [word for word in case[5] if word not in problem]) == (case[4], [])


def test_a_shown_unit_or_currency_fills_a_blank(read):
    row, findings = one_cell(read, "prices", "unit= currency= price", 0.5, '[$€-407]0.00"/kg"')
    assert (row["price"], row["unit"], row["currency"], findings.height) == (0.5, "kg", "EUR", 0)
    row, findings = one_cell(read, "fuels", "unit= quantity", 12, '0" kg"')
    assert (row["quantity"], row["unit"], findings.height) == (12, "kg", 0)


@pytest.mark.parametrize(("code", "shown"), [('"P-"000', "P-007"), ("00\\-00", "00-07")])
def test_an_id_is_as_it_is_shown(read, code, shown):
    book = sheet_bytes([["plant_id", "period", "grid_mwh"], [7, 2024, 1]], {"A2": code})
    assert read("electricity", book, name="x.xlsx")[0]["plant_id"].to_list() == [shown]


@pytest.mark.parametrize(
    ("format_id", "is_1904", "period"),
    [
        (55, False, "2024-03"),
        (57, False, "2024-03"),
        (31, False, "2024-03-15"),
        (55, True, "2028-03"),
    ],
)
def test_the_built_in_dates_of_other_locales(read, format_id, is_1904, period):
    serial = (dt.date(2024, 3, 15) - dt.date(1899, 12, 30)).days
    book = sheet_bytes([["plant_id", "period", "grid_mwh"], ["P", serial, 1]], {"B2": "0.00"})
    book = repacked(
        book,
        lambda _, xml: xml.replace(b'numFmtId="2"', b'numFmtId="%d"' % format_id).replace(
            b"<workbookPr", b'<workbookPr date1904="%d"' % is_1904
        ),
    )
    assert read("electricity", book, name="x.xlsx")[0]["period"].to_list() == [period]


def test_a_binary_workbook_has_formats_too(read):
    book = xlsb([["plant_id", "period", "grid_mwh"], ["P", "2024", 13_200]], '0.0," MWh"')
    assert read("electricity", book, name="x.xlsb")[0]["grid_mwh"].to_list() == [13.2]


@pytest.mark.parametrize(("shown", "period"), [("01-Jan", "2024-01-01"), ("Jan 2024", "2024-01")])
def test_an_ods_date_with_no_style_goes_by_its_text(read, shown, period):
    def row(*cells):
        xml = "".join(
            f"<table:table-cell {a}><text:p>{b}</text:p></table:table-cell>" for a, b in cells
        )
        return f"<table:table-row>{xml}</table:table-row>"

    text, date = (
        'office:value-type="string"',
        'office:value-type="date" office:date-value="2024-01-01"',
    )
    header = row((text, "plant_id"), (text, "period"), (text, "grid_mwh"))
    book = ods(header + row((text, "P"), (date, shown), (text, "1")))
    assert read("electricity", book, name="x.ods")[0]["period"].to_list() == [period]
