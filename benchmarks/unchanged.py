"""Checks that the working copy publishes what an earlier revision does, relation by relation.

The inputs are the example, the reference data in ../shared if it is there, and synthetic
portfolios with many mistakes. The wording of messages, and the times in `runs`, may differ.
"""

import argparse
import json
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import polars as pl

import biofuel_mrv
from biofuel_mrv._starters.synthetic import generate
from mistakes import read_tables, with_mistakes, write_tables
from releases import RELEASE_0_2_0, ROOT, prefix_for

SHARED = ROOT.parent / "shared"
MAY_DIFFER = {"message", "started_at", "finished_at", "version"}
FACTORS = [0, 0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 1.1, 1.5, 3]
SCALED = ("_t", "_m3", "_km", "_ha", "quantity", "price", "grid_mwh")
BOUNDED = ("blend_t", "ncv_gj_per_t")  # far lower, they would only hold the year
RUN_ALL = """
import sys, biofuel_mrv
for folder, db in zip(sys.argv[1::2], sys.argv[2::2]):
    biofuel_mrv.run(folder, db)
"""


def write_inputs(folder):
    folder.mkdir()
    shutil.copytree(ROOT / "data" / "example", folder / "example")
    generate(folder / "clean", 200, 3, 2, in_folders=True)
    with tempfile.TemporaryDirectory() as scratch:
        generate(Path(scratch), 900, 3, 1, in_folders=False)
        mistaken, _ = with_mistakes(read_tables(Path(scratch)), seed=1)
    no_peers = pl.DataFrame({"name": ["review_least_peers"], "value": [1e9], "source": ["None"]})
    write_tables(mistaken, folder / "mistakes")
    write_tables(mistaken | {"defaults": no_peers}, folder / "mistakes-no-peers")
    generate(folder / "noisy-synthetic", 300, 5, 3, in_folders=False)
    add_noise(folder / "noisy-synthetic")

    for portfolio in SHARED.glob("portfolios/*/input"):
        name = portfolio.parent.name
        for copy in (name, f"noisy-{name}"):
            shutil.copytree(portfolio, folder / copy, copy_function=shutil.copyfile)
        add_noise(folder / f"noisy-{name}")
    for index in SHARED.glob("cases/*/cases.json"):
        for case in json.loads(index.read_text()):
            target = folder / f"case-{case['name']}"
            for layer in (SHARED / "cases/inputs/base", index.parent / case["name"]):
                for path in filter(Path.is_file, layer.rglob("*")):
                    (copy := target / path.relative_to(layer)).parent.mkdir(
                        exist_ok=True, parents=True
                    )
                    shutil.copyfile(path, copy)
            for name in case["delete"]:
                (target / name).unlink()


def add_noise(folder):
    """Scales some cells and some plants' whole years, and drops some rows of optional tables."""
    draw = random.Random(1)
    for path in sorted(folder.rglob("*.csv")):
        rows = pl.read_csv(path, infer_schema=False).to_dicts()
        if not rows or not rows[0].keys() & {"period", "period_start"} or "periods" in path.stem:
            continue
        factors, kept = {}, []
        for row in rows:
            for column, cell in row.items():
                year = row.get("plant_id"), (row.get("period") or "")[:4], column
                factors.setdefault(year, draw.choice(FACTORS) if draw.random() < 0.03 else 1)
                factor = draw.choice(FACTORS) if draw.random() < 0.01 else factors[year]
                is_scaled = column.endswith(SCALED) and (column not in BOUNDED or factor > 0.8)
                if cell and factor != 1 and is_scaled:
                    row[column] = f"{float(cell) * factor:.6f}"
            may_drop = path.stem in ("wastewater", "solid_waste") or row.get("fate")
            if not may_drop or draw.random() > 0.04:
                kept.append(row)
        if kept:
            pl.DataFrame(kept, infer_schema_length=None).write_csv(path)


def differences(ours, theirs, ignored):
    """Yields a description of each relation whose rows differ between two databases."""
    with duckdb.connect() as connection:
        connection.execute(f"ATTACH '{ours}' AS ours (READ_ONLY)")
        connection.execute(f"ATTACH '{theirs}' AS theirs (READ_ONLY)")
        relations = connection.execute(
            """SELECT schema_name || '.' || table_name, list(column_name) FROM duckdb_columns()
               WHERE database_name = 'theirs' AND schema_name <> '_store' GROUP BY ALL"""
        ).fetchall()
        for relation, columns in sorted(relations):
            compared = ", ".join(f'"{name}"' for name in sorted(set(columns) - ignored))
            for one, other in (("ours", "theirs"), ("theirs", "ours")):
                extra = connection.sql(
                    f"""SELECT {compared} FROM {one}.{relation}
                        EXCEPT ALL SELECT {compared} FROM {other}.{relation} ORDER BY ALL"""
                ).fetchall()
                if extra:
                    yield f"{relation}: {len(extra)} rows only in {one}, such as {extra[0]}"


def changes_on_next_night(folder, db):
    """Yields what a night with unchanged input adds to the history of the revision's database."""
    if biofuel_mrv.run(folder, db).restatements:
        yield "the next night has restatements"
    with duckdb.connect(db, read_only=True) as connection:
        tables = "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'history'"
        for (table,) in connection.execute(tables).fetchall():
            changed = f"FROM history.{table} WHERE first_run_id > 1 OR last_run_id IS NOT NULL"
            if connection.execute(changed).fetchall():
                yield f"the next night changes history.{table}"


def compare(work, arguments):
    inputs, frozen = work / "inputs", work / arguments.revision
    if not inputs.exists():
        write_inputs(inputs)
    frozen.mkdir(exist_ok=True)
    folders = sorted({each for pattern in arguments.inputs for each in inputs.glob(pattern)})
    theirs = {folder: frozen / f"{folder.name}.duckdb" for folder in folders}
    to_freeze = [path for pair in theirs.items() if not pair[1].exists() for path in pair]
    prefix = prefix_for(arguments.revision, work)
    subprocess.run([*prefix, sys.executable, "-c", RUN_ALL, *to_freeze], check=True)

    ignored, unequal = MAY_DIFFER - ({"message"} if arguments.messages else set()), 0
    for folder in folders:
        with tempfile.TemporaryDirectory() as scratch:
            biofuel_mrv.run(folder, ours := Path(scratch, "ours.duckdb"))
            found = list(differences(ours, theirs[folder], ignored))
            if arguments.next_night:
                shutil.copyfile(theirs[folder], copy := Path(scratch, "next.duckdb"))
                found += changes_on_next_night(folder, copy)
        for line in found:
            print(f"  {folder.name}: {line}", flush=True)
        unequal += bool(found)
    print(f"  {len(folders) - unequal} of {len(folders)} inputs give the same relations")
    return unequal


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="*", default=["*"], help="patterns, such as 'noisy-*'")
    parser.add_argument("--revision", default=RELEASE_0_2_0)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the revision's outputs")
    parser.add_argument("--messages", action="store_true", help="compare their wording too")
    parser.add_argument("--next-night", action="store_true", help="also run on its databases")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (work := arguments.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        sys.exit(bool(compare(work, arguments)))


if __name__ == "__main__":
    main()
