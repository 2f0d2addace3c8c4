"""Finds what would be counted twice: repeated keys, and totals beside the rows that they sum.

A monitoring table's key is a *series* (the plant, with its feedstock, fuel and so on), a period
and a record_id. Rows that differ only in record_id are separate *batches*, and add up.
"""

from collections.abc import Iterator

import polars as pl

from ..._ingest.date_formats import DAY_LENGTH, MONTH_LENGTH, YEAR_LENGTH
from ..._ingest.totals import total_labels
from ..._model.crediting import days, days_within
from ..._model.expressions import RANGE_MARK
from ..._model.findings import concat_findings, findings_for, format_number
from ..._model.frames import distinct
from ..._model.tables.declaration import Table
from ..._model.tables.inputs import INPUTS, MONITORING_NAMES, ORIGIN
from ..._model.tables.review import REVIEW_INPUTS
from ..check_inputs import CheckInputs
from ..crediting import without_repeats
from ..expressions import is_blank, with_lookup

# A year, a month and a day are told apart by the length of their text.
_CALENDAR_LENGTHS = {YEAR_LENGTH, MONTH_LENGTH, DAY_LENGTH}
_PERIOD_LENGTH = pl.col("period").cat.len_bytes()

_SUM_TOLERANCE = 1e-3  # a total is often taken before its parts are rounded
# How many batches a row must be the sum of, to be taken for their total. Round loads add up by
# chance: 10, 10 and 20 are three batches if each has its record_id.
_MIN_BATCHES_OF_TOTAL_WITHOUT_ID = 2
_MIN_BATCHES_OF_TOTAL_WITH_ID = 3
_TIME_OF_DAY = r"^T\d\d:\d\d:\d\d"  # the record_id that each reading of a meter's log is given


def find_duplicates(inputs: CheckInputs) -> pl.DataFrame:
    """Returns an error for each row that another row repeats or includes."""
    findings = []
    for name, table in INPUTS.items():
        rows = without_repeats(inputs.records[name])
        if rows.height < 2 or table in REVIEW_INPUTS:
            continue
        findings.append(_duplicate_keys(rows, table, inputs.parts))
        if name in MONITORING_NAMES:
            periods = distinct(rows["period"]).to_list()
            if any(RANGE_MARK in period for period in periods):
                findings += _overlapping_ranges(rows, table)
            lengths = sorted(_CALENDAR_LENGTHS & set(map(len, periods)))
            for length in lengths[:-1]:  # all but the finest
                findings += _totals_beside_finer_periods(rows, table, length)
            findings.append(_totals_beside_batches(rows, table))
    return concat_findings(findings)


def _series(table: Table) -> list[str]:
    return [name for name in table.key if name not in ("period", "record_id")]


def _duplicate_keys(rows: pl.DataFrame, table: Table, parts: pl.DataFrame) -> pl.DataFrame:
    """Returns an error for each row whose key another has too, naming one such row."""
    # Rows are first narrowed down by a hash of their key, which is far cheaper than grouping them.
    used_key = [name for name in table.key if rows[name].null_count() < rows.height]
    if not used_key:
        return concat_findings([])
    hashes = rows.select(pl.col(used_key).to_physical()).hash_rows()
    if hashes.n_unique() == rows.height:
        return concat_findings([])
    required = [name for name in table.key if table.by_name[name].required]
    repeated = (
        rows.filter(hashes.is_duplicated())
        .drop_nulls(required)
        .filter(pl.len().over(table.key) > 1)
        .sort(ORIGIN)
    )
    of_file = (
        rows.group_by("part").agg(row_count=pl.len()).join(parts.select("part", "file"), on="part")
    )
    repeated = with_lookup(repeated, of_file, "part")

    def of_other_row(name: str) -> pl.Expr:
        first, last = (pl.col(name).first().over(table.key), pl.col(name).last().over(table.key))
        return pl.when(pl.struct(table.key).is_first_distinct()).then(last).otherwise(first)

    repeated = repeated.with_columns(
        of_other_row(name).alias(f"other_{name}") for name in ("file", "line", "row_count")
    )
    key = pl.concat_str(pl.col(table.key).cast(pl.String), separator=", ", ignore_nulls=True)
    problem = pl.format(
        "The same key is at {} line {}.{}", "other_file", "other_line", _line_to_add()
    )
    return findings_for(repeated, "duplicate_key", problem, ", ".join(table.key), key)


def _line_to_add() -> pl.Expr:
    """Returns a sentence with the row of `corrections` for a key that stands in two files.

    The correction is taken to be the file with fewer rows, or else the one with the longer name.
    """
    file, other = pl.col("file"), pl.col("other_file")
    count, other_count = pl.col("row_count"), pl.col("other_row_count")
    length, other_length = file.str.len_chars(), other.str.len_chars()
    is_later_name = (length > other_length) | ((length == other_length) & (file > other))
    is_new = (count < other_count) | ((count == other_count) & is_later_name)
    new, old = (pl.when(is_new).then(a).otherwise(b) for a, b in ((file, other), (other, file)))

    def line(*paths: pl.Expr) -> pl.Expr:
        quoted = (
            pl.when(path.str.contains('[,"]'))
            .then('"' + path.str.replace_all('"', '""') + '"')
            .otherwise(path)
            for path in paths
        )
        return pl.format("{},{},<why>", *quoted)

    folder = file.str.extract(r"^(.*/)")
    in_own_folder = pl.when(folder == other.str.extract(r"^(.*/)")).then(
        pl.format(
            "`{}` in {}, or ",
            line(new.str.strip_prefix(folder), old.str.strip_prefix(folder)),
            folder,
        )
    )
    sentence = pl.format(
        " If one file corrects the other, add a line (file,replaces,reason) to corrections.csv: "
        "{}`{}` in the input folder. If not:",
        *(in_own_folder.fill_null(""), line(new, old)),
    )
    return pl.when(file != other).then(sentence).fill_null("")


def _totals_beside_finer_periods(
    rows: pl.DataFrame, table: Table, length: int
) -> Iterator[pl.DataFrame]:
    """Yields errors where a series has both a year and its months, or a month and its days.

    `length` is that of the longer period's text, with which each of its finer periods begins.
    """
    rows = rows.drop_nulls(["plant_id", "period"])
    rows = rows.with_columns(enclosing_period=pl.col("period").cat.slice(0, length))
    key = [*_series(table), "enclosing_period"]
    totals = rows.filter(_PERIOD_LENGTH.eq(length))
    finer = rows.filter(_PERIOD_LENGTH.is_between(length, DAY_LENGTH, closed="right"))
    problem = pl.format("{} has both a total and finer rows", "enclosing_period")
    for side, other_side in ((totals, finer), (finer, totals)):
        clashing = side.join(other_side, on=key, how="semi", nulls_equal=True)
        same_batch = clashing.join(other_side, on=[*key, "record_id"], how="semi", nulls_equal=True)
        yield findings_for(
            same_batch, "overlapping_periods", problem + ", with the same key.", "period"
        )
        other_batch = clashing.join(same_batch, on=ORIGIN, how="anti")
        yield findings_for(other_batch, "total_beside_parts", problem + ".", "period")


def _overlapping_ranges(rows: pl.DataFrame, table: Table) -> Iterator[pl.DataFrame]:
    """Yields errors for the ranges of days that share days with another period of their series."""
    series = _series(table)
    numbered = rows.drop_nulls(["plant_id", "period"]).with_row_index("row").lazy()
    compared = pl.col("row", "period", "record_id", "first_day", "last_day")
    others = numbered.select(*series, compared.name.prefix("other_"))
    shared_days = days_within("other_first_day", "other_last_day")
    pairs = (
        numbered.filter(~_PERIOD_LENGTH.is_in(_CALENDAR_LENGTHS))
        .join(others, on=series, nulls_equal=True)
        .filter(pl.col("period") != pl.col("other_period"), shared_days > 0)
        .sort("row", "other_row")
        .collect()
    )
    is_same_batch = pl.col("record_id").eq_missing(pl.col("other_record_id"))
    problem = pl.format("It shares days with {}, which has the same key.", "other_period")
    yield findings_for(pairs.filter(is_same_batch), "overlapping_periods", problem, "period")

    # Batches may run side by side, but one with no id, or with several inside it, is their total.
    contains_other = shared_days == days(pl.col("other_first_day"), pl.col("other_last_day"))
    is_inside_other = shared_days == days()
    is_total = contains_other & (is_blank("record_id") | (contains_other.sum().over("row") > 1))
    is_inside_total = is_inside_other & (
        is_blank("other_record_id") | (is_inside_other.sum().over("other_row") > 1)
    )
    nested = pairs.filter(~is_same_batch).filter(is_total | is_inside_total)
    problem = pl.format("Either it or {} lies within the other.", "other_period")
    yield findings_for(nested, "total_beside_parts", problem, "period")


def _totals_beside_batches(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Returns an error for each batch that is called the total of its period, or adds up to it."""
    if rows["record_id"].null_count() == rows.height:
        return concat_findings([])
    key = [*_series(table), "period"]
    record_id, record_ids = pl.col("record_id"), distinct(rows["record_id"]).cast(pl.String)
    amount_column = next(column.name for column in table.columns if column.additive)
    amount = pl.col(amount_column)
    rows = rows.with_columns(
        sum_of_others=amount.sum().over(key) - amount,
        other_batches=(amount > 0).sum().cast(pl.Int64).over(key) - 1,
    )
    sum_of_others, other_batches = pl.col("sum_of_others"), pl.col("other_batches")
    least_batches = (
        pl.when(record_id.is_null())
        .then(_MIN_BATCHES_OF_TOTAL_WITHOUT_ID)
        .otherwise(_MIN_BATCHES_OF_TOTAL_WITH_ID)
    )
    is_sum = (other_batches >= least_batches) & (
        (sum_of_others - amount).abs() <= _SUM_TOLERANCE * amount
    )
    times = record_ids.filter(record_ids.str.contains(_TIME_OF_DAY)).to_list()
    if times:
        # No reading of a meter's log is a total, and a row with no id beside such readings is one.
        is_reading = record_id.is_in(times).fill_null(False)
        is_beside_readings = record_id.is_null() & is_reading.any().over(key)
        is_sum = ~is_reading & (is_sum | is_beside_readings)
    is_called_total = record_id.is_in(total_labels(record_ids)) & (other_batches > 0)
    totals = rows.filter(is_sum | is_called_total)
    if totals.is_empty():
        return concat_findings([])
    # A mapping may make several rows of one line, and they are rejected together.
    on_their_lines = rows.join(totals, on=ORIGIN, how="semi", maintain_order="left")
    problem = pl.format("The period's other rows add up to {}.", format_number(sum_of_others))
    return findings_for(on_their_lines, "total_beside_parts", problem, amount_column)
