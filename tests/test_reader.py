"""Single cells, headers, folders, settings and workbooks, read as their senders meant them."""

import datetime as dt
import io

import openpyxl
import polars as pl
import pytest

from biofuel_mrv._ingest import batch
from biofuel_mrv._ingest.dates import readings
from biofuel_mrv._ingest.read import read_folder
from portfolio import A23, BASE_ER, Portfolio, query, shared

SETTINGS = "biofuel-mrv.toml"


@pytest.fixture
def read(tmp_path):
    def read(table, content, settings="", name=None):
        folder = (
            Portfolio(tmp_path, {})
            .file(name or f"{table}.csv", content)
            .file(SETTINGS, settings)
            .write()
        )
        reading = read_folder(folder)
        return reading.records[table].sort("line"), reading.findings

    return read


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


@pytest.mark.parametrize(
    ("cell", "period"),
    [
        ("2024.0", "2024"),
        ("2,024", "2024"),
        ("202403", "2024-03"),
        ("2024/3", "2024-03"),
        ("março de 2024", "2024-03"),
        ("15 Agustus 2024", "2024-08-15"),
        ("March 1st, 2024", "2024-03-01"),
        ("45366", "2024-03-15"),
        ("2024-03-15 08:30:00+05:30", "2024-03-15"),
        ("2024-02-30", None),
        ("2023-24", None),
        ("Q1 2024", None),
        ("03/24", None),
        ("24", None),
        ("-2024", None),
    ],
)
def test_dates(cell, period):
    assert readings(cell) == (period, period)


@pytest.mark.parametrize(
    ("cells", "settings", "first"),
    [
        (["03/04/2024", "13/04/2024"], "", "2024-04-03"),
        (["03/04/2024", "04/13/2024"], "", "2024-03-04"),
        (["03/04/2024", "13/04/2024", "04/13/2024"], "", None),
        (["03/04/2024"], 'date_order = "mdy"', "2024-03-04"),
        (["03/04/2024"], 'locale = "id_ID"', "2024-04-03"),
    ],
)
def test_day_or_month_first(read, cells, settings, first):
    rows, _ = read(
        "electricity", "plant_id,date,grid_mwh\n" + "".join(f"P,{c},1\n" for c in cells), settings
    )
    assert rows["period"][0] == first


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
    monkeypatch.setattr(batch, "_BLOCK_BYTES", 40)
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


def sheet_bytes(rows, formats=(), merge=None):
    workbook, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        workbook.active.append(row)
    for cell, number_format in dict(formats).items():
        workbook.active[cell].number_format = number_format
    if merge:
        workbook.active.merge_cells(merge)
    workbook.save(out)
    return out.getvalue()


def test_a_workbooks_cells_mean_what_they_show(read):
    rows = [
        ["Plant", "Period", "Equipment", "Blend (t)", "Biofuel (%)"],
        [7, dt.date(2024, 3, 1), "engine", 1.299, 0.2],
        [7, 2023, None, "2,5", 20],
    ]
    content = sheet_bytes(
        rows, {"A2": "000", "A3": "000", "B2": "mmm-yy", "E2": "0%"}, merge="C2:C3"
    )
    rows, _ = read("consumption", content, name="consumption.xlsx")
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


def test_a_mapping_and_settings_hold_for_the_folders_below(portfolio):
    settings = """
        locale = "pt_BR"
        ignore_files = ["rascunho*"]
        ignore_columns = ["Obs"]
        [[mapping]]
        files = "combustivel*"
        table = "fuels"
        rename = { "Exercício" = "year" }
        build = { plant_id = ["Usina"] }
        values.plant_id = { "Usina Norte" = "A1", "Usina Sul" = "B1" }
        constants = { ncv_gj_per_unit = 0.04, ef_t_per_gj = 0.075 }
        unpivot.into = "quantity"
        unpivot.columns.Diesel = { fuel = "diesel", unit = "kg" }
        unpivot.columns.GLP = { fuel = "lpg", unit = "kg" }"""
    lines = [
        f"{plant};{year};{tonnes};1.000;x\n"
        for plant, tonnes in (("USINA NORTE", "9.000"), ("Usina Sul", "4.000"))
        for year in (2023, 2024)
    ]
    portfolio.file(
        "sender/2025/combustivel.csv", "Usina;Exercício;Diesel;GLP;Obs\n" + "".join(lines), "fuels"
    )
    computed = (
        portfolio.file(f"sender/{SETTINGS}", settings).file("sender/rascunho.csv", "x").compute()
    )
    assert computed.er == pytest.approx(BASE_ER)
    assert {row["code"] for row in computed.rows("findings")} == {"default_used"}


REAL_FILE_SETTINGS = """
[[mapping]]
files = "anp-feedstock-use-*"
table = "products"
rename = { "Mês/Ano" = "period", CNPJ = "plant_id", "Quantidade (m³)" = "quantity" }
build = { feedstock = ["Produto"], product = ["Produto"] }
constants = { process = "mill", role = "main", unit = "m3" }

[[mapping]]
files = "anp-production-*"
table = "production"
rename = { ANO = "year", "MÊS" = "month", "PRODUÇÃO" = "biofuel_m3" }
build = { plant_id = ["PRODUTOR", "UNIDADE DA FEDERAÇÃO"] }
constants = { feedstock = "mixed", density_t_per_m3 = 0.88 }

[[mapping]]
files = "ethanol-prices-*"
table = "prices"
rename = { "" = "period" }
constants = { currency = "USD" }
unpivot.into = "price"
unpivot.columns.CashEth = { product = "ethanol", unit = "gal" }
unpivot.columns.CashDDG = { product = "ddg", unit = "short ton" }
unpivot.columns.CashCorn = { product = "corn", unit = "bu" }
"""


def test_real_files_load_unedited_through_a_mapping(tmp_path, db):
    portfolio = Portfolio(tmp_path / "input", {}).file(SETTINGS, REAL_FILE_SETTINGS)
    for path in shared("real").glob("[ae][nt]*.csv"):
        portfolio.file(path.name, path.read_bytes())
    records = read_folder(portfolio.write()).records
    used = pl.concat(
        records[name].select("plant_id", "feedstock") for name in ("products", "production")
    ).unique()
    portfolio.add(
        "projects", project_id="BR", crediting_start="2005-01-01", crediting_end="2022-12-31"
    )
    portfolio.tables["plants"] = (
        used.select("plant_id", project_id=pl.lit("BR")).unique().to_dicts()
    )
    portfolio.tables["feedstocks"] = used.with_columns(source=pl.lit("other")).to_dicts()
    portfolio.run(db)

    assert query(db, "SELECT sum(rows_in_error), sum(rows_left_out) FROM files") == [(0, 0)]
    for table, volume_m3, counts, volumes in (
        ("products", "quantity", (6617, 53), {2017: 4_028_232, 2018: 5_282_041, 2020: 6_541_616}),
        (
            "production",
            "biofuel_t / 0.88",
            (19_890, 99),
            {2005: 736, 2012: 2_717_483, 2021: 6_758_382},
        ),
    ):
        assert query(db, f"SELECT count(*), count(DISTINCT plant_id) FROM records.{table}") == [
            counts
        ]
        assert volumes.items() <= set(
            query(db, f"SELECT year, round(sum({volume_m3})) FROM records.{table} GROUP BY 1")
        )
    assert query(db, "SELECT count(DISTINCT period), min(period) FROM records.prices") == [
        (93, "2010-01")
    ]
    assert dict(query(db, "SELECT product, price FROM records.prices WHERE line = 2")) == {
        "ethanol": 1.82,
        "ddg": 102,
        "corn": 3.6,
    }
