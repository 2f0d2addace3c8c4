"""Finds what would be counted twice, and ids that lead nowhere."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ..._defaults import shipped
from ..._findings import figure, gather, report, suggestions
from ..._frames import distinct, map_distinct
from ..._ingest.totals import total_labels
from ..._tables.crediting import days, days_within
from ..._tables.declaration import Table
from ..._tables.expressions import has_ranges
from ..._tables.inputs import INPUTS, MONITORING_NAMES, ORIGIN
from ..._tables.review import REVIEW_INPUTS
from ..check_inputs import Context

_CALENDAR_LENGTHS = {len("2024"), len("2024-03"), len("2024-03-15")}
_SUM_TOLERANCE = 1e-3  # a total is often taken before its parts are rounded


def check_keys(context: Context, parts: pl.DataFrame) -> Iterator[pl.DataFrame]:
    yield from _unknown_ids(context)
    for name in INPUTS:
        if INPUTS[name] in REVIEW_INPUTS:
            continue
        rows = context.as_sent(name)
        yield _duplicates(rows, INPUTS[name], parts)
        if name in MONITORING_NAMES:
            if has_ranges(rows["period"]):
                yield from _overlapping_ranges(rows, INPUTS[name])
            yield from _overlaps(rows, INPUTS[name])
            yield _total_of_batches(rows, INPUTS[name])


def _duplicates(rows: pl.DataFrame, table: Table, parts: pl.DataFrame) -> pl.DataFrame:
    if not rows[table.key[0]].count():
        return gather([])
    hashes = rows.select(
        pl.col(name).to_physical() for name in table.key if rows[name].count()
    ).hash_rows()
    if np.diff(np.sort(hashes.to_numpy())).all():  # several times as fast as n_unique
        return gather([])
    required = [name for name in table.key if table.by_name[name].required]
    repeated = rows.filter(hashes.is_duplicated()).drop_nulls(required)
    repeated = repeated.filter(pl.len().over(table.key) > 1).sort(ORIGIN)
    place = pl.format("{} line {}", parts["file"].gather(repeated["part"]), "line")
    is_first = pl.struct(table.key).is_first_distinct()
    repeated = repeated.with_columns(place=place).with_columns(
        other=pl.when(is_first)
        .then(pl.col("place").last().over(table.key))
        .otherwise(pl.col("place").first().over(table.key))
    )
    key = pl.concat_str(pl.col(table.key).cast(pl.String), separator=", ", ignore_nulls=True)
    problem = pl.format("The same key is at {}.", "other")
    return report(repeated, "duplicate_key", problem, ", ".join(table.key), key)


def _overlaps(rows: pl.DataFrame, table: Table) -> Iterator[pl.DataFrame]:
    lengths = set(distinct(rows["period"]).cast(pl.String).str.len_bytes()) & _CALENDAR_LENGTHS
    key = [*(name for name in table.key if name not in ("period", "record_id")), "span"]
    for length in sorted(lengths)[:-1]:
        spans = rows.with_columns(span=_shortened(rows["period"], length))
        spans = spans.drop_nulls(["plant_id", "period"])
        totals = spans.filter(pl.col("period").cat.len_bytes() == length)
        finer = spans.filter(pl.col("period").cat.len_bytes().is_between(length + 1, 10))
        problem = pl.format("{} has both a total and finer rows, with the same key.", "span")
        problem_of_batches = pl.format("{} has both a total and finer rows.", "span")
        for these, those in ((totals, finer), (finer, totals)):
            both = these.join(those, on=key, how="semi", nulls_equal=True)
            same = both.join(those, on=[*key, "record_id"], how="semi", nulls_equal=True)
            yield report(same, "overlapping_periods", problem, "period")
            others = both.join(same, on=ORIGIN, how="anti")
            yield report(others, "total_beside_parts", problem_of_batches, "period")


def _overlapping_ranges(rows: pl.DataFrame, table: Table) -> Iterator[pl.DataFrame]:
    """A range of days against the other periods of its key."""
    key = [name for name in table.key if name not in ("period", "record_id")]
    rows = rows.drop_nulls(["plant_id", "period"]).with_row_index()
    others = rows.select(*key, pl.col("index", "period", "record_id", "^.*_day$").name.suffix("_"))
    is_range = ~pl.col("period").cat.len_bytes().is_in(_CALENDAR_LENGTHS)
    pairs = (
        rows.lazy()
        .filter(is_range)
        .join(others.lazy(), on=key, nulls_equal=True)
        .filter(pl.col("period") != pl.col("period_"), days_within("first_day_", "last_day_") > 0)
        .collect()
    )
    batch, other_batch = pl.col("record_id"), pl.col("record_id_")
    is_same = batch.eq_missing(other_batch)
    problem = pl.format("It shares days with {}, which has the same key.", "period_")
    yield report(pairs.filter(is_same), "overlapping_periods", problem, "period")
    # Batches may run side by side, but one with no id, or with several inside it, is their total.
    shared, pairs = days_within("first_day_", "last_day_"), pairs.filter(~is_same)
    holds_other = shared == days(pl.col("first_day_"), pl.col("last_day_"))
    is_held = shared == days()
    is_total = holds_other & (batch.is_null() | (holds_other.sum().over("index") > 1))
    is_part = is_held & (other_batch.is_null() | (is_held.sum().over("index_") > 1))
    problem = pl.format("Either it or {} lies within the other.", "period_")
    yield report(pairs.filter(is_total | is_part), "total_beside_parts", problem, "period")


def _total_of_batches(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """A row beside the batches of its own period that is called their total, or adds up to it."""
    if not rows["record_id"].count():
        return gather([])
    key = [name for name in table.key if name != "record_id"]
    labels = total_labels(distinct(rows["record_id"]).cast(pl.String))
    amount = pl.col(next(column.name for column in table.columns if column.additive))
    rest, batches = amount.sum().over(key) - amount, (amount > 0).sum().cast(pl.Int64).over(key) - 1
    # Round loads add up by chance: 10, 10 and 20 are three batches if each has its id.
    least_batches = pl.when(pl.col("record_id").is_null()).then(2).otherwise(3)
    is_sum = (batches >= least_batches) & ((rest - amount).abs() <= _SUM_TOLERANCE * amount)
    # No reading of a meter's log is a total, and any other row beside them is.
    ids = distinct(rows["record_id"]).cast(pl.String)
    if len(times := ids.filter(ids.str.contains(r"^T\d\d:\d\d:\d\d"))):
        is_logged = pl.col("record_id").is_in(times.to_list()).fill_null(False)
        is_sum = ~is_logged & (is_sum | (pl.col("record_id").is_null() & is_logged.any().over(key)))
    totals = rows.filter(is_sum | (pl.col("record_id").is_in(labels) & (batches > 0)))
    problem = pl.format("The period's other rows add up to {}.", figure(pl.col("rest")))
    if not totals.is_empty():
        totals = rows.with_columns(rest=rest).join(totals, on=ORIGIN, how="semi")
    return report(totals, "total_beside_parts", problem, amount.meta.output_name())


def _shortened(periods: pl.Series, length: int) -> pl.Series:
    return map_distinct(periods, lambda texts: texts.str.head(length).cast(pl.Categorical))


def _unknown_ids(context: Context) -> Iterator[pl.DataFrame]:
    records = context.records
    for name in INPUTS:
        rows, table = records[name], INPUTS[name]
        if rows.is_empty():
            continue
        if "project_id" in table and name != "projects":
            yield _unknown(rows, ["project_id"], records["projects"], "projects")
        if "plant_id" not in table or name == "plants":
            continue
        yield _unknown(
            rows.filter(pl.col("project_id").is_null()), ["plant_id"], records["plants"], "plants"
        )
        for column, register in (("feedstock", "feedstocks"), ("equipment_id", "equipment")):
            if column in table and name != register:
                key = ["plant_id", column]
                used = context.presence.filter(table=name) if name in MONITORING_NAMES else rows
                unknown = (
                    used.filter("is_biofuel_chain")
                    .drop_nulls(key)
                    .join(records[register], on=key, how="anti")
                )
                if not unknown.is_empty():
                    suspects = rows.join(unknown, on=key, how="semi")
                    yield _unknown(suspects, key, records[register], f"{register} for this plant")
    yield _misspelt_processes(context)
    known_defaults = shipped().select(pl.col("name").cast(pl.Categorical))
    yield _unknown(records["defaults"], ["name"], known_defaults, "the defaults")


def _misspelt_processes(context: Context) -> pl.DataFrame:
    """Under TOOL25 names are free, so a slip would quietly leave a process at market_price."""
    key, is_alone = ["plant_id", "process"], ~pl.col("is_biofuel_chain")
    stated, recorded = (
        context.records["processes"].filter(is_alone),
        context.products.filter(is_alone),
    )
    unstated = recorded.join(stated, on=key, how="anti")
    suspects = stated.join(unstated, on="plant_id", how="semi")
    return _unknown(suspects, key, recorded, "this plant's products")


def _unknown(
    rows: pl.DataFrame, key: list[str], register: pl.DataFrame, where: str
) -> pl.DataFrame:
    column = key[-1]
    unknown = rows.drop_nulls(key).join(register, on=key, how="anti")
    if unknown.is_empty():
        return gather([])
    near = register.join(unknown, on=key[0], how="semi") if len(key) > 1 else register
    hint = suggestions(unknown[column], near[column].drop_nulls().unique())
    return report(unknown, "unknown_id", f"It is not in {where}." + hint, column)
