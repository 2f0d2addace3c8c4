"""`check`: the night without its publishing, for the whole input or for one project."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from .._ingest.discover import folder_key
from .._ingest.one_project import read_project
from .._ingest.read import Reading, read_folder
from .._model import clock
from .._model.contracts import check_contracts
from .._model.earlier_runs import EarlierRuns
from .._model.errors import MrvError
from .._model.findings import findings_for
from .._model.tables.inputs import MONITORING_NAMES
from .._model.vocabulary import did_you_mean
from .._validate.validate import validate
from .._warehouse.connection import reading as reading_database
from .._warehouse.history import read_earlier_runs
from .._warehouse.publish import companions
from .audit import with_messages
from .compute import compute
from .night import PathLike, require_projects, stage
from .old_items import with_old_items
from .outcome import Outcome, outcome_of

_ABOUT_WHAT_WAS_NOT_READ = ["unknown_id", "bad_correction"]


def check(
    input_dir: PathLike, *, db: PathLike | None = None, project_id: str | None = None
) -> Outcome:
    """Returns the outcome that `run` would give, and writes nothing.

    Without `db` it knows no earlier run: no seal, no gone records, and no item that still stands.
    With `project_id` it is about that project alone, and may lack the comparisons with peers.
    """
    seconds: dict[str, float] = {}
    folder, excluded = Path(input_dir), [] if db is None else companions(Path(db))
    earlier_runs = EarlierRuns()
    if db is not None:
        with reading_database(Path(db), alias="previous") as connection:
            earlier_runs = with_old_items(read_earlier_runs(connection), connection)

    if project_id is not None and folder.is_dir():
        with stage("read", seconds):
            reading = read_project(folder, excluded, project_id)
        if reading and _registered_id(reading, project_id):
            outcome = _of_project(_outcome(reading, earlier_runs, seconds), reading, project_id)
            if not _may_need_other_folders(outcome):
                return outcome

    with stage("read", seconds):
        reading = read_folder(folder, excluded)
    outcome = _outcome(reading, earlier_runs, seconds)
    if project_id is not None:
        return _of_project(outcome, reading, project_id)
    if not reading.parts["table_name"].is_in(["projects"]).any() and _has_records(reading.parts):
        return _with_no_register(outcome, reading, "It has records, and no table projects.", None)
    if outcome.exit_status == 0:
        require_projects(reading, input_dir)
    return outcome


def _outcome(reading: Reading, earlier_runs: EarlierRuns, seconds: dict[str, float]) -> Outcome:
    check_contracts(reading)
    with stage("validate", seconds):
        validated = validate(reading, earlier_runs, clock.today())
        check_contracts(validated, validated.coverage)
    with stage("compute", seconds):
        return outcome_of(compute(validated, earlier_runs), seconds)


def _registered_id(reading: Reading, typed_id: str) -> str | None:
    ids: list[str] = reading.records["projects"]["project_id"].drop_nulls().to_list()
    return next((each for each in ids if folder_key(each) == folder_key(typed_id)), None)


def _has_records(parts: pl.DataFrame) -> bool:
    return bool(parts.filter(pl.col("table_name").is_in(MONITORING_NAMES))["rows_read"].sum())


def _may_need_other_folders(outcome: Outcome) -> bool:
    """Returns whether an operator's file names a plant or file that may be in an unread folder."""
    operators_files = outcome.files.filter(pl.col("project_id").is_null())
    errors = outcome.findings.filter(pl.col("code").is_in(_ABOUT_WHAT_WAS_NOT_READ))
    return errors.join(operators_files, on="file", how="semi").height > 0


def _of_project(outcome: Outcome, reading: Reading, typed_id: str) -> Outcome:
    """Returns the project's rows, with the findings in its folders and those that hold it."""
    registered_id = _registered_id(reading, typed_id)
    project_id = registered_id or typed_id
    is_own = pl.col("project_id") == project_id
    holds, files = outcome.holds.filter(is_own), outcome.files.filter(is_own)
    holds_it = pl.col("finding_id").is_in(holds["finding_id"].implode())
    in_its_files = pl.col("file").is_in(files["file"].implode())
    outcome = replace(
        outcome,
        emission_reductions=outcome.emission_reductions.filter(is_own),
        period_results=outcome.period_results.filter(is_own),
        review_queue=outcome.review_queue.filter(is_own),
        findings=outcome.findings.filter(is_own | holds_it | in_its_files),
        holds=holds,
        files=outcome.files.filter(is_own | pl.col("project_id").is_null()),
    )
    if registered_id or "projects" in files["table_name"]:
        return outcome
    if files.is_empty():
        known = reading.records["projects"]["project_id"].drop_nulls().to_list()
        raise MrvError(f"The input has no project '{typed_id}'.{did_you_mean(typed_id, known)}")
    problem = f"Project {project_id} has a folder, and no row in projects."
    return _with_no_register(outcome, reading, problem, project_id)


def _with_no_register(
    outcome: Outcome, reading: Reading, problem: str, project_id: str | None
) -> Outcome:
    """Returns the outcome with one error, in place of one for each id that is then unknown."""
    error = findings_for(pl.DataFrame({"project_id": [project_id]}), "no_register", problem)
    error = with_messages(error.with_row_index("finding_id"), reading.parts)
    findings = error.select(outcome.findings.columns).cast(outcome.findings.schema)
    return replace(outcome, findings=findings, holds=outcome.holds.clear())
