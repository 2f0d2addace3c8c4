"""Reads an input folder: every file or sheet becomes a part, and every row a record or finding."""

import re
from collections.abc import Collection, Iterable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import pandera.polars as pa
import polars as pl

from .._model.contracts import contract
from .._model.errors import MrvError
from .._model.findings import FINDINGS_CONTRACT, Finding, concat_findings, findings_from_list
from .._model.tables.declaration import Table
from .._model.tables.inputs import INPUTS, Records, frame_schema
from .assemble import assemble_tables
from .discover import Entry, discover
from .files import OpenedPart, open_files
from .layout import Layout, Placement
from .layout_group import LayoutGroup
from .lines import count_figures
from .markers import ANY_MARKER
from .mentions import ids_in_data, ids_in_file
from .notes import OutsideLine, looks_like_record
from .parts import PARTS_CONTRACT, Part, folder_values, parts_frame
from .spelling import id_keys

_ADDED_COLUMN_DOCS = {  # for the columns that reading adds to a table's declared ones
    "year": "The year in which the period starts",
    "part": "The number of the file or sheet",
    "line": "The line in it",
}


def _records_contract(table: Table) -> pa.DataFrameSchema:
    """Returns the schema of a table as read. A cell that is blank or unreadable is null."""
    docs = _ADDED_COLUMN_DOCS | {column.name: column.doc for column in table.columns}
    columns = {name: (dtype, docs[name]) for name, dtype in frame_schema(table).items()}
    return contract(table.name, **columns)


RECORDS_CONTRACTS = {name: _records_contract(table) for name, table in INPUTS.items()}


@dataclass(frozen=True)
class Reading:
    """All that was read. The records are typed and in our units, but not yet validated."""

    records: Annotated[Records, RECORDS_CONTRACTS]
    parts: Annotated[pl.DataFrame, PARTS_CONTRACT]
    findings: Annotated[pl.DataFrame, FINDINGS_CONTRACT]


def read_folder(folder: Path, excluded: Collection[Path] = ()) -> Reading:
    """Returns what the files below `folder` hold, but for the `excluded` paths."""
    if not folder.is_dir():
        raise MrvError(
            f"The input {folder} is not a folder. Check the path, and that it is mounted."
        )
    reading = read_entries(discover(folder, excluded))
    if reading is None:
        raise MrvError(f"The input {folder} has no files. `biofuel-mrv init` writes templates.")
    return reading


def read_entries(entries: Iterable[Entry]) -> Reading | None:
    """Returns what these files hold, or None if they have no part at all."""
    reader = _Reader()
    with closing(open_files(entries)) as files:  # so that Ctrl-C ends its processes too
        for entry, parts in files:
            reader.add_file(entry, parts)
    return reader.finish() if reader.parts else None


class _Reader:
    """Takes the files one at a time, so that few are in memory as text."""

    def __init__(self) -> None:
        self.parts: list[Part] = []  # a part's number is its place in this list
        self._findings: list[Finding] = []
        self._groups: dict[Layout, LayoutGroup] = {}
        self._part_by_identity: dict[tuple[object, ...], int] = {}
        # These can be judged only once the register has been read. All are by part number.
        self._notes_below: list[tuple[int, OutsideLine]] = []
        self._unknown_file_paths: dict[int, str] = {}
        self._unknown_sheet_texts: dict[int, bytes] = {}

    def add_file(self, entry: Entry, parts: list[OpenedPart]) -> None:
        for opened in parts:
            number = len(self.parts)
            self.parts.append(Part.describe(entry, opened))
            if opened.rejection:
                problem = opened.rejection.problem
                self._findings.append(Finding(opened.rejection.code, number, problem))
            if opened.placement:
                self._add_table(number, entry, opened, opened.placement)
            else:
                self._add_unread(number, entry, opened)

    def finish(self) -> Reading:
        tables = assemble_tables(self._groups.values(), folder_values(self.parts))
        self._report_notes_below(tables.registered_ids)
        self._find_mentions(tables.records)
        return Reading(
            records=tables.records,
            parts=parts_frame(self.parts, tables.rows_read, tables.rows_left_out),
            findings=concat_findings([findings_from_list(self._findings), tables.findings]),
        )

    def _add_unread(self, number: int, entry: Entry, opened: OpenedPart) -> None:
        if opened.kind == "ignored":
            self._findings.append(Finding("ignored_by_sender", number, "It is not read."))
        if opened.is_unknown and not entry.error:
            if opened.sheet:
                self._unknown_sheet_texts[number] = opened.text
            else:
                self._unknown_file_paths[number] = entry.path

    def _add_table(
        self, number: int, entry: Entry, opened: OpenedPart, placement: Placement
    ) -> None:
        layout = placement.layout
        group = self._groups.get(layout)
        if group is None:
            group = self._groups[layout] = LayoutGroup(layout)

        original = self._part_by_identity.setdefault(_identity(entry, opened, layout), number)
        if original != number:
            self.parts[number].copy_of = original
            problem = f"It is a copy of {self.parts[original].file}, so it is read once."
            self._findings.append(Finding("duplicate_file", number, problem))
            return

        if opened.is_encoding_assumed:
            self._findings.append(Finding("assumed_encoding", number, "It is not UTF-8 or UTF-16."))
        for code, header, message in layout.match.problems:
            self._findings.append(Finding(code, number, message, placement.header_line, header))
        for title in placement.above:
            if not title.cells[0].startswith("# "):  # our templates begin with such comments
                is_record = looks_like_record(title.cells, layout.width)
                has_figures = layout.clues.is_sheet and count_figures(title.cells) > 1
                self._report_outside(number, title, is_record or has_figures)
        line_after_records = group.add(number, opened.text, placement)
        for note in placement.below:
            outside = note._replace(line=line_after_records + note.line)
            if layout.clues.is_sheet and count_figures(note.cells):
                self._report_outside(number, outside, is_record=True)
            else:
                self._notes_below.append((number, outside))

    def _report_notes_below(self, registered_ids: pl.Series) -> None:
        """Reports each note. One that is the start of a registered id is a record cut short."""
        starts_an_id: dict[str, bool] = {}
        for number, note in self._notes_below:
            first_cell = next(cell for cell in note.cells if cell)
            if first_cell not in starts_an_id:
                ids = registered_ids.cast(pl.String)
                starts_an_id[first_cell] = bool(ids.str.starts_with(first_cell).any())
            self._report_outside(number, note, is_record=starts_an_id[first_cell])

    def _report_outside(self, number: int, outside: OutsideLine, is_record: bool) -> None:
        if is_record:
            code, problem = "stray_row", "This line is outside the table, yet looks like a record."
        else:
            code, problem = "text_left_out", "This line is outside the table."
        text = re.sub(ANY_MARKER, "", " ".join(cell for cell in outside.cells if cell))
        self._findings.append(Finding(code, number, problem, outside.line, value=text))

    def _find_mentions(self, records: Records) -> None:
        """Notes on each unknown part the registered plants and projects that it names."""
        if not (self._unknown_file_paths or self._unknown_sheet_texts):
            return
        ids = pl.concat([records["plants"]["plant_id"], records["projects"]["project_id"]])
        known_keys = set(id_keys(ids.drop_nulls()))
        for number, path in self._unknown_file_paths.items():
            self.parts[number].mentions = ids_in_file(path, known_keys)
        for number, text in self._unknown_sheet_texts.items():
            self.parts[number].mentions = ids_in_data(text, known_keys)


def _identity(entry: Entry, opened: OpenedPart, layout: Layout) -> tuple[object, ...]:
    """Returns what two parts must share to be copies: their bytes, and all that gives them meaning.

    A folder's key counts only if it says something about the rows of this table.
    """
    table = layout.table
    keys = entry.folder_keys
    if "period" not in table:
        keys = tuple((column, value) for column, value in keys if column in table)
    return opened.sha256, opened.sheet, table.name, layout.clues.mapping, entry.sender, keys
