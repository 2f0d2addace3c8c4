"""Single cells, headers, lines and folders, read as their senders meant them."""

import pytest

from biofuel_mrv._ingest import layout_group, limits
from biofuel_mrv._ingest.read import read_folder
from portfolio import BASE_ER, Portfolio


@pytest.mark.parametrize(
    ("delimiter", "cells", "settings", "expected"),
    [
        (",", ["1.299"], "", [1.299]),
        (";", ["1.299"], "", [None]),
        (";", ["1,299"], "", [None]),
        (";", ["1.299", "12,5"], "", [1299, 12.5]),
        (";", ["1.299", "12.5"], "", [1.299, 12.5]),
        (";", ["1.299", "1.234.567"], "", [1299, 1234567]),
        (";", ["0.299", "1,299"], "", [0.299, 1299]),
        (";", ["1.299"], 'decimal = ","', [1299]),
        (";", ["1.299", "1,299"], 'locale = "en_IN"', [1.299, 1299]),
        (",", ["1.299"], 'locale = "pt-BR"', [1299]),
        (";", ["12.5"], 'decimal = ","', [None]),
        (";", ["1.299", "12.5", "12,5"], "", [None, None, None]),
        # One stray comma must not turn a file's decimals into thousands.
        (",", ["1.299"] * 4 + ['"12,5"'], "", [1.299] * 4 + [None]),
        (
            ";",
            ["1,23,456.7", "1 234.5", "1'234.5", "1e3", "2 MWh"],
            "",
            [123456.7, 1234.5, 1234.5, 1000, 2],
        ),
        (";", ["1,2,3", "12 5", "1.2.3", "-", "$5", "2 kWh"], "", [None] * 6),
    ],
)
def test_numbers(read, delimiter, cells, settings, expected):
    lines = [
        f"plant_id{delimiter}year{delimiter}grid_mwh",
        *(f"P{delimiter}2024{delimiter}{c}" for c in cells),
    ]
    rows, findings = read("electricity", "\n".join(lines) + "\n", settings)
    assert rows["grid_mwh"].to_list() == expected
    assert findings.height == expected.count(None)


def test_each_file_has_its_own_evidence_though_they_are_parsed_together(tmp_path):
    portfolio = Portfolio(tmp_path, {})
    for plant, evidence in (("A", "0,5"), ("B", "0.5")):
        portfolio.file(
            f"{plant} electricity.csv",
            f"plant_id;year;grid_mwh;ef_t_per_mwh\n{plant};2024;1.299;{evidence}\n",
        )
    assert read_folder(portfolio.write()).records["electricity"]["grid_mwh"].to_list() == [
        1299,
        1.299,
    ]


def test_volumes_and_concentrations_convert(read):
    rows, _ = read(
        "production", "plant_id,year,Biofuel (US gal),density_kg_per_m3\n007,2024,1000,880\n"
    )
    assert rows.select("plant_id", "biofuel_t").row(0) == ("007", pytest.approx(3.785411784 * 0.88))
    rows, _ = read(
        "wastewater", "plant_id,year,system,volume_l,cod_mg_per_l\nP,2024,septic,2000,50000\n"
    )
    assert rows.select("volume_m3", "cod_t_per_m3").row(0) == pytest.approx((2, 0.05))


def test_a_row_of_units_and_a_unit_in_the_quantitys_header(read):
    rows, _ = read(
        "fuels", "plant_id,year,fuel,Quantity\n,,,tons\nP,2024,lpg,3\n", 'locale = "en_US"'
    )
    assert rows.select("unit", "line").rows() == [("short_ton", 3)]


def test_prices_and_factors_convert_to_the_rows_unit(read):
    header = "plant_id,year,process,product,role,quantity,unit,Price (USD/t),NCV (MJ/kg)\n"
    rows, findings = read(
        "products", header + "P,2024,mill,oil,main,9,kg,800,37\nP,2024,mill,oil,main,9,l,800,\n"
    )
    assert rows.select("price", "currency", "ncv_gj_per_unit").row(0) == (
        pytest.approx(0.8),
        "USD",
        pytest.approx(0.037),
    )
    assert findings.select("code", "line").rows() == [("contradiction", 3)]
    rows, _ = read("prices", "Product,Price in EUR per gallon\noil,3\n")
    assert rows.select("price", "currency", "unit").rows() == [(3, "EUR", "gal")]


def test_a_code_page_can_be_named(read):
    rows, findings = read(
        "plants", "plant_id,project_id\nЩит,P\n".encode("cp1251"), 'encoding = "cp1251"'
    )
    assert (rows["plant_id"][0], findings.height) == ("Щит", 0)


def test_lines_are_counted_as_an_editor_does(read):
    rows, _ = read(
        "plants",
        'plant_id,project_id,name\nA,P,"two\nlines"\n\nB,P,5" pipe\n'
        "plant_id,project_id,name\nC,P,\n",
    )
    assert rows.select("name", "line").rows() == [("two lines", 2), ('5" pipe', 5), (None, 7)]


def test_two_stray_quotes_do_not_swallow_the_rows_between(read):
    rows, findings = read("plants", 'plant_id,project_id,name\nA,P,"x\nB,P,y\nC,P,z"\n')
    assert (rows["plant_id"].to_list(), findings["code"].to_list()) == (
        ["A", "B", "C"],
        ["broken_quote"],
    )


def test_a_long_row_and_a_short_one_do_not_cancel_out(read):
    _, findings = read("plants", "plant_id,project_id,name\nA,P,x,y\nB,P\n")
    assert findings["code"].to_list() == ["long_row", "short_row"]


def test_a_large_file_is_read_in_blocks_with_its_lines_intact(read, monkeypatch):
    monkeypatch.setattr(layout_group, "_BLOCK_BYTES", 40)
    rows, _ = read(
        "electricity",
        "plant_id,year,grid_mwh\n" + "".join(f"P,2024,{line}\n" for line in range(2, 30)),
    )
    assert rows["grid_mwh"].to_list() == rows["line"].to_list() == list(range(2, 30))


def test_folders_supply_keys_and_equal_bytes_under_other_keys_are_no_copy(portfolio):
    del portfolio.tables["cultivation"]
    for year in (2023, 2024):
        portfolio.file(
            f"plant_id=A1/feedstock=Palm/year={year}/cultivation.csv",
            "area_ha,pe_soc_tco2e\n300,50\n",
        )
    assert portfolio.compute().er == pytest.approx(BASE_ER)


def test_a_plant_called_total_is_a_plant(portfolio):
    for name in list(portfolio.tables):
        portfolio.edit(name, lambda text: text.replace("A1,", "Total,"))
    assert portfolio.compute().er == pytest.approx(BASE_ER)


def test_subtotals(read):
    lines = "A,2024-01,1\nA,2024-02,2\nA Total,,3\nB,2024-01,5\nB,Total,5\nGrand Total,,8\n"
    rows, findings = read("electricity", "plant_id,period,grid_mwh\n" + lines)
    assert (rows["grid_mwh"].sum(), findings["code"].to_list()) == (8, ["total_checked"] * 3)


@pytest.mark.parametrize("end", ["\n", "\r\n", ""])
def test_quoted_line_ends_in_the_header_and_in_the_last_row(read, end):
    text = f'"plant\nid",project_id,"name"\nA,P,x\nB,P,"Note: one,\n\ntwo 5\nthree"{end}'
    rows, findings = read("plants", text)
    assert rows.select("plant_id", "line").rows() == [("A", 3), ("B", 4)]
    assert rows["name"][1].split() == ["Note:", "one,", "two", "5", "three"]
    assert set(findings["code"]) <= {"no_final_newline"}


def test_a_hundred_lines_may_stand_above_the_header(read):
    table = "plant_id,project_id\nA,P\n"
    assert read("plants", "Title\n" * 100 + table)[0]["line"].to_list() == [102]
    assert read("plants", "Title\n" * 101 + table)[1]["code"].to_list() == ["unreadable_file"]


@pytest.mark.parametrize("line_end", ["\n", "\r"])
@pytest.mark.parametrize(("rows", "codes"), [(9, []), (10, ["limit_exceeded"])])
def test_the_limit_on_lines_is_exact(read, monkeypatch, line_end, rows, codes):
    monkeypatch.setattr(limits, "MAX_LINES", 10)
    lines = ["plant_id,project_id", *(f"plant {at},P" for at in range(rows)), ""]
    assert read("plants", line_end.join(lines))[1]["code"].to_list() == codes
