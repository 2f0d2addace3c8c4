"""Baseline emissions: AMS-I.H paras 4, 14 and 15"""

from .._model.units import GJ_PER_MWH, GJ_PER_TJ
from .energy_use import EF_grid
from .grains import (
    EQUIPMENT,
    FEEDSTOCK,
    FRACTION,
    PLANT,
    T_CO2E,
    WORD,
    YES_NO,
    consumption,
    equipment,
    feedstocks,
    production,
    projects,
)
from .grains import methodology_has as has
from .monitored import NCV, C, P, P_s, amount, blend_t, counted_t, yearly
from .terms import (
    Term,
    by,
    cited,
    default,
    first,
    greatest,
    least,
    ratio,
    rule,
    stated,
    total,
    where,
)

_FRACTION = consumption["biofuel_fraction"]


@rule(EQUIPMENT, "GJ", "AMS-I.H para 4")
def Q_biofuel() -> Term:
    """Energy of the project's biofuel."""
    return total(blend_t * _FRACTION) * NCV


@rule(EQUIPMENT, "GJ", "AMS-I.H para 4")
def Q_fossil() -> Term:
    """Energy of the rest of the blend."""
    ncv = first(consumption["fossil_ncv_gj_per_t"], default("blend_fossil_ncv"))
    return total(blend_t * (1 - _FRACTION) * ncv, _FRACTION < 1)


@rule(EQUIPMENT, FRACTION, "AMS-I.H para 4")
def biofuel_share() -> Term:
    """Biofuel's share of the fuel energy, which alone earns a baseline."""
    return by(equipment["baseline"], fuel=1, otherwise=ratio(Q_biofuel, Q_biofuel + Q_fossil))


@rule(EQUIPMENT, T_CO2E, "AMS-I.H para 14")
def gross() -> Term:
    """What all the equipment's output displaces."""
    ef, efficiency = equipment["ef_t_per_mwh"], equipment["baseline_efficiency"]
    diesel_ef = first(ef, default("diesel_generator_ef", size_class, load_class))
    ipcc_ef = default("fuel_ef_central", equipment["baseline_fuel"]) / GJ_PER_TJ
    fuel_ef = first(equipment["baseline_ef_t_per_gj"], ipcc_ef)
    to_grid = where(EG > 0, EG * first(ef, EF_grid))
    return by(
        equipment["baseline"],
        off_grid=cited("AMS-I.A", EG / (1 - equipment["loss_fraction"]) * diesel_ef),
        captive=cited("AMS-I.F", EG * first(ef, default("captive_ef"))),
        mini_grid=cited("AMS-I.F", EG * diesel_ef),
        grid=cited("AMS-I.D", to_grid),
        heat=cited("AMS-I.C", HG / efficiency * fuel_ef + to_grid),
        cogeneration=cited("AMS-I.C", (HG + GJ_PER_MWH * EG) / efficiency * fuel_ef),
        mechanical=cited("AMS-I.B", MG * diesel_ef),
        fuel=cited("AMS-III.AK; ACM0017; AMS-I.A", total(counted_t, earns) * NCV * fuel_ef),
    )


@rule(EQUIPMENT, WORD, "TOOL33")
def size_class() -> Term:
    """Its size in the table of diesel generators."""
    mw = equipment["capacity_mw_e"]
    larger = where(mw < 0.135, "under_135_kw", where(mw < 0.2, "under_200_kw", "larger"))
    return where(stated(mw), where(mw < 0.015, "under_15_kw", larger), "larger")


@rule(EQUIPMENT, WORD, "TOOL33")
def load_class() -> Term:
    """Its load in the table of diesel generators."""
    load = equipment["load_factor"]
    return where(load <= 0.25, "low_load", where(load <= 0.5, "half_load", "high_load"))


@rule(consumption, YES_NO, "AMS-I.H para 15")
def earns() -> Term:
    """Whether a row ends before the old plant would have been replaced anyway."""
    replaced_on = equipment["retrofit_date"]
    return ~stated(replaced_on) | (consumption.derived("last_day") < replaced_on)


@rule(EQUIPMENT, "MWh", "AMS-I.H para 15")
def EG_old() -> Term:
    """What the plant gave before a retrofit or added capacity."""
    historical = first(equipment["historical_mwh"], 0) + first(equipment["historical_sd_mwh"], 0)
    return yearly(greatest(historical, first(equipment["estimated_old_mwh"], 0)))


@rule(EQUIPMENT, "MWh", "AMS-I.H paras 15 and 41")
def EG() -> Term:
    """Net electricity, beyond the old plant's."""
    return greatest(total(amount(consumption, "electricity_mwh"), earns) - EG_old, 0)


@rule(EQUIPMENT, "MWh", "AMS-I.H paras 15 and 41")
def MG() -> Term:
    """Shaft work, beyond the old plant's."""
    return greatest(total(amount(consumption, "mechanical_mwh"), earns) - EG_old, 0)


@rule(EQUIPMENT, "GJ", "AMS-I.H paras 15 and 41")
def HG() -> Term:
    """Net heat, beyond the old plant's."""
    old = yearly(first(equipment["historical_heat_gj"], 0))
    return greatest(total(amount(consumption, "heat_gj"), earns) - old, 0)


@rule(PLANT, "t", "AMS-I.H footnote 4")
def on_site_t() -> Term:
    """Biofuel burnt at the plant itself."""
    return total(amount(production, "on_site_t"))


@rule(PLANT, "t", "AMS-I.H para 3(f)")
def exported_t() -> Term:
    """Biofuel exported."""
    return total(amount(production, "exported_t"))


@rule(FEEDSTOCK, "t", "AMS-I.H para 3(d)")
def other_alcohol_t() -> Term:
    """Biofuel made with an alcohol other than fossil methanol."""
    return total(amount(production, "ineligible_t"))


@rule(PLANT, "t", "AMS-I.H paras 2 and 3(d)")
def ineligible_t() -> Term:
    """Biofuel made with another alcohol, or from feedstock of other origin."""
    return total(where(feedstocks["source"].is_("other"), P_s, other_alcohol_t))


@rule(PLANT, FRACTION, "ACM0017")
def above_mandate() -> Term:
    """Share of the blend that is beyond what the law requires."""
    beyond = greatest(1 - projects["mandated_blend_fraction"] / _FRACTION, 0)
    return ratio(total(blend_t * beyond, _FRACTION > 0), total(blend_t))


@rule(PLANT, "t", "AMS-I.H Eq. 8, by AMS-III.AK's equation")
def BF() -> Term:
    """Biofuel eligible for crediting."""
    eligible_t = greatest(least(P - on_site_t - exported_t, C) - ineligible_t, 0)
    return eligible_t * where(has("deducts_mandated_blend"), above_mandate, 1)


@rule(PLANT, T_CO2E, "AMS-I.H para 14")
def BE_p() -> Term:
    """Plant's baseline emissions."""
    return ratio(BF, C) * total(gross * biofuel_share)
