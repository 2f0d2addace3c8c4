"""The register: what the operator knows of projects and plants before any monitoring."""

from dataclasses import replace

from ..methodologies import APPROACHES, METHODOLOGIES
from .declaration import Column, Table, amount, choice, efficiency, fraction

PROJECT_ID = Column("project_id", "id", "The project", required=True)
PLANT_ID = Column("plant_id", "id", "The plant", required=True)
EQUIPMENT_ID = Column("equipment_id", "id", "The engine, boiler or fleet", required=True)
FEEDSTOCK = Column("feedstock", "name", "The feedstock", required=True)
YEAR = Column("year", "integer", "Calendar year", required=True, minimum=1990, maximum=2100)
SOURCE = Column("source", "text", "Where the figure comes from")
UNIT = Column("unit", "name", "Unit of the quantity, such as t, m3, GJ or MWh", required=True)
CURRENCY = Column("currency", "name", "Currency of the price, such as USD")

PERIOD_DOC = "A year, month or day, unless period_start and period_end give the days"
_PERIOD_OR_FIXED = Column("period", "period", f"{PERIOD_DOC}; blank means fixed (ex_ante)")
_ANY_PROJECT = Column("project_id", "id", "The project; blank means the sender's, or else all")

# These factors raise the credits. A value above its maximum must be in the wrong unit.
MAX_T_PER_MWH = 2.5
MAX_T_PER_GJ = 0.15
MAX_LOSS_FRACTION = 0.5


def _t_per_mwh(name: str, doc: str) -> Column:
    return Column(name, "number", doc, "t_per_mwh", maximum=MAX_T_PER_MWH)


def loss_fraction(doc: str, default: float | None = None) -> Column:
    return replace(fraction("loss_fraction", doc, default), maximum=MAX_LOSS_FRACTION)


PROJECTS = Table(
    "projects",
    "A registered project and its crediting period; later ones go in renewals",
    ("project_id",),
    (
        PROJECT_ID,
        Column("crediting_start", "date", "First day of the crediting period", required=True),
        Column("crediting_end", "date", "Last day of the crediting period", required=True),
        Column("name", "text", "The project's title"),
        Column("portfolio", "text", "Any grouping of projects"),
        Column("country", "name", "Host country, spelt as in grids"),
        choice("methodology", "The methodology applied", " ".join(METHODOLOGIES), "AMS-I.H"),
        choice("scheme", "Its levies and citations", "cdm icm article_6_4 other", "cdm"),
        Column(
            "crediting_period", "integer", "Which period this is", default=1, minimum=1, maximum=20
        ),
        choice("gwp", "Set of global warming potentials", "sar ar4 ar5 ar6", "ar5"),
        choice("price_basis", "Monitored or fixed prices", "ex_post ex_ante", "ex_post"),
        Column("meets_fuel_standard", "boolean", "The biofuel meets national quality rules"),
        Column("has_user_contracts", "boolean", "Contracts leave the claim to the project alone"),
        Column("meets_land_conditions", "boolean", "Plantations meet TOOL16's land conditions"),
        fraction("mandated_blend_fraction", "Biofuel share that the law requires (ACM0017)", 0),
        Column("is_levy_exempt", "boolean", "Pays no levy for adaptation", default=False),
    ),
)

PLANTS = Table(
    "plants",
    "A plant and the project that it belongs to",
    ("plant_id",),
    (
        PLANT_ID,
        PROJECT_ID,
        Column("name", "text", "The plant's name"),
        Column("opened_on", "date", "Its first day of running; blank means its first record's"),
        Column("closed_on", "date", "Its last day of running; blank means that it still runs"),
    ),
)

FEEDSTOCKS = Table(
    "feedstocks",
    "A feedstock that a plant uses",
    ("plant_id", "feedstock"),
    (
        PLANT_ID,
        FEEDSTOCK,
        choice(
            "source",
            "Its origin; biofuel from 'other' earns nothing",
            "plantation waste_oil residue other",
            required=True,
        ),
        choice("biofuel", "What is made from it", "biodiesel bioethanol other", "biodiesel"),
        Column("crop", "name", "Crop in AMS-I.H Table 2; blank means the feedstock's name"),
        choice("cultivation", "Table 2, or TOOL16 in detail", "default detailed", "default"),
    ),
)

PROCESSES = Table(
    "processes",
    "How a process's emissions are apportioned; one with no row takes market_price",
    ("plant_id", "feedstock", "process"),
    (
        PLANT_ID,
        Column("process", "name", "biofuel_plant or mill; any name under TOOL25", required=True),
        choice("approach", "The apportioning approach", " ".join(APPROACHES), required=True),
        Column("feedstock", "name", "The feedstock; blank means all"),
        choice("side", "The side that the process is on", "project baseline", "project"),
    ),
)

EQUIPMENT = Table(
    "equipment",
    "Equipment that burns a plant's biofuel, and what it displaces",
    ("plant_id", "equipment_id"),
    (
        PLANT_ID,
        EQUIPMENT_ID,
        choice(
            "baseline",
            "What would have supplied the energy",
            "grid captive mini_grid off_grid mechanical heat cogeneration fuel",
            required=True,
        ),
        amount("capacity_mw_e", "mw_e", "Electric or mechanical capacity"),
        amount("capacity_mw_th", "mw_th", "Thermal capacity; AMS-I.H needs one of the two"),
        _t_per_mwh("ef_t_per_mwh", "CO₂ factor of the displaced power"),
        Column("baseline_fuel", "name", "The displaced fuel"),
        Column(
            "baseline_ef_t_per_gj",
            "number",
            "CO₂ factor of the displaced fuel",
            "t_per_gj",
            maximum=MAX_T_PER_GJ,
        ),
        efficiency("baseline_efficiency", "Efficiency of the displaced plant"),
        loss_fraction("Distribution loss of an off_grid baseline", 0),
        fraction("load_factor", "Load factor, for the diesel table", 1),
        Column("is_modified", "boolean", "Specially built or modified for biofuel"),
        Column("cofires_solid_fuel", "boolean", "Also burns solid fuel"),
        amount("historical_mwh", "mwh", "Mean yearly output before a retrofit"),
        amount("historical_sd_mwh", "mwh", "Standard deviation of that output"),
        amount("estimated_old_mwh", "mwh", "What the old units would make in a year"),
        amount("historical_heat_gj", "gj", "Yearly heat before a retrofit"),
        Column("retrofit_date", "date", "When the old plant would have been replaced anyway"),
    ),
)

UPSTREAM = Table(
    "upstream",
    "Upstream emissions of the displaced fossil fuel (AMS-I.H Eq. 8)",
    ("project_id", "stage", "fuel", "origin", "is_international_bunker"),
    (
        PROJECT_ID,
        choice("stage", "Upstream stage", "crude refining transport", required=True),
        Column("ef_t_per_tj", "number", "CO₂e factor of the stage", "t_per_tj", required=True),
        Column("fuel", "name", "The displaced fuel"),
        Column("origin", "name", "Where that fuel comes from"),
        fraction("share", "This fuel and origin's share of the stage", 1),
        Column("is_international_bunker", "boolean", "Bunker fuel earns nothing", default=False),
        SOURCE,
    ),
)

PRICES = Table(
    "prices",
    "Market prices of products",
    ("product", "project_id", "period"),
    (
        Column("product", "name", "The product", required=True),
        Column("price", "number", "Price, in currency per unit", required=True),
        replace(UNIT, doc="Unit that the price is for"),
        replace(CURRENCY, required=True),
        _PERIOD_OR_FIXED,
        _ANY_PROJECT,
        SOURCE,
    ),
)

EXCHANGE_RATES = Table(
    "exchange_rates",
    "Exchange rates, for a process whose prices are in more than one currency",
    ("currency", "project_id", "period"),
    (
        replace(CURRENCY, doc="The currency, such as MYR", required=True),
        Column("per_usd", "number", "How much of it one US dollar buys", required=True),
        _PERIOD_OR_FIXED,
        _ANY_PROJECT,
        SOURCE,
    ),
)

GRIDS = Table(
    "grids",
    "A country's grid factor for a year: stated, or from both margins",
    ("country", "year", "project_id"),
    (
        Column("country", "name", "The country", required=True),
        YEAR,
        _t_per_mwh("ef_t_per_mwh", "Combined margin"),
        _t_per_mwh("operating_margin_t_per_mwh", "Operating margin"),
        _t_per_mwh("build_margin_t_per_mwh", "Build margin"),
        SOURCE,
        _ANY_PROJECT,
    ),
)

ESTIMATES = Table(
    "estimates",
    "The reductions that the design document forecast",
    ("project_id", "year"),
    (PROJECT_ID, YEAR, amount("er_tco2e", "tco2e", "Forecast reductions", required=True)),
)

DEFAULTS = Table(
    "defaults",
    "A value in place of a default, for one project or for all",
    ("name", "project_id"),
    (
        Column("name", "id", "The default's name", required=True),
        Column("value", "number", "Its value", required=True),
        replace(SOURCE, required=True),
        Column("unit", "text", "If given, it must be the default's own unit"),
        _ANY_PROJECT,
    ),
)

# Lists whose rows with no project_id hold for every project.
GENERAL_LISTS = (PRICES.name, EXCHANGE_RATES.name, GRIDS.name, DEFAULTS.name)
# The column of a list that says what a row is for. A project uses only the rows for what it has.
LISTED_BY = {PRICES.name: "product", EXCHANGE_RATES.name: "currency", GRIDS.name: "country"}
# The lists of what markets quote: for a period, or fixed.
MARKET_LISTS = (PRICES.name, EXCHANGE_RATES.name)

REGISTER = (
    PROJECTS,
    PLANTS,
    FEEDSTOCKS,
    PROCESSES,
    EQUIPMENT,
    UPSTREAM,
    PRICES,
    EXCHANGE_RATES,
    GRIDS,
    ESTIMATES,
    DEFAULTS,
)
