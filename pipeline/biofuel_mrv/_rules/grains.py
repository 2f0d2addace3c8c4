"""The grains: what the rules have values for, and which rows belong to which.

A lower-case grain is an input table, and an upper-case one is a total. A row lies *below* its
parents, which are listed after its name and key.

Results are keyed by a *span* of days. A calendar year is one kind of span, and a *piece* of a
year is another: its credited days, cut at the edges of crediting and monitoring periods.
"""

from .._model.methodologies import METHODOLOGIES
from .._model.tables.inputs import INPUTS
from .terms import Grain, Term

T_CO2E, FRACTION, YES_NO, WORD = "t CO₂e", "fraction", "yes or no", ""

GRAINS: list[Grain] = []  # each after its parents


def _grain(name: str, key: str, *parents: Grain) -> Grain:
    GRAINS.append(Grain(name, tuple(key.split()), parents))
    return GRAINS[-1]


def _input(name: str, *parents: Grain) -> Grain:
    GRAINS.append(Grain(name, INPUTS[name].key, parents, INPUTS[name]))
    return GRAINS[-1]


projects = _input("projects")
feedstocks = _input("feedstocks")
processes = _input("processes")
equipment = _input("equipment")
upstream = _input("upstream", projects)
grids = _input("grids")
estimates = _input("estimates")
renewals = _input("renewals")
monitoring_periods = _input("monitoring_periods", projects)
deviations = _input("deviations")
# One series, such as a plant's diesel, in one stretch of a deviation's days.
SUBSTITUTE = _grain("Substitutes", "plant_id table_name series worst_month", deviations)

SPAN = _grain("By project", "first_day last_day span", projects, renewals, grids, estimates)
YEAR = _grain("Credits by year", "year", SPAN)
# An unclaimed piece lies below the next monitoring period, which takes on its deficit.
PIECE = _grain("Credits by piece", "first_day last_day", SPAN, YEAR, monitoring_periods)
PLANT = _grain("By plant", "plant_id", SPAN)
TOOL25_PLANT = _grain("By TOOL25 plant", "plant_id", SPAN)
# Rows that name no feedstock lie below a FEEDSTOCK row for the whole plant.
FEEDSTOCK = _grain("By feedstock", "plant_id feedstock", PLANT, feedstocks)
EQUIPMENT = _grain("By equipment", "plant_id equipment_id", PLANT, equipment)
PROCESS = _grain(
    "By process", "plant_id feedstock process", SPAN, FEEDSTOCK, TOOL25_PLANT, processes
)
PRODUCT = _grain("By product", "plant_id feedstock process product", PROCESS)
PRICE_LIST = _grain("Price lists", "product")
# The exchange rates whose mean converts a price.
RATE_LIST = _grain("Rate lists", "currency first_day last_day")

production = _input("production", FEEDSTOCK)
products = _input("products", PRODUCT)
fuels = _input("fuels", SPAN, FEEDSTOCK, PROCESS)
electricity = _input("electricity", SPAN, FEEDSTOCK, PROCESS)
transport = _input("transport", FEEDSTOCK)
cultivation = _input("cultivation", FEEDSTOCK)
wastewater = _input("wastewater", FEEDSTOCK)
solid_waste = _input("solid_waste", FEEDSTOCK)
diversion = _input("diversion", PLANT)
consumption = _input("consumption", EQUIPMENT)
prices = _input("prices", PRICE_LIST)
exchange_rates = _input("exchange_rates", RATE_LIST)
# A row of solid_waste, once for each span of a later year in which its plant has records.
DEPOSIT = _grain("Earlier waste", "plant_id feedstock", FEEDSTOCK, solid_waste)

of_year_before = YEAR.link_to_row_before("year_before")
# A year may be calculated again, in another way. `_calculate/spans.py` says how and when.
of_year = {
    f"year{extent}{reading}": YEAR.link(f"year{extent}{reading}".replace(" ", "_"), SPAN)
    for extent in ("", " so far")
    for reading in ("", " as sent", " without deviations")
    if extent or reading
}
# A row of these tables may be a substitute: a copy of a row of the worst month, for lost days.
of_substitute = {
    rows: rows.link("substitute", SUBSTITUTE)
    for rows in (production, fuels, electricity, transport, wastewater, solid_waste)
}
of_piece_before = PIECE.link_to_row_before("piece_before")  # in the same year
of_vintage_before = PIECE.link_to_row_before("vintage_before")  # below the same monitoring period
of_period_before = monitoring_periods.link_to_row_before("period_before")
of_whole_year = FEEDSTOCK.link("whole_year", FEEDSTOCK)
of_biofuel_plant = FEEDSTOCK.link("biofuel_plant", PROCESS)
of_mill = FEEDSTOCK.link("mill", PROCESS)
# Each is the project's own list if it has one, else the general one.
of_fixed_list = PRODUCT.link("fixed_list", PRICE_LIST)
of_monitored_list = PRODUCT.link("monitored_list", PRICE_LIST)
of_rates = {rows: rows.link("rates", RATE_LIST) for rows in (products, prices)}


def methodology_has(switch: str, value: object = True) -> Term:
    """Returns whether the project's methodology has this switch set to `value`."""
    names = (name for name, switches in METHODOLOGIES.items() if getattr(switches, switch) == value)
    return projects["methodology"].is_(*names)
