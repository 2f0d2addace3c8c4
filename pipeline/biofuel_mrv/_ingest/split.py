"""Splits the lines of many files into cells at once, checking that each row has its full count."""

import io
from typing import NamedTuple

import polars as pl

from .._model.findings import Finding
from .layout import Layout
from .lines import column_at
from .uneven_rows import even_out_rows


class Chunk(NamedTuple):
    """Whole lines of one part."""

    part: int
    first_line: int
    line_count: int
    text: bytes  # it always ends with a line end
    lacks_line_end: bool  # whether the file stopped without that last one


def split_into_cells(chunks: list[Chunk], layout: Layout) -> tuple[pl.DataFrame, list[Finding]]:
    """Returns columns c0, c1, … with part and line; and findings about malformed rows.

    The columns of numbers are parsed already if all their cells are plain, such as 1234.5.
    """
    text = b"".join(chunk.text for chunk in chunks)
    origins = _origins(chunks)
    findings: list[Finding] = []
    cells = _parse_if_even(text, origins.height, layout)
    if cells is None:
        lines = origins.with_columns(text=pl.read_lines(text).to_series())
        lines, findings = even_out_rows(lines, layout)
        origins = lines.drop("text")
        cells = _parse_evened(lines["text"], layout)
    return cells.hstack(origins), findings + _check_file_ends(chunks, findings)


def _origins(chunks: list[Chunk]) -> pl.DataFrame:
    """Returns the part and line of every line of the chunks."""
    if len(chunks) == 1:  # as in a large file, for which a single range is much quicker
        [chunk] = chunks
        lines = pl.int_range(chunk.first_line, chunk.first_line + chunk.line_count, dtype=pl.UInt32)
        return pl.select(part=pl.lit(chunk.part, pl.UInt32), line=lines)
    extents = pl.LazyFrame(
        [(chunk.part, chunk.first_line, chunk.first_line + chunk.line_count) for chunk in chunks],
        schema=dict.fromkeys(("part", "start", "stop"), pl.UInt32),
        orient="row",
    )
    origins = extents.select("part", line=pl.int_ranges("start", "stop", dtype=pl.UInt32))
    return origins.explode("line").collect(engine="in-memory")


def _parse_if_even(text: bytes, line_count: int, layout: Layout) -> pl.DataFrame | None:
    """Returns the cells if there are no quotes and every line has the header's count of cells."""
    delimiter = layout.delimiter.encode()
    delimiters_per_line = layout.width - 1
    # Polars sizes its work by the first line, so an absurd one must not reach it.
    if b'"' in text or text.count(delimiter, 0, text.index(b"\n")) != delimiters_per_line:
        return None
    for number_type in _number_types_to_try(layout):
        cells = _read_csv(text, layout, number_type)
        # Polars refuses a long row, but pads a short one. With none long, a count shows it.
        may_be_uneven = cells is None or cells.to_series(-1).has_nulls()
        if may_be_uneven and text.count(delimiter) != line_count * delimiters_per_line:
            return None
        if cells is not None:
            return cells if cells.height == line_count else None
    return None


def _parse_evened(lines: pl.Series, layout: Layout) -> pl.DataFrame:
    """Returns the cells of lines that come from `even_out_rows`."""
    text = io.BytesIO()
    lines.to_frame().write_csv(text, include_header=False, quote_style="never")
    for number_type in _number_types_to_try(layout):
        cells = _read_csv(text.getvalue(), layout, number_type)
        if cells is not None:
            return cells
    raise AssertionError("Lines that are even always parse as text.")


def _number_types_to_try(layout: Layout) -> list[pl.DataType]:
    """Returns the types in which to read numbers: float first if that is safe, and then text."""
    is_point_decimal = layout.delimiter == "," and layout.settings.decimal != ","
    if is_point_decimal and not layout.clues.mapping:
        return [pl.Float64(), pl.String()]
    return [pl.String()]


def _read_csv(text: bytes, layout: Layout, number_type: pl.DataType) -> pl.DataFrame | None:
    """Returns the cells, or None if a row is too long or a number is not of `number_type`."""
    schema: dict[str, pl.DataType] = {
        column_at(position): pl.String() for position in range(layout.width)
    }
    categorical = []
    if not layout.clues.mapping:  # a mapping has yet to produce its fields
        for field in layout.match.fields:
            if layout.match.is_number(field):
                schema[field.source] = number_type
            else:
                categorical.append(pl.col(field.source).cast(pl.Categorical))
    try:
        cells = pl.scan_csv(
            text, has_header=False, separator=layout.delimiter, schema=schema, raise_if_empty=False
        )
        return cells.with_columns(categorical).collect()  # faster than parsing them as categorical
    except (pl.exceptions.ComputeError, pl.exceptions.SchemaError):
        return None


def _check_file_ends(chunks: list[Chunk], malformed_rows: list[Finding]) -> list[Finding]:
    """Returns a finding for each file with no last line end: an error if its last row is cut."""
    cut_rows = {(row.part, row.line) for row in malformed_rows if row.code != "long_row"}
    findings = []
    for chunk in chunks:
        if not chunk.lacks_line_end:
            continue
        last_line = chunk.first_line + chunk.line_count - 1
        if (chunk.part, last_line) in cut_rows:
            code, problem = "truncated_file", "The file stops in the middle of this row."
        else:
            code, problem = "no_final_newline", "The last row has no line end."
        findings.append(Finding(code, chunk.part, problem, last_line))
    return findings
