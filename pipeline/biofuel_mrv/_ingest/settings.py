"""The settings file of a folder: how the files below it are written, and how they map."""

import tomllib
from collections.abc import Collection
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from glob import escape
from typing import Any, NamedTuple

from .._tables.codes import SETTINGS_FILE
from .._tables.inputs import INPUTS
from .._tables.vocabulary import did_you_mean
from .limits import MOST_SETTINGS_BYTES
from .mapping import Mapping
from .numbers import exact

DELIMITERS = (",", ";", "\t", "|")
_CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy"),
    "delimiter": DELIMITERS,
    "ton": ("metric", "short"),
}
_MAPPING_KEYS = ("files", "sheet", "table", "rename", "values", "build", "constants", "unpivot")


class _Ignored(NamedTuple):
    pattern: str  # for a name or, if it has a slash, for a path in the input
    by: str  # "operator" or "sender"


@dataclass(frozen=True)
class Settings:
    decimal: str | None = None
    date_order: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    ton: str | None = None
    ignore_files: tuple[_Ignored, ...] = ()
    ignore_columns: tuple[str, ...] = ()
    mappings: tuple[Mapping, ...] = ()
    fault: str | None = None  # while set, no file below can be read safely

    def ignorer(self, name: str, path: str = "") -> str | None:
        """Whose settings ignore this file, folder or sheet, if anyone's do."""
        for pattern, by in self.ignore_files:
            if _matches(path if "/" in pattern else name, pattern):
                return by
        return None

    def mapping_for(self, file_name: str, sheet: str | None) -> Mapping | None:
        for mapping in self.mappings:
            if _matches(file_name, mapping.files) and _matches(sheet or "", mapping.sheet):
                return mapping
        return None


def read_settings(path: str, prefix: str, inherited: Settings, *, is_senders: bool) -> Settings:
    """The folder's settings, laid over those of the folders above it."""
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_SETTINGS_BYTES + 1)
        if len(data) > MOST_SETTINGS_BYTES:
            raise ValueError(f"it is over {MOST_SETTINGS_BYTES:,} bytes")
        stated = tomllib.loads(data.decode("utf-8-sig"))
        ignored = tuple(
            _Ignored(escape(prefix) * ("/" in each) + each, "sender" if is_senders else "operator")
            for each in _texts(stated.get("ignore_files", []))
        )
        return replace(_parse(stated, inherited), ignore_files=inherited.ignore_files + ignored)
    except (OSError, ValueError, LookupError, RecursionError) as error:
        return replace(inherited, fault=f"{prefix}{SETTINGS_FILE} cannot be used: {error}")


def _parse(stated: dict[str, Any], inherited: Settings) -> Settings:
    _only(stated, (*_CHOICES, "locale", "encoding", "ignore_files", "ignore_columns", "mapping"))
    changes: dict[str, Any] = _from_locale(_text(stated["locale"])) if "locale" in stated else {}
    for name in _CHOICES.keys() & stated.keys():
        if stated[name] not in _CHOICES[name]:
            raise ValueError(f"{name} must be one of {_CHOICES[name]}, not {stated[name]!r}")
        changes[name] = stated[name]
    if "encoding" in stated:
        changes["encoding"] = _text(stated["encoding"])
        "a".encode(changes["encoding"])  # raises for a name that is not a text encoding
    changes["ignore_columns"] = inherited.ignore_columns + _texts(stated.get("ignore_columns", []))
    mappings = stated.get("mapping", [])
    nearer = map(_mapping, mappings if isinstance(mappings, list) else [mappings])
    return replace(inherited, **changes, mappings=(*nearer, *inherited.mappings))


def _from_locale(name: str) -> dict[str, str]:
    from babel import Locale, UnknownLocaleError  # slow to import, and seldom needed

    try:
        locale = Locale.parse(name.replace("-", "_"))
    except UnknownLocaleError as error:
        raise ValueError(f"locale {name!r} is unknown; write it like pt_BR or en_IN") from error
    date_pattern = locale.date_formats["short"].pattern
    return {
        "decimal": locale.number_symbols["latn"]["decimal"],
        "date_order": "dmy" if date_pattern.find("d") < date_pattern.find("M") else "mdy",
        "ton": "short" if locale.territory == "US" else "metric",
    }


def _mapping(stated: object) -> Mapping:
    entries = _section(stated)
    _only(entries, _MAPPING_KEYS)
    table = _text(entries.get("table", ""))
    if table not in INPUTS:
        raise ValueError(
            f"a mapping needs a known table, not {table!r}.{did_you_mean(table, INPUTS)}"
        )
    unpivot = _section(entries.get("unpivot", {}))
    _only(unpivot, ("into", "columns"))
    per_column = {name: _pairs(row) for name, row in _section(unpivot.get("columns", {})).items()}
    filled = {tuple(name for name, _ in pairs) for pairs in per_column.values()}
    if unpivot and ("into" not in unpivot or len(filled) != 1):
        raise ValueError("unpivot needs 'into', and 'columns' that each fill the same names")
    return Mapping(
        table=table,
        files=_text(entries.get("files", "*")),
        sheet=_text(entries.get("sheet", "*")),
        rename=_pairs(entries.get("rename", {})),
        constants=_pairs(entries.get("constants", {})),
        values=tuple((k, _pairs(v)) for k, v in _section(entries.get("values", {})).items()),
        build=tuple((k, _texts(v, 1)) for k, v in _section(entries.get("build", {})).items()),
        unpivot_into=_text(unpivot.get("into", "")),
        unpivot=tuple(per_column.items()),
    )


def _matches(name: str, pattern: str) -> bool:
    """A name with brackets in it matches itself too."""
    return name == pattern or fnmatch(name.casefold(), pattern.casefold())


def _only(stated: dict[str, Any], allowed: Collection[str]) -> None:
    for name in stated:
        if name not in allowed:
            raise ValueError(f"{name!r} is not a setting here.{did_you_mean(name, allowed)}")


def _section(stated: object) -> dict[str, Any]:
    if not isinstance(stated, dict):
        raise ValueError(f"{stated!r} should be a table of name = value")
    return stated


def _pairs(stated: object) -> tuple[tuple[str, str], ...]:
    return tuple(sorted((name, _text(value)) for name, value in _section(stated).items()))


def _texts(stated: object, least: int = 0) -> tuple[str, ...]:
    if not isinstance(stated, list) or len(stated) < least:
        raise ValueError(f"{stated!r} should be a list of names")
    return tuple(map(_text, stated))


def _text(stated: object) -> str:
    if isinstance(stated, list | dict):
        raise ValueError(f"{stated!r} should be a single value")
    return exact(stated) if isinstance(stated, float) else str(stated)
