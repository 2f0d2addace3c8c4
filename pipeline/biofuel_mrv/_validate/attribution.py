"""Gives a project to the files and findings that name none, where `ProjectMatcher` finds one."""

import polars as pl

from .._model.findings import FINDING_TYPES, codes_where, concat_findings, findings_for
from .expressions import is_blank, is_stated, with_lookup
from .project_matching import ProjectMatcher, folder_year


def tie_unknown_files(
    findings: pl.DataFrame, parts: pl.DataFrame, matcher: ProjectMatcher
) -> pl.DataFrame:
    """Returns the findings, with an unknown file made an error for each project that it is tied to.

    It may have records of theirs. A file that nothing ties to a project stays a warning.
    """
    is_unknown_file = pl.col("code") == "unknown_file"
    unknown_files = findings.filter(is_unknown_file)
    if unknown_files.is_empty():
        return findings
    ties = [
        {**part, "project_id": project, "year": folder_year(part)}
        for part in unknown_files.select("part", "problem").join(parts, on="part").to_dicts()
        for project in matcher.projects_tied_to(part)
    ]
    schema = {name: FINDING_TYPES[name] for name in ("part", "project_id", "year", "problem")}
    tied = pl.DataFrame(ties, schema=schema)
    is_tied = is_unknown_file & pl.col("part").is_in(tied["part"].implode())
    return concat_findings(
        [findings.filter(~is_tied), findings_for(tied, "unread_file", pl.col("problem"))]
    )


def with_project_of_finding(
    findings: pl.DataFrame, projects: pl.DataFrame, matcher: ProjectMatcher
) -> pl.DataFrame:
    """Returns the findings, where one with no registered project has its only candidate, if any."""
    is_registered = pl.col("project_id").is_in(projects["project_id"].implode()).fill_null(False)
    unmatched = findings.filter(~is_registered, is_stated("part"))
    if unmatched.is_empty():
        return findings
    unmatched = unmatched.with_columns(
        is_about_row=~codes_where(puts_in_doubt="file"),
        stated_id=pl.coalesce("project_id", "plant_id"),
    )
    candidates = pl.col("candidate_projects")
    matched = (
        matcher.with_candidates(unmatched)
        .filter(candidates.list.len() == 1)
        .select("finding_id", matched_project=candidates.list.first().cast(pl.Categorical))
    )
    return (
        with_lookup(findings, matched, "finding_id")
        .with_columns(project_id=pl.coalesce("matched_project", "project_id"))
        .drop("matched_project")
    )


def with_project_of_part(parts: pl.DataFrame, matcher: ProjectMatcher) -> pl.DataFrame:
    """Returns the parts with `project_id`: the sender's, or the one that a file is named for.

    An operator's file of records gets none, since its rows say whose they are.
    """
    others = parts.filter(pl.col("kind") != "records", is_blank("sender_id"))
    names = [matcher.project_named_by(part) for part in others.to_dicts()]
    named = others.select("part").with_columns(named_project=pl.Series(names, dtype=pl.String))
    project = pl.coalesce(pl.col("sender_project").cast(pl.String), "named_project")
    return with_lookup(parts, named, "part").with_columns(project_id=project).drop("named_project")
