"""Writes text and rows for terminals, spreadsheets and programs, keeping users' text as text."""

import csv
import json
import math
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import chain
from types import SimpleNamespace
from typing import Any, TextIO

# Controls could drive the terminal, and the bidirectional marks could reorder what it shows.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_MAX_NAMES_LISTED = 20


def printable(text: object) -> str:
    """Returns the text with each character that is unsafe in a terminal written as an escape."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def inert(cell: Any) -> Any:
    """Returns the cell, after an apostrophe if a spreadsheet would run it as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def stop_printing() -> None:
    """Discards standard output, so that closing it raises nothing once its reader has gone."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def plural(count: int, noun: str) -> str:
    """Returns a text such as `1 file` or `1,200 files`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def some_of(names: Sequence[str]) -> str:
    """Returns the first names, with a count of any others: `A, B, … and 5 more`."""
    listed = ", ".join(names[:_MAX_NAMES_LISTED])
    unlisted_count = len(names) - _MAX_NAMES_LISTED
    return f"{listed} and {unlisted_count:,} more" if unlisted_count > 0 else listed


def place(file: str | None, sheet: str | None, line: object = None) -> str:
    """Returns a location such as `fuels.csv:12` or `plant.xlsx[fuels]:12`."""
    text = file or ""
    if sheet:
        text += f"[{sheet}]"
    if line:
        text += f":{line}"
    return text


def lines_of(rows: Iterable[Mapping[str, Any]]) -> str:
    """Returns where the rows come from, such as `fuels.csv:2-13,20; grids.csv:4`."""
    lines_by_file: dict[str, set[int]] = {}
    for row in rows:
        lines_by_file.setdefault(place(row["file"], row["sheet"]), set()).add(row["line"])
    return "; ".join(f"{file}:{_as_ranges(lines)}" for file, lines in lines_by_file.items())


def _as_ranges(numbers: set[int]) -> str:
    starts = sorted(number for number in numbers if number - 1 not in numbers)
    ends = sorted(number for number in numbers if number + 1 not in numbers)
    ranges = zip(starts, ends, strict=True)
    return ",".join(f"{start}-{end}" if end > start else str(start) for start, end in ranges)


def csv_lines(
    rows: Iterable[Iterable[Any]], delimiter: str = ",", line_end: str = "\n"
) -> Iterator[str]:
    """Yields each row as CSV in which no cell can be run as a formula, or start a new row."""
    # The writer quotes only the characters of its own line end, so it is given both.
    lines: list[str] = []
    writer = csv.writer(SimpleNamespace(write=lines.append), delimiter=delimiter)
    for row in rows:
        writer.writerow(map(inert, row))
        yield lines.pop().removesuffix("\r\n") + line_end


def write_rows(out: TextIO, names: list[str], rows: Iterable[Sequence[Any]], style: str) -> None:
    """Writes the rows as `csv`, as `json`, or else as an aligned table."""
    if style == "csv":
        out.writelines(csv_lines(chain([names], rows)))
    elif style == "json":
        # A query may repeat a column's name. Each repeat gets one more underscore.
        keys = [name + "_" * names[:index].count(name) for index, name in enumerate(names)]
        records = [dict(zip(keys, map(_json_value, row), strict=True)) for row in rows]
        print(json.dumps(records, indent=2, default=str), file=out)
    else:
        print(_aligned_table(names, list(rows)), file=out)


def _json_value(cell: Any) -> Any:
    if isinstance(cell, float) and not math.isfinite(cell):
        return str(cell)  # JSON has no NaN
    return float(cell) if isinstance(cell, Decimal) else cell


def _aligned_table(names: list[str], rows: list[Sequence[Any]]) -> str:
    from tabulate import tabulate  # slow to import

    headers = [printable(name) for name in names]
    if not rows:
        return "  ".join(headers) + "\n(no rows)"
    alignments = [
        "right" if any(isinstance(cell, int | float | Decimal) for cell in column) else "left"
        for column in zip(*rows, strict=True)
    ]
    texts = [[_cell_text(cell) for cell in row] for row in rows]
    return tabulate(texts, headers=headers, disable_numparse=True, colalign=alignments)


def _cell_text(cell: Any) -> str:
    """Returns the cell for a table. The smaller a float, the more decimals it shows."""
    if cell is None:
        return "NULL"
    if not isinstance(cell, float):
        return printable(cell)
    if abs(cell) >= 10:
        return f"{cell:,.3f}"
    return f"{cell:.5f}" if abs(cell) >= 0.01 else f"{cell:.5g}"
