"""The `inspect` command: how one file is read, and what is wrong with it."""

import io
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from .._audit import worded
from .._errors import MrvError
from .._findings import gather
from .._ingest.decode import encoding_of, gunzip
from .._ingest.discover import Source, source_of
from .._ingest.draft import draft_mapping
from .._ingest.files import Opened, open_source
from .._ingest.header import Field
from .._ingest.read import Reading, read_sources
from .._tables.codes import SETTINGS_FILE
from .._tables.declaration import Table
from .._tables.inputs import INPUTS, ORIGIN
from .._text import place, write_rows
from .._validate.findings import drop_follow_on_findings
from .._validate.schemas import check_cells
from .console import findings_lines, say

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_WHY_UNKNOWN = (
    "unknown_file",
    "unreadable_file",
    "missing_column",
    "hidden_sheet",
    "limit_exceeded",
)


def inspect(arguments: Namespace) -> int:
    """It sees one file, so it checks cells, and not ids or what a year lacks."""
    path: Path = arguments.file
    if not path.is_file():
        raise MrvError(f"{path} is not a file. For a folder, use `biofuel-mrv check`.")
    source = source_of(path)
    if (reading := read_sources([source])) is None:
        raise MrvError(f"The settings ignore every sheet of {path}.")
    of_cells = (check_cells(rows, INPUTS[name]) for name, rows in reading.records.items())
    found = drop_follow_on_findings(gather([reading.findings, *of_cells])).sort(ORIGIN)
    findings = worded(found, reading.parts)
    for part, opened in enumerate(open_source(source)):
        own = findings.filter(part=part)
        say(
            place(str(path), opened.sheet),
            *_description(source, opened, reading, part, arguments.rows),
        )
        if draft := _draft(source, opened):  # until it is mapped, most findings follow from that
            own = own.filter(pl.col("code").is_in(_WHY_UNKNOWN))
        say(*(f"  {line}" for line in findings_lines(own, is_grouped=True)), *draft, "")
    is_sound = reading.parts["rows_read"].sum() and not (findings["severity"] == "error").any()
    return 0 if is_sound else 3


def _draft(source: Source, opened: Opened) -> list[str]:
    is_known = opened.placement and opened.placement.layout.match.is_complete
    if (
        is_known
        or opened.kind == "evidence"
        or source.settings.mapping_for(source.name, opened.sheet)
    ):
        return []
    lines = draft_mapping(opened.data, source.name, opened.sheet)
    return lines and [
        "",
        f"# A draft for {SETTINGS_FILE}. Check the table, and fill in each ?.",
        *lines,
    ]


def _description(
    source: Source, opened: Opened, reading: Reading, part: int, most_rows: int
) -> Iterator[str]:
    if opened.sheet is None and opened.data:
        data = Path(source.path).read_bytes()
        data = gunzip(data) if source.name.lower().endswith(".gz") else data
        yield f"  Encoding: {encoding_of(data, source.settings.encoding)}"
    if opened.placement is None:
        yield f"  Not read as a table; it is listed as {opened.kind}."
        return
    layout, counts = opened.placement.layout, reading.parts.row(part, named=True)
    table = layout.match.table
    cells = "a sheet" if opened.sheet else f"separated by {_DELIMITERS[layout.delimiter]}"
    header_line, first_line = opened.placement.header_line, opened.placement.first_line
    yield f"  Layout:   {cells}; header on line {header_line}, rows from {first_line}"
    how = "a mapping" if layout.clues.mapping else "its name" if opened.is_named else "its header"
    yield f"  Table:    {table.name}, by {how}"
    yield from (f"  Folder:   {name} = {value}" for name, value in source.folder_keys)
    yield from (f"  Column:   {_column(field, table)}" for field in layout.match.fields)
    rows = reading.records[table.name].filter(part=part).sort("line", maintain_order=True)
    yield f"  Rows:     {counts['rows_read']:,}, of which {counts['rows_left_out']:,} left out"
    if "period" in table and len(periods := rows["period"].drop_nulls().unique().cast(pl.String)):
        yield f"  Periods:  {len(periods):,}, from {periods.min()!s} to {periods.max()!s}"
    shown = rows.select("line", *(name for name in table.names if rows[name].count())).head(
        most_rows
    )
    write_rows(text := io.StringIO(), shown.columns, shown.iter_rows(), "table")
    yield from (f"    {line}" for line in text.getvalue().splitlines())


def _column(field: Field, table: Table) -> str:
    unit = table.by_name[field.name].unit_label if field.name in table else ""
    notes = [
        f"times {field.scale:.10g}" * (field.scale != 1),
        "times its density" * field.is_volume,
        f"in {unit}" * bool(unit),
        *(f"{name} {value}" for name, value in field.implied),
    ]
    return ", ".join([f"'{field.header}' is {field.name}", *filter(None, notes)])
