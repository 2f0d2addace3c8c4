"""The errors, warnings and notes that only show once the rules are evaluated."""

from collections.abc import Iterator

import polars as pl

from .._model.crediting import days_within
from .._model.expressions import with_methodology
from .._model.findings import concat_findings, findings_for, format_for_message, format_number
from .._model.frames import left_join
from .._model.tables.declaration import LARGEST_NUMBER
from .._model.tables.inputs import ORIGIN, PROJECT_YEAR, Records
from .._rules import grains as g
from .._rules.applicability import cap, last_claim, own_claim
from .._rules.apportioning import currency_without_rate, is_baseline_side, is_main_row
from .._rules.credits import claim
from .._rules.reductions import BE, ER, LE, PE
from .._rules.standalone import E_in_ER, Q_baseline
from .._rules.terms import Term, any_one, dimension, rule, some, stated
from .evaluator import RuleEvaluator
from .indexes import parent_index_column
from .meters import METER, uncalibrated_stretches
from .spans import IS_YEAR, SPAN_INDEX
from .substitutes import MIN_MONTHS_TO_GO_BY

_LARGEST_SUM = 1e28  # far past any real revenue, in any currency
_PROCESS_NAME = pl.concat_str("feedstock", "process", separator=" ", ignore_nulls=True)
_CANNOT_TAKE_APPROACH = pl.format("'{}' cannot take {}: {}.", _PROCESS_NAME, "approach", "reason")
_FELL_BACK = pl.col("unmet_need").is_not_null()


def calculation_errors(
    evaluator: RuleEvaluator, records: Records, allocations: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns the errors, and every project-year that is held once they are added.

    A year that is already held gets no further error, since its figures rest on missing rows.
    """
    unallocated = _located(allocations.filter(_FELL_BACK, side="baseline"), records)
    sides_differ = (
        "The sides must have one and the same main product, and the baseline side some of it."
    )
    unusable = "The year's result is not a usable number."
    errors, held_years = [], evaluator.frames[g.YEAR].filter("is_held").select(PROJECT_YEAR)
    for found in (
        findings_for(unallocated, "baseline_not_apportioned", _CANNOT_TAKE_APPROACH, "approach"),
        findings_for(
            _plants_whose_sides_differ(evaluator), "main_product", sides_differ, "product"
        ),
        _too_few_months(evaluator.frames[g.SUBSTITUTE], records),
        findings_for(_years_with_unusable_figures(evaluator), "not_computable", unusable),
    ):
        if found.height:
            errors.append(found.join(held_years, on=PROJECT_YEAR, how="anti"))
            held_years = pl.concat([held_years, errors[-1].select(PROJECT_YEAR).unique()])
    return concat_findings(errors), held_years


def _too_few_months(substitutes: pl.DataFrame, records: Records) -> pl.DataFrame:
    """Returns an error for each stretch of lost days that has no worst month to take."""
    if substitutes.is_empty():
        return concat_findings([])
    key = list(g.deviations.key)
    lacking = substitutes.filter(pl.col("worst_month").is_null())
    problem = pl.format(
        f"{{}} from {{}} to {{}} is lost, and the plant does not have {MIN_MONTHS_TO_GO_BY} other "
        "months of it, with production in any, to go by.",
        *("table_name", "first_day", "last_day"),
    )
    located = lacking.join(records["deviations"].select(*key, *ORIGIN), on=key)
    return findings_for(located, "no_months_for_substitute", problem, "table_name")


def _years_with_unusable_figures(evaluator: RuleEvaluator) -> pl.DataFrame:
    """Returns the years with a blank or absurd figure: the last guard, if validation misses one."""
    figures = dict(be=BE, pe=PE, le=LE, er=ER)
    is_usable = pl.all_horizontal(pl.col(figures).cast(pl.Float64).abs() <= LARGEST_NUMBER)
    unusable = [evaluator.table(g.SPAN, **figures).filter(~is_usable.fill_null(False))]
    for grain, sums in evaluator.sums_so_far():
        rows = evaluator.frames[grain]
        if "span" in rows and (is_absurd := sums.abs() > _LARGEST_SUM).any():
            unusable.append(rows.filter(is_absurd))
    return pl.concat(rows.select(PROJECT_YEAR) for rows in unusable).unique()


@rule(g.TOOL25_PLANT, "", "")
def _main_product() -> Term:
    """The product that both sides should have as their main one."""
    return any_one(g.products["product"], is_main_row)


@rule(g.TOOL25_PLANT, "", "")
def _main_dimension() -> Term:
    """Whether it is measured by mass, volume or energy."""
    return any_one(dimension(g.products["unit"]), is_main_row)


_IS_SAME_PRODUCT = g.products["product"].is_(_main_product)
_IS_SAME_DIMENSION = dimension(g.products["unit"]).is_(_main_dimension)
_SIDES_DIFFER = some(is_baseline_side) & (
    ~(Q_baseline > 0) | some(is_main_row & ~(_IS_SAME_PRODUCT & _IS_SAME_DIMENSION))
)


def _plants_whose_sides_differ(evaluator: RuleEvaluator) -> pl.DataFrame:
    """Returns the TOOL25 plant-years whose project and baseline sides cannot be compared."""
    plants = evaluator.table(g.TOOL25_PLANT, sides_differ=_SIDES_DIFFER)
    return plants.filter(IS_YEAR, pl.col("sides_differ").cast(pl.Boolean))


def calculation_warnings(
    evaluator: RuleEvaluator,
    records: Records,
    allocations: pl.DataFrame,
    eligibility: pl.DataFrame,
    held_years: pl.DataFrame,
) -> pl.DataFrame:
    """Returns the warnings and notes for the years that are not held."""
    allocations = allocations.join(held_years, on=PROJECT_YEAR, how="anti")
    return concat_findings(
        [
            *_of_approaches(evaluator, allocations, records),
            *_of_eligibility(evaluator, eligibility, records),
            *_of_adjustments(evaluator, records, held_years),
        ]
    )


def _of_fall_backs(
    evaluator: RuleEvaluator, fell_back: pl.DataFrame, records: Records
) -> pl.DataFrame:
    """Returns a warning for each process, with what that may cost and any rate that it lacks."""
    if fell_back.is_empty():
        return concat_findings([])
    key = [SPAN_INDEX, "plant_id", "feedstock", "process"]
    details = evaluator.table(
        g.PROCESS,
        most_tco2e=E_in_ER,
        without_rate=currency_without_rate,
        basis=g.projects["price_basis"],
    )
    rows = left_join(fell_back, details.select(*key, "most_tco2e", "without_rate", "basis"), key)
    cost = pl.format(
        " So the co-products take no emissions, and their share, up to {} t CO₂e, is lost.",
        format_for_message(pl.col("most_tco2e").cast(pl.Float64)),
    )
    wanted = (
        pl.when(basis="ex_ante")
        .then(pl.lit("with a blank period, as a fixed price needs"))
        .otherwise(pl.format("in {}", "year"))
    )
    lacking_rate = pl.when(approach="market_price").then(
        pl.format(" The table exchange_rates has no rate for {} {}.", "without_rate", wanted)
    )
    problem = pl.concat_str(_CANNOT_TAKE_APPROACH, lacking_rate, cost, ignore_nulls=True)
    return findings_for(_located(rows, records), "approach_fell_back", problem, "approach")


def _of_approaches(
    evaluator: RuleEvaluator, allocations: pl.DataFrame, records: Records
) -> Iterator[pl.DataFrame]:
    yield _of_fall_backs(evaluator, allocations.filter(_FELL_BACK), records)

    prefer_prices = with_methodology(records["projects"]).filter("prefers_market_price")
    by_other_approach = allocations.filter(
        "has_sharers", pl.col("approach_applied").is_in(["substitution", "energy_content"])
    ).join(prefer_prices, on="project_id", how="semi")
    problem = pl.format("'{}' takes {} ({}).", _PROCESS_NAME, "approach", "citation")
    yield findings_for(
        _located(by_other_approach, records), "approach_not_market_price", problem, "approach"
    )


def _of_eligibility(
    evaluator: RuleEvaluator, eligibility: pl.DataFrame, records: Records
) -> Iterator[pl.DataFrame]:
    unmet = eligibility.filter(pl.col("state") != "met")
    if unmet.is_empty():
        return
    caps = evaluator.table(g.SPAN, cap=cap).filter(IS_YEAR)
    unmet = unmet.join(caps.select(*PROJECT_YEAR, pl.col("cap").cast(pl.Float64)), on=PROJECT_YEAR)
    unmet = unmet.join(records["projects"].select("project_id", *ORIGIN), on="project_id")

    condition = pl.col("condition")
    is_capped = (condition == "size_limit") & pl.col("cap").is_not_null()
    state = pl.format("{} is {}. {}.", "paragraph", "state", "detail")
    hint = pl.when(condition == "size_limit").then(
        pl.lit("With an estimates row, the claim would be capped instead.")
    )
    ineligible = pl.concat_str(state, hint, separator=" ", ignore_nulls=True)
    yield findings_for(unmet.filter(~is_capped), "ineligible", ineligible, value=condition)
    capped = pl.format("{} The cap is {} t CO₂e.", state, format_number(pl.col("cap")))
    yield findings_for(unmet.filter(is_capped), "claim_capped", capped, value=condition)


def _of_adjustments(
    evaluator: RuleEvaluator, records: Records, held_years: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """Yields the notes of late meters, and of years that claim less than their adjusted figures."""
    is_adjusted = records["calibrations"].height or records["deviations"].height
    if not is_adjusted or evaluator.frames[g.YEAR].is_empty():
        return
    years = (
        evaluator.table(g.YEAR, claim=claim, adjusted_claim=own_claim, is_lost=stated(last_claim))
        .join(held_years, on=PROJECT_YEAR, how="anti")
        .filter(~pl.col("is_lost"))
        .with_columns(pl.col("claim", "adjusted_claim").cast(pl.Float64))
    )
    if "under_way_through" in years:
        years = years.with_columns(last_day=pl.coalesce("under_way_through", "last_day"))
    late_meters = (
        uncalibrated_stretches(records["calibrations"])
        .join(years, on="project_id")
        .with_columns(days=days_within("since", "until"))
        .filter(pl.col("days") > 0)
        .sort("since")
        .group_by(*PROJECT_YEAR, *METER, "measures")
        .agg(pl.col(ORIGIN).last(), pl.col("days").sum(), pl.col("error").max())
    )
    problem = pl.format(
        "No calibration covers {} of this year's days, on which {} moves by up to {}%.",
        *("days", "measures", format_number(100 * pl.col("error"))),
    )
    yield findings_for(late_meters, "late_calibration", problem, "meter_id")

    problem = pl.format(
        "The figures as sent claim {} t CO₂e, and the adjusted ones {}. The lower counts.",
        format_number(pl.col("claim").round(3)),
        format_number(pl.col("adjusted_claim").round(3)),
    )
    yield findings_for(
        years.filter(pl.col("claim") < pl.col("adjusted_claim")), "claim_as_sent", problem
    )


def _located(allocations: pl.DataFrame, records: Records) -> pl.DataFrame:
    """Returns the processes with the file and line of their row in `processes`, else `plants`."""
    if allocations.is_empty():
        return allocations
    of_process = records["processes"].select(ORIGIN)[allocations[parent_index_column(g.processes)]]
    of_plant = left_join(allocations, records["plants"].select("plant_id", *ORIGIN), "plant_id")
    return of_plant.with_columns(pl.coalesce(of_process[name], name).alias(name) for name in ORIGIN)
