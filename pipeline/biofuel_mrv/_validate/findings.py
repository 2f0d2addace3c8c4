"""Finishes the findings: drops those that follow from another, numbers them, and locates them."""

import polars as pl

from .._model.codes import MALFORMED_ROW_CODES
from .._model.findings import FINDING_TYPES, codes_where
from .._model.tables.inputs import ORIGIN, Records
from .expressions import is_blank, is_stated

_CELL = [*ORIGIN, "column_name"]
_IDS_AND_YEAR = ["project_id", "plant_id", "year"]


def drop_follow_on_findings(findings: pl.DataFrame) -> pl.DataFrame:
    """Returns the findings without those that only follow from another error.

    A row whose cells may have shifted gets no other error. A missing column is not reported again
    as a blank on every row. A cell keeps only its first error, and then gets no warning: thus an
    unreadable number is not also reported as the blank that it leaves.
    """
    is_error = codes_where(severity="error")
    errors = findings.filter(is_error)
    if errors.is_empty():
        return findings

    # Under faulty settings a file is read only to learn whose it is, and may well be misread.
    is_settings_error = pl.col("code") == "bad_settings"
    misread_parts = errors.filter(is_settings_error)["part"].implode()
    findings = findings.filter(
        is_settings_error | ~pl.col("part").is_in(misread_parts).fill_null(False)
    )
    errors = findings.filter(is_error)

    is_broken_row = pl.col("code").is_in([*MALFORMED_ROW_CODES, "truncated_file"])
    broken_rows = errors.filter(is_broken_row)
    errors = pl.concat([broken_rows, _without(errors.filter(~is_broken_row), broken_rows, ORIGIN)])

    blanks_of_missing_columns = errors.filter(code="missing_column").select(
        "part", "column_name", code=pl.lit("missing_value")
    )
    errors = _without(errors, blanks_of_missing_columns, ["part", "column_name", "code"])

    is_of_cell = codes_where(puts_in_doubt="row") & is_stated("column_name")
    is_first = pl.struct(*_CELL, is_of_cell.alias("is_of_cell")).is_first_distinct()
    errors = errors.filter(~is_of_cell | is_first)
    warnings_and_notes = _without(findings.filter(~is_error), errors.filter(is_of_cell), _CELL)
    return pl.concat([errors, warnings_and_notes])


def _without(findings: pl.DataFrame, others: pl.DataFrame, on: list[str]) -> pl.DataFrame:
    return findings.join(others, on=on, how="anti", maintain_order="left")


def with_ids_of_their_rows(
    findings: pl.DataFrame, records: Records, parts: pl.DataFrame
) -> pl.DataFrame:
    """Returns the findings, where each that names only a line has that row's ids and year.

    Those are the reader's findings, which were made before a row's project was known.
    """
    has_only_line = is_stated("line") & is_blank("project_id") & is_blank("year")
    unlocated = findings.filter(has_only_line)
    if unlocated.is_empty():
        return findings
    tables = parts.join(unlocated, on="part", how="semi")["table_name"].drop_nulls().unique()
    their_rows = [
        records[table]
        .select(pl.selectors.by_name(*ORIGIN, *_IDS_AND_YEAR, require_all=False))
        .join(unlocated, on=ORIGIN, how="semi", maintain_order="left")
        for table in tables
    ]
    no_rows = findings.select(*ORIGIN, *_IDS_AND_YEAR).clear()
    ids = pl.concat([no_rows, *their_rows], how="diagonal").unique(ORIGIN, keep="first")
    located = unlocated.drop(_IDS_AND_YEAR).join(ids, on=ORIGIN, how="left", maintain_order="left")
    return pl.concat([findings.filter(~has_only_line), located.select(FINDING_TYPES.names())])


def numbered(findings: pl.DataFrame) -> pl.DataFrame:
    """Returns the findings with `finding_id`, in an order that is the same on every run."""
    ids = pl.col("project_id", "plant_id").cast(pl.String)
    order = [*ORIGIN, "code", "column_name", "problem", ids, "year"]
    return findings.sort(order, maintain_order=True).with_row_index("finding_id")
