"""Writes rows for terminals, spreadsheets and programs, keeping users' text as text."""

import csv
import json
import math
import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TextIO

# Controls could drive the terminal, and the bidirectional marks could reorder what it shows.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def printable(text: object) -> str:
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def stop_printing() -> None:
    """For when nobody reads standard output any more, so that closing it raises nothing."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(names: Sequence[str], most: int = 20) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")


def place(file: str | None, sheet: str | None, line: object = None) -> str:
    """Such as `fuels.csv:12`, or `plant.xlsx[fuels]:12`."""
    return (file or "") + (f"[{sheet}]" if sheet else "") + (f":{line}" if line else "")


def lines_of(rows: Iterable[Mapping[str, Any]]) -> str:
    """Such as `fuels.csv:2-13,20; grids.csv:4`."""
    by_file: dict[str, set[int]] = {}
    for row in rows:
        by_file.setdefault(place(row["file"], row["sheet"]), set()).add(row["line"])
    return "; ".join(f"{file}:{_runs(lines)}" for file, lines in by_file.items())


def _runs(numbers: set[int]) -> str:
    firsts, lasts = (sorted(n for n in numbers if n + step not in numbers) for step in (-1, 1))
    pairs = zip(firsts, lasts, strict=True)
    return ",".join(f"{first}-{last}" if last > first else str(first) for first, last in pairs)


def write_rows(out: TextIO, names: list[str], rows: Iterable[Sequence[Any]], style: str) -> None:
    if style == "csv":
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(map(inert, names))
        writer.writerows(map(inert, row) for row in rows)
    elif style == "json":
        keys = [name + "_" * names[:at].count(name) for at, name in enumerate(names)]
        records = [dict(zip(keys, map(_for_json, row), strict=True)) for row in rows]
        print(json.dumps(records, indent=2, default=str), file=out)
    else:
        print(_table(names, list(rows)), file=out)


def inert(cell: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def _for_json(cell: Any) -> Any:
    if isinstance(cell, float) and not math.isfinite(cell):
        return str(cell)  # JSON has no NaN
    return float(cell) if isinstance(cell, Decimal) else cell


def _table(names: list[str], rows: list[Sequence[Any]]) -> str:
    from tabulate import tabulate  # slow to import

    if not rows:
        return "  ".join(map(printable, names)) + "\n(no rows)"
    is_numeric = [
        any(isinstance(row[at], int | float | Decimal) for row in rows) for at in range(len(names))
    ]
    return tabulate(
        [[_shown(cell) for cell in row] for row in rows],
        headers=[printable(name) for name in names],
        disable_numparse=True,
        colalign=["right" if numeric else "left" for numeric in is_numeric],
    )


def _shown(cell: Any) -> str:
    if isinstance(cell, float):
        return (
            f"{cell:,.3f}"
            if abs(cell) >= 10
            else f"{cell:.5f}"
            if abs(cell) >= 0.01
            else f"{cell:.5g}"
        )
    return "NULL" if cell is None else printable(cell)
