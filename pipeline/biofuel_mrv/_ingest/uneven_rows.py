"""Rewrites lines so that each is one row with the header's count of cells.

Polars would silently pad a short row, and give up on a long one or an open quote. Here a regular
expression passes the well-formed lines, and only the others are handled one by one.
"""

import csv
import re

import polars as pl

from .._model.findings import Finding
from .layout import Layout
from .limits import MAX_COLUMNS
from .lines import looks_numeric
from .markers import PLACEHOLDER

_MAX_LINES_IN_CELL = 1000
_MAX_CELLS_COUNTED = 2 * MAX_COLUMNS
_TEXT, _IS_BLANK, _IS_EVEN = pl.col("text"), pl.col("is_blank"), pl.col("is_even")
_IS_UNEVEN = ~_IS_EVEN & ~_IS_BLANK


def even_out_rows(lines: pl.DataFrame, layout: Layout) -> tuple[pl.DataFrame, list[Finding]]:
    """Returns part, line and text for each row that is not blank; and findings on malformed rows.

    A malformed row stays, padded or cut to fit, so that validation can tell whose it is.
    """
    lines = lines.with_columns(
        is_even=_has_all_cells(layout),
        is_blank=_TEXT.str.strip_chars(f" \t{layout.delimiter}") == "",
    )
    lines = _strip_trailing_delimiters(lines, layout)

    new_texts: dict[int, str | None] = {}  # by index; None for a line that continues a row
    findings = []
    uneven = lines.with_row_index().filter(_IS_UNEVEN).select("index", "part", "line", "text")
    for index, part, line, text in uneven.iter_rows():
        if index in new_texts:
            continue
        cells, line_count = _split_row(text, layout), 1
        if cells is None:
            following = lines.slice(index + 1, _MAX_LINES_IN_CELL).filter(pl.col("part") == part)
            cells, line_count = _split_multiline_row([text, *following["text"]], layout)
        if cells is None:
            cells = _split_with_quoted_words(text, layout)
        if cells is None or len(cells) != layout.width:
            code, problem = _describe_malformed_row(cells, layout)
            findings.append(Finding(code, part, problem, line, value=text))
            cells = _salvage_cells(text, cells, layout)
        new_texts[index] = layout.delimiter.join(map(_quote, cells))
        for continuation in range(index + 1, index + line_count):
            new_texts[continuation] = None

    if new_texts:
        texts = pl.Series(list(new_texts.values()), dtype=pl.String)
        lines = lines.with_columns(lines["text"].scatter(list(new_texts), texts))
    rows = lines.filter(~_IS_BLANK & _TEXT.is_not_null())
    return rows.select("part", "line", "text"), findings


def _has_all_cells(layout: Layout, *, then_delimiter: bool = False) -> pl.Expr:
    """Returns whether a line is the header's count of cells, optionally with a last delimiter."""
    delimiter = r"\|" if layout.delimiter == "|" else layout.delimiter
    cell = f'(?:"(?:[^"]|"")*"|[^"{delimiter}]*)'
    ending = delimiter if then_delimiter else ""
    return _TEXT.str.contains(f"^{cell}(?:{delimiter}{cell}){{{layout.width - 1}}}{ending}$")


def _strip_trailing_delimiters(lines: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Returns the lines without the last delimiter, in the files that end every row with one.

    After only some rows, or among whole numbers only, the extra cell may come from an unquoted
    decimal comma that has pushed the others along. Such rows stay too long.
    """
    has_trailing = _has_all_cells(layout, then_delimiter=True)
    if not lines.filter(_IS_UNEVEN).select(has_trailing.any()).item():
        return lines
    is_files_style = (has_trailing | _IS_BLANK).all().over("part")
    if layout.delimiter == ",":
        has_decimal_points = _TEXT.str.contains(r"\d\.\d").any()
        may_have_decimal_commas = _TEXT.str.contains(r"\d,\d").any()
        is_files_style &= (has_decimal_points | ~may_have_decimal_commas).over("part")
    return lines.with_columns(
        text=pl.when(is_files_style).then(_TEXT.str.head(-1)).otherwise(_TEXT),
        is_even=_IS_EVEN | is_files_style,
    )


def _split_row(text: str, layout: Layout) -> list[str] | None:
    """Returns the cells of a line, or None if a quote stays open."""
    delimiter = layout.delimiter
    if '"' not in text:
        return text.split(delimiter, _MAX_CELLS_COUNTED - 1)
    # Spaces after a closing quote are padding, which the strict reader would refuse.
    text = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text)
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
    is_whole_row_quoted = delimiter in cells[0] and not any(cells[1:]) and len(cells) < layout.width
    return _split_row(cells[0], layout) if is_whole_row_quoted else cells


def _split_with_quoted_words(text: str, layout: Layout) -> list[str] | None:
    """Returns the cells of a full row in which one opens with a quoted word, and goes on.

    Such a cell keeps its quotes, so that `"12"5` is no number.
    """
    delimiter = re.escape(layout.delimiter)
    cell = rf' *+(?:"((?:[^"]|"")*+)" *|((?:"[^"]*+"|(?!"))[^{delimiter}]*+)){delimiter}'
    if not re.fullmatch(f"(?:{cell}){{{layout.width}}}", text + layout.delimiter):
        return None
    cells = re.findall(cell, text + layout.delimiter)
    return [quoted.replace('""', '"') or unquoted for quoted, unquoted in cells]


def _split_multiline_row(lines: list[str], layout: Layout) -> tuple[list[str] | None, int]:
    """Returns the cells of a row with line ends inside quotes, and how many lines it takes.

    If the lines do not begin with such a row, the cells are None and the row is one line.
    """
    terminated_lines = (f"{line}\n" for line in lines)
    reader = csv.reader(terminated_lines, delimiter=layout.delimiter, skipinitialspace=True)
    try:
        next(reader)
    except csv.Error:
        return None, 1
    row_lines = lines[: reader.line_num]
    cells = _split_row(" ".join(row_lines), layout)
    if cells is None or len(cells) != layout.width:
        return None, 1
    # Two unmatched quotes may have records between them, which must not vanish into a cell.
    first, *others = (line.replace('"', "").split(layout.delimiter) for line in row_lines)
    if any(_are_similar_records(first, other, layout) for other in others):
        return None, 1
    return cells, len(row_lines)


def _are_similar_records(first: list[str], second: list[str], layout: Layout) -> bool:
    """Returns whether both lines are full rows, with their numbers in the same columns."""
    if min(len(first), len(second)) < layout.width:
        return False
    if layout.clues.mapping:
        positions = list(range(layout.width))
    else:
        positions = [field.position for field in layout.match.fields]
    pairs = ((first[position].strip(), second[position].strip()) for position in positions)
    return all(looks_numeric(one) == looks_numeric(other) for one, other in pairs if one and other)


def _describe_malformed_row(cells: list[str] | None, layout: Layout) -> tuple[str, str]:
    """Returns the finding's code and problem."""
    if cells is None:
        return "broken_quote", "A quote in this row is not closed."
    code = "short_row" if len(cells) < layout.width else "long_row"
    count = f"{len(cells)} or more" if len(cells) == _MAX_CELLS_COUNTED else len(cells)
    return code, f"The row has {count} cells, and the header {layout.width}."


def _salvage_cells(text: str, cells: list[str] | None, layout: Layout) -> list[str]:
    """Returns the header's count of cells: those that can still be trusted, then blanks."""
    width = layout.width
    if cells is None:
        trusted = text.replace('"', "").split(layout.delimiter, width)[:-1]
    elif len(cells) >= max(2 * width - 1, width + 2):  # it may be two rows run together
        trusted = []
    else:
        trusted = cells[:-1]  # a short row's last cell may be cut
    padded = (trusted + [""] * width)[:width]
    if not any(cell.strip() for cell in padded):
        padded[0] = PLACEHOLDER
    return padded


def _quote(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if cell else ""
