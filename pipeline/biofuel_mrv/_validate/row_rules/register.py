"""The row rules of the register's tables."""

import polars as pl

from ..._model.currencies import BASE_CURRENCY
from ..._model.defaults import default_keys
from ..._model.findings import format_number
from ..._model.tables.monitoring import FUEL_BASELINES
from ..._model.tables.register import MAX_LOSS_FRACTION, MAX_T_PER_GJ, MAX_T_PER_MWH
from ..._model.units import GJ_PER_TJ
from ..expressions import IS_BIOFUEL_CHAIN, is_blank
from .periods import crediting_period_rules, gwp_of_scheme
from .rule import RowRule, dates_in_order, process_rules, required

_MIN_USUAL_BASELINE_EFFICIENCY = 0.7
_HIGHEST_DEFAULT_BY_UNIT = {
    "fraction": 1.0,
    "t/MWh": MAX_T_PER_MWH,
    "t/TJ": MAX_T_PER_GJ * GJ_PER_TJ,
}


def _processes() -> list[RowRule]:
    return [
        *process_rules("processes"),
        RowRule(
            "not_allowed",
            "side",
            IS_BIOFUEL_CHAIN & (pl.col("side") == "baseline"),
            "Only a TOOL25 project has baseline-side processes.",
        ),
    ]


def _equipment() -> list[RowRule]:
    """Looks up the project's `size_limit`."""
    displaces_fuel = pl.col("baseline").is_in(FUEL_BASELINES)
    fuels_with_default = default_keys("fuel_ef_central")
    has_default_factor = pl.col("baseline_fuel").is_in(fuels_with_default).fill_null(False)
    has_no_capacity = is_blank("capacity_mw_e") & is_blank("capacity_mw_th")
    return [
        RowRule(
            "missing_value",
            "capacity_mw_e",
            (pl.col("size_limit") == "capacity") & has_no_capacity,
            "The size limit needs capacity_mw_e or capacity_mw_th.",
        ),
        RowRule(
            "missing_factor",
            "baseline_fuel",
            displaces_fuel & is_blank("baseline_ef_t_per_gj") & ~has_default_factor,
            pl.format(
                "A {} baseline needs baseline_ef_t_per_gj, or a baseline_fuel that has a default.",
                "baseline",
            ),
            suggest_from=fuels_with_default,
        ),
        RowRule(
            "implausible_value",
            "baseline_efficiency",
            displaces_fuel & (pl.col("baseline_efficiency") < _MIN_USUAL_BASELINE_EFFICIENCY),
            f"An efficiency under {_MIN_USUAL_BASELINE_EFFICIENCY} raises the baseline, and "
            "needs evidence.",
            earns_more=pl.lit(True),
        ),
    ]


def _exchange_rates() -> list[RowRule]:
    per_usd = pl.col("per_usd")
    is_dollar = pl.col("currency") == BASE_CURRENCY
    return [
        RowRule("out_of_range", "per_usd", per_usd == 0, "A rate must be above 0."),
        RowRule(
            "out_of_range",
            "per_usd",
            is_dollar & (per_usd != 1),
            "One dollar buys one dollar. Put the other currency in the column currency.",
        ),
    ]


def _grids() -> list[RowRule]:
    lacks_a_margin = is_blank("operating_margin_t_per_mwh") | is_blank("build_margin_t_per_mwh")
    return [required("ef_t_per_mwh", when=lacks_a_margin, by="A row without both margins")]


def _defaults() -> list[RowRule]:
    """Looks up the `default_unit`, that of the value which the row replaces."""
    default_unit = pl.col("default_unit")
    highest = (
        pl.when(pl.col("name") == "project_grid_loss")
        .then(MAX_LOSS_FRACTION)
        .otherwise(default_unit.replace_strict(_HIGHEST_DEFAULT_BY_UNIT, default=None))
    )
    return [
        RowRule(
            "contradiction",
            "unit",
            pl.col("unit").cast(pl.String).str.to_lowercase() != default_unit.str.to_lowercase(),
            pl.format("This default is in {}.", default_unit),
        ),
        RowRule(
            "out_of_range",
            "value",
            pl.col("value") > highest,
            pl.format("It may be {} at most.", format_number(highest)),
        ),
    ]


RULES = {
    "projects": [*crediting_period_rules(), gwp_of_scheme()],
    "plants": [dates_in_order("opened_on", "closed_on")],
    "processes": _processes(),
    "equipment": _equipment(),
    "exchange_rates": _exchange_rates(),
    "grids": _grids(),
    "defaults": _defaults(),
}
