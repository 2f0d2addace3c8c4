"""Files as other programs write them are read, and no figure in them is passed over."""

import datetime as dt
import io
import struct
import zipfile

import pytest

from archives import repacked, zipped
from workbooks import ods, sheet_bytes

HEADER = ["plant_id", "period", "grid_mwh"]
ROWS = [HEADER, ["P", 2023, 11.5], ["P", 2024, 12.5]]


def codes(findings):
    return findings.sort("line")["code", "line"].rows()


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([HEADER, [*ROWS[1], None, "P", 2022, 7], ROWS[2]], {"stray_figures"}),
        ([HEADER, ROWS[1], [*ROWS[2], 7.5]], {"stray_figures"}),
        ([[*HEADER, None, "Lagoon m3"], [*ROWS[1], None, 7], ROWS[2]], {"stray_figures"}),
        ([[None, *HEADER], [7.5, *ROWS[1]], [None, *ROWS[2]]], {"stray_figures"}),
        ([*ROWS, [], ["Second meter", 7]], {"stray_row"}),
        ([*ROWS, [], ["Note: second meter", None, 7.5]], {"stray_row"}),
        ([[*[None] * 6, 7.5, 8.5], *ROWS], {"stray_row"}),
        ([HEADER, [*ROWS[1], None, "checked 3 May"], ROWS[2]], set()),
        ([[None, *HEADER], [0, *ROWS[1]], [1, *ROWS[2]]], set()),
        ([["Year", 2024], *ROWS, [], ["Signed", dt.date(2025, 1, 5)]], set()),
    ],
)
def test_figures_beside_or_below_a_table_are_an_error(read, rows, expected):
    _, findings = read("electricity", sheet_bytes(rows), name="x.xlsx")
    assert set(findings["code"]) - {"unknown_column", "text_left_out"} == expected


def test_so_is_a_second_table_in_a_sheet_that_was_saved_as_text(read):
    _, findings = read("electricity", "plant_id,period,grid_mwh,,,\nP,2023,1.5,,2022,7\n")
    assert set(findings["code"]) == {"stray_figures"}


@pytest.mark.parametrize(
    ("ranges", "periods"),
    [
        ("01-01 00:00,02-01 00:00 02-01 00:00,03-01 00:00", ["2024-01", "2024-02"]),
        ("01-01T00:00+08:00,02-01T00:00+08:00", ["2024-01"]),
        ("01-05 00:00,01-06 00:00 01-06 00:00,01-07 00:00", ["2024-01-05", "2024-01-06"]),
        ("01-01 00:00,01-31 00:00 02-01 00:00,02-29 00:00", ["2024-01", "2024-02"]),
        ("01-05 00:00,01-05 00:00 01-06 00:00,01-06 00:00", ["2024-01-05", "2024-01-06"]),
        ("01-01,02-01", ["2024-01-01/2024-02-01"]),
    ],
)
def test_an_end_at_midnight_is_the_day_before_where_the_file_shows_that(read, ranges, periods):
    pairs = ranges.replace(" 00:", "T00:").split()
    lines = "".join(f"P,2024-{pair.replace(',', ',2024-')},1\n" for pair in pairs)
    rows, _ = read("electricity", f"plant_id,period_start,period_end,grid_mwh\n{lines}")
    assert rows["period"].to_list() == periods


def test_a_workbooks_readings_may_end_at_midnight_too(read):
    start, end = dt.datetime(2024, 12, 1), dt.datetime(2025, 1, 1)
    book = sheet_bytes(
        [["plant_id", "period_start", "period_end", "grid_mwh"], ["P", start, end, 1]]
    )
    assert read("electricity", book, name="x.xlsx")[0]["period"].to_list() == ["2024-12"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ('12,"Main" meter replaced', []),
        ('12,"Main, east" and "west" meters', []),
        ('"12"5,', [("unreadable_number", 2)]),
        ('12,"Main meter', [("broken_quote", 2)]),
    ],
)
def test_a_cell_may_open_with_a_quoted_word(read, cells, expected):
    text = f'plant_id,period,grid_mwh,remarks\nP,2023,{cells}\nP,2024,1.5,"a" b\n'
    rows, findings = read("electricity", text)
    found = findings.filter(findings["code"] != "unknown_column")
    assert (rows.height, codes(found)) == (2, expected)


@pytest.mark.parametrize(
    ("header", "usual", "odd", "is_split"),
    [
        ("grid_mwh,remarks", "990,", "1,420", True),
        ("grid_mwh,remarks", "1,420", "1,420", True),
        ("grid_mwh,remarks", "12.5,", "12,5", True),
        ("grid_mwh,", "990,", "1,420.5", True),
        ("grid_mwh,checked_by", "990,Ana", "1,420", True),
        ("grid_mwh,record_id", "990,", "1,020", True),
        ("grid_mwh,ef_t_per_mwh,remarks", "990,0.5,", "1,420,0.5", True),
        ("grid_mwh,record_id", "990,", "420,2", False),
        ("grid_mwh,invoice", "990,101", "1,420", False),
        ("grid_mwh,remarks", "990,", '"1,420.0",', False),
    ],
)
def test_an_unquoted_comma_that_an_empty_last_column_hides(read, header, usual, odd, is_split):
    text = f"plant_id,period,{header}\nP,2022,{usual}\nP,2023,{usual}\nP,2024,{odd}\n"
    assert (("long_row", 4) in codes(read("electricity", text)[1])) == is_split


def renamed(book, *changes):
    """Returns the workbook with these pieces of text replaced in its files' names."""
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for old, new in changes:
        members = {name.replace(old, new): data for name, data in members.items()}
    return zipped(members)


def test_inner_paths_with_backslashes_or_other_names(read):
    book = sheet_bytes([HEADER, ["P", 2024, 11_500]], {"C2": '0.0," MWh"'})
    changes = [("xl/", "book/"), ("workbook.xml", "main.xml"), ("styles.xml", "looks.xml")]
    changes += [("worksheets/", "pages/"), ("sharedStrings.xml", "texts.xml")]

    def relinked(name, xml):
        for old, new in changes if name.endswith(".rels") else ():
            xml = xml.replace(old.encode(), new.encode())
        return xml

    for content in (renamed(book, ("/", "\\")), renamed(repacked(book, relinked), *changes)):
        rows, findings = read("electricity", content, name="x.xlsx")
        assert (rows[HEADER].rows(), codes(findings)) == ([("P", "2024", 11.5)], [])


@pytest.mark.parametrize(
    ("unit", "count"),
    [("Btu", 1e9), ("kBtu", 1e6), ("MMBtu", 1e3), ("Million Btu", 1e3), ("trillion Btu", 1e-3)],
)
def test_btu_and_its_multiples(read, unit, count):
    rows, _ = read("electricity", f"plant_id,period,Grid ({unit})\nP,2024,{count}\n")
    assert rows["grid_mwh"].item() == pytest.approx(293.07107)
    rows, _ = read("fuels", f"plant_id,period,fuel,quantity,unit\nP,2024,gas,{count},{unit}\n")
    btu = rows["quantity"].item() * {"Btu": 1, "kBtu": 1e3, "MMBtu": 1e6}[rows["unit"].item()]
    assert btu == pytest.approx(1e9)


def test_mbtu_is_refused_since_it_may_be_a_thousand_or_a_million(read):
    _, findings = read("electricity", "plant_id,period,Grid (MBtu)\nP,2024,1\n")
    assert "unknown_header_unit" in findings["code"]


CROP_YEARS = [
    "2023/24",
    "2023/2024",
    "2023-2024",
    "2023 - 2024",
    "23/24",
    "2023/4",
    "2023_24",
    "CY 2023/24",
]


@pytest.mark.parametrize("settings", ["", "fiscal_year_start = 1", "fiscal_year_start = 10"])
def test_a_crop_year_never_becomes_a_calendar_year(read, settings):
    def lines(template):
        return "".join(template.format(each) + "\n" for each in CROP_YEARS)

    crop_year = {"2023-10-01/2024-09-30"} if "10" in settings else set()
    for header, template in (("period", "P,{},1"), ("year", "P,{},1")):
        rows, _ = read("electricity", f"plant_id,{header},grid_mwh\n{lines(template)}", settings)
        assert set(rows["period"].drop_nulls()) == crop_year
    rows, _ = read("electricity", f"plant_id,year,month,grid_mwh\n{lines('P,{},Feb,1')}", settings)
    assert set(rows["period"].drop_nulls()) <= {"2024-02"}
    rows, _ = read("grids", f"country,year,ef_t_per_mwh\n{lines('IN,{},0.7')}", settings)
    assert rows["year"].count() == 0


def test_a_december_among_crop_years_is_no_month(read):
    text = "plant_id,period,grid_mwh\nP,2011/12,1\nP,2012/13,1\nP,2013,1\n"
    assert read("electricity", text)[0]["period"].to_list() == [None, None, "2013"]


def test_ignore_columns_does_not_drop_what_a_mapping_names(read):
    settings = """ignore_columns = ["loss_fraction", "ef_t_per_mwh", "Losses"]
        [[mapping]]
        files = "*"
        table = "electricity"
        rename = { Losses = "loss_fraction" }
        scale = { ef_t_per_mwh = 0.001 }"""
    text = "plant_id,period,grid_mwh,Losses,loss_fraction,ef_t_per_mwh\nP,2024,1,0.1,0.9,500\n"
    rows, findings = read("electricity", text, settings)
    assert (rows["loss_fraction", "ef_t_per_mwh"].rows(), codes(findings)) == ([(0.1, 0.5)], [])


def compound_file(stream_name, stream):
    """Returns the least container of [MS-CFB]: a table of sectors, a directory, and one stream."""
    end, free = 0xFFFFFFFE, 0xFFFFFFFF

    def entry(name, kind, child, start, size):
        wide = f"{name}\0".encode("utf-16-le")
        links = struct.pack("<HBB3I", len(wide), kind, 1, free, free, child)
        return wide.ljust(64, b"\0") + links + bytes(36) + struct.pack("<IQ", start, size)

    header = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(16)
    header += struct.pack("<5H6x10I", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, end, 0, end, 0, 0)
    sectors = struct.pack("<10I", 0xFFFFFFFD, end, *range(3, 10), end)
    directory = entry("Root Entry", 5, 1, end, 0) + entry(stream_name, 2, free, 2, 4096)
    tables = header.ljust(512, b"\xff") + sectors.ljust(512, b"\xff")
    return tables + directory.ljust(512, b"\0") + stream.ljust(4096, b"\0")


WITH_PASSWORDS = {
    "x.xlsx": compound_file("EncryptedPackage", b""),
    "x.xlsb": compound_file("EncryptedPackage", b""),
    "x.xls": compound_file("Workbook", struct.pack("<2H16x2H", 0x809, 16, 0x2F, 0)),
    "x.ods": repacked(ods(""), lambda name, x: b"<encryption-data/>" if "manif" in name else x),
    "y.ods": zipped({"encrypted-package": "?", "META-INF/manifest.xml": "<encryption-data/>"}),
}


@pytest.mark.parametrize("name", WITH_PASSWORDS)
def test_a_password_is_named_as_the_cause(read, name):
    [(code, problem)] = read("fuels", WITH_PASSWORDS[name], name=name)[1]["code", "problem"].rows()
    assert (code, "protected by a password" in problem) == ("unreadable_file", True)
