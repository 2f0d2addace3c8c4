"""The `inspect` command: how one file is read, and what is wrong with it."""

import io
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from .._ingest.decode import describe_encoding, gunzip
from .._ingest.discover import Entry, entry_for
from .._ingest.draft import draft_mapping
from .._ingest.files import OpenedPart, open_files
from .._ingest.header_fields import Field
from .._ingest.layout import Placement
from .._ingest.read import Reading, read_entries
from .._model.codes import SETTINGS_FILE
from .._model.errors import MrvError
from .._model.findings import concat_findings
from .._model.tables.declaration import Table
from .._model.tables.inputs import INPUTS, ORIGIN
from .._model.text import place, write_rows
from .._pipeline.audit import with_messages
from .._validate.findings import drop_follow_on_findings
from .._validate.schemas import check_cells
from .console import print_line, print_lines
from .exit_status import DONE, DONE_WITH_ERRORS
from .findings import findings_lines

_DELIMITER_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
# Until a file is mapped, only these findings are shown: the others merely follow from them.
_CODES_BEFORE_MAPPING = (
    "unknown_file",
    "unreadable_file",
    "missing_column",
    "hidden_sheet",
    "limit_exceeded",
)


def inspect(arguments: Namespace) -> int:
    """Describes each part of the file, and returns the exit status.

    With only one file in view, it checks the cells, but not the ids or what a year lacks.
    """
    path: Path = arguments.file
    if not path.is_file():
        raise MrvError(f"{path} is not a file. For a folder, use `biofuel-mrv check`.")
    entry = entry_for(path)
    reading = read_entries([entry])
    if reading is None:
        raise MrvError(f"The settings ignore every sheet of {path}.")
    findings = _all_findings(reading)

    [(_, parts)] = open_files([entry])
    for number, opened in enumerate(parts):
        print_line(place(str(path), opened.sheet))
        if opened.sheet is None and opened.text:
            print_line(f"  Encoding: {_encoding(entry)}")
        if opened.placement:
            print_lines(_layout_lines(entry, opened, opened.placement))
            print_lines(_rows_lines(reading, number, opened.placement.layout.table, arguments.rows))
        else:
            print_line(f"  Not read as a table; it is listed as {opened.kind}.")
        part_findings = findings.filter(part=number)
        draft = _draft_lines(entry, opened)
        if draft:
            part_findings = part_findings.filter(pl.col("code").is_in(_CODES_BEFORE_MAPPING))
        print_lines(f"  {line}" for line in findings_lines(part_findings, is_grouped=True))
        print_lines([*draft, ""])

    has_errors = (findings["severity"] == "error").any()
    return DONE if reading.parts["rows_read"].sum() and not has_errors else DONE_WITH_ERRORS


def _all_findings(reading: Reading) -> pl.DataFrame:
    """Returns the findings of reading and of the cell checks, with their files and messages."""
    cell_findings = (check_cells(rows, INPUTS[name]) for name, rows in reading.records.items())
    findings = drop_follow_on_findings(concat_findings([reading.findings, *cell_findings])).sort(
        ORIGIN
    )
    return with_messages(findings, reading.parts)


def _encoding(entry: Entry) -> str:
    data = Path(entry.path).read_bytes()
    if entry.name.lower().endswith(".gz"):
        data = gunzip(data)
    return describe_encoding(data, entry.settings.encoding)


def _layout_lines(entry: Entry, opened: OpenedPart, placement: Placement) -> Iterator[str]:
    layout = placement.layout
    form = "a sheet" if opened.sheet else f"separated by {_DELIMITER_NAMES[layout.delimiter]}"
    lines = f"header on line {placement.header_line}, rows from {placement.first_line}"
    yield f"  Layout:   {form}; {lines}"
    if layout.clues.mapping:
        identified_by = "a mapping"
    else:
        identified_by = "its name" if opened.is_named else "its header"
    yield f"  Table:    {layout.table.name}, by {identified_by}"
    for column, value in entry.folder_keys:
        yield f"  Folder:   {column} = {value}"
    for field in layout.match.fields:
        yield f"  Column:   {_describe_field(field, layout.table)}"


def _describe_field(field: Field, table: Table) -> str:
    """Returns a text such as `'Biofuel (kg)' is biofuel_t, times 0.001, in t`."""
    clauses = [f"'{field.header}' is {field.name}"]
    if field.scale != 1:
        clauses.append(f"times {field.scale:.10g}")
    if field.is_volume:
        clauses.append("times its density")
    if field.name in table and (unit := table.by_name[field.name].unit_label):
        clauses.append(f"in {unit}")
    clauses += [f"{column} {value}" for column, value in field.implied_values]
    return ", ".join(clauses)


def _rows_lines(reading: Reading, part: int, table: Table, max_rows: int) -> Iterator[str]:
    """Yields the part's counts of rows and periods, and then its first rows as they were read."""
    counts = reading.parts.row(part, named=True)
    yield f"  Rows:     {counts['rows_read']:,}, of which {counts['rows_left_out']:,} left out"
    rows = reading.records[table.name].filter(part=part).sort("line", maintain_order=True)
    if "period" in table and rows["period"].count():
        periods = rows["period"].drop_nulls().unique().cast(pl.String)
        yield f"  Periods:  {len(periods):,}, from {periods.min()!s} to {periods.max()!s}"
    filled_columns = [name for name in table.names if rows[name].count()]
    first_rows = rows.select("line", *filled_columns).head(max_rows)
    text = io.StringIO()
    write_rows(text, first_rows.columns, first_rows.iter_rows(), "table")
    for line in text.getvalue().splitlines():
        yield f"    {line}"


def _draft_lines(entry: Entry, opened: OpenedPart) -> list[str]:
    """Returns a draft mapping if the part needs one and has none, and otherwise no lines."""
    is_known = opened.placement is not None and opened.placement.layout.match.is_complete
    has_mapping = entry.settings.mapping_for(entry.name, opened.sheet) is not None
    if is_known or has_mapping or opened.kind == "evidence":
        return []
    draft = draft_mapping(opened.text, entry.name, opened.sheet)
    if not draft:
        return []
    return ["", f"# A draft for {SETTINGS_FILE}. Check the table, and fill in each ?.", *draft]
