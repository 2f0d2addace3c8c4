"""Finds the "Total" rows, checks each against the rows that it sums, and leaves it out."""

import re

import polars as pl

from .._model.findings import concat_findings, findings_for, format_number
from .._model.tables.declaration import Table
from .._model.tables.inputs import MONITORING_NAMES, ORIGIN
from .._model.vocabulary import spellings, squash
from .markers import MAPPED_TOTAL

# A total's label is looked for in these columns, and in a file's first.
LABELLED_COLUMNS = (
    "plant_id",
    "project_id",
    "period",
    "year",
    "month",
    "feedstock",
    "equipment_id",
)
_MAY_BE_LABEL = "(?i)tota|sum|som|jumlah"  # a quick first test for the vocabulary's words
_WORD_BREAK = re.compile(r"[\s:]+")
# Rows are often shown rounded, while their total was taken before rounding.
_RELATIVE_TOLERANCE = 1e-3
_WHOLE_NUMBER_TOLERANCE = 0.5
_DECIMAL_TOLERANCE = 0.05

_LABEL, _IS_TOTAL = pl.col("total_label"), pl.col("is_total")
_IS_MAPPED_TOTAL = _LABEL.cast(pl.String).str.ends_with(MAPPED_TOTAL)


def is_total_label(text: str) -> bool:
    """Returns whether the text is "Total" or the like, or starts or ends with such a word."""
    words = _WORD_BREAK.split(text.strip())
    return any(squash(phrase) in spellings("total") for phrase in (text, words[0], words[-1]))


def total_labels(texts: pl.Series) -> list[str]:
    """Returns the distinct texts that are labels of totals."""
    return total_labels_by_column(texts.to_frame("text"), ["text"])["text"]


def total_labels_by_column(rows: pl.DataFrame, columns: list[str]) -> dict[str, list[str]]:
    """Returns the `total_labels` of each of these columns."""
    may_be_label = pl.element().str.contains(_MAY_BE_LABEL)
    texts = pl.col(columns).unique().cast(pl.String).implode()
    candidates = rows.select(texts.list.filter(may_be_label))
    return {found.name: list(filter(is_total_label, found.item())) for found in candidates}


def separate_totals(
    rows: pl.DataFrame, table: Table, registered_ids: pl.Series
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Returns the records, the origins of the total rows, and findings on whether those agree."""
    rows = rows.with_columns(is_total=_is_total(table, registered_ids))
    parts_with_totals = rows.filter(_IS_TOTAL.any().over("part")).sort(ORIGIN)
    amounts = [column.name for column in table.columns if column.additive]
    mismatches = concat_findings(
        _report_mismatches(parts_with_totals, name, table) for name in amounts
    )

    totals = parts_with_totals.filter(_IS_TOTAL).select(*ORIGIN, _LABEL)
    notes = findings_for(
        totals.join(mismatches, on=ORIGIN, how="anti"),
        "total_checked",
        "The total agrees with its rows." if amounts else "The table has nothing to add up.",
        value=_LABEL.cast(pl.String).str.strip_suffix(MAPPED_TOTAL),
    )
    records = rows.filter(~_IS_TOTAL).drop("is_total")
    return records, totals.select(ORIGIN), concat_findings([mismatches, notes])


def _is_total(table: Table, registered_ids: pl.Series) -> pl.Expr:
    """Returns whether a row is a total. A label is not enough, as a company may be called Total."""
    is_incomplete = pl.any_horizontal(
        pl.col(column.name).is_null() for column in table.columns if column.required
    )
    if table.name in MONITORING_NAMES:
        has_label_for_key = pl.any_horizontal(
            pl.col(name) == _LABEL for name in LABELLED_COLUMNS if name in table
        )
        is_no_record = is_incomplete | has_label_for_key
    else:
        is_plain_label = _LABEL.cast(pl.String).str.to_lowercase().is_in(["total", "totals"])
        is_no_record = is_incomplete & is_plain_label
    is_labelled = _LABEL.is_not_null() & ~_LABEL.is_in(registered_ids.implode())
    return ((is_labelled & is_no_record) | _IS_MAPPED_TOTAL).fill_null(False)


def _report_mismatches(rows: pl.DataFrame, name: str, table: Table) -> pl.DataFrame:
    """Returns a finding for each total whose figure in this column no likely set of rows gives."""
    stated = pl.col(name)
    amount = pl.when(~_IS_TOTAL).then(stated)
    tolerance = pl.max_horizontal(
        stated.abs() * _RELATIVE_TOLERANCE,
        pl.when(stated % 1 == 0).then(_WHOLE_NUMBER_TOLERANCE).otherwise(_DECIMAL_TOLERANCE),
    )

    def is_sum_over(*keys: str) -> pl.Expr:
        return (amount.sum().over("part", *keys) - stated).abs() <= tolerance

    totals_so_far = _IS_TOTAL.cum_sum()
    rows = rows.with_columns(
        section_above=(totals_so_far - _IS_TOTAL).over("part"),
        section_below=totals_so_far.over("part"),
    )
    # It may total the whole file, the rows since the last total, or its own plant or year.
    # One that a mapping names may also stand above its rows.
    keys = [key for key in ("plant_id", "year") if key in rows]
    agrees = pl.any_horizontal(
        is_sum_over(),
        is_sum_over("section_above"),
        is_sum_over(*keys),
        *map(is_sum_over, keys),
        _IS_MAPPED_TOTAL & is_sum_over("section_below"),
    )
    rows = rows.with_columns(agrees=agrees, sum=amount.sum().over("part"))
    mismatches = rows.filter(_IS_TOTAL & ~pl.col("agrees")).select(*ORIGIN, name, "sum")
    problem = pl.format(
        f"The file's {table.name} rows add up to {{}}.", format_number(pl.col("sum"))
    )
    return findings_for(mismatches, "total_mismatch", problem, name)
