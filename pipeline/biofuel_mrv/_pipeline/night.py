"""The whole night: read, validate, compute, publish, report."""

import datetime as dt
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import duckdb
import polars as pl

from .. import __version__
from .._ingest.read import Reading, read_folder
from .._model import clock
from .._model.codes import CODES, SETTINGS_FILE
from .._model.contracts import check_contracts
from .._model.errors import MrvError
from .._validate.validate import Validated, validate
from .._warehouse.publish import Draft, companions, publishing
from .compute import compute
from .old_items import with_old_items
from .outcome import Outcome, outcome_of

log = logging.getLogger("biofuel_mrv")

PathLike = str | os.PathLike[str]


def run(input_dir: PathLike, db: PathLike, *, reports: PathLike | None = None) -> Outcome:
    """Returns the outcome of computing every project in `input_dir` and publishing to `db`.

    Bad data gives findings and held project-years. `MrvError` means that nothing was published.
    """
    if reports is not None and Path(reports).resolve() == Path(input_dir).resolve():
        raise MrvError("The reports need a folder other than the input, or they would be read in.")
    started_at = dt.datetime.now(dt.UTC)
    seconds: dict[str, float] = {}
    draft = outcome = None
    try:
        with publishing(Path(db)) as draft:
            earlier_runs = with_old_items(draft.earlier_runs, draft.connection)
            with stage("read", seconds):
                reading = read_folder(Path(input_dir), companions(Path(db)))
                check_contracts(reading)
                require_projects(reading, input_dir)
            with stage("validate", seconds):
                validated = validate(reading, earlier_runs, clock.today())
                check_contracts(validated, validated.coverage)
                del reading  # to free its memory
            with stage("compute", seconds):
                tables = compute(validated, earlier_runs)
            with stage("publish", seconds):
                outcome = _write_draft(draft, validated, tables, started_at, seconds)
                draft.publish()
            if reports is not None:
                with stage("report", seconds):
                    _write_reports(Path(db), Path(reports))
    except (Exception, KeyboardInterrupt) as error:
        # Once the results are published, the caller must learn that, whatever fails afterwards.
        if not (draft and outcome and draft.is_published):
            raise
        log.debug("The reports failed", exc_info=True)
        return replace(outcome, report_error=str(error) or type(error).__name__)
    return outcome


def _write_draft(
    draft: Draft,
    validated: Validated,
    tables: dict[str, pl.DataFrame],
    started_at: dt.datetime,
    seconds: dict[str, float],
) -> Outcome:
    """Returns the run's outcome, after writing the records and relations into the draft."""
    draft.add_records(validated.records, validated.parts)
    draft.add_relations(tables)
    held = tables["emission_reductions"].filter(status="held")
    return replace(
        outcome_of(tables, seconds),
        run_id=draft.run_id,
        held_tco2e=draft.earlier_runs.last_er_of(held),
        **draft.finish(started_at, __version__)._asdict(),
    )


def require_projects(reading: Reading, input_dir: PathLike) -> None:
    """Raises `MrvError` if there are no projects, since a run would then erase every result."""
    has_projects = not reading.records["projects"].is_empty()
    faulty = reading.findings.filter(code="bad_settings").join(reading.parts, on="part")
    if has_projects:  # the settings at the top hold for every file
        faulty = faulty.filter(file=SETTINGS_FILE)
    if not faulty.is_empty():
        remedy = CODES["bad_settings"].remedy
        raise MrvError(f"{faulty.sort('part')['problem'][0]} No project could be read. {remedy}")
    if not has_projects:
        raise MrvError(
            f"The input {input_dir} has no projects. It needs a projects table with a row for "
            "each, such as projects.csv, and that file must be readable."
        )


def _write_reports(db: Path, folder: Path) -> None:
    from .._report.write import write_reports  # its libraries are slow to import

    try:
        write_reports(db, folder)
    except (OSError, duckdb.Error) as error:  # else `publishing` would blame the database
        raise MrvError(str(error)) from error


@contextmanager
def stage(name: str, seconds: dict[str, float]) -> Iterator[None]:
    """Logs the start of a stage, and records its duration in `seconds`."""
    log.info("%s: started", name)
    start = time.perf_counter()
    yield
    seconds[name] = round(time.perf_counter() - start, 3)
