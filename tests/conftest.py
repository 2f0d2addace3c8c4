import datetime as dt
import gc
import os

import pytest
from hypothesis import HealthCheck, Phase, settings

import biofuel_mrv
from biofuel_mrv._cli import main
from biofuel_mrv._ingest.read import read_folder
from biofuel_mrv._model import clock
from biofuel_mrv._report.write import write_reports
from portfolio import EXAMPLE, MARKUP, SETTINGS, Portfolio, shared

DAY_OF_THE_TESTS = dt.date(2026, 12, 15)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],  # shrinking would take minutes, at a whole run per attempt
)
settings.load_profile("seeded")


def pytest_configure(config):
    clock.today = lambda: DAY_OF_THE_TESTS  # so that no test changes as time passes
    gc.set_threshold(100_000)  # or each run would search the whole heap many times
    if getattr(config.option, "numprocesses", None):  # the workers fill the cores already
        os.environ.setdefault("POLARS_MAX_THREADS", "1")


@pytest.fixture
def set_day(monkeypatch):
    """Sets the day of the runs in this process, for one test."""
    return lambda day: monkeypatch.setattr(clock, "today", lambda: dt.date.fromisoformat(day))


@pytest.fixture
def portfolio(tmp_path):
    return Portfolio(tmp_path / "input")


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


@pytest.fixture
def db(tmp_path):
    return tmp_path / "mrv.duckdb"


@pytest.fixture(scope="session")
def first_night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    Portfolio(folder / "input").run(folder / "mrv.duckdb")
    return (folder / "mrv.duckdb").read_bytes()


@pytest.fixture
def published(db, first_night):
    """`db`, after one run of the base portfolio."""
    db.write_bytes(first_night)
    return db


@pytest.fixture(scope="session")
def example_db(tmp_path_factory):
    path = tmp_path_factory.mktemp("example") / "mrv.duckdb"
    assert biofuel_mrv.run(EXAMPLE, path).exit_status == 0
    return path


@pytest.fixture(scope="session")
def example_reports(example_db, tmp_path_factory):
    """The example's reports, as one process writes them. Tests must not change the folder."""
    folder = tmp_path_factory.mktemp("example reports")
    write_reports(example_db, folder)
    return folder


@pytest.fixture(scope="session")
def full_db(tmp_path_factory):
    path = tmp_path_factory.mktemp("full") / "mrv.duckdb"
    assert biofuel_mrv.run(shared("portfolios", "full", "input"), path).exit_status == 0
    return path


@pytest.fixture(scope="session")
def rare_db(tmp_path_factory):
    """The paths that neither the example nor the reference portfolios take."""
    folder = tmp_path_factory.mktemp("rare")
    portfolio = Portfolio(folder / "input")
    portfolio.set(
        "equipment",
        0,
        historical_mwh=500,
        historical_sd_mwh=50,
        estimated_old_mwh=600,
        retrofit_date="2024-06-30",
    )
    portfolio.set("equipment", 1, ef_t_per_mwh=0.6).set("consumption", 2, electricity_mwh=100)
    portfolio.set("consumption", 1, period="2024-05", blend_t=500, electricity_mwh=2000).add(
        "consumption", 1, period="2024-06"
    )
    portfolio.add("fuels", 0, period=2025).add(
        "production", plant_id="A1", period=2025, methanol_t=2
    )
    portfolio.add(
        "fuels",
        0,
        process="transport",
        quantity=900,
        unit="l",
        ncv_gj_per_unit="",
        density_t_per_m3=0.84,
    )
    portfolio.add("fuels", 2, process="cultivation", quantity=5, unit="MMBtu", ncv_gj_per_unit="")
    portfolio.add("fuels", 0, process="cultivation").add("electricity", 2, process="cultivation")
    portfolio.add(
        "solid_waste",
        plant_id="A1",
        period=2023,
        route="landfill",
        wet_t=100,
        waste_type="wood",
        site="semi_aerobic",
        climate="tropical_dry",
        doc_f=0.4,
    )
    portfolio.set("products", 3, price="").add(
        "prices", product="kernels", period=2023, price=0.4, unit="kg", currency="USD"
    )
    portfolio.add("defaults", name="methanol_carbon_fraction", value=0.38, source="A test")
    assert portfolio.run(folder / "mrv.duckdb").exit_status == 0
    return folder / "mrv.duckdb"


@pytest.fixture(scope="session")
def hostile_reports(tmp_path_factory):
    """Reports on projects whose ids and names look like paths, formulas and markup."""
    folder = tmp_path_factory.mktemp("hostile")
    portfolio = Portfolio(folder / "input").set("projects", name=MARKUP, portfolio=MARKUP)
    portfolio.set("projects", 0, project_id="../x").set("plants", 0, project_id="../x")
    portfolio.set("projects", 1, project_id="=1+1").set("plants", 1, project_id="=1+1")
    for table in ("feedstocks", "production", "diversion"):
        portfolio.edit(table, lambda text: text.replace("uco", MARKUP))
    assert portfolio.run(folder / "mrv.duckdb", reports=folder / "out").exit_status == 0
    return folder / "out"


@pytest.fixture
def cli(capsys):
    def call(*arguments):
        try:
            status = main([str(each) for each in arguments])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return call
