"""Turns the rows of `corrections` into links between files, and finds the faulty ones.

There are few such rows, and they form chains, so this is plain Python.
"""

import datetime as dt
import posixpath
from collections import defaultdict
from dataclasses import dataclass, field, replace

import polars as pl

from ..._ingest.discover import sender_folder
from ..._ingest.read import Reading
from ..._ingest.spelling import tidy
from ..._model.tables.inputs import INSTRUCTION_TABLES, ORIGIN
from ..._model.vocabulary import did_you_mean
from ..schemas import sound_rows


@dataclass
class File:
    parts: list[int] = field(default_factory=list)
    tables: set[str] = field(default_factory=set)  # also those that an unread part is named for
    sha256: str | None = None
    has_rows: bool = False
    may_hold_records: bool = False
    is_copy: bool = False


@dataclass(frozen=True)
class Link:
    """A row of `corrections`, with its paths from the input folder."""

    part: int
    line: int
    file: str
    replaces: str
    is_whole_file: bool
    reason: str | None
    corrected_on: dt.date | None
    fault: tuple[str, str] | None = None  # the column, and the problem


def files_of(reading: Reading) -> dict[str, File]:
    """Returns what each file holds, by its path as a cell would have it."""
    copies = set(reading.findings.filter(code="duplicate_file")["part"])
    files: dict[str, File] = defaultdict(File)
    for part in reading.parts.iter_rows(named=True):
        file = files[tidy(part["file"]) or ""]
        file.parts.append(part["part"])
        file.tables |= {part["table_name"]} - {None}
        file.sha256 = part["sha256"]
        file.has_rows |= part["kind"] == "records" and part["rows_read"] > 0
        file.may_hold_records |= part["kind"] in ("records", "unread")
        file.is_copy |= part["part"] in copies and bool(part["rows_read"])
    return dict(files)


def links_of(reading: Reading, files: dict[str, File]) -> list[Link]:
    """Returns a link for each row of `corrections`. One with a `fault` replaces nothing."""
    rows = reading.records["corrections"]
    sound = set(sound_rows("corrections", rows, reading.findings)[ORIGIN].rows())
    tables = reading.parts.select("part", "sender_id", table_path="file")
    links = []
    for row in rows.join(tables, on="part").sort(ORIGIN).iter_rows(named=True):
        folder = posixpath.dirname(tidy(row["table_path"]) or "")
        reach = (sender_folder(folder) or f"{folder}/") if row["sender_id"] else ""
        paths = {name: _path(folder, row[name]) for name in ("file", "replaces")}
        faults = (_fault_of_path(name, path, reach, files) for name, path in paths.items())
        fault = next(filter(None, faults), None)
        if (row["part"], row["line"]) not in sound:
            fault = "", "The row has an error."
        paths = {name: path if path.startswith(reach) else "" for name, path in paths.items()}
        details = bool(row["is_whole_file"]), row["reason"], row["corrected_on"], fault
        links.append(Link(row["part"], row["line"], paths["file"], paths["replaces"], *details))

    # A circle is found first, so that the other tests can follow a chain to its end.
    for find_fault in (_circle, _mismatch):
        sound_links = [link for link in links if not link.fault]
        links = [replace(x, fault=x.fault or find_fault(x, sound_links, files)) for x in links]
    return links


def successors(path: str, links: list[Link]) -> set[str]:
    """Returns the files that replace this one, and those that replace them in turn."""
    found: set[str] = set()
    latest = {path}
    while latest := {link.file for link in links if link.replaces in latest} - found:
        found |= latest
    return found


def _path(folder: str, cell: str | None) -> str:
    return posixpath.normpath(posixpath.join(folder, (cell or "").replace("\\", "/")))


def _fault_of_path(
    column: str, path: str, reach: str, files: dict[str, File]
) -> tuple[str, str] | None:
    if not path.startswith(reach) or path.startswith(("../", "/")):
        return column, f"It is outside the folder {reach or 'of the input'}."
    if path not in files:
        hint = did_you_mean(path, [name for name in files if name.startswith(reach)])
        return column, f"There is no file {path}.{hint}"
    if not files[path].may_hold_records or files[path].tables & set(INSTRUCTION_TABLES):
        return column, f"{path} holds no records that a correction can replace."
    return None


def _circle(link: Link, links: list[Link], _: dict[str, File]) -> tuple[str, str] | None:
    if link.replaces == link.file or link.replaces in successors(link.file, links):
        return "replaces", f"The corrections go in a circle: {link.file} would replace itself."
    return None


def _mismatch(link: Link, links: list[Link], files: dict[str, File]) -> tuple[str, str] | None:
    """Returns why the one file cannot take the other's place, if it cannot."""
    new, old = files[link.file], files[link.replaces]
    earlier = (files[x.replaces] for x in links if link.file in successors(x.replaces, links))
    if new.is_copy or old.is_copy or any(each.sha256 == new.sha256 for each in earlier):
        return "file", "One of its files is a copy of another, byte for byte, and so is not read."
    chain = [files[path] for path in (link.file, *successors(link.file, links))]
    if not any(each.has_rows for each in chain):
        return "file", f"{link.file} has no row that can be read."
    if not (old.has_rows or link.is_whole_file):
        return "is_whole_file", f"{link.replaces} has no row to match, so it must go as a whole."

    # Several files together may take the place of a workbook.
    in_its_place = (files[path].tables for path in successors(link.replaces, links))
    lacking = old.tables - set().union(*in_its_place) if link.is_whole_file else set()
    new_tables = set().union(*(each.tables for each in chain))
    if lacking or (old.tables and not old.tables & new_tables):
        held = [", ".join(sorted(tables)) for tables in (new_tables, old.tables)]
        return "replaces", f"They hold different tables: {held[0]}; and {held[1]}."
    return None


def links_frame(links: list[Link], files: dict[str, File]) -> pl.DataFrame:
    """Returns a row for each replaced `part` and each `new_part` of a file later in its chain."""
    rows = [
        (part, new_part, link.is_whole_file, link.file, link.reason, link.corrected_on)
        for link in links
        for later in (link.file, *sorted(successors(link.file, links)))
        for part in files[link.replaces].parts
        for new_part in files[later].parts
    ]
    schema = dict.fromkeys(("part", "new_part"), pl.UInt32()) | {"is_whole_file": pl.Boolean()}
    details = dict(replaced_by=pl.String(), reason=pl.String(), corrected_on=pl.Date())
    return pl.DataFrame(rows, schema={**schema, **details}, orient="row")
