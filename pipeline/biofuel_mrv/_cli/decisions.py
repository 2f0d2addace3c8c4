"""Looks items up in the database, and adds decisions to the operator's `reviews` file."""

import datetime as dt
import os
from pathlib import Path

from filelock import Timeout

from .._ingest.decode import to_utf8
from .._ingest.discover import entry_for
from .._ingest.layout import Clues, place_table
from .._ingest.read import read_entries
from .._ingest.settings import Settings
from .._model.errors import MrvError
from .._model.review_ids import standing_decisions
from .._model.tables.inputs import INPUTS
from .._model.tables.review import REVIEWS
from .._model.text import csv_lines
from .._model.vocabulary import did_you_mean
from .._review.decisions import latest_questions
from .._validate.schemas import sound_rows
from .._warehouse.connection import reading
from .._warehouse.locks import locked
from .._warehouse.transfer import Connection, Row, fetch

_EVERY_ITEM = "FROM review_queue UNION ALL BY NAME FROM review_log"
_MAX_SECONDS_WAITED = 30
_MAX_REASON_CHARACTERS = 2000


def open_items(
    db: Path, project_id: str | None, check_name: str | None, folder: Path | None
) -> list[Row]:
    """Returns the queue, or some of it. With the input `folder`, its newer decisions apply too."""
    query = """FROM review_queue WHERE coalesce(project_id = ?, true)
               AND coalesce(check_name = ?, true) ORDER BY tonnes_at_stake DESC, 1"""
    with reading(db) as connection:
        items = fetch(connection, query, project_id, check_name)
        paths = _review_files(connection, folder) if folder else []
    read = read_entries(entry_for(path) for path in paths if path.is_file())
    if read is None:
        return items
    reviews = sound_rows("reviews", read.records["reviews"], read.findings)
    decided = set(standing_decisions(reviews)["review_id"])
    questions = {row["review_id"]: row for row in latest_questions(reviews).to_dicts()}
    return [x | questions.get(x["review_id"], {}) for x in items if x["review_id"] not in decided]


def _review_files(connection: Connection, folder: Path) -> list[Path]:
    """Returns the paths of the operator's files of decisions. The first is the one to add to."""
    files = fetch(connection, "FROM files WHERE kind = 'records' ORDER BY file")
    registers = (each["file"] for each in files if each["table_name"] == "projects")
    if not any((folder / file).is_file() for file in registers):
        raise MrvError(
            f"{folder} is not the input of the latest run: it lacks that run's projects."
        )
    # Wherever they lie; one in a sender's folder has no accepted row.
    own = [x["file"] for x in files if x["table_name"] == "reviews" and x["rows_accepted"]]
    plain = [file for file in own if file.endswith(".csv")]
    return [folder / file for file in dict.fromkeys([*plain, "reviews.csv", *own])]


def with_evidence(db: Path, review_ids: list[str]) -> list[Row]:
    """Returns each item, with its series, the row that it points at, and every decision on it."""
    with reading(db) as connection:
        found = [_item(connection, each) for each in review_ids]
        for item in found:
            series = "FROM review_series WHERE review_id = ? AND project_id = ? ORDER BY label"
            item["series"] = fetch(connection, series, item["review_id"], item["project_id"])
            decisions = (
                "FROM records.reviews WHERE lower(review_id) = ? ORDER BY reviewed_on, file, line"
            )
            item["decisions"] = fetch(connection, decisions, item["review_id"])
            item["row"] = _row_at(connection, item)
        return found


def decide(db: Path, folder: Path, review_ids: list[str], decision: Row) -> Path:
    """Returns the reviews file, after adding the decision on each item to it.

    `decision` has the decision, reviewer and reason. Nothing is written if any id is unknown.
    """
    decision = {name: " ".join(text.split()) for name, text in decision.items()}
    if not all(decision.values()) or len(decision["reason"]) > _MAX_REASON_CHARACTERS:
        raise MrvError(
            f"It needs a reviewer, and a text of up to {_MAX_REASON_CHARACTERS:,} characters."
        )
    with reading(db) as connection:
        items = [_item(connection, each) for each in dict.fromkeys(review_ids)]
        path = _review_files(connection, folder)[0]
    if decision["decision"] == "asked" and any(x["decision"] == "accepted" for x in items):
        raise MrvError("An item that is accepted is on no sender's page. Reject it, and then ask.")
    ids = dict.fromkeys(item["review_id"] for item in items)
    rows = [decision | dict(review_id=each, reviewed_on=dt.date.today()) for each in ids]
    try:
        with locked(folder / ".biofuel-mrv.lock", _MAX_SECONDS_WAITED):
            _append(path, rows)
    except Timeout as error:
        raise MrvError(f"Someone else is still writing {path}. Try again.") from error
    return path


def _item(connection: Connection, review_id: str) -> Row:
    found = fetch(
        connection, f"FROM ({_EVERY_ITEM}) WHERE review_id = ?", review_id.strip().lower()
    )
    if not found:
        known = [row["review_id"] for row in fetch(connection, _EVERY_ITEM)]
        raise MrvError(
            f"The latest run has no item '{review_id}'.{did_you_mean(review_id, known)} "
            "An item's id changes with its figure; `biofuel-mrv review` lists them."
        )
    return found[0]


def _row_at(connection: Connection, item: Row) -> Row | None:
    at, place = "file = ? AND sheet IS NOT DISTINCT FROM ?", (item["file"], item["sheet"])
    for part in fetch(connection, f"FROM files WHERE {at}", *place):
        if (table := part["table_name"]) in INPUTS:
            for row in fetch(
                connection, f"FROM records.{table} WHERE {at} AND line = ?", *place, item["line"]
            ):
                return {name: row[name] for name in INPUTS[table].names if row[name] is not None}
    return None


def _append(path: Path, rows: list[Row]) -> None:
    """Adds the rows in one write at the file's end, so that no earlier decision is rewritten."""
    if not path.exists() or not path.stat().st_size:
        (new := path.with_name(".biofuel-mrv.new")).write_text(
            ",".join(REVIEWS.names) + "\n", "utf-8-sig"
        )
        os.replace(new, path)
    data = path.read_bytes()
    text, is_legacy = to_utf8(data, None)
    placement = place_table(text, Clues(("reviews",), frozenset(), Settings(), None, None))
    match = placement and placement.layout.match
    is_plain = placement and not (
        is_legacy or b"\0" in data or placement.below or text.count(b'"') % 2
    )
    if not (placement and match and is_plain and match.table is REVIEWS and match.is_complete):
        raise MrvError(
            f"{path} was left as it is. To be added to, it must be UTF-8, have the columns "
            f"{', '.join(REVIEWS.names)}, and end with its last row."
        )
    names, layout = {field.position: field.name for field in match.fields}, placement.layout
    line_end = "\r\n" if b"\r\n" in data else "\n"
    cells = ([row.get(names.get(at, "")) for at in range(layout.width)] for row in rows)
    added = "".join(csv_lines(cells, layout.delimiter, line_end))
    if not text.endswith(b"\n"):
        added = line_end + added
    with path.open("ab", buffering=0) as file:
        file.write(added.encode(errors="replace"))
        os.fsync(file.fileno())
