"""Makes one table of all the files that hold it, and deals a long one into batches of projects."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import polars as pl

from .._findings import gather
from .._frames import in_parallel, map_distinct
from .._shelf import Batched, Kept, Shelf, in_memory
from .._tables.inputs import INPUTS, MONITORING_NAMES, ORIGIN, Records
from .batch import Batch
from .cells import no_rows
from .spelling import id_keys, unify
from .totals import separate_totals


class Assembled(NamedTuple):
    records: Batched
    registered: pl.Series  # every id that a complete row of the register defines
    rows_read: pl.DataFrame  # the count per part, but for what mappings leave out
    totals: pl.DataFrame  # the origins of the Total rows
    findings: pl.DataFrame  # of the cells
    of_totals: pl.DataFrame


def assemble(
    batches: Sequence[Batch], folder_values: dict[str, pl.Series], shelf: Shelf
) -> Assembled:
    findings: dict[Batch, pl.DataFrame] = {}
    counts, totals, of_totals = (list[pl.DataFrame]() for _ in range(3))

    def whole(names: Sequence[str]) -> Records:
        own = [each for each in batches if each.layout.match.table.name in names]
        parsed = in_parallel(*(partial(each.finish, folder_values) for each in own))
        frames: dict[str, list[pl.DataFrame]] = {name: [] for name in names}
        for batch, (rows, findings[batch]) in zip(own, parsed, strict=True):
            frames[batch.layout.match.table.name].append(rows)
        return {name: pl.concat(frames[name] or [no_rows(INPUTS[name])]) for name in names}

    def without_totals(name: str, rows: pl.DataFrame) -> pl.DataFrame:
        counts.append(rows["part"].value_counts())
        rows, origins, found = separate_totals(rows, INPUTS[name], registered)
        totals.append(origins)
        of_totals.append(found)
        return rows

    def dealt(names: Sequence[str]) -> dict[str, list[Kept]]:
        return {
            name: _deal(without_totals(name, rows), homes, shelf)
            for name, rows in whole(names).items()
        }

    register = whole([name for name in INPUTS if name not in MONITORING_NAMES])
    registered = _registered(register)
    register = {name: without_totals(name, rows) for name, rows in register.items()}
    kept, homes = in_memory(register), _homes(register["plants"], shelf.batches)
    # Of a large registry, only one table at a time is in memory.
    turns = [(name,) for name in MONITORING_NAMES] if shelf.batches > 1 else [MONITORING_NAMES]
    for names in turns:
        kept |= dealt(names)
    return Assembled(
        unify(Batched(shelf, {name: kept[name] for name in INPUTS})),
        registered,
        pl.concat(counts),
        pl.concat(totals).select(ORIGIN),
        gather(findings[each] for each in batches),
        gather(of_totals),
    )


def _homes(plants: pl.DataFrame, count: int) -> pl.DataFrame:
    """Each plant's batch, which is its project's. One whose project is in doubt has none."""
    claims = pl.DataFrame({x: id_keys(plants[f"{x}_id"]) for x in ("plant", "project")})
    project = pl.col("project")
    is_sure = ~pl.col("is_contested").any().over("project")
    return (
        claims.with_columns(is_contested=project.n_unique().over("plant") > 1)
        .select("plant", batch=pl.when(is_sure).then(project.rank("dense") % count))
        .drop_nulls()
        .unique("plant")
    )


def _deal(rows: pl.DataFrame, homes: pl.DataFrame, shelf: Shelf) -> list[Kept]:
    """The first batch also takes the rows of plants with no home."""
    if shelf.batches == 1:
        return [shelf.keep(rows)]
    numbers = map_distinct(
        rows["plant_id"],
        lambda ids: id_keys(ids).replace_strict(*homes, default=0, return_dtype=pl.UInt16),
    ).fill_null(0)
    return [shelf.keep(rows.filter(numbers == number)) for number in range(shelf.batches)]


def _registered(records: Records) -> pl.Series:
    owners = {
        "plants": "plant_id",
        "projects": "project_id",
        "equipment": "equipment_id",
        "feedstocks": "feedstock",
    }
    return pl.concat(
        records[name]
        .drop_nulls([c.name for c in INPUTS[name].columns if c.required])[column]
        .alias("id")
        for name, column in owners.items()
    ).unique()
