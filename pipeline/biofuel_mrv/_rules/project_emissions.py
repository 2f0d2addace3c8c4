"""Project emissions: AMS-I.H paras 16 to 29"""

from .apportioning import AF, credit_due
from .cultivation import PE_SOC, field_tco2e, is_by_table_2
from .energy_use import as_co2, electricity_tco2e, freight_tco2e, fuel_tco2e
from .grains import (
    FEEDSTOCK,
    FRACTION,
    PLANT,
    T_CO2E,
    electricity,
    feedstocks,
    fuels,
    of_biofuel_plant,
    of_mill,
)
from .monitored import OUR_READING, MC_MeOH, P, P_biodiesel, P_s
from .terms import Rule, Term, default, first, least, rule, stated, total, where
from .waste import landfill_tail_tco2e, solid_waste_tco2e, wastewater_tco2e

_IS_WHOLE_PLANT = ~stated(FEEDSTOCK.derived("feedstock"))
_IS_BIODIESEL = feedstocks["biofuel"].is_("biodiesel")
_AT_PLANT = ("biofuel_plant", "mill")


@rule(FEEDSTOCK, FRACTION, OUR_READING)
def share() -> Term:
    """Its share of rows for the whole plant. With no biofuel to share by, they stay as they are."""
    return where(P > 0, P_s / P, where(_IS_WHOLE_PLANT, 1))


@rule(FEEDSTOCK, FRACTION, OUR_READING)
def methanol_share() -> Term:
    """Its share of the whole plant's methanol."""
    return where(
        P_biodiesel > 0, where(_IS_BIODIESEL, P_s / P_biodiesel), where(_IS_WHOLE_PLANT, 1)
    )


def _with_share(symbol: str, of_rows: Term, portion: Term = share) -> Term:
    """Returns the emissions of a feedstock's own rows, plus its share of the whole plant's."""
    own = Rule(
        f"{symbol}_rows",
        "From the rows as sent",
        FEEDSTOCK,
        T_CO2E,
        OUR_READING,
        lambda: of_rows,
        is_part_of_another=True,
    )
    label, of_plant = "From the rows for the whole plant", total(own, _IS_WHOLE_PLANT)
    plant = Rule(f"{symbol}_plant", label, PLANT, T_CO2E, OUR_READING, lambda: of_plant)
    return where(_IS_WHOLE_PLANT, 0, own) + portion * plant


def _fuel(*processes: str) -> Term:
    """Returns the emissions of the fuel that these processes burnt."""
    return total(fuel_tco2e, fuels["process"].is_(*processes))


def electricity_of(*processes: str) -> Term:
    """Returns the emissions of the electricity that these processes drew."""
    return total(electricity_tco2e, electricity["process"].is_(*processes))


@rule(FEEDSTOCK, T_CO2E, "AMS-I.H para 18, Eq. 1")
def PE_BP() -> Term:
    """Biofuel plant and mill."""
    return PE_FC + PE_EC + PE_W


@rule(FEEDSTOCK, T_CO2E, "AMS-I.H para 19")
def PE_FC() -> Term:
    """Fuel combustion, before allocation."""
    return _with_share("FC", _fuel(*_AT_PLANT))


@rule(FEEDSTOCK, T_CO2E, "AMS-I.H para 20")
def PE_EC() -> Term:
    """Grid electricity, before allocation."""
    return _with_share("EC", electricity_of(*_AT_PLANT))


@rule(FEEDSTOCK, T_CO2E, "AMS-I.H para 21")
def PE_W() -> Term:
    """Wastewater and solid waste, before allocation."""
    solid = total(solid_waste_tco2e) + total(landfill_tail_tco2e)
    return _with_share("W", total(wastewater_tco2e) + solid)


@rule(FEEDSTOCK, T_CO2E, "AMS-I.H para 22, Eq. 2")
def PE_MeOH() -> Term:
    """Fossil carbon in methanol, before allocation."""
    return _with_share(
        "MeOH", as_co2(MC_MeOH * default("methanol_carbon_fraction")), methanol_share
    )


@rule(FEEDSTOCK, T_CO2E, "AMS-I.H para 23")
def PE_TR() -> Term:
    """Transport, before allocation."""
    return _with_share("TR", total(freight_tco2e) + _fuel("transport"))


@rule(FEEDSTOCK, T_CO2E, "AMS-I.H paras 24 and 25, Eq. 3")
def PE_BC() -> Term:
    """Cultivation, before allocation."""
    energy = _with_share("field_energy", _fuel("cultivation") + electricity_of("cultivation"))
    return PE_SOC + total(field_tco2e) + where(is_by_table_2, 0, energy)


@rule(PLANT, T_CO2E, "AMS-I.H para 28, Eq. 5")
def PE_p() -> Term:
    """Plant's project emissions."""
    return total(PE_s)


@rule(FEEDSTOCK, T_CO2E, "AMS-I.H para 28, Eq. 5")
def PE_s() -> Term:
    """Feedstock's emissions, after allocation."""
    return AF1 * E_s - credit1


@rule(FEEDSTOCK, T_CO2E, "AMS-I.H para 28, the bracket of Eq. 5")
def E_s() -> Term:
    """All that enters the biofuel plant."""
    return PE_TR + PE_BP + PE_MeOH + (AF2 * PE_BC - credit2)


@rule(FEEDSTOCK, FRACTION, "AMS-I.H para 29")
def AF1() -> Term:
    """Allocation factor of the biofuel plant. With no products listed, the biofuel bears all."""
    return first(of_biofuel_plant(AF), 1)


@rule(FEEDSTOCK, FRACTION, "AMS-I.H para 29")
def AF2() -> Term:
    """Allocation factor of the mill. With no products listed, its oil bears all."""
    return first(of_mill(AF), 1)


@rule(FEEDSTOCK, T_CO2E, "AMS-I.H para 29")
def credit1() -> Term:
    """Substitution credit of the biofuel plant, capped at what enters it."""
    return least(first(of_biofuel_plant(credit_due), 0), E_s)


@rule(FEEDSTOCK, T_CO2E, "AMS-I.H para 29")
def credit2() -> Term:
    """Substitution credit of the mill, capped at what enters it."""
    return least(first(of_mill(credit_due), 0), PE_BC)
