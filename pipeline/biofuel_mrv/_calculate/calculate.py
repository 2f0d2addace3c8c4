"""From accepted records to every result relation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import polars as pl

from .._model.contracts import conform, relation_contract
from .._model.findings import FINDINGS_CONTRACT, concat_findings
from .._model.frames import left_join
from .._model.tables.inputs import PROJECT_YEAR
from .._model.tables.issuance import PERIOD_RELATIONS
from .._model.tables.results import RESULTS
from .._rules import grains as g
from .._rules.published import PUBLISHED
from .._rules.terms import Grain
from .._validate.validate import Validated
from . import relations
from .allocations import allocations, approach_comparison, emission_intensities, product_shares
from .evaluator import RuleEvaluator
from .findings import calculation_errors, calculation_warnings
from .frames import build_frames
from .periods import period_relations
from .spans import IS_YEAR
from .substitutes import adjusted_records

_CONTRACTS = {
    name: relation_contract(table) for name, table in (RESULTS | PERIOD_RELATIONS).items()
}
# The relations that leave held years out: the grain of their rows, and what lays them out.
_DETAILS: dict[str, tuple[Grain, Callable[[RuleEvaluator], pl.DataFrame]]] = {
    "plant_results": (g.PLANT, relations.plant_results),
    "equipment_baselines": (g.EQUIPMENT, relations.equipment_baselines),
    "feedstock_emissions": (g.FEEDSTOCK, relations.feedstock_emissions),
    "product_shares": (g.PRODUCT, product_shares),
    "approach_comparison": (g.PROCESS, approach_comparison),
    "energy_vs_displacement": (
        g.PROCESS,
        lambda x: emission_intensities(x).filter("is_comparable"),
    ),
    "price_sensitivity": (g.SPAN, relations.price_sensitivity),
    "eligibility": (g.SPAN, relations.eligibility),
}


@dataclass(frozen=True)
class Results:
    """What the calculation hands on: the result relations by name, and its own findings."""

    tables: Annotated[dict[str, pl.DataFrame], _CONTRACTS]
    findings: Annotated[pl.DataFrame, FINDINGS_CONTRACT]


def evaluator_for(validated: Validated) -> RuleEvaluator:
    """Returns an evaluator of the rules on the accepted records, for `calculate` and the review."""
    held = validated.holds.select(PROJECT_YEAR).unique().with_columns(is_held=True)
    years = left_join(validated.project_years, held, PROJECT_YEAR)
    years = years.with_columns(pl.col("is_held").fill_null(False))
    records = adjusted_records(validated.records, validated.defaults)
    return RuleEvaluator(build_frames(records, years), validated.defaults)


def calculate(validated: Validated, evaluator: RuleEvaluator) -> Results:
    """Returns every result relation.

    A held year is evaluated like any other, on what rows it has left, and its figures are dropped.
    """
    records = validated.records
    allocated_by_span = allocations(evaluator, **PUBLISHED["allocations"])
    allocated = allocated_by_span.filter(IS_YEAR)
    errors, held_years = calculation_errors(evaluator, records, allocated)

    details = {"allocations": allocated}
    for name, (grain, lay_out) in _DETAILS.items():
        if evaluator.frames[grain].height:
            details[name] = lay_out(evaluator)
    tables = {name: _of_years_not_held(rows, held_years) for name, rows in details.items()}
    tables["emission_reductions"] = relations.emission_reductions(evaluator, held_years)
    of_periods, excesses = period_relations(evaluator, validated, held_years, allocated_by_span)
    tables = {
        name: conform((tables | of_periods).get(name), schema)
        for name, schema in _CONTRACTS.items()
    }

    warnings = calculation_warnings(
        evaluator, records, allocated, tables["eligibility"], held_years
    )
    return Results(tables, concat_findings([errors, warnings, excesses]))


def _of_years_not_held(rows: pl.DataFrame, held_years: pl.DataFrame) -> pl.DataFrame:
    if "span" in rows:
        rows = rows.filter(IS_YEAR)
    return rows.join(held_years, on=PROJECT_YEAR, how="anti") if held_years.height else rows
