"""Limits on what is read, set well above real use, and the error that rejects a whole file."""

import sys
from typing import NamedTuple

MIB = 2**20

MAX_FILE_BYTES = 4096 * MIB
MAX_UNPACKED_BYTES = 1024 * MIB
# Records compress about 10 to 1. Far past that, a large archive is a decompression bomb.
MAX_COMPRESSION_RATIO = 200
RATIO_APPLIES_FROM_BYTES = 16 * MIB
_MEMORY_PER_TEXT_BYTE = 8
MAX_LINES = 50_000_000
MAX_COLUMNS = 500
MAX_CELL_CHARACTERS = 10_000
MAX_SHEET_CELLS = 20_000_000
MAX_SETTINGS_BYTES = MIB
MAX_LINES_ABOVE_HEADER = 100
MAX_HEADER_BYTES = MIB
MAX_SEARCHED_BYTES = 32 * MIB  # of an unread file, for registered ids


class FileRejectedError(Exception):
    """A whole file or sheet cannot be read. This becomes a finding, and the run goes on."""

    def __init__(self, code: str, problem: str) -> None:
        super().__init__(code, problem)  # both, so that it can be pickled
        self.code = code
        self.problem = problem


class Budget(NamedTuple):
    seconds: float
    memory_bytes: int


def workbook_budget(size_bytes: int) -> Budget:
    """Returns what reading a workbook of this size may take. A real one needs a tenth or less."""
    return Budget(15 + 20 * size_bytes / MIB, 768 * MIB + 400 * size_bytes)


def too_much_memory() -> FileRejectedError:
    problem = "Reading it needs far more memory than its size suggests, or than there is."
    return FileRejectedError("limit_exceeded", problem)


def enforce_limit(count: int, limit: int, unit: str) -> None:
    """Rejects the file if `count` is over `limit`."""
    if count > limit:
        raise FileRejectedError("limit_exceeded", f"It is past the limit of {limit:,} {unit}.")


def enforce_unpacked_size(unpacked_bytes: int, packed_bytes: int) -> None:
    """Rejects an archive that unpacks to too much, in all or for its size."""
    if unpacked_bytes > RATIO_APPLIES_FROM_BYTES:
        enforce_limit(unpacked_bytes, MAX_UNPACKED_BYTES, "bytes unpacked")
        enforce_share_of_memory(unpacked_bytes)
        ratio = unpacked_bytes // packed_bytes
        enforce_limit(ratio, MAX_COMPRESSION_RATIO, "times its packed size")


def enforce_share_of_memory(text_bytes: int) -> None:
    """Rejects a text that is too large for a cap on this process's memory.

    Polars aborts the whole process when memory runs out, so that must not be left to happen.
    """
    if sys.platform == "win32":
        return
    import resource

    for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
        cap, _ = resource.getrlimit(kind)
        if cap != resource.RLIM_INFINITY:
            enforce_limit(
                text_bytes, cap // _MEMORY_PER_TEXT_BYTE, "bytes under this cap on memory"
            )


def enforce_line_count(text: bytes) -> None:
    """Rejects a text with too many lines. The last counts even if it has no line end."""
    if len(text) > MAX_LINES:  # each line takes a byte, so a shorter text needs no counting
        unterminated_lines = 0 if text.endswith(b"\n") else 1
        enforce_limit(text.count(b"\n") + unterminated_lines, MAX_LINES, "lines")
