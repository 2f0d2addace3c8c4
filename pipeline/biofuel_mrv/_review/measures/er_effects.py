"""How far the ER moves with each kind of figure, to first order.

These give an item's tonnes at stake. No published result depends on them.
"""

from ..._rules import grains as g
from ..._rules.apportioning import AF, approach_applied, is_baseline_side, is_main
from ..._rules.baseline import BF, BE_p, biofuel_share, exported_t, gross, ineligible_t, on_site_t
from ..._rules.comparisons import product_share
from ..._rules.cultivation import is_by_table_2
from ..._rules.grains import FRACTION, T_CO2E
from ..._rules.leakage import LE_FF
from ..._rules.monitored import C, P
from ..._rules.project_emissions import AF1, AF2, share
from ..._rules.standalone import E_in_ER
from ..._rules.terms import Grain, Term, by, greatest, ratio, rule, stated, total, where

IS_BIOFUEL_CHAIN = g.methodology_has("is_biofuel_chain")
_IS_ALLOCATED_BY_SHARE = approach_applied.is_("market_price", "energy_content")


@rule(g.PLANT, FRACTION, "")
def plant_AF1() -> Term:
    """AF₁ averaged over the plant's feedstocks, for rows that name none."""
    return total(share * AF1)


@rule(g.FEEDSTOCK, FRACTION, "")
def biofuel_allocation_share() -> Term:
    """The share of an emission at the plant that is allocated to the biofuel."""
    return where(stated(g.FEEDSTOCK.derived("feedstock")), AF1, plant_AF1)


field_allocation_share = AF1 * AF2


def energy_allocation_share(rows: Grain) -> Term:
    """Returns the share of a fuel or electricity row's emissions that comes off the ER.

    It is negative on TOOL25's baseline side, where more emissions earn more.
    """
    in_field = where(is_by_table_2, 0, biofuel_allocation_share * AF2)
    in_chain = by(
        rows["process"], cultivation=in_field, chemicals=1, otherwise=biofuel_allocation_share
    )
    return where(IS_BIOFUEL_CHAIN, in_chain, where(is_baseline_side, 0 - AF, AF))


@rule(g.PLANT, "t CO₂e/t", "")
def tco2e_per_biofuel_t() -> Term:
    """What a tonne of eligible biofuel earns."""
    return ratio(BE_p + LE_FF, BF)


@rule(g.PLANT, "t", "")
def net_made_t() -> Term:
    """Biofuel that could be burnt for credit."""
    return greatest(P - on_site_t - exported_t, 0)


@rule(g.PLANT, T_CO2E, "")
def made_slack_tco2e() -> Term:
    """The worth of what was made beyond what was burnt. Only the lesser of the two earns."""
    return greatest(net_made_t - BF - ineligible_t, 0) * tco2e_per_biofuel_t


@rule(g.PLANT, T_CO2E, "")
def burnt_slack_tco2e() -> Term:
    """The worth of what was burnt beyond what was made."""
    return greatest(C - net_made_t, 0) * tco2e_per_biofuel_t


@rule(g.EQUIPMENT, T_CO2E, "")
def equipment_baseline_tco2e() -> Term:
    """The equipment's part of the baseline emissions."""
    return ratio(BF, C) * gross * biofuel_share


# A blend earns by the biofuel's share of its energy, so either NCV matters only as far as the
# blend is fossil. The `fuel` baseline is in proportion to the biofuel's NCV.
blend_ncv_effect_tco2e = equipment_baseline_tco2e * by(
    g.equipment["baseline"], fuel=1, otherwise=1 - biofuel_share
)


@rule(g.PLANT, T_CO2E, "")
def ncv_effect_tco2e() -> Term:
    """The ER that is in proportion to the biofuel's NCV."""
    return total(blend_ncv_effect_tco2e) + LE_FF


@rule(g.PRODUCT, T_CO2E, "")
def product_effect_tco2e() -> Term:
    """The ER that is due to a product's quantity or price. More main product earns less."""
    by_share = E_in_ER * AF * where(is_main, AF - 1, product_share)
    by_credit = where(is_main, 0, E_in_ER * product_share)
    return where(_IS_ALLOCATED_BY_SHARE, by_share, by_credit)


allocated_product_share = where(_IS_ALLOCATED_BY_SHARE, product_share)
