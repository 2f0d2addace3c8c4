"""Lays tables out as sheets. No row is lost to a sheet's limit."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_col_to_name

from . import formulas, xlsx

_WIDTHS = {"file": 40, "name": 42, "source": 40, "message": 110, "sha256": 66, "Subject": 28}
_WIDTHS |= {"Days": 24, "counts in": 24, "Symbol": 20}
_WIDTHS |= {"Meaning": 60, "Condition": 70, "Source": 36, "Equation": 120, "Remark": 50}
_TALL_HEADER_POINTS = 76


class Live(NamedTuple):
    """A formula of ours, with the value that it should give."""

    formula: str
    value: Any
    style: str = "figure"


class Entered(NamedTuple):
    """A cell that a verifier may change."""

    value: Any


class LiveColumn(NamedTuple):
    """As many `Live` cells. It may end before the table does."""

    formulas: list[str]
    values: list[Any]


class EnteredColumn(NamedTuple):
    values: list[Any]


Column = LiveColumn | EnteredColumn | Sequence[object]


class Sheets:
    def __init__(self) -> None:
        self._sheets: list[xlsx.Sheet] = []

    def table(
        self,
        name: str,
        headers: Sequence[str],
        rows: Iterable[Iterable[object]],
        above: Sequence[str] = (),
    ) -> None:
        """`above` is a title and notes, for a table that no formula refers to."""
        listed = list(rows)
        self.columns(name, headers, zip_longest(*listed), len(listed), above)

    def columns(
        self,
        name: str,
        headers: Sequence[str],
        columns: Iterable[Column],
        height: int,
        above: Sequence[str] = (),
    ) -> None:
        top, most = len(above) + bool(above), formulas.MOST_ROWS
        numbers = [position % most + 2 for position in range(top, top + height)]
        shown = list(map(str, numbers))
        cells = (_cells(xl_col_to_name(at), shown, each) for at, each in enumerate(columns))
        rows = list(map(xlsx.row, numbers, zip_longest(*cells, fillvalue="")))
        widths = [26 if "\n" in x else _WIDTHS.get(x, max(12, len(x) + 2)) for x in headers]
        for start in range(0, max(top + height, 1), most):
            header_row = 1 if start else top + 1
            heading = _heading(headers, header_row, () if start else above)
            own = rows[max(start - top, 0) : start + most - top]
            own_name = formulas.sheet_name(name, start)
            self._sheets.append(xlsx.Sheet(own_name, widths, header_row, [*heading, *own]))

    def as_bytes(self) -> bytes:
        return xlsx.packed(self._sheets)


def _heading(headers: Sequence[str], number: int, above: Sequence[str]) -> Iterator[str]:
    for at, line in enumerate(above, 1):
        yield xlsx.row(at, [xlsx.value_cell(f"A{at}", line, "title" if at == 1 else "plain")])
    cells = (
        xlsx.value_cell(f"{xl_col_to_name(at)}{number}", header, "header")
        for at, header in enumerate(headers)
    )
    yield xlsx.row(number, cells, _TALL_HEADER_POINTS if "\n" in "".join(headers) else None)


def _cells(letter: str, numbers: list[str], column: Column) -> list[str]:
    if isinstance(column, EnteredColumn):
        return [
            "" if value is None else xlsx.value_cell(letter + number, value, "input")
            for number, value in zip(numbers, column.values, strict=True)
        ]
    addresses = [letter + number for number in numbers]
    if isinstance(column, LiveColumn):
        return xlsx.formula_cells(addresses[: len(column.values)], *column, "figure")
    is_plain = {Live, Entered}.isdisjoint(map(type, column))
    return list(map(xlsx.value_cell if is_plain else _cell, addresses, column))


def _cell(address: str, cell: object) -> str:
    if isinstance(cell, Live):
        return xlsx.formula_cells([address], [cell.formula], [cell.value], cell.style)[0]
    if isinstance(cell, Entered):
        return xlsx.value_cell(address, cell.value, "input")
    return xlsx.value_cell(address, cell)
