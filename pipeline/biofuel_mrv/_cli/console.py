"""What people read in a terminal or a cron log."""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import polars as pl

from .._outcome import Outcome
from .._text import place, plural, printable, some_of

# More like findings than this print as one line with a count.
_MOST_LISTED = {"error": 10, "warning": 3, "note": 1}
_MOST_HELD_LISTED, _MOST_ITEMS_LISTED = 10, 5


@contextmanager
def progress(*, is_quiet: bool) -> Iterator[None]:
    """A spinner on a terminal, and plain timed lines anywhere else."""
    log = logging.getLogger("biofuel_mrv")
    with ExitStack() as stack:
        if not is_quiet:
            handler = _spinner(stack) if sys.stderr.isatty() else logging.StreamHandler()
            handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%S"))
            log.setLevel(logging.INFO)
            log.addHandler(handler)
            stack.callback(log.removeHandler, handler)
        yield


def _spinner(stack: ExitStack) -> logging.Handler:
    from rich.console import Console

    status = stack.enter_context(Console(stderr=True).status("starting"))

    class Spinner(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            status.update(record.getMessage())

    return Spinner()


def findings_lines(findings: pl.DataFrame, *, is_grouped: bool) -> Iterator[str]:
    """Errors come last, where they stay on the screen."""
    kind = ["code", "column_name"]
    findings = findings.with_columns(
        count=pl.len().over(kind),
        files=pl.col("file").n_unique().over(kind),
        rank=pl.int_range(pl.len()).over(kind),
    )
    for severity, most in reversed(_MOST_LISTED.items()):
        is_folded = (pl.col("count") > most) & is_grouped
        shown = findings.filter(pl.col("severity") == severity, ~is_folded | (pl.col("rank") == 0))
        for row in shown.with_columns(is_folded=is_folded).iter_rows(named=True):
            files = plural(row["files"], "file")
            more = f" [{row['count']:,} like this, in {files}; --all lists them]"
            yield _finding_line(row) + (more if row["is_folded"] else "")


def _finding_line(row: dict[str, Any]) -> str:
    owner = " ".join(
        str(part) for part in (row["plant_id"] or row["project_id"], row["year"]) if part
    )
    value = None if row["value"] is None else f"'{row['value']}'"
    cell = " = ".join(filter(None, (row["column_name"], value)))
    parts = (
        place(row["file"], row["sheet"], row["line"]),
        f"{row['severity']} {row['code']}" + (f" ({owner})" if owner else ""),
        cell,
        row["message"],
    )
    return ": ".join(filter(None, parts))


def summary_lines(outcome: Outcome) -> Iterator[str]:
    summary = outcome.summary()
    yield from _held_lines(outcome, summary)
    yield from _review_lines(outcome.review_queue)
    statuses = ", ".join(
        f"{count:,} {status}" for status, count in summary["project_years"].items()
    )
    yield (
        f"Read:        {plural(summary['files'], 'file')}, {plural(summary['rows_read'], 'row')} "
        f"({summary['rows_in_error']:,} in error, {summary['rows_left_out']:,} left out)"
    )
    yield f"Projects:    {summary['projects']:,}; project-years: {statuses}"
    er, creditable = (
        "unknown" if summary[name] is None else f"{summary[name]:,.0f} t CO2e"
        for name in ("er_tco2e", "creditable_tco2e")
    )
    caveat = "held years left out; " if summary["held"] else ""
    yield f"Reductions:  {er}; creditable: {creditable} ({caveat}not verified or issued)"
    if counts := [f"{count:,} {status}" for status, count in summary["periods"].items() if count]:
        ready = f"{summary['ready_net_tco2e']:,} t CO2e net are ready to request"
        yield f"Periods:     {', '.join(counts)}; {ready}"
    for name, what in (("over_issued", "issued and not cancelled"), ("over_claimed", "claimed")):
        if excess := summary[f"{name}_tco2e"]:
            yield f"Excess:      {excess:,.10g} t CO2e {what} beyond what is creditable"
    if changed := summary["projects_with_changed_seals"]:
        yield f"Sealed:      an issued period has drifted or been altered in {some_of(changed)}"
    yield "Findings:    " + ", ".join(
        plural(count, level) for level, count in summary["findings"].items()
    )
    if unread := summary["unread_files"]:
        yield f"Not read:    {some_of(unread)}"
    if waiting := summary["waiting_projects"]:
        yield f"Waiting:     the last months of {some_of(waiting)}"
    if outcome.restatements:
        yield (
            f"Restated:    {plural(outcome.restatements, 'project-year')}, "
            f"{outcome.material_restatements:,} material; `biofuel-mrv diff` lists them"
        )


def _held_lines(outcome: Outcome, summary: dict[str, Any]) -> Iterator[str]:
    if not (count := summary["project_years"]["held"]):
        yield "Held:        nothing"
        return
    tonnes = (
        "never computed"
        if outcome.held_tco2e is None
        else f"{outcome.held_tco2e:,.0f} t CO2e when last computed"
    )
    yield f"Held:        {plural(count, 'project-year')}" + f"; {tonnes}" * bool(outcome.run_id)
    first_errors = outcome.holds.unique(
        ["project_id", "year"], keep="first", maintain_order=True
    ).head(_MOST_HELD_LISTED)
    reasons = first_errors.join(
        outcome.findings.drop("project_id", "year"), on="finding_id", maintain_order="left"
    )
    for row in reasons.iter_rows(named=True):
        where = place(row["file"], row["sheet"], row["line"])
        yield (
            f"  {row['project_id']} {row['year']}: {row['code']}"
            + (f" at {where}" if where else "")
            + (f": {row['message']}" if outcome.run_id else "")
        )
    if (unlisted := count - reasons.height) > 0:
        yield f"  {unlisted:,} more; see the holds and findings relations"


def _review_lines(queue: pl.DataFrame) -> Iterator[str]:
    if queue.is_empty():
        yield "To review:   nothing"
        return
    tonnes = queue["tonnes_at_stake"].sum()
    yield f"To review:   {plural(queue.height, 'item')}; about {tonnes:,.0f} t CO2e at stake"
    yield from (f"  {item_line(row)}" for row in queue.head(_MOST_ITEMS_LISTED).to_dicts())
    if queue.height > _MOST_ITEMS_LISTED:
        yield f"  {queue.height - _MOST_ITEMS_LISTED:,} more; `biofuel-mrv review` lists them"


def item_line(item: dict[str, Any]) -> str:
    owner = ", ".join(
        filter(None, (item["project_id"], item["plant_id"], str(item["year"] or "all years")))
    )
    where = place(item["file"], item["sheet"], item["line"])
    head = f"{item['review_id']} {item['tonnes_at_stake']:>8,.0f} t  {owner}"
    return f"{head}: {item['message']}" + f" ({where})" * bool(where)


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line))


def restatement_lines(rows: list[dict[str, Any]]) -> Iterator[str]:
    for row in rows:
        flag = f", MATERIAL (over {row['materiality_threshold']:.1%})" if row["is_material"] else ""
        deltas = {term.upper(): row[f"delta_{term}_tco2e"] for term in ("er", "be", "pe", "le")}
        yield f"{row['project_id']} {row['year']}: {row['change']} in run {row['run_id']}{flag}"
        yield f"    {_movement(row)}"
        if deltas["ER"] is not None:
            yield "    " + ", ".join(f"{term} {delta:+,.3f}" for term, delta in deltas.items())
        yield f"    cause: {row['cause']}"
        if row["issued_periods"]:
            yield f"    touches what was issued for {row['issued_periods']}"


def net_lines(rows: list[dict[str, Any]]) -> Iterator[str]:
    yield f"Net movement: {plural(len(rows), 'project-year')}"
    for row in rows:
        yield f"    {row['project_id']} {row['year']}: {_movement(row)}"
    for name, label, style in (("er", "ER", "+,.3f"), ("creditable", "creditable", "+,")):
        deltas = [row[f"delta_{name}_tco2e"] for row in rows]
        if known := [each for each in deltas if each is not None]:
            unknown = len(deltas) - len(known)
            caveat = f", but for {plural(unknown, 'project-year')} not known" if unknown else ""
            yield f"    In all, {label} {sum(known):{style}} t{caveat}"


def _movement(row: dict[str, Any]) -> str:
    def figure(prefix: str) -> str:
        er, status = row[f"{prefix}er_tco2e"], row[f"{prefix}status"]
        if er is None:
            return status or "absent"
        creditable = row[f"{prefix}creditable_tco2e"]
        tonnes = "unknown" if creditable is None else f"{creditable:,}"
        return f"{er:,.3f} t ({status}, creditable {tonnes})"

    return f"{figure('previous_')} -> {figure('')}"
