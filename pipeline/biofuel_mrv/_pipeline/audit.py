"""The relations that say how a run went: findings, holds, files and defaults."""

import polars as pl

from .._model.codes import CODES
from .._model.earlier_runs import EarlierRuns
from .._model.findings import codes_where, concat_findings, findings_for
from .._model.frames import left_join, map_words
from .._model.tables.audit import FINDINGS, HOLDS
from .._validate.validate import Validated


def audit_relations(
    validated: Validated, later_findings: pl.DataFrame, earlier_runs: EarlierRuns
) -> dict[str, pl.DataFrame]:
    """Returns the four relations. `later_findings` are those made after the validation."""
    later = (
        concat_findings([later_findings, _vanished_projects(validated, earlier_runs)])
        .sort("code", "project_id", "plant_id", "year", "problem")
        .with_row_index("finding_id", offset=validated.findings.height)
    )
    findings = with_messages(pl.concat([validated.findings, later]), validated.parts)
    later_holds = later.filter(codes_where(severity="error"))  # each names its own project-year
    return {
        "findings": findings.select(FINDINGS.names),
        "holds": pl.concat(rows.select(HOLDS.names) for rows in (validated.holds, later_holds)),
        "files": validated.parts,
        "defaults": validated.defaults.table,
    }


def _vanished_projects(validated: Validated, earlier_runs: EarlierRuns) -> pl.DataFrame:
    """Returns a finding for each project that had results in the last run, and has none now."""
    earlier_projects = pl.Series("project_id", earlier_runs.projects, pl.Categorical).to_frame()
    vanished = earlier_projects.join(validated.project_years, on="project_id", how="anti")
    problem = pl.format("Project {} had results in the run before, and has none now.", "project_id")
    return findings_for(vanished, "project_vanished", problem)


def with_messages(findings: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    """Returns the findings with their file, sheet, severity and message: problem, then remedy."""

    def of_code(field: str) -> pl.Expr:
        texts = {name: getattr(code, field) for name, code in CODES.items()}
        return map_words("code", texts, pl.String)

    # A problem is null where its wording quotes a blank cell. The code's meaning then stands in.
    problem = pl.coalesce("problem", of_code("meaning") + ".")
    return left_join(findings, parts.select("part", "file", "sheet"), "part").with_columns(
        severity=of_code("severity"),
        message=(problem + " " + of_code("remedy")).str.strip_chars_end(),
    )
