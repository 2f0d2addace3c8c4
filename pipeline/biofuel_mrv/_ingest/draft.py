"""Drafts a mapping for a file that we do not know. It is a guess, for a person to correct."""

import json
from collections import Counter
from collections.abc import Callable

from .._tables.inputs import INPUTS
from .._tables.units import find_multiple
from .._tables.vocabulary import fold, nearest, squash
from .date_formats import is_period, readings
from .header import match_table, tables_named_in
from .layout import FIGURE, split_cells
from .limits import MOST_COLUMNS, MOST_HEADER_BYTES, MOST_LINES_ABOVE_HEADER
from .numbers import EXACT
from .settings import DELIMITERS, Settings

_MOST_COLUMNS_LISTED = 15
_LEAST_PERIODS_ACROSS = 3


def draft_mapping(text: bytes, file_name: str, sheet: str | None) -> list[str]:
    lines = text[:MOST_HEADER_BYTES].splitlines()[: 3 * MOST_LINES_ABOVE_HEADER]
    delimiter = (
        "\t" if sheet else max(DELIMITERS, key=lambda x: sum(x.encode() in each for each in lines))
    )
    rows = [
        [x.replace(EXACT, "") for x in split_cells(each, delimiter)[:MOST_COLUMNS]]
        for each in lines
    ]
    widest = max((sum(map(bool, row)) for row in rows), default=0)
    if widest < 2:
        return []
    top = next(at for at, row in enumerate(rows) if sum(map(bool, row)) > max(1, widest // 2))
    headers, body = rows[top], [row for row in rows[top + 1 :] if any(row)]
    wordy = next((at for at, row in enumerate(body) if any(map(_is_number, row))), 0)
    has_units = wordy > 0 and any(x[:1] in ("(", "[") or find_multiple(x) for x in body[0] if x)
    if has_units:
        headers = [f"{a} {b}".strip() for a, b in zip(headers, body[0], strict=False)]
    columns = [
        [row[at] for row in body[wordy * has_units :] if row[at : at + 1] and row[at]]
        for at in range(len(headers))
    ]

    table = _table(headers, f"{file_name} {sheet or ''} {' '.join(map(' '.join, rows[:top]))}")
    entries: dict[str, object] = {"files": file_name, "sheet": sheet, "table": table}
    entries |= {"header_rows": 2 * has_units, "skip_rows": (wordy - 1) * has_units}
    draft = ["[[mapping]]", *(f"{name} = {_toml(x)}" for name, x in entries.items() if x)]
    is_across = sum(map(is_period, headers)) >= _LEAST_PERIODS_ACROSS
    amount = next((c.name for c in INPUTS[table].columns if c.kind == "number"), "")
    draft += [f"unpivot = {{ into = {_toml(amount)}, periods = true }}"] * is_across
    named, taken = _renames(headers, columns, table, is_across=is_across)
    figures = {at: cells for at, cells in enumerate(columns) if any(map(_is_number, cells))}
    quoted = [at for at in figures if at in named and named[at].startswith("#")]
    if table == "prices" and len(quoted) > 1:  # a column per product
        draft += ['other_columns = "ignore"', '# unpivot.into = "price"']
        taken |= {"product", "price", *["unit"] * has_units}
        for at in quoted:
            entry = f"unpivot.columns.{_source(headers, at)}"
            named[at] = f'# {entry} = {{ product = "?" }}'
    draft += list(named.values())[:_MOST_COLUMNS_LISTED]
    if (more := len(named) - _MOST_COLUMNS_LISTED) > 0:
        draft.append(f"# and {more} more columns")
    words = Counter(
        x
        for cells in figures.values()
        if _mostly(cells, _is_number)
        for x in cells
        if not _is_number(x)
    )
    if words and table == "prices":
        draft.append(f"no_quote = {_toml([word for word, _ in words.most_common(5)])}")
    taken |= {"period", amount} if is_across else set()
    needed = [c.name for c in INPUTS[table].columns if c.required and c.name not in taken]
    return draft + [f'# constants.{x} = "?"  # needed, unless a column gives it' for x in needed]


def _table(headers: list[str], titles: str) -> str:
    if named := tables_named_in(titles):
        return named[0]
    if "price" in fold(" ".join([titles, *headers])):
        return "prices"
    matches = [
        match_table(each, tuple(headers), frozenset(), Settings()) for each in INPUTS.values()
    ]
    best = max(matches, key=lambda each: (each.telling_columns, each.table.name == "production"))
    return best.table.name


def _renames(
    headers: list[str], columns: list[list[str]], table: str, *, is_across: bool
) -> tuple[dict[int, str], set[str]]:
    """A line for each column that is not known already, and the names that are settled."""
    known = match_table(INPUTS[table], tuple(headers), frozenset(), Settings()).fields
    taken = {"period" if each.name in ("year", "month") else each.name for each in known}
    lines = {}
    for at, (header, cells) in enumerate(zip(headers, columns, strict=True)):
        if (
            not cells
            or any(each.position == at for each in known)
            or (is_across and is_period(header))
        ):
            continue
        is_dated = "period" in INPUTS[table] and _mostly(cells, lambda x: any(readings(x)))
        guess = (
            "period"
            if is_dated
            else nearest(header, [x for x in INPUTS[table].names if x not in taken])
        )
        is_sure = is_dated and guess not in taken
        taken |= {"period"} if is_sure else set()
        entry = f"rename.{_source(headers, at)} = {_toml(guess or '?')}"
        lines[at] = f"{'# ' * (not is_sure)}{entry}  # such as {_toml(cells[0][:30])}"
    return lines, taken


def _source(headers: list[str], at: int) -> str:
    is_unique = headers[at] and sum(squash(headers[at]) == squash(x) for x in headers) == 1
    return _toml(headers[at] if is_unique else f"#{at + 1}")


def _is_number(cell: str) -> bool:
    return bool(FIGURE.fullmatch(cell.lstrip("$€£ ")))


def _mostly(cells: list[str], test: Callable[[str], bool]) -> bool:
    return 2 * sum(map(test, cells)) > len(cells)


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
