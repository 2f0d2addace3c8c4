"""Makes one table of all the files that hold it."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from .._findings import gather
from .._tables.inputs import INPUTS, ORIGIN, Records
from .layout_group import Batch
from .spelling import unify
from .totals import separate_totals
from .typed_columns import no_rows


class Assembled(NamedTuple):
    records: Records
    registered: pl.Series  # every id that a complete row of the register defines
    rows_read: pl.DataFrame  # the count per part, but for what mappings leave out
    totals: pl.DataFrame  # the origins of the Total rows
    findings: pl.DataFrame  # of the cells
    of_totals: pl.DataFrame


def assemble(batches: Sequence[Batch], folder_values: dict[str, pl.Series]) -> Assembled:
    frames: dict[str, list[pl.DataFrame]] = {name: [] for name in INPUTS}
    of_cells = []
    for batch in batches:
        rows, findings = batch.finish(folder_values)
        frames[batch.layout.match.table.name].append(rows)
        of_cells.append(findings)
    records = {name: pl.concat(frames.pop(name) or [no_rows(INPUTS[name])]) for name in INPUTS}
    registered = _registered(records)
    rows_read = pl.concat(rows["part"].value_counts() for rows in records.values())

    totals, of_totals = [], []
    for name, rows in records.items():
        records[name], origins, findings = separate_totals(rows, INPUTS[name], registered)
        totals.append(origins)
        of_totals.append(findings)
    return Assembled(
        unify(records),
        registered,
        rows_read,
        pl.concat(totals).select(ORIGIN),
        gather(of_cells),
        gather(of_totals),
    )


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
