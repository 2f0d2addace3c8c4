"""Lets what the review remembers of a project follow its plants to a new project id."""

from dataclasses import replace

import polars as pl

from .._model.earlier_runs import EarlierRuns
from .._model.frames import left_join
from .._model.tables.inputs import Records

_FOLLOWING = ("standing_items", "standing_doubts", "lowest_tonnes")


def under_tonights_project_ids(earlier_runs: EarlierRuns, records: Records) -> EarlierRuns:
    """Returns the earlier runs, with each renamed project's items and tonnes under its new id.

    Otherwise a new id would lift every rejection, and hide any rise.
    """
    if earlier_runs.memory["parameters"].is_empty():
        return earlier_runs
    renamings = _renamings(earlier_runs, records)
    project_id = pl.coalesce("new_project_id", "project_id").alias("project_id")
    moved = {
        name: left_join(earlier_runs.memory[name], renamings, "project_id")
        .with_columns(project_id)
        .drop("new_project_id")
        for name in _FOLLOWING
    }
    return replace(earlier_runs, memory=earlier_runs.memory | moved)


def _renamings(earlier_runs: EarlierRuns, records: Records) -> pl.DataFrame:
    """Returns each project that has left, with the `new_project_id` that now has a plant of it.

    The review must remember nothing of that one yet. Each project is in one pair at most.
    """
    remembered = pl.concat(earlier_runs.memory[name].select("project_id") for name in _FOLLOWING)
    plants_now = (
        records["plants"]
        .join(remembered, on="project_id", how="anti")
        .select(subject=pl.col("plant_id").cast(pl.String), new_project_id="project_id")
    )
    return (
        earlier_runs.memory["parameters"]
        .filter(table_name="plants")
        .join(remembered, on="project_id", how="semi")
        .join(records["projects"], on="project_id", how="anti")
        .join(plants_now, on="subject")
        .sort("subject", "first_run_id")
        .unique("project_id", keep="last", maintain_order=True)
        .unique("new_project_id", keep="last")
        .select("project_id", "new_project_id")
    )
