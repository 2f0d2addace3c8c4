"""Opens one file, and finds the table in it or in each of its sheets."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from .._tables.codes import SETTINGS_FILE
from .._tables.inputs import INPUTS
from .._tables.vocabulary import did_you_mean
from .decode import SNIFFED_BYTES, gunzip, is_binary, to_utf8
from .discover import Source
from .header import tables_named_in
from .kinds import (
    HEAD_BYTES,
    OTHER_DATA_ENDINGS,
    TEXT_ENDINGS,
    WORKBOOK_ENDINGS,
    is_readable,
    is_tabular,
    kind_of,
    why_unread,
)
from .layout import Clues, Placement, place_table
from .limits import MIB, MOST_FILE_BYTES, MOST_UNPACKED_BYTES, RefusalError, enforce, enforce_lines
from .workbooks.sheets import Sheet, is_workbook, read_sheets


@dataclass(slots=True)
class Opened:
    """A file or sheet: with its table placed, or with the reason why not."""

    sheet: str | None
    sha256: str | None
    table: str | None = None
    data: bytes = b""
    placement: Placement | None = None
    refusal: RefusalError | None = None
    is_encoding_assumed: bool = False
    is_named: bool = False
    kind: str = "unread"  # as in the relation `files`


def open_source(source: Source) -> Iterator[Opened]:
    """At least one part, unless the operator ignores every sheet."""
    name, sha256 = source.name.lower(), None
    if source.passed_over_as:
        yield Opened(None, _digest(source), kind=source.passed_over_as)
        return
    if source.name == SETTINGS_FILE and not source.fault:
        # Already applied, but recorded, since a change to it can change results.
        fault = source.settings.fault
        refusal = RefusalError("bad_settings", fault) if fault else None
        yield Opened(None, _digest(source), refusal=refusal, kind="settings")
        return
    try:
        if not is_readable(source):
            yield _not_read(source)
            return
        if source.fault:
            raise RefusalError("unreadable_file", source.fault)
        if source.settings.fault:
            raise RefusalError("bad_settings", source.settings.fault)
        data = _read(source)
        sha256 = hashlib.sha256(data).hexdigest()
        # Some programs export text under the name .xls.
        if name.endswith(WORKBOOK_ENDINGS) and (is_workbook(data) or not name.endswith(".xls")):
            yield from _sheets(source, data, sha256)
            return
        if name.endswith(".gz"):
            data = gunzip(data)
        if is_binary(data[:SNIFFED_BYTES]):
            raise _no_table(source, None, "It is a binary file, not text.")
        data, is_assumed = to_utf8(data, source.settings.encoding)
        enforce_lines(data)
        opened = _locate(Opened(None, sha256, data=data, is_encoding_assumed=is_assumed), source)
        yield _unless_prose(opened) if name.endswith(".txt") else opened
    except RefusalError as refusal:
        yield Opened(None, sha256 or _digest(source), _table_by_name(source, None), refusal=refusal)


def _not_read(source: Source) -> Opened:
    head = b""
    if not source.fault:
        with suppress(OSError), open(source.path, "rb") as file:
            head = file.read(HEAD_BYTES)
    digest = _digest(source)
    kind = kind_of(source, head)
    if source.fault and (kind == "unread" or not source.is_hidden):
        raise RefusalError("unreadable_file", source.fault)
    if kind != "unread" and (head or digest or source.is_hidden):
        return Opened(None, digest, kind=kind)
    if source.name.lower().endswith(OTHER_DATA_ENDINGS) and not source.is_hidden:
        raise _no_table(source, None, why_unread(source))
    raise RefusalError("unknown_file", why_unread(source))


def _sheets(source: Source, data: bytes, sha256: str) -> list[Opened]:
    sheets, is_any_ignored = [], False
    for sheet in read_sheets(data):
        ignorer = source.settings.ignorer(sheet.name)
        is_any_ignored |= bool(ignorer)
        if ignorer == "sender":
            sheets.append(Opened(sheet.name, sha256, kind="ignored"))
        elif not ignorer:
            sheets.append(_in_sheet(sheet, source, sha256))
    if not sheets and not is_any_ignored:
        problem = "Every sheet is blank."
        raise _no_table(source, None, problem)
    has_table = any(each.placement for each in sheets)
    return [_unless_prose(each) for each in sheets] if has_table else sheets


def _in_sheet(sheet: Sheet, source: Source, sha256: str) -> Opened:
    opened = _locate(Opened(sheet.name, sha256, data=sheet.text()), source)
    if opened.placement and sheet.is_hidden and not source.settings.reads_hidden(sheet.name):
        refusal = RefusalError("hidden_sheet", f"The sheet is hidden, and holds {opened.table}.")
        return Opened(sheet.name, sha256, opened.table, opened.data, refusal=refusal)
    if opened.placement and sheet.fill_merged(opened.placement.first_line):
        return _locate(Opened(sheet.name, sha256, data=sheet.text()), source)
    return opened


def _unless_prose(opened: Opened) -> Opened:
    """A text file of notes is a document, as is a sheet of them beside a workbook's tables."""
    is_unknown = opened.refusal is not None and opened.refusal.code == "unknown_file"
    if is_unknown and not is_tabular(opened.data):
        return Opened(opened.sheet, opened.sha256, kind="evidence")
    return opened


def _read(source: Source) -> bytes:
    try:
        with open(source.path, "rb", buffering=0) as file:
            size = os.fstat(file.fileno()).st_size
            enforce(size, MOST_FILE_BYTES, "bytes")
            if size > 16 * MIB and source.name.lower().endswith(TEXT_ENDINGS[:3]):
                if is_binary(file.read(SNIFFED_BYTES)):
                    raise _no_table(source, None, "It is a binary file, not text.")
                file.seek(0)
            return file.readall()
    except OSError as error:
        raise RefusalError("unreadable_file", f"It cannot be read: {error.strerror}.") from error
    except MemoryError as error:
        raise RefusalError("limit_exceeded", "It does not fit in memory.") from error


def _digest(source: Source) -> str | None:
    """The SHA-256 of a file that is not read for records, unless it is huge or will not open."""
    if not source.fault and os.path.isfile(source.path):
        with suppress(OSError), open(source.path, "rb") as file:
            if os.fstat(file.fileno()).st_size <= MOST_UNPACKED_BYTES:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def _locate(opened: Opened, source: Source) -> Opened:
    mapping = source.settings.mapping_for(source.name, opened.sheet)
    clues = Clues(
        _named_tables(source, opened.sheet),
        frozenset(name for name, _ in source.folder_keys),
        source.settings,
        mapping,
        source.settings.delimiter if opened.sheet is None else "\t",
        is_sheet=opened.sheet is not None,
    )
    opened.table = _table_by_name(source, opened.sheet)
    try:
        opened.placement = place_table(opened.data, clues)
    except RefusalError as refusal:
        is_ours = opened.table is not None
        opened.refusal = refusal if is_ours else RefusalError("unknown_file", refusal.problem)
        return opened
    if opened.placement:
        opened.table, opened.kind = opened.placement.layout.match.table.name, "records"
        opened.is_named = bool(mapping) or opened.table in clues.named_tables
    elif mapping:
        problem = (
            f"No header has, once each, the columns that its mapping names: {mapping.sources}."
        )
        opened.refusal = RefusalError("bad_settings", problem)
    else:
        problem = "No line near its top is a known header." if opened.data else "It is empty."
        opened.refusal = _no_table(source, opened.sheet, problem)
    return opened


def _named_tables(source: Source, sheet: str | None) -> tuple[str, ...]:
    return tables_named_in(sheet or "") or tables_named_in(source.name.rpartition(".")[0])


def _table_by_name(source: Source, sheet: str | None) -> str | None:
    if mapping := source.settings.mapping_for(source.name, sheet):
        return mapping.table
    # A workbook named after a table may also hold a sheet of notes.
    named = tables_named_in(sheet) if sheet else _named_tables(source, None)
    return named[-1] if named else None


def _no_table(source: Source, sheet: str | None, problem: str) -> RefusalError:
    """An error if the name promises records. If not, validation asks whose the file is."""
    if _table_by_name(source, sheet):
        return RefusalError("unreadable_file", problem)
    name = sheet or source.name.partition(".")[0]
    return RefusalError("unknown_file", problem + did_you_mean(name, INPUTS))
