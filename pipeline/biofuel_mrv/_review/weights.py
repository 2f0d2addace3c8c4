"""How far the ER moves with each kind of figure, to first order. These only rank the items."""

from .._rules import grains as g
from .._rules.apportioning import AF, approach_applied, is_baseline_side, is_main
from .._rules.baseline import BF, BE_p, biofuel_share, exported_t, gross, ineligible_t, on_site_t
from .._rules.comparisons import product_share
from .._rules.cultivation import is_by_table_2
from .._rules.grains import FRACTION, T_CO2E
from .._rules.leakage import LE_FF
from .._rules.monitored import C, P
from .._rules.project_emissions import AF1, AF2, share
from .._rules.standalone import E
from .._rules.terms import Grain, Term, by, first, greatest, ratio, rule, stated, total, where

IS_CHAIN = g.methodology_has("is_biofuel_chain")
_IS_BY_WEIGHT = approach_applied.is_("market_price", "energy_content")


@rule(g.PLANT, FRACTION, "")
def plant_AF1() -> Term:
    """What the biofuel bears of rows for the whole plant."""
    return total(share * AF1)


@rule(g.FEEDSTOCK, FRACTION, "")
def borne() -> Term:
    """What the biofuel bears of the plant's emissions."""
    return where(stated(g.FEEDSTOCK.fact("feedstock")), AF1, plant_AF1)


borne_in_field = AF1 * AF2


def borne_by_process(rows: Grain) -> Term:
    """Of a row of fuel or electricity. On TOOL25's baseline side, more of it earns more."""
    in_field = where(is_by_table_2, 0, borne * AF2)
    in_chain = by(rows["process"], cultivation=in_field, chemicals=1, otherwise=borne)
    return where(IS_CHAIN, in_chain, where(is_baseline_side, 0 - AF, AF))


@rule(g.PLANT, "t CO₂e/t", "")
def per_biofuel_t() -> Term:
    """What a tonne of eligible biofuel earns."""
    return ratio(BE_p + LE_FF, BF)


@rule(g.PLANT, "t", "")
def net_made_t() -> Term:
    """Biofuel that could be burnt for credit."""
    return greatest(P - on_site_t - exported_t, 0)


@rule(g.PLANT, T_CO2E, "")
def made_slack() -> Term:
    """Only the lesser of made and burnt earns, so the greater can fall this far at no cost."""
    return greatest(net_made_t - BF - ineligible_t, 0) * per_biofuel_t


@rule(g.PLANT, T_CO2E, "")
def burnt_slack() -> Term:
    """The same, of what was burnt."""
    return greatest(C - net_made_t, 0) * per_biofuel_t


@rule(g.EQUIPMENT, T_CO2E, "")
def BE_e() -> Term:
    """The equipment's part of the baseline."""
    return ratio(BF, C) * gross * biofuel_share


of_fossil_share = BE_e * by(g.equipment["baseline"], fuel=1, otherwise=1 - biofuel_share)


@rule(g.PLANT, T_CO2E, "")
def of_ncv() -> Term:
    """What rests on the biofuel's NCV."""
    return total(of_fossil_share) + LE_FF


@rule(g.PROCESS, T_CO2E, "")
def entering() -> Term:
    """A process's emissions, as far as they reach the ER."""
    in_chain = by(g.PROCESS.fact("process"), mill=first(AF1, 1), otherwise=1)
    return E * where(IS_CHAIN, in_chain, where(is_baseline_side, -1, 1))


@rule(g.PRODUCT, T_CO2E, "")
def of_product() -> Term:
    """What rests on a product's quantity or price."""
    by_weight = entering * AF * where(is_main, AF - 1, product_share)
    return where(_IS_BY_WEIGHT, by_weight, where(is_main, 0, entering * product_share))


# A share of a whole grows ever more slowly; this is how near the whole it already is.
saturation = where(_IS_BY_WEIGHT, product_share)
