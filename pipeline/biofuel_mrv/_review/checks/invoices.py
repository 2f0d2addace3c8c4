"""Compares the metered figures with the invoices and receipts in `cross_checks`."""

import polars as pl

from ..._model.crediting import LAST_DAY, years_touched
from ..._model.expressions import period_days, unit_dimension, unit_size
from ..._model.findings import format_for_message
from ..._model.review_ids import format_for_id
from ..._model.tables.inputs import ORIGIN
from ..._model.tables.review import CROSS_CHECK_FILTERS
from ..doubts import EXPECTED, FOUND, NO_DOUBTS, amount_of, doubts, how_far_off, is_slip
from ..measures.metered import with_metered_amounts
from ..measures.plants import with_metered_effect
from .check import ReviewInputs, check


@check
def invoices(inputs: ReviewInputs) -> pl.DataFrame:
    """A metered figure differs from `cross_checks`, in the direction that earns more."""
    if inputs.records["cross_checks"].is_empty():
        return NO_DOUBTS
    compared = with_metered_amounts(_invoice_totals(inputs.records["cross_checks"]), inputs.records)

    # An invoice for months that are still to come, or that wait, has nothing to be compared with.
    record_ends = inputs.years.group_by("project_id").agg(pl.col("covered_through").max())
    excess = FOUND - EXPECTED
    differing = compared.join(record_ends, on="project_id").filter(
        LAST_DAY <= pl.col("covered_through"),
        excess.abs() > inputs.defaults["review_invoice_share"] * EXPECTED,
    )
    differing = differing.with_columns(years_touched().alias("years"))
    by_year = with_metered_effect(differing, inputs.plants).filter(pl.col("year").is_in("years"))

    usual_year = pl.col("usual_yearly_amount")
    share_of_year = pl.when(usual_year > 0).then(excess / usual_year).otherwise(excess.sign())
    by_year = by_year.with_columns(
        pl.col("found", "expected") / unit_size(),  # back to the invoice's own unit
        tonnes_at_stake=pl.col("er_effect_tco2e") * share_of_year / pl.col("years").list.len(),
    )
    names = pl.col("measures", *CROSS_CHECK_FILTERS).cast(pl.String)
    return doubts(
        by_year,
        pl.format(
            "{} is {} {} for {}, where {} gives {} {}.{}",
            *("subject", format_for_message(FOUND), "unit", "period"),
            *("source", format_for_message(EXPECTED), "unit", how_far_off(than="the invoice")),
        ),
        subject=pl.concat_str(names, separator=", ", ignore_nulls=True),
        id_figures=pl.format("{} {} {}", "period", "source", format_for_id(FOUND, EXPECTED)),
        watch=pl.lit("amount"),
        amount=amount_of(
            "measures",
            **{name: name for name in (*CROSS_CHECK_FILTERS, "dimension", "first_day", "last_day")},
            unit_size=unit_size(),
        ),
        ratio=1 + inputs.defaults["review_invoice_share"],
        level=pl.lit(float("nan")),  # another invoice is another question
        is_slip=is_slip(inputs.defaults),
    )


def _invoice_totals(cross_checks: pl.DataFrame) -> pl.DataFrame:
    """Returns each source's total for a period as `expected`, in t, m³ or GJ."""
    key = ["project_id", "plant_id", "measures", "period", "source", *CROSS_CHECK_FILTERS]
    totals = cross_checks.group_by(*key, dimension=unit_dimension()).agg(
        pl.col(*ORIGIN, "unit").first(), expected=(pl.col("quantity") * unit_size()).sum()
    )
    return totals.hstack(period_days(totals["period"], "first_day", "last_day"))
