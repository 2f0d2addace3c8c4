"""Tells what a file that we do not read is: a system's, evidence, or perhaps records.

A name alone never clears a file. Whatever it is called, a table inside it makes it unread.
"""

import re
from contextlib import suppress

from .decode import SNIFFED_BYTES, is_binary, to_utf8
from .discover import Source
from .header import tables_named_in
from .layout import FIGURE, Clues, place_table
from .limits import RefusalError

TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz")
WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
# Formats that we do not read, but in which records may well have been sent.
OTHER_DATA_ENDINGS = (".zip", ".gz", ".7z", ".rar", ".parquet", ".json")
HEAD_BYTES = 65_536

_UNFINISHED = re.compile(
    r".*\.(filepart|part|partial|crdownload|download|opdownload|tmp|temp|upload(ing)?|!qb)"
    r"|\..*\.(csv|tsv|xls[xm])\.\w{6}"  # rsync's
)
_LITTER = re.compile(
    r"(\._|~\$|\.~lock\.).*|\.ds_store|(eh)?thumbs\.db|desktop\.ini|.*zone\.identifier"
)
_PROSE = re.compile(r"read[ _-]?me([ _-][^.]*)?(\.(txt|\w\w))*|.*\.(md|markdown|rst|eml|svg)")
_DOCUMENT = re.compile(
    r".*\.(pdf|docx?|odt|rtf|pptx?|odp|msg|png|jpe?g|gif|bmp|tiff?|webp|hei[cf]|mp4|mov"
    r"|md5|sha\d+|sig|asc|p7s)"
)
_DATA_IN_NAME = re.compile(r"\.(csv|tsv|txt|xls|ods|zip|gz|7z|rar|tar|parquet|json)")
_DOCUMENT_STARTS = (b"%PDF", b"{\\rtf")
_PACKED_RECORDS = re.compile(rb"^\x1f\x8b|^PK.*(xl/|opendocument\.spreadsheet|\.csv)", re.DOTALL)
_CELL_BREAK = re.compile(r"[,;\t|]| {2,}")
_LEAST_LINES_OF_FIGURES = 3


def is_readable(source: Source) -> bool:
    name = source.name.lower()
    return name.endswith(TEXT_ENDINGS + WORKBOOK_ENDINGS) and not (
        source.is_hidden or _LITTER.fullmatch(name) or _PROSE.fullmatch(name)
    )


def is_unfinished(name: str) -> bool:
    return bool(_UNFINISHED.fullmatch(name.lower()))


def kind_of(source: Source, head: bytes) -> str:
    """`system`, `evidence` or `unread`, for a file that is not readable."""
    name, text = source.name.lower(), _text(head)
    is_litter, is_prose = _LITTER.fullmatch(name), _PROSE.fullmatch(name)
    is_office_text = b"word/" in head or b"ppt/" in head  # it may embed a chart's workbook
    if _has_header(text, source) or (_PACKED_RECORDS.match(head) and not is_office_text):
        return "unread"
    if is_litter or is_prose:
        return "system" if is_litter else "evidence"
    if is_tabular(text):
        return "unread"
    if _DOCUMENT.fullmatch(name):
        return "evidence"
    promises_records = _DATA_IN_NAME.search(name) or tables_named_in(name) or is_unfinished(name)
    return "system" if (source.is_hidden or not head) and not promises_records else "unread"


def why_unread(source: Source) -> str:
    if is_unfinished(source.name):
        return "Its name is that of an upload that has not finished."
    if source.is_hidden:
        return "It is hidden, or in a hidden folder."
    return "It is not named as a CSV, TSV or text file, or a workbook, of records."


def is_tabular(text: bytes) -> bool:
    """Figures in columns, as against prose."""
    lines = text[:HEAD_BYTES].decode(errors="replace").splitlines()
    rows = [
        [cell for each in _CELL_BREAK.split(line) if (cell := each.strip(' "'))] for line in lines
    ]
    figures = [sum(bool(FIGURE.fullmatch(cell)) for cell in row) for row in rows]
    is_under_header = any(
        count and len(above) == len(row) > 2
        for above, row, count in zip(rows, rows[1:], figures[1:], strict=False)
    )
    return is_under_header or max(figures, default=0) > 1 or sum(figures) >= _LEAST_LINES_OF_FIGURES


def _text(head: bytes) -> bytes:
    if not is_binary(head[:SNIFFED_BYTES]) and not head.startswith(_DOCUMENT_STARTS):
        with suppress(RefusalError):
            return to_utf8(head, None)[0]
    return b""


def _has_header(text: bytes, source: Source) -> bool:
    folder_columns = frozenset(name for name, _ in source.folder_keys)
    with suppress(RefusalError):
        placement = place_table(text, Clues((), folder_columns, source.settings, None, None))
        return placement is not None and placement.layout.match.is_complete
    return False
