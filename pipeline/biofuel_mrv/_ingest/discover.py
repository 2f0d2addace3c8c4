"""Walks the input folder, gathering what each file's folders say of it."""

import os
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
_PASSED_OVER_PREFIXES = (".", "~$", "__macosx", "readme")
_PASSED_OVER_NAMES = ("thumbs.db", "desktop.ini")

FolderKeys = tuple[tuple[str, str], ...]


class Source(NamedTuple):
    path: str
    shown_path: str  # relative to the input, with forward slashes
    name: str
    folder_keys: FolderKeys
    settings: Settings
    fault: str | None = None  # why it cannot be opened


def discover(folder: Path, excluded: Collection[Path]) -> Iterator[Source]:
    root = os.path.realpath(folder)
    skipped = {os.path.realpath(path) for path in excluded}
    yield from _walk(Source(root, "", "", (), Settings()), skipped, {root})


def _walk(folder: Source, skipped: set[str], ancestors: set[str]) -> Iterator[Source]:
    try:
        entries = {entry.name: entry for entry in os.scandir(folder.path)}
    except OSError as error:
        yield folder._replace(fault=f"The folder cannot be listed: {error.strerror}.")
        return
    if REPORTS_MARKER in entries and folder.shown_path:
        return
    prefix = f"{folder.shown_path}/" if folder.shown_path else ""
    settings = folder.settings
    if SETTINGS_FILE in entries:
        settings = read_settings(entries[SETTINGS_FILE].path, prefix + SETTINGS_FILE, settings)

    for raw_name, entry in sorted(entries.items()):
        name = raw_name if raw_name.isascii() else _printable(raw_name)
        if _is_passed_over(name) or settings.ignores(name) or entry.path in skipped:
            continue
        source = Source(entry.path, prefix + name, name, folder.folder_keys, settings, folder.fault)
        is_link = entry.is_symlink()
        if os.path.isdir(entry.path) if is_link else entry.is_dir():
            path = os.path.realpath(entry.path) if is_link else entry.path
            if path not in ancestors:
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
    return folder._replace(folder_keys=tuple(sorted(keys.items())))


def _is_passed_over(name: str) -> bool:
    lowered = name.lower()
    return lowered.startswith(_PASSED_OVER_PREFIXES) or lowered in _PASSED_OVER_NAMES


def _printable(name: str) -> str:
    return os.fsencode(name).decode("utf-8", "backslashreplace")
