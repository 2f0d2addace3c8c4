"""Walks the input folder, gathering what each file's folders say of it."""

import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from .._tables.codes import REPORTS_MARKER, SETTINGS_FILE
from .._tables.inputs import INPUTS
from .._tables.vocabulary import spellings, squash
from .settings import Settings, read_settings

_FOLDER_COLUMNS = tuple(
    sorted({name for table in INPUTS.values() for name in table.key} - {"name"} | {"month", "day"})
)
_SENDER_COLUMNS = ("project_id", "plant_id")
# These keep old versions and deleted files, so they are listed and not entered.
_HISTORY_FOLDER = re.compile(
    r"\.(git|hg|svn|zfs|snapshots?|stversions|trash.*|ipynb_checkpoints)|[$#]recycle.*|@eadir"
)
_SYSTEM_FOLDER = re.compile(r"\..*|__macosx|lost\+found|system volume information")
_OUR_REPORT = re.compile(
    r"(\.?(index\.html|\.biofuel-mrv-reports\.json)"
    r"|projects/\.?[A-Za-z0-9-]+-[0-9a-f]{10}(-[0-9-]{10}(-sealed)?)?\.(html|xlsx))"
    r"(\.\d+\.partial)?"
)

FolderKeys = tuple[tuple[str, str], ...]


class Source(NamedTuple):
    path: str
    shown_path: str  # relative to the input, with forward slashes
    name: str
    folder_keys: FolderKeys
    settings: Settings
    fault: str | None = None  # why it cannot be opened
    sender: tuple[str, str] | None = None  # the outermost project_id= or plant_id= folder
    is_hidden: bool = False  # it, or a folder above it
    passed_over_as: str | None = None  # "system" or "ignored"
    reports_prefix: str | None = None  # of the folder above it that holds our reports


def discover(folder: Path, excluded: Collection[Path]) -> Iterator[Source]:
    """Every entry, but for our own output and what the operator ignores by name."""
    root = os.path.realpath(folder)
    skipped = {os.path.realpath(path) for path in excluded}
    yield from _walk(Source(root, "", "", (), Settings()), skipped, {root})


def source_of(path: Path) -> Source:
    """One file, with the keys and settings of all the folders above it."""
    path = Path(os.path.abspath(path))
    top = Path(path.anchor)
    source = Source(str(top), "", "", (), Settings())
    for name in path.relative_to(top).parts:
        prefix = f"{source.shown_path}/" if source.shown_path else ""
        if os.path.isfile(settings := os.path.join(source.path, SETTINGS_FILE)):
            own = read_settings(settings, prefix, source.settings, is_senders=bool(source.sender))
            source = source._replace(settings=own)
        source = Source(os.path.join(source.path, name), prefix + name, name, *source[3:])
        source = _enter(source) if os.path.isdir(source.path) else source
    return source._replace(shown_path=source.name)


def _walk(folder: Source, skipped: set[str], ancestors: set[str]) -> Iterator[Source]:
    try:
        entries = {entry.name: entry for entry in os.scandir(folder.path)}
    except OSError as error:
        if _SYSTEM_FOLDER.fullmatch(folder.name.lower()):
            yield folder._replace(passed_over_as="system")
        else:
            yield folder._replace(fault=f"The folder cannot be listed: {error.strerror}.")
        return
    prefix = f"{folder.shown_path}/" if folder.shown_path else ""
    if REPORTS_MARKER in entries:
        folder = folder._replace(reports_prefix=prefix)
    if SETTINGS_FILE in entries:
        settings = read_settings(
            entries[SETTINGS_FILE].path, prefix, folder.settings, is_senders=bool(folder.sender)
        )
        folder = folder._replace(settings=settings)

    for raw_name, entry in sorted(entries.items()):
        name = raw_name if raw_name.isascii() else _printable(raw_name)
        source = Source(entry.path, prefix + name, name, *folder[3:])
        ignorer = source.settings.ignorer(name, source.shown_path)
        if ignorer == "operator" or entry.path in skipped or _is_our_report(source):
            continue
        if _SYSTEM_FOLDER.fullmatch(name.lower()):
            source = source._replace(is_hidden=True)
        is_link = entry.is_symlink()
        if ignorer:
            yield source._replace(passed_over_as="ignored")
        elif os.path.isdir(entry.path) if is_link else entry.is_dir():
            path = os.path.realpath(entry.path) if is_link else entry.path
            if _HISTORY_FOLDER.fullmatch(name.lower()):
                yield source._replace(passed_over_as="system")
            elif path not in ancestors:  # a link to a folder above leads to files that are read
                yield from _walk(_enter(source._replace(path=path)), skipped, ancestors | {path})
        elif os.path.isfile(entry.path) if is_link else entry.is_file():
            yield source
        else:
            yield source._replace(fault="It is a broken link, or not an ordinary file.")


def _enter(folder: Source) -> Source:
    """Adds the key of a folder named like `year=2024`."""
    key, equals, value = folder.name.partition("=")
    column = spellings("header", _FOLDER_COLUMNS).get(squash(key)) if equals else None
    if column is None:
        return folder
    keys, value = dict(folder.folder_keys), unquote(value).strip()
    if squash(keys.setdefault(column, value)) != squash(value):
        del keys[column]
        folder = folder._replace(fault=f"Its folders give two values for {column}.")
    if folder.sender is None and column in _SENDER_COLUMNS and value:
        folder = folder._replace(sender=(column, value))
    return folder._replace(folder_keys=tuple(sorted(keys.items())))


def _is_our_report(source: Source) -> bool:
    """Only the files that we write: records may lie in the same folder."""
    prefix = source.reports_prefix
    return prefix is not None and bool(_OUR_REPORT.fullmatch(source.shown_path, len(prefix)))


def _printable(name: str) -> str:
    return os.fsencode(name).decode("utf-8", "backslashreplace")
