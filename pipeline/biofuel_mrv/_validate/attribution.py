"""Gives each finding and each file the project that it is about."""

import polars as pl

from .._findings import SCHEMA, codes_where, gather, report
from .._tables.inputs import ORIGIN, Records
from .project_matching import Scopes, folder_year


def tie_unread_files(findings: pl.DataFrame, parts: pl.DataFrame, scopes: Scopes) -> pl.DataFrame:
    """An unknown file that anything ties to projects becomes an error for each of them."""
    is_unknown = pl.col("code") == "unknown_file"
    unknown = findings.filter(is_unknown).select("part", "problem").join(parts, on="part")
    ties = [
        (part["part"], project, folder_year(part), part["problem"])
        for part in unknown.iter_rows(named=True)
        for project in scopes.tied_to(part)
    ]
    schema = {name: SCHEMA[name] for name in ("part", "project_id", "year", "problem")}
    tied = pl.DataFrame(ties, schema=schema, orient="row")
    rest = findings.filter(~is_unknown | ~pl.col("part").is_in(tied["part"].implode()))
    return gather([rest, report(tied, "unread_file", pl.col("problem"))])


def locate(findings: pl.DataFrame, records: Records, parts: pl.DataFrame) -> pl.DataFrame:
    """Numbers the findings, and gives those that name only a line that row's ids and year."""
    owner = ["project_id", "plant_id", "year"]
    is_bare = (
        pl.all_horizontal(pl.col("project_id", "year").is_null()) & pl.col("line").is_not_null()
    )
    bare = findings.filter(is_bare)
    owners = [findings.select(*ORIGIN, *owner).clear()]
    for name in parts.join(bare, on="part", how="semi")["table_name"].drop_nulls().unique():
        known = records[name].select(pl.selectors.by_name(*ORIGIN, *owner, require_all=False))
        owners.append(known.join(bare, on=ORIGIN, how="semi"))
    located = bare.drop(owner).join(
        pl.concat(owners, how="diagonal").unique(ORIGIN), on=ORIGIN, how="left"
    )
    findings = pl.concat([findings.filter(~is_bare), located.select(SCHEMA.names())])
    order = [
        *ORIGIN,
        "code",
        "column_name",
        "problem",
        pl.col("project_id", "plant_id").cast(pl.String),
        "year",
    ]
    return findings.sort(order).with_row_index("finding_id")


def attribute(findings: pl.DataFrame, registered: pl.Series, scopes: Scopes) -> pl.DataFrame:
    """Gives a finding with no known project the one that it can only be about, if there is one."""
    is_known = pl.col("project_id").is_in(registered.implode()).fill_null(False)
    vague = findings.filter(~is_known & pl.col("part").is_not_null())
    if vague.is_empty():
        return findings
    vague = scopes.of_faults(
        vague.with_columns(
            is_of_row=~codes_where(doubts="file"), stated_id=pl.coalesce("project_id", "plant_id")
        )
    )
    sole = vague.filter(pl.col("scope_projects").list.len() == 1)
    owners = sole["scope_projects"].list.first().cast(pl.Categorical)
    return findings.with_columns(findings["project_id"].clone().scatter(sole["finding_id"], owners))


def with_owners(parts: pl.DataFrame, scopes: Scopes) -> pl.DataFrame:
    """Adds `project_id`. A file of records outside any sender's folder is told by its rows."""
    others = parts.filter(pl.col("kind") != "records", pl.col("sender_id").is_null())
    named = pl.Series(map(scopes.named_by, others.iter_rows(named=True)), dtype=pl.String)
    owners = parts["sender_project"].cast(pl.String).scatter(others["part"], named)
    return parts.with_columns(project_id=owners)
