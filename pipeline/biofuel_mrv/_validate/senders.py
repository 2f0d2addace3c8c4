"""Keeps each sender to its own project.

A `project_id=` or `plant_id=` folder is a sender's. Its lists hold for that project alone, and its
rows about any other project are set apart before a check or a figure can see them.
"""

from typing import NamedTuple

import polars as pl

from .._defaults import IS_THRESHOLD
from .._findings import gather, report
from .._frames import attach, count_of, spread
from .._ingest.spelling import id_keys
from .._tables.inputs import INPUTS, ORIGIN, Records
from .._tables.register import GENERAL_LISTS

_OF_PLANT = pl.col("sender_column") == "plant_id"


class Confined(NamedTuple):
    records: Records
    strays: Records  # each with sender_project, and the project_id that it names
    parts: pl.DataFrame  # with sender_project, which may not be registered
    findings: pl.DataFrame


def confine(records: Records, parts: pl.DataFrame) -> Confined:
    if not parts["sender_id"].count():
        nobody = pl.lit(None, pl.Categorical)
        return Confined(records, {}, parts.with_columns(sender_project=nobody), gather([]))
    records, parts, not_taken = _without_reviews(records, parts)
    parts = parts.with_columns(sender_key=id_keys(parts["sender_id"]))
    claims = _ranked_claims(records["plants"], parts)
    parts = _with_projects(parts, records["projects"], claims)
    senders = parts["sender_project"]

    own: Records = {}
    strays: Records = {}
    for name in sorted(records, key=lambda name: name != "plants"):
        rows = records[name]
        sender = senders.gather(rows["part"])
        if name in GENERAL_LISTS:
            # A sender that is nobody's yet gives an unknown id, and never a list for everyone.
            unknown = parts["sender_id"].cast(pl.Categorical).gather(rows["part"])
            rows = rows.with_columns(pl.col("project_id").fill_null(sender.fill_null(unknown)))
        if name == "reviews":
            own[name] = rows
            continue
        if "project_id" in INPUTS[name]:
            named = rows["project_id"]
        else:
            owners = _best(claims.join(own["plants"], on=ORIGIN, how="semi"))
            named = spread(rows["plant_id"], owners["plant_id"], owners)["project_id"]
        if name == "plants":
            # Nor may a sender claim a plant that the operator, or its own folder, gives another.
            rank = pl.col("rank")
            outranked = claims.filter(rank > rank.min().over("plant_id")).select(ORIGIN)
            rival = rows.select("plant_id", *ORIGIN).join(outranked, on=ORIGIN, how="semi")
            rival = rival.join(_best(claims), on="plant_id").drop("plant_id")
            rivals = rows.select(ORIGIN).join(rival, on=ORIGIN, how="left", maintain_order="left")
            named = pl.select(
                pl.when(rivals["project_id"] != sender).then(rivals["project_id"]).otherwise(named)
            ).to_series()
        is_stray = (named != sender).fill_null(False)
        own[name] = rows.filter(~is_stray) if is_stray.any() else rows
        if is_stray.any():
            strays[name] = rows.with_columns(project_id=named, sender_project=sender).filter(
                is_stray
            )
    findings = gather([not_taken, *(_report(name, rows) for name, rows in strays.items())])
    return Confined({name: own[name] for name in records}, strays, parts, findings)


def _without_reviews(
    records: Records, parts: pl.DataFrame
) -> tuple[Records, pl.DataFrame, pl.DataFrame]:
    """A sender neither decides its own review, nor sets its thresholds."""
    records, left_out = dict(records), []
    for name, is_barred in (("reviews", pl.lit(True)), ("defaults", IS_THRESHOLD.fill_null(False))):
        is_barred &= parts["sender_id"].is_not_null().gather(records[name]["part"])
        left_out.append(records[name].filter(is_barred).select(ORIGIN))
        records[name] = records[name].filter(~is_barred)
    rows = pl.concat(left_out)
    counted = pl.col("rows_left_out") + count_of(pl.col("part"), rows["part"].value_counts())
    return (
        records,
        parts.with_columns(counted),
        report(rows, "review_not_taken", "The row is left out."),
    )


def _ranked_claims(plants: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    """The rows of `plants`: the operator's first, then each in its plant's folder, then others."""
    rows = plants.drop_nulls(["plant_id", "project_id"]).join(
        parts.select("part", "sender_column", "sender_key"), on="part", maintain_order="left"
    )
    rows = rows.with_columns(
        plant_key=id_keys(rows["plant_id"]), project_key=id_keys(rows["project_id"])
    )
    is_in_own_folder = pl.col("sender_key") == pl.col("plant_key")
    rank = (
        pl.when(pl.col("sender_key").is_null()).then(0)
        .when(_OF_PLANT & is_in_own_folder).then(1)
        .when(_OF_PLANT | (pl.col("sender_key") == pl.col("project_key"))).then(2)
        .otherwise(3)
    )  # fmt: skip
    return rows.with_columns(rank=rank).sort("rank", maintain_order=True)


def _best(claims: pl.DataFrame) -> pl.DataFrame:
    return claims.unique("plant_id", keep="first").select("plant_id", "project_id")


def _with_projects(
    parts: pl.DataFrame, projects: pl.DataFrame, claims: pl.DataFrame
) -> pl.DataFrame:
    spelt = pl.concat([projects["project_id"], claims["project_id"]]).drop_nulls().unique()
    by_project = pl.DataFrame({"sender_key": id_keys(spelt), "as_project": spelt})
    by_plant = claims.unique("plant_key", keep="first").select(
        sender_key="plant_key", of_plant="project_id"
    )
    # Where a plant's row is unread, its folder may still register the one project.
    named = pl.col("project_id").drop_nulls()
    in_folder = (
        projects.join(parts.drop_nulls("sender_key"), on="part")
        .group_by("sender_key")
        .agg(in_folder=pl.when(named.n_unique() == 1).then(named.first()))
    )
    rows = parts.lazy()
    for lookup in (by_project, by_plant, in_folder):
        rows = attach(rows, lookup.lazy(), "sender_key")
    project = (
        pl.when(_OF_PLANT)
        .then(pl.coalesce("of_plant", "in_folder"))
        .otherwise(pl.coalesce("as_project", pl.col("sender_id").cast(pl.Categorical)))
    )
    return rows.sort("part").select(*parts.columns, sender_project=project).collect()


def _report(name: str, rows: pl.DataFrame) -> pl.DataFrame:
    column = "plant_id" if "plant_id" in INPUTS[name] else "project_id"
    problem = pl.format("The row belongs to {}, but its folder to {}.", "named", "sender_project")
    rows = rows.with_columns(named="project_id", cell=column, project_id="sender_project")
    return report(
        rows.drop("plant_id", strict=False), "contradiction", problem, column, pl.col("cell")
    )
