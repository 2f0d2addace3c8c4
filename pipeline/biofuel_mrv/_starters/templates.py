"""Writes blank input tables, each of which explains its own columns."""

from pathlib import Path
from typing import Any

import xlsxwriter

from .._model.errors import MrvError
from .._model.tables.declaration import Column, Table
from .._model.tables.inputs import INPUTS

_ROWS_WITH_GUIDANCE = 5000
_MAX_TOOLTIP_CHARACTERS = 255  # Excel's limit
_MIN_COLUMN_WIDTH = 14
_COLUMN_PADDING = 3
_EXAMPLES_BY_KIND = {
    "date": ", like 2024-03-15",
    "period": ", like 2024, 2024-03 or 2023-07-01/2024-06-30",
    "boolean": ": yes | no",
}


def write_templates(folder: Path, *, as_workbook: bool) -> list[Path]:
    """Writes one workbook, or a CSV file for each table, and returns the paths."""
    names = ["monitoring.xlsx"] if as_workbook else [f"{name}.csv" for name in INPUTS]
    paths = [folder / name for name in names]
    for path in paths:
        if path.exists():
            raise MrvError(f"{path} exists, and may hold records. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    if as_workbook:
        with paths[0].open("wb") as file, xlsxwriter.Workbook(file) as workbook:
            for table in INPUTS.values():
                _add_sheet(workbook, table)
    else:
        for path, table in zip(paths, INPUTS.values(), strict=True):
            # The byte-order mark makes Excel read the file as UTF-8.
            path.write_text(_csv_template(table), encoding="utf-8-sig")
    return paths


def _guidance(column: Column) -> str:
    """Returns what to write in the column, and what a blank means."""
    text = column.comment + _EXAMPLES_BY_KIND.get(column.kind, "")
    if column.default is not None:
        return f"{text}. Blank means {column.default}"
    return f"{text}. REQUIRED" if column.required else text


def _csv_template(table: Table) -> str:
    comments = [
        f"{table.name}: {table.doc}.",
        "Add rows under the header. You may delete these lines and any optional column.",
        *(f"{column.name}: {_guidance(column)}" for column in table.columns),
    ]
    return "".join(f"# {comment}\n" for comment in comments) + ",".join(table.names) + "\n"


def _add_sheet(workbook: Any, table: Table) -> None:
    """Adds a sheet with the table's header, a tooltip on each column, and lists of choices."""
    sheet = workbook.add_worksheet(table.name)
    required = workbook.add_format({"bold": True, "bg_color": "#CFE3F3", "bottom": 1})
    optional = workbook.add_format({"bg_color": "#F2F2F2", "bottom": 1})
    # As text, 007 keeps its zeros and 2024-03 does not become a day.
    as_text = workbook.add_format({"num_format": "@"})
    sheet.freeze_panes(1, 0)
    for index, column in enumerate(table.columns):
        width = max(_MIN_COLUMN_WIDTH, len(column.name) + _COLUMN_PADDING)
        is_text = column.kind in ("id", "name", "text", "period")
        sheet.set_column(index, index, width, as_text if is_text else None)
        sheet.write_string(0, index, column.name, required if column.required else optional)

        choices = ["yes", "no"] if column.kind == "boolean" else list(column.choices)
        rule = {"validate": "list", "source": choices} if choices else {"validate": "any"}
        tooltip = {"input_message": _guidance(column)[:_MAX_TOOLTIP_CHARACTERS]}
        sheet.data_validation(1, index, _ROWS_WITH_GUIDANCE, index, rule | tooltip)
