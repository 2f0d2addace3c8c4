"""Errors that take more than one cell of a monitoring row, or the register, to see."""

from collections.abc import Iterator

import polars as pl

from ..._defaults import Defaults, family
from ..._findings import Rule, apply_rules, figure, report, suggestions
from ..._frames import attach, distinct
from ..._tables.crediting import days
from ..._tables.expressions import unit_dimension
from ..._tables.inputs import EQUIPMENT_YEAR, MONITORING_NAMES, PLANT_YEAR, was_blank
from ..._tables.monitoring import CREDITED_OUTPUTS, SOIL_FACTORS
from ..._tables.units import GJ_PER_MWH
from ..._tables.vocabulary import BIOGENIC_FUELS
from ..check_inputs import Context
from ..row_rules.register import IS_CHAIN, NO_FEEDSTOCK_ALONE, blank, chain_process, needed

_ANY_PROCESS_TABLES = ("products", "fuels", "electricity")
_ROUNDING = 1 + 1e-9
_MOST_WORK_FRACTION = 0.65  # above the best combined-cycle plant


def check_monitoring(context: Context, defaults: Defaults) -> Iterator[pl.DataFrame]:
    rows = {name: context.rows(name) for name in MONITORING_NAMES}
    rows["cultivation"] = attach(rows["cultivation"], context.feedstocks, ["plant_id", "feedstock"])
    rows["consumption"] = _with_baseline_and_ncv(context)
    rules = {
        "production": _production(),
        "products": _products(),
        "fuels": _fuels(context),
        "cultivation": _cultivation(context),
        "solid_waste": [
            needed(name, pl.col("route") == "landfill", "A landfill")
            for name in ("waste_type", "site", "climate", "doc_f")
        ],
        "consumption": _consumption(defaults),
    }
    for name in MONITORING_NAMES:
        if name in _ANY_PROCESS_TABLES:
            shared = [chain_process(name, context.records[name]), NO_FEEDSTOCK_ALONE]
        else:
            problem = f"A TOOL25 project uses only {', '.join(_ANY_PROCESS_TABLES)}, not {name}."
            shared = [Rule("not_allowed", "plant_id", ~IS_CHAIN, problem)]
        yield apply_rules(rows[name], [*shared, *rules.get(name, [])])
    for name in ("biofuel_fraction", "blendstock_fossil_fraction"):
        yield _blanks_among_stated(context.rows("consumption"), name)


def _blanks_among_stated(rows: pl.LazyFrame, name: str) -> pl.DataFrame:
    """A blank means 1, which beside a stated blend is a gap and not a change of fuel."""
    blends = rows.filter(pl.col(name) < 1).group_by(EQUIPMENT_YEAR).agg(least=pl.col(name).min())
    blanks = rows.filter(was_blank(name), pl.col("blend_t") != 0).join(blends, on=EQUIPMENT_YEAR)
    problem = pl.format(
        "A blank would count as 1, but other rows of '{}' state {} this year.",
        "equipment_id",
        figure(pl.col("least")),
    )
    return report(blanks.drop(name).collect(), "blank_among_stated", problem, name)


def _production() -> list[Rule]:
    is_whole_plant = blank("feedstock")
    problem = "A row with no feedstock may carry only methanol_t, on_site_t and exported_t."
    return [
        needed("biofuel_t", ~is_whole_plant, "A row with a feedstock"),
        Rule("not_allowed", "biofuel_t", is_whole_plant & ~blank("biofuel_t"), problem),
        Rule("not_allowed", "ncv_gj_per_t", is_whole_plant & ~blank("ncv_gj_per_t"), problem),
        Rule("not_allowed", "ineligible_t", is_whole_plant & (pl.col("ineligible_t") > 0), problem),
        Rule(
            "out_of_range",
            "ncv_gj_per_t",
            (pl.col("ncv_gj_per_t") == 0) & (pl.col("biofuel_t") > 0),
            "Biofuel cannot have an NCV of 0; leave it blank where it was not measured.",
        ),
    ]


def _products() -> list[Rule]:
    return [
        needed("feedstock", IS_CHAIN, "A biofuel plant's product"),
        needed("fate", pl.col("role").is_in(["co_product", "by_product"]), "A co- or by-product"),
    ]


def _fuels(context: Context) -> list[Rule]:
    fuel, dimension, listed = pl.col("fuel"), unit_dimension(), family("fuel_ef_upper")
    emits = ~fuel.is_in(BIOGENIC_FUELS) & (pl.col("quantity") != 0)
    has_mass = (dimension == "mass") | (
        (dimension == "volume") & (pl.col("density_t_per_m3") > 0).fill_null(False)
    )
    by_energy = emits & blank("carbon_fraction")
    lacks_ncv = by_energy & blank("ncv_gj_per_unit") & (dimension != "energy")
    hint = suggestions(distinct(context.records["fuels"]["fuel"]), [*listed, *BIOGENIC_FUELS])
    return [
        Rule(
            "missing_factor",
            "density_t_per_m3",
            emits & ~blank("carbon_fraction") & ~has_mass,
            "carbon_fraction needs a mass, or a volume with its density.",
        ),
        Rule(
            "missing_factor",
            "ncv_gj_per_unit",
            lacks_ncv & fuel.is_in(listed) & ~has_mass,
            pl.format(
                "The default NCV is per tonne, so {} needs ncv_gj_per_unit or density_t_per_m3.",
                "unit",
            ),
        ),
        Rule(
            "missing_factor",
            "fuel",
            ~fuel.is_in(listed) & (lacks_ncv | (by_energy & blank("ef_t_per_gj"))),
            "This fuel has no default, so it needs ncv_gj_per_unit and ef_t_per_gj." + hint,
        ),
    ]


def _cultivation(context: Context) -> list[Rule]:
    crops, is_detailed = family("cultivation_ef"), pl.col("cultivation") == "detailed"
    soil = ["soc_ref_tc_per_ha", *(column.name for column in SOIL_FACTORS)]
    hint = suggestions(context.records["feedstocks"]["crop"], crops)
    was_cleared = is_detailed & (pl.col("cleared_ha") > 0)
    return [
        Rule(
            "not_allowed",
            "period",
            ~days().is_in([365, 366]),
            "Cultivation takes only rows of a year's length.",
        ),
        Rule(
            "missing_soil_carbon",
            "pe_soc_tco2e",
            blank("pe_soc_tco2e") & pl.any_horizontal(map(blank, soil)),
            "The row has neither a stated loss nor a full set of factors.",
        ),
        Rule(
            "crop_without_default",
            "crop",
            (pl.col("cultivation") == "default") & ~pl.col("crop").is_in(crops),
            f"Table 2 covers only {', '.join(crops)}." + hint,
        ),
        needed("nitrogen_t", is_detailed, "Detailed cultivation"),
        needed("cleared_biomass_t_per_ha", was_cleared, "Cleared land"),
        needed("root_shoot_ratio", was_cleared, "Cleared land"),
    ]


def _with_baseline_and_ncv(context: Context) -> pl.LazyFrame:
    feedstock_ncv = pl.col("measured_gj") / pl.col("measured_t")
    ncv = (feedstock_ncv * pl.col("biofuel_t")).sum() / pl.col("biofuel_t").sum()
    plants = context.production.lazy().group_by(PLANT_YEAR).agg(ncv_gj_per_t=ncv.fill_nan(None))
    baselines = context.equipment.select("plant_id", "equipment_id", "baseline")
    rows = attach(context.rows("consumption"), baselines, ["plant_id", "equipment_id"])
    return attach(rows, plants, PLANT_YEAR)


def _consumption(defaults: Defaults) -> list[Rule]:
    fraction = pl.col("biofuel_fraction")
    fossil_ncv = pl.col("fossil_ncv_gj_per_t").fill_null(defaults["blend_fossil_ncv"])
    fuel_gj = pl.col("blend_t") * (fraction * pl.col("ncv_gj_per_t") + (1 - fraction) * fossil_ncv)
    work_gj = GJ_PER_MWH * pl.sum_horizontal("electricity_mwh", "mechanical_mwh")
    output_gj = pl.sum_horizontal("heat_gj", work_gj)
    problem = pl.format(
        "The output is {} GJ, from fuel that holds {} GJ.",
        figure(output_gj.round(1)),
        figure(fuel_gj.round(1)),
    )
    return [
        *(
            needed(
                output,
                pl.col("baseline").is_in(baselines) & (pl.col("blend_t") > 0),
                "This equipment's baseline",
            )
            for output, baselines in CREDITED_OUTPUTS.items()
        ),
        Rule(
            "energy_exceeds_fuel",
            "blend_t",
            output_gj.is_finite() & (output_gj > fuel_gj * _ROUNDING),
            problem,
        ),
        Rule(
            "impossible_efficiency",
            "blend_t",
            work_gj.is_finite() & (work_gj > _MOST_WORK_FRACTION * fuel_gj * _ROUNDING),
            pl.format(
                "Electricity and shaft work are {}% of the fuel's energy; "
                f"{_MOST_WORK_FRACTION:.0%} is the most that is possible.",
                figure((100 * work_gj / fuel_gj).round(1)),
            ),
        ),
    ]
