"""The relations of monitoring periods and their vintages, with each period's status."""

import polars as pl

from .._model.findings import concat_findings, findings_for, format_number
from .._model.tables.issuance import PERIOD_KEY
from .._rules import grains as g
from .._rules.applicability import estimate, is_eligible
from .._rules.periods import SUMS
from .._rules.published import PUBLISHED
from .._rules.reductions import BE, ER, LE, PE
from .._validate.validate import Validated
from .conditions import as_condition_rows, with_status, with_unmet_conditions
from .evaluator import RuleEvaluator
from .spans import SPAN_INDEX

_START, _END = pl.col("period_start"), pl.col("period_end")


def period_relations(
    evaluator: RuleEvaluator,
    validated: Validated,
    held_years: pl.DataFrame,
    allocations: pl.DataFrame,
) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    """Returns the relations of periods, and the findings of tonnes claimed in excess.

    `allocations` has each process in every span.
    The review adds its own condition later, and may turn a period from `ready` to `in_review`.
    """
    faulty = validated.faulty_periods.drop_nulls(PERIOD_KEY)
    if validated.records["monitoring_periods"].is_empty() and faulty.is_empty():
        return {}, concat_findings([])
    sound = evaluator.table(g.monitoring_periods, **PUBLISHED["period_results"], **SUMS)
    faulty = faulty.select(*PERIOD_KEY, _END, is_in_error=True)
    periods = pl.concat([sound, faulty], how="diagonal").unique(PERIOD_KEY, keep="first")
    periods = with_unmet_conditions(periods, validated, held_years)
    conditions = as_condition_rows(periods, "has_figures", "has_ended", "is_covered")
    periods = with_status(periods, conditions)
    # Nothing is called over-issued for want of rows.
    over_issued = pl.when(pl.col("is_covered").is_null()).then("over_issued_tco2e")
    computed = periods.filter(pl.col("status") != "held").with_columns(over_issued)
    held = periods.filter(status="held").select(*PERIOD_KEY, _END, "status", "reason")
    pieces = evaluator.table(
        g.PIECE,
        **PUBLISHED["vintage_results"],
        is_eligible=is_eligible,
        be_tco2e=BE,
        pe_tco2e=PE,
        le_tco2e=LE,
        er_tco2e=ER,
        estimate_tco2e=estimate,
    )
    vintages = pieces.filter("is_vintage").join(computed, on=PERIOD_KEY, how="semi")
    spans = vintages.select(SPAN_INDEX, _START)
    relations = {
        "period_results": pl.concat([computed, held], how="diagonal"),
        "period_conditions": conditions,
        "vintage_results": vintages,
        "vintage_allocations": allocations.join(spans, on=SPAN_INDEX),
    }
    over_claimed = _report_excess(computed, "over_claimed", "claimed_tco2e")
    return relations, concat_findings(
        [over_claimed, _report_excess(computed, "over_issued", "issued_tco2e")]
    )


def _report_excess(periods: pl.DataFrame, code: str, column: str) -> pl.DataFrame:
    excess_tco2e = pl.col(f"{code}_tco2e").cast(pl.Float64)
    problem = pl.format(
        "From {} to {}, {} t are creditable, so this is {} t too many.",
        _START,
        _END,
        format_number(pl.col("creditable_tco2e")),
        format_number(excess_tco2e),
    )
    return findings_for(periods.filter(excess_tco2e > 0), code, problem, column)
