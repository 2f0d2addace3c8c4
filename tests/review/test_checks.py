"""Each check fires with about the tonnes that its mistake earns; ordinary swings raise nothing."""

import re

import polars as pl
import pytest

import biofuel_mrv
from biofuel_mrv._review.checks import CHECKS
from biofuel_mrv._starters.synthetic import generate
from portfolio import EXAMPLE, Computed, calibration, parse, shared
from senders import MONTH_ER, MONTHS, YEAR_ER, Senders, monthly

THREE_YEARS = [*MONTHS, *(month.replace("2024", "2025") for month in MONTHS[12:])]
FUEL_TCO2E = 2 * 43.3 * 0.0748
WATER_TCO2E = 5 * 0.8 * 0.25 * 1.12 * 28 * 0.55


@pytest.fixture
def senders(tmp_path):
    """One plant with three like years."""
    senders = Senders(tmp_path / "input", "A")
    for table in ("production", "consumption", "fuels", "electricity", "transport", "wastewater"):
        senders.send("A", f"{table}.csv", monthly("A", table, THREE_YEARS))
    edit("production", "", methanol_t=11)(senders)
    return senders.change("A", "diversion", lambda text: text + "A-mill,2025,10,40,0.1\n")


def edit(table, when, **cells):
    """Changes the rows whose period matches, by values or by functions of the row."""

    def change(senders):
        senders.tables[table] = parse(senders.take("A", table))
        for at, row in enumerate(senders.tables[table]):
            if re.match(when, row.get("period", "")):
                senders.set(
                    table, at, **{k: v(row) if callable(v) else v for k, v in cells.items()}
                )
        senders.send("A", f"{table}.csv", senders.text(table)).tables.pop(table)

    return change


def without(table, when):
    return lambda s: s.change("A", table, lambda text: re.sub(rf"A-mill,{when}.*\n", "", text))


def more(table, text):
    return lambda senders: senders.change("A", table, lambda old: old + text)


def sent(name, text):
    return lambda senders: senders.send("A", name, text)


def row(table, **cells):
    return lambda senders: senders.add(table, **cells)


def meter(span, **cells):
    return lambda s: calibration(s, "consumption.electricity_mwh", span, plant_id="A-mill", **cells)


def to_date(column):
    return {column: lambda row: float(row[column]) * int(row["period"][5:])}


def daily(senders):
    days = pl.date_range(pl.date(2024, 1, 1), pl.date(2024, 12, 31), eager=True)
    without("electricity", "2024")(senders)
    more("electricity", "".join(f"A-mill,{x},{120 / 366}\n" for x in days if x.day % 5))(senders)


def twin(senders):
    for name, content in list(senders.files.items()):
        if "project_id=A" in name:
            text = (
                content.decode()
                .replace("A-mill", "other")
                .replace("A,", "C,")
                .replace(",A\n", ",C\n")
            )
            senders.file(name.replace("=A", "=C"), text)


def namesake(senders):
    other = Senders(senders.folder, "C")
    for name, content in other.files.items():
        senders.files.setdefault(
            name, content.replace(b"C-mill", b"a_MILL").replace(b",101,", b",103,")
        )


INVOICE = dict(plant_id="A-mill", period=2024, measures="fuels.quantity", unit="kg", source="Depot")
RENEWAL = dict(
    project_id="A", crediting_period=2, crediting_start="2024-03-01", crediting_end="2028-12-31"
)
OVERRIDE = (
    "name,value,source\nproject_grid_loss,0,Our meter\nmethanol_carbon_fraction,0.1,Our lab\n"
)

# The check, the item's year, the tonnes that it puts at stake, and the changes.
CASES = [
    ("fuel", 2024, 12 * FUEL_TCO2E, edit("fuels", "2024", fuel="biomass")),
    ("fuel", 2024, 5 * FUEL_TCO2E, edit("fuels", "2024-0[1-5]", quantity=0)),
    ("wastewater", 2024, 2 * WATER_TCO2E, without("wastewater", "2024-0[56]")),
    ("wastewater", 2024, 12 * WATER_TCO2E, edit("wastewater", "2024", system="aerobic")),
    ("treatment", 2025, 12 * WATER_TCO2E * 45 / 55, edit("wastewater", "2025", recovery="burnt")),
    ("cod", 2024, 12 * WATER_TCO2E * 0.9, edit("wastewater", "2024", cod_t_per_m3=0.005)),
    ("methanol", 2024, 12 * 5.5 * 1.375, edit("production", "2024", methanol_t=5.5)),
    ("distance", 2024, 12 * 9.8 * 0.45, edit("transport", "2024", return_km=220)),
    ("vehicle", 2024, 12 * 9.8 * 116 / 245, edit("transport", "2024", vehicle="heavy")),
    ("power_factor", None, 3 * 12 * 9, edit("electricity", "", ef_t_per_mwh=0.00075)),
    ("fuel_factor", None, 3 * 12 * FUEL_TCO2E, edit("fuels", "", ncv_gj_per_unit=0.043)),
    ("diversion", 2024, 40, edit("diversion", "2024", diverted_t=0)),
    ("efficiency", 2024, 12 * 30, edit("consumption", "2024", electricity_mwh=2200)),
    ("efficiency", 2024, 90, edit("consumption", "2024-05", electricity_mwh=2600)),
    ("fossil_ncv", None, None, edit("consumption", "", fossil_ncv_gj_per_t=30)),
    ("displaced_power_factor", None, 3 * 3600, edit("equipment", "", ef_t_per_mwh=1.5)),
    (
        "grid_factor",
        2024,
        3600 - 108,
        sent("grids.csv", "country,year,ef_t_per_mwh\nMY,2024,1.5\n"),
    ),
    (
        "running_totals",
        2024,
        5.5 * 3600,
        edit("production", "2024", **to_date("biofuel_t")),
        edit("consumption", "2024", **to_date("blend_t"), **to_date("electricity_mwh")),
    ),
    (
        "spike",
        2024,
        9 * 300,
        edit("production", "2024-05", biofuel_t=1010),
        edit("consumption", "2024-05", blend_t=5000, electricity_mwh=20000),
    ),
    (
        "sent_again",
        2024,
        300,
        edit("production", "", record_id="a"),
        more("production", "A-mill,2024-05,uco,102,11,40,1,b\n"),
        edit("consumption", "", record_id="a"),
        more("consumption", "A-mill,2024-05,engine,505,0.2,40,2020,b\n"),
    ),
    (
        "missing_days",
        2024,
        108 * 71 / 366,
        daily,
        row("defaults", name="review_least_share", value=0.001, source="Ours"),
    ),
    ("silent_plant", None, None, more("plants", "A-crusher,A\n")),
    ("silent_year", 2022, None, edit("projects", "", crediting_start="2021-01-01")),
    (
        "gap_before_renewal",
        2024,
        None,
        edit("projects", "", crediting_end="2023-12-31"),
        row("renewals", **RENEWAL),
    ),
    (
        "meter_error",
        2024,
        3600 * 0.06,
        meter("2023-01-01/2023-12-31"),
        meter("2024-01-01/2024-12-31"),
        meter("2025-01-01/2025-12-31", error_found_fraction=0.06),
    ),
    ("meter_lapsed", 2025, 3600 * 0.08, meter("2023-01-01/2024-12-31")),
    ("meter_validity", None, None, meter("2023-01-01/2032-12-31")),
    ("invoices", 2024, 6 * FUEL_TCO2E, row("cross_checks", quantity=36_000, **INVOICE)),
    ("same_records", None, None, twin),
    ("same_plant", 2023, None, namesake),
    ("burnt_on_site", 2024, 3 * 48, more("fuels", "A-mill,2024,biodiesel,60,t\n")),
    (
        "no_fossil_displaced",
        None,
        None,
        edit("equipment", "", baseline="fuel", baseline_fuel="biomass", baseline_ef_t_per_gj=0.1),
    ),
    (
        "upstream_of_no_fuel",
        None,
        3 * (48 * 12 - 132 * 1.95),
        row("upstream", project_id="A", stage="crude", ef_t_per_tj=12),
    ),
    (
        "cap_by_header",
        2024,
        900,
        edit("equipment", "", capacity_mw_e=20),
        sent("last report.csv", "project_id,year,er_tco2e\nA,2024,900\n"),
    ),
    ("senders_default", None, 3 * 132 * 0.275 * 44 / 12, sent("defaults.csv", OVERRIDE)),
    ("unread_numbers", None, 3 * YEAR_ER, edit("production", "", shipped_abroad=5)),
]


@pytest.mark.parametrize("case", CASES, ids=[case[0] for case in CASES])
def test_a_check_fires_once_with_about_the_tonnes_at_stake(senders, case):
    check, year, tonnes, *changes = case
    for change in changes:
        change(senders)
    computed = senders.compute(is_reviewed=True)
    assert computed.errors == []
    items = computed.rows("review_queue", project_id="A")
    assert {item["check_name"] for item in items} == {check}
    [item] = [item for item in items if item["year"] == year]
    assert None not in (item["file"], item["line"], item["message"])
    assert item["tonnes_at_stake"] == pytest.approx(tonnes or item["tonnes_at_stake"], rel=0.15)
    assert computed.rows("review_series", review_id=item["review_id"])


def test_every_check_is_made_to_fire():
    over_nights = {"risen", "issued_before", "seal_changed", "records_gone", "missing_waste"}
    controls = {"not_used", "unusual_cell", "warned_of", "above_estimate", "operators_default"}
    in_other_tests = over_nights | controls | {"same_months", "dip", "unread_file_replaced"}
    in_other_tests.add("first_exchange_rate")
    assert {each.name for each in CHECKS} <= {case[0] for case in CASES} | in_other_tests


ORDINARY = {
    "nothing": [],
    "what earns less": [
        edit("fuels", "2024", quantity=10),
        edit("consumption", "2025", electricity_mwh=1500),
    ],
    "a late delivery": [
        edit("wastewater", "2024-03", volume_m3=0),
        edit("wastewater", "2024-04", volume_m3=200),
    ],
    "one across the year's end": [
        edit("wastewater", "2023-12", volume_m3=0),
        edit("wastewater", "2024-01", volume_m3=200),
    ],
    "a minor fuel that stops": [
        edit("fuels", "", quantity=20),
        more("fuels", "A-mill,2023,lpg,40,t\nA-mill,2025,lpg,40,t\n"),
    ],
    "a shutdown": [
        without(x, "2024-0[67]") for x in ("production", "consumption", "fuels", "wastewater")
    ],
    "an invoice within 2%": [row("cross_checks", quantity=24_400, **INVOICE)],
    "an invoice for less fuel": [row("cross_checks", quantity=12_000, **INVOICE)],
    "a threshold that the operator has widened": [
        edit("wastewater", "2024", volume_m3=60),
        row("defaults", name="review_ratio.loose", value=2, source="Ours"),
    ],
}


@pytest.mark.parametrize("name", ORDINARY)
def test_what_is_ordinary_raises_nothing(senders, name):
    for change in ORDINARY[name]:
        change(senders)
    computed = senders.compute(is_reviewed=True)
    assert (computed.errors, computed.rows("review_queue")) == ([], [])


def test_small_items_are_queued_only_where_they_pass_the_least_share_together(senders):
    without("wastewater", "2024-05")(senders)
    assert 0.005 < WATER_TCO2E / (12 * MONTH_ER) < 0.01
    assert senders.compute(is_reviewed=True).rows("review_queue") == []
    edit("production", "2024-08", methanol_t=0)(senders)
    checks = senders.compute(is_reviewed=True).tables["review_queue"]["check_name"]
    assert sorted(checks) == ["methanol", "wastewater"]


def test_peers_find_what_is_off_in_every_year_and_clean_plants_stay_out(tmp_path):
    generate(tmp_path, 220, 3, 1, in_folders=False, has_periods=False)
    assert biofuel_mrv.check(tmp_path).review_queue.height <= 0.02 * 600
    rows = pl.read_csv(tmp_path / "cultivation.csv")
    is_own = pl.col("plant_id") == (plant := rows.filter(feedstock="palm")["plant_id"][0])
    rows.with_columns(pl.col("area_ha") / (1 + 1.5 * is_own)).write_csv(
        tmp_path / "cultivation.csv"
    )
    item = biofuel_mrv.check(tmp_path).review_queue.row(0, named=True)
    assert (item["plant_id"], item["year"], item["check_name"]) == (plant, None, "area_in_all")
    assert "like plants" in item["message"]


def test_the_example_has_no_item_and_real_volumes_have_few():
    assert Computed(EXAMPLE, is_reviewed=True).rows("review_queue") == []
    queue = Computed(shared("portfolios", "brazil", "input"), is_reviewed=True).tables[
        "review_queue"
    ]
    assert queue.filter(pl.col("check_name") != "silent_year").height <= 3
