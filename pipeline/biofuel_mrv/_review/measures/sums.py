"""Sums each measure's rows by subject and year, and finds how far its months range.

A subject is what a measure has one value a year for, such as one plant's diesel for its mill.
"""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from ..._calculate.evaluator import RuleEvaluator
from ..._calculate.indexes import matching_index, parent_index_column
from ..._calculate.spans import SPAN_INDEX
from ..._model import month_sets
from ..._model.expressions import WHOLE_YEAR
from ..._model.frames import collect_together, left_join
from ..._rules import grains as g
from ..._rules.apportioning import list_dimension, of_price_list
from ..._rules.monitored import part_of_whole_plants_row
from ..._rules.reductions import ER
from ..._rules.terms import BLANK, Grain, Term, dimension, grains_of, ratio
from .definition import ONE, Measure, row_in
from .er_effects import IS_BIOFUEL_CHAIN
from .output import IS_REVIEWED, PRODUCER_YEAR, YEAR, Output

SUBJECT = ["feedstock", "process", "name"]
PEER_KEY = ["peer_key_1", "peer_key_2", "peer_key_3", "peer_key_4"]
SUBJECT_TEXT = pl.concat_str(pl.col(SUBJECT).cast(pl.String), separator=", ", ignore_nulls=True)

# The column that gives a subject its `name`, beside its plant, feedstock and process.
_NAME_COLUMNS = {
    g.fuels: "fuel",
    g.cultivation: "plot",
    g.wastewater: "system",
    g.solid_waste: "route",
    g.products: "product",
    g.PRODUCT: "product",
    g.consumption: "equipment_id",
    g.EQUIPMENT: "equipment_id",
}
_KEY = ["subject_year"]
_SUMMED = pl.selectors.by_name(
    "numerator", "denominator", "listed", "er_effect_tco2e", require_all=False
)
_IS_BY_MONTH = ~month_sets.has_yearly_row(pl.col("months"))
_NO_NAME = pl.lit(None, pl.Categorical)
_NUMERATOR, _DENOMINATOR = pl.col("numerator"), pl.col("denominator")
# A blank term is summed as NaN, so that the sum is unknown too. Polars would take it for 0.
_BLANK_AS_NAN = float("nan")


class Sums(NamedTuple):
    """One measure. A `subject_year` numbers one subject in one year."""

    years: pl.DataFrame
    """A row for each subject-year."""
    months: pl.LazyFrame
    """The plan for each subject-year's numerator and denominator by month."""


def sum_measures(
    evaluator: RuleEvaluator, grain: Grain, measures: Sequence[Measure], output: Output
) -> dict[Measure, Sums]:
    """Returns the sums of those of the measures that have any rows. All have the same grain."""
    subject_years, rows = _subject_years(evaluator, grain, output)
    counted = {measure: _counted_rows(evaluator, measure, rows) for measure in measures}
    by_year = collect_together(
        (_by_year(measure, counted[measure]) for measure in counted), rows.height
    )
    sums = {}
    for measure, years in zip(measures, by_year, strict=True):
        if years.is_empty():
            continue
        months = _by_month(measure, counted[measure], years, output)
        if measure.against_months and years.select(_IS_BY_MONTH.any()).item():
            [ranges] = collect_together([_range_of_months(months)], rows.height)
            years = years.hstack(ranges[matching_index(years, ranges, _KEY)].drop(_KEY))
        sums[measure] = Sums(_with_details(evaluator, measure, years, subject_years), months)
    return sums


def _subject_years(
    evaluator: RuleEvaluator, grain: Grain, output: Output
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns the subject-years with their output, and for each row its subject-year and month."""
    frame = evaluator.frames[grain].with_row_index("row")
    if grain.table:
        if "is_of_whole_plant" in frame:
            frame = _with_whole_plants_rows_as_one(frame, evaluator)
        key = _subject_year_key(grain)
        plan = frame.lazy().group_by(key).agg(pl.col("row").min())
        [first_rows] = collect_together([plan], frame.height)
        rows = frame.select("row", "months", subject_year=matching_index(frame, first_rows, key))
    else:  # a total, such as EQUIPMENT, already has one row for each subject and span
        first_rows = frame
        rows = frame.select("row", months=pl.lit(WHOLE_YEAR, pl.UInt16), subject_year="row")

    subject_years = _described(evaluator, grain, first_rows["row"])
    subject_years = left_join(subject_years, output.years, PRODUCER_YEAR).with_columns(
        pl.col("output_t", "active_months").fill_null(0), pl.col("is_full_year").fill_null(True)
    )
    month = month_sets.single_month(pl.col("months"))
    rows = rows.with_columns(
        *subject_years.select("output_index", "is_reviewed")[rows["subject_year"]],
        month=month,
        months=pl.when(month.is_not_null()).then("months").otherwise(WHOLE_YEAR),
    )
    return subject_years, rows


def _with_whole_plants_rows_as_one(rows: pl.DataFrame, evaluator: RuleEvaluator) -> pl.DataFrame:
    """Returns products rows in which the feedstocks' copies of a row all have one parent."""
    parent = pl.col(parent_index_column(g.PRODUCT))
    is_copy = pl.col("is_of_whole_plant")
    of_first = parent.min().over(SPAN_INDEX, "plant_id", "product", is_copy)
    beyond_all = evaluator.frames[g.PRODUCT].height  # so that it is no other row's parent
    return rows.with_columns(pl.when(is_copy).then(of_first + beyond_all).otherwise(parent))


def _subject_year_key(grain: Grain) -> list[str]:
    """Returns the columns that tell an input table's subject-years apart."""
    if grain in (g.production, g.products, g.transport, g.consumption):
        return [parent_index_column(grain.parents[0])]  # the parent is the subject in its span
    assert grain.table
    names = ("feedstock", "process", _NAME_COLUMNS.get(grain, ""))
    return [SPAN_INDEX, "plant_id", *(name for name in names if name in grain.table)]


def _described(evaluator: RuleEvaluator, grain: Grain, first_rows: pl.Series) -> pl.DataFrame:
    """Returns each subject-year's names, its year's ER, and the producer to divide by."""
    rows = evaluator.table(
        grain,
        first_rows,
        year=YEAR,
        year_er_tco2e=ER,
        is_reviewed=IS_REVIEWED,
        is_biofuel_chain=IS_BIOFUEL_CHAIN,
    )
    sources = dict(plant_id="plant_id", feedstock="feedstock", process="process")
    sources["name"] = _NAME_COLUMNS.get(grain, "")
    rows = rows.with_columns(
        **{name: source if source in rows else _NO_NAME for name, source in sources.items()}
    )
    if grain is g.products and "is_of_whole_plant" in rows:
        rows = rows.with_columns(pl.when(~pl.col("is_of_whole_plant")).then("feedstock"))
    producer_feedstock = pl.col("feedstock")
    if grain is g.diversion:  # it may name a feedstock that has no other row that year
        key = [parent_index_column(g.PLANT), "feedstock"]
        has_rows = matching_index(rows, evaluator.frames[g.FEEDSTOCK], key).is_not_null()
        producer_feedstock = pl.when(has_rows).then("feedstock")
    return rows.select(
        *("project_id", "plant_id", *SUBJECT, "is_reviewed"),
        pl.col("year").cast(pl.Int16),
        pl.col("year_er_tco2e").cast(pl.Float64),
        producer_feedstock=producer_feedstock,
        producer_process=pl.when(~pl.col("is_biofuel_chain")).then("process"),
    )


def _counted_rows(evaluator: RuleEvaluator, measure: Measure, rows: pl.DataFrame) -> pl.LazyFrame:
    """Returns the rows that count, with the terms that are to be summed."""
    summed = {"numerator": measure.numerator}
    if measure.denominator:
        summed["denominator"] = measure.denominator
    if measure.listed:
        summed["listed"] = measure.listed
    if _is_effect_summed(measure):
        summed["er_effect_tco2e"] = measure.er_effect
    terms = evaluator.table(measure.grain, **summed, is_among=measure.among)
    return (
        rows.hstack(terms.select(*summed, "is_among"))
        .lazy()
        .filter("is_reviewed", pl.col("is_among").cast(pl.Boolean))
        .with_columns(_SUMMED.cast(pl.Float64).fill_null(_BLANK_AS_NAN))
    )


def _by_year(measure: Measure, rows: pl.LazyFrame) -> pl.LazyFrame:
    """Returns each subject-year's sums, its first row, and its month set."""
    sums = [_SUMMED.sum()]
    if measure.denominator and measure.grain.table:
        # The mean of a stated factor, such as 200 km, can lie right on a threshold, where its last
        # digit decides. A running sum adds in row order, so that digit is the same every night.
        # `listed` is added in the same way, since it is tested for equality with the numerator.
        of_mean = pl.selectors.by_name("numerator", "denominator", "listed", require_all=False)
        sums = [of_mean.cum_sum().last(), (_SUMMED - of_mean).sum()]
    return rows.group_by(_KEY).agg(
        *sums, pl.col("row").min(), month_sets.union("months"), row_count=pl.len()
    )


def _by_month(
    measure: Measure, rows: pl.LazyFrame, years: pl.DataFrame, output: Output
) -> pl.LazyFrame:
    """Returns a row for each subject-year and month. The denominator is null in an idle month."""
    months = rows.drop_nulls("month")
    has_several_rows_in_month = _IS_BY_MONTH & (
        pl.col("row_count") > month_sets.count(pl.col("months"))
    )
    if years.select(has_several_rows_in_month.any()).item():  # else the rows are the months
        months = months.group_by(*_KEY, "month").agg(
            _SUMMED.sum(), pl.col("row", "output_index").min()
        )
    if measure.denominator:
        return months
    output_t = output.months.lazy().rename({"month_output_t": "denominator"})
    return months.join(output_t, on=["output_index", "month"], how="left")


def _range_of_months(months: pl.LazyFrame) -> pl.LazyFrame:
    found = (_NUMERATOR / _DENOMINATOR).fill_nan(None)
    return months.group_by(_KEY).agg(
        lowest_month=found.min(),
        highest_month=found.max(),
        active_months_reported=_DENOMINATOR.count(),
    )


def _with_details(
    evaluator: RuleEvaluator, measure: Measure, years: pl.DataFrame, subject_years: pl.DataFrame
) -> pl.DataFrame:
    """Returns the yearly sums with their subject, and the terms read from its first row."""
    location = measure.location or row_in(measure.grain)
    terms: dict[str, Term] = dict.fromkeys(PEER_KEY, BLANK)
    if measure.against_peers:
        terms |= zip(PEER_KEY, measure.peer_key, strict=False)
    terms |= location._asdict()
    if "{}" in measure.unit:
        is_of_rows = measure.grain.table is not None
        terms["dimension"] = (
            dimension(measure.grain["unit"]) if is_of_rows else of_price_list(list_dimension)
        )
    terms["slack_tco2e"] = measure.slack_tco2e or BLANK
    terms["share_of_whole"] = measure.share_of_whole or BLANK
    if not _is_effect_summed(measure):
        terms["er_effect_tco2e"] = measure.er_effect
        if measure.grain is g.products:  # from the effect on one feedstock to that on all
            terms["er_effect_tco2e"] *= ratio(ONE, part_of_whole_plants_row())
    details = evaluator.table(measure.grain, years["row"], **terms).select(*terms)
    years = years.hstack([*subject_years[years["subject_year"]], *details])
    if not measure.denominator:
        years = years.with_columns(denominator="output_t")
    return years


def _is_effect_summed(measure: Measure) -> bool:
    return measure.grain in grains_of(measure.er_effect)
