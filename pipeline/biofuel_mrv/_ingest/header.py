"""Matches headers to a table's columns, and tells which table a file holds."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

from .._tables.declaration import Column, Table
from .._tables.inputs import INPUTS
from .._tables.units import QUANTITY_UNITS, UNITS, Unit, find_multiple, find_unit
from .._tables.vocabulary import did_you_mean, fold, spellings, squash
from .settings import Settings
from .unread_headers import is_remark, nearly_named, qualifies

PERIOD_PARTS = ("year", "month", "day", "time")
PERIOD_ENDS = ("period_start", "period_end")
_COMMON = {"plant_id", "project_id", "period", "feedstock", "record_id", "name", *PERIOD_PARTS}


@dataclass(frozen=True)
class Field:
    """A file's column that we read."""

    position: int
    name: str
    header: str
    scale: float = 1.0  # to our unit, or to m³ where `is_volume`
    is_volume: bool = False
    implied: tuple[tuple[str, str], ...] = ()  # "Quantity (kg)" gives the row's unit
    per: Unit | None = None  # "Price (USD/t)" is per tonne, whatever the row's unit


@dataclass(frozen=True)
class HeaderProblem:
    code: str
    header: str
    problem: str


@dataclass(frozen=True)
class Match:
    table: Table
    fields: tuple[Field, ...]
    problems: tuple[HeaderProblem, ...]
    # Unread columns that only their cells can clear: those with no header, and the qualifiers
    # that may repeat a header's unit or, like "to", name a town and not a date.
    nameless: tuple[int, ...] = ()
    qualifiers: tuple[tuple[int, str, str], ...] = ()  # position, header, and what it gives
    unknown: tuple[tuple[int, str], ...] = ()  # position and header of the other unread ones

    @property
    def is_complete(self) -> bool:
        return all(problem.code != "missing_column" for problem in self.problems)

    @property
    def telling_columns(self) -> int:
        common = _COMMON | set(PERIOD_ENDS if "period" in self.table else ())
        return sum(field.name not in common for field in self.fields)


@lru_cache(maxsize=4096)
def tables_named_in(name: str) -> tuple[str, ...]:
    """The tables that a file's or sheet's name mentions."""
    words = re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
    known = spellings("table", tuple(INPUTS))
    phrases = [*words, *map(str.__add__, words, words[1:])]
    return tuple(dict.fromkeys(known[phrase] for phrase in phrases if phrase in known))


def best_match(
    headers: tuple[str, ...], named: tuple[str, ...], supplied: frozenset[str], settings: Settings
) -> Match | None:
    """The table that the name says, else the one that the header does."""
    by_name = [match_table(INPUTS[name], headers, supplied, settings) for name in named]
    best_named = max(by_name, key=_strength, default=None)
    if best_named and best_named.is_complete and best_named.telling_columns:
        return best_named
    others = [match_table(table, headers, supplied, settings) for table in INPUTS.values()]
    first, second = sorted(others, key=_strength, reverse=True)[:2]
    is_clear = _strength(first) > _strength(second) and _is_telling(first)
    if best_named and best_named.fields:
        # A name such as electricity_consumption or biofuel_plants may mislead.
        is_better = is_clear and first.is_complete and len(first.fields) > len(best_named.fields)
        return first if is_better else best_named
    return first if is_clear else None


def _strength(match: Match) -> tuple[bool, int]:
    return match.is_complete and _is_telling(match), len(match.fields)


def _is_telling(match: Match) -> bool:
    if match.table.name == "plants":  # it has no column of its own
        return match.is_complete and len(match.problems) < len(match.fields)
    # Name, value and source could head any list, and renewals have only columns of projects.
    if match.table.name in ("defaults", "renewals"):
        return False
    if match.table.name == "monitoring_periods":  # a project's records may have its dates too
        return match.is_complete and len(match.problems) < match.telling_columns - 1
    return match.telling_columns >= (1 if match.is_complete else 2)


def match_table(
    table: Table, headers: tuple[str, ...], supplied: frozenset[str], settings: Settings
) -> Match:
    ignored = {squash(header) for header in settings.ignore_columns}
    exact_names = {squash(header) for header in headers}
    fields: dict[str, Field] = {}
    problems, unknown = [], {}
    for position, header in enumerate(headers):
        if not header or squash(header) in ignored:
            continue
        field = _field(table, position, header, exact_names, settings.ton)
        if field is None:
            unknown[position] = header
        elif field.name in fields:
            problem = f"'{fields[field.name].header}' and '{header}' both give {field.name}."
            problems.append(HeaderProblem("repeated_column", field.name, problem))
        else:
            fields[field.name] = field

    absent = [column for column in table.columns if column.name not in fields]
    present = supplied | fields.keys()
    present |= {"period"} if present & {"year", "month", *PERIOD_ENDS} else set()
    present |= {name for field in fields.values() for name, _ in field.implied}
    read = [column for column in table.columns if column.name in present]
    present |= {"currency"} if "unit" in present else set()  # which may be such as USD/t
    qualifiers = []
    # With no column of the table, the line is not its header, and near misses cost much to find.
    for at, header in unknown.items() if fields else ():
        if meaning := qualifies(header, read):
            qualifiers.append((at, header, meaning))
        else:
            problems.append(_unknown_column(header, absent, read, table))
    problems += [
        HeaderProblem("missing_column", column.name, f"{table.name} needs a column {column.name}.")
        for column in absent
        if column.required and column.name not in present
    ]
    nameless = tuple(at for at, header in enumerate(headers) if not header and "" not in ignored)
    others = tuple((at, each) for at, each in unknown.items() if not is_remark(each))
    return Match(
        table, tuple(fields.values()), tuple(problems), nameless, tuple(qualifiers), others
    )


def _field(table: Table, at: int, header: str, beside: set[str], ton: str | None) -> Field | None:
    spelling, names = squash(header), _readable_names(table)
    name = spellings("header", names).get(spelling)
    if name == "period" and "period" not in table:
        name = "year"
    # "Plant" beside "plant_id" is some other fact, not a second id.
    if (
        name is not None
        and name in names
        and (spelling == squash(name) or squash(name) not in beside)
    ):
        return Field(at, name, header)
    if "price" in table and (price := _price(table, at, header, ton)):
        return price
    for stem, column in _stems(table):
        if column.unit.endswith("_per_unit") and spelling.startswith(stem):
            above, _, below = spelling[len(stem) :].partition("per")
            if (
                (per := find_unit(below, ton))
                and per.dimension != "count"
                and (unit := _unit(f"{above}perunit", column, ton))
            ):
                return Field(at, column.name, header, unit.size, per=per)
        if spelling.startswith(stem) and (unit := _unit(spelling[len(stem) :], column, ton)):
            if column.name == "quantity":
                multiple = unit.size / UNITS[unit.symbol].size
                return Field(at, column.name, header, multiple, implied=(("unit", unit.symbol),))
            ours = find_unit(column.unit)
            assert ours is not None
            is_volume = unit.dimension != ours.dimension
            return Field(at, column.name, header, unit.size / ours.size, is_volume)
    return None


def _price(table: Table, at: int, header: str, ton: str | None) -> Field | None:
    """A header such as "Price (USD/t)", "price_eur" or "Price per gallon"."""
    named = re.fullmatch(r"price(?:in)?(.*?)(?:per(.+))?", squash(header))
    if named is None:
        return None
    currency, per = spellings("currency").get(named[1]), find_unit(named[2] or "", ton)
    if bool(named[1]) != bool(currency) or bool(named[2]) != bool(per):
        return None
    implied = [("currency", currency)] if currency else []
    if per and "quantity" not in table:
        return Field(at, "price", header, implied=(*implied, ("unit", per.symbol)))
    return Field(at, "price", header, implied=tuple(implied), per=per)


def _unit(suffix: str, column: Column, ton: str | None) -> Unit | None:
    """The unit that ends a header, if it converts to the column's."""
    unit = find_multiple(suffix, ton) or find_multiple(suffix.removeprefix("in"), ton)
    if unit is None:
        return None
    if column.name == "quantity":
        return unit if unit.symbol in QUANTITY_UNITS else None
    ours = find_unit(column.unit)
    is_alike = ours is not None and unit.dimension == ours.dimension
    return unit if is_alike or (column.unit == "t" and unit.dimension == "volume") else None


def _unknown_column(
    header: str, absent: list[Column], read: list[Column], table: Table
) -> HeaderProblem:
    """An error where passing the column over would turn a stated figure into a default."""
    for stem, column in _stems(table):
        suffix = squash(header).removeprefix(stem)
        is_unit_like = not suffix or column.unit != "fraction"
        if squash(header).startswith(stem) and is_unit_like and column in absent:
            problem = f"'{header}' has no unit that converts. Did you mean '{column.name}'?"
            return HeaderProblem("unknown_header_unit", header, problem)
    if meant := nearly_named(header, [column for column in absent if column not in read]):
        problem = f"{table.name} has no column '{header}'. Did you mean '{meant.name}'?"
        return HeaderProblem("misspelt_column", header, problem)
    hint = did_you_mean(header, [column.name for column in absent])
    return HeaderProblem("unknown_column", header, f"{table.name} has no column '{header}'.{hint}")


@cache
def _readable_names(table: Table) -> tuple[str, ...]:
    return (*table.names, *PERIOD_PARTS, *PERIOD_ENDS) if "period" in table else tuple(table.names)


@cache
def _stems(table: Table) -> list[tuple[str, Column]]:
    """What each measured column's header may start with, the longest first."""
    stems = [
        (squash(stem), column)
        for column in table.columns
        if column.unit or column.name == "quantity"
        for stem in dict.fromkeys((column.name, column.name.removesuffix(f"_{column.unit}")))
        if stem != column.name or column.unit in ("fraction", "")
    ]
    return sorted(stems, key=lambda pair: -len(pair[0]))
