"""Finds the years that a truncated file need not hold, since their rows came before the cut."""

from collections.abc import Iterator

import polars as pl

from ..._model.tables.inputs import MONITORING_NAMES, ORIGIN, PLANT_YEAR, PROJECT_YEAR
from ..check_inputs import CheckInputs


def years_complete_before_truncation(
    errors: pl.DataFrame, inputs: CheckInputs
) -> Iterator[tuple[int, pl.DataFrame]]:
    """Yields each truncation's finding_id, with the project-years whose plants are all complete."""
    truncations = (
        errors.filter(code="truncated_file")
        .join(inputs.parts.select("part", "table_name"), on="part")
        .filter(pl.col("table_name").is_in(MONITORING_NAMES))
    )
    for finding_id, part, table in truncations["finding_id", "part", "table_name"].iter_rows():
        complete = _complete_plant_years(inputs.records[table].filter(part=part))
        unsure = inputs.plant_years.join(complete, on=PLANT_YEAR, how="anti")
        # A landfill goes on emitting, so one unsure year leaves its whole project unsure.
        key = ["project_id"] if table == "solid_waste" else PROJECT_YEAR
        yield finding_id, inputs.project_years.join(unsure, on=key, how="anti")


def _complete_plant_years(rows: pl.DataFrame) -> pl.DataFrame:
    """Returns the plant-years of a truncated file whose rows all came before the cut.

    That can be known only if the file keeps each plant-year's rows, or each plant's, in one block.
    Then all the blocks but the last are complete.
    """
    # Where the last row no longer says whose it is, it may continue the row before.
    rows = rows.sort(ORIGIN).select(pl.col(PLANT_YEAR).forward_fill())
    block = pl.col("block")
    for key in (PLANT_YEAR, ["plant_id"]):
        blocks = rows.with_columns(block=pl.struct(key).rle_id())
        if blocks["block"].n_unique() == blocks.n_unique(key):
            return blocks.filter(block < block.max()).select(PLANT_YEAR)
    return rows.clear()
