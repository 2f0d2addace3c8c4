"""Makes one table of all the layouts that hold it, and accounts for the rows that are left out."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from .._model.findings import concat_findings, findings_for
from .._model.tables.inputs import INPUTS, ORIGIN, Records
from .layout_group import LayoutGroup
from .spelling import unify_spellings
from .totals import separate_totals
from .typed_columns import empty_table

_ID_COLUMN_BY_TABLE = {
    "plants": "plant_id",
    "projects": "project_id",
    "equipment": "equipment_id",
    "feedstocks": "feedstock",
}


class AssembledTables(NamedTuple):
    records: Records
    findings: pl.DataFrame  # about rows and cells
    registered_ids: pl.Series  # those that a complete row of the register defines
    rows_read: Counter[int]  # by part, as is the next
    rows_left_out: Counter[int]


def assemble_tables(
    groups: Iterable[LayoutGroup], folder_values: dict[str, pl.Series]
) -> AssembledTables:
    """Returns every input table, empty where no file holds it."""
    records, findings = _concatenate(groups, folder_values)
    registered_ids = _registered_ids(records)
    rows_read = _count_by_part(records.values())

    total_origins, total_findings = [], []
    for name, rows in records.items():
        if rows["total_label"].count():
            rows, origins, checks = separate_totals(rows, INPUTS[name], registered_ids)
            total_origins.append(origins)
            total_findings.append(checks)
        records[name] = rows.drop("total_label")
    rows_left_out = _count_by_part(total_origins)

    if not findings.is_empty():
        is_mapped_out = pl.col("code") == "left_out_by_mapping"
        mapped_out = findings.filter(is_mapped_out)
        rows_read += _count_by_part([mapped_out])
        rows_left_out += _count_by_part([mapped_out])
        others = _drop_findings_on_totals(findings.filter(~is_mapped_out), total_origins)
        findings = concat_findings([_one_note_per_part(mapped_out), others])
    return AssembledTables(
        records=unify_spellings(records),
        findings=concat_findings([findings, *total_findings]),
        registered_ids=registered_ids,
        rows_read=rows_read,
        rows_left_out=rows_left_out,
    )


def _concatenate(
    groups: Iterable[LayoutGroup], folder_values: dict[str, pl.Series]
) -> tuple[Records, pl.DataFrame]:
    """Returns each table's typed rows, still with `total_label`, and the findings about them."""
    frames = defaultdict(list)
    findings = []
    for group in groups:
        rows, group_findings = group.finish(folder_values)
        frames[group.layout.table.name].append(rows)
        findings.append(group_findings)
    records = {
        name: pl.concat(frames[name]) if name in frames else empty_table(table)
        for name, table in INPUTS.items()
    }
    return records, concat_findings(findings)


def _registered_ids(records: Records) -> pl.Series:
    ids = []
    for name, id_column in _ID_COLUMN_BY_TABLE.items():
        required = [column.name for column in INPUTS[name].columns if column.required]
        ids.append(records[name].lazy().drop_nulls(required).select(id=id_column))
    return pl.concat(ids).unique().collect(engine="in-memory").to_series()


def _count_by_part(frames: Iterable[pl.DataFrame]) -> Counter[int]:
    parts = [rows["part"] for rows in frames]
    return Counter(dict(pl.concat(parts).value_counts().iter_rows()) if parts else {})


def _one_note_per_part(mapped_out: pl.DataFrame) -> pl.DataFrame:
    """Returns one finding for all the rows that a mapping leaves out of a part."""
    counts = mapped_out.group_by("part", maintain_order=True).agg(pl.col("line").min(), pl.len())
    problem = pl.format("Its mapping leaves out {} rows, the first on this line.", "len")
    return findings_for(counts, "left_out_by_mapping", problem)


def _drop_findings_on_totals(
    findings: pl.DataFrame, total_origins: list[pl.DataFrame]
) -> pl.DataFrame:
    """Returns the findings but for those on total rows, whose cells need not be a record's.

    A file that is cut off is reported even if its last row is a total.
    """
    is_about_file = pl.col("code") == "truncated_file"
    about_rows = findings.filter(~is_about_file)
    for origins in total_origins:
        about_rows = about_rows.join(origins, on=ORIGIN, how="anti", maintain_order="left")
    return concat_findings([findings.filter(is_about_file), about_rows])
