"""The settings file of a folder: how the files below it are written, and how they map."""

import tomllib
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from fnmatch import fnmatch
from glob import escape
from typing import Any, NamedTuple

from .._tables.codes import SETTINGS_FILE
from .._tables.inputs import INPUTS
from .._tables.vocabulary import did_you_mean
from .limits import MOST_SETTINGS_BYTES
from .mapping import Mapping, Patterns
from .numbers import exact

DELIMITERS = (",", ";", "\t", "|")
_CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "delimiter": DELIMITERS,
    "ton": ("metric", "short"),
    "fiscal_year_start": tuple(range(1, 13)),
    "fiscal_year_named_by": ("start", "end"),
}
_LISTS = ("ignore_columns", "read_hidden_sheets")
_MOST_HEADER_ROWS = 10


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
    fiscal_year_start: int | None = None
    fiscal_year_named_by: str | None = None
    read_hidden_sheets: tuple[str, ...] = ()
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

    def reads_hidden(self, sheet: str) -> bool:
        return any(_matches(sheet, pattern) for pattern in self.read_hidden_sheets)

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
    _only(stated, (*_CHOICES, "locale", "encoding", "ignore_files", "mapping", *_LISTS))
    changes: dict[str, Any] = _from_locale(_text(stated["locale"])) if "locale" in stated else {}
    for name in _CHOICES.keys() & stated.keys():
        changes[name] = _choice(stated, name, *_CHOICES[name])
    if "encoding" in stated:
        changes["encoding"] = _text(stated["encoding"])
        "a".encode(changes["encoding"])  # raises for a name that is not a text encoding
    changes |= {name: getattr(inherited, name) + _texts(stated.get(name, [])) for name in _LISTS}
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
    first = min("dMy", key=date_pattern.find)
    return {
        "decimal": locale.number_symbols["latn"]["decimal"],
        "date_order": {"d": "dmy", "M": "mdy", "y": "ymd"}[first],
        "ton": "short" if locale.territory == "US" else "metric",
    }


def _mapping(stated: object) -> Mapping:
    entries = _section(stated)
    _only(entries, [x.name for x in fields(Mapping) if not x.name.startswith("unpivot_")])
    table = _text(entries.get("table", ""))
    if table not in INPUTS:
        raise ValueError(
            f"a mapping needs a known table, not {table!r}.{did_you_mean(table, INPUTS)}"
        )
    unpivot = _section(entries.get("unpivot", {}))
    _only(unpivot, ("into", "columns", "periods"))
    has_periods = _choice(unpivot, "periods", False, True)
    per_column = {name: _pairs(row) for name, row in _section(unpivot.get("columns", {})).items()}
    filled = {tuple(name for name, _ in pairs) for pairs in per_column.values()}
    if unpivot and ("into" not in unpivot or len(filled) + has_periods != 1):
        raise ValueError(
            "unpivot needs 'into', and either periods = true, "
            "or 'columns' that each fill the same names"
        )
    if "no_quote" in entries and table != "prices":
        raise ValueError("no_quote is only for prices: in any other table such a cell is a gap")
    amounts = [column.name for column in INPUTS[table].columns if column.additive]
    _only(dict.fromkeys(_texts(entries.get("running_totals", []))), amounts)
    scales = _section(entries.get("scale", {}))
    _only(scales, [column.name for column in INPUTS[table].columns if column.kind == "number"])
    if not all(type(each) in (int, float) and 0 < each < 1e15 for each in scales.values()):
        raise ValueError("a scale must be a number above 0")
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
        unpivot_periods=has_periods,
        header_rows=_choice(entries, "header_rows", *range(1, _MOST_HEADER_ROWS)),
        skip_rows=_choice(entries, "skip_rows", *range(_MOST_HEADER_ROWS)),
        other_columns=_choice(entries, "other_columns", "read", "ignore"),
        running_totals_restart=_choice(entries, "running_totals_restart", "yearly", "never"),
        scale=tuple(scales.items()),
        fill_down=_texts(entries.get("fill_down", [])),
        no_quote=_texts(entries.get("no_quote", [])),
        running_totals=_texts(entries.get("running_totals", [])),
        keep=_by_column(entries.get("keep", {})),
        drop=_by_column(entries.get("drop", {})),
        totals=_by_column(entries.get("totals", {})),
    )


def _choice(entries: dict[str, Any], name: str, *allowed: Any) -> Any:
    """The first is the default."""
    stated = entries.get(name, allowed[0])
    if stated not in allowed or type(stated) is not type(allowed[0]):
        raise ValueError(f"{name} must be one of {allowed}, not {stated!r}")
    return stated


def _by_column(stated: object) -> Patterns:
    lists = ((k, v if isinstance(v, list) else [v]) for k, v in _section(stated).items())
    return tuple((column, _texts(patterns, 1)) for column, patterns in lists)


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
