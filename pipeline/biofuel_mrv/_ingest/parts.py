"""The list of parts: each file or sheet, what it was taken for, and how many rows it gave."""

from collections import Counter
from dataclasses import dataclass
from typing import Self

import polars as pl

from .._model.contracts import contract, polars_types
from .discover import Entry, Sender
from .files import OpenedPart
from .spelling import tidy

PARTS_CONTRACT = contract(
    "parts",
    part=(pl.UInt32, "Its number, which is also its row's index"),
    file=(pl.String, "The file's path within the input"),
    sheet=(pl.String, "The sheet, if the file is a workbook"),
    table_name=(pl.String, "The table that it holds or, if it is unread, is named for"),
    sha256=(pl.String, "The hash of the whole file"),
    kind=(pl.String, "What it was taken for, as in the relation `files`"),
    sender_column=(pl.String, "project_id or plant_id, if it is in a sender's folder"),
    sender_id=(pl.String, "The id in that folder's name"),
    is_named=(pl.Boolean, "Whether its name or a mapping gave its table, not its header alone"),
    has_template_header=(pl.Boolean, "Whether its header is exactly that of our template"),
    folder_project_id=(pl.Categorical, "The project_id that its folders give"),
    folder_plant_id=(pl.Categorical, "The plant_id that its folders give"),
    folder_feedstock=(pl.Categorical, "The feedstock that its folders give"),
    folder_year=(pl.Categorical, "The year that its folders give, as written"),
    rows_read=(pl.Int64, "Its rows, with those that are left out"),
    rows_left_out=(pl.Int64, "Its totals and what a mapping drops; for a copy, all its rows"),
    mentions=(pl.List(pl.String), "For an unknown file, the keys of the registered ids in it"),
)
_PARTS_TYPES = polars_types(PARTS_CONTRACT)


@dataclass(slots=True)
class Part:
    """What is kept of a part once its text has been handed on. See `PARTS_CONTRACT`."""

    file: str
    sheet: str | None
    table_name: str | None
    sha256: str | None
    kind: str
    sender: Sender | None
    is_named: bool
    has_template_header: bool
    folder_keys: dict[str, str | None]
    copy_of: int | None = None  # the number of an earlier part that is identical
    mentions: list[str] | None = None

    @classmethod
    def describe(cls, entry: Entry, opened: OpenedPart) -> Self:
        """Returns the part for a file or sheet that has just been opened."""
        layout = opened.placement.layout if opened.placement else None
        return cls(
            file=entry.relative_path,
            sheet=opened.sheet,
            table_name=opened.table_name,
            sha256=opened.sha256,
            kind=opened.kind,
            sender=entry.sender,
            is_named=opened.is_named,
            has_template_header=bool(layout and list(layout.headers) == layout.table.names),
            folder_keys={column: tidy(value) for column, value in entry.folder_keys},
        )


def folder_values(parts: list[Part]) -> dict[str, pl.Series]:
    """Returns, for each column that any folder gives, its value for every part by number."""
    columns = {column for part in parts for column in part.folder_keys}
    return {
        column: pl.Series(column, [part.folder_keys.get(column) for part in parts], pl.Categorical)
        for column in columns
    }


def parts_frame(
    parts: list[Part], rows_read: Counter[int], rows_left_out: Counter[int]
) -> pl.DataFrame:
    """Returns the parts as a frame. The two counts are by part number."""
    rows = []
    for number, part in enumerate(parts):
        if part.copy_of is None:
            read, left_out = rows_read[number], rows_left_out[number]
        else:
            read = left_out = rows_read[part.copy_of]
        rows.append(
            {
                "part": number,
                "file": part.file,
                "sheet": part.sheet,
                "table_name": part.table_name,
                "sha256": part.sha256,
                "kind": part.kind,
                "sender_column": part.sender.column if part.sender else None,
                "sender_id": part.sender.id if part.sender else None,
                "is_named": part.is_named,
                "has_template_header": part.has_template_header,
                "folder_project_id": part.folder_keys.get("project_id"),
                "folder_plant_id": part.folder_keys.get("plant_id"),
                "folder_feedstock": part.folder_keys.get("feedstock"),
                "folder_year": part.folder_keys.get("year"),
                "rows_read": read,
                "rows_left_out": left_out,
                "mentions": part.mentions,
            }
        )
    return pl.DataFrame(rows, schema=_PARTS_TYPES)
