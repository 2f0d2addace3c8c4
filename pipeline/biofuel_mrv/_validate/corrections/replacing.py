"""Takes the rows that corrections replace out of what was read, with their findings."""

from dataclasses import replace
from typing import NamedTuple

import polars as pl

from ..._ingest.read import Reading
from ..._model.findings import codes_where, concat_findings, findings_for, format_number
from ..._model.tables.declaration import Table
from ..._model.tables.inputs import INPUTS, ORIGIN
from ..expressions import rows_per_part, without_lines
from ..prepare import fill_defaults
from ..schemas import check_cells
from .links import File, Link, files_of, links_frame, links_of

_DETAILS = ["replaced_by", "reason", "corrected_on"]
_IDS = ["project_id", "plant_id", "year"]


class Corrected(NamedTuple):
    reading: Reading  # without the replaced rows, and without the rows of `corrections`
    links: list[Link]
    files: dict[str, File]
    replaced: pl.DataFrame | None  # each row's origin, ids, cells and `_DETAILS`; None if no links


def apply_corrections(reading: Reading) -> Corrected:
    """Returns the reading as if the replaced rows had never been sent."""
    corrections = reading.records["corrections"]
    if corrections.is_empty():
        return Corrected(reading, [], {}, None)
    files = files_of(reading)
    links = links_of(reading, files)
    pairs = links_frame([link for link in links if not link.fault], files)
    whole = pairs.filter("is_whole_file").unique("part", keep="first").select("part", *_DETAILS)

    records = reading.records | {"corrections": corrections.clear()}
    replaced, unmatched, lines_left = [], [], []
    linked_parts = pl.concat([pairs["part"], pairs["new_part"]]).implode()
    for name in set(reading.parts.filter(pl.col("part").is_in(linked_parts))["table_name"]) & set(
        INPUTS
    ):
        table, rows = INPUTS[name], records[name].with_row_index("row")
        linked = fill_defaults(rows.filter(pl.col("part").is_in(linked_parts)), table)
        gone, without_match = _replaced_and_unmatched(linked, table, pairs, whole)
        records[name] = rows.join(gone, on="row", how="anti", maintain_order="left").drop("row")
        replaced.append(_with_cells(rows.join(gone, on="row"), table, reading.findings))
        lines_left.append(linked.join(gone, on="row", how="anti").select(ORIGIN))
        key = pl.concat_str(pl.col(table.key).cast(pl.String), separator=", ", ignore_nulls=True)
        problem = "No row of the file that it replaces has this key."
        unmatched.append(findings_for(without_match, "correction_unmatched", problem, None, key))

    no_rows = whole.clear().with_columns(line=pl.col("part"))
    rows = pl.concat([no_rows, *replaced], how="diagonal_relaxed")
    # A mapping may make several rows of one line, and its findings stay while any of them does.
    lines_gone = without_lines(rows, pl.concat([no_rows.select(ORIGIN), *lines_left]))
    findings = without_lines(reading.findings, lines_gone).join(whole, on="part", how="anti")
    findings = concat_findings(
        [findings, *unmatched, check_cells(corrections, INPUTS["corrections"])]
    )
    is_unread = pl.col("part").is_in(whole["part"].implode()) & (pl.col("kind") == "unread")
    parts = reading.parts.with_columns(
        kind=pl.when(is_unread).then(pl.lit("replaced")).otherwise("kind"),
        rows_left_out=pl.col("rows_left_out") + rows_per_part([rows]),
    )
    rows = pl.concat([rows, whole.join(rows, on="part", how="anti")], how="diagonal")
    return Corrected(
        replace(reading, records=records, parts=parts, findings=findings), links, files, rows
    )


def _replaced_and_unmatched(
    rows: pl.DataFrame, table: Table, pairs: pl.DataFrame, whole: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns each `row` that goes, with its `_DETAILS`; and the new rows that replace none."""
    key = [pl.col(name).alias(f"key_{name}") for name in table.key]
    old = rows.select("row", "part", *key)
    new = rows.select(*key, new_row="row", new_part="part")
    matches = old.join(pairs, on="part").join(
        new, on=["new_part", *(f"key_{name}" for name in table.key)], nulls_equal=True
    )
    gone = pl.concat(
        each.select("row", *_DETAILS) for each in (old.join(whole, on="part"), matches)
    )
    gone = gone.sort(_DETAILS).unique("row", keep="first")

    # A file that takes another's place as a whole may have any rows.
    must_match = pairs.group_by(part="new_part").agg(pl.col("is_whole_file").any())
    unmatched = (
        rows.join(must_match.filter(~pl.col("is_whole_file")), on="part", how="semi")
        .join(matches, left_on="row", right_on="new_row", how="anti")
        .join(gone, on="row", how="anti")
    )
    return gone, unmatched.select(*ORIGIN, *table.key)


def _with_cells(rows: pl.DataFrame, table: Table, findings: pl.DataFrame) -> pl.DataFrame:
    """Returns each row's origin, ids and `_DETAILS`, with all its cells as one text."""
    unread = (
        findings.filter(codes_where(puts_in_doubt="row"))
        .drop_nulls("value")
        .select(
            *ORIGIN, cell=pl.concat_str("column_name", "value", separator="=", ignore_nulls=True)
        )
        .group_by(ORIGIN)
        .agg(unread=pl.col("cell").sort().str.join("; "))
    )
    texts = []
    for column in table.columns:
        cell = pl.col(column.name)
        text = format_number(cell) if column.kind == "number" else cell.cast(pl.String)
        texts.append(f"{column.name}=" + text)
    return rows.join(unread, on=ORIGIN, how="left").select(
        *ORIGIN,
        pl.selectors.by_name(_IDS, require_all=False),
        *(pl.col(f"{name}_right" if name in table else name).alias(name) for name in _DETAILS),
        cells=pl.concat_str(*texts, "unread", separator="; ", ignore_nulls=True),
    )
