"""Spoils each column of the register and the lists in turn, and counts the rises that are caught.

Usage: register_mistakes.py [PROJECTS_PER_MISTAKE [SEED]]

Each mistake goes into projects of its own, in one synthetic portfolio. So that a mistake in a list
stays within its project, every project has its own copy of the lists.
"""

import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import polars as pl

import biofuel_mrv
from biofuel_mrv._model.parameters import PARAMETER_TABLES
from biofuel_mrv._starters.synthetic import generate
from mistakes import LEAST_RISE, PROJECT_YEAR, caught_years

# Believable values for the cells that `generate` leaves blank. A mistake's projects state its cell.
STATED = {
    "projects": dict(
        gwp="ar6", price_basis="ex_post", methodology="ACM0017", mandated_blend_fraction=0.05
    ),
    "plants": dict(opened_on="2021-01-01", closed_on="2023-12-31"),
    "feedstocks": dict(crop="palm"),
    "equipment": dict(
        ef_t_per_mwh=0.6,
        baseline_ef_t_per_gj=0.074,
        loss_fraction=0.05,
        load_factor=0.5,
        historical_mwh=900,
        historical_sd_mwh=90,
        estimated_old_mwh=1000,
        historical_heat_gj=9000,
        retrofit_date="2029-01-01",
    ),
    "upstream": dict(share=0.8, fuel="diesel", origin="abroad", is_international_bunker="true"),
    "grids": dict(operating_margin_t_per_mwh=0.8, build_margin_t_per_mwh=0.5),
}
# The other cells that such a cell needs in order to count.
NEEDS = {
    "mandated_blend_fraction": dict(methodology="ACM0017"),
    "historical_sd_mwh": dict(historical_mwh=900),
    "retrofit_date": dict(historical_mwh=900),
    "operating_margin_t_per_mwh": dict(ef_t_per_mwh=None, build_margin_t_per_mwh=0.5),
    "build_margin_t_per_mwh": dict(ef_t_per_mwh=None, operating_margin_t_per_mwh=0.8),
}
# A row for the tables that `generate` leaves empty.
ADDED_ROWS = {
    "processes": dict(process="biofuel_plant", approach="all_to_main", side="project"),
    "defaults": dict(name="methanol_carbon_fraction", value=0.38, source="Synthetic"),
    "renewals": dict(crediting_period=2, crediting_start="2031-01-01", crediting_end="2035-12-31"),
}
MYR_PER_USD = 4.4
OTHER_NAMES = dict(
    country=["ID", "BR"],
    crop=["jatropha", "sugarcane"],
    baseline_fuel=["lignite"],
    fuel=["gasoline"],
    unit=["kg"],
    currency=["EUR"],
)


class Mistake(NamedTuple):
    table: str
    column: str
    how: str
    spoilt: pl.Expr


def mistakes_in(table, column):
    """Yields a blank, and each slipped digit or other choice."""
    cell, ways = pl.col(column.name), {"blank": pl.lit(None)}
    number = cell.cast(pl.Float64, strict=False)
    if column.kind == "number":
        leading = 10 ** number.log10().floor().clip(lower_bound=0)
        ways |= {"× 10": number * 10, "÷ 10": number / 10, "first digit + 1": number + leading}
    elif column.kind in ("date", "integer"):
        first, rest = cell.str.head(4).cast(pl.Int32, strict=False), cell.str.slice(4)
        ways |= {f"{step:+}": (first + step).cast(pl.String) + rest for step in (1, -1)}
    choices = ["true", "false"] if column.kind == "boolean" else column.choices
    ways |= {word: pl.lit(word) for word in choices or OTHER_NAMES.get(column.name, ())}
    for how, spoilt in ways.items():
        yield Mistake(table.name, column.name, how, spoilt.cast(pl.String))


MISTAKES = [
    mistake
    for table in PARAMETER_TABLES
    for column in table.columns
    if column.kind != "text"
    for mistake in mistakes_in(table, column)
]


def synthetic_tables(work, project_count, seed):
    """Returns the tables as text. Each row has its project in the column `of`."""
    generate(
        work / "plants", int(1.15 * project_count), 3, seed, in_folders=False, has_periods=False
    )
    tables = {path.stem: pl.read_csv(path, infer_schema=False) for path in work.glob("plants/*")}
    owners = tables["plants"].select("plant_id", of="project_id")
    products = tables["products"].join(owners, on="plant_id").select("product", project_id="of")
    tables["prices"] = tables["prices"].join(products.unique(), on="product")
    countries = tables["projects"].select("project_id", "country")
    tables["grids"] = tables["grids"].join(countries, on="country")
    return {
        name: rows.with_columns(of="project_id")
        if "project_id" in rows
        else rows.join(owners, on="plant_id")
        for name, rows in tables.items()
    }


def with_cells(rows, project_ids, **cells):
    rows = rows.with_columns(
        **{name: pl.lit(None, pl.String) for name in cells if name not in rows}
    )
    is_theirs = pl.col("of").is_in(project_ids)
    return rows.with_columns(
        pl.when(is_theirs).then(value).otherwise(name).alias(name) for name, value in cells.items()
    )


def with_stated_cells(tables, targets):
    """Returns the clean tables, in which each mistake's projects state the cell that it spoils."""
    tables = dict(tables)
    for mistake, project_ids in targets:
        name, column = mistake.table, mistake.column
        if name in ADDED_ROWS:
            owner = "plant_id" if name == "processes" else "project_id"
            rows = tables["feedstocks" if name == "processes" else "projects"]
            rows = rows.filter(pl.col("of").is_in(project_ids)).select(
                pl.col(f"^(of|{owner}|feedstock)$"), **as_texts(ADDED_ROWS[name])
            )
            tables[name] = pl.concat([tables.get(name, rows.clear()), rows])
        elif name == "exchange_rates":
            tables |= with_co_products_in_ringgit(tables, project_ids)
        elif column in STATED.get(name, {}):
            cells = as_texts({column: STATED[name][column]} | NEEDS.get(column, {}))
            tables[name] = with_cells(tables[name], project_ids, **cells)
    return tables


def with_co_products_in_ringgit(tables, project_ids):
    """Returns products and exchange_rates, with these projects' co-products priced in ringgit."""
    is_priced = pl.col("price").is_not_null() & (pl.col("role") != "main")
    in_ringgit = (pl.col("price").cast(pl.Float64) * MYR_PER_USD).cast(pl.String)
    products = with_cells(
        tables["products"],
        project_ids,
        price=pl.when(is_priced).then(in_ringgit).otherwise("price"),
        currency=pl.when(is_priced).then(pl.lit("MYR")).otherwise("currency"),
    )
    rates = (
        products.filter(pl.col("of").is_in(project_ids))
        .select(
            "of", "period", project_id="of", **as_texts(dict(currency="MYR", per_usd=MYR_PER_USD))
        )
        .unique()
    )
    earlier = tables.get("exchange_rates", rates.clear())
    return dict(products=products, exchange_rates=pl.concat([earlier, rates]))


def as_texts(cells):
    return {name: pl.lit(value).cast(pl.String) for name, value in cells.items()}


def spoilt(tables, targets):
    tables = dict(tables)
    for mistake, project_ids in targets:
        if (rows := tables.get(mistake.table)) is not None:
            if mistake.column not in rows:
                rows = with_cells(rows, [], **as_texts({mistake.column: None}))
            tables[mistake.table] = with_cells(
                rows, project_ids, **{mistake.column: mistake.spoilt}
            )
    return tables


def night(tables, work, db=None):
    """Writes a folder for each project, so that an error holds that project alone."""
    shutil.rmtree(folder := work / "input", ignore_errors=True)
    for name, rows in tables.items():
        for (project_id,), own in rows.group_by("of"):
            (sender := folder / f"project_id={project_id}").mkdir(parents=True, exist_ok=True)
            own.drop("of").write_csv(sender / f"{name}.csv")
    return biofuel_mrv.run(folder, db) if db else biofuel_mrv.check(folder)


def rises(clean, outcome, labels):
    """Returns each project whose creditable tonnes rose by over 2% in a year, or that is held."""
    # A year whose December is not in yet is still under way, and no period with it can be ready.
    complete = clean.emission_reductions.filter(pl.col("covered_through").dt.month() == 12)
    before = complete.select(*PROJECT_YEAR, "deficit_tco2e", before="creditable_tco2e")
    # This item is raised for right rates too, so it does not count as catching a mistake.
    queue = outcome.review_queue.filter(pl.col("check_name") != "first_exchange_rate")
    outcome = replace(outcome, review_queue=queue)
    years = caught_years(outcome).join(before, on=PROJECT_YEAR).join(labels, on="project_id")
    # The item of a year that had a deficit also holds up the later years, which repaid it.
    by_deficit = (pl.col("is_caught") & (pl.col("deficit_tco2e") > 0)).cum_max().over("project_id")
    years = years.sort("year").with_columns(pl.col("is_caught") | by_deficit)
    risen = years.filter(pl.col("creditable_tco2e") > (1 + LEAST_RISE) * pl.col("before"))
    held = years.filter(pl.col("er_tco2e").is_null())["project_id"].n_unique()
    return risen.group_by("project_id", "mistake").agg(pl.col("is_caught").all()), held


def main(projects_per_mistake=8, seed=1):
    with tempfile.TemporaryDirectory() as folder:
        work, count = Path(folder), projects_per_mistake * len(MISTAKES)
        tables = synthetic_tables(work, count, seed)
        project_ids = tables["projects"]["project_id"].sample(count, seed=seed, shuffle=True)
        targets = [
            (each, project_ids[at :: len(MISTAKES)].to_list()) for at, each in enumerate(MISTAKES)
        ]
        labels = pl.DataFrame(
            [(each, f"{m.table}.{m.column}: {m.how}") for m, ids in targets for each in ids],
            ["project_id", "mistake"],
            orient="row",
        )
        tables = with_stated_cells(tables, targets)
        claims = night(tables, work).emission_reductions.filter(pl.col("er_tco2e") > 0)
        estimates = claims.select(*PROJECT_YEAR, pl.col("er_tco2e").round(), of="project_id")
        with_estimates = tables | {"estimates": estimates.cast(pl.String)}

        print(f"  {len(MISTAKES)} mistakes in the register, {count} projects")
        for name, clean_tables, db in (
            ("on a first night", tables, None),
            ("on a first night, with estimates", with_estimates, None),
            ("as a change between two nights", tables, work / "mrv.duckdb"),
        ):
            clean = night(clean_tables, work, db)
            risen, held = rises(clean, night(spoilt(clean_tables, targets), work, db), labels)
            caught = risen["is_caught"]
            share = f"{caught.sum()} of {len(caught)}, {caught.mean():.1%}"
            print(f"  {name}: {held} are held; queued, of the rises over 2%: {share}")
            missed = risen.filter(~pl.col("is_caught"))["mistake"].value_counts().sort("mistake")
            for mistake, times in missed.rows():
                print(f"    missed {times}: {mistake}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
