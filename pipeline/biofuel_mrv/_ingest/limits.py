"""Limits on what is read, set well above real use, and the refusal of a file."""

import numpy as np

MIB = 2**20

MOST_FILE_BYTES = 4096 * MIB
MOST_UNPACKED_BYTES = 1024 * MIB
# Records pack about 10 to 1. Far past that, a large archive is a bomb.
MOST_PACKING_RATIO = 200
RATIO_APPLIES_FROM_BYTES = 16 * MIB
MOST_LINES = 50_000_000
MOST_COLUMNS = 500
MOST_CELL_CHARACTERS = 10_000
MOST_SHEET_CELLS = 20_000_000
MOST_SETTINGS_BYTES = MIB
MOST_LINES_ABOVE_HEADER = 100
MOST_HEADER_BYTES = MIB
MOST_SEARCHED_BYTES = 32 * MIB  # of an unread file, for registered ids


class RefusalError(Exception):
    """A whole file cannot be read. It becomes a finding, and the run goes on."""

    def __init__(self, code: str, problem: str) -> None:
        super().__init__(problem)
        self.code = code
        self.problem = problem


def enforce(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise RefusalError("limit_exceeded", f"It is past the limit of {limit:,} {what}.")


def enforce_unpacked(unpacked_bytes: int, packed_bytes: int) -> None:
    enforce(unpacked_bytes, MOST_UNPACKED_BYTES, "bytes unpacked")
    if unpacked_bytes > RATIO_APPLIES_FROM_BYTES:
        enforce(unpacked_bytes // packed_bytes, MOST_PACKING_RATIO, "times its packed size")


def enforce_lines(text: bytes) -> None:
    if len(text) > MOST_LINES:
        enforce(count_lines(text) + (not text.endswith(b"\n")), MOST_LINES, "lines")


def count_lines(text: bytes) -> int:
    """Several times as fast as `bytes.count`."""
    every = np.frombuffer(text, np.uint8)
    return sum(int(np.count_nonzero(every[at : at + MIB] == 10)) for at in range(0, len(text), MIB))
