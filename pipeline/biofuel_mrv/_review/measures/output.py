"""What each producer made, by year and by month. Most measures are taken per tonne of that.

A producer is one feedstock of a plant, a whole plant, or one process of a TOOL25 plant.
"""

from typing import NamedTuple

import polars as pl

from ..._calculate.evaluator import RuleEvaluator
from ..._model import month_sets
from ..._model.frames import collect_together
from ..._rules import grains as g
from ..._rules.apportioning import is_main_row
from ..._rules.monitored import sent
from ..._rules.terms import is_yes, size
from .definition import frame_column
from .er_effects import IS_BIOFUEL_CHAIN

# The feedstock is null for a whole plant, and the process is null outside TOOL25.
PRODUCER = ["plant_id", "producer_feedstock", "producer_process"]
PRODUCER_YEAR = [*PRODUCER, "year"]

YEAR = frame_column(g.SPAN, "year")
# The review looks at calendar years, and passes over those that are held.
IS_REVIEWED = frame_column(g.SPAN, "span").is_("year") & ~is_yes(frame_column(g.SPAN, "is_held"))

_SHUTDOWN_SHARE = 0.3  # of the median month; a month that makes less says nothing of the usual
_MIN_SHARE_OF_LONGEST_YEAR = 0.75  # a year with fewer active months is no standard for others
_NO_NAME = pl.lit(None, pl.Categorical)


class Output(NamedTuple):
    """Both frames number each producer's year as `output_index`."""

    years: pl.DataFrame
    """PRODUCER_YEAR, output_t, active_months and is_full_year, for each year with any output."""
    months: pl.DataFrame
    """month and month_output_t, for each active month."""
    every_month: pl.LazyFrame
    """The plan for `output_index`, `month` and `made_t`, with the idle months too."""


def producer_output(evaluator: RuleEvaluator) -> Output:
    """Returns each producer's output. A year with any undated output has no active months."""
    made_t = pl.col("made_t")
    by_month = _rows_of_output(evaluator).group_by(*PRODUCER_YEAR, "month").agg(made_t.sum())
    by_year = by_month.group_by(PRODUCER_YEAR).agg(
        output_t=made_t.sum(),
        median_month_t=made_t.quantile(0.5, "lower"),
        is_monthly=pl.col("month").null_count() == 0,
    )
    months, years = collect_together([by_month, by_year], evaluator.frames[g.production].height)

    years = years.with_row_index("output_index")
    active = (
        months.join(years.filter("is_monthly"), on=PRODUCER_YEAR, nulls_equal=True)
        .filter(made_t >= _SHUTDOWN_SHARE * pl.col("median_month_t"))
        .select("output_index", "month", month_output_t=made_t)
    )
    counts = active.group_by("output_index").agg(active_months=pl.len())
    months_run = pl.when("is_monthly").then("active_months").otherwise(12)
    years = (
        years.join(counts, on="output_index", how="left")
        .with_columns(pl.col("active_months").fill_null(0), months_run=months_run)
        .with_columns(longest=pl.col("months_run").max().over(PRODUCER))
        .select(
            *("output_index", *PRODUCER_YEAR, "output_t", "active_months"),
            is_full_year=pl.col("months_run") >= _MIN_SHARE_OF_LONGEST_YEAR * pl.col("longest"),
        )
    )
    every_month = months.lazy().join(years.lazy(), on=PRODUCER_YEAR, nulls_equal=True)
    return Output(years, active, every_month.select("output_index", "month", made_t))


def _rows_of_output(evaluator: RuleEvaluator) -> pl.LazyFrame:
    """Returns each row with output, once for each producer that it counts for."""
    biofuel = evaluator.table(
        g.production, year=YEAR, made_t=sent(g.production, "biofuel_t"), counts=IS_REVIEWED
    )
    by_producer = [
        (biofuel, pl.col("feedstock"), _NO_NAME),
        (biofuel, _NO_NAME, _NO_NAME),
    ]
    if evaluator.frames[g.TOOL25_PLANT].height:
        main_products = evaluator.table(
            g.products,
            year=YEAR,
            made_t=sent(g.products, "quantity") * size(g.products["unit"]),
            counts=IS_REVIEWED & is_main_row & ~IS_BIOFUEL_CHAIN,
        )
        by_producer.append((main_products, _NO_NAME, pl.col("process")))
    return pl.concat(
        rows.lazy()
        .cast({"year": pl.Int16, "made_t": pl.Float64, "counts": pl.Boolean})
        .with_columns(producer_feedstock=feedstock, producer_process=process)
        .filter("counts", pl.col("made_t") > 0)
        .select(*PRODUCER_YEAR, "made_t", month=month_sets.single_month(pl.col("months")))
        for rows, feedstock, process in by_producer
    )
