"""A sender's own export, brought in by a mapping; and `inspect`, which shows how."""

import pytest

from biofuel_mrv._cli import main
from portfolio import BASE_ER, SETTINGS

POWER = '[[mapping]]\ntable = "electricity"\nconstants.plant_id = "P"\n'
ACROSS = '[[mapping]]\ntable = "electricity"\nunpivot = { into = "grid_mwh", periods = true }\n'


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


def amounts(rows):
    return rows.sort("period").select("period", "grid_mwh").rows()


def test_rows_are_kept_or_dropped_by_a_cell_and_counted(portfolio):
    settings = """[[mapping]]
        files = "fuels.csv"
        table = "fuels"
        keep = { Status = ["final", "audited*"] }
        drop = { fuel = "water" }"""
    portfolio.set("fuels", Status="Final").set("fuels", 1, Status="audited twice")
    portfolio.add("fuels", 0, Status="draft").add("fuels", 0, fuel="Water")
    computed = portfolio.file(SETTINGS, settings).compute()
    assert computed.er == pytest.approx(BASE_ER)
    counts = computed.one("files", file="fuels.csv")
    assert (counts["rows_read"], counts["rows_left_out"]) == (6, 2)
    assert computed.one("findings", code="left_out_by_mapping")["line"] == 6


def test_columns_by_position_under_a_row_of_codes(read):
    settings = POWER + 'rename = { "#1" = "period", "#3" = "Grid (kWh)" }\nskip_rows = 1\n'
    text = "When,Reading,Reading\nT,R1,R2\n2024-01,9,1500\n"
    rows, findings = read("electricity", text, settings + 'other_columns = "ignore"')
    assert (amounts(rows), findings.height) == ([("2024-01", 1.5)], 0)


def test_months_across_with_some_still_to_come(read):
    rows, findings = read("electricity", "Plant,Jan-24,Feb-24,Mar-24\nA,1,2,\nB,3,4,\n", ACROSS)
    assert sorted(amounts(rows)) == [("2024-01", 1), ("2024-01", 3), ("2024-02", 2), ("2024-02", 4)]
    assert findings["code"].to_list() == ["left_out_by_mapping"]


def test_a_blank_among_months_across_is_a_gap(read):
    rows, _ = read("electricity", "Plant,Year,Jan,Feb,Mar\nA,2024,1,,3\n", ACROSS)
    assert amounts(rows) == [("2024-01", 1), ("2024-02", None), ("2024-03", 3)]


@pytest.mark.parametrize(
    "unpivot", ["periods = true", 'columns.Jan-24 = { period = "2024-01" }'], ids=["any", "listed"]
)
def test_a_new_column_among_months_across_is_an_error_whatever_is_ignored(read, unpivot):
    settings = POWER + f'other_columns = "ignore"\nunpivot.into = "grid_mwh"\nunpivot.{unpivot}'
    _, findings = read("electricity", "Jan-24,Febuary 24\n1,2\n", settings)
    assert findings.filter(code="uncovered_column")["column_name"].to_list() == ["Febuary 24"]


def test_multiples_and_currencies_in_a_unit(read):
    header = "plant_id,year,process,product,role,quantity,unit,price\n"
    rows, _ = read("products", header + "P,2024,mill,oil,main,2,thousand t,800000\n")
    assert rows.select("quantity", "unit", "price").rows() == [(2000, "t", 800)]
    rows, _ = read("prices", "product,price,unit\noil,3,EUR/kg\n")
    assert rows.select("price", "unit", "currency").rows() == [(3, "kg", "EUR")]
    text = "plant_id,year,Biofuel (Million Gallons),density_t_per_m3\nP,2024,2,0.8\n"
    assert read("production", text)[0]["biofuel_t"][0] == pytest.approx(2 * 3785.411784 * 0.8)


@pytest.mark.parametrize(
    ("restart", "readings", "expected", "codes"),
    [
        ("yearly", "2023-01,5 2023-02,12 2024-01,4", [5, 7, 4], []),
        ("never", "2023-11,100 2024-01,112 2023-12,105", [5, 7], ["left_out_by_mapping"]),
        ("yearly", "2023-01,5 2023-03,12", [5, 12], ["contradiction"]),
        ("yearly", "2023-01,5 2023-02,3", [5, -2], []),  # which validation then refuses
    ],
)
def test_running_totals_become_amounts(read, restart, readings, expected, codes):
    settings = POWER + f'running_totals = ["grid_mwh"]\nrunning_totals_restart = "{restart}"'
    text = "\n".join(["period,grid_mwh", *readings.split(), ""])
    rows, findings = read("electricity", text, settings)
    assert ([mwh for _, mwh in amounts(rows)], findings["code"].to_list()) == (expected, codes)


@pytest.mark.parametrize(("south", "code"), [(5, "total_checked"), (6, "total_mismatch")])
def test_subtotals_above_their_rows_are_checked(read, south, code):
    settings = """[[mapping]]
        table = "electricity"
        fill_down = ["plant_id"]
        totals = { plant_id = "Region *" }"""
    lines = f"Region N,,3\nA,2024-01,1\n,2024-02,2\nRegion S,,{south}\nB,2024-01,5\n"
    rows, findings = read("electricity", "plant_id,period,grid_mwh\n" + lines, settings)
    assert rows.select("plant_id", "grid_mwh").rows() == [("A", 1), ("A", 2), ("B", 5)]
    assert findings.sort("line")["code"].to_list() == ["total_checked", code]


def test_inspect_shows_how_a_file_is_read_under_its_folders(portfolio, capsys):
    name = "plant_id=A1/power.csv"
    portfolio.file(name, "Log\nMês;Grid (kWh)\n03/2024;1.500\n04/2024;x\n".encode("utf-16"))
    folder = portfolio.file(f"plant_id=A1/{SETTINGS}", 'decimal = ","').write()
    assert main(["inspect", str(folder / name)]) == 3
    out = " ".join(capsys.readouterr().out.split())
    for told in (
        "Encoding: utf-16",
        "separated by semicolons; header on line 2, rows from 3",
        "Table: electricity",
        "plant_id = A1",
        "'Grid (kWh)' is grid_mwh, times 0.001, in MWh",
        "3 A1 2024-03 1.5",
        "power.csv:4: error unreadable_number: grid_mwh = 'x'",
    ):
        assert told in out
    assert main(["inspect", str(folder / "fuels.csv")]) == 0
    assert main(["inspect", str(folder)]) == 1


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_faulty_settings_file_gets_its_own_message(portfolio, db, capsys, command):
    folder = portfolio.file(SETTINGS, 'decimall = ","').write()
    assert main([command, str(folder), *["--db", str(db)] * (command == "run")]) != 0
    assert "'decimall' is not a setting here. Did you mean 'decimal'?" in "".join(
        capsys.readouterr()
    )
