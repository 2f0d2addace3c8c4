"""Puts one ordinary clerical mistake into some synthetic plants, and counts those that are caught.

Usage: mistakes.py [PLANTS [SEED]]
"""

import sys
import tempfile
from pathlib import Path

import polars as pl

import biofuel_mrv
from biofuel_mrv._starters.synthetic import generate
from mistake_kinds import KINDS

PROJECT_YEAR = ["project_id", "year"]
LEAST_RISE = 0.02


def with_mistakes(tables, seed):
    """Every other project gets one kind, in its first plant, at a drawn year and month."""
    first = tables["plants"].unique("project_id", keep="first", maintain_order=True)
    drawn = first[::2].sample(fraction=1, shuffle=True, seed=seed).with_row_index()
    turn = pl.col("index") // len(KINDS)
    targets = drawn.select(
        "project_id",
        "plant_id",
        kind=pl.lit(pl.Series(list(KINDS))).gather(pl.col("index") % len(KINDS)),
        in_year=(2021 + turn % 3).cast(pl.String),
        in_month=1 + (turn * 5 + pl.col("index")) % 12,
    )
    tables = dict(tables)
    for (kind,), own in targets.group_by("kind", maintain_order=True):
        KINDS[kind](tables, own)
    return tables, targets


def read_tables(folder):
    return {
        path.stem: pl.read_csv(
            path, infer_schema_length=None, schema_overrides={"period": pl.String}
        )
        for path in folder.iterdir()
    }


def write_tables(tables, folder):
    folder.mkdir()
    for name, rows in tables.items():
        rows.write_csv(folder / f"{name}.csv")


def outcome_of(tables, folder):
    write_tables(tables, folder)
    return caught_years(biofuel_mrv.check(folder))


def caught_years(outcome):
    """Returns each project-year with whether it is held, or has an item."""
    years, queue = outcome.emission_reductions, outcome.review_queue
    queued = years.join(queue, on="project_id").filter(
        pl.col("year_right").fill_null(pl.col("year")) == pl.col("year")
    )
    is_queued = pl.struct(PROJECT_YEAR).is_in(
        queued.select(pl.struct(PROJECT_YEAR)).to_series().implode()
    )
    return years.select(
        *PROJECT_YEAR,
        "er_tco2e",
        "creditable_tco2e",
        is_caught=is_queued | (pl.col("status") == "held"),
    )


def measure(tables, work, seed):
    """Each kind's mistakes that count and how many were caught; and the clean project-years."""
    clean = outcome_of(tables, work / "clean")
    mistaken, targets = with_mistakes(tables, seed)
    years = outcome_of(mistaken, work / "mistaken").join(clean, on=PROJECT_YEAR, suffix="_clean")
    rise = (pl.col("er_tco2e") - pl.col("er_tco2e_clean")) / pl.col("er_tco2e_clean").abs()
    # A held year has no figure, so whether it would have risen is not known. It is not counted.
    raised = years.filter(rise > LEAST_RISE).join(targets, on="project_id")
    each = raised.group_by("kind", "project_id").agg(pl.col("is_caught").all())
    kinds = each.group_by("kind").agg(count=pl.len(), caught=pl.col("is_caught").sum())
    held = years.filter(pl.col("er_tco2e").is_null())["project_id"].n_unique()
    return (
        kinds.sort(pl.col("caught") / pl.col("count"), "kind"),
        held,
        years.join(targets, on="project_id", how="anti"),
    )


def main(plants=6000, seed=1):
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        generate(work / "plants", plants, 3, seed, in_folders=False, has_periods=False)
        tables = read_tables(work / "plants")
        no_peers = pl.DataFrame(
            {"name": ["review_least_peers"], "value": [10**9], "source": ["None"]}
        )
        for name, more in (
            ("with peers", {}),
            ("as if each plant were alone", {"defaults": no_peers}),
        ):
            (work / name).mkdir()
            kinds, held, clean = measure(tables | more, work / name, seed)
            caught, count = kinds["caught"].sum(), kinds["count"].sum()
            share = f"{caught} of {count}, {caught / count:.1%}"
            print(f"  {name}: {len(KINDS)} kinds; {held} mistakes are held")
            print(f"    queued, of the rest that raise a year's ER by over 2%: {share}")
            share = f"{clean['is_caught'].mean():.2%}"
            print(f"    held or queued, of {clean.height} clean project-years: {share}")
            for kind, count, caught in kinds.filter(pl.col("caught") < pl.col("count")).rows():
                print(f"    {kind}: {caught} of {count}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
