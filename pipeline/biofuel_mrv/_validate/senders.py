"""Keeps each sender to its own project.

A `project_id=` or `plant_id=` folder is a sender's; all other files are the operator's. A sender
must not be able to change another project's figures. So its prices, grids and defaults hold for its
own project alone, and its *foreign rows*, those about any other project, are set apart before a
check or a calculation can see them.
"""

from enum import IntEnum
from typing import NamedTuple

import polars as pl

from .._ingest.spelling import id_keys
from .._model.defaults import IS_THRESHOLD
from .._model.findings import concat_findings, findings_for
from .._model.tables.inputs import INPUTS, ORIGIN, Records
from .._model.tables.register import GENERAL_LISTS
from .expressions import rows_per_part, with_lookup

_IS_PLANT_FOLDER = pl.col("sender_column") == "plant_id"


class SenderSplit(NamedTuple):
    """In `parts` and `foreign`, `sender_project` is the folder's project, registered or not."""

    records: Records  # the rows that their sender may state
    foreign: Records  # only the tables with foreign rows; project_id is the one that they are about
    parts: pl.DataFrame
    findings: pl.DataFrame


class _Authority(IntEnum):
    """Where a row of `plants` comes from. Of two that disagree on a plant, the lower prevails."""

    OPERATOR = 0
    FOLDER_OF_THE_PLANT = 1
    FOLDER_OF_THE_PROJECT = 2  # or of another plant
    FOLDER_OF_ANOTHER_PROJECT = 3


def split_foreign_rows(records: Records, parts: pl.DataFrame) -> SenderSplit:
    """Returns the records without their foreign rows, those rows, and an error for each."""
    if parts["sender_id"].null_count() == parts.height:
        parts = parts.with_columns(sender_project=pl.lit(None, pl.Categorical))
        return SenderSplit(records, {}, parts, concat_findings([]))

    records, operator_only = _split_operator_only_rows(records, parts)
    parts = parts.with_columns(
        sender_key=id_keys(parts["sender_id"]),
        rows_left_out=pl.col("rows_left_out") + rows_per_part([operator_only]),
    )
    registrations = _plant_registrations(records["plants"], parts)
    parts = _with_sender_project(parts, records["projects"], registrations)

    # The plants come first, since the other tables find their project through those that remain.
    foreign: Records = {}
    plants = _with_project_of_registration(records["plants"], registrations, parts)
    records["plants"], foreign["plants"] = _split(plants)
    remaining = registrations.join(records["plants"], on=ORIGIN, how="semi", maintain_order="left")
    project_of_plant = _prevailing(remaining, "row_project")
    for name, rows in records.items():
        if name in ("plants", "reviews") or rows.is_empty():
            continue
        if name in GENERAL_LISTS:
            rows = _with_blank_project_as_senders(rows, parts)
        if "project_id" in INPUTS[name]:
            rows = rows.with_columns(row_project="project_id")
        else:
            rows = with_lookup(rows, project_of_plant, "plant_id")
        records[name], foreign[name] = _split(_with_sender(rows, parts))

    foreign = {name: rows for name, rows in foreign.items() if not rows.is_empty()}
    findings = [
        findings_for(operator_only, "review_not_taken", "The row is left out."),
        *(_report_foreign_rows(name, rows) for name, rows in foreign.items()),
    ]
    return SenderSplit(records, foreign, parts, concat_findings(findings))


def _split_operator_only_rows(
    records: Records, parts: pl.DataFrame
) -> tuple[Records, pl.DataFrame]:
    """Returns the records without senders' review decisions and thresholds, and their origins."""
    is_from_sender = pl.col("part").is_in(parts.drop_nulls("sender_id")["part"].implode())
    barred = {"reviews": is_from_sender, "defaults": is_from_sender & IS_THRESHOLD.fill_null(False)}
    allowed = {name: records[name].filter(~is_barred) for name, is_barred in barred.items()}
    origins = [records[name].filter(is_barred).select(ORIGIN) for name, is_barred in barred.items()]
    return records | allowed, pl.concat(origins)


def _plant_registrations(plants: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    """Returns the rows of `plants` that name a plant and a project, in order of `authority`."""
    rows = with_lookup(
        plants.drop_nulls(["plant_id", "project_id"]),
        parts.select("part", "sender_column", "sender_key"),
        "part",
    )
    rows = rows.with_columns(
        plant_key=id_keys(rows["plant_id"]), project_key=id_keys(rows["project_id"])
    )
    folder = pl.col("sender_key")
    authority = (
        pl.when(folder.is_null())
        .then(_Authority.OPERATOR.value)
        .when(_IS_PLANT_FOLDER & (folder == pl.col("plant_key")))
        .then(_Authority.FOLDER_OF_THE_PLANT.value)
        .when(_IS_PLANT_FOLDER | (folder == pl.col("project_key")))
        .then(_Authority.FOLDER_OF_THE_PROJECT.value)
        .otherwise(_Authority.FOLDER_OF_ANOTHER_PROJECT.value)
    )
    return rows.with_columns(authority=authority).sort("authority", maintain_order=True)


def _prevailing(registrations: pl.DataFrame, column: str) -> pl.DataFrame:
    """Returns each plant_id, with the project of its first registration as `column`."""
    first = registrations.unique("plant_id", keep="first")
    return first.select("plant_id", pl.col("project_id").alias(column))


def _with_sender_project(
    parts: pl.DataFrame, projects: pl.DataFrame, registrations: pl.DataFrame
) -> pl.DataFrame:
    """Returns the parts with `sender_project`. A folder's id matches but for spaces."""
    ids = pl.concat([projects["project_id"], registrations["project_id"]]).drop_nulls().unique()
    by_project_id = pl.DataFrame({"sender_key": id_keys(ids), "project_of_id": ids})
    by_plant_id = registrations.unique("plant_key", keep="first").select(
        sender_key="plant_key", project_of_plant="project_id"
    )
    # Where a plant's row could not be read, its folder may still register a single project.
    registered = pl.col("project_id").drop_nulls()
    by_contents = (
        projects.join(parts.drop_nulls("sender_key"), on="part")
        .group_by("sender_key")
        .agg(project_in_folder=pl.when(registered.n_unique() == 1).then(registered.first()))
    )
    matched = parts
    for lookup in (by_project_id, by_plant_id, by_contents):
        matched = with_lookup(matched, lookup, "sender_key")
    project = (
        pl.when(_IS_PLANT_FOLDER)
        .then(pl.coalesce("project_of_plant", "project_in_folder"))
        .otherwise(pl.coalesce("project_of_id", pl.col("sender_id").cast(pl.Categorical)))
    )
    return matched.select(*parts.columns, sender_project=project)


def _with_sender(rows: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    return with_lookup(rows, parts.select("part", "sender_project"), "part")


def _with_project_of_registration(
    plants: pl.DataFrame, registrations: pl.DataFrame, parts: pl.DataFrame
) -> pl.DataFrame:
    """Returns the rows of `plants` with `sender_project` and `row_project`.

    A row is about the project that it names, unless a higher authority gives its plant to a project
    other than the sender's. Thus no sender can take over another's plant.
    """
    key, authority = [*ORIGIN, "plant_id"], pl.col("authority")
    overruled = (
        registrations.filter(authority > authority.min().over("plant_id"))
        .select(key)
        .unique()
        .join(_prevailing(registrations, "prevailing_project"), on="plant_id")
    )
    rows = with_lookup(_with_sender(plants, parts), overruled, key)
    is_taken_over = pl.col("prevailing_project") != pl.col("sender_project")
    project = pl.when(is_taken_over).then("prevailing_project").otherwise("project_id")
    return rows.with_columns(row_project=project).drop("prevailing_project")


def _with_blank_project_as_senders(rows: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    """Returns a list's rows, with a sender's project wherever it left project_id blank.

    A folder with no project gives its own id. That is then an unknown id, where a blank would have
    made the row hold for everyone.
    """
    sender = pl.coalesce("sender_project", pl.col("sender_id").cast(pl.Categorical))
    rows = with_lookup(rows, parts.select("part", sender=sender), "part")
    return rows.with_columns(project_id=pl.coalesce("project_id", "sender")).drop("sender")


def _split(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns the sender's own rows, and those whose `row_project` is not `sender_project`."""
    is_foreign = (pl.col("row_project") != pl.col("sender_project")).fill_null(False)
    own_rows, foreign_rows = rows.drop("row_project", "sender_project"), rows.filter(is_foreign)
    if foreign_rows.is_empty():
        return own_rows, foreign_rows
    return (
        rows.filter(~is_foreign).select(own_rows.columns),
        foreign_rows.with_columns(project_id="row_project").drop("row_project"),
    )


def _report_foreign_rows(table: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Returns an error for each row. It goes to the sender's project, and names no plant."""
    column = "plant_id" if "plant_id" in INPUTS[table] else "project_id"
    rows = rows.with_columns(row_project="project_id", cell=column, project_id="sender_project")
    problem = pl.format(
        "The row belongs to {}, but its folder to {}.", "row_project", "sender_project"
    )
    return findings_for(
        rows.drop("plant_id", strict=False), "contradiction", problem, column, pl.col("cell")
    )
