"""Separates the accepted rows from the rejected ones, which are those with an error."""

from typing import NamedTuple

import polars as pl

from .._model.codes import MALFORMED_ROW_CODES
from .._model.findings import codes_where
from .._model.tables.inputs import ORIGIN, Records

_CODE = pl.col("code")
# An error in a header rejects all the rows of its file, and so do faulty settings above the file.
REJECTS_FILE = codes_where(puts_in_doubt="rows") | (_CODE == "bad_settings")
_FIRST_ERROR = [pl.col("finding_id").min(), _CODE.sort_by("finding_id").first()]


class Separated(NamedTuple):
    """A rejected row has the `finding_id` and `code` of its first error, and three flags.

    `is_contradicted`: a cell contradicts the row's folder, or another cell.
    `is_period_contradicted`: that cell is the period.
    `is_period_unsure`: the period cannot be trusted, so a blank one may not be meant as blank.
    """

    accepted: Records
    rejected: Records  # only the tables that have such rows


def separate_rejected_rows(
    records: Records, errors: pl.DataFrame, parts: pl.DataFrame
) -> Separated:
    """Returns the rows with no error of their own or of their header, in order, and the others."""
    accepted, rejected = dict(records), {}
    errors = errors.join(parts.select("part", "table_name"), on="part")
    for (name,), of_table in errors.group_by("table_name"):
        if name in records:
            accepted[name], rejected[name] = _separate(records[name], of_table)
    rejected = {name: rows for name, rows in rejected.items() if not rows.is_empty()}
    return Separated(accepted, rejected)


def _separate(rows: pl.DataFrame, errors: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    is_contradiction, is_of_period = _CODE.eq("contradiction"), pl.col("column_name").eq("period")
    by_row = (
        errors.filter(codes_where(puts_in_doubt="row"))
        .group_by(ORIGIN)
        .agg(
            *_FIRST_ERROR,
            is_contradicted=is_contradiction.any(),
            is_period_contradicted=(is_contradiction & is_of_period).any(),
            is_period_unsure=(is_of_period | _CODE.is_in(MALFORMED_ROW_CODES)).any(),
        )
    )
    by_header = (
        errors.filter(REJECTS_FILE)
        .group_by("part")
        .agg(_FIRST_ERROR)
        .with_columns(is_contradicted=False, is_period_contradicted=False, is_period_unsure=True)
    )
    rejected = []
    for first_errors, key in ((by_row, ORIGIN), (by_header, ["part"])):
        rejected.append(rows.join(first_errors, on=key, maintain_order="left"))
        if not first_errors.is_empty():
            rows = rows.join(first_errors, on=key, how="anti", maintain_order="left")
    return rows, pl.concat(rejected)
