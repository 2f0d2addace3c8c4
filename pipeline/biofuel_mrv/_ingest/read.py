"""Reads an input folder: every file becomes a part, and every row a record or a finding."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import polars as pl

from .._errors import MrvError
from .._findings import Finding, from_list, gather, report
from .._frames import count_of
from .._tables.inputs import ORIGIN, Records
from .assemble import assemble
from .discover import FolderKeys, Source, discover
from .files import Opened, open_source
from .layout import Layout, Placement, Text, looks_like_record
from .layout_group import Batch
from .mentions import ids_in
from .spelling import id_keys, tidy

SCOPE_COLUMNS = ("project_id", "plant_id", "feedstock", "year")


@dataclass(frozen=True)
class Reading:
    records: Records
    # part, the fields of `_Part`, rows_read, rows_left_out, folder_<scope column>, and for an
    # unknown file the ids that it `mentions`
    parts: pl.DataFrame
    findings: pl.DataFrame


class _Part(NamedTuple):
    file: str
    sheet: str | None
    table_name: str | None
    sha256: str | None
    kind: str
    sender_column: str | None
    sender_id: str | None
    is_named: bool  # whether its name or a mapping gave its table, and not its header alone
    folder_keys: FolderKeys


def read_folder(folder: Path, excluded: Collection[Path] = ()) -> Reading:
    if not folder.is_dir():
        raise MrvError(
            f"The input {folder} is not a folder. Check the path, and that it is mounted."
        )
    if (reading := read_sources(discover(folder, excluded))) is None:
        raise MrvError(f"The input {folder} has no files. `biofuel-mrv init` writes templates.")
    return reading


def read_sources(sources: Iterable[Source]) -> Reading | None:
    reader = _Reader()
    for source in sources:
        reader.add_file(source)
    return reader.finish() if reader.parts else None


class _Reader:
    def __init__(self) -> None:
        self.parts: list[_Part] = []
        self._findings: list[Finding] = []
        self._batches: dict[Layout, Batch] = {}
        self._first_copies: dict[tuple[object, ...], int] = {}
        self._originals: dict[int, int] = {}
        self._unknown: dict[int, str | bytes] = {}  # each file's path, or each sheet's text
        self._notes_below: list[tuple[int, Text]] = []

    def add_file(self, source: Source) -> None:
        for opened in open_source(source):
            self._add(source, opened)

    def _add(self, source: Source, opened: Opened) -> None:
        part = len(self.parts)
        described = source.shown_path, opened.sheet, opened.table, opened.sha256, opened.kind
        sender_column, sender_id = source.sender or (None, None)
        self.parts.append(
            _Part(*described, sender_column, sender_id, opened.is_named, source.folder_keys)
        )
        if opened.kind == "ignored":
            self._findings.append(Finding("ignored_by_sender", part, "It is not read."))
        if opened.refusal:
            self._findings.append(Finding(opened.refusal.code, part, opened.refusal.problem))
            if opened.refusal.code == "unknown_file" and not source.fault:
                self._unknown[part] = opened.data if opened.sheet else source.path
        if (placement := opened.placement) is None:
            return
        if (batch := self._batches.get(placement.layout)) is None:
            batch = self._batches[placement.layout] = Batch(placement.layout)
        identity = (
            opened.sha256,
            opened.sheet,
            opened.table,
            placement.layout.clues.mapping,
            source.sender,
            _keys_used(source, placement),
        )
        if (original := self._first_copies.setdefault(identity, part)) != part:
            self._originals[part] = original
            problem = f"It is a copy of {self.parts[original].file}, so it is read once."
            self._findings.append(Finding("duplicate_file", part, problem))
            return
        if opened.is_encoding_assumed:
            self._findings.append(Finding("assumed_encoding", part, "It is not UTF-8 or UTF-16."))
        self._report_header(part, placement)
        next_line = batch.add(part, opened.data, placement)
        self._notes_below += [(part, Text(next_line + n.line, n.cells)) for n in placement.below]

    def finish(self) -> Reading:
        folder_values = self._folder_values()
        records, registered, counts, totals, findings, of_totals = assemble(
            list(self._batches.values()), folder_values
        )
        is_mapped_out = pl.col("code") == "left_out_by_mapping"
        mapped_out, findings = findings.filter(is_mapped_out), findings.filter(~is_mapped_out)
        rows_read = pl.concat([counts, mapped_out["part"].value_counts()]).group_by("part").sum()
        self._report_notes(registered)
        is_of_file = pl.col("code") == "truncated_file"
        findings = gather(
            [
                from_list(self._findings),
                report(
                    mapped_out.group_by("part").agg(pl.col("line").min(), pl.len()),
                    "left_out_by_mapping",
                    pl.format("Its mapping leaves out {} rows, the first on this line.", "len"),
                ),
                findings.filter(is_of_file),
                findings.filter(~is_of_file).join(totals, on=ORIGIN, how="anti"),
                of_totals,
            ]
        )
        parts = self._parts_frame(
            rows_read, pl.concat([totals, mapped_out.select(ORIGIN)]), folder_values
        )
        return Reading(records, parts.with_columns(mentions=self._mentions(records)), findings)

    def _mentions(self, records: Records) -> pl.Series:
        found: dict[int, list[str]] = {}
        if self._unknown:
            ids = pl.concat([records["plants"]["plant_id"], records["projects"]["project_id"]])
            known = set(id_keys(ids.drop_nulls()))
            found = {part: ids_in(content, known) for part, content in self._unknown.items()}
        return pl.Series(map(found.get, range(len(self.parts))), dtype=pl.List(pl.String))

    def _report_header(self, part: int, placement: Placement) -> None:
        for each in placement.layout.match.problems:
            self._findings.append(
                Finding(each.code, part, each.problem, placement.header_line, each.header)
            )
        titles = [text for text in placement.above if not text.cells[0].startswith("# ")]
        for text in titles:
            self._report_text(part, text, looks_like_record(text.cells, placement.layout))

    def _report_notes(self, registered: pl.Series) -> None:
        """A "note" that begins a registered id is a record cut short."""
        ids = registered.cast(pl.String)
        is_id_start: dict[str, bool] = {}
        for part, text in self._notes_below:
            first = next(cell for cell in text.cells if cell)
            if first not in is_id_start:
                is_id_start[first] = bool(ids.str.starts_with(first).any())
            self._report_text(part, text, is_id_start[first])

    def _report_text(self, part: int, text: Text, is_record: bool) -> None:
        code = "stray_row" if is_record else "text_left_out"
        problem = "This line is outside the table" + (
            ", yet looks like a record." if is_record else "."
        )
        self._findings.append(
            Finding(code, part, problem, text.line, value=" ".join(filter(None, text.cells)))
        )

    def _folder_values(self) -> dict[str, pl.Series]:
        """For each column that a folder names, its value for every part."""
        keys = [dict(part.folder_keys) for part in self.parts]
        names = {name for each in keys for name in each} | set(SCOPE_COLUMNS)
        return {
            name: pl.Series(name, [tidy(each.get(name, "")) for each in keys], pl.Categorical)
            for name in names
        }

    def _parts_frame(
        self, rows_read: pl.DataFrame, left_out: pl.DataFrame, folder_values: dict[str, pl.Series]
    ) -> pl.DataFrame:
        schema = dict.fromkeys(_Part._fields[:-2], pl.String) | {"is_named": pl.Boolean}
        parts = pl.DataFrame([part[:-1] for part in self.parts], schema=schema, orient="row")
        part = pl.col("part")
        read = count_of(part.replace(self._originals), rows_read)
        is_copy = part.is_in(list(self._originals))
        return parts.with_row_index("part").with_columns(
            *(folder_values[name].alias(f"folder_{name}") for name in SCOPE_COLUMNS),
            rows_read=read,
            rows_left_out=pl.when(is_copy)
            .then(read)
            .otherwise(count_of(part, left_out["part"].value_counts())),
        )


def _keys_used(source: Source, placement: Placement) -> FolderKeys:
    """Folder keys that the table has no column for say nothing of its rows."""
    table = placement.layout.match.table
    if "period" in table:
        return source.folder_keys
    return tuple(pair for pair in source.folder_keys if pair[0] in table)
