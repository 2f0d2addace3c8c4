"""The settings in force in a folder: how the files below it are written, and which to skip."""

from fnmatch import fnmatch
from typing import Literal, NamedTuple

from .mapping import Mapping

Author = Literal["operator", "sender"]  # a settings file in a sender's folder is the sender's


class IgnoreRule(NamedTuple):
    """One entry of `ignore_files`."""

    pattern: str  # for a name or, if it has a slash, for a path in the input
    author: Author


class Settings(NamedTuple):
    """The keys of a settings file, under the same names. None means that no file states it."""

    decimal: str | None = None
    date_order: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    ton: str | None = None
    fiscal_year_start: int | None = None
    fiscal_year_named_by: str | None = None
    read_hidden_sheets: tuple[str, ...] = ()
    ignore_files: tuple[IgnoreRule, ...] = ()
    ignore_columns: tuple[str, ...] = ()
    mappings: tuple[Mapping, ...] = ()  # those of the nearest folder come first
    error: str | None = None  # why a settings file is unusable; no file below it then counts

    def ignored_by(self, name: str, path: str = "") -> Author | None:
        """Returns whose settings ignore this file, folder or sheet, if anyone's do."""
        for rule in self.ignore_files:
            if _matches(path if "/" in rule.pattern else name, rule.pattern):
                return rule.author
        return None

    def reads_hidden_sheet(self, sheet: str) -> bool:
        return any(_matches(sheet, pattern) for pattern in self.read_hidden_sheets)

    def mapping_for(self, file_name: str, sheet: str | None) -> Mapping | None:
        """Returns the first mapping that applies to the file or sheet, if any does."""
        for mapping in self.mappings:
            if _matches(file_name, mapping.files) and _matches(sheet or "", mapping.sheet):
                return mapping
        return None


def _matches(name: str, pattern: str) -> bool:
    """Returns whether the name fits the glob. A name with brackets in it matches itself too."""
    return name == pattern or fnmatch(name.casefold(), pattern.casefold())
