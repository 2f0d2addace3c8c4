"""Turns a block's raw cells into columns under our names, with the numbers parsed."""

import polars as pl

from .._model.findings import Parsed, concat_findings, findings_for
from .._model.frames import distinct
from .._model.tables.inputs import ORIGIN
from .apply_mapping import apply_mapping
from .layout import Layout
from .limits import MAX_CELL_CHARACTERS
from .lines import column_at
from .markers import EXACT_NUMBER, MERGED_CELL, NO_VALUE
from .numbers import parse_numbers
from .split_numbers import check_split_numbers
from .totals import LABELLED_COLUMNS, total_labels_by_column
from .unread_cells import check_unread_cells


def name_columns(cells: pl.DataFrame, layout: Layout) -> Parsed:
    """Returns each row's origin, `total_label` and fields; and the findings about the cells.

    Numbers come back as floats in our units, and every other field as categorical text.
    """
    rows = _drop_blank_and_header_rows(cells, layout)
    split_numbers = check_split_numbers(rows, layout)
    left_out = sheet_findings = concat_findings([])
    if layout.clues.mapping:
        rows, left_out = apply_mapping(rows, layout.clues.mapping, layout.headers)
    if layout.clues.is_sheet:
        rows, sheet_findings = _check_sheet_markers(rows, layout)

    names = {field.source: field.name for field in layout.match.fields}
    text_columns = [
        column.name
        for column in rows
        if column.dtype in (pl.String, pl.Categorical) and column.name != "total_label"
    ]
    total_label = _total_label(rows, text_columns, names)
    unread_findings = check_unread_cells(rows, layout)
    rows, long_findings = _shorten_long_cells(rows, text_columns, names)

    fields = [pl.col(source).alias(name) for source, name in names.items()]
    rows = rows.select(*ORIGIN, total_label, *fields)
    rows, number_findings = parse_numbers(rows, layout)
    if pl.String in rows.dtypes:
        rows = rows.cast({pl.String: pl.Categorical})
    return rows, concat_findings(
        [split_numbers, sheet_findings, long_findings, unread_findings, number_findings, left_out]
    )


def _drop_blank_and_header_rows(cells: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Returns the rows that are not blank, nor the header again, as where files were joined."""
    if any(column.dtype == pl.Float64 and not column.has_nulls() for column in cells):
        return cells  # every row has a number
    texts = [
        pl.col(column_at(position)).cast(pl.String).str.strip_chars().fill_null("")
        for position in range(layout.width)
    ]
    # The first column nearly always settles it, and the others need not be looked at.
    if not cells.select(texts[0].is_in(["", layout.headers[0]]).any()).item():
        return cells
    is_blank = pl.all_horizontal(text == "" for text in texts)
    is_header = pl.all_horizontal(
        text == header for text, header in zip(texts, layout.headers, strict=True)
    )
    return cells.filter(~is_blank & ~is_header)


def _check_sheet_markers(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Returns the rows without the markers, and findings for valueless cells and merged amounts."""
    findings = []
    for field in layout.match.fields:
        cells = rows[field.source]
        texts = distinct(cells).cast(pl.String) if cells.dtype == pl.Categorical else cells
        if texts.dtype != pl.String or not texts.str.contains_any([MERGED_CELL, NO_VALUE]).any():
            continue
        text = pl.col(field.source).cast(pl.String)
        unmarked = text.str.replace_all(f"[{MERGED_CELL}{NO_VALUE}]", "")
        value = unmarked.str.replace(EXACT_NUMBER, "")

        valueless = rows.filter(text.str.contains(NO_VALUE))
        problem = "The cell has no value."
        findings.append(findings_for(valueless, "not_calculated", problem, field.name, value))
        column = layout.table.by_name.get(field.name)
        if column and column.additive:
            merged = rows.filter(text.str.contains(MERGED_CELL), unmarked != "0")
            problem = "It is merged with the cell above."
            findings.append(findings_for(merged, "merged_amount", problem, field.name, value))
        rows = rows.with_columns(unmarked.cast(cells.dtype))
    return rows, concat_findings(findings)


def _total_label(rows: pl.DataFrame, text_columns: list[str], names: dict[str, str]) -> pl.Expr:
    """Returns the label of each row that may be a total, and null for the others."""
    label_columns = [
        source
        for source in text_columns
        if source == column_at(0) or names.get(source) in LABELLED_COLUMNS
    ]
    labels = []
    if "total_label" in rows and rows["total_label"].count():  # from a mapping
        labels.append(pl.col("total_label"))
    for source, found in total_labels_by_column(rows, label_columns).items():
        if found:
            cell = pl.col(source)
            labels.append(pl.when(cell.is_in(found)).then(cell.cast(pl.String).str.strip_chars()))
    return pl.coalesce(*labels, None).cast(pl.Categorical).alias("total_label")


def _shorten_long_cells(
    rows: pl.DataFrame, text_columns: list[str], names: dict[str, str]
) -> Parsed:
    """Returns the rows with overlong cells cut, so they slow nothing down, and a finding each."""
    longest = []
    for source in text_columns:
        cells = pl.col(source)
        if rows[source].dtype == pl.Categorical:
            cells = cells.unique().cast(pl.String)
        longest.append(cells.str.len_bytes().max())

    findings = []
    problem = f"A cell may hold {MAX_CELL_CHARACTERS:,} characters."
    for byte_count in rows.select(longest):
        if (byte_count.item() or 0) <= MAX_CELL_CHARACTERS:
            continue
        source = byte_count.name
        text = pl.col(source).cast(pl.String)
        too_long = rows.filter(text.str.len_chars() > MAX_CELL_CHARACTERS)
        findings.append(findings_for(too_long, "cell_too_long", problem, names.get(source), text))
        rows = rows.with_columns(text.str.head(MAX_CELL_CHARACTERS).cast(rows[source].dtype))
    return rows, concat_findings(findings)
