"""Says whose rows the corrections have replaced, and which projects a faulty one holds."""

from typing import NamedTuple

import polars as pl

from ..._model.contracts import conform, relation_contract
from ..._model.findings import concat_findings, findings_for
from ..._model.frames import left_join
from ..._model.memory import FIRST_RECORDS
from ..._model.tables.corrections import REPLACED_RECORDS
from ..._model.tables.coverage import WASTE_TABLES
from ..._model.tables.inputs import Records
from .replacing import Corrected

REPLACED = relation_contract(REPLACED_RECORDS)


class Audited(NamedTuple):
    replaced_records: pl.DataFrame
    signs_of_waste: pl.DataFrame  # `FIRST_RECORDS` with no day, since a replaced one may be wrong
    findings: pl.DataFrame


def audit_corrections(corrected: Corrected, records: Records, parts: pl.DataFrame) -> Audited:
    """`records` know their projects by now, and `parts` their `sender_project`."""
    if corrected.replaced is None:
        return Audited(conform(None, REPLACED), conform(None, FIRST_RECORDS), concat_findings([]))
    plants = records["plants"].drop_nulls("plant_id").unique("plant_id", keep="first")
    rows = pl.concat(
        [conform(None, REPLACED).select("project_id", "plant_id"), corrected.replaced],
        how="diagonal",
    )
    rows = left_join(rows, plants.select("plant_id", plant_project="project_id"), "plant_id")
    rows = rows.join(
        parts.select("part", "file", "sheet", "table_name", "sender_project"), on="part"
    )
    rows = rows.with_columns(
        project_id=pl.coalesce("sender_project", "project_id", "plant_project")
    )
    signs = rows.filter(
        pl.col("table_name").is_in(WASTE_TABLES), pl.col("project_id") == pl.col("plant_project")
    )
    projects = _projects_by_part(records, parts)
    findings = [_faulty_links(corrected, projects), _unread_files(corrected, parts, projects)]
    return Audited(
        conform(rows, REPLACED), conform(signs, FIRST_RECORDS), concat_findings(findings)
    )


def _projects_by_part(records: Records, parts: pl.DataFrame) -> pl.DataFrame:
    """Returns each `of_part` with the projects that it has rows of, or whose folder it is in."""
    pairs = [parts.select("part", project_id="sender_project")]
    pairs += [
        rows.select("part", "project_id").unique()
        for rows in records.values()
        if "project_id" in rows
    ]
    return pl.concat(pairs).drop_nulls().unique().rename({"part": "of_part"})


def _faulty_links(corrected: Corrected, projects: pl.DataFrame) -> pl.DataFrame:
    """Returns an error for each faulty row of `corrections`, and each project of its files."""
    files, rows = corrected.files, []
    for link in corrected.links:
        if link.fault:
            column, problem = link.fault
            value = {"file": link.file, "replaces": link.replaces}.get(column) or None
            named = [
                x for path in (link.file, link.replaces) if path in files for x in files[path].parts
            ]
            rows.append((link.part, link.line, column or None, value, problem, [link.part, *named]))
    schema = dict(part=pl.UInt32(), line=pl.UInt32(), column=pl.String(), value=pl.String())
    faults = pl.DataFrame(
        rows, {**schema, "problem": pl.String(), "of_part": pl.List(pl.UInt32)}, orient="row"
    )
    held = faults.explode("of_part").join(projects, on="of_part").drop("of_part").unique()
    unheld = faults.join(held, on=["part", "line"], how="anti")
    return concat_findings(
        findings_for(rows, code, pl.col("problem"), pl.col("column"), pl.col("value"))
        for rows, code in ((held, "bad_correction"), (unheld, "unused_correction"))
    )


def _unread_files(
    corrected: Corrected, parts: pl.DataFrame, projects: pl.DataFrame
) -> pl.DataFrame:
    """Returns a note for each project of a file that replaces an unread one. The review asks."""
    files, unread = corrected.files, set(parts.filter(kind="replaced")["part"])
    rows = [
        (link.part, link.line, link.file, link.replaces, files[link.replaces].sha256, part)
        for link in corrected.links
        if not link.fault and unread & set(files[link.replaces].parts)
        for part in (*files[link.file].parts, *files[link.replaces].parts)
    ]
    schema = dict(part=pl.UInt32(), line=pl.UInt32(), new=pl.String(), old=pl.String())
    pairs = pl.DataFrame(
        rows, {**schema, "sha256": pl.String(), "of_part": pl.UInt32()}, orient="row"
    )
    pairs = pairs.join(projects, on="of_part", how="left").drop("of_part").unique()
    has_project = pl.col("project_id").is_not_null()
    pairs = pairs.filter(has_project | ~has_project.any().over("part", "line"))
    problem = pl.format("{} replaces {}, which could not be read.", "new", "old")
    return findings_for(pairs, "unread_file_replaced", problem, "replaces", pl.col("sha256"))
