"""Invisible characters by which one step tells a later one something about a cell.

Sheets and mappings produce plain text, so that one parser serves every format. What text cannot
say is marked with a character that `spelling.tidy` removes, and that never reaches a record.
"""

# Each of these is appended to a cell.
EXACT_NUMBER = "\u2063"  # it was stored as a number, so its decimal mark is the point
MERGED_CELL = "\u2064"  # it only repeats the merged cell above it
NO_VALUE = "\u2062"  # it is a spreadsheet error, or a formula that was never calculated
NOT_A_FIGURE = "\u200b"  # its format adds digits, or text among them, so it can only be an id
MAPPED_TOTAL = "\u2061"  # it labels a row that a mapping calls a total

# Follows a number once for each scaling comma, by which its format divides it by 1,000.
THOUSANDS_HIDDEN = "\u00ad"
# Reads as no value, yet keeps a row from being dropped as blank.
PLACEHOLDER = "\u2060"
# Stands between the rows of a header that has several.
HEADER_JOINER = f" {PLACEHOLDER}"


def exact_number(number: float | str) -> str:
    """Returns the number as a cell that reads the same whatever the file's decimal mark."""
    return f"{number}{EXACT_NUMBER}"


ANY_MARKER = f"[{EXACT_NUMBER}{MERGED_CELL}{NO_VALUE}{NOT_A_FIGURE}{THOUSANDS_HIDDEN}]"  # a pattern
