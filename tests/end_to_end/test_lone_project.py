"""With one project, an error can leave a whole table without rows. The night must still go on."""

import pytest

from biofuel_mrv._model.tables.inputs import INPUTS, INSTRUCTION_TABLES
from portfolio import A23, BASE, Portfolio, calibration, parse, with_periods

OTHER_TABLES = {
    "processes": "plant_id,process,approach\nA1,mill,market_price",
    "upstream": "project_id,stage,ef_t_per_tj\nA,refining,5",
    "prices": "product,period,price,unit,currency\nkernels,2023,2000,t,MYR",
    "exchange_rates": "currency,period,per_usd\nMYR,2023,4",
    "estimates": "project_id,year,er_tco2e\nA,2023,2500",
    "defaults": "name,value,source\nmethanol_carbon_fraction,0.38,A test",
    "renewals": "project_id,crediting_period,crediting_start,crediting_end\n"
    "A,2,2030-01-01,2034-12-31",
    "deviations": "plant_id,table_name,period_start,period_end,reason,approved_by\n"
    "A1,fuels,2023-05-01,2023-05-31,A flood,R1",
    "wastewater": "plant_id,period,system,volume_m3,cod_t_per_m3\nA1,2023,deep_lagoon,100,0.03",
    "solid_waste": "plant_id,period,route,wet_t\nA1,2023,compost,10",
    "diversion": "plant_id,feedstock,period,diverted_t\nA1,palm,2023,0",
    "cross_checks": "plant_id,period,measures,quantity,unit,source\n"
    "A1,2023,fuels.quantity,10,t,Depot",
}


def lone_project(folder):
    """Returns project A of the small portfolio, with rows in every table."""
    portfolio = Portfolio(folder, BASE).set("products", 3, price="", currency="")
    for name, rows in portfolio.tables.items():
        portfolio.tables[name] = [row for row in rows if not {"B", "B1"} & set(row.values())]
    portfolio.tables |= {name: parse(text) for name, text in OTHER_TABLES.items()}
    calibration(portfolio, "fuels.quantity", "2023-01-01/2023-06-30")
    return with_periods(portfolio, "2023-01-01/2023-06-30")


def test_it_is_sound(tmp_path):
    assert lone_project(tmp_path).compute().errors == []


@pytest.mark.parametrize("table", [name for name in INPUTS if name not in INSTRUCTION_TABLES])
def test_when_every_row_of_a_table_is_in_error_it_is_held(tmp_path, table):
    portfolio = lone_project(tmp_path)
    portfolio.tables[table] *= 2
    if table == "cross_checks":  # two invoices may be alike
        portfolio.set(table, quantity="?")
    assert A23 in portfolio.compute(is_reviewed=True).held


def test_when_the_project_has_no_id_that_is_an_error(tmp_path):
    computed = lone_project(tmp_path).set("projects", project_id="").compute(is_reviewed=True)
    assert computed.one("findings", code="missing_value")["column_name"] == "project_id"


def test_a_period_whose_end_cannot_be_read_has_no_pack(tmp_path, db, cli):
    lone_project(tmp_path / "in").set("monitoring_periods", period_end="?").run(db)
    status, _, error = cli("explain", "A", "--period", "2023-01-01", "--db", db)
    assert (status, "no usable period_end" in error) == (1, True)
