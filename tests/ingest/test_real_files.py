"""Public files as their publishers saved them. The right answers were counted apart from us."""

import tomllib

import polars as pl
import pytest

from biofuel_mrv._cli import main
from biofuel_mrv._ingest.read import read_folder
from portfolio import SETTINGS, Portfolio, query, shared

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


@pytest.fixture
def read_real(read):
    def read_real(table, name, settings):
        assert len(settings.strip().splitlines()) <= 20
        rows, findings = read(table, shared("real", name).read_bytes(), settings, name)
        assert set(findings["code"]) <= {"text_left_out", "left_out_by_mapping", "total_checked"}
        return rows

    return read_real


def test_daily_prices_with_words_for_no_quote(read_real):
    settings = """
        [[mapping]]
        table = "prices"
        constants = { product = "palm oil", unit = "MYR/t" }
        no_quote = ["PH", "NT"]"""
    rows = read_real("prices", "mpob-palm-oil-daily-prices.csv", settings)
    assert (rows.height, rows.filter(year=2024).height) == (866, 240)
    assert rows.filter(year=2024)["price"].mean() == pytest.approx(4219.325)
    assert rows.select("unit", "currency").unique().rows() == [("t", "MYR")]


def test_a_price_sheet_with_rows_of_units_and_codes(read_real):
    settings = """
        ignore_files = ["AFOSHEET", "Monthly Indices", "Description", "Index Weights"]
        [[mapping]]
        sheet = "Monthly Prices"
        table = "prices"
        header_rows = 2
        skip_rows = 1
        rename = { "#1" = "period" }
        constants = { currency = "USD" }
        no_quote = ["…"]
        other_columns = "ignore"
        unpivot.into = "price"
        unpivot.columns."Palm oil" = { product = "palm oil" }
        unpivot.columns."Palm kernel oil" = { product = "kernel oil" }"""
    rows = read_real("prices", "world-bank-pink-sheet.xlsx", settings)
    assert dict(rows["product"].value_counts().rows()) == {"palm oil": 790, "kernel oil": 358}
    palm = rows.filter(product="palm oil", year=2024, unit="t")
    assert palm["price"].mean() == pytest.approx(963.3648)


def test_one_header_three_times_told_apart_by_its_unit(read_real):
    settings = """
        ignore_files = ["Annual Data"]
        [[mapping]]
        table = "production"
        header_rows = 2
        rename = { Month = "period", "Fuel Ethanol Production (Million Gallons)" = "biofuel_gal" }
        scale = { biofuel_t = 1e6 }
        constants = { plant_id = "US", density_t_per_m3 = 0.789 }
        other_columns = "ignore"
        """
    rows = read_real("production", "eia-fuel-ethanol-overview.xlsx", settings)
    assert rows["period"].n_unique() == rows.height == 536
    assert round(rows.filter(year=2024)["biofuel_t"].sum() / 0.789) == 61_419_389


def test_a_list_with_a_state_on_its_first_plant_and_subtotals_above(read_real):
    settings = """
        [[mapping]]
        table = "plants"
        fill_down = ["State"]
        totals = { State = ["PADD *", "U.S. Total"] }
        build = { plant_id = ["Respondent", "City"], project_id = ["State"] }
        other_columns = "ignore"
        """
    rows = read_real("plants", "eia-ethanol-plant-capacity.xlsx", settings)
    assert (rows["plant_id"].n_unique(), rows.filter(project_id="Iowa").height) == (187, 41)


def test_each_gets_a_draft_that_is_valid_as_settings(tmp_path, capsys):
    for path in shared("real").iterdir():
        assert main(["inspect", str(path)]) == 3
        draft = capsys.readouterr().out.split("# A draft")[1].partition("\n")[2].split("\n\n")[0]
        assert tomllib.loads(draft)["mapping"][0]["files"] == path.name
        folder = Portfolio(tmp_path, {}).file(SETTINGS, draft).write()
        assert read_folder(folder).findings.is_empty(), path.name
