"""Each plant-year's totals, from which the checks of records estimate their tonnes at stake."""

import polars as pl

from ..._calculate.evaluator import RuleEvaluator
from ..._calculate.spans import IS_YEAR
from ..._model.contracts import conform, contract
from ..._model.frames import left_join
from ..._model.tables.inputs import PLANT_YEAR
from ..._model.tables.issuance import CALIBRATIONS
from ..._rules import grains as g
from ..._rules.baseline import BE_p, on_site_t
from ..._rules.leakage import LE_FF, LE_MeOH
from ..._rules.monitored import C, P, sent
from ..._rules.project_emissions import PE_p
from ..._rules.terms import total
from .definition import CROP
from .er_effects import burnt_slack_tco2e, made_slack_tco2e, tco2e_per_biofuel_t
from .output import Output
from .properties import is_measure

METERED_COLUMNS = CALIBRATIONS.by_name["measures"].choices
PLANT_YEARS = contract(
    "plant-years",
    project_id=(pl.Categorical, "The project"),
    plant_id=(pl.Categorical, "The plant. Under TOOL25, all that follows the year is null"),
    year=(pl.Int16, "The calendar year"),
    main_crop=(pl.Categorical, "The crop of the feedstock that gave the most biofuel"),
    output_t=(pl.Float64, "Biofuel made, as sent: before any adjustment for late meters"),
    is_full_year=(pl.Boolean, "Whether the plant ran for most of its longest year's months"),
    made_t=(pl.Float64, "Biofuel made"),
    on_site_t=(pl.Float64, "Biofuel stated to be burnt at the plant"),
    be_tco2e=(pl.Float64, "Baseline emissions"),
    pe_tco2e=(pl.Float64, "Project emissions"),
    upstream_tco2e=(pl.Float64, "What the project's upstream rows earn, net of methanol's leakage"),
    tco2e_per_biofuel_t=(pl.Float64, tco2e_per_biofuel_t.label),
    made_slack_tco2e=(pl.Float64, made_slack_tco2e.label),
    burnt_slack_tco2e=(pl.Float64, burnt_slack_tco2e.label),
    **dict.fromkeys(METERED_COLUMNS, (pl.Float64, "The tonnes of ER that are due to this column")),
)

_TOTALS = {
    "made_t": P,
    "on_site_t": on_site_t,
    "be_tco2e": BE_p,
    "pe_tco2e": PE_p,
    "upstream_tco2e": LE_FF - LE_MeOH,
    "tco2e_per_biofuel_t": tco2e_per_biofuel_t,
    "made_slack_tco2e": made_slack_tco2e,
    "burnt_slack_tco2e": burnt_slack_tco2e,
    "production.biofuel_t": P * tco2e_per_biofuel_t,
    "consumption.blend_t": C * tco2e_per_biofuel_t,
}
# The other metered columns, each with the measure that has the same effect on the ER.
_MEASURE_OF_COLUMN = {
    "production.methanol_t": "methanol",
    "fuels.quantity": "fuel",
    "electricity.grid_mwh": "power",
    "transport.freight_t": "freight",
    "wastewater.volume_m3": "wastewater",
    "wastewater.cod_t_per_m3": "wastewater",
    "consumption.electricity_mwh": "efficiency",
    "consumption.heat_gj": "efficiency",
    "consumption.mechanical_mwh": "efficiency",
}
_MADE_AS_SENT_T = total(sent(g.production, "biofuel_t"))


def plant_years(
    evaluator: RuleEvaluator, measured_years: pl.DataFrame, output: Output
) -> pl.DataFrame:
    """Returns a row of `PLANT_YEARS` for each plant and calendar year with records."""
    of_tool25 = conform(evaluator.frames[g.TOOL25_PLANT].filter(IS_YEAR), PLANT_YEARS)
    if evaluator.frames[g.PLANT].is_empty():
        return of_tool25
    effects = (
        measured_years.filter(is_measure(*set(_MEASURE_OF_COLUMN.values())))
        .group_by(PLANT_YEAR)
        .agg(
            pl.col("er_effect_tco2e").filter(is_measure(measure)).sum().alias(column)
            for column, measure in _MEASURE_OF_COLUMN.items()
        )
    )
    plants = evaluator.table(g.PLANT, **_TOTALS).filter(IS_YEAR)
    is_whole_plant = pl.col("producer_feedstock").is_null() & pl.col("producer_process").is_null()
    for more in (effects, _main_crops(evaluator), output.years.filter(is_whole_plant)):
        plants = left_join(plants, more, PLANT_YEAR)
    plants = plants.with_columns(pl.col(*_MEASURE_OF_COLUMN).fill_null(0))
    return pl.concat([conform(plants, PLANT_YEARS), of_tool25])


def _main_crops(evaluator: RuleEvaluator) -> pl.DataFrame:
    return (
        evaluator.table(g.FEEDSTOCK, main_crop=CROP, made_t=_MADE_AS_SENT_T)
        .filter(IS_YEAR)
        .sort("made_t", maintain_order=True)
        .unique(PLANT_YEAR, keep="last")
        .select(*PLANT_YEAR, "main_crop")
    )


def with_metered_effect(rows: pl.DataFrame, plants: pl.DataFrame) -> pl.DataFrame:
    """Returns each row once for each of its plant's years, with `er_effect_tco2e`.

    That is the ER which is due to the column that the row `measures`.
    """
    effects = plants.join(rows, on="plant_id", how="semi").unpivot(
        METERED_COLUMNS, index=PLANT_YEAR, variable_name="measures", value_name="er_effect_tco2e"
    )
    return rows.join(effects.cast({"measures": pl.Categorical}), on=["plant_id", "measures"])
