"""Monitoring records: what plants measure and send."""

from dataclasses import replace

from .declaration import Column, Table, amount, amount_or_zero, choice, efficiency, fraction
from .register import CURRENCY, EQUIPMENT_ID, FEEDSTOCK, PERIOD_DOC, PLANT_ID, UNIT, loss_fraction

_PERIOD = Column("period", "period", PERIOD_DOC, required=True)
_RECORD_ID = Column("record_id", "id", "Tells apart the batches of one period")
_ANY_FEEDSTOCK = Column("feedstock", "name", "The feedstock; blank means the whole plant")
_DENSITY = Column("density_t_per_m3", "number", "Density, for a mass given by volume", "t_per_m3")
_NCV_PER_UNIT = Column("ncv_gj_per_unit", "number", "Net calorific value", "gj_per_unit")
_QUANTITY = amount("quantity", "", "Quantity, in the row's unit", required=True)


def _records(name: str, doc: str, key: tuple[str, ...], *columns: Column) -> Table:
    """Returns a monitoring table: these columns, with plant_id, period and record_id."""
    return Table(
        name,
        doc,
        ("plant_id", *key, "record_id", "period"),
        (PLANT_ID, _PERIOD, *columns, _RECORD_ID),
    )


def _process(doc: str) -> Column:
    return Column("process", "name", doc, default="biofuel_plant")


PRODUCTION = _records(
    "production",
    "Biofuel made and methanol used",
    ("feedstock",),
    _ANY_FEEDSTOCK,
    amount("biofuel_t", "t", "Biofuel made; required with a feedstock"),
    amount("methanol_t", "t", "Methanol used, with spills and evaporation"),
    Column("ncv_gj_per_t", "number", "Net calorific value of the biofuel", "gj_per_t"),
    amount_or_zero("on_site_t", "t", "Biofuel burnt at the plant itself"),
    amount_or_zero("exported_t", "t", "Biofuel exported"),
    amount_or_zero("ineligible_t", "t", "Biofuel made with an alcohol other than fossil methanol"),
    replace(_DENSITY, doc="Density of the biofuel, for a mass given by volume"),
    replace(_DENSITY, name="methanol_density_t_per_m3", doc="The same, of the methanol"),
)

PRODUCTS = _records(
    "products",
    "All that leaves a process, from which its allocation factor comes",
    ("feedstock", "process", "product", "fate"),
    Column(
        "feedstock", "name", "The feedstock; blank under TOOL25, or for the whole biofuel_plant"
    ),
    Column("process", "name", "biofuel_plant (AF₁) or mill (AF₂); any under TOOL25", required=True),
    Column("product", "name", "The product", required=True),
    choice("role", "Its part in the process", "main co_product by_product residue", required=True),
    _QUANTITY,
    UNIT,
    choice("fate", "What became of a co- or by-product", "sold used discarded surplus"),
    Column("price", "number", "Price, in currency per unit"),
    CURRENCY,
    _NCV_PER_UNIT,
    Column("is_fuel", "boolean", "Whether the product is a fuel"),
    Column("displaced_ef_t_per_unit", "number", "CO₂e of what it displaces", "t_per_unit"),
    Column("displacement_ratio", "number", "Units displaced per unit of product", default=1),
    efficiency("displaced_efficiency", "Efficiency of the displaced process"),
)

FUELS = _records(
    "fuels",
    "Fuel burnt",
    ("feedstock", "process", "fuel"),
    _ANY_FEEDSTOCK,
    Column("fuel", "name", "The fuel; one with no default needs its own factors", required=True),
    _QUANTITY,
    UNIT,
    _process("biofuel_plant, mill, transport or cultivation; any under TOOL25"),
    _NCV_PER_UNIT,
    Column("ef_t_per_gj", "number", "CO₂ factor", "t_per_gj"),
    fraction("carbon_fraction", "Carbon by mass; used in place of NCV and factor"),
    _DENSITY,
)

ELECTRICITY = _records(
    "electricity",
    "Electricity drawn from the grid",
    ("feedstock", "process"),
    _ANY_FEEDSTOCK,
    amount("grid_mwh", "mwh", "Electricity drawn", required=True),
    _process("biofuel_plant, mill, cultivation or chemicals; any under TOOL25"),
    Column("ef_t_per_mwh", "number", "CO₂ factor of the grid", "t_per_mwh"),
    loss_fraction("Transmission and distribution loss"),
)

TRANSPORT = _records(
    "transport",
    "Freight of feedstock and biofuel",
    ("feedstock", "route"),
    _ANY_FEEDSTOCK,
    amount("freight_t", "t", "Freight carried", required=True),
    Column("return_km", "number", "Distance there and back", "km", required=True),
    choice("vehicle", "Light means up to 26 t gross", "light heavy rail", required=True),
    Column("route", "id", "Tells apart the routes of one period"),
    _DENSITY,
)

SOIL_FACTORS = tuple(
    Column(f"f_{factor}_{side}", "number", f"Stock change factor for {meaning}, {side}")
    for side in ("baseline", "project")
    for factor, meaning in (("lu", "land use"), ("mg", "management"), ("in", "input"))
)

CULTIVATION = _records(
    "cultivation",
    "Land cultivated for a feedstock, in yearly rows",
    ("feedstock", "plot"),
    FEEDSTOCK,
    amount("area_ha", "ha", "Area cultivated", required=True),
    Column("plot", "id", "Tells apart the plots of one year"),
    amount("pe_soc_tco2e", "tco2e", "Soil carbon lost; else give the stock and six factors"),
    Column("soc_ref_tc_per_ha", "number", "Reference soil carbon stock", "tc_per_ha"),
    *SOIL_FACTORS,
    amount("nitrogen_t", "t", "Nitrogen applied; required under detailed cultivation"),
    amount_or_zero("limestone_t", "t", "Limestone applied"),
    amount_or_zero("dolomite_t", "t", "Dolomite applied"),
    amount_or_zero("urea_t", "t", "Urea applied"),
    amount_or_zero("cleared_ha", "ha", "Area cleared or burnt"),
    Column("cleared_biomass_t_per_ha", "number", "Dry biomass on that area", "t_per_ha"),
    Column("root_shoot_ratio", "number", "Its biomass below ground over that above"),
)

WASTEWATER = _records(
    "wastewater",
    "Wastewater treated or discharged",
    ("feedstock", "system"),
    _ANY_FEEDSTOCK,
    choice(
        "system",
        "The treatment; a shallow lagoon is under 2 m deep",
        "discharge land_application aerobic aerobic_overloaded anaerobic_reactor "
        "shallow_lagoon deep_lagoon septic",
        required=True,
    ),
    amount("volume_m3", "m3", "Volume treated", required=True),
    Column("cod_t_per_m3", "number", "Chemical oxygen demand", "t_per_m3", required=True),
    fraction("removal_fraction", "Share of the COD removed", 1),
    choice(
        "recovery",
        "What happens to the methane",
        "none burnt enclosed_flare low_enclosed_flare open_flare",
        "none",
    ),
)

SOLID_WASTE = _records(
    "solid_waste",
    "Solid waste composted or landfilled; a landfill needs waste_type, site, climate and doc_f",
    ("feedstock", "route", "waste_type"),
    _ANY_FEEDSTOCK,
    choice("route", "Where it went", "compost landfill", required=True),
    amount("wet_t", "t", "Wet mass", required=True),
    choice(
        "waste_type",
        "Kind of waste",
        "wood paper textiles garden empty_fruit_bunches food sewage_sludge",
    ),
    choice(
        "site",
        "Kind of landfill; deep means 5 m or more",
        "managed_anaerobic semi_aerobic unmanaged_deep unmanaged_shallow",
    ),
    choice(
        "climate", "The site's climate", "temperate_dry temperate_wet tropical_dry tropical_wet"
    ),
    fraction("doc_f", "Share of the degradable carbon that decomposes"),
    _DENSITY,
)

DIVERSION = _records(
    "diversion",
    "Waste oil or residue taken from other uses; state 0 if none was",
    ("feedstock",),
    _ANY_FEEDSTOCK,
    amount("diverted_t", "t", "Dry mass diverted", required=True),
    Column("ncv_gj_per_t", "number", "Its net calorific value; required above 0 t", "gj_per_t"),
    Column(
        "ef_t_per_gj",
        "number",
        "CO₂ factor of the country's most carbon-intensive fossil fuel; required above 0 t",
        "t_per_gj",
    ),
    _DENSITY,
)

CONSUMPTION = _records(
    "consumption",
    "Fuel burnt in the equipment, and the energy that it gave",
    ("equipment_id",),
    EQUIPMENT_ID,
    amount("blend_t", "t", "All the fuel burnt", required=True),
    fraction("biofuel_fraction", "The project's biofuel in the blend, by mass", 1),
    Column("fossil_ncv_gj_per_t", "number", "Net calorific value of the rest", "gj_per_t"),
    fraction("blendstock_fossil_fraction", "Fossil share of the blendstock (AMS-III.AK)", 1),
    amount("electricity_mwh", "mwh", "Net electricity made"),
    amount("heat_gj", "gj", "Net heat made"),
    amount("mechanical_mwh", "mwh", "Mechanical energy made"),
    _DENSITY,
)

MONITORING = (
    PRODUCTION,
    PRODUCTS,
    FUELS,
    ELECTRICITY,
    TRANSPORT,
    CULTIVATION,
    WASTEWATER,
    SOLID_WASTE,
    DIVERSION,
    CONSUMPTION,
)

# The processes that a row of each table may name, in a biofuel chain.
CHAIN_PROCESSES = {
    "processes": ("biofuel_plant", "mill"),
    "products": ("biofuel_plant", "mill"),
    "fuels": ("biofuel_plant", "mill", "transport", "cultivation"),
    "electricity": ("biofuel_plant", "mill", "cultivation", "chemicals"),
}

# Rows of these processes are not the plant's own, so they do not show that it has sent a month.
OFF_SITE_PROCESSES = ("cultivation", "chemicals")

# The output that each baseline credits, and which every consumption row must therefore state.
CREDITED_OUTPUTS = {
    "electricity_mwh": ("grid", "captive", "mini_grid", "off_grid", "cogeneration"),
    "heat_gj": ("heat", "cogeneration"),
    "mechanical_mwh": ("mechanical",),
}
# The baselines that need the displaced fuel's factor, and those that may use the diesel table.
FUEL_BASELINES = ("heat", "cogeneration", "fuel")
DIESEL_BASELINES = ("mini_grid", "off_grid", "mechanical")
