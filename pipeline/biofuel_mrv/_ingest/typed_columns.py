"""Turns the cells of the files that share a layout into a table's typed columns."""

import operator
from functools import cache, partial, reduce

import polars as pl

from .._findings import Parsed, gather, report
from .._frames import distinct, map_distinct
from .._tables.declaration import Column, Table
from .._tables.inputs import ORIGIN, frame_schema
from .._tables.vocabulary import spellings, squash
from .conversions import from_running_totals, part_units, to_rows_unit, weigh_volumes
from .dates import month_numbers
from .header import PERIOD_ENDS, PERIOD_PARTS
from .layout import Layout
from .limits import MOST_CELL_CHARACTERS
from .numbers import EXACT, MERGED, NO_VALUE, read_numbers
from .periods import read_periods, read_register_dates
from .spelling import match_keys, our_words
from .totals import LABELLED_COLUMNS, total_labels
from .unread_cells import check_unread_cells

_BITS = {"1": "true", "1.0": "true", "0": "false", "0.0": "false"}


def name_cells(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Names the columns that we read, and parses the numbers."""
    rows = _without_filler(rows, layout)
    left_out, named_totals = gather([]), pl.Series(dtype=pl.String).clear(rows.height)
    if layout.clues.mapping:
        rows, left_out = layout.clues.mapping.apply(rows, layout.headers)
        rows, named_totals = rows.drop("total_label"), rows["total_label"]
    table, fields = layout.match.table, layout.match.fields
    names = {f"c{field.position}": field.name for field in fields}
    rows, of_sheet = _sheet_cells(rows, layout) if layout.clues.is_sheet else (rows, gather([]))
    texts = {
        column.name: distinct(column).cast(pl.String) if column.dtype == pl.Categorical else column
        for column in rows.select(pl.col(pl.Categorical, pl.String))
    }
    too_long = _long_cells(rows, texts, names)
    passed_over = gather(check_unread_cells(rows, layout))
    if not too_long.is_empty():  # those rows are in error; cut short, they slow nothing down
        rows = rows.with_columns(
            pl.col(at).cast(pl.String).str.head(MOST_CELL_CHARACTERS).cast(rows.schema[at])
            for at in texts
        )
    rows = rows.select(
        *ORIGIN,
        _total_label(rows, texts, names, named_totals),
        *(pl.col(c).alias(n) for c, n in names.items()),
    )
    scales = {
        table.by_name[field.name]: field.scale
        for field in fields
        if field.name in table and table.by_name[field.name].kind == "number"
    }
    rows, unread = read_numbers(
        rows, scales, layout.clues.settings.decimal, is_comma_separated=layout.delimiter == ","
    )
    findings = gather([of_sheet, too_long, passed_over, unread, left_out])
    return rows.with_columns(pl.col(pl.String).cast(pl.Categorical)), findings


def type_cells(rows: pl.DataFrame, layout: Layout, folder_values: dict[str, pl.Series]) -> Parsed:
    """Completes the rows from their folders, and reads words, dates and volumes."""
    table, ton = layout.match.table, layout.clues.settings.ton
    implied = {name: values[rows["part"]] for name, values in folder_values.items()}
    for field in layout.match.fields:
        implied |= {name: pl.repeat(text, rows.height, eager=True) for name, text in field.implied}
    if "currency_sign" in rows and "currency" not in implied:
        implied["currency"] = rows["currency_sign"]

    findings = []
    worded = [column for column in table.columns if column.kind != "number"]
    if "period" in table:
        worded += [Column(name, "id", "") for name in (*PERIOD_PARTS, *PERIOD_ENDS)]
    for column in worded:
        spell = partial(our_words, column=column, ton=ton)
        if column.name in rows:
            rows = rows.with_columns(map_distinct(rows[column.name], spell))
        if column.name in implied:
            rows, clashes = _fill(rows, column, map_distinct(implied[column.name], spell))
            findings.append(clashes)

    for step in (
        read_periods,
        from_running_totals,
        part_units,
        read_register_dates,
        _booleans_and_counts,
        weigh_volumes,
        to_rows_unit,
    ):
        rows, found = step(rows, layout)
        findings.append(found)
    return _conform(rows, table), gather(findings)


@cache
def no_rows(table: Table) -> pl.DataFrame:
    return pl.DataFrame(schema=frame_schema(table) | {"total_label": pl.Categorical()})


def _conform(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    schema = no_rows(table).schema
    absent = (pl.lit(None, dtype).alias(name) for name, dtype in schema.items() if name not in rows)
    return rows.with_columns(absent).select(schema.names())


def _without_filler(rows: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Drops blank rows, and the header where files were joined end to end."""
    cells = rows.drop(ORIGIN)
    numbers = [column for column in cells if column.dtype == pl.Float64]
    if numbers and not reduce(operator.and_, (each.is_null() for each in numbers)).any():
        return rows
    is_blank = pl.repeat(True, rows.height, eager=True)
    is_header = is_blank
    for column, header in zip(cells, layout.headers, strict=True):
        if is_blank.any() or is_header.any():
            text = column.cast(pl.String).str.strip_chars().fill_null("")
            is_blank, is_header = is_blank & (text == ""), is_header & (text == header)
    is_filler = is_blank | is_header
    return rows.filter(~is_filler) if is_filler.any() else rows


def _sheet_cells(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Reports the cells that have no value, and the amounts that repeat a merged one."""
    findings = []
    for field in layout.match.fields:
        name, column = f"c{field.position}", layout.match.table.by_name.get(field.name)
        cells = distinct(rows[name]) if rows.schema[name] == pl.Categorical else rows[name]
        if not cells.cast(pl.String).str.contains_any([MERGED, NO_VALUE]).any():
            continue
        text = pl.col(name).cast(pl.String)
        plain = text.str.replace_all(f"[{MERGED}{NO_VALUE}]", "")
        shown = plain.str.replace(EXACT, "")
        empty = rows.filter(text.str.contains(NO_VALUE))
        findings.append(
            report(empty, "not_calculated", "The cell has no value.", field.name, shown)
        )
        if column and column.additive:
            repeats = rows.filter(text.str.contains(MERGED), plain != "0")
            findings.append(
                report(
                    repeats, "merged_amount", "It is merged with the cell above.", field.name, shown
                )
            )
        rows = rows.with_columns(plain.cast(rows.schema[name]))
    return rows, gather(findings)


def _long_cells(
    rows: pl.DataFrame, texts: dict[str, pl.Series], names: dict[str, str]
) -> pl.DataFrame:
    findings = []
    for at, cells in texts.items():
        if (cells.str.len_bytes() > MOST_CELL_CHARACTERS).any():
            text = pl.col(at).cast(pl.String)
            long = rows.filter(text.str.len_chars() > MOST_CELL_CHARACTERS)
            problem = f"A cell may hold {MOST_CELL_CHARACTERS:,} characters."
            findings.append(report(long, "cell_too_long", problem, names.get(at), text))
    return gather(findings)


def _total_label(
    rows: pl.DataFrame, texts: dict[str, pl.Series], names: dict[str, str], named: pl.Series
) -> pl.Expr:
    """The label of each row that may be a total."""
    labels = [
        pl.when(pl.col(at).is_in(found)).then(pl.col(at).cast(pl.String).str.strip_chars())
        for at, cells in texts.items()
        if (at == "c0" or names.get(at) in LABELLED_COLUMNS) and (found := total_labels(cells))
    ]
    return (
        pl.coalesce(*[pl.lit(named)] * bool(named.count()), *labels, None)
        .cast(pl.Categorical)
        .alias("total_label")
    )


def _fill(rows: pl.DataFrame, column: Column, implied: pl.Series) -> Parsed:
    """Fills blanks with what the folder, header or price sign says, and reports clashes."""
    name = column.name
    if name not in rows:
        return rows.with_columns(implied.alias(name)), gather([])
    rows = rows.with_columns(implied=implied)
    differing = rows.filter(pl.col(name) != pl.col("implied"))
    if not differing.is_empty():
        ours, theirs = (_comparable(differing[each], column) for each in (name, "implied"))
        differing = differing.filter(ours != theirs)
    problem = pl.format("Its folder or row says '{}'.", "implied")
    clashes = report(
        differing.select(*ORIGIN, name, "implied").rename({name: "cell"}),
        "contradiction",
        problem,
        name,
        pl.col("cell"),
    )
    return rows.with_columns(pl.col(name).fill_null(pl.col("implied"))).drop("implied"), clashes


def _comparable(cells: pl.Series, column: Column) -> pl.Series:
    if column.name == "month":
        return map_distinct(cells, month_numbers)
    keys = map_distinct(cells, partial(match_keys, column=column))
    return keys.replace(spellings("crop")) if column.name == "feedstock" else keys


def _booleans_and_counts(rows: pl.DataFrame, layout: Layout) -> Parsed:
    findings = []
    for column in layout.match.table.columns:
        if column.name not in rows or column.name == "year":
            continue
        if column.kind == "boolean":
            read, code, problem = (
                map_distinct(rows[column.name], _booleans),
                "unknown_choice",
                "Write yes or no.",
            )
        elif column.kind == "integer":
            read, code, problem = (
                map_distinct(rows[column.name], _counts),
                "unreadable_number",
                "It is not a whole number.",
            )
        else:
            continue
        unread = rows.select(*ORIGIN, column.name).filter(
            pl.col(column.name).is_not_null() & read.is_null()
        )
        findings.append(report(unread, code, problem, column.name))
        rows = rows.with_columns(read)
    return rows, gather(findings)


def _booleans(texts: pl.Series) -> pl.Series:
    words = spellings("boolean")
    # Digits are matched as written: squashing would lose the sign of -1.
    read = [words.get(squash(text)) if text[:1].isalpha() else _BITS.get(text) for text in texts]
    return pl.Series(read, dtype=pl.String) == "true"


def _counts(texts: pl.Series) -> pl.Series:
    numbers = (
        texts.str.normalize("NFKC").str.replace(r",0{1,2}$", "").cast(pl.Float64, strict=False)
    )
    return (
        pl.select(pl.when(numbers % 1 == 0).then(numbers)).to_series().cast(pl.Int16, strict=False)
    )
