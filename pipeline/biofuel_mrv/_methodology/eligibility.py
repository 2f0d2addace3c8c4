"""Applicability (AMS-I.H paras 3 and 5), size limits (para 6) and sectoral scopes (para 8)."""

from typing import NamedTuple

import polars as pl

from .._defaults import Defaults
from .._findings import figure
from .._frames import attach, total
from .._tables.inputs import PROJECT_YEAR
from .inputs import Inputs


class Condition(NamedTuple):
    name: str
    paragraph: str
    applies: pl.Expr
    is_met: pl.Expr  # null where it is undeclared
    detail: pl.Expr


def conditions(defaults: Defaults) -> list[Condition]:
    always, has_equipment = pl.lit(True), pl.col("has_equipment_conditions")
    limit = pl.col("size_limit")

    percent, most_mw = 100 * defaults["unmodified_blend_limit"], defaults["capacity_limit"]
    most_tco2e = defaults["reductions_limit"]
    return [
        Condition(
            "modified_equipment", "AMS-I.H para 3(a)", has_equipment, pl.col("all_modified"),
            _stating("Equipment on over {}% biofuel must be modified (is_modified)", percent),
        ),
        Condition(
            "fuel_standard", "AMS-I.H para 3(b)", always, pl.col("meets_fuel_standard"),
            pl.lit("The biofuel must meet national quality rules (meets_fuel_standard)"),
        ),
        Condition(
            "user_contracts", "AMS-I.H para 3(c)", always, pl.col("has_user_contracts"),
            pl.lit("Contracts must leave the claim to the project alone (has_user_contracts)"),
        ),
        # Met by construction: `eligible_biofuel` takes that biofuel off the claim.
        Condition(
            "fossil_methanol", "AMS-I.H para 3(d)", always, always,
            _stating("Other alcohols' biofuel earns nothing; left out: {} t", "other_alcohol_t"),
        ),
        Condition(
            "no_solid_cofiring", "AMS-I.H para 3(e)", has_equipment, pl.col("none_cofires"),
            pl.lit("No equipment in use may also burn solid fuel (cofires_solid_fuel)"),
        ),
        Condition(
            "no_export", "AMS-I.H para 3(f)", always, pl.col("exported_t") == 0,
            _stating("No biofuel may be exported; exported: {} t", "exported_t"),
        ),
        Condition(
            "land_conditions", "AMS-I.H para 5", pl.col("uses_plantation"),
            pl.col("meets_land_conditions"),
            pl.lit("Plantations must meet TOOL16's land conditions (meets_land_conditions)"),
        ),
        Condition(
            "size_limit", "AMS-I.H para 6", limit == "capacity",
            pl.col("capacity_mw_th").round(9) <= most_mw,
            _stating("The limit is {} MW thermal; in use: {} MW", most_mw, "capacity_mw_th"),
        ),
        Condition(
            "size_limit", "AMS-III.AK size limit", limit == "reductions",
            pl.col("er_tco2e").round(6) <= most_tco2e,
            _stating("The limit is {} t CO₂e; reductions: {} t", most_tco2e, "er_tco2e"),
        ),
    ]  # fmt: skip


def _stating(text: str, *figures: str | pl.Expr) -> pl.Expr:
    return pl.format(text, *(figure(pl.coalesce(each).round(3)) for each in figures))


def project_facts(
    inputs: Inputs,
    reductions: pl.LazyFrame,
    plants: pl.LazyFrame,
    equipment: pl.LazyFrame,
    feedstocks: pl.LazyFrame,
) -> pl.LazyFrame:
    """Each project-year's reductions, with all that the conditions ask about."""
    defaults = inputs.defaults
    needs_modifying = pl.col("highest_fraction") > defaults["unmodified_blend_limit"]
    capacity = pl.col("capacity_mw_th").fill_null(0) + defaults["thermal_per_electric"] * pl.col(
        "capacity_mw_e"
    ).fill_null(0)
    of_equipment = (
        equipment.filter(pl.col("blend_t") > 0)
        .group_by(PROJECT_YEAR)
        .agg(
            has_equipment=pl.lit(True),
            all_modified=(~needs_modifying | pl.col("is_modified")).all(ignore_nulls=False),
            none_cofires=(~pl.col("cofires_solid_fuel")).all(ignore_nulls=False),
            capacity_mw_th=total(capacity),
        )
    )
    source = pl.col("source")
    used = inputs.with_feedstock(feedstocks, "source").filter(
        (pl.col("biofuel_t") > 0) | (pl.col("pe_bc_tco2e") > 0)
    )
    of_feedstocks = used.group_by(PROJECT_YEAR).agg(
        uses_plantation=(source == "plantation").any(),
        uses_more_than_waste=(~source.is_in(["waste_oil", "residue"])).any(),
    )
    of_plants = plants.group_by(PROJECT_YEAR).agg(total("exported_t"), total("other_alcohol_t"))
    estimates = inputs.rows("estimates").select(*PROJECT_YEAR, estimate_tco2e="er_tco2e")
    for facts in (of_equipment, of_feedstocks, of_plants, estimates):
        reductions = attach(reductions, facts, PROJECT_YEAR)

    has_none = pl.col("has_equipment").is_null()
    return inputs.with_project(
        reductions,
        *("is_biofuel_chain", "has_equipment_conditions", "size_limit"),
        *("meets_fuel_standard", "has_user_contracts", "meets_land_conditions"),
    ).with_columns(
        pl.col("all_modified", "none_cofires") | has_none,
        pl.col("capacity_mw_th").fill_null(0),
        sectoral_scopes=sectoral_scopes(),
    )


def sectoral_scopes() -> pl.Expr:
    """Agriculture's scope 15 applies unless all feedstock is waste oil or residue (para 8)."""
    scopes = pl.when("uses_more_than_waste").then(pl.lit("1, 5, 15")).otherwise(pl.lit("1, 5"))
    return pl.when("is_biofuel_chain").then(scopes)


def checklist(facts: pl.LazyFrame, defaults: Defaults) -> pl.LazyFrame:
    """A row per condition that applies. A blank answer counts against the project."""
    rows = pl.concat(
        facts.filter(pl.col("is_biofuel_chain") & each.applies).select(
            *PROJECT_YEAR,
            "estimate_tco2e",
            condition=pl.lit(each.name),
            paragraph=pl.lit(each.paragraph),
            is_met=each.is_met,
            detail=each.detail,
        )
        for each in conditions(defaults)
    )
    is_met = pl.col("is_met")
    # Over the size limit a year stays eligible, up to the design document's estimate.
    cap = pl.when((pl.col("condition") == "size_limit") & ~is_met).then("estimate_tco2e")
    return rows.with_columns(
        state=pl.when(is_met)
        .then(pl.lit("met"))
        .when(~is_met)
        .then(pl.lit("breached"))
        .otherwise(pl.lit("undeclared")),
        cap_tco2e=cap,
        is_blocking=~is_met.fill_null(False) & cap.is_null(),
    )


def with_verdict(facts: pl.LazyFrame, checked: pl.LazyFrame) -> pl.LazyFrame:
    verdicts = checked.group_by(PROJECT_YEAR).agg(
        pl.col("cap_tco2e").min(), is_eligible=~pl.col("is_blocking").any()
    )
    return attach(facts, verdicts, PROJECT_YEAR).with_columns(pl.col("is_eligible").fill_null(True))
