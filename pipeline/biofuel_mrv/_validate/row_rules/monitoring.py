"""The row rules of the monitoring records. The usual ranges are wide, and are our own."""

import polars as pl

from ..._model.crediting import FIRST_DAY, LAST_DAY, days
from ..._model.defaults import default_keys
from ..._model.findings import format_number
from ..._model.frames import map_words
from ..._model.tables.monitoring import CREDITED_OUTPUTS, SOIL_FACTORS
from ..._model.units import GJ_PER_MWH, GJ_PER_TJ
from ..._model.vocabulary import BIOGENIC_FUELS
from ..check_inputs import SHOWS_PRODUCTION
from ..expressions import IS_BIOFUEL_CHAIN, is_blank, is_stated
from .rule import RowRule, process_rules, required

_LOWEST_USUAL_NCV_GJ_PER_T = {"biodiesel": 34.0, "bioethanol": 24.0, "other": 10.0}
_HIGHEST_USUAL_NCV_GJ_PER_T = {"biodiesel": 41.0, "bioethanol": 31.0, "other": 50.0}
_USUAL_SHARE_OF_IPCC_UPPER_BOUND = (0.2, 1.25)  # lignite alone spans most of this
_DAYS_IN_A_YEAR = (365, 366)
_HIGHEST_WORK_EFFICIENCY = 0.65  # above that of the best combined-cycle plant
_ROUNDING_MARGIN = 1 + 1e-9


def _not_under_tool25(table: str) -> RowRule:
    problem = f"A TOOL25 project uses only products, fuels, electricity, not {table}."
    return RowRule("not_allowed", "plant_id", ~IS_BIOFUEL_CHAIN, problem)


def _while_plant_runs(among: pl.Expr) -> RowRule:
    """Returns the rule for rows that earn. It looks up the plant's `opened_on` and `closed_on`."""
    is_too_early, is_too_late = pl.col("opened_on") > LAST_DAY, pl.col("closed_on") < FIRST_DAY
    problem = (
        pl.when(is_too_early)
        .then(pl.format("The plant opened on {}.", "opened_on"))
        .otherwise(pl.format("The plant closed on {}.", "closed_on"))
    )
    return RowRule("plant_not_running", "period", among & (is_too_early | is_too_late), problem)


def _production() -> list[RowRule]:
    """Looks up the feedstock's `biofuel`."""
    is_whole_plant, ncv = is_blank("feedstock"), pl.col("ncv_gj_per_t")
    of_one_feedstock = {
        "biofuel_t": is_stated("biofuel_t"),
        "ncv_gj_per_t": is_stated("ncv_gj_per_t"),
        "ineligible_t": pl.col("ineligible_t") > 0,
    }
    lowest_ncv = map_words("biofuel", _LOWEST_USUAL_NCV_GJ_PER_T, pl.Float64)
    highest_ncv = map_words("biofuel", _HIGHEST_USUAL_NCV_GJ_PER_T, pl.Float64)
    return [
        _not_under_tool25("production"),
        _while_plant_runs(IS_BIOFUEL_CHAIN),
        required("biofuel_t", when=~is_whole_plant, by="A row with a feedstock"),
        *(
            RowRule(
                "not_allowed",
                column,
                is_whole_plant & is_given,
                "A row with no feedstock may carry only methanol_t, on_site_t and exported_t.",
            )
            for column, is_given in of_one_feedstock.items()
        ),
        RowRule(
            "out_of_range",
            "ncv_gj_per_t",
            (ncv == 0) & (pl.col("biofuel_t") > 0),
            "Biofuel cannot have an NCV of 0; leave it blank where it was not measured.",
        ),
        RowRule(
            "implausible_value",
            "ncv_gj_per_t",
            ~ncv.is_between(lowest_ncv, highest_ncv),
            pl.format(
                "The NCV of {} is usually {} to {} GJ/t.",
                "biofuel",
                format_number(lowest_ncv),
                format_number(highest_ncv),
            ),
            earns_more=ncv > highest_ncv,
        ),
    ]


def _products() -> list[RowRule]:
    is_co_or_by_product = pl.col("role").is_in(["co_product", "by_product"])
    return [
        *process_rules("products"),
        _while_plant_runs(SHOWS_PRODUCTION["products"]),  # a TOOL25 plant's production
        required(
            "feedstock",
            when=IS_BIOFUEL_CHAIN & (pl.col("process") == "mill"),
            by="A mill's product",
        ),
        required("fate", when=is_co_or_by_product, by="A co- or by-product"),
    ]


def _fuels() -> list[RowRule]:
    """Looks up the unit's dimension and size, and the fuel's default NCV and CO₂ factor.

    A fossil fuel's CO₂ comes from its mass and carbon fraction, or else from its energy and factor.
    """
    fuels_with_default = default_keys("fuel_ef_upper")
    has_default = pl.col("fuel").is_in(fuels_with_default)
    dimension, size = pl.col("unit_dimension"), pl.col("unit_size")
    has_density = (pl.col("density_t_per_m3") > 0).fill_null(False)
    has_mass = (dimension == "mass") | ((dimension == "volume") & has_density)
    emits = ~pl.col("fuel").is_in(BIOGENIC_FUELS) & (pl.col("quantity") != 0)
    is_by_carbon = emits & is_stated("carbon_fraction")
    is_by_energy = emits & is_blank("carbon_fraction")
    lacks_ncv = is_by_energy & is_blank("ncv_gj_per_unit") & (dimension != "energy")
    lacks_factor = is_by_energy & is_blank("ef_t_per_gj")

    ncv_gj_per_t = pl.when(dimension == "mass").then(pl.col("ncv_gj_per_unit") / size)
    shares_of_default = {
        "ncv_gj_per_unit": ncv_gj_per_t / pl.col("default_ncv_gj_per_t"),
        "ef_t_per_gj": pl.col("ef_t_per_gj") * GJ_PER_TJ / pl.col("default_ef_t_per_tj"),
    }
    return [
        *process_rules("fuels"),
        RowRule(
            "missing_factor",
            "density_t_per_m3",
            is_by_carbon & ~has_mass,
            "carbon_fraction needs a mass, or a volume with its density.",
        ),
        RowRule(
            "missing_factor",
            "ncv_gj_per_unit",
            has_default & lacks_ncv & ~has_mass,
            pl.format(
                "The default NCV is per tonne, so {} needs ncv_gj_per_unit or density_t_per_m3.",
                "unit",
            ),
        ),
        RowRule(
            "missing_factor",
            "fuel",
            ~has_default & (lacks_ncv | lacks_factor),
            "This fuel has no default, so it needs ncv_gj_per_unit and ef_t_per_gj.",
            suggest_from=[*fuels_with_default, *BIOGENIC_FUELS],
        ),
        *(
            RowRule(
                "implausible_value",
                column,
                ~share.is_between(*_USUAL_SHARE_OF_IPCC_UPPER_BOUND),
                pl.format("It is far from the IPCC's figure for {}.", "fuel"),
                earns_more=share < 1,
            )
            for column, share in shares_of_default.items()
        ),
    ]


def _cultivation() -> list[RowRule]:
    """Looks up the feedstock's `crop`, and whether its `cultivation` is default or detailed."""
    crops_with_default = default_keys("cultivation_ef")
    soil_columns = ["soc_ref_tc_per_ha", *(column.name for column in SOIL_FACTORS)]
    is_detailed = pl.col("cultivation") == "detailed"
    was_cleared = is_detailed & (pl.col("cleared_ha") > 0)
    return [
        _not_under_tool25("cultivation"),
        RowRule(
            "not_allowed",
            "period",
            ~days().is_in(_DAYS_IN_A_YEAR),
            "Cultivation takes only rows of a year's length.",
        ),
        RowRule(
            "missing_soil_carbon",
            "pe_soc_tco2e",
            is_blank("pe_soc_tco2e") & pl.any_horizontal(map(is_blank, soil_columns)),
            "The row has neither a stated loss nor a full set of factors.",
        ),
        RowRule(
            "crop_without_default",
            "crop",
            (pl.col("cultivation") == "default") & ~pl.col("crop").is_in(crops_with_default),
            f"Table 2 covers only {', '.join(crops_with_default)}.",
            suggest_from=crops_with_default,
        ),
        required("nitrogen_t", when=is_detailed, by="Detailed cultivation"),
        required("cleared_biomass_t_per_ha", when=was_cleared, by="Cleared land"),
        required("root_shoot_ratio", when=was_cleared, by="Cleared land"),
        RowRule(
            "implausible_value",
            "pe_soc_tco2e",
            is_stated("pe_soc_tco2e") & is_stated("soc_ref_tc_per_ha"),
            "The row has both a stated loss and a soil carbon stock. If it has all six factors "
            "too, the loss that they give is added to the stated one.",
        ),
    ]


def _solid_waste() -> list[RowRule]:
    return [
        _not_under_tool25("solid_waste"),
        *(
            required(column, when=pl.col("route") == "landfill", by="A landfill")
            for column in ("waste_type", "site", "climate", "doc_f")
        ),
    ]


def _diversion() -> list[RowRule]:
    return [
        _not_under_tool25("diversion"),
        *(
            required(column, when=pl.col("diverted_t").ne_missing(0), by="A row that is not 0 t")
            for column in ("ncv_gj_per_t", "ef_t_per_gj")
        ),
    ]


def _consumption() -> list[RowRule]:
    """Looks up the equipment's `baseline`, and the NCVs of the blend's two parts."""
    blend_t, fraction = pl.col("blend_t"), pl.col("biofuel_fraction")
    fossil_ncv = pl.coalesce("fossil_ncv_gj_per_t", "default_fossil_ncv_gj_per_t")
    fuel_gj = blend_t * (fraction * pl.col("biofuel_ncv_gj_per_t") + (1 - fraction) * fossil_ncv)
    work_gj = GJ_PER_MWH * pl.sum_horizontal("electricity_mwh", "mechanical_mwh")
    output_gj = pl.sum_horizontal("heat_gj", work_gj)
    return [
        _not_under_tool25("consumption"),
        _while_plant_runs(IS_BIOFUEL_CHAIN),
        *(
            required(
                output,
                when=pl.col("baseline").is_in(baselines) & (blend_t > 0),
                by="This equipment's baseline",
            )
            for output, baselines in CREDITED_OUTPUTS.items()
        ),
        RowRule(
            "energy_exceeds_fuel",
            "blend_t",
            output_gj.is_finite() & (output_gj > fuel_gj * _ROUNDING_MARGIN),
            pl.format(
                "The output is {} GJ, from fuel that holds {} GJ.",
                format_number(output_gj.round(1)),
                format_number(fuel_gj.round(1)),
            ),
        ),
        RowRule(
            "impossible_efficiency",
            "blend_t",
            work_gj.is_finite() & (work_gj > _HIGHEST_WORK_EFFICIENCY * fuel_gj * _ROUNDING_MARGIN),
            pl.format(
                "Electricity and shaft work are {}% of the fuel's energy; "
                f"{_HIGHEST_WORK_EFFICIENCY:.0%} is the most that is possible.",
                format_number((100 * work_gj / fuel_gj).round(1)),
            ),
        ),
    ]


RULES = {
    "production": _production(),
    "products": _products(),
    "fuels": _fuels(),
    "electricity": process_rules("electricity"),
    "transport": [_not_under_tool25("transport")],
    "cultivation": _cultivation(),
    "wastewater": [_not_under_tool25("wastewater")],
    "solid_waste": _solid_waste(),
    "diversion": _diversion(),
    "consumption": _consumption(),
}
