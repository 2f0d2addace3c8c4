"""Puts every stage's findings into the form that users see."""

import polars as pl

from ._calculation.calculate import Results
from ._findings import codes_where, gather, report
from ._frames import translate
from ._past import Past
from ._tables.audit import FINDINGS, HOLDS
from ._tables.codes import CODES
from ._tables.inputs import PROJECT_YEAR
from ._validate.validate import Validated


def audit_tables(checked: Validated, results: Results, past: Past) -> dict[str, pl.DataFrame]:
    """findings, holds, files and defaults."""
    vanished = pl.DataFrame(
        {"project_id": past.projects}, schema={"project_id": pl.Categorical}
    ).join(checked.project_years, on="project_id", how="anti")
    problem = pl.format("Project {} had results in the run before, and has none now.", "project_id")
    later = gather([results.findings, report(vanished, "project_vanished", problem)])
    later = later.sort("code", "project_id", "plant_id", "year", "problem").with_row_index(
        "finding_id", offset=checked.findings.height
    )

    findings = worded(pl.concat([checked.findings, later]), checked.parts)
    holds = pl.concat(
        [
            checked.holds.select(HOLDS.names),
            later.filter(codes_where(severity="error")).select(*PROJECT_YEAR, "finding_id"),
        ]
    )
    return {
        "findings": findings.select(FINDINGS.names),
        "holds": holds,
        "files": checked.parts,
        "defaults": checked.defaults.table,
    }


def worded(findings: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    """Adds each finding's file, sheet, severity and message."""
    # The meaning stands in for a problem whose wording needed a cell that is itself blank.
    severity, meaning, remedy = (
        translate("code", {name: getattr(code, part) for name, code in CODES.items()}, pl.String)
        for part in ("severity", "meaning", "remedy")
    )
    files = parts.select("part", "file", "sheet")
    return findings.join(files, on="part", how="left", maintain_order="left").with_columns(
        severity=severity,
        message=(pl.coalesce("problem", meaning + ".") + " " + remedy).str.strip_chars_end(),
    )
