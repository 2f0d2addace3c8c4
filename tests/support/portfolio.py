"""A small synthetic portfolio that tests change and run, with figures that can be done by hand."""

import csv
import io
from pathlib import Path

import duckdb
import polars as pl
import pytest

import biofuel_mrv
from biofuel_mrv._calculate.calculate import calculate, evaluator_for
from biofuel_mrv._ingest.read import read_folder
from biofuel_mrv._model import clock
from biofuel_mrv._model.contracts import check_contracts
from biofuel_mrv._model.earlier_runs import EarlierRuns
from biofuel_mrv._pipeline.audit import audit_relations
from biofuel_mrv._pipeline.compute import compute
from biofuel_mrv._validate.validate import validate

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "data" / "example"
SETTINGS = "biofuel-mrv.toml"
MARKUP = "<script>alert(1)</script>"

BASE = {
    "projects": """project_id,crediting_start,crediting_end,country,\
meets_fuel_standard,has_user_contracts,meets_land_conditions
        A,2023-01-01,2029-12-31,MY,yes,yes,yes
        B,2023-01-01,2029-12-31,BR,yes,yes,yes""",
    "plants": """plant_id,project_id
        A1,A
        B1,B""",
    "feedstocks": """plant_id,feedstock,source
        A1,palm,plantation
        B1,uco,waste_oil""",
    "equipment": """plant_id,equipment_id,baseline,capacity_mw_e,capacity_mw_th,\
baseline_fuel,is_modified,cofires_solid_fuel
        A1,engine,grid,2,,,yes,no
        B1,boiler,heat,,5,diesel,yes,no""",
    "grids": """country,year,ef_t_per_mwh
        MY,2023,0.75
        MY,2024,0.75""",
    "production": """plant_id,feedstock,period,biofuel_t,methanol_t,ncv_gj_per_t
        A1,palm,2023,1000,100,37
        A1,palm,2024,1000,100,37
        B1,uco,2023,500,50,37
        B1,uco,2024,500,50,37""",
    "products": """plant_id,feedstock,period,process,product,role,fate,quantity,unit,price,currency
        A1,palm,2023,biofuel_plant,biodiesel,main,,1000,t,900,USD
        A1,palm,2023,biofuel_plant,glycerol,by_product,sold,100,t,1000,USD
        A1,palm,2023,mill,oil,main,,1000,t,800,USD
        A1,palm,2023,mill,kernels,co_product,sold,400,t,500,USD
        A1,palm,2024,biofuel_plant,biodiesel,main,,1000,t,900,USD
        A1,palm,2024,biofuel_plant,glycerol,by_product,sold,100,t,1000,USD
        A1,palm,2024,mill,oil,main,,1000,t,800,USD
        A1,palm,2024,mill,kernels,co_product,sold,400,t,500,USD""",
    "fuels": """plant_id,period,fuel,quantity,unit,ncv_gj_per_unit,ef_t_per_gj
        A1,2023,diesel,10,t,40,0.075
        A1,2024,diesel,10,t,40,0.075
        B1,2023,diesel,5,t,40,0.075
        B1,2024,diesel,5,t,40,0.075""",
    "electricity": """plant_id,period,grid_mwh,ef_t_per_mwh,loss_fraction
        A1,2023,50,0.5,0.2
        A1,2024,50,0.5,0.2
        B1,2023,20,0.5,0.2
        B1,2024,20,0.5,0.2""",
    "transport": """plant_id,period,freight_t,return_km,vehicle
        A1,2023,1000,500,heavy
        A1,2024,1000,500,heavy
        B1,2023,500,100,light
        B1,2024,500,100,light""",
    "cultivation": """plant_id,feedstock,period,area_ha,pe_soc_tco2e
        A1,palm,2023,300,50
        A1,palm,2024,300,50""",
    "diversion": """plant_id,feedstock,period,diverted_t,ncv_gj_per_t,ef_t_per_gj
        B1,uco,2023,10,37,0.1
        B1,uco,2024,10,37,0.1""",
    "consumption": """plant_id,period,equipment_id,blend_t,electricity_mwh,heat_gj
        A1,2023,engine,1000,4000,
        A1,2024,engine,1000,4000,
        B1,2023,boiler,500,,15000
        B1,2024,boiler,500,,15000""",
}

# A: BE = 4000 × 0.75. Transport 64.5, fuel 30, power 30, methanol 137.5, cultivation 800.
A_PLANT_TCO2E = 64.5 + 30 + 30 + 137.5
A_PE = 0.9 * (A_PLANT_TCO2E + 0.8 * 800)
A_ER = 3000 - A_PE
# B: BE = 15000 × 0.0741. Fuel 15, power 12, methanol 68.75; diversion 37.
B_ER = 1111.5 - 95.75 - 37
BASE_ER = {("A", 2023): A_ER, ("A", 2024): A_ER, ("B", 2023): B_ER, ("B", 2024): B_ER}
A23, A24, B23, B24 = BASE_ER
EVERY_YEAR = set(BASE_ER)


def parse(text):
    return list(csv.DictReader(line.strip() for line in text.strip().splitlines()))


def shared(*parts):
    path = ROOT.parent.joinpath("shared", *parts)
    if not path.exists():
        pytest.skip(f"../shared/{'/'.join(parts)} is absent; it is not part of the repository")
    return path


def execute(db, sql):
    with duckdb.connect(db) as connection:
        connection.execute(sql)


def query(db, sql, *parameters):
    with duckdb.connect(db, read_only=True) as connection:
        return connection.execute(sql, parameters).fetchall()


class Portfolio:
    """Tables as lists of rows, and any other files as bytes."""

    def __init__(self, folder, tables=BASE):
        self.folder = Path(folder)
        self.tables = {name: parse(text) for name, text in tables.items()}
        self.files = {}

    def set(self, table, *rows, **cells):
        """Changes the rows at these indexes, or all of them."""
        for at in rows or range(len(self.tables[table])):
            self.tables[table][at] = self.tables[table][at] | cells
        return self

    def add(self, table, like=None, **cells):
        rows = self.tables.setdefault(table, [])
        rows.append((rows[like] if like is not None else {}) | cells)
        return self

    def drop(self, table, *rows):
        self.tables[table] = [row for at, row in enumerate(self.tables[table]) if at not in rows]
        return self

    def text(self, table, **dialect):
        rows, out = self.tables[table], io.StringIO()
        names = list(dict.fromkeys(name for row in rows for name in row))
        writer = csv.DictWriter(out, names, **{"lineterminator": "\n"} | dialect)
        writer.writeheader()
        writer.writerows(rows)
        return out.getvalue()

    def file(self, name, content, replacing=None):
        self.files[name] = content.encode() if isinstance(content, str) else content
        if replacing:
            del self.tables[replacing]
        return self

    def edit(self, table, change):
        """Rewrites a table's text."""
        return self.file(f"{table}.csv", change(self.text(table)), replacing=table)

    def write(self):
        for old in self.folder.rglob("*"):
            if old.is_file():
                old.unlink()
        tables = {
            f"{name}.csv": self.text(name).encode() for name, rows in self.tables.items() if rows
        }
        for name, content in (tables | self.files).items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(content)
        return self.folder

    def compute(self, is_reviewed=False):
        return Computed(self.write(), is_reviewed)

    def run(self, db, **options):
        return biofuel_mrv.run(self.write(), db, **options)


def validated_input(folder):
    reading = read_folder(Path(folder))
    validated = validate(reading, EarlierRuns(), clock.today())
    check_contracts(reading, validated, validated.coverage)
    return validated


class Computed:
    """Every relation that a run would publish, without the cost of a database."""

    def __init__(self, folder, is_reviewed=False):
        validated = validated_input(folder)
        if is_reviewed:
            tables = compute(validated, EarlierRuns())
        else:
            results = calculate(validated, evaluator_for(validated))
            tables = results.tables | audit_relations(validated, results.findings, EarlierRuns())
            tables |= dict(
                owed=validated.coverage.owed, replaced_records=validated.replaced_records
            )
        self.tables = {
            name: rows.cast({pl.Categorical: pl.String}) for name, rows in tables.items()
        }
        self.records = validated.records
        files = self.tables["files"]
        assert files["rows_read"].equals(
            files["rows_accepted"] + files["rows_in_error"] + files["rows_left_out"]
        )

    def table(self, relation):
        return self.tables[relation]

    def rows(self, relation, **wanted):
        return self.table(relation).filter(True, **wanted).to_dicts()

    def one(self, relation, **wanted):
        [row] = self.rows(relation, **wanted)
        return row

    def column(self, name):
        return {
            (row["project_id"], row["year"]): row[name] for row in self.rows("emission_reductions")
        }

    @property
    def er(self):
        return self.column("er_tco2e")

    @property
    def held(self):
        return {key for key, status in self.column("status").items() if status == "held"}

    @property
    def errors(self):
        return self.rows("findings", severity="error")

    def sorted(self, relation):
        return self.table(relation).sort(pl.all())


def with_periods(portfolio, *spans, project_id="A"):
    """Each span is written `first/last`."""
    for span in spans:
        start, end = span.split("/")
        portfolio.add(
            "monitoring_periods", project_id=project_id, period_start=start, period_end=end
        )
    return portfolio


def calibration(portfolio, measures, span, **cells):
    start, end = span.split("/")
    usual = dict(plant_id="A1", meter_id=measures, max_error_fraction=0.02)
    return portfolio.add(
        "calibrations", measures=measures, calibrated_on=start, valid_until=end, **usual | cells
    )
