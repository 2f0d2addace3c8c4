"""The computed relations, as users find them in the database."""

from ..methodologies import APPROACHES
from .declaration import Column, Kind, Table
from .register import EQUIPMENT_ID, PLANT_ID, PROJECT_ID, YEAR


def tco2e(name: str, doc: str) -> Column:
    """Returns the column `<name>_tco2e`."""
    return Column(f"{name}_tco2e", "number", doc, "tco2e")


def plain(name: str, doc: str, kind: Kind = "text") -> Column:
    """Returns a column with no unit, default or range."""
    return Column(name, kind, doc)


def _factor(name: str, doc: str) -> Column:
    return Column(name, "number", doc, "fraction")


def _intensity(name: str, doc: str) -> Column:
    return Column(f"{name}_tco2e_per_gj", "number", doc, "tco2e_per_gj")


PORTFOLIO = plain("portfolio", "The project's portfolio")
STATUS = Column(
    "status", "choice", "A held year has no figures", choices=("ok", "ineligible", "held")
)
BE = tco2e("be", "Baseline emissions")
PE = tco2e("pe", "Project emissions, after allocation")
LE = tco2e("le", "Leakage, AMS-I.H Eq. 6")
ER = tco2e("er", "Emission reductions, AMS-I.H Eq. 9")
CREDITABLE = Column(
    "creditable_tco2e",
    "integer",
    "Whole tonnes after caps and deficits; NULL from a held year on. Calculated, not issued",
    "tco2e",
)
FIGURES = (BE, PE, LE, ER, CREDITABLE)

_FEEDSTOCK = plain("feedstock", "The feedstock; NULL for the whole plant")
_PROCESS = (PROJECT_ID, PLANT_ID, _FEEDSTOCK, plain("process", "The process"), YEAR)
_PROCESS_KEY = ("plant_id", "feedstock", "process", "year")
_APPROACH = Column("approach", "choice", "The approach", choices=APPROACHES)
_CITATION = plain("citation", "The paragraph of TOOL25, or of BM-T-014 under scheme icm")
_MAIN_EMISSIONS = tco2e(
    "main_emissions", "The main product's emissions: factor × emissions − credit"
)

EMISSION_REDUCTIONS = Table(
    "emission_reductions",
    "Each project's result for a calendar year. One whose records are accepted as lost is "
    "ineligible, and has no BE, PE, LE or ER",
    ("project_id", "year"),
    (
        PORTFOLIO,
        PROJECT_ID,
        YEAR,
        STATUS,
        *FIGURES,
        tco2e("claim", "ER after eligibility and the cap at the estimate"),
        tco2e("deficit", "Negative reductions still to be repaid at the end of the year"),
        plain("methodology", "The methodology applied"),
        plain("sectoral_scopes", "Sectoral scopes, AMS-I.H para 8"),
        plain("covered_through", "The last day that every running plant's records cover", "date"),
        plain(
            "under_way_through",
            "In a year under way, the last day of the project's latest monthly records; else NULL",
            "date",
        ),
    ),
)

PLANT_RESULTS = Table(
    "plant_results",
    "Each biofuel plant's terms for a year",
    ("plant_id", "year"),
    (
        PROJECT_ID,
        PLANT_ID,
        YEAR,
        Column("bf_t", "number", "Biofuel eligible for crediting", "t"),
        BE,
        PE,
        tco2e("le_br", "Leakage from diverted waste oil or residue"),
        tco2e("le_meoh", "Leakage from making methanol (Eq. 7) and chemicals"),
        tco2e("le_ff", "Upstream emissions of the fossil fuel avoided (Eq. 8)"),
        Column("biofuel_t", "number", "Biofuel made", "t"),
        Column("consumed_t", "number", "Biofuel burnt in the equipment", "t"),
        Column("ncv_gj_per_t", "number", "Mean net calorific value", "gj_per_t"),
    ),
)

EQUIPMENT_BASELINES = Table(
    "equipment_baselines",
    "What each piece of equipment displaced, before scaling to the eligible biofuel",
    ("plant_id", "equipment_id", "year"),
    (
        PROJECT_ID,
        PLANT_ID,
        EQUIPMENT_ID,
        YEAR,
        plain("baseline", "The kind of baseline"),
        tco2e("gross", "Emissions displaced by all its output"),
        _factor("biofuel_share", "The project biofuel's share of the fuel energy"),
    ),
)

FEEDSTOCK_EMISSIONS = Table(
    "feedstock_emissions",
    "Project emissions of each feedstock: by source before allocation, and in all after it",
    ("plant_id", "feedstock", "year"),
    (
        PROJECT_ID,
        PLANT_ID,
        _FEEDSTOCK,
        YEAR,
        Column("biofuel_t", "number", "Biofuel made", "t"),
        _factor("af1", "Allocation factor of the biofuel plant"),
        _factor("af2", "Allocation factor of the mill"),
        tco2e("pe_fc", "Fuel combustion, before allocation"),
        tco2e("pe_ec", "Grid electricity, before allocation"),
        tco2e("pe_w", "Wastewater and solid waste, before allocation"),
        tco2e("pe_meoh", "Fossil carbon in methanol, before allocation"),
        tco2e("pe_tr", "Transport, before allocation"),
        tco2e("pe_bc", "Cultivation, before allocation"),
        PE,
        tco2e("credit1", "Substitution credit of the biofuel plant"),
        tco2e("credit2", "Substitution credit of the mill"),
    ),
)

ALLOCATIONS = Table(
    "allocations",
    "How each process's emissions were apportioned",
    _PROCESS_KEY,
    (
        *_PROCESS,
        _APPROACH,
        plain("approach_applied", "The approach after any fall-back"),
        _factor("factor", "The main product's allocation factor"),
        tco2e("credit", "Emissions displaced by co- and by-products, after any cap"),
        plain("reason", "Why it fell back, or why nothing is shared"),
        plain("side", "project or baseline"),
        tco2e("emissions", "Emissions that enter the process"),
        _MAIN_EMISSIONS,
        _CITATION,
    ),
)

PRODUCT_SHARES = Table(
    "product_shares",
    "The emissions allocated to each product of a process",
    (*_PROCESS_KEY, "product"),
    (
        *_PROCESS,
        plain("product", "The product"),
        plain("role", "Its part in the process"),
        _factor("share", "Its share of the process's emissions"),
        tco2e("emissions", "The emissions allocated to it"),
        _CITATION,
        plain("quantity", "What of it shares the emissions; if none does, all of it", "number"),
        plain("unit", "Its rows' unit; t, m3 or GJ if they differ, and NULL if none converts"),
        plain("price", "Its mean price per that unit, weighted by quantity", "number"),
        plain("currency", "Currency of price and revenue; USD where the process's were converted"),
        plain("revenue", "Quantity × price; NULL if it does not share, or lacks a price", "number"),
        Column(
            "energy_gj", "number", "Quantity × NCV; NULL if it does not share, or has none", "gj"
        ),
        plain("price_source", "Where the price came from, and whether it was converted"),
    ),
)

APPROACH_COMPARISON = Table(
    "approach_comparison",
    "All four approaches side by side, on the emissions that enter the process",
    (*_PROCESS_KEY, "approach"),
    (
        *_PROCESS,
        _APPROACH,
        plain("is_allowed", "Whether the approach has all that it needs", "boolean"),
        _factor("factor", "The main product's factor; NULL if not allowed"),
        _MAIN_EMISSIONS,
        plain("reason", "Why it is not allowed"),
        _CITATION,
    ),
)

ENERGY_VS_DISPLACEMENT = Table(
    "energy_vs_displacement",
    "The main product's emission intensity by energy allocation and by displacement",
    _PROCESS_KEY,
    (
        *_PROCESS,
        _factor("product_share", "η, the main product's share of the energy"),
        _intensity("energy", "Intensity by energy allocation"),
        _intensity("displacement", "Intensity by displacement; it may be negative"),
        _intensity("delta", "Δ, the first less the second"),
    ),
)

PRICE_SENSITIVITY = Table(
    "price_sensitivity",
    "Reductions if co- and by-product prices were 20% lower or higher",
    ("project_id", "year"),
    (
        PROJECT_ID,
        YEAR,
        tco2e("er_low_price", "ER at prices 20% lower"),
        ER,
        tco2e("er_high_price", "ER at prices 20% higher"),
    ),
)

ELIGIBILITY = Table(
    "eligibility",
    "Each applicability condition that applies to a project-year",
    ("project_id", "year", "condition"),
    (
        PROJECT_ID,
        YEAR,
        plain("condition", "The condition"),
        plain("paragraph", "Where it is laid down"),
        Column("state", "choice", "Its state", choices=("met", "breached", "undeclared")),
        plain("detail", "What the condition asks, with the figure where there is one"),
    ),
)

RESULTS = {
    table.name: table
    for table in (
        EMISSION_REDUCTIONS,
        PLANT_RESULTS,
        EQUIPMENT_BASELINES,
        FEEDSTOCK_EMISSIONS,
        ALLOCATIONS,
        PRODUCT_SHARES,
        APPROACH_COMPARISON,
        ENERGY_VS_DISPLACEMENT,
        PRICE_SENSITIVITY,
        ELIGIBILITY,
    )
}
