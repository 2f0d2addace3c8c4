"""A real spreadsheet program recomputes each workbook from its formulas alone."""

import csv
import datetime as dt
import hashlib
import os
import re
import shutil
import subprocess
import zipfile

import openpyxl
import pytest

import biofuel_mrv
from archives import repacked
from base_case import BaseCase
from biofuel_mrv._report.pages.rendering import file_stem
from biofuel_mrv._report.workbook import sheets
from biofuel_mrv._report.write import write_pack, write_reports
from portfolio import A_ER, calibration, query, shared, with_periods
from senders import EVERY_TABLE, MONTHS, Senders

SAVED = re.compile(rb"</f><v>[^<]*</v>")
# As UTF-8 and unrounded. It is twice as quick as saving a workbook.
EVERY_SHEET = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,false,false,false,-1"
NUMBER, ERROR = re.compile(r"-?\d+(\.\d+)?(E[-+]\d+)?"), re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")
pytestmark = pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")


def recalculated(db, folder, change=None, periods=()):
    """Each workbook, after LibreOffice has worked it out with no stored value to fall back on."""
    for project_id, start in periods:
        write_pack(db, folder, project_id, start, as_sealed=False)
    if not periods:
        write_reports(db, folder)
    paths = sorted((folder / "projects").glob("*.xlsx"))
    for path in paths:
        if change:
            change(workbook := openpyxl.load_workbook(path))
            workbook.save(path)  # openpyxl keeps formulas and drops their values
        else:
            path.write_bytes(repacked(path.read_bytes(), lambda _, xml: SAVED.sub(b"</f>", xml)))
    assert not any(b"</f><v>" in xml.replace(b"<v></v>", b"") for xml in parts_of(paths[0]))
    profile = f"-env:UserInstallation={(folder.parents[1] / 'office').as_uri()}"
    options = [profile, "--headless", "--convert-to", EVERY_SHEET, "--outdir", folder / "done"]
    subprocess.run(["soffice", *options, *paths], check=True, capture_output=True, timeout=600)
    return {
        stem: {x.stem[len(stem) + 1 :]: cells_of(x) for x in (folder / "done").glob(f"{stem}-*")}
        for stem in (path.stem for path in paths)
    }


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return [archive.read(name) for name in archive.namelist()]


def cells_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    assert [cell for row in rows for cell in row if ERROR.fullmatch(cell)] == []
    return [[float(x) if NUMBER.fullmatch(x) else x or None for x in row] for row in rows]


def summary(workbook):
    header, *rows = workbook["Summary"][5:]
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


def checks_in(workbooks):
    return {row[7] for each in workbooks.values() for row in each["Calculation"][1:]}


def check_against(workbooks, results):
    for project_id, year, status, er, creditable in results:
        row = summary(workbooks[file_stem(project_id)])[year]
        expected = (status, pytest.approx(er, rel=1e-7), creditable)
        assert (row["Status"], row["ER"], row["Creditable"]) == expected, (project_id, year)


RESULTS = "SELECT project_id, year, status, er_tco2e, creditable_tco2e FROM emission_reductions"


@pytest.mark.parametrize("database", ["example_db", "rare_db", "full_db"])
def test_every_figure_equals_the_databases(database, request, tmp_path):
    db = request.getfixturevalue(database)
    workbooks = recalculated(db, tmp_path / "out")
    check_against(workbooks, query(db, RESULTS))
    assert checks_in(workbooks) == {"agrees"}


NET = "SELECT project_id, period_start, net_tco2e FROM period_results WHERE status <> 'held'"


def net_tonnes(workbooks, periods):
    summaries = (workbooks[f"{file_stem(each)}-{start}"]["Summary"] for each, start, _ in periods)
    return [row[3] for sheet in summaries for row in sheet if row[1] == "net"]


def test_a_periods_workbook_comes_to_its_net_tonnes(db, tmp_path):
    biofuel_mrv.run(shared("portfolios", "periods", "input"), db)
    periods = query(db, f"{NET} ORDER BY ALL")[:: int(os.environ.get("EVERY", 6))]
    workbooks = recalculated(db, tmp_path / "out", periods=[row[:2] for row in periods])
    assert net_tonnes(workbooks, periods) == [row[2] for row in periods]
    assert checks_in(workbooks) == {"agrees"}


def test_a_row_that_is_shared_by_days_is_changed_in_one_place(portfolio, db, tmp_path):
    with_periods(portfolio, "2023-03-01/2023-06-30", "2023-07-01/2024-06-30")
    calibration(portfolio, "fuels.quantity", "2020-01-01/2023-09-30").run(db)

    def change(workbook):
        header, *rows = workbook["fuels"].rows
        at = [cell.value for cell in header].index("quantity")
        for row in rows:
            row[at].value = 200 if row[at].value == 10 else row[at].value

    before = query(db, f"{NET} ORDER BY ALL")
    workbooks = recalculated(db, tmp_path / "out", change, [row[:2] for row in before])
    portfolio.set("fuels", 0, 1, quantity=200).run(db)
    after = query(db, f"{NET} ORDER BY ALL")
    assert net_tonnes(workbooks, after) == [row[2] for row in after] != [row[2] for row in before]


# table, row of the base portfolio, and its new cells. Each is made to a copy of project A.
CHANGES = [
    ("products", 3, dict(price=2000)),
    ("products", 3, dict(price=None)),  # the list's
    ("products", 1, dict(price=None)),  # none: it falls back
    ("products", 3, dict(fate="discarded")),
    ("products", 3, dict(currency="EUR")),
    ("processes", 0, dict(approach="substitution")),
    ("processes", 0, dict(approach="energy_content")),
    ("projects", 0, dict(price_basis="ex_ante")),
    ("projects", 0, dict(methodology="ACM0017", mandated_blend_fraction=0.1)),
    ("projects", 0, dict(has_user_contracts=False)),
    ("projects", 0, dict(meets_land_conditions=None)),
    ("projects", 0, dict(gwp="sar")),
    ("feedstocks", 0, dict(crop="corn")),
    ("feedstocks", 0, dict(source="other")),
    ("transport", 0, dict(return_km=200)),
    ("transport", 0, dict(vehicle="light")),
    ("electricity", 0, dict(ef_t_per_mwh=None, loss_fraction=None)),
    ("fuels", 0, dict(fuel="lignite", ncv_gj_per_unit=None, ef_t_per_gj=None, unit="kg")),
    ("fuels", 4, dict(process="cultivation")),
    ("fuels", 0, dict(quantity=1000)),  # a deficit, which the next year repays
    ("production", 0, dict(exported_t=1)),
    ("production", 0, dict(on_site_t=100)),
    ("consumption", 0, dict(biofuel_fraction=0.5)),
    ("equipment", 0, dict(baseline="mini_grid", capacity_mw_e=0.1, load_factor=0.2)),
    ("equipment", 0, dict(capacity_mw_e=16)),  # capped in 2023, and ineligible in 2024
    ("equipment", 0, dict(cofires_solid_fuel=True)),
    ("equipment", 0, dict(retrofit_date=dt.date(2024, 6, 1), historical_mwh=100)),
    ("solid_waste", 0, dict(route="compost")),
]


def test_after_a_change_to_a_cell_it_matches_a_fresh_run(portfolio, db, tmp_path):
    portfolio.set("products", 3, displaced_ef_t_per_unit=0.5)
    portfolio.add("processes", plant_id="A1", process="mill", approach="market_price")
    portfolio.add("fuels", 0, fuel="lpg").add("estimates", project_id="A", year=2023, er_tco2e=1000)
    waste = dict(waste_type="food", site="semi_aerobic", climate="tropical_wet", doc_f=0.5)
    portfolio.add("solid_waste", plant_id="A1", period=2023, route="landfill", wet_t=90, **waste)
    for product, period, price in (("kernels", 2023, 90), ("kernels", "", 70), ("oil", "", 60)):
        portfolio.add(
            "prices", product=product, period=period, price=price, unit="t", currency="USD"
        )
    originals = {name: list(rows) for name, rows in portfolio.tables.items()}
    copies = {}
    for name, rows in originals.items():
        for at, row in enumerate(rows):
            for number in range(len(CHANGES)) if {"A", "A1"} & set(row.values()) else ():
                ids = {"project_id": f"P{number}", "plant_id": f"P{number}-1"}
                copies[name, at, number] = len(portfolio.tables[name])
                portfolio.add(name, at, **{key: ids[key] for key in ids if key in row})
    portfolio.run(db)

    def change(workbook):
        if (title := workbook["Summary"]["A1"].value).startswith("P"):
            table, at, cells = CHANGES[number := int(title[1:])]
            header, *rows = workbook[table].rows
            names = [cell.value for cell in header]
            line = copies[table, at, number] + 2
            [row] = [row for row in rows if row[names.index("line")].value == line]
            for column, value in cells.items():
                row[names.index(column)].value = value
            portfolio.set(table, line - 2, **cells)

    workbooks = recalculated(db, tmp_path / "out", change)
    assert portfolio.run(db).exit_status == 0
    check_against(workbooks, query(db, RESULTS))
    assert len(query(db, "SELECT DISTINCT project_id FROM restatements")) == len(CHANGES)
    assert summary(workbooks[file_stem("P0")])[2023]["Check"] == "DIFFERS"


def test_blanks_stay_blank_and_no_size_breaks_it(portfolio, db, tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "ROWS_PER_SHEET", 1000)
    for batch in range(2500):  # every other one is for another term, which scatters both sums
        process = ("transport", "")[batch % 2]
        portfolio.add("fuels", 0, record_id=batch, quantity=0.01, process=process)
    portfolio.file("plant_id=B1/scan.pdf", "%PDF").file("plant_id=B1/effluent.csv", "1,2")
    portfolio.run(db)
    a, b = recalculated(db, tmp_path / "out").values()
    assert summary(a)[2023]["ER"] == pytest.approx(A_ER - 0.9 * 25 * 3)
    assert [len(a[name]) - 1 for name in ("fuels", "fuels 2", "fuels 3")] == [
        1000,
        1000,
        502,
    ]
    header, row, _ = a["consumption"]
    assert row[header.index("biofuel_fraction")] is None
    files = {row[0]: (row[2], row[4]) for row in b["Files"]}
    assert files["plant_id=B1/effluent.csv"] == ("unread", hashlib.sha256(b"1,2").hexdigest())
    assert {"plant_id=B1/scan.pdf", "fuels.csv", "grids.csv"} <= files.keys()
    assert "cultivation.csv" not in files


def test_a_workbook_with_a_deviation_and_a_year_under_way(db, tmp_path):
    senders = Senders(tmp_path / "in", "A").with_periods("A", 2023, "2024-01-01/2024-06-30")
    senders.without("A", EVERY_TABLE, *MONTHS[20:]).without("A", "fuels", "2023-05", *MONTHS[20:])
    assert senders.deviation("A", "fuels", "2023-05-01/2023-05-31").run(db).exit_status == 0
    periods = query(db, f"{NET} ORDER BY ALL")
    workbooks = recalculated(db, tmp_path / "out", periods=[row[:2] for row in periods])
    assert net_tonnes(workbooks, periods) == [row[2] for row in periods]
    assert (checks_in(workbooks), all("Substitutes" in each for each in workbooks.values())) == (
        {"agrees"},
        True,
    )


def test_it_follows_a_changed_rate_approach_or_whole_plant_row(db, tmp_path):
    """Project A's kernels are in ringgit. Project B has no row in `processes`."""
    case = BaseCase(tmp_path / "in", ["2022-01-01/2023-06-30"])
    for name in ("kernels-in-ringgit", "glycerol-of-the-whole-plant"):
        case.lay_over(shared("cases", "against-0.2.0", name))
    case.files.pop("project_id=B/processes.csv", None)
    case.run(db)
    before, periods = query(db, f"{RESULTS} ORDER BY ALL"), query(db, NET)
    packs = recalculated(db, tmp_path / "pack", periods=[row[:2] for row in periods])
    assert (net_tonnes(packs, periods), checks_in(packs)) == ([periods[0][2]], {"agrees"})

    def set_cell(sheet, column, value, **wanted):
        header, *rows = sheet.rows
        cells = [dict(zip((x.value for x in header), row, strict=True)) for row in rows]
        matching = (row for row in cells if all(row[x].value == y for x, y in wanted.items()))
        next(matching)[column].value = value

    def change(workbook):
        if "exchange_rates" in workbook:
            set_cell(workbook["exchange_rates"], "per_usd", 2, period="2023-03")
            set_cell(workbook["products"], "quantity", 90, period="2024-01", product="glycerol")
        else:
            set_cell(workbook["processes"], "approach", "all_to_main", process="mill")

    workbooks = recalculated(db, tmp_path / "out", change)
    case.change("exchange_rates.csv", lambda text: re.sub("2023-03,[^,]*", "2023-03,2", text))
    case.change("products", lambda x: re.sub("(2024-01,.*glycerol,.*sold),[^,]*", r"\1,90", x))
    case.add("processes", plant_id="hillcrest", process="mill", approach="all_to_main").run(db)
    after = query(db, f"{RESULTS} ORDER BY ALL")
    check_against(workbooks, after)
    assert [old == new for old, new in zip(before, after, strict=True)] == [True] + [False] * 5
