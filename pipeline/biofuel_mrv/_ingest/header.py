"""Matches a file's headers to a table's columns, and tells which table the file holds."""

import re
from collections.abc import Container
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from .._model.tables.declaration import Column, Table
from .._model.tables.inputs import INPUTS
from .._model.vocabulary import did_you_mean, fold, spellings, squash
from .header_fields import PERIOD_COMPONENTS, PERIOD_ENDS, Field, match_field, measured_stems
from .settings import Settings
from .unread_headers import is_remark, nearly_named_column, qualifier_kind

# So many tables have these that they do not show which table a file holds.
_COMMON_COLUMNS = {
    *("plant_id", "project_id", "period", "feedstock", "record_id", "name"),
    *PERIOD_COMPONENTS,
}
_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])")
_LETTERS = re.compile(r"[^\W\d_]+")


class HeaderProblem(NamedTuple):
    """A finding about a header, which each file with that header will get."""

    code: str
    header: str
    message: str


class UnreadColumn(NamedTuple):
    """A column of a file that we do not read."""

    position: int
    header: str
    qualifies: str | None = None  # "unit", "scale" or "period", if it may give that for a field


@dataclass(frozen=True)
class HeaderMatch:
    """How a file's headers match one table."""

    table: Table
    fields: tuple[Field, ...]
    problems: tuple[HeaderProblem, ...]
    # Only the cells of these unread columns can show whether they matter: see `unread_cells`.
    nameless: tuple[int, ...]  # the positions of those with no header
    qualifiers: tuple[UnreadColumn, ...]  # those that may change what a field means
    unknown: tuple[UnreadColumn, ...]  # all with a header that is not "Remarks" or the like

    @property
    def is_complete(self) -> bool:
        """Returns whether every required column is there."""
        return all(problem.code != "missing_column" for problem in self.problems)

    @property
    def distinctive_field_count(self) -> int:
        """Returns how many of the fields point to this table rather than to any other."""
        common = _COMMON_COLUMNS.union(PERIOD_ENDS) if "period" in self.table else _COMMON_COLUMNS
        return sum(field.name not in common for field in self.fields)

    def is_number(self, field: Field) -> bool:
        """Returns whether the field is a quantity, as against a word, a date or a count."""
        return field.name in self.table and self.table.by_name[field.name].kind == "number"


@lru_cache(maxsize=4096)
def tables_named_in(name: str) -> tuple[str, ...]:
    """Returns the tables that a file's or sheet's name mentions, in one word or in two."""
    words = _LETTERS.findall(fold(_CAMEL_CASE_BREAK.sub(" ", name)))
    phrases = words + [first + second for first, second in pairwise(words)]
    tables = spellings("table", tuple(INPUTS))
    return tuple(dict.fromkeys(tables[phrase] for phrase in phrases if phrase in tables))


def best_match(
    headers: tuple[str, ...],
    named_tables: tuple[str, ...],
    folder_columns: frozenset[str],
    settings: Settings,
) -> HeaderMatch | None:
    """Returns the match to the table that the file is named for, else to that which fits best."""

    def match(name: str) -> HeaderMatch:
        return match_table(INPUTS[name], headers, folder_columns, settings)

    by_name = max(map(match, named_tables), key=_strength, default=None)
    if by_name and by_name.is_complete and by_name.distinctive_field_count:
        return by_name
    best, runner_up, *_ = sorted(map(match, INPUTS), key=_strength, reverse=True)
    is_clear = _strength(best) > _strength(runner_up) and _identifies_table(best)
    if by_name and by_name.fields:
        # A name such as electricity_consumption or biofuel_plants may mislead.
        is_better = is_clear and best.is_complete and len(best.fields) > len(by_name.fields)
        return best if is_better else by_name
    return best if is_clear else None


def _strength(match: HeaderMatch) -> tuple[bool, int]:
    return match.is_complete and _identifies_table(match), len(match.fields)


def _identifies_table(match: HeaderMatch) -> bool:
    """Returns whether the headers alone, with no help from a name, show that it is this table."""
    if match.table.name == "plants":  # it has no column of its own
        return match.is_complete and len(match.problems) < len(match.fields)
    # Name, value and source could head any list, and renewals have only columns of projects.
    if match.table.name in ("defaults", "renewals"):
        return False
    if match.table.name == "monitoring_periods":  # a project's records may have its dates too
        return match.is_complete and len(match.problems) < match.distinctive_field_count - 1
    return match.distinctive_field_count >= (1 if match.is_complete else 2)


def match_table(
    table: Table,
    headers: tuple[str, ...],
    folder_columns: frozenset[str],
    settings: Settings,
    never_ignored: Container[int] = (),
) -> HeaderMatch:
    """Returns how the headers match this table, however badly. `never_ignored` are positions."""
    ignored = {squash(header) for header in settings.ignore_columns}
    squashed_headers = {squash(header) for header in headers}
    fields: dict[str, Field] = {}
    problems, unmatched, nameless = [], [], []
    for position, header in enumerate(headers):
        if squash(header) in ignored and position not in never_ignored:
            continue
        if not header:
            nameless.append(position)
            continue
        field = match_field(table, position, header, squashed_headers, settings.ton)
        if field is None:
            unmatched.append(UnreadColumn(position, header))
        elif field.name in fields:
            message = f"'{fields[field.name].header}' and '{header}' both give {field.name}."
            problems.append(HeaderProblem("repeated_column", field.name, message))
        else:
            fields[field.name] = field

    given_names = _given_names(list(fields.values()), folder_columns)
    given = [column for column in table.columns if column.name in given_names]
    absent = [column for column in table.columns if column.name not in fields]
    qualifiers = []
    if fields:  # otherwise the line is not this table's header, and near misses are slow to find
        for unread in unmatched:
            if kind := qualifier_kind(unread.header, given):
                qualifiers.append(unread._replace(qualifies=kind))
            else:
                problems.append(_unknown_header_problem(unread.header, table, absent, given))

    if "unit" in given_names:  # a unit such as USD/t gives the currency
        given_names.add("currency")
    for column in absent:
        if column.required and column.name not in given_names:
            message = f"{table.name} needs a column {column.name}."
            problems.append(HeaderProblem("missing_column", column.name, message))
    return HeaderMatch(
        table,
        fields=tuple(fields.values()),
        problems=tuple(problems),
        nameless=tuple(nameless),
        qualifiers=tuple(qualifiers),
        unknown=tuple(unread for unread in unmatched if not is_remark(unread.header)),
    )


def _given_names(fields: list[Field], folder_columns: frozenset[str]) -> set[str]:
    """Returns the columns that get a value: from a field, its header, or a folder."""
    names = {field.name for field in fields} | folder_columns
    if names & {"year", "month", *PERIOD_ENDS}:
        names.add("period")
    return names | {name for field in fields for name, _ in field.implied_values}


def _unknown_header_problem(
    header: str, table: Table, absent: list[Column], given: list[Column]
) -> HeaderProblem:
    """Returns an error if the header may be meant for an absent column, and else a warning.

    To skip such a column would silently replace the sender's figure with a default.
    """
    squashed = squash(header)
    for stem, column in measured_stems(table):
        if column not in absent or not squashed.startswith(stem):
            continue
        # After a fraction's name, more words are not a unit: they name something else.
        if squashed == stem or column.unit != "fraction":
            message = f"'{header}' has no unit that converts. Did you mean '{column.name}'?"
            return HeaderProblem("unknown_header_unit", header, message)
    message = f"{table.name} has no column '{header}'."
    if meant := nearly_named_column(header, [column for column in absent if column not in given]):
        return HeaderProblem("misspelt_column", header, f"{message} Did you mean '{meant.name}'?")
    hint = did_you_mean(header, [column.name for column in absent])
    return HeaderProblem("unknown_column", header, message + hint)
