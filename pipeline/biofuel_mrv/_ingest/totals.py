"""Checks each "Total" row against its rows, and leaves it out."""

import re

import polars as pl

from .._findings import figure, gather, report
from .._tables.declaration import Table
from .._tables.inputs import MONITORING_NAMES, ORIGIN
from .._tables.vocabulary import spellings, squash

LABELLED_COLUMNS = (
    "plant_id",
    "project_id",
    "period",
    "year",
    "month",
    "feedstock",
    "equipment_id",
)
NAMED_TOTAL = "\u2061"  # ends the label of a row that a mapping calls a total
_TOLERANCE = 1e-3  # rows are often shown rounded, while their total was taken before rounding
_IS_NAMED = pl.col("total_label").cast(pl.String).str.ends_with(NAMED_TOTAL)
_WORD_BREAK = re.compile(r"[\s:]+")


def is_total_label(text: str) -> bool:
    """Also "Total 2024" and "P1 Total"."""
    words, labels = _WORD_BREAK.split(text.strip()), spellings("total")
    return any(squash(each) in labels for each in (text, words[0], words[-1]))


def total_labels(texts: pl.Series) -> list[str]:
    likely = texts.filter(texts.str.contains("(?i)tota|sum|som|jumlah"))
    return [text for text in set(likely) if is_total_label(text)]


def separate_totals(
    rows: pl.DataFrame, table: Table, registered: pl.Series
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The records, the origins of the Total rows, and a finding for each of those."""
    label = pl.col("total_label")
    if rows["total_label"].null_count() == rows.height:
        return rows.drop("total_label"), rows.select(ORIGIN).clear(), gather([])

    # A company may be called Total, so a row is a total only if it is no sound record.
    is_unsound = pl.any_horizontal(pl.col(c.name).is_null() for c in table.columns if c.required)
    if table.name in MONITORING_NAMES:
        is_unsound |= pl.any_horizontal(
            pl.col(name) == label for name in LABELLED_COLUMNS if name in table
        )
    else:
        is_unsound &= label.cast(pl.String).str.to_lowercase().is_in(["total", "totals"])
    is_total = label.is_not_null() & ~label.is_in(registered.implode()) & is_unsound
    is_total |= _IS_NAMED
    rows = rows.with_columns(is_total=is_total.fill_null(False))
    with_totals = rows.filter(pl.col("is_total").any().over("part")).sort(ORIGIN)

    mismatches = gather(
        _mismatches(with_totals, column.name, table) for column in table.columns if column.additive
    )
    totals = with_totals.filter("is_total").select(*ORIGIN, "total_label")
    agreed = totals.join(mismatches, on=ORIGIN, how="anti")
    is_checked = any(column.additive for column in table.columns)
    problem = (
        "The total agrees with its rows." if is_checked else "The table has nothing to add up."
    )
    shown = label.cast(pl.String).str.strip_suffix(NAMED_TOTAL)
    notes = report(agreed, "total_checked", problem, value=shown)
    records = rows.filter(~pl.col("is_total")).drop("is_total", "total_label")
    return records, totals.select(ORIGIN), gather([mismatches, notes])


def _mismatches(rows: pl.DataFrame, name: str, table: Table) -> pl.DataFrame:
    stated, is_total = pl.col(name), pl.col("is_total")
    counted = pl.when(~is_total).then(stated)
    rows = rows.with_columns(section=(is_total.cum_sum() - is_total).over("part"))
    keys: list[str] = [key for key in ("plant_id", "year") if key in rows.columns and key != name]
    # It may total the whole file, the rows since the last total, or its own plant or year.
    scopes: list[list[str]] = [[], ["section"], keys, *([key] for key in keys)]
    tolerance = pl.max_horizontal(
        stated.abs() * _TOLERANCE, pl.when(stated % 1 == 0).then(0.5).otherwise(0.05)
    )
    agrees = pl.any_horizontal(
        (counted.sum().over("part", *scope) - stated).abs() <= tolerance for scope in scopes
    )
    # One that a mapping names may also stand above its rows.
    rows = rows.with_columns(below=is_total.cum_sum().over("part"))
    agrees |= _IS_NAMED & ((counted.sum().over("part", "below") - stated).abs() <= tolerance)
    rows = rows.with_columns(agrees=agrees, sum=counted.sum().over("part"))
    problem = pl.format(f"The file's {table.name} rows add up to {{}}.", figure(pl.col("sum")))
    return report(
        rows.filter(is_total & ~pl.col("agrees")).select(*ORIGIN, name, "sum"),
        "total_mismatch",
        problem,
        name,
    )
