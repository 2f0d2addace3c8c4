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
from .._model.codes import CODES
from .._model.contracts import check_contracts
from .._model.earlier_runs import EarlierRuns
from .._model.errors import MrvError
from .._model.tables.outputs import OUTPUTS
from .._validate.validate import validate
from .._warehouse.publish import companions, publishing
from .compute import compute
from .outcome import Outcome

log = logging.getLogger("biofuel_mrv")

PathLike = str | os.PathLike[str]


def run(input_dir: PathLike, db: PathLike, *, reports: PathLike | None = None) -> Outcome:
    """Computes every project under `input_dir`, and publishes the results to `db`.

    Bad data gives findings and held project-years. `MrvError` means that nothing was published.
    """
    if reports is not None and Path(reports).resolve() == Path(input_dir).resolve():
        raise MrvError("The reports need a folder other than the input, or they would be read in.")
    started_at, seconds = dt.datetime.now(dt.UTC), dict[str, float]()
    draft = outcome = None
    try:
        with publishing(Path(db)) as draft:
            with _stage("read", seconds):
                reading = read_folder(Path(input_dir), companions(Path(db)))
                check_contracts(reading)
                _require_projects(reading, input_dir)
            with _stage("validate", seconds):
                validated = validate(reading)
                check_contracts(validated)
                del reading
            with _stage("compute", seconds):
                tables = compute(validated, draft.earlier_runs)
            with _stage("publish", seconds):
                draft.add_records(validated.records, validated.parts)
                draft.add_relations(tables)
                held = tables["emission_reductions"].filter(status="held")
                outcome = replace(
                    _outcome(tables, seconds),
                    run_id=draft.run_id,
                    held_tco2e=draft.earlier_runs.last_er_of(held),
                    **draft.finish(started_at, __version__)._asdict(),
                )
                draft.publish()
            if reports is not None:
                with _stage("report", seconds):
                    _write_reports(Path(db), Path(reports))
    except (Exception, KeyboardInterrupt) as error:
        # Whatever befalls it now, the results are published, and the caller must know that.
        if not (draft and outcome and draft.is_published):
            raise
        log.debug("The reports failed", exc_info=True)
        return replace(outcome, report_error=str(error) or type(error).__name__)
    return outcome


def check(input_dir: PathLike) -> Outcome:
    """Does all that `run` does, but writes nothing."""
    seconds: dict[str, float] = {}
    with _stage("read", seconds):
        reading = read_folder(Path(input_dir))
    with _stage("validate", seconds):
        validated = validate(reading)
    with _stage("compute", seconds):
        outcome = _outcome(compute(validated, EarlierRuns()), seconds)
    if outcome.exit_status == 0:
        _require_projects(reading, input_dir)
    return outcome


def _require_projects(reading: Reading, input_dir: PathLike) -> None:
    """With no register, a run would replace every result with nothing."""
    if reading.records["projects"].is_empty():
        for problem in reading.findings.filter(code="bad_settings")["problem"].head(1):
            raise MrvError(f"{problem} No project could be read. {CODES['bad_settings'].remedy}")
        raise MrvError(
            f"The input {input_dir} has no projects. It needs a projects table with a row for "
            "each, such as projects.csv, and that file must be readable."
        )


def _outcome(tables: dict[str, pl.DataFrame], seconds: dict[str, float]) -> Outcome:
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


def _write_reports(db: Path, folder: Path) -> None:
    from .._report.write import write_reports  # its libraries are slow to import

    try:
        write_reports(db, folder)
    except (OSError, duckdb.Error) as error:  # which are not the database's to answer for
        raise MrvError(str(error)) from error


@contextmanager
def _stage(name: str, seconds: dict[str, float]) -> Iterator[None]:
    log.info("%s: started", name)
    start = time.perf_counter()
    yield
    seconds[name] = round(time.perf_counter() - start, 3)
