"""Variations on a generated portfolio.  Usage: inputs.py HOW SOURCE TARGET

It runs as a process of its own, because a child inherits its parent's peak memory.
"""

import json
import shutil
import sys
import time
from collections import defaultdict
from pathlib import Path

import polars as pl
import xlsxwriter

from biofuel_mrv import apportion

SAMPLED_PROCESSES = 200
MEASURES = {
    "production": "biofuel_t", "products": "quantity", "fuels": "quantity",
    "electricity": "grid_mwh", "transport": "freight_t", "consumption": "blend_t",
}  # fmt: skip


def faulty(source, target):
    """One row in a hundred is unreadable, negative, blank or short, in equal parts."""
    shutil.copytree(source, target)
    for table, column in MEASURES.items():
        fault = pl.int_range(pl.len()).hash(1) % 400
        rows = pl.read_csv(source / f"{table}.csv", infer_schema=False)
        bad = fault.replace_strict({0: "n/a", 1: "-5", 2: ""}, default=pl.col(column))
        line = pl.concat_str(pl.all().fill_null(""), separator=",")
        lines = rows.with_columns(bad.alias(column)).select(
            pl.when(fault == 3)
            .then(line.str.replace(",[^,]*$", ""))
            .otherwise(line)
            .alias(",".join(rows.columns))
        )
        lines.write_csv(target / f"{table}.csv", quote_style="never")


def locale(source, target):
    """Semicolons and decimal commas, with no setting to say so."""
    target.mkdir()
    for path in source.iterdir():
        (target / path.name).write_bytes(path.read_bytes().translate(bytes.maketrans(b",.", b";,")))


def issued(source, target):
    """The first half of every project's periods are issued, so that one night seals them all."""
    shutil.copytree(source, target)
    periods = pl.read_csv(source / "monitoring_periods.csv")
    is_early = (pl.int_range(pl.len()) < pl.len() / 2).over("project_id")
    periods = periods.with_columns(issued_tco2e=pl.when(is_early).then(0))
    periods.write_csv(target / "monitoring_periods.csv")


def workbooks(source, target):
    """A workbook for each plant's year, with a sheet per table. The register stays as it is."""
    target.mkdir()
    books = defaultdict(dict)
    for path in source.iterdir():
        rows = pl.read_csv(path, infer_schema_length=None, schema_overrides={"period": pl.String})
        if "plant_id" not in rows or "period" not in rows:
            shutil.copy(path, target)
            continue
        for key, own in rows.group_by("plant_id", pl.col("period").str.head(4).alias("year")):
            books[key][path.stem] = own
    for (plant, year), sheets in books.items():
        with xlsxwriter.Workbook(target / f"{plant} {year}.xlsx", {"in_memory": True}) as workbook:
            for name, rows in sheets.items():
                sheet = workbook.add_worksheet(name)
                for at, row in enumerate([rows.columns, *rows.rows()]):
                    sheet.write_row(at, 0, row)
    print(f"  {len(books):,} workbooks, {sum(map(len, books.values())):,} sheets")


def processes(source, target):
    """Times `apportion` on every priced process, and saves a sample of them for the peer."""
    key = ["plant_id", "feedstock", "period", "process"]
    products = pl.read_csv(source / "products.csv").drop_nulls("price")
    start = time.perf_counter()
    factors = apportion(products, by=key)
    seconds = time.perf_counter() - start
    sample = (
        factors.sample(SAMPLED_PROCESSES, seed=1)
        .join(products, on=key)
        .sort(pl.col("role") != "main")
    )
    sample = sample.group_by(key).agg(
        pl.col("factor").first(), products=pl.concat_list("quantity", "price")
    )
    target.write_text(json.dumps(sample["products"].to_list()))
    print(
        json.dumps(
            {"seconds": seconds, "count": factors.height, "factors": sample["factor"].to_list()}
        )
    )


if __name__ == "__main__":
    ways = {each.__name__: each for each in (faulty, locale, issued, workbooks, processes)}
    ways[sys.argv[1]](*map(Path, sys.argv[2:]))
