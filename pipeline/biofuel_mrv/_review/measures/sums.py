"""Sums each measure's rows by subject and month, and then by subject and year.

A subject is what a measure has one value a year for, such as one plant's diesel for its mill.
"""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from ..._calculation.evaluator import RuleEvaluator
from ..._calculation.indexes import matching_index, parent_index_column
from ..._calculation.spans import SPAN_INDEX
from ..._frames import attach, collect_together
from ..._rules import grains as g
from ..._rules.reductions import ER
from ..._rules.terms import BLANK, Grain, Term, grains_of
from ..._tables.expressions import single_month
from .definition import Measure, row_in
from .er_effects import IS_BIOFUEL_CHAIN
from .output import IS_REVIEWED, PRODUCER_YEAR, YEAR, Output

SUBJECT = ["feedstock", "process", "name"]
PEER_KEY = ["peer_key_1", "peer_key_2", "peer_key_3", "peer_key_4"]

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
_NO_NAME = pl.lit(None, pl.Categorical)
_NUMERATOR, _DENOMINATOR = pl.col("numerator"), pl.col("denominator")
# A blank term is summed as NaN, so that the sum is unknown too. Polars would take it for 0.
_BLANK_AS_NAN = float("nan")


class Sums(NamedTuple):
    """One measure's sums. A `subject_year` numbers one subject in one year."""

    years: pl.DataFrame
    months: pl.DataFrame


def sum_measures(
    evaluator: RuleEvaluator, grain: Grain, measures: Sequence[Measure], output: Output
) -> list[Sums]:
    """Returns the sums of each of these measures, which all have the same grain."""
    subject_years, rows = _subject_years(evaluator, grain, output)
    by_month = collect_together(
        (_by_month(evaluator, measure, rows) for measure in measures), rows.height
    )
    by_year = collect_together(map(_by_year, by_month), rows.height)
    return [
        Sums(_with_details(evaluator, measure, years, subject_years), months)
        for measure, years, months in zip(measures, by_year, by_month, strict=True)
    ]


def _subject_years(
    evaluator: RuleEvaluator, grain: Grain, output: Output
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns the subject-years with their output, and for each row its subject-year and month."""
    frame = evaluator.frames[grain]
    rows = frame.with_row_index("row").select("row")
    if grain.table:
        key = _subject_year_key(grain)
        plan = frame.lazy().with_row_index("row").group_by(key).agg(pl.col("row").min())
        [first_rows] = collect_together([plan], frame.height)
        rows = rows.with_columns(
            subject_year=matching_index(frame, first_rows, key),
            month=frame.select(single_month(pl.col("months"))).to_series(),
        )
    else:  # a total, such as EQUIPMENT, already has one row for each subject and span
        first_rows = rows
        rows = rows.with_columns(subject_year="row", month=pl.lit(None, pl.Int8))

    subject_years = _described(evaluator, grain, first_rows["row"])
    subject_years = attach(subject_years, output.years, PRODUCER_YEAR).with_columns(
        pl.col("output_t", "active_months").fill_null(0), pl.col("is_full_year").fill_null(True)
    )
    rows = rows.hstack(subject_years.select("output_index", "is_reviewed")[rows["subject_year"]])
    plan = attach(rows.lazy(), output.months.lazy(), ["output_index", "month"])
    return subject_years, collect_together([plan], frame.height)[0]


def _subject_year_key(grain: Grain) -> list[str]:
    """Returns the columns that tell an input table's subject-years apart."""
    if grain in (g.production, g.products, g.transport, g.consumption):
        return [parent_index_column(grain.parents[0])]  # the parent is the subject in its span
    assert grain.table
    names = ("feedstock", "process", _NAME_COLUMNS.get(grain, ""))
    return [SPAN_INDEX, "plant_id", *(name for name in names if name in grain.table)]


def _described(evaluator: RuleEvaluator, grain: Grain, first_rows: pl.Series) -> pl.DataFrame:
    """Returns each subject-year's names, its year's ER, and the producer whose output it is per."""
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
    producer_feedstock = pl.col("feedstock")
    if grain is g.diversion:  # it may name a feedstock that has no other row that year
        key = [parent_index_column(g.PLANT), "feedstock"]
        has_rows = matching_index(rows, evaluator.frames[g.FEEDSTOCK], key).is_not_null()
        producer_feedstock = pl.when(has_rows).then("feedstock")
    return rows.select(
        *("project_id", "plant_id", *SUBJECT, "year", "is_reviewed"),
        pl.col("year_er_tco2e").cast(pl.Float64),
        producer_feedstock=producer_feedstock,
        producer_process=pl.when(~pl.col("is_biofuel_chain")).then("process"),
    )


def _by_month(evaluator: RuleEvaluator, measure: Measure, rows: pl.DataFrame) -> pl.LazyFrame:
    """Returns a row for each subject-year and month. Undated rows have a null month."""
    summed = {"numerator": measure.numerator}
    if measure.denominator:
        summed["denominator"] = measure.denominator
    if measure.listed:
        summed["listed"] = measure.listed
    if _is_effect_summed(measure):
        summed["er_effect_tco2e"] = measure.er_effect
    terms = evaluator.table(measure.grain, **summed, is_among=measure.among)
    by_month = (
        rows.hstack(terms.select(*summed, "is_among"))
        .lazy()
        .filter("is_reviewed", pl.col("is_among").cast(pl.Boolean))
        .with_columns(pl.col(summed).cast(pl.Float64).fill_null(_BLANK_AS_NAN))
        .group_by("subject_year", "month")
        .agg(pl.col(summed).sum(), pl.col("row").min(), pl.col("month_output_t").max())
    )
    if measure.denominator:
        return by_month
    return by_month.with_columns(denominator="month_output_t")


def _by_year(by_month: pl.DataFrame) -> pl.LazyFrame:
    """Returns a row for each subject-year, with its sums and a summary of its months."""
    summed = pl.selectors.by_name(
        "numerator", "denominator", "listed", "er_effect_tco2e", require_all=False
    )
    return (
        by_month.lazy()
        .with_columns(found=(_NUMERATOR / _DENOMINATOR).fill_nan(None))
        .group_by("subject_year")
        .agg(
            summed.sum(),
            pl.col("row").min(),
            lowest_month=pl.col("found").min(),
            highest_month=pl.col("found").max(),
            months_reported=pl.len(),
            active_months_reported=pl.col("month_output_t").count(),
            undated=pl.col("month").null_count(),
        )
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
    terms["slack_tco2e"] = measure.slack_tco2e or BLANK
    terms["share_of_whole"] = measure.share_of_whole or BLANK
    if not _is_effect_summed(measure):
        terms["er_effect_tco2e"] = measure.er_effect
    details = evaluator.table(measure.grain, years["row"], **terms).select(*terms)
    years = years.hstack([*subject_years[years["subject_year"]], *details])
    if not measure.denominator:
        years = years.with_columns(denominator="output_t")
    return years if measure.listed else years.with_columns(listed=None)


def _is_effect_summed(measure: Measure) -> bool:
    return measure.grain in grains_of(measure.er_effect)
