"""Drafts a mapping for a file that we do not know. It is a guess, for a person to correct."""

import json
from collections import Counter
from typing import NamedTuple

from .._model.tables.declaration import Table
from .._model.tables.inputs import INPUTS
from .._model.units import find_multiple
from .._model.vocabulary import fold, nearest, squash
from .date_formats import is_period_header, parse_period
from .header import HeaderMatch, match_table, tables_named_in
from .limits import MAX_COLUMNS, MAX_HEADER_BYTES, MAX_LINES_ABOVE_HEADER
from .lines import DELIMITERS, looks_numeric, split_cells
from .markers import EXACT_NUMBER
from .settings import Settings

_MAX_LINES_SAMPLED = 3 * MAX_LINES_ABOVE_HEADER
_MAX_COLUMNS_LISTED = 15
_MAX_NO_QUOTE_WORDS = 5
_MAX_EXAMPLE_CHARACTERS = 30
_MIN_PERIOD_COLUMNS = 3  # with this many periods among the headers, the periods run across


class _Sample(NamedTuple):
    """The top of a file, taken apart."""

    title: str  # all the text above the header
    headers: list[str]
    has_units_row: bool
    rows_to_skip: int  # between the row of units and the first record
    columns: list[list[str]]  # the cells that are not blank, for each header


def draft_mapping(text: bytes, file_name: str, sheet: str | None) -> list[str]:
    """Returns the lines of a `[[mapping]]` in TOML, or none if the text has no table."""
    sample = _take_sample(text, is_sheet=bool(sheet))
    if sample is None:
        return []
    table = _guess_table(sample.headers, f"{file_name} {sheet or ''} {sample.title}")
    settings = {
        "files": file_name,
        "sheet": sheet,
        "table": table.name,
        "header_rows": 2 if sample.has_units_row else None,
        "skip_rows": sample.rows_to_skip,
    }
    lines = ["[[mapping]]"]
    lines += [f"{name} = {_toml(value)}" for name, value in settings.items() if value]

    has_period_columns = sum(map(is_period_header, sample.headers)) >= _MIN_PERIOD_COLUMNS
    column_lines, covered = _draft_renames(sample, table, has_period_columns)
    if has_period_columns:
        amount = next((column.name for column in table.columns if column.kind == "number"), "")
        lines.append(f"unpivot = {{ into = {_toml(amount)}, periods = true }}")
        covered |= {"period", amount}

    unplaced_numbers = [
        position
        for position, line in column_lines.items()
        if line.startswith("#") and any(map(_is_number, sample.columns[position]))
    ]
    if table.name == "prices" and len(unplaced_numbers) > 1:  # a column for each product
        lines += ['other_columns = "ignore"', '# unpivot.into = "price"']
        covered |= {"product", "price", "unit"} if sample.has_units_row else {"product", "price"}
        for position in unplaced_numbers:
            source = _source(sample.headers, position)
            column_lines[position] = f'# unpivot.columns.{source} = {{ product = "?" }}'

    lines += list(column_lines.values())[:_MAX_COLUMNS_LISTED]
    if len(column_lines) > _MAX_COLUMNS_LISTED:
        lines.append(f"# and {len(column_lines) - _MAX_COLUMNS_LISTED} more columns")
    if table.name == "prices" and (words := _words_among_numbers(sample.columns)):
        lines.append(f"no_quote = {_toml(words)}")
    for column in table.columns:
        if column.required and column.name not in covered:
            lines.append(f'# constants.{column.name} = "?"  # needed, unless a column gives it')
    return lines


def _take_sample(text: bytes, *, is_sheet: bool) -> _Sample | None:
    """Returns the sample, or None with under two columns. The header is the first wide row."""
    lines = text[:MAX_HEADER_BYTES].splitlines()[:_MAX_LINES_SAMPLED]
    line_counts = {mark: sum(mark.encode() in line for line in lines) for mark in DELIMITERS}
    delimiter = "\t" if is_sheet else max(DELIMITERS, key=lambda mark: line_counts[mark])
    rows = [
        [cell.replace(EXACT_NUMBER, "") for cell in split_cells(line, delimiter)[:MAX_COLUMNS]]
        for line in lines
    ]
    widths = [sum(1 for cell in row if cell) for row in rows]
    widest = max(widths, default=0)
    if widest < 2:
        return None
    top = next(index for index, width in enumerate(widths) if width > max(1, widest // 2))
    headers = rows[top]
    body = [row for row in rows[top + 1 :] if any(row)]

    first_record = next((index for index, row in enumerate(body) if any(map(_is_number, row))), 0)
    has_units_row = first_record > 0 and any(
        cell.startswith(("(", "[")) or find_multiple(cell) for cell in body[0] if cell
    )
    if has_units_row:
        headers = [f"{name} {unit}".strip() for name, unit in zip(headers, body[0], strict=False)]
        body = body[first_record:]
    return _Sample(
        title=" ".join(" ".join(row) for row in rows[:top]),
        headers=headers,
        has_units_row=has_units_row,
        rows_to_skip=first_record - 1 if has_units_row else 0,
        columns=[
            [row[position] for row in body if position < len(row) and row[position]]
            for position in range(len(headers))
        ],
    )


def _guess_table(headers: list[str], titles: str) -> Table:
    """Returns the table that the titles name, else the best match; `production` wins a tie."""
    if named := tables_named_in(titles):
        return INPUTS[named[0]]
    if "price" in fold(" ".join([titles, *headers])):
        return INPUTS["prices"]
    return max(
        INPUTS.values(),
        key=lambda table: (
            _match(table, headers).distinctive_field_count,
            table.name == "production",
        ),
    )


def _match(table: Table, headers: list[str]) -> HeaderMatch:
    return match_table(table, tuple(headers), frozenset(), Settings())


def _draft_renames(
    sample: _Sample, table: Table, has_period_columns: bool
) -> tuple[dict[int, str], set[str]]:
    """Returns a `rename` line for each unknown column, by position; and our columns now covered.

    A line is commented out unless its guess is safe.
    """
    fields = _match(table, sample.headers).fields
    known_positions = {field.position for field in fields}
    covered = {"period" if field.name in ("year", "month") else field.name for field in fields}
    lines = {}
    for position, (header, cells) in enumerate(zip(sample.headers, sample.columns, strict=True)):
        is_unpivoted = has_period_columns and is_period_header(header)
        if not cells or position in known_positions or is_unpivoted:
            continue
        holds_dates = "period" in table and _is_most([any(parse_period(cell)) for cell in cells])
        uncovered = [name for name in table.names if name not in covered]
        guess = "period" if holds_dates else nearest(header, uncovered)
        line = f"rename.{_source(sample.headers, position)} = {_toml(guess or '?')}"
        line += f"  # such as {_toml(cells[0][:_MAX_EXAMPLE_CHARACTERS])}"
        if holds_dates and "period" not in covered:
            covered.add("period")
            lines[position] = line
        else:
            lines[position] = f"# {line}"
    return lines, covered


def _words_among_numbers(columns: list[list[str]]) -> list[str]:
    """Returns the commonest other cells, such as "n/a", of the columns that are mostly numbers."""
    words: Counter[str] = Counter()
    for cells in columns:
        if _is_most([_is_number(cell) for cell in cells]):
            words.update(cell for cell in cells if not _is_number(cell))
    return [word for word, _ in words.most_common(_MAX_NO_QUOTE_WORDS)]


def _source(headers: list[str], position: int) -> str:
    """Returns how a mapping names the column: by its header if that is unique, else by number."""
    header = headers[position]
    is_unique = header and sum(squash(header) == squash(other) for other in headers) == 1
    return _toml(header if is_unique else f"#{position + 1}")


def _is_number(cell: str) -> bool:
    return looks_numeric(cell.lstrip("$€£ "))


def _is_most(flags: list[bool]) -> bool:
    return sum(flags) > len(flags) / 2


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
