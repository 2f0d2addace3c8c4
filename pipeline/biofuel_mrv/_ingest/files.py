"""Opens one file, and finds the table in it or in each of its sheets."""

import hashlib
import os
from collections import deque
from collections.abc import Generator, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle, starmap
from typing import NamedTuple

from .._model.codes import SETTINGS_FILE
from .._model.tables.inputs import INPUTS
from .._model.vocabulary import did_you_mean
from . import kinds
from .decode import SAMPLE_BYTES, gunzip, is_binary, to_utf8
from .discover import Entry
from .failures import PARSER_ERRORS, rejection_for
from .header import tables_named_in
from .layout import Clues, Placement, place_table
from .limits import (
    MAX_FILE_BYTES,
    MAX_UNPACKED_BYTES,
    MIB,
    FileRejectedError,
    enforce_limit,
    enforce_line_count,
    enforce_share_of_memory,
)
from .workbooks.sheets import Sheet, is_workbook
from .workbooks.worker import WorkbookReader

_LARGE_FILE_BYTES = 16 * MIB  # past this, a text file is sampled before it is loaded


@dataclass(slots=True)
class OpenedPart:
    """A file or sheet, with the place of its table or the reason why it has none."""

    sheet: str | None
    sha256: str | None  # of the whole file
    kind: str = "unread"  # as in the relation `files`
    table_name: str | None = None
    is_named: bool = False  # whether its name or a mapping gave the table, not the header alone
    text: bytes = b""  # in UTF-8
    is_encoding_assumed: bool = False
    placement: Placement | None = None
    rejection: FileRejectedError | None = None

    @property
    def is_unknown(self) -> bool:
        """Returns whether it was not read, and its name does not suggest one of our tables."""
        return self.rejection is not None and self.rejection.code == "unknown_file"


class _Workbook(NamedTuple):
    data: bytes
    sha256: str


def open_files(entries: Iterable[Entry]) -> Generator[tuple[Entry, list[OpenedPart]], None, None]:
    """Yields each file with its parts: at least one, unless the operator ignores its every sheet.

    Two other processes take turns to read the workbooks, while this one finds their tables.
    """
    with WorkbookReader() as first, WorkbookReader() as second:
        readers, being_read = cycle((first, second)), deque[tuple[Entry, WorkbookReader, str]]()
        for entry in entries:
            opened = _open_file(entry)
            while being_read and (len(being_read) == 2 or not isinstance(opened, _Workbook)):
                yield _received(*being_read.popleft())
            if isinstance(opened, _Workbook):
                reader = next(readers)
                reader.send(opened.data)
                being_read.append((entry, reader, opened.sha256))
            else:
                yield entry, _under_its_settings(entry, opened)
        yield from starmap(_received, being_read)


def _under_its_settings(entry: Entry, parts: list[OpenedPart]) -> list[OpenedPart]:
    """Returns the parts, rejected if the settings are faulty.

    They have been read all the same, with the settings from further up, so that their project and
    years are known and can be held.
    """
    if entry.settings.error:
        for part in parts:
            if part.kind in ("records", "unread") and not entry.error:
                part.rejection = FileRejectedError("bad_settings", entry.settings.error)
    return parts


def _open_file(entry: Entry) -> list[OpenedPart] | _Workbook:
    if entry.skipped_as:
        return [OpenedPart(None, _hash_file(entry), kind=entry.skipped_as)]
    if entry.name == SETTINGS_FILE and not entry.error:
        # It is applied already, but is listed too, since a change to it can change results.
        error = entry.settings.error
        rejection = FileRejectedError("bad_settings", error) if error else None
        return [OpenedPart(None, _hash_file(entry), kind="settings", rejection=rejection)]

    sha256 = None
    try:
        if not kinds.is_readable(entry):
            return [_classify_other_file(entry)]
        data = _read_bytes(entry)
        sha256 = hashlib.sha256(data).hexdigest()
        if _holds_workbook(entry, data):
            return _Workbook(data, sha256)
        return [_open_text(entry, data, sha256)]
    except PARSER_ERRORS as error:
        return [_rejected(entry, sha256 or _hash_file(entry), error)]


def _rejected(entry: Entry, sha256: str | None, error: BaseException) -> OpenedPart:
    return OpenedPart(
        None, sha256, table_name=_table_by_name(entry), rejection=rejection_for(error)
    )


def _classify_other_file(entry: Entry) -> OpenedPart:
    """Returns a system file or evidence as a part. Rejects a file that may hold records."""
    head = b""
    if not entry.error:
        with suppress(OSError), open(entry.path, "rb") as file:
            head = file.read(kinds.HEAD_BYTES)
    sha256 = _hash_file(entry)
    kind = kinds.classify(entry, head)
    if entry.error and (kind == "unread" or not entry.is_hidden):
        raise FileRejectedError("unreadable_file", entry.error)
    could_be_opened = bool(head or sha256)
    if kind != "unread" and (could_be_opened or entry.is_hidden):
        return OpenedPart(None, sha256, kind=kind)
    if entry.name.lower().endswith(kinds.OTHER_DATA_ENDINGS) and not entry.is_hidden:
        raise _no_table_error(entry, kinds.why_unread(entry))
    raise FileRejectedError("unknown_file", kinds.why_unread(entry))


def _read_bytes(entry: Entry) -> bytes:
    if entry.error:
        raise FileRejectedError("unreadable_file", entry.error)
    try:
        with open(entry.path, "rb", buffering=0) as file:
            size = os.fstat(file.fileno()).st_size
            enforce_limit(size, MAX_FILE_BYTES, "bytes")
            enforce_share_of_memory(size)
            if size > _LARGE_FILE_BYTES and entry.name.lower().endswith(kinds.PLAIN_TEXT_ENDINGS):
                _require_text(entry, file.read(SAMPLE_BYTES))
                file.seek(0)
            return file.readall()
    except OSError as error:
        problem = f"It cannot be read: {error.strerror}."
        raise FileRejectedError("unreadable_file", problem) from error


def _hash_file(entry: Entry) -> str | None:
    """Returns the SHA-256 of a file that is not loaded, unless it is huge or will not open."""
    if not entry.error and os.path.isfile(entry.path):
        with suppress(OSError), open(entry.path, "rb") as file:
            if os.fstat(file.fileno()).st_size <= MAX_UNPACKED_BYTES:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def _holds_workbook(entry: Entry, data: bytes) -> bool:
    name = entry.name.lower()
    if name.endswith(".xls"):  # some programs export text under this name
        return is_workbook(data)
    return name.endswith(kinds.WORKBOOK_ENDINGS)


def _require_text(entry: Entry, data: bytes) -> None:
    if is_binary(data):
        raise _no_table_error(entry, "It is a binary file, not text.")


def _open_text(entry: Entry, data: bytes, sha256: str) -> OpenedPart:
    name = entry.name.lower()
    if name.endswith(".gz"):
        data = gunzip(data)
    _require_text(entry, data)
    text, is_encoding_assumed = to_utf8(data, entry.settings.encoding)
    enforce_line_count(text)
    part = _find_table(entry, None, text, sha256)
    part.is_encoding_assumed = is_encoding_assumed
    return _as_evidence_if_prose(part) if name.endswith(".txt") else part


def _received(entry: Entry, reader: WorkbookReader, sha256: str) -> tuple[Entry, list[OpenedPart]]:
    try:
        parts = _open_sheets(entry, reader.receive(), sha256)
    except PARSER_ERRORS as error:
        parts = [_rejected(entry, sha256, error)]
    return entry, _under_its_settings(entry, parts)


def _open_sheets(entry: Entry, sheets: list[Sheet], sha256: str) -> list[OpenedPart]:
    if not sheets:
        raise _no_table_error(entry, "Every sheet is blank.")
    parts = []
    for sheet in sheets:
        ignored_by = entry.settings.ignored_by(sheet.name)
        if ignored_by is None:
            parts.append(_open_sheet(entry, sheet, sha256))
        elif ignored_by == "sender":
            parts.append(OpenedPart(sheet.name, sha256, kind="ignored"))
    if any(part.placement for part in parts):  # a sheet of notes may stand beside the tables
        return [_as_evidence_if_prose(part) for part in parts]
    return parts


def _open_sheet(entry: Entry, sheet: Sheet, sha256: str) -> OpenedPart:
    part = _find_table(entry, sheet.name, sheet.text, sha256)
    if part.placement is None:
        return part
    if sheet.is_hidden and not entry.settings.reads_hidden_sheet(sheet.name):
        problem = f"The sheet is hidden, and holds {part.table_name}."
        error = FileRejectedError("hidden_sheet", problem)
        return OpenedPart(
            sheet.name, sha256, table_name=part.table_name, text=part.text, rejection=error
        )
    filled = sheet.with_merged_cells_filled(part.placement.first_line)
    return part if filled is sheet.text else _find_table(entry, sheet.name, filled, sha256)


def _as_evidence_if_prose(part: OpenedPart) -> OpenedPart:
    if part.is_unknown and not kinds.is_tabular(part.text):
        return OpenedPart(part.sheet, part.sha256, kind="evidence")
    return part


def _find_table(entry: Entry, sheet: str | None, text: bytes, sha256: str) -> OpenedPart:
    """Returns the text as a part, with either a `placement` or a `rejection`."""
    mapping = entry.settings.mapping_for(entry.name, sheet)
    clues = Clues(
        named_tables=tables_named_in(sheet or "") or _tables_in_file_name(entry),
        folder_columns=entry.folder_columns,
        settings=entry.settings,
        mapping=mapping,
        delimiter=entry.settings.delimiter if sheet is None else "\t",
        is_sheet=sheet is not None,
    )
    part = OpenedPart(sheet, sha256, table_name=_table_by_name(entry, sheet), text=text)
    try:
        part.placement = place_table(text, clues)
    except FileRejectedError as error:
        unknown = FileRejectedError("unknown_file", error.problem)
        part.rejection = error if part.table_name else unknown
        return part
    if part.placement:
        part.kind = "records"
        part.table_name = part.placement.layout.table.name
        part.is_named = mapping is not None or part.table_name in clues.named_tables
    elif mapping:
        problem = (
            f"No header has, once each, the columns that its mapping names: {mapping.sources}."
        )
        part.rejection = FileRejectedError("bad_settings", problem)
    else:
        problem = "No line near its top is a known header." if text else "It is empty."
        part.rejection = _no_table_error(entry, problem, sheet)
    return part


def _tables_in_file_name(entry: Entry) -> tuple[str, ...]:
    stem, _, _ = entry.name.rpartition(".")
    return tables_named_in(stem)


def _table_by_name(entry: Entry, sheet: str | None = None) -> str | None:
    """Returns the table that a mapping or the part's own name leads one to expect, if any."""
    if mapping := entry.settings.mapping_for(entry.name, sheet):
        return mapping.table
    # A sheet does not inherit its workbook's name here: it may be a sheet of notes.
    named_tables = tables_named_in(sheet) if sheet else _tables_in_file_name(entry)
    return named_tables[-1] if named_tables else None


def _no_table_error(entry: Entry, problem: str, sheet: str | None = None) -> FileRejectedError:
    """Returns `unreadable_file` if the name promises records, and otherwise `unknown_file`.

    The latter is only a warning, unless validation can tie the file to a project.
    """
    if _table_by_name(entry, sheet):
        return FileRejectedError("unreadable_file", problem)
    name = sheet or entry.name.partition(".")[0]
    return FileRejectedError("unknown_file", problem + did_you_mean(name, INPUTS))
