"""Finds the rows that are in error only when set beside the other rows of their table."""

from collections.abc import Iterator

import polars as pl

from ..._model.crediting import days_within
from ..._model.findings import format_number
from ..._model.frames import map_distinct
from ..._model.tables.inputs import EQUIPMENT_YEAR, ORIGIN, was_blank
from ..._model.whole_plant import usual_names
from ..check_inputs import CheckInputs
from ..queries import FindingQuery

_MAX_UPSTREAM_T_PER_TJ = 50
_SUM_DECIMALS = 9  # so that a sum's last digits cannot take it over a limit


def consistency_checks(inputs: CheckInputs) -> Iterator[FindingQuery]:
    """Yields the queries, for the tables that have rows."""
    if not inputs.records["upstream"].is_empty():
        yield _upstream_too_high(inputs)
    if not inputs.records["renewals"].is_empty():
        yield from _renewals_out_of_order(inputs)
    if not inputs.records["monitoring_periods"].is_empty():
        yield _overlapping_periods(inputs.rows("monitoring_periods"), "period_start", "period_end")
        yield _periods_not_credited(inputs)
    if not inputs.records["calibrations"].is_empty():
        yield _meters_with_several_uses(inputs)
    if not inputs.whole_plant_products.is_empty():
        yield from _whole_plant_products(inputs)
    for fraction in ("biofuel_fraction", "blendstock_fossil_fraction"):
        if inputs.records["consumption"][was_blank(fraction)].n_unique() > 1:
            yield _blank_among_stated(inputs, fraction)


def _upstream_too_high(inputs: CheckInputs) -> FindingQuery:
    weighted = (pl.col("share") * pl.col("ef_t_per_tj")).fill_nan(None)
    total = pl.col("total_t_per_tj")
    rows = inputs.rows("upstream").with_columns(total_t_per_tj=weighted.sum().over("project_id"))
    return FindingQuery(
        rows.filter(total.round(_SUM_DECIMALS) > _MAX_UPSTREAM_T_PER_TJ),
        "upstream_too_high",
        pl.format(
            "The project's factors, times their shares, add up to {} t/TJ.", format_number(total)
        ),
        "ef_t_per_tj",
    )


def _renewals_out_of_order(inputs: CheckInputs) -> Iterator[FindingQuery]:
    """Yields the crediting periods that overlap, and those that are not numbered in date order."""
    columns = ["project_id", "crediting_period", "crediting_start", "crediting_end", *ORIGIN]
    first_periods = inputs.rows("projects").unique("project_id", keep="first")
    periods = pl.concat([first_periods.select(columns), inputs.rows("renewals").select(columns)])
    yield _overlapping_periods(periods, "crediting_start", "crediting_end")
    number = pl.col("crediting_period")
    by_date = periods.drop_nulls().sort("crediting_start", maintain_order=True)
    yield FindingQuery(
        by_date.filter(number <= number.shift().over("project_id")),
        "contradiction",
        "A later crediting period needs a higher number than those before it.",
        "crediting_period",
    )


def _overlapping_periods(periods: pl.LazyFrame, start: str, end: str) -> FindingQuery:
    """Returns the periods that start before an earlier one of their project has ended."""
    overlapping = (
        periods.filter(pl.col(start) <= pl.col(end))
        .drop_nulls("project_id")
        .sort(start, *ORIGIN)
        .with_columns(earlier_end=pl.col(end).cum_max().shift().over("project_id"))
        .filter(pl.col(start) <= pl.col("earlier_end"))
    )
    problem = pl.format("Another period of the project runs until {}.", "earlier_end")
    return FindingQuery(overlapping, "periods_overlap", problem, start)


def _periods_not_credited(inputs: CheckInputs) -> FindingQuery:
    """Returns the monitoring periods that do not lie within one crediting period."""
    start, end = pl.col("period_start"), pl.col("period_end")
    is_within = (start >= pl.col("crediting_start")) & (end <= pl.col("crediting_end"))
    not_credited = (
        inputs.rows("monitoring_periods")
        .filter(start <= end)
        .join(inputs.crediting_periods.lazy(), on="project_id")
        .filter(~is_within.any().over(ORIGIN))
        .unique(ORIGIN)
    )
    problem = pl.format("No one crediting period includes all of {} to {}.", start, end)
    return FindingQuery(not_credited, "period_not_credited", problem, "period_start")


def _meters_with_several_uses(inputs: CheckInputs) -> FindingQuery:
    uses = pl.struct("measures", "equipment_id").n_unique().over("plant_id", "meter_id")
    return FindingQuery(
        inputs.rows("calibrations").filter(uses > 1),
        "contradiction",
        "The meter's rows differ in what it measures; give each column a meter_id of its own.",
        "measures",
    )


def _whole_plant_products(inputs: CheckInputs) -> Iterator[FindingQuery]:
    """Yields the rows for the whole plant that cannot be split, or that would count twice."""
    rows, products = (
        each.with_columns(usual_name=map_distinct(each["product"], usual_names)).lazy()
        for each in (inputs.whole_plant_products, inputs.records["products"])
    )
    yield FindingQuery(
        rows.filter(pl.col("biofuel").is_null()),
        "missing_value",
        pl.format(
            "The plant makes several kinds of biofuel, and the name '{}' does not show which "
            "of them it comes with, so the row needs its feedstock.",
            "product",
        ),
        "feedstock",
    )
    key = ["plant_id", "process", "usual_name", "fate", "year", "biofuel"]
    of_feedstocks = (
        products.filter(pl.col("quantity") > 0)
        .join(inputs.feedstocks.lazy(), on=["plant_id", "feedstock"])
        .select(*key, other="feedstock", since="first_day", until="last_day")
    )
    beside_parts = (
        rows.filter(pl.col("quantity") > 0)
        .join(of_feedstocks, on=key, nulls_equal=True)
        .filter(days_within("since", "until") > 0)
        .sort(pl.col("other").cast(pl.String))
        .unique(ORIGIN, keep="first")
    )
    problem = pl.format(
        "This row has the whole plant's {}, and another has that of {} for the same days.",
        *("product", "other"),
    )
    yield FindingQuery(beside_parts, "total_beside_parts", problem, "feedstock")


def _blank_among_stated(inputs: CheckInputs, fraction: str) -> FindingQuery:
    """Returns the rows that leave a fraction blank, where the equipment's other rows state a blend.

    A blank means 1, which is then far more likely an omission than a change of fuel.
    """
    rows = inputs.rows("consumption")
    blends = (
        rows.filter(pl.col(fraction) < 1)
        .group_by(EQUIPMENT_YEAR)
        .agg(lowest_stated=pl.col(fraction).min())
    )
    blanks = (
        rows.filter(was_blank(fraction), pl.col("blend_t") != 0)
        .select("project_id", *EQUIPMENT_YEAR, *ORIGIN)
        .join(blends, on=EQUIPMENT_YEAR, maintain_order="left")
    )
    problem = pl.format(
        "A blank would count as 1, but other rows of '{}' state {} this year.",
        "equipment_id",
        format_number(pl.col("lowest_stated")),
    )
    return FindingQuery(blanks, "blank_among_stated", problem, fraction)
