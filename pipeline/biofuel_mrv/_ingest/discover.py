"""Walks the input folder, and notes for each file what its folders say about it."""

import os
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from .._model.codes import REPORTS_MARKER, SETTINGS_FILE
from .._model.tables.inputs import INPUTS
from .._model.vocabulary import spellings, squash
from .settings import Settings
from .settings_file import read_settings

_KEY_COLUMNS = {name for table in INPUTS.values() for name in table.key}
# The columns whose value a folder may give, as in `year=2024`.
_FOLDER_COLUMNS = tuple(sorted(_KEY_COLUMNS - {"name"} | {"month", "day"}))
_SENDER_COLUMNS = ("project_id", "plant_id")
# These keep old versions and deleted files, so they are listed and not entered.
_HISTORY_FOLDER = re.compile(
    r"\.(git|hg|svn|zfs|snapshots?|stversions|trash.*|ipynb_checkpoints)|[$#]recycle.*|@eadir"
)
_HIDDEN_NAME = re.compile(r"\..*|__macosx|lost\+found|system volume information")
_REPORT_FILE = re.compile(
    r"(\.?(index\.html|\.biofuel-mrv-reports\.json)"
    r"|projects/\.?[A-Za-z0-9-]+-[0-9a-f]{10}"
    r"(-[0-9-]{10}(-sealed)?|-for-sender)?\.(html|xlsx))"
    r"(\.\d+\.partial)?"
)

FolderKeys = tuple[tuple[str, str], ...]  # pairs of column and value, such as ("year", "2024")


class Sender(NamedTuple):
    """Who sent a file: the outermost `project_id=` or `plant_id=` folder above it."""

    column: str
    id: str


def folder_key(id_text: str) -> str:
    """Returns the same for ids that differ only in spaces or Unicode form, as `id_keys` does."""
    return "".join(unicodedata.normalize("NFKC", id_text).split())


@dataclass
class SenderChoice:
    """The senders whose folders are to be read, by `folder_key`. It notes those passed over."""

    project_key: str
    plant_keys: set[str] = field(default_factory=set)
    plant_keys_passed: set[str] = field(default_factory=set)

    def includes(self, sender: Sender) -> bool:
        key = folder_key(sender.id)
        if sender.column == "project_id":
            return key == self.project_key
        if key not in self.plant_keys:
            self.plant_keys_passed.add(key)
        return key in self.plant_keys


class Entry(NamedTuple):
    """A file or folder of the input, with all that it inherits from the folders above it."""

    path: str
    relative_path: str = ""  # from the input folder, with forward slashes
    name: str = ""
    folder_keys: FolderKeys = ()
    settings: Settings = Settings()
    sender: Sender | None = None
    error: str | None = None  # why it cannot be opened
    is_hidden: bool = False  # it, or a folder above it
    skipped_as: str | None = None  # "system" or "ignored", if it is only to be listed
    reports_prefix: str | None = None  # the path prefix of a folder above that holds our reports

    @property
    def folder_columns(self) -> frozenset[str]:
        """Returns the columns whose value its folders give."""
        return frozenset(column for column, _ in self.folder_keys)


def discover(
    folder: Path, excluded: Collection[Path], senders: SenderChoice | None = None
) -> Iterator[Entry]:
    """Yields each file, and each folder that is not entered, in the order of their names.

    Left out are `excluded`, our own reports, and what the operator's settings ignore. With
    `senders`, so are the other senders' folders.
    """
    root = os.path.realpath(folder)
    excluded_paths = {os.path.realpath(path) for path in excluded}
    yield from _walk(Entry(root), excluded_paths, {root}, senders)


def entry_for(path: Path) -> Entry:
    """Returns one file's entry, with the keys and settings of all the folders above it."""
    path = Path(os.path.abspath(path))
    entry = Entry(path.anchor)
    for name in path.relative_to(path.anchor).parts:
        if os.path.isfile(os.path.join(entry.path, SETTINGS_FILE)):
            entry = _with_settings_file(entry)
        entry = _child(entry, os.path.join(entry.path, name), name)
        if os.path.isdir(entry.path):
            entry = _with_folder_key(entry)
    return entry._replace(relative_path=entry.name)


def _walk(
    folder: Entry, excluded_paths: set[str], ancestors: set[str], senders: SenderChoice | None
) -> Iterator[Entry]:
    try:
        listing = {item.name: item for item in os.scandir(folder.path)}
    except OSError as error:
        if _HIDDEN_NAME.fullmatch(folder.name.lower()):
            yield folder._replace(skipped_as="system")
        else:
            yield folder._replace(error=f"The folder cannot be listed: {error.strerror}.")
        return
    if REPORTS_MARKER in listing:
        folder = folder._replace(reports_prefix=_path_prefix(folder))
    if SETTINGS_FILE in listing:
        folder = _with_settings_file(folder)

    for name, item in sorted(listing.items()):
        entry = _child(folder, item.path, _decodable(name))
        ignored_by = entry.settings.ignored_by(entry.name, entry.relative_path)
        if ignored_by == "operator" or entry.path in excluded_paths or _is_report_file(entry):
            continue
        if _HIDDEN_NAME.fullmatch(entry.name.lower()):
            entry = entry._replace(is_hidden=True)
        # The listing knows the type already, but raises on a link that cannot be followed.
        is_link = item.is_symlink()
        is_folder = os.path.isdir(item.path) if is_link else item.is_dir()
        is_file = os.path.isfile(item.path) if is_link else item.is_file()

        if ignored_by:
            yield entry._replace(skipped_as="ignored")
        elif is_file:
            yield entry
        elif not is_folder:
            yield entry._replace(error="It is a broken link, or not an ordinary file.")
        elif _HISTORY_FOLDER.fullmatch(entry.name.lower()):
            yield entry._replace(skipped_as="system")
        else:
            path = os.path.realpath(item.path) if is_link else item.path
            if path not in ancestors:  # a link to a folder above leads to files that are read
                subfolder = _with_folder_key(entry._replace(path=path))
                if not (senders and subfolder.sender) or senders.includes(subfolder.sender):
                    yield from _walk(subfolder, excluded_paths, ancestors | {path}, senders)


def _child(folder: Entry, path: str, name: str) -> Entry:
    return folder._replace(path=path, relative_path=_path_prefix(folder) + name, name=name)


def _path_prefix(folder: Entry) -> str:
    return f"{folder.relative_path}/" if folder.relative_path else ""


def _with_settings_file(folder: Entry) -> Entry:
    """Returns the folder with its own settings file laid over the settings that it inherits."""
    settings = read_settings(
        os.path.join(folder.path, SETTINGS_FILE),
        _path_prefix(folder),
        inherited=folder.settings,
        author="sender" if folder.sender else "operator",
    )
    return folder._replace(settings=settings)


def sender_folder(folder: str) -> str:
    """Returns a folder's path up to and with its sender's folder, or "" if it has none."""
    names = folder.split("/")
    for depth, name in enumerate(names, 1):
        if _with_folder_key(Entry(path="", name=name)).sender:
            return "/".join(names[:depth]) + "/"
    return ""


def _with_folder_key(folder: Entry) -> Entry:
    """Returns the folder with the key that its name gives, if it is named like `year=2024`."""
    key, equals_sign, value = folder.name.partition("=")
    column = spellings("header", _FOLDER_COLUMNS).get(squash(key)) if equals_sign else None
    if column is None:
        return folder
    value = unquote(value).strip()
    keys = dict(folder.folder_keys)
    if column not in keys:
        keys[column] = value
    elif squash(keys[column]) != squash(value):
        del keys[column]
        folder = folder._replace(error=f"Its folders give two values for {column}.")
    if folder.sender is None and column in _SENDER_COLUMNS and value:
        folder = folder._replace(sender=Sender(column, value))
    return folder._replace(folder_keys=tuple(sorted(keys.items())))


def _is_report_file(entry: Entry) -> bool:
    """Returns whether we wrote the file. Records may lie in the same folder as our reports."""
    prefix = entry.reports_prefix
    return prefix is not None and bool(_REPORT_FILE.fullmatch(entry.relative_path, len(prefix)))


def _decodable(name: str) -> str:
    """Returns a file's name with any bytes that are not UTF-8 written as escapes."""
    return name if name.isascii() else os.fsencode(name).decode("utf-8", "backslashreplace")
