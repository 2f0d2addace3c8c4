"""One plant's BE, PE and LE: a biofuel plant's, or a TOOL25 plant's."""

from typing import NamedTuple

from ..._tables.methodologies import APPORTIONING_TOOL
from ..._tables.units import UNITS
from ..._warehouse.connection import Row
from .allocation import displaced, factor_and_credit, main_rows
from .equipment import equipment_use
from .feedstocks import feedstock_emissions
from .scope import Record, Scope, Steps, column_total, row_total
from .sources import electricity_rows, fuel_rows
from .terms import ZERO, Operation, Step, Term, at_least_zero, least, ratio, scaled, total


class PlantTerms(NamedTuple):
    be: Term
    pe: Term
    le: Term


def biofuel_plant(scope: Scope) -> PlantTerms:
    step, [stored] = scope.steps_of(), scope.stored("plant_results")
    names = dict.fromkeys(
        each.row["feedstock"] for each in scope.records("production") if each.row["feedstock"]
    )
    made = {
        name: scope.steps_of(name)(
            "P_s",
            "Biofuel made",
            "AMS-I.H para 40, table 1",
            column_total(scope.records("production", feedstock=name), "biofuel_t"),
            "t",
        )
        for name in names
    }
    made_t = step(
        "P",
        "Biofuel made from all feedstocks",
        "AMS-I.H para 40, table 1",
        total(made.values()),
        "t",
        stored["biofuel_t"],
    )
    energy_gj = total(each * _ncv(scope, name) for name, each in made.items() if each.value > 0)
    ncv = step(
        "NCV",
        "Mean net calorific value",
        "AMS-I.H para 40, table 3",
        ratio(energy_gj, made_t),
        "GJ/t",
        stored["ncv_gj_per_t"],
    )

    uses = [equipment_use(scope, each, ncv) for each in scope.stored("equipment_baselines")]
    consumed_t = step(
        "C",
        "Biofuel burnt in all equipment",
        "AMS-I.H para 40, table 2",
        total(use.consumed_t for use in uses),
        "t",
        stored["consumed_t"],
    )
    bf = step(
        "BF",
        "Biofuel eligible for crediting",
        "AMS-I.H Eq. 8, by AMS-III.AK's equation",
        _eligible(scope, step, made, made_t, consumed_t),
        "t",
        stored["bf_t"],
    )
    baseline = ratio(bf, consumed_t) * total(use.displaced_tco2e for use in uses)
    return PlantTerms(
        step(
            "BE_p",
            "Plant's baseline emissions",
            "AMS-I.H para 14",
            baseline,
            stored=stored["be_tco2e"],
        ),
        step(
            "PE_p",
            "Plant's project emissions",
            "AMS-I.H Eq. 5",
            total(feedstock_emissions(scope, made)),
            stored=stored["pe_tco2e"],
        ),
        step("LE_p", "Plant's leakage", "AMS-I.H Eq. 6", _leakage(scope, step, bf, ncv, stored)),
    )


def _ncv(scope: Scope, feedstock: str) -> Step:
    measured = [
        each
        for each in scope.records("production", feedstock=feedstock)
        if each.get("ncv_gj_per_t")
    ]
    citation = "AMS-I.H para 40, table 3"
    energy_gj = row_total(
        measured, "energy_gj", citation, lambda each: each["biofuel_t"] * each["ncv_gj_per_t"], "GJ"
    )
    return scope.steps_of(feedstock)(
        "NCV_s",
        "Net calorific value, weighted by biofuel",
        citation,
        energy_gj / column_total(measured, "biofuel_t"),
        "GJ/t",
    )


def _eligible(
    scope: Scope, step: Steps, made: dict[str, Step], made_t: Step, consumed_t: Step
) -> Term:
    production = scope.records("production")
    bought = {each.row["feedstock"] for each in scope.records("feedstocks", source="other")}
    excluded = [
        *(each["ineligible_t"] for each in production if each.row["feedstock"] not in bought),
        *(each for name, each in made.items() if name in bought),
    ]
    ineligible_t = step(
        "ineligible",
        "Made with another alcohol, or from feedstock of other origin",
        "AMS-I.H paras 2 and 3(d)",
        total(excluded),
        "t",
    )
    on_site_t = step(
        "on_site",
        "Burnt at the plant itself",
        "AMS-I.H footnote 4",
        column_total(production, "on_site_t"),
        "t",
    )
    exported_t = step(
        "exported", "Exported", "AMS-I.H para 3(f)", column_total(production, "exported_t"), "t"
    )
    eligible_t = at_least_zero(least(made_t - on_site_t - exported_t, consumed_t) - ineligible_t)
    if not scope.project.rules.deducts_mandated_blend:
        return eligible_t

    def above_mandate_t(each: Record) -> Term:
        mandate, fraction = (
            Record("projects", scope.project.register)["mandated_blend_fraction"],
            each["biofuel_fraction"],
        )
        return Operation(
            "IF", fraction > 0, each["blend_t"] * at_least_zero(1 - mandate / fraction), 0
        )

    blends = scope.records("consumption")
    share = ratio(
        row_total(blends, "above_mandate_t", "ACM0017", above_mandate_t, "t"),
        column_total(blends, "blend_t"),
    )
    return eligible_t * step(
        "above_mandate", "Share beyond the mandated blend", "ACM0017", share, "fraction"
    )


def _leakage(scope: Scope, step: Steps, bf: Step, ncv: Step, stored: Row) -> Term:
    diverted = row_total(
        scope.records("diversion"),
        "diversion_tco2e",
        "TOOL16",
        lambda each: each["diverted_t"] * each["ncv_gj_per_t"] * each["ef_t_per_gj"],
    )
    upstream = [Record("upstream", row) for row in scope.project.rows("upstream")]
    chemicals: list[Term] = [*electricity_rows(scope, process="chemicals")]
    avoided: Term = ZERO
    methanol_citation = "AMS-I.H paras 32 (methanol disregarded) and 33"
    if upstream or scope.project.rules.always_counts_methanol_leakage:
        methanol_citation = "AMS-I.H Eq. 7 and para 33"
        chemicals.insert(
            0,
            column_total(scope.records("production"), "methanol_t")
            * scope.default("methanol_upstream_ef"),
        )
    if upstream:
        stages = total(
            each["share"] * each["ef_t_per_tj"]
            for each in upstream
            if not each.row["is_international_bunker"]
        )
        avoided = (
            bf
            * ncv
            / 1000
            * step(
                "EF_upstream",
                "Upstream factor, without international bunkers",
                "AMS-I.H para 35",
                stages,
                "t/TJ",
            )
        )
    return (
        step(
            "LE_BR",
            "Diverted waste oil or residue",
            "AMS-I.H para 31",
            diverted,
            stored=stored["le_br_tco2e"],
        )
        + step(
            "LE_MeOH",
            "Making methanol and chemicals",
            methanol_citation,
            total(chemicals),
            stored=stored["le_meoh_tco2e"],
        )
        - step(
            "LE_FF",
            "Upstream emissions of the fossil fuel avoided",
            "AMS-I.H Eq. 8" if upstream else "AMS-I.H para 32 (disregarded)",
            avoided,
            stored=stored["le_ff_tco2e"],
        )
    )


def standalone_plant(scope: Scope) -> PlantTerms:
    tool = APPORTIONING_TOOL[scope.project.register["scheme"]]
    borne: dict[str, list[Term]] = {"project": [], "baseline": []}
    outputs: dict[str, list[Record]] = {"project": [], "baseline": []}
    credits: list[Term] = []
    for allocation in scope.stored("allocations"):
        process, side, step = (
            allocation["process"],
            allocation["side"],
            scope.steps_of(allocation["process"]),
        )
        rows = [*fuel_rows(scope, process=process), *electricity_rows(scope, process=process)]
        emissions = step(
            "E",
            f"The {side}-side process's emissions",
            f"{tool} Eqs. 3 and 7",
            total(rows),
            stored=allocation["emissions_tco2e"],
        )
        factor, credit = factor_and_credit(scope, step, "AF", allocation)
        is_credited = credit is not ZERO
        borne[side].append(
            factor * emissions - least(credit, emissions)
            if is_credited and side == "baseline"
            else factor * emissions
        )
        credits += [credit] * (is_credited and side == "project")
        outputs[side] += main_rows(scope, allocation)

    step = scope.steps_of()
    if borne["baseline"]:
        new, old = (
            step(
                f"Q_{side}",
                f"Main product of the {side} side",
                tool,
                total(
                    scaled(each["quantity"], UNITS[each.row["unit"]].size) for each in outputs[side]
                ),
                "t, m³ or GJ",
            )
            for side in ("project", "baseline")
        )
        baseline = total(borne["baseline"]) * least(1, new / old)
    else:
        with_factor = [each for each in outputs["project"] if each.get("displaced_ef_t_per_unit")]
        main = step(
            "displaced_main",
            "What the main product displaces",
            f"{tool} Eq. 8",
            row_total(with_factor, "displaced_tco2e", f"{tool} Eq. 8", displaced),
        )
        baseline = total([main, *credits])
    return PlantTerms(
        step("BE_p", "Plant's baseline emissions", f"{tool} Eqs. 4 and 8", baseline),
        step("PE_p", "Plant's project emissions", f"{tool} Eqs. 3 and 7", total(borne["project"])),
        ZERO,
    )
