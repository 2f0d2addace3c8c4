"""The measures of what a plant earns by: its biofuel, its output, and its co-products."""

from typing import Any

from .._rules import grains as g
from .._rules.apportioning import (
    AF,
    MP,
    approach_applied,
    bears,
    is_main_row,
    list_currency,
    list_price,
)
from .._rules.baseline import EG
from .._rules.energy_use import GJ_PER_TJ, EF_grid, electricity_tco2e
from .._rules.leakage import LE_FF, EF_upstream, has_upstream
from .._rules.monitored import NCV, C, P, amount, counted_t, sent
from .._rules.terms import (
    Quantity,
    Term,
    by,
    default,
    dimension,
    first,
    ratio,
    rule,
    size,
    some,
    stated,
    total,
    where,
)
from .._tables.monitoring import CREDITED_OUTPUTS, FUEL_BASELINES
from .._tables.units import GJ_PER_MWH
from . import weights as w
from .measure import CROP, ONE, Measure, flow, mean, stated_once
from .weights import BE_e


@rule(g.PRICE_LIST, "per t, m³ or GJ", "")
def sound_quote() -> Term:
    """The list's price without its odd quotes. `lists` gives its values."""
    return list_price


@rule(g.SPAN, "t/MWh", "")
def general_grid() -> Term:
    """The grid factor by the operator's own list. `lists` gives its values."""
    return EF_grid


def _of_list(quantity: Quantity) -> Term:
    is_fixed = g.projects["price_basis"].is_("ex_ante")
    return where(is_fixed, g.of_fixed_list(quantity), g.of_monitored_list(quantity))


_BIOFUEL, _PROCESS = g.feedstocks["biofuel"], g.PROCESS.fact("process")
_MADE_T, _NCV = sent(g.production, "biofuel_t"), g.production["ncv_gj_per_t"]
_KEPT_T = sent(g.production, "on_site_t") + sent(g.production, "ineligible_t")

_BASELINE, _BLEND_T = g.equipment["baseline"], sent(g.consumption, "blend_t")
_FRACTION, _FOSSIL_NCV = g.consumption["biofuel_fraction"], g.consumption["fossil_ncv_gj_per_t"]
_FOSSIL_T, _NCV_OF_REST = (
    _BLEND_T * (1 - _FRACTION),
    first(_FOSSIL_NCV, default("blend_fossil_ncv")),
)
_HEAT_GJ = where(_BASELINE.is_(*CREDITED_OUTPUTS["heat_gj"]), sent(g.consumption, "heat_gj"))
_SHAFT_MWH, _POWER_MWH = (sent(g.consumption, f"{x}_mwh") for x in ("mechanical", "electricity"))
_OUTPUT_GJ = _HEAT_GJ + GJ_PER_MWH * by(_BASELINE, mechanical=_SHAFT_MWH, otherwise=_POWER_MWH)
_POWER_EF, _FUEL_EF = g.equipment["ef_t_per_mwh"], g.equipment["baseline_ef_t_per_gj"]
_OUTPUT = where(_BASELINE.is_(*FUEL_BASELINES), "heat", "power")
_ON_GRID = total(BE_e, _BASELINE.is_("grid") & ~stated(_POWER_EF) & (EG > 0))
_OFF_GRID = total(electricity_tco2e, ~stated(g.electricity["ef_t_per_mwh"]))

_PRODUCT, _UNIT, _PRICE = g.products["product"], g.products["unit"], g.products["price"]
_QUANTITY = sent(g.products, "quantity") * size(_UNIT)
_IS_BY_PRICE = approach_applied.is_("market_price")
_IS_OWN_PRICE = stated(_PRICE) & g.projects["price_basis"].is_("ex_post")
_IS_LIKE_LIST = g.products["currency"].is_(g.of_monitored_list(list_currency))
_DISPLACED_EF, _PRODUCT_NCV = g.products["displaced_ef_t_per_unit"], g.products["ncv_gj_per_unit"]
_DISPLACED = _DISPLACED_EF * g.products["displacement_ratio"] / g.products["displaced_efficiency"]
_OF_PRODUCT: dict[str, Any] = dict(gain=(ONE, w.of_product), saturation=w.saturation)

# fmt: off
MEASURES = (
    flow("on_site", "biofuel that earns nothing", g.production, _KEPT_T,
         (_KEPT_T, 0 - w.per_biofuel_t), slack=w.made_slack),
    mean("ncv", "the NCV", g.production, _NCV, _MADE_T, gain=(_MADE_T, ratio(w.of_ncv, P)),
         among=stated(_NCV), years="ncv", months="tight", peers="tight", kind=(_BIOFUEL,)),
    Measure("burnt", "the biofuel burnt per t made", g.PLANT, C, (C, w.per_biofuel_t),
            source=g.consumption, slack=w.burnt_slack, years="loose", peers="alike_plants"),

    Measure("efficiency", "the share of the fuel's energy that comes out", g.consumption,
            _OUTPUT_GJ, (ONE, BE_e), below=_BLEND_T * _FRACTION * NCV + _FOSSIL_T * _NCV_OF_REST,
            among=~_BASELINE.is_("fuel"), years="tight", months="steady_month",
            peers="alike_plants", kind=(_OUTPUT, _BASELINE)),
    Measure("blend", "the biofuel's share of the blend", g.consumption, counted_t,
            (counted_t, w.per_biofuel_t), below=amount(g.consumption, "blend_t"),
            slack=w.burnt_slack, years="factor", months="month"),
    mean("fossil_ncv", "the NCV of the fossil fuel", g.consumption, _NCV_OF_REST, _FOSSIL_T,
         gain=(ONE, 0 - w.of_fossil_share), needs=(_FOSSIL_NCV,),
         years="tight", months="steady_month", peers="factor"),

    Measure("main_product", "the main product per t made", g.products, _QUANTITY,
            among=is_main_row & w.IS_CHAIN, years="tight", months="steady_month", peers="factor",
            kind=(_BIOFUEL, _PROCESS, CROP, dimension(_UNIT)), **_OF_PRODUCT),
    Measure("co_product", "what is sold or used per t made", g.products, _QUANTITY,
            among=bears & ~is_main_row, years="tight", months="steady_month", peers="alike_plants",
            kind=(CROP, _PROCESS, _PRODUCT, dimension(_UNIT)), is_flow=True, **_OF_PRODUCT),
    Measure("price", "the price", g.products, sent(g.products, "quantity") * _PRICE,
            below=_QUANTITY, needs=(_PRICE,), among=bears & _IS_OWN_PRICE & _IS_BY_PRICE,
            listed=where(_IS_LIKE_LIST, g.of_monitored_list(sound_quote) * _QUANTITY, None),
            years="market", months="market", lists="quote", peers="market", is_list_enough=True,
            kind=(_PRODUCT, g.products["currency"]), **_OF_PRODUCT),
    stated_once("list_price", "the list's mean price", g.PRODUCT, _of_list(list_price),
                w.of_product, among=_IS_BY_PRICE & some(bears & stated(MP) & ~_IS_OWN_PRICE),
                listed=_of_list(sound_quote), years="market", lists="list_mean",
                saturation=w.saturation, source=g.products),
    mean("product_factor", "what a unit of it displaces, or its energy", g.products,
         by(approach_applied, energy_content=_PRODUCT_NCV, otherwise=_DISPLACED) / size(_UNIT),
         _QUANTITY, among=bears & approach_applied.is_("substitution", "energy_content"),
         needs=(_DISPLACED_EF, _PRODUCT_NCV), years="factor", months="factor",
         peers="unlike_plants", kind=(_PRODUCT, approach_applied), **_OF_PRODUCT),
    stated_once("co_product_value", "the co-products' worth beside the main product's", g.PROCESS,
                ratio(1 - AF, AF), w.entering * AF * (1 - AF), among=w.IS_CHAIN & (AF < 1),
                saturation=1 - AF, source=g.products, peers="market",
                kind=(by(_PROCESS, mill=CROP, otherwise=_BIOFUEL), CROP)),

    stated_once("displaced_power_factor", "the CO₂ per MWh displaced", g.EQUIPMENT, _POWER_EF, BE_e,
                among=stated(_POWER_EF) & ~_BASELINE.is_(*FUEL_BASELINES), source=g.equipment,
                listed=by(_BASELINE, grid=EF_grid), lists="factor", is_list_enough=True,
                peers="loose", kind=(_BASELINE, g.projects["country"])),
    stated_once("displaced_fuel_factor", "the CO₂ per GJ displaced", g.EQUIPMENT, _FUEL_EF, BE_e,
                among=stated(_FUEL_EF) & _BASELINE.is_(*FUEL_BASELINES), source=g.equipment,
                listed=default("fuel_ef_central", g.equipment["baseline_fuel"]) / GJ_PER_TJ,
                lists="tight", is_list_enough=True, peers="unlike_plants"),
    stated_once("baseline_efficiency", "the displaced plant's efficiency", g.EQUIPMENT,
                g.equipment["baseline_efficiency"], 0 - BE_e, saturation=ONE, source=g.equipment,
                among=_BASELINE.is_("heat", "cogeneration"), peers="factor"),
    stated_once("baseline_loss", "the power displaced per MWh delivered", g.EQUIPMENT,
                ONE / (1 - g.equipment["loss_fraction"]), BE_e, source=g.equipment,
                among=_BASELINE.is_("off_grid"), peers="factor"),
    stated_once("grid_factor", "the grid's CO₂ per MWh", g.SPAN, EF_grid, _ON_GRID - _OFF_GRID,
                among=stated(EF_grid), source=g.grids, listed=general_grid,
                years="factor", lists="factor"),
    stated_once("upstream", "the upstream CO₂e per TJ", g.SPAN, EF_upstream, total(LE_FF),
                among=has_upstream, source=g.projects, peers="unlike_plants"),
)
# fmt: on
