"""The summary that `run` and `check` print at their end."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from .._model.text import place, plural, some_of
from .._pipeline.outcome import Outcome

_MAX_HELD_LISTED = 10
_MAX_REVIEW_ITEMS_LISTED = 5

Summary = dict[str, Any]  # from `Outcome.summary`


def summary_lines(outcome: Outcome) -> Iterator[str]:
    """Yields what needs attention first, and then the totals."""
    summary = outcome.summary()
    yield from _held_lines(outcome, summary["project_years"]["held"])
    yield from _review_lines(outcome.review_queue)
    yield from _result_lines(summary)
    yield from _issuance_lines(summary)

    counts = [plural(count, severity) for severity, count in summary["findings"].items()]
    yield f"Findings:    {', '.join(counts)}"
    if summary["defaults_in_use"]:
        yield f"Defaults:    in use for blanks in {some_of(summary['defaults_in_use'])}"
    if summary["unmatched_rejections"]:
        ids = some_of(summary["unmatched_rejections"])
        yield f"Rejected:    {ids}, but no item has that id; give --db the earlier runs' database"
    if summary["unread_files"]:
        yield f"Not read:    {some_of(summary['unread_files'])}"
    if summary["waiting_projects"]:
        yield f"Waiting:     the last months of {some_of(summary['waiting_projects'])}"
    if outcome.restatements:
        yield (
            f"Restated:    {plural(outcome.restatements, 'project-year')}, "
            f"{outcome.material_restatements:,} material; `biofuel-mrv diff` lists them"
        )


def review_item_line(item: dict[str, Any]) -> str:
    """Returns a row of the review queue as one line."""
    scope = (item["project_id"], item["plant_id"], str(item["year"] or "all years"))
    owner = ", ".join(name for name in scope if name)
    line = f"{item['review_id']} {item['tonnes_at_stake']:>8,.0f} t  {owner}: {item['message']}"
    if item["question"]:
        line += f" [Waiting for the sender since {item['asked_on']}: {item['question']}]"
    return line


def _held_lines(outcome: Outcome, held_count: int) -> Iterator[str]:
    """Yields the count of held project-years, and the first error of each of the first few."""
    if not held_count:
        yield "Held:        nothing"
        return
    # `check` knows no earlier run, and has already printed the findings' messages.
    is_run = outcome.run_id is not None
    heading = f"Held:        {plural(held_count, 'project-year')}"
    if not is_run:
        yield heading
    elif outcome.held_tco2e is None:
        yield f"{heading}; never computed"
    else:
        yield f"{heading}; {outcome.held_tco2e:,.0f} t CO2e when last computed"

    first_holds = outcome.holds.unique(["project_id", "year"], keep="first", maintain_order=True)
    errors = first_holds.head(_MAX_HELD_LISTED).join(
        outcome.findings.drop("project_id", "year"), on="finding_id", maintain_order="left"
    )
    for error in errors.iter_rows(named=True):
        line = f"  {error['project_id']} {error['year']}: {error['code']}"
        if location := place(error["file"], error["sheet"], error["line"]):
            line += f" at {location}"
        yield f"{line}: {error['message']}" if is_run else line
    if held_count > errors.height:
        yield f"  {held_count - errors.height:,} more; see the holds and findings relations"


def _review_lines(queue: pl.DataFrame) -> Iterator[str]:
    if queue.is_empty():
        yield "To review:   nothing"
        return
    tonnes = queue["tonnes_at_stake"].sum()
    count = plural(queue["review_id"].n_unique(), "item")
    yield f"To review:   {count}; about {tonnes:,.0f} t CO2e at stake"
    for item in queue.head(_MAX_REVIEW_ITEMS_LISTED).iter_rows(named=True):
        yield f"  {review_item_line(item)}"
    if queue.height > _MAX_REVIEW_ITEMS_LISTED:
        yield f"  {queue.height - _MAX_REVIEW_ITEMS_LISTED:,} more; `biofuel-mrv review` lists them"


def _result_lines(summary: Summary) -> Iterator[str]:
    yield (
        f"Read:        {plural(summary['files'], 'file')}, {plural(summary['rows_read'], 'row')} "
        f"({summary['rows_in_error']:,} in error, {summary['rows_left_out']:,} left out)"
    )
    statuses = [f"{count:,} {status}" for status, count in summary["project_years"].items()]
    yield f"Projects:    {summary['projects']:,}; project-years: {', '.join(statuses)}"
    reductions, creditable = _tonnes(summary["er_tco2e"]), _tonnes(summary["creditable_tco2e"])
    caveat = "not verified or issued"
    if summary["held"]:
        caveat = f"held years left out; {caveat}"
    yield f"Reductions:  {reductions}; creditable: {creditable} ({caveat})"


def _issuance_lines(summary: Summary) -> Iterator[str]:
    statuses = [f"{count:,} {status}" for status, count in summary["periods"].items() if count]
    if statuses:
        ready = f"{summary['ready_net_tco2e']:,} t CO2e net are ready to request"
        if empty_count := summary["ready_periods_with_0_t"]:
            ready += f"; {empty_count:,} of the ready have 0 t"
        yield f"Periods:     {', '.join(statuses)}; {ready}"
    for key, how in (
        ("over_issued_tco2e", "issued and not cancelled"),
        ("over_claimed_tco2e", "claimed"),
    ):
        if summary[key]:
            yield f"Excess:      {summary[key]:,.10g} t CO2e {how} beyond what is creditable"
    if projects := summary["projects_with_changed_seals"]:
        yield f"Sealed:      an issued period has drifted or been altered in {some_of(projects)}"


def _tonnes(tco2e: float | None) -> str:
    return "unknown" if tco2e is None else f"{tco2e:,.0f} t CO2e"
