"""The result relations by project, plant, equipment and feedstock, as the rules give them."""

import polars as pl

from .._model.findings import format_number
from .._model.frames import left_join
from .._model.tables.inputs import PROJECT_YEAR
from .._rules import grains as g
from .._rules.applicability import CONDITIONS, is_eligible, last_claim, sectoral_scopes
from .._rules.apportioning import revenue_shared
from .._rules.credits import deficit, follows_held_year
from .._rules.monitored import MC_MeOH, P
from .._rules.project_emissions import methanol_share, share
from .._rules.published import PUBLISHED
from .._rules.reductions import ER
from .._rules.terms import is_yes, stated, where
from .evaluator import RuleEvaluator
from .spans import FOLLOWS_HELD_YEAR, IS_YEAR

_DAYS_COVERED = ("covered_through", "under_way_through")
_PRICE_SCALES = {"er_low_price_tco2e": 0.8, "er_high_price_tco2e": 1.2}


def emission_reductions(evaluator: RuleEvaluator, held_years: pl.DataFrame) -> pl.DataFrame:
    """Returns a row for each project-year. A held one has no figures, and a lost one no ER."""
    # The calculation's own errors may have held more years than the frames were built with.
    years = evaluator.frames[g.YEAR].select(PROJECT_YEAR)
    years = left_join(years, held_years.with_columns(is_held=True), PROJECT_YEAR)
    follows_held = years.select(FOLLOWS_HELD_YEAR).to_series()
    figures = PUBLISHED["emission_reductions"] | {
        **{
            name: where(stated(last_claim), None, PUBLISHED["emission_reductions"][name])
            for name in ("be_tco2e", "pe_tco2e", "le_tco2e", "er_tco2e")
        },
        "deficit_tco2e": where(is_yes(follows_held_year), None, deficit),
        "sectoral_scopes": sectoral_scopes,
    }
    rows = evaluator.with_values({follows_held_year: follows_held}).table(
        g.YEAR,
        **figures,
        status=where(is_eligible, "ok", "ineligible"),
        portfolio=g.projects["portfolio"],
        methodology=g.projects["methodology"],
    )
    is_held = years["is_held"].is_not_null()
    return rows.with_columns(
        pl.when(~is_held).then(pl.selectors.by_name(*figures, *_DAYS_COVERED, require_all=False)),
        status=pl.when(is_held).then(pl.lit("held")).otherwise(pl.col("status").cast(pl.String)),
    )


def plant_results(evaluator: RuleEvaluator) -> pl.DataFrame:
    """Returns each biofuel plant's terms. With no biofuel made, there is no NCV to show."""
    figures = PUBLISHED["plant_results"]
    ncv = where(P > 0, figures["ncv_gj_per_t"], None)
    return evaluator.table(g.PLANT, **figures | {"ncv_gj_per_t": ncv})


def equipment_baselines(evaluator: RuleEvaluator) -> pl.DataFrame:
    """Returns what each piece of equipment displaced.

    With no biofuel made there is no NCV, so the one figure that needs it is left blank.
    """
    figures, baseline = PUBLISHED["equipment_baselines"], g.equipment["baseline"]
    return evaluator.table(
        g.EQUIPMENT,
        baseline=baseline,
        gross_tco2e=where((P > 0) | ~baseline.is_("fuel"), figures["gross_tco2e"], None),
        biofuel_share=where((P > 0) | baseline.is_("fuel"), figures["biofuel_share"], None),
    )


def feedstock_emissions(evaluator: RuleEvaluator) -> pl.DataFrame:
    """Returns each feedstock's project emissions.

    The whole plant has a row only for emissions that there was no feedstock to share among.
    """
    rows = evaluator.table(
        g.FEEDSTOCK,
        **PUBLISHED["feedstock_emissions"],
        takes_plant_rows=share > 0,
        takes_methanol=methanol_share * MC_MeOH > 0,
    )
    is_shown = pl.col("feedstock").is_not_null() | pl.col("takes_plant_rows")
    return rows.filter((pl.col("has_emission_rows") & is_shown) | pl.col("takes_methanol"))


def price_sensitivity(evaluator: RuleEvaluator) -> pl.DataFrame:
    """Returns each span's ER, beside its ER at lower and at higher prices of co-products."""
    revenue = evaluator.column(revenue_shared, g.PROCESS).cast(pl.Float64)
    scaled = {
        name: evaluator.with_values({revenue_shared: revenue * scale}).column(ER, g.SPAN)
        for name, scale in _PRICE_SCALES.items()
    }
    return evaluator.table(g.SPAN, er_tco2e=ER).with_columns(**scaled)


def eligibility(evaluator: RuleEvaluator) -> pl.DataFrame:
    """Returns a row for each applicability condition that applies to a project-year."""
    checklist = []
    for condition in CONDITIONS:
        figures = {f"figure {number}": term for number, term in enumerate(condition.figures)}
        texts = (format_number(pl.col(name).cast(pl.Float64).round(3)) for name in figures)
        checklist.append(
            evaluator.table(g.SPAN, state=condition.state, **figures)
            .filter(IS_YEAR, pl.col("state").is_not_null())
            .select(
                *PROJECT_YEAR,
                pl.col("state").cast(pl.String),
                condition=pl.lit(condition.name),
                paragraph=pl.lit(condition.state.citation),
                detail=pl.format(condition.wording or condition.state.label, *texts),
            )
        )
    return pl.concat(checklist)
