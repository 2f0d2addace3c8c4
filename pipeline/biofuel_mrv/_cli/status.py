"""The `status` command: one screen on the last night, and on what to do next."""

import datetime as dt
import json
import shlex
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._model.errors import MrvError
from .._model.text import plural
from .._warehouse.attempts import last_failure
from .._warehouse.connection import reading
from .._warehouse.status import registry_status
from .console import print_lines
from .exit_status import DONE, FAILED

_MAX_CAUSE_CHARACTERS = 400
_NEW = {
    "files": ("file", "new or changed"),
    "held_project_years": ("project-year", "held"),
    "review_items": ("item", "to review"),
    "ready_periods": ("period", "ready"),
    "restatements": ("project-year", "restated"),
    "vanished_projects": ("project", "VANISHED"),
}

Status = dict[str, Any]


def status(arguments: Namespace) -> int:
    """Prints the status. Returns 1 if the last attempt failed or the last run is too old."""
    found = _status_of(arguments.db)
    run, max_age_hours = found["last_run"], arguments.max_age
    found["is_too_old"] = bool(
        run and max_age_hours is not None and run["age_hours"] > max_age_hours
    )
    found["exit_status"] = FAILED if found["last_failure"] or found["is_too_old"] else DONE
    if arguments.json:
        print(json.dumps(found, indent=2, default=lambda moment: moment.isoformat()))
    else:
        print_lines(_night_lines(found))
        if run:
            print_lines(_work_lines(found, f"--db {shlex.quote(str(arguments.db))}"))
    return int(found["exit_status"])


def _status_of(db: Path) -> Status:
    try:
        with reading(db) as connection:
            found = registry_status(connection)
    except MrvError:
        if failure := last_failure(db, None):  # no night has published yet, or the file is damaged
            return dict(last_run=None, last_failure=failure)
        raise
    run = found["last_run"]
    run["finished_at"] = run["finished_at"].replace(tzinfo=dt.UTC)
    run["age_hours"] = (dt.datetime.now(dt.UTC) - run["finished_at"]) / dt.timedelta(hours=1)
    return found | dict(last_failure=last_failure(db, run["finished_at"]))


def _night_lines(found: Status) -> Iterator[str]:
    if failure := found["last_failure"]:
        when = f" at {failure['started_at']:%Y-%m-%d %H:%M} UTC" if failure["started_at"] else ""
        yield f"FAILED:      the last attempt{when} has published nothing"
        yield f"  {' '.join(failure['cause'].split())[:_MAX_CAUSE_CHARACTERS]}"
    if (run := found["last_run"]) is None:
        yield "Last run:    none"
        return
    hours = run["age_hours"]
    age = f"{hours:.1f} hours" if hours < 48 else f"{hours / 24:.0f} days"
    too_old = "; TOO OLD" if found["is_too_old"] else ""
    yield (
        f"Last run:    {run['run_id']}, at {run['finished_at']:%Y-%m-%d %H:%M} UTC, {age} ago, "
        f"with {plural(run['errors'], 'error')}{too_old}"
    )


def _work_lines(found: Status, db: str) -> Iterator[str]:
    """Yields each heading, and under it the command to type next."""
    new, held, owed, review, ready = (found[x] for x in ("new", "held", "owed", "review", "ready"))

    def report(of: Status, option: str) -> str:
        project = shlex.quote(of["project_id"])
        return f"  biofuel-mrv report {db} --out reports --project={project} {option}"

    news = [f"{plural(new[key], noun)} {what}" for key, (noun, what) in _NEW.items() if new[key]]
    yield f"New:         {', '.join(news) or 'nothing'}"
    if new["restatements"]:
        yield f"  biofuel-mrv diff {db}"
    if (excess := found["over_issued"])["periods"]:
        yield f"Over-issued: {_tonnes(excess)} in {plural(excess['periods'], 'period')}"
        yield f'  biofuel-mrv sql "FROM period_results WHERE over_issued_tco2e > 0" {db}'

    if held["projects"]:
        tonnes = (
            "never computed" if held["tco2e"] is None else f"{_tonnes(held)} when last computed"
        )
        years = plural(held["project_years"], "year")
        yield f"Held:        {tonnes}; {years} of {plural(held['projects'], 'project')}"
        yield report(held, "--for-sender")
    else:
        yield "Held:        nothing"

    if owed["projects"]:
        behind = f"{plural(owed['projects'], 'project')} behind"
        months = plural(owed["most_months"], "month")
        yield f"Owed:        {_tonnes(owed)} wait for records; {behind}, by up to {months}"
        yield report(owed, "--for-sender")
    else:
        yield "Owed:        nothing"

    if review["items"]:
        asked = review["waiting_for_sender"]
        waiting = f", of which {asked:,} waiting for the sender" if asked else ""
        yield f"To review:   {_tonnes(review)} at stake; {plural(review['items'], 'item')}{waiting}"
        yield f"  biofuel-mrv review {db}"
    else:
        yield "To review:   nothing"

    empty = f"; {ready['periods_with_0_t']:,} with 0 t" if ready["periods_with_0_t"] else ""
    if ready["periods"]:
        yield f"Ready:       {_tonnes(ready)} net in {plural(ready['periods'], 'period')}{empty}"
        yield report(ready, f"--period {ready['period_start']}")
    else:
        yield f"Ready:       nothing to request{empty}"


def _tonnes(of: Status) -> str:
    return f"{of['tco2e']:,.0f} t CO2e"
