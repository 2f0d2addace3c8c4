"""What an analyst would write instead: pandas and pandera, vectorised, for the common path.

It covers what the generator makes: market prices, Table 2, wastewater, grid and heat baselines.
Like the product, it stores the validated records beside the results.  Usage: analyst.py INPUT DB
"""

import sys
from collections import defaultdict
from pathlib import Path

import duckdb
import pandas as pd
import pandera.pandas as pa

FEEDSTOCK_YEAR = ["plant_id", "feedstock", "year"]
PLANT_YEAR = ["plant_id", "year"]
FUEL_T_PER_T = {"natural_gas": 50.4 * 0.0583, "diesel": 43.3 * 0.0748}
CROP_T_PER_HA = {"palm": 2.5, "soybean": 0.8, "jatropha": 2.6, "sugarcane": 2.3}
VEHICLE_T_PER_TONNE_KM = {"light": 245e-6, "heavy": 129e-6}
ESCAPING_FRACTION = {"burnt": 0.1, "open_flare": 0.55}
# table: key beyond plant and period, required amounts, optional amounts
RECORDS = {
    "production": (["feedstock"], ["biofuel_t", "ncv_gj_per_t", "on_site_t"], ["methanol_t"]),
    "products": (["feedstock", "process", "product"], ["quantity"], ["price"]),
    "fuels": (["feedstock", "process", "fuel"], ["quantity"], []),
    "electricity": ([], ["grid_mwh"], []),
    "transport": (["feedstock"], ["freight_t", "return_km"], []),
    "cultivation": (["feedstock", "plot"], ["area_ha", "pe_soc_tco2e"], []),
    "wastewater": (["feedstock"], ["volume_m3", "cod_t_per_m3"], []),
    "diversion": (["feedstock"], ["diverted_t", "ncv_gj_per_t", "ef_t_per_gj"], []),
    "consumption": (
        ["equipment_id"],
        ["blend_t", "biofuel_fraction"],
        ["electricity_mwh", "heat_gj"],
    ),
}


def read(folder):
    frames, keys = defaultdict(list), defaultdict(list)
    for path in folder.rglob("*.csv"):
        frames[path.stem].append(pd.read_csv(path, dtype={"period": str}))
        keys[path.stem].append(dict(part.split("=") for part in path.parts if "=" in part))
    tables = {}
    for name, parts in frames.items():
        table = pd.concat(parts, ignore_index=True)
        folders = pd.DataFrame(keys[name]).drop(columns="year", errors="ignore")
        for column in folders:
            table[column] = folders[column].repeat([len(part) for part in parts]).to_numpy()
        if "period" in table:
            table["year"] = table["period"].str[:4].astype(int)
        tables[name] = table
    return tables


def validate(tables):
    for name, (key, required, optional) in RECORDS.items():
        columns = {
            "plant_id": pa.Column(str, pa.Check.isin(tables["plants"]["plant_id"])),
            **{column: pa.Column(str) for column in (*key, "period")},
            **{
                column: pa.Column(
                    float, pa.Check.in_range(0, 1e15), nullable=column in optional, coerce=True
                )
                for column in required + optional
            },
        }
        schema = pa.DataFrameSchema(columns, unique=["plant_id", "period", *key])
        tables[name] = schema.validate(tables[name], lazy=True)


def summed(table, values, key=FEEDSTOCK_YEAR):
    return values.groupby([table[column] for column in key]).sum()


def allocation_factors(tables):
    listed = tables["prices"].groupby(["product", "year"])["price"].mean().rename("listed")
    products = tables["products"].query("role != 'residue'").join(listed, on=["product", "year"])
    revenue = products["quantity"] * products["price"].fillna(products["listed"])
    key = [*FEEDSTOCK_YEAR, "process"]
    main = summed(products, revenue.where(products["role"] == "main", 0), key)
    return (main / summed(products, revenue, key)).unstack().fillna(1)


def project_emissions(tables, plants):
    made, fuels, trips, land, water = (
        tables[name] for name in ("production", "fuels", "transport", "cultivation", "wastewater")
    )
    biofuel_t = summed(made, made["biofuel_t"])
    power = (
        summed(tables["electricity"], tables["electricity"]["grid_mwh"], PLANT_YEAR)
        * plants["grid"]
        * 1.2
    )
    share = biofuel_t / biofuel_t.groupby(PLANT_YEAR).transform("sum")
    tonne_km = trips["freight_t"] * trips["return_km"] * (trips["return_km"] > 200)
    methane_tco2e = water["volume_m3"] * water["cod_t_per_m3"] * 0.8 * 0.25 * 1.12 * 28
    terms = {
        "methanol": summed(made, made["methanol_t"]) * 12 / 32 * 44 / 12,
        "fuel": summed(fuels, fuels["quantity"] * fuels["fuel"].map(FUEL_T_PER_T)),
        "power": share * power.reindex(share.index.droplevel("feedstock")).to_numpy(),
        "freight": summed(trips, tonne_km * trips["vehicle"].map(VEHICLE_T_PER_TONNE_KM)),
        "water": summed(water, methane_tco2e * water["recovery"].map(ESCAPING_FRACTION)),
    }
    factors = allocation_factors(tables)
    field = summed(
        land, land["area_ha"] * land["feedstock"].map(CROP_T_PER_HA) + land["pe_soc_tco2e"]
    )
    entering = pd.DataFrame(terms | {"field": field * factors["mill"]}).sum(axis=1)
    return (entering * factors["biofuel_plant"]).groupby(PLANT_YEAR).sum()


def reductions(tables):
    made, burnt, diverted = tables["production"], tables["consumption"], tables["diversion"]
    burnt = burnt.assign(own_t=burnt["blend_t"] * burnt["biofuel_fraction"])
    plants = (
        made.assign(gj=made["biofuel_t"] * made["ncv_gj_per_t"])
        .groupby(PLANT_YEAR)[["biofuel_t", "on_site_t", "methanol_t", "gj"]]
        .sum()
        .join(burnt.groupby(PLANT_YEAR)[["blend_t", "own_t", "electricity_mwh", "heat_gj"]].sum())
        .reset_index()
        .merge(tables["plants"])
        .merge(tables["projects"][["project_id", "country"]])
        .merge(tables["grids"].rename(columns={"ef_t_per_mwh": "grid"}))
        .merge(tables["equipment"][["plant_id", "baseline_efficiency"]])
        .join(tables["upstream"].groupby("project_id")["ef_t_per_tj"].sum(), on="project_id")
        .set_index(PLANT_YEAR)
    )
    eligible_t = (plants["biofuel_t"] - plants["on_site_t"]).clip(upper=plants["own_t"])
    heat = plants["heat_gj"] / plants["baseline_efficiency"].fillna(1) * 0.0774
    own_gj = plants["own_t"] * plants["gj"] / plants["biofuel_t"]
    share = own_gj / (own_gj + (plants["blend_t"] - plants["own_t"]) * 43.3)
    gross = plants["electricity_mwh"] * plants["grid"] + heat
    plants["be"] = eligible_t / plants["own_t"] * gross * share
    plants["pe"] = project_emissions(tables, plants)
    avoided = eligible_t * plants["gj"] / plants["biofuel_t"] / 1000 * plants["ef_t_per_tj"]
    diversion = summed(
        diverted,
        diverted["diverted_t"] * diverted["ncv_gj_per_t"] * diverted["ef_t_per_gj"],
        PLANT_YEAR,
    )
    plants["le"] = (plants["methanol_t"] * 1.95 - avoided).fillna(0).add(diversion, fill_value=0)
    projects = plants.groupby(["project_id", "year"])[["be", "pe", "le"]].sum()
    projects["er_tco2e"] = projects["be"] - (projects["pe"] + projects["le"]).clip(lower=0)
    return projects.reset_index()


def main(folder, db):
    tables = read(Path(folder))
    validate(tables)
    tables["emission_reductions"] = reductions(tables)
    with duckdb.connect(db) as connection:
        for name, table in tables.items():
            connection.register("frame", table)
            connection.execute(f"CREATE TABLE {name} AS FROM frame")


if __name__ == "__main__":
    main(*sys.argv[1:])
