"""Parses and checks a folder's settings file. A mistake raises `ValueError` with its message."""

import dataclasses
import glob
import tomllib
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from .._model.codes import SETTINGS_FILE
from .._model.tables.declaration import LARGEST_NUMBER
from .._model.tables.inputs import INPUTS
from .._model.tables.register import MARKET_LISTS
from .._model.vocabulary import did_you_mean
from .limits import MAX_SETTINGS_BYTES
from .lines import DELIMITERS
from .mapping import ListsByColumn, Mapping, TextPairs
from .markers import exact_number
from .settings import Author, IgnoreRule, Settings

Section = dict[str, Any]  # a TOML table

_CHOICE_SETTINGS: dict[str, Sequence[object]] = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "delimiter": DELIMITERS,
    "ton": ("metric", "short"),
    "fiscal_year_start": range(1, 13),
    "fiscal_year_named_by": ("start", "end"),
}
_LIST_SETTINGS = ("ignore_columns", "read_hidden_sheets")  # these add to the inherited lists
_SETTINGS = (*_CHOICE_SETTINGS, "locale", "encoding", "ignore_files", "mapping", *_LIST_SETTINGS)
# The fields `unpivot_*` are written inside `unpivot`.
_MAPPING_SETTINGS = [
    field.name for field in dataclasses.fields(Mapping) if not field.name.startswith("unpivot_")
]
_MAX_HEADER_ROWS = 9


def read_settings(path: str, path_prefix: str, inherited: Settings, author: Author) -> Settings:
    """Returns the file's settings laid over `inherited`; or `inherited` with its `error` set.

    `path_prefix` is the path of the file's folder within the input, ending in a slash.
    """
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_SETTINGS_BYTES + 1)
        if len(data) > MAX_SETTINGS_BYTES:
            raise ValueError(f"it is over {MAX_SETTINGS_BYTES:,} bytes")
        section = tomllib.loads(data.decode("utf-8-sig"))
        ignore_rules = tuple(
            IgnoreRule(glob.escape(path_prefix) + pattern if "/" in pattern else pattern, author)
            for pattern in _as_texts(section.get("ignore_files", []))
        )
        settings = _parse_settings(section, inherited)
        return settings._replace(ignore_files=inherited.ignore_files + ignore_rules)
    except (OSError, ValueError, LookupError, RecursionError) as error:
        return inherited._replace(error=f"{path_prefix}{SETTINGS_FILE} cannot be used: {error}")


def _parse_settings(section: Section, inherited: Settings) -> Settings:
    _require_known(section, _SETTINGS)
    changes: dict[str, Any] = {}
    if "locale" in section:
        changes |= _locale_settings(_as_text(section["locale"]))
    for name, choices in _CHOICE_SETTINGS.items():
        if name in section:
            changes[name] = _choice(section, name, choices)
    if "encoding" in section:
        changes["encoding"] = _as_text(section["encoding"])
        "a".encode(changes["encoding"])  # raises for a name that is not a text encoding
    for name in _LIST_SETTINGS:
        changes[name] = getattr(inherited, name) + _as_texts(section.get(name, []))
    mappings = [_parse_mapping(_as_section(item)) for item in _as_list(section.get("mapping", []))]
    return inherited._replace(**changes, mappings=(*mappings, *inherited.mappings))


def _locale_settings(name: str) -> dict[str, str]:
    """Returns the settings that a locale such as pt_BR stands for."""
    from babel import Locale, UnknownLocaleError  # slow to import, and seldom needed

    try:
        locale = Locale.parse(name.replace("-", "_"))
    except UnknownLocaleError as error:
        raise ValueError(f"locale {name!r} is unknown; write it like pt_BR or en_IN") from error
    date_pattern = locale.date_formats["short"].pattern
    first_field = min("dMy", key=date_pattern.find)
    return {
        "decimal": locale.number_symbols["latn"]["decimal"],
        "date_order": {"d": "dmy", "M": "mdy", "y": "ymd"}[first_field],
        "ton": "short" if locale.territory == "US" else "metric",
    }


def _parse_mapping(section: Section) -> Mapping:
    _require_known(section, _MAPPING_SETTINGS)
    table = _as_text(section.get("table", ""))
    if table not in INPUTS:
        raise ValueError(
            f"a mapping needs a known table, not {table!r}.{did_you_mean(table, INPUTS)}"
        )
    columns = INPUTS[table].columns

    unpivot = _as_section(section.get("unpivot", {}))
    _require_known(unpivot, ("into", "columns", "periods"))
    unpivot_periods = _choice(unpivot, "periods", (False, True))
    unpivot_columns = _as_pairs_by_column(unpivot.get("columns", {}))
    name_sets = {tuple(name for name, _ in pairs) for _, pairs in unpivot_columns}
    has_one_form = not name_sets if unpivot_periods else len(name_sets) == 1
    if unpivot and not ("into" in unpivot and has_one_form):
        raise ValueError(
            "unpivot needs 'into', and either periods = true, "
            "or 'columns' that each fill the same names"
        )

    if "no_quote" in section and table not in MARKET_LISTS:
        raise ValueError(
            "no_quote is only for prices and exchange_rates: elsewhere such a cell is a gap"
        )
    running_totals = _as_texts(section.get("running_totals", []))
    _require_known(running_totals, [column.name for column in columns if column.additive])
    scales = _as_section(section.get("scale", {}))
    _require_known(scales, [column.name for column in columns if column.kind == "number"])
    for scale in scales.values():
        if type(scale) not in (int, float) or not 0 < scale < LARGEST_NUMBER:
            raise ValueError("a scale must be a number above 0")

    return Mapping(
        table=table,
        files=_as_text(section.get("files", "*")),
        sheet=_as_text(section.get("sheet", "*")),
        rename=_as_pairs(section.get("rename", {})),
        constants=_as_pairs(section.get("constants", {})),
        values=_as_pairs_by_column(section.get("values", {})),
        build=tuple(
            (column, _as_texts(sources, min_count=1))
            for column, sources in _as_section(section.get("build", {})).items()
        ),
        unpivot_into=_as_text(unpivot.get("into", "")),
        unpivot=unpivot_columns,
        unpivot_periods=unpivot_periods,
        header_rows=_choice(section, "header_rows", range(1, _MAX_HEADER_ROWS + 1)),
        skip_rows=_choice(section, "skip_rows", range(_MAX_HEADER_ROWS + 1)),
        other_columns=_choice(section, "other_columns", ("read", "ignore")),
        running_totals_restart=_choice(section, "running_totals_restart", ("yearly", "never")),
        scale=tuple(scales.items()),
        fill_down=_as_texts(section.get("fill_down", [])),
        no_quote=_as_texts(section.get("no_quote", [])),
        running_totals=running_totals,
        keep=_as_patterns_by_column(section.get("keep", {})),
        drop=_as_patterns_by_column(section.get("drop", {})),
        totals=_as_patterns_by_column(section.get("totals", {})),
    )


def _choice(section: Section, name: str, choices: Sequence[object]) -> Any:
    """Returns the setting, which must be one of `choices`. The first is the default."""
    value = section.get(name, choices[0])
    if value not in choices or type(value) is not type(choices[0]):  # True equals 1
        raise ValueError(f"{name} must be one of {tuple(choices)}, not {value!r}")
    return value


def _require_known(names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{name!r} is not a setting here.{did_you_mean(name, known)}")


def _as_patterns_by_column(value: object) -> ListsByColumn:
    return tuple(
        (column, _as_texts(_as_list(patterns), min_count=1))
        for column, patterns in _as_section(value).items()
    )


def _as_pairs_by_column(value: object) -> tuple[tuple[str, TextPairs], ...]:
    return tuple((column, _as_pairs(pairs)) for column, pairs in _as_section(value).items())


def _as_pairs(value: object) -> TextPairs:
    return tuple(sorted((name, _as_text(item)) for name, item in _as_section(value).items()))


def _as_section(value: object) -> Section:
    if not isinstance(value, dict):
        raise ValueError(f"{value!r} should be a table of name = value")
    return value


def _as_list(value: object) -> list[Any]:
    """Returns a list as it is, and a single value as a list of one."""
    return value if isinstance(value, list) else [value]


def _as_texts(value: object, min_count: int = 0) -> tuple[str, ...]:
    if not isinstance(value, list) or len(value) < min_count:
        raise ValueError(f"{value!r} should be a list of names")
    return tuple(_as_text(item) for item in value)


def _as_text(value: object) -> str:
    if isinstance(value, list | dict):
        raise ValueError(f"{value!r} should be a single value")
    return exact_number(value) if isinstance(value, float) else str(value)
