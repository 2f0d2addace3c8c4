"""Splits the lines of many files into cells at once, checking that each row has its full count."""

import csv
import io
import re
from typing import NamedTuple

import polars as pl

from .._findings import Finding
from .layout import FIGURE, Layout
from .limits import MOST_COLUMNS

_MOST_LINES_IN_CELL = 1000
_MOST_CELLS_COUNTED = 2 * MOST_COLUMNS
# Keeps a misshapen row from passing for a blank one. It is invisible, so it reads as no value.
_PLACEHOLDER = "\u2060"


class Piece(NamedTuple):
    """Whole lines of one part."""

    part: int
    first_line: int
    line_count: int
    text: bytes
    is_open_ended: bool  # the file stops here, with no line end


def split_rows(pieces: list[Piece], layout: Layout) -> tuple[pl.DataFrame, list[Finding]]:
    """Columns c0, c1, … with part and line. Numbers are parsed where they are all plain."""
    text = b"".join(piece.text for piece in pieces)
    origins = _origins(pieces)
    findings: list[Finding] = []
    cells = _parse_even(text, origins.height, layout)
    if cells is None:
        lines, findings = _even_out(origins.with_columns(_lines(text)), layout)
        origins, evened = lines.drop("text"), io.BytesIO()
        lines.select("text").write_csv(evened, include_header=False, quote_style="never")
        attempts = (_parse(evened.getvalue(), schema, layout) for schema in _schemas(layout))
        cells = next(each for each in attempts if each is not None)
    return cells.hstack(origins), findings + _file_ends(pieces, findings)


def _parse_even(text: bytes, line_count: int, layout: Layout) -> pl.DataFrame | None:
    """The fast path: no quotes, and the header's count of cells on every line."""
    mark, per_line = layout.delimiter.encode(), layout.width - 1
    # The parser sizes its work by the first line, so an absurd one must not reach it.
    if b'"' in text or text.count(mark, 0, text.index(b"\n")) != per_line:
        return None
    for schema in _schemas(layout):
        cells = _parse(text, schema, layout)
        # The parser refuses a long row, but pads a short one. With none long, a count shows it.
        may_be_uneven = cells is None or cells.to_series(-1).has_nulls()
        if may_be_uneven and text.count(mark) != line_count * per_line:
            return None
        if cells is not None:
            return cells if cells.height == line_count else None
    return None


def _origins(pieces: list[Piece]) -> pl.DataFrame:
    if len(pieces) == 1:  # a block of a large file, for which a plain range is much quicker
        [(part, first_line, line_count, _, _)] = pieces
        lines = pl.int_range(first_line, first_line + line_count, dtype=pl.UInt32)
        return pl.select(part=pl.lit(part, pl.UInt32), line=lines)
    schema = dict.fromkeys(Piece._fields[:3], pl.UInt32)
    extents = pl.DataFrame([piece[:3] for piece in pieces], schema=schema, orient="row")
    first = pl.col("first_line")
    lines = pl.int_ranges(first, first + pl.col("line_count"), dtype=pl.UInt32)
    return extents.select("part", line=lines).explode("line")


def _lines(text: bytes) -> pl.Series:
    return pl.read_lines(text).to_series().alias("text")


def _parse(text: bytes, schema: pl.Schema, layout: Layout) -> pl.DataFrame | None:
    """The cells, or None where a row is too long or a number is not plain."""
    try:
        return pl.read_csv(
            text, has_header=False, separator=layout.delimiter, schema=schema, raise_if_empty=False
        )
    except (pl.exceptions.ComputeError, pl.exceptions.SchemaError):
        return None


def _schemas(layout: Layout) -> list[pl.Schema]:
    """The fast schema where it is safe, then the one that keeps numbers as text."""
    as_text: dict[str, pl.DataType] = {f"c{at}": pl.String() for at in range(layout.width)}
    if layout.clues.mapping:
        return [pl.Schema(as_text)]
    table, numbers = layout.match.table, {}
    for field in layout.match.fields:
        if field.name in table and table.by_name[field.name].kind == "number":
            numbers[f"c{field.position}"] = pl.Float64()
        else:
            as_text[f"c{field.position}"] = pl.Categorical()
    is_plain = layout.delimiter == "," and layout.clues.settings.decimal != ","
    return [pl.Schema(as_text | numbers)] * is_plain + [pl.Schema(as_text)]


def _even_out(lines: pl.DataFrame, layout: Layout) -> tuple[pl.DataFrame, list[Finding]]:
    """Lines that each have the header's count of cells. Only the odd ones are mended one by one."""
    mark = re.escape(layout.delimiter) if layout.delimiter == "|" else layout.delimiter
    cell = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
    text = pl.col("text")

    def is_even(extra: str = "") -> pl.Expr:
        return text.str.contains(f"^{cell}(?:{mark}{cell}){{{layout.width - 1}}}{extra}$")

    lines = lines.with_columns(
        is_even=is_even(), is_blank=text.str.strip_chars(f" \t{layout.delimiter}") == ""
    )
    odd = ~pl.col("is_even") & ~pl.col("is_blank")
    if lines.filter(odd).select(is_even(mark).any()).item():
        # A separator after every row is a habit. After some, or among whole numbers only, it
        # may be an unquoted decimal comma that has pushed the cells along.
        is_habit = (is_even(mark) | pl.col("is_blank")).all().over("part")
        if layout.delimiter == ",":
            is_habit &= (
                text.str.contains(r"\d\.\d").any() | ~text.str.contains(r"\d,\d").any()
            ).over("part")
        lines = lines.with_columns(
            pl.when(is_habit).then(text.str.head(-1)).otherwise(text),
            is_even=pl.col("is_even") | is_habit,
        )

    mended: dict[int, str | None] = {}
    findings = []
    for at, part, line, first in (
        lines.with_row_index().filter(odd).select("index", "part", "line", "text").iter_rows()
    ):
        if at in mended:
            continue
        cells, used = _cells(first, layout), 1
        if cells is None:
            following = lines.slice(at + 1, _MOST_LINES_IN_CELL).filter(pl.col("part") == part)
            cells, used = _join_lines([first, *following["text"]], layout)
        if cells is None or len(cells) != layout.width:
            finding, cells = _misshapen(part, line, first, cells, layout)
            findings.append(finding)
        mended |= dict.fromkeys(range(at + 1, at + used))
        mended[at] = layout.delimiter.join(
            '"' + c.replace('"', '""') + '"' if c else "" for c in cells
        )

    if mended:
        replacements = pl.Series(list(mended.values()), dtype=pl.String)
        lines = lines.with_columns(lines["text"].scatter(list(mended), replacements))
    return lines.filter(~pl.col("is_blank") & text.is_not_null()).select(
        "part", "line", "text"
    ), findings


def _cells(text: str, layout: Layout) -> list[str] | None:
    """The cells of a line, or None if a quote stays open."""
    if '"' not in text:
        return text.split(layout.delimiter, _MOST_CELLS_COUNTED - 1)
    # Spaces after a closing quote are padding, which the strict reader would refuse.
    text = re.sub(f'" +(?={re.escape(layout.delimiter)}|$)', '"', text)
    try:
        cells = next(
            csv.reader([text], delimiter=layout.delimiter, skipinitialspace=True, strict=True)
        )
    except csv.Error:
        return None
    is_wrapped = layout.delimiter in cells[0] and not any(cells[1:]) and len(cells) < layout.width
    return _cells(cells[0], layout) if is_wrapped else cells


def _join_lines(lines: list[str], layout: Layout) -> tuple[list[str] | None, int]:
    """A row with line ends inside quotes, and how many lines it takes."""
    reader = csv.reader(
        (f"{line}\n" for line in lines),
        delimiter=layout.delimiter,
        skipinitialspace=True,
    )
    try:
        next(reader)
    except csv.Error:
        return None, 1
    used = reader.line_num
    cells = _cells(" ".join(lines[:used]), layout)
    if cells is None or len(cells) != layout.width:
        return None, 1
    # Between two stray quotes lie records, which must not vanish into a cell.
    first, *others = (line.replace('"', "").split(layout.delimiter) for line in lines[:used])
    read = (
        [field.position for field in layout.match.fields]
        if not layout.clues.mapping
        else range(layout.width)
    )

    def is_like_first(other: list[str]) -> bool:
        if min(len(first), len(other)) < layout.width:
            return False
        pairs = ((first[at].strip(), other[at].strip()) for at in read)
        return all(
            bool(FIGURE.fullmatch(a)) == bool(FIGURE.fullmatch(b)) for a, b in pairs if a and b
        )

    return (None, 1) if any(map(is_like_first, others)) else (cells, used)


def _misshapen(
    part: int, line: int, text: str, cells: list[str] | None, layout: Layout
) -> tuple[Finding, list[str]]:
    """The finding, and those cells that can still tell whose row it is."""
    if cells is None:
        code, problem = "broken_quote", "A quote in this row is not closed."
        trusted = text.replace('"', "").split(layout.delimiter, layout.width)[:-1]
    else:
        code = "short_row" if len(cells) < layout.width else "long_row"
        count = f"{len(cells)} or more" if len(cells) == _MOST_CELLS_COUNTED else len(cells)
        problem = f"The row has {count} cells, and the header {layout.width}."
        # A short row's last cell may be cut. A very long row may be two rows run together.
        trusted = cells[:-1] if len(cells) < max(2 * layout.width - 1, layout.width + 2) else []
    padded = [*trusted, *[""] * layout.width][: layout.width]
    if not any(map(str.strip, padded)):
        padded[0] = _PLACEHOLDER
    return Finding(code, part, problem, line, value=text), padded


def _file_ends(pieces: list[Piece], misshapen: list[Finding]) -> list[Finding]:
    cut = {(finding.part, finding.line) for finding in misshapen if finding.code != "long_row"}
    ends = [(p.part, p.first_line + p.line_count - 1) for p in pieces if p.is_open_ended]
    return [
        Finding("truncated_file", part, "The file stops in the middle of this row.", line)
        if (part, line) in cut
        else Finding("no_final_newline", part, "The last row has no line end.", line)
        for part, line in ends
    ]
