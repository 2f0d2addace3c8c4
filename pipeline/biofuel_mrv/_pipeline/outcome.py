"""What `run` and `check` return."""

import math
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from .._model.tables.declaration import Table
from .._model.tables.issuance import PERIOD_RESULTS, PERIOD_STATUSES
from .._model.tables.outputs import OUTPUTS
from .._model.tables.review import REVIEW_QUEUE

_MAX_REVIEW_ITEMS_LISTED = 10


def _empty(table: Table) -> pl.DataFrame:
    return pl.DataFrame(schema={column.name: column.dtype for column in table.columns})


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The results of a run or a check.

    The frames have the columns of the database's relations of the same names.
    """

    emission_reductions: pl.DataFrame
    findings: pl.DataFrame
    holds: pl.DataFrame
    files: pl.DataFrame
    period_results: pl.DataFrame = field(default_factory=lambda: _empty(PERIOD_RESULTS))
    review_queue: pl.DataFrame = field(default_factory=lambda: _empty(REVIEW_QUEUE))
    held_tco2e: float | None = None
    """The ER of the held years when each was last computed; None if none of them ever was."""
    run_id: int | None = None
    """None after `check`, which publishes nothing."""
    restatements: int = 0
    material_restatements: int = 0
    report_error: str | None = None
    """Why the reports could not be written. The results were published all the same."""
    not_carried: list[str] = field(default_factory=list)
    """What analysts had added to the database, and could not be copied into the new file."""
    stage_seconds: dict[str, float] = field(default_factory=dict)

    @property
    def exit_status(self) -> int:
        """0, or 3 if there are error findings or the reports failed."""
        return 3 if self.report_error or (self.findings["severity"] == "error").any() else 0

    def summary(self) -> dict[str, Any]:
        """Returns the figures that `--json` prints."""
        years, is_default = self.emission_reductions, pl.col("code") == "default_used"
        severity = self.findings.filter(~is_default)["severity"]
        reductions = years["er_tco2e"].drop_nulls()
        creditable = years["creditable_tco2e"].drop_nulls()
        reasons = self.holds.join(self.findings.select("finding_id", "code"), on="finding_id")
        held = reasons.group_by("project_id", "year").agg(codes=pl.col("code").unique().sort())
        periods = self.period_results
        unread_files = self.files.filter(kind="unread")["file"].unique(maintain_order=True)
        return {
            "exit_status": self.exit_status,
            "run_id": self.run_id,
            "held_tco2e": self.held_tco2e,
            "held": held.sort("project_id", "year").to_dicts(),
            "review_items": self.review_queue["review_id"].n_unique(),
            "review_tco2e": round(math.fsum(self.review_queue["tonnes_at_stake"]), 3),
            "largest_review_items": self.review_queue.head(_MAX_REVIEW_ITEMS_LISTED).to_dicts(),
            "files": self.files["file"].n_unique(),
            **self.files.select(pl.col("^rows_.*$").sum()).row(0, named=True),
            "projects": years["project_id"].n_unique(),
            "project_years": {
                status: (years["status"] == status).sum() for status in ("ok", "ineligible", "held")
            },
            # Over the years that have a figure; with none, the total is unknown and not 0.
            "er_tco2e": round(math.fsum(reductions), 3) if len(reductions) else None,
            "creditable_tco2e": creditable.sum() if len(creditable) else None,
            "findings": {
                level: (severity == level).sum() for level in ("error", "warning", "note")
            },
            "defaults_in_use": sorted(set(self.findings.filter(is_default)["column_name"])),
            "vanished_projects": self._projects_with("project_vanished"),
            "unmatched_rejections": self.findings.filter(code="rejection_unmatched")[
                "value"
            ].to_list(),
            "unread_files": unread_files.to_list(),
            "waiting_projects": self._projects_with("months_waiting"),
            "periods": {status: (periods["status"] == status).sum() for status in PERIOD_STATUSES},
            "ready_net_tco2e": periods.filter(status="ready")["net_tco2e"].sum(),
            "ready_periods_with_0_t": periods.filter(status="ready", net_tco2e=0).height,
            "over_claimed_tco2e": periods["over_claimed_tco2e"].sum(),
            "over_issued_tco2e": periods["over_issued_tco2e"].sum(),
            "projects_with_changed_seals": self._projects_with(
                "period_drifted", "sealed_period_changed"
            ),
            "restatements": self.restatements,
            "material_restatements": self.material_restatements,
            "not_carried": self.not_carried,
            "report_error": self.report_error,
            "stage_seconds": self.stage_seconds,
        }

    def _projects_with(self, *codes: str) -> list[str]:
        """Returns the ids of the projects that have a finding with any of these codes."""
        found = self.findings.filter(pl.col("code").is_in(codes))
        return found["project_id"].unique().sort().to_list()


def outcome_of(tables: dict[str, pl.DataFrame], seconds: dict[str, float]) -> Outcome:
    """Returns the outcome of these relations, each with its published columns and order."""

    def as_published(name: str) -> pl.DataFrame:
        table = OUTPUTS[name]
        return tables[name].select(table.names).cast({pl.Categorical: pl.String}).sort(table.order)

    return Outcome(
        emission_reductions=as_published("emission_reductions"),
        findings=as_published("findings"),
        holds=as_published("holds"),
        files=as_published("files"),
        review_queue=as_published("review_queue"),
        period_results=as_published("period_results"),
        stage_seconds=seconds,
    )
