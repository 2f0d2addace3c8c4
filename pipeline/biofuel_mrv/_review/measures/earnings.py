"""The measures of what a plant earns by: its biofuel, its output, its co-products, its baseline."""

from ..._model.currencies import BASE_CURRENCY
from ..._model.tables.monitoring import CREDITED_OUTPUTS, FUEL_BASELINES
from ..._model.units import GJ_PER_MWH, GJ_PER_TJ
from ..._rules import grains as g
from ..._rules.apportioning import (
    AF,
    HAS_OWN_PRICE,
    IS_CONVERTED,
    MP,
    approach_applied,
    bears,
    is_main_row,
    list_currency,
    list_price,
    list_price_usd,
    of_price_list,
)
from ..._rules.baseline import EG
from ..._rules.energy_use import EF_grid, electricity_tco2e
from ..._rules.leakage import LE_FF, EF_upstream, has_upstream
from ..._rules.monitored import NCV, C, P, amount, counted_t, sent
from ..._rules.standalone import E_in_ER
from ..._rules.terms import (
    Cell,
    Rule,
    Term,
    by,
    default,
    dimension,
    first,
    ratio,
    size,
    some,
    stated,
    total,
    where,
)
from .definition import CROP, ONE, Location, Measure, first_row_in, flow, mean, row_in, single_value
from .er_effects import (
    IS_BIOFUEL_CHAIN,
    allocated_product_share,
    blend_ncv_effect_tco2e,
    burnt_slack_tco2e,
    equipment_baseline_tco2e,
    made_slack_tco2e,
    ncv_effect_tco2e,
    product_effect_tco2e,
    tco2e_per_biofuel_t,
)
from .listed_values import (
    DOUBTED_QUOTE,
    DOUBTED_QUOTE_USD,
    GENERAL_GRID_EF,
    PLAUSIBLE_LIST_PRICE,
    PLAUSIBLE_LIST_PRICE_USD,
)
from .rates import PLACE_OF_DOUBTED_RATE, PLAUSIBLE_WORTH_USD, USES_RATES, worth_usd

_BIOFUEL = g.feedstocks["biofuel"]
_MADE_T, _NCV_OF_ROW = sent(g.production, "biofuel_t"), g.production["ncv_gj_per_t"]
_NOT_EARNING_T = sent(g.production, "on_site_t") + sent(g.production, "ineligible_t")
_OF_BIOFUEL = (
    flow(
        "on_site",
        "biofuel that earns nothing",
        "t",
        g.production,
        _NOT_EARNING_T,
        er_effect=-_NOT_EARNING_T * tco2e_per_biofuel_t,
        slack_tco2e=made_slack_tco2e,
    ),
    mean(
        "ncv",
        "the NCV",
        "GJ/t",
        g.production,
        _NCV_OF_ROW,
        weight=_MADE_T,
        er_effect=_MADE_T * ratio(ncv_effect_tco2e, P),
        among=stated(_NCV_OF_ROW),
        against_years="ncv",
        against_months="tight",
        against_peers="tight",
        peer_key=(_BIOFUEL,),
    ),
    Measure(
        "burnt",
        "the biofuel burnt per t made",
        "t",
        g.PLANT,
        numerator=C,
        er_effect=C * tco2e_per_biofuel_t,
        location=first_row_in(g.consumption),
        against_years="loose",
        against_peers="alike_plants",
        slack_tco2e=burnt_slack_tco2e,
    ),
)

_BASELINE = g.equipment["baseline"]
_DISPLACES_FUEL = _BASELINE.is_(*FUEL_BASELINES)
_BLEND_T, _BIOFUEL_FRACTION = sent(g.consumption, "blend_t"), g.consumption["biofuel_fraction"]
_FOSSIL_T = _BLEND_T * (1 - _BIOFUEL_FRACTION)
_FOSSIL_NCV = first(g.consumption["fossil_ncv_gj_per_t"], default("blend_fossil_ncv"))
_HEAT_GJ = where(_BASELINE.is_(*CREDITED_OUTPUTS["heat_gj"]), sent(g.consumption, "heat_gj"))
_WORK_MWH = by(
    _BASELINE,
    mechanical=sent(g.consumption, "mechanical_mwh"),
    otherwise=sent(g.consumption, "electricity_mwh"),
)
_OF_CONSUMPTION = (
    Measure(
        "efficiency",
        "the share of the fuel's energy that comes out",
        "GJ/GJ",
        g.consumption,
        numerator=_HEAT_GJ + GJ_PER_MWH * _WORK_MWH,
        denominator=_BLEND_T * _BIOFUEL_FRACTION * NCV + _FOSSIL_T * _FOSSIL_NCV,
        er_effect=equipment_baseline_tco2e,
        among=~_BASELINE.is_("fuel"),
        against_years="tight",
        against_months="steady_month",
        against_peers="alike_plants",
        peer_key=(where(_DISPLACES_FUEL, "heat", "power"), _BASELINE),
    ),
    Measure(
        "blend",
        "the biofuel's share of the blend",
        "t/t",
        g.consumption,
        numerator=counted_t,
        denominator=amount(g.consumption, "blend_t"),
        er_effect=counted_t * tco2e_per_biofuel_t,
        against_years="factor",
        against_months="month",
        slack_tco2e=burnt_slack_tco2e,
    ),
    mean(
        "fossil_ncv",
        "the NCV of the fossil fuel",
        "GJ/t",
        g.consumption,
        _FOSSIL_NCV,
        weight=_FOSSIL_T,
        er_effect=-blend_ncv_effect_tco2e,
        optional_cells=(g.consumption["fossil_ncv_gj_per_t"],),
        against_years="tight",
        against_months="steady_month",
        against_peers="factor",
    ),
)

_PROCESS, _PRODUCT, _UNIT = g.PROCESS.derived("process"), g.products["product"], g.products["unit"]
_QUANTITY = sent(g.products, "quantity") * size(_UNIT)  # in t, m³ or GJ
_IS_BY_PRICE = approach_applied.is_("market_price")
_IS_IN_LIST_CURRENCY = g.products["currency"].is_(g.of_monitored_list(list_currency))
_DISPLACED_EF, _PRODUCT_NCV = g.products["displaced_ef_t_per_unit"], g.products["ncv_gj_per_unit"]
_DISPLACED_PER_UNIT = (
    _DISPLACED_EF * g.products["displacement_ratio"] / g.products["displaced_efficiency"]
)

# Prices are reviewed as they are used. So where a process's are converted, a wrong currency shows.
_OWN_PRICE = where(IS_CONVERTED, MP, g.products["price"])
_LISTED_PRICE = where(
    IS_CONVERTED,
    g.of_monitored_list(PLAUSIBLE_LIST_PRICE_USD),
    where(_IS_IN_LIST_CURRENCY, g.of_monitored_list(PLAUSIBLE_LIST_PRICE), None),
)


def _of_list_as_used(in_usd: Cell | Rule, as_quoted: Cell | Rule) -> Term:
    return where(IS_CONVERTED, of_price_list(in_usd), of_price_list(as_quoted))


_OF_PRODUCTS = (
    Measure(
        "main_product",
        "the main product per t made",
        "{}",
        g.products,
        numerator=_QUANTITY,
        er_effect=product_effect_tco2e,
        among=is_main_row & IS_BIOFUEL_CHAIN,
        against_years="tight",
        against_months="steady_month",
        against_peers="factor",
        peer_key=(_BIOFUEL, _PROCESS, CROP, dimension(_UNIT)),
        share_of_whole=allocated_product_share,
    ),
    Measure(
        "co_product",
        "what is sold or used per t made",
        "{}",
        g.products,
        numerator=_QUANTITY,
        er_effect=product_effect_tco2e,
        among=bears & ~is_main_row,
        is_flow=True,
        against_years="tight",
        against_months="steady_month",
        against_peers="alike_plants",
        peer_key=(CROP, _PROCESS, _PRODUCT, dimension(_UNIT)),
        share_of_whole=allocated_product_share,
    ),
    Measure(
        "price",
        "the price",
        "per {}",
        g.products,
        numerator=sent(g.products, "quantity") * _OWN_PRICE,
        denominator=_QUANTITY,
        er_effect=product_effect_tco2e,
        among=bears & HAS_OWN_PRICE & _IS_BY_PRICE,
        optional_cells=(g.products["price"],),
        against_years="market",
        against_months="market",
        against_lists="quote",
        against_peers="market",
        listed=_LISTED_PRICE * _QUANTITY,
        list_settles_it=True,
        peer_key=(_PRODUCT, where(IS_CONVERTED, BASE_CURRENCY, g.products["currency"])),
        share_of_whole=allocated_product_share,
    ),
    single_value(
        "list_price",
        "the list's mean price",
        "per {}",
        g.PRODUCT,
        _of_list_as_used(list_price_usd, list_price),
        er_effect=product_effect_tco2e,
        among=_IS_BY_PRICE & some(bears & stated(MP) & ~HAS_OWN_PRICE),
        location=Location(*map(_of_list_as_used, DOUBTED_QUOTE_USD, DOUBTED_QUOTE)),
        against_years="market",
        against_lists="list_mean",
        listed=_of_list_as_used(PLAUSIBLE_LIST_PRICE_USD, PLAUSIBLE_LIST_PRICE),
        share_of_whole=allocated_product_share,
    ),
    single_value(
        "exchange_rate",
        "the mean worth of one unit of its price's currency",
        "USD",
        g.PRODUCT,
        worth_usd,
        er_effect=product_effect_tco2e,
        among=USES_RATES & stated(worth_usd),
        optional_cells=(g.exchange_rates["per_usd"],),
        location=Location(*PLACE_OF_DOUBTED_RATE),
        against_years="rate_of_year",
        against_lists="list_mean",
        listed=PLAUSIBLE_WORTH_USD,
        share_of_whole=allocated_product_share,
    ),
    mean(
        "product_factor",
        "what a unit of it displaces, or its energy",
        "t CO₂e or GJ per {}",
        g.products,
        by(approach_applied, energy_content=_PRODUCT_NCV, otherwise=_DISPLACED_PER_UNIT)
        / size(_UNIT),
        weight=_QUANTITY,
        er_effect=product_effect_tco2e,
        among=bears & approach_applied.is_("substitution", "energy_content"),
        optional_cells=(_DISPLACED_EF, _PRODUCT_NCV),
        against_years="factor",
        against_months="factor",
        against_peers="unlike_plants",
        peer_key=(_PRODUCT, approach_applied),
        share_of_whole=allocated_product_share,
    ),
    *(
        mean(
            name,
            noun,
            unit,
            g.products,
            factor / size(_UNIT),
            weight=_QUANTITY,
            er_effect=product_effect_tco2e,
            among=bears
            & approach_applied.is_(approach)
            & dimension(_UNIT).is_("mass")
            & stated(cell),
            optional_cells=(cell,),
            is_only_for_range=True,
            share_of_whole=allocated_product_share,
        )
        for name, noun, unit, approach, cell, factor in (
            (
                "displaced_product",
                "what it displaces",
                "t CO₂e/t",
                "substitution",
                _DISPLACED_EF,
                _DISPLACED_PER_UNIT,
            ),
            ("product_energy", "its NCV", "GJ/t", "energy_content", _PRODUCT_NCV, _PRODUCT_NCV),
        )
    ),
    single_value(
        "co_product_value",
        "the co-products' worth beside the main product's",
        "times as much",
        g.PROCESS,
        ratio(1 - AF, AF),
        er_effect=E_in_ER * AF * (1 - AF),
        among=IS_BIOFUEL_CHAIN & (AF < 1),
        location=first_row_in(g.products),
        against_peers="market",
        peer_key=(by(_PROCESS, mill=CROP, otherwise=_BIOFUEL), CROP),
        share_of_whole=1 - AF,
    ),
)

_POWER_EF, _FUEL_EF = g.equipment["ef_t_per_mwh"], g.equipment["baseline_ef_t_per_gj"]
_DISPLACED_AT_GRID_EF = total(
    equipment_baseline_tco2e, _BASELINE.is_("grid") & ~stated(_POWER_EF) & (EG > 0)
)
_DRAWN_AT_GRID_EF = total(electricity_tco2e, ~stated(g.electricity["ef_t_per_mwh"]))
_OF_BASELINE = (
    single_value(
        "displaced_power_factor",
        "the CO₂ per MWh displaced",
        "t/MWh",
        g.EQUIPMENT,
        _POWER_EF,
        er_effect=equipment_baseline_tco2e,
        among=stated(_POWER_EF) & ~_DISPLACES_FUEL,
        location=row_in(g.equipment),
        against_lists="factor",
        against_peers="loose",
        listed=by(_BASELINE, grid=EF_grid),
        list_settles_it=True,
        peer_key=(_BASELINE, g.projects["country"]),
    ),
    single_value(
        "displaced_fuel_factor",
        "the CO₂ per GJ displaced",
        "t/GJ",
        g.EQUIPMENT,
        _FUEL_EF,
        er_effect=equipment_baseline_tco2e,
        among=stated(_FUEL_EF) & _DISPLACES_FUEL,
        location=row_in(g.equipment),
        against_lists="tight",
        against_peers="unlike_plants",
        listed=default("fuel_ef_central", g.equipment["baseline_fuel"]) / GJ_PER_TJ,
        list_settles_it=True,
    ),
    single_value(
        "baseline_fuel",
        "the CO₂ of the chosen baseline_fuel",
        "t/GJ",
        g.EQUIPMENT,
        default("fuel_ef_central", g.equipment["baseline_fuel"]) / GJ_PER_TJ,
        er_effect=equipment_baseline_tco2e,
        among=~stated(_FUEL_EF) & _DISPLACES_FUEL,
        optional_cells=(g.equipment["baseline_fuel"],),
        location=row_in(g.equipment),
        is_only_for_range=True,
    ),
    single_value(
        "baseline_efficiency",
        "the displaced plant's efficiency",
        "GJ/GJ",
        g.EQUIPMENT,
        g.equipment["baseline_efficiency"],
        er_effect=-equipment_baseline_tco2e,
        among=_BASELINE.is_("heat", "cogeneration"),
        location=row_in(g.equipment),
        against_peers="factor",
        share_of_whole=ONE,  # the baseline goes by 1 ÷ efficiency, which is the same curve
    ),
    single_value(
        "baseline_loss",
        "the power displaced per MWh delivered",
        "MWh",
        g.EQUIPMENT,
        ONE / (1 - g.equipment["loss_fraction"]),
        er_effect=equipment_baseline_tco2e,
        among=_BASELINE.is_("off_grid"),
        location=row_in(g.equipment),
        against_peers="factor",
    ),
    single_value(
        "grid_factor",
        "the grid's CO₂ per MWh",
        "t/MWh",
        g.SPAN,
        EF_grid,
        er_effect=_DISPLACED_AT_GRID_EF - _DRAWN_AT_GRID_EF,
        among=stated(EF_grid),
        location=row_in(g.grids),
        against_years="factor",
        against_lists="factor",
        listed=GENERAL_GRID_EF,
    ),
    single_value(
        "upstream",
        "the upstream CO₂e per TJ",
        "t/TJ",
        g.SPAN,
        EF_upstream,
        er_effect=total(LE_FF),
        among=has_upstream,
        location=row_in(g.projects),
        against_peers="unlike_plants",
    ),
)

MEASURES = (*_OF_BIOFUEL, *_OF_CONSUMPTION, *_OF_PRODUCTS, *_OF_BASELINE)
