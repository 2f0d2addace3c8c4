"""Decides which files are read, and classifies the others: system, evidence, or unread.

"Unread" means that the file may hold records. A name alone never makes a file harmless: whatever
it is called, a table inside it makes it unread.
"""

import re
from contextlib import suppress

from .decode import is_binary, to_utf8
from .discover import Entry
from .header import tables_named_in
from .layout import Clues, place_table
from .limits import FileRejectedError
from .lines import looks_numeric

PLAIN_TEXT_ENDINGS = (".csv", ".tsv", ".txt")
WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
# Formats that we do not read, but in which records may well have been sent.
OTHER_DATA_ENDINGS = (".zip", ".gz", ".7z", ".rar", ".parquet", ".json")
HEAD_BYTES = 65_536  # of a file's start, from which it is classified

_READABLE_ENDINGS = (*PLAIN_TEXT_ENDINGS, ".csv.gz", ".tsv.gz", ".txt.gz", *WORKBOOK_ENDINGS)
_UNFINISHED_UPLOAD_NAME = re.compile(
    r".*\.(filepart|part|partial|crdownload|download|opdownload|tmp|temp|upload(ing)?|!qb)"
    r"|\..*\.(csv|tsv|xls[xm])\.\w{6}"  # rsync's
)
_SYSTEM_FILE_NAME = re.compile(
    r"(\._|~\$|\.~lock\.).*|\.ds_store|(eh)?thumbs\.db|desktop\.ini|.*zone\.identifier"
)
_PROSE_NAME = re.compile(r"read[ _-]?me([ _-][^.]*)?(\.(txt|\w\w))*|.*\.(md|markdown|rst|eml|svg)")
_DOCUMENT_NAME = re.compile(
    r".*\.(pdf|docx?|odt|rtf|pptx?|odp|msg|png|jpe?g|gif|bmp|tiff?|webp|hei[cf]|mp4|mov"
    r"|md5|sha\d+|sig|asc|p7s)"
)
_DATA_ENDING_IN_NAME = re.compile(r"\.(csv|tsv|txt|xls|ods|zip|gz|7z|rar|tar|parquet|json)")
_DOCUMENT_SIGNATURES = (b"%PDF", b"{\\rtf")
# Any gzip file, or a zip file that holds a workbook or a CSV file.
_PACKED_RECORDS = re.compile(rb"^\x1f\x8b|^PK.*(xl/|opendocument\.spreadsheet|\.csv)", re.DOTALL)
_CELL_BREAK = re.compile(r"[,;\t|]| {2,}")
_MIN_NUMBERS_IN_TABLE = 3
_MIN_COLUMNS_IN_TABLE = 3


def is_readable(entry: Entry) -> bool:
    """Returns whether the file is to be read for records, going by its name."""
    name = entry.name.lower()
    if entry.is_hidden or _SYSTEM_FILE_NAME.fullmatch(name) or _PROSE_NAME.fullmatch(name):
        return False
    return name.endswith(_READABLE_ENDINGS)


def is_unfinished(name: str) -> bool:
    """Returns whether the name is one that programs give to a file while they upload it."""
    return bool(_UNFINISHED_UPLOAD_NAME.fullmatch(name.lower()))


def classify(entry: Entry, head: bytes) -> str:
    """Returns `system`, `evidence` or `unread`, for a file that is not readable."""
    name = entry.name.lower()
    text = _text_or_nothing(head)
    is_word_or_slides = b"word/" in head or b"ppt/" in head  # these may embed a chart's workbook
    if _has_known_header(text, entry) or (_PACKED_RECORDS.match(head) and not is_word_or_slides):
        return "unread"
    if _SYSTEM_FILE_NAME.fullmatch(name):
        return "system"
    if _PROSE_NAME.fullmatch(name):
        return "evidence"
    if is_tabular(text):
        return "unread"
    if _DOCUMENT_NAME.fullmatch(name):
        return "evidence"
    if _DATA_ENDING_IN_NAME.search(name) or tables_named_in(name) or is_unfinished(name):
        return "unread"
    return "system" if entry.is_hidden or not head else "unread"


def why_unread(entry: Entry) -> str:
    """Returns a sentence on why the file is not readable."""
    if is_unfinished(entry.name):
        return "Its name is that of an upload that has not finished."
    if entry.is_hidden:
        return "It is hidden, or in a hidden folder."
    return "It is not named as a CSV, TSV or text file, or a workbook, of records."


def is_tabular(text: bytes) -> bool:
    """Returns whether the text has numbers in columns, as against prose."""
    numbers_so_far = 0
    previous_width = 0
    for line in text[:HEAD_BYTES].decode(errors="replace").splitlines():
        cells = [cell.strip(' "') for cell in _CELL_BREAK.split(line)]
        cells = [cell for cell in cells if cell]
        numbers = sum(looks_numeric(cell) for cell in cells)
        numbers_so_far += numbers
        is_under_header = numbers > 0 and len(cells) == previous_width >= _MIN_COLUMNS_IN_TABLE
        if is_under_header or numbers > 1 or numbers_so_far >= _MIN_NUMBERS_IN_TABLE:
            return True
        previous_width = len(cells)
    return False


def _text_or_nothing(head: bytes) -> bytes:
    if not is_binary(head) and not head.startswith(_DOCUMENT_SIGNATURES):
        with suppress(FileRejectedError):
            text, _ = to_utf8(head, None)
            return text
    return b""


def _has_known_header(text: bytes, entry: Entry) -> bool:
    with suppress(FileRejectedError):
        placement = place_table(text, Clues((), entry.folder_columns, entry.settings))
        return placement is not None and placement.layout.match.is_complete
    return False
