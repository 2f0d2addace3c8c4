"""Applies a mapping to the rows of a sender's export."""

from collections.abc import Sequence

import polars as pl

from .._model.findings import Parsed, findings_for
from .._model.tables.inputs import ORIGIN
from .._model.tables.register import MARKET_LISTS
from .._model.vocabulary import squash
from .lines import column_at
from .mapping import Mapping, RowPlan, normalise, normalise_texts, source_column, trimmed
from .markers import MAPPED_TOTAL


def apply_mapping(rows: pl.DataFrame, mapping: Mapping, headers: tuple[str, ...]) -> Parsed:
    """Returns the mapped rows, and a `left_out_by_mapping` finding for each that is left out.

    The mapped rows have their origin, `total_label`, and a column c0, c1, … for each header of
    the mapping's row plans.
    """
    rows = rows.with_columns(total_label=_total_label(mapping, headers))
    for source in mapping.fill_down:
        rows = rows.with_columns(_filled_down(source_column(source, headers)))
    is_wanted = _is_wanted(mapping, headers)
    left_out = [rows.filter(~is_wanted).select(ORIGIN)]
    rows = rows.filter(is_wanted)

    plans = mapping.row_plans(headers)
    mapped = []
    for index, plan in enumerate(plans):
        is_no_record = _is_no_record(mapping, plan, later_plans=plans[index + 1 :])
        left_out.append(rows.filter(is_no_record).select(ORIGIN))
        cells = [cell.alias(column_at(position)) for position, (_, cell) in enumerate(plan)]
        mapped.append(rows.filter(~is_no_record).select(*ORIGIN, "total_label", *cells))
    rows = pl.concat(mapped)

    if mapping.no_quote:
        has_no_quote = _has_no_quote(mapping, plans[0])
        left_out.append(rows.filter(has_no_quote).select(ORIGIN))
        rows = rows.filter(~has_no_quote)
    return rows, findings_for(pl.concat(left_out), "left_out_by_mapping", "")


def _total_label(mapping: Mapping, headers: tuple[str, ...]) -> pl.Expr:
    """Returns the marked label of each row that the mapping calls a total, and null for others."""
    labels = []
    for source, patterns in mapping.totals:
        column = source_column(source, headers)
        labels.append(pl.when(_matches_any(column, patterns)).then(pl.col(column).fill_null("")))
    return pl.coalesce(*labels, None).cast(pl.String) + MAPPED_TOTAL


def _filled_down(column: str) -> pl.Expr:
    """Returns the column with each blank filled from the record above. Totals take no part."""
    is_record = pl.col("total_label").is_null()
    filled = pl.when(is_record).then(trimmed(column)).forward_fill().over("part")
    return pl.when(is_record).then(filled).otherwise(column).alias(column)


def _is_wanted(mapping: Mapping, headers: tuple[str, ...]) -> pl.Expr:
    """Returns whether a row passes every `keep` and no `drop`."""
    conditions = [pl.lit(True)]
    for source, patterns in mapping.keep:
        conditions.append(_matches_any(source_column(source, headers), patterns))
    for source, patterns in mapping.drop:
        conditions.append(~_matches_any(source_column(source, headers), patterns))
    return pl.all_horizontal(conditions)


def _is_no_record(mapping: Mapping, plan: RowPlan, later_plans: list[RowPlan]) -> pl.Expr:
    """Returns whether an unpivoted cell is rightly blank. Any other blank is a gap in the records.

    A blank price means no quote. So do the blank columns that end a file: months still to come.
    """

    def is_blank(row_plan: RowPlan) -> pl.Expr:
        return dict(row_plan)[mapping.unpivot_into].is_null()

    if mapping.unpivot_into and mapping.table in MARKET_LISTS:
        return is_blank(plan)
    if mapping.unpivot_periods:
        return pl.all_horizontal(map(is_blank, [plan, *later_plans])).all().over("part")
    return pl.lit(False)


def _has_no_quote(mapping: Mapping, plan: RowPlan) -> pl.Expr:
    """Returns whether a mapped row's price or rate is one of the `no_quote` words."""
    for position, (header, _) in enumerate(plan):
        if squash(header).startswith(("price", "perusd")):
            return _matches_any(column_at(position), mapping.no_quote)
    return pl.lit(False)


def _matches_any(column: str, patterns: Sequence[str]) -> pl.Expr:
    """Returns whether the whole cell fits one of the patterns, in which * stands for any text."""
    regexes = [
        ".*".join(pl.escape_regex(piece) for piece in pattern.split("*"))
        for pattern in normalise_texts(list(patterns))
    ]
    return normalise(pl.col(column)).str.contains(f"^(?:{'|'.join(regexes)})$")
