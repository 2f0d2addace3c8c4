"""What each piece of equipment burnt and displaced (AMS-I.H paras 4, 14 and 15)."""

from typing import NamedTuple

from ..._methodology.baseline import DIESEL_LOADS, DIESEL_SIZES_MW
from ..._tables.expressions import span
from ..._tables.units import GJ_PER_MWH
from ..._warehouse.connection import Row
from .scope import Record, Scope, Steps, column_total, row_total
from .terms import ZERO, Operation, Step, Term, at_least_zero, ratio, total

_CITATIONS = {
    "grid": "AMS-I.H para 14(c); AMS-I.D",
    "captive": "AMS-I.H para 14(b); AMS-I.F",
    "mini_grid": "AMS-I.H para 14(b); AMS-I.F",
    "off_grid": "AMS-I.H para 14(a); AMS-I.A",
    "mechanical": "AMS-I.H para 14(e); AMS-I.B",
    "heat": "AMS-I.H para 14(d); AMS-I.C",
    "cogeneration": "AMS-I.H para 14(d); AMS-I.C",
    "fuel": "AMS-III.AK; ACM0017; AMS-I.A option 3",
}


class Use(NamedTuple):
    consumed_t: Step
    displaced_tco2e: Step


def equipment_use(scope: Scope, stored: Row, ncv: Step) -> Use:
    name, step = stored["equipment_id"], scope.steps_of(stored["equipment_id"])
    [unit] = scope.records("equipment", equipment_id=name)
    rows = scope.records("consumption", equipment_id=name)
    retrofit = unit.row["retrofit_date"]
    earns = [retrofit is None or span(each.row["period"])[1] < retrofit for each in rows]

    burnt = [
        each.step("biofuel_t", "AMS-I.H para 4", each["blend_t"] * each["biofuel_fraction"], "t")
        for each in rows
    ]
    counted: list[Term] = list(burnt)
    if scope.project.rules.discounts_blendstock:
        counted = [
            each.step("counted_t", "AMS-III.AK", t * each["blendstock_fossil_fraction"], "t")
            for each, t in zip(rows, burnt, strict=True)
        ]
    consumed = step(
        "C_e", "Biofuel burnt in this equipment", "AMS-I.H para 40, table 2", total(counted), "t"
    )

    baseline, citation = unit.row["baseline"], _CITATIONS[unit.row["baseline"]]
    if baseline == "fuel":
        earning_t = (
            consumed
            if all(earns)
            else total(t for t, earned in zip(counted, earns, strict=True) if earned)
        )
        gross = earning_t * ncv * _fuel_ef(scope, unit)
    else:
        gross = _gross(
            scope, step, unit, [each for each, earned in zip(rows, earns, strict=True) if earned]
        )
    displaced: Term = step(
        "gross",
        f"What all its output displaces, on a {baseline} baseline",
        citation,
        gross,
        stored=stored["gross_tco2e"],
    )
    if baseline != "fuel":
        displaced *= _energy_share(scope, step, rows, total(burnt) * ncv, stored)
    return Use(consumed, step("BE_e", "What its biofuel displaces", "AMS-I.H para 4", displaced))


def _energy_share(
    scope: Scope, step: Steps, rows: list[Record], biofuel_gj: Term, stored: Row
) -> Step:
    def fossil_gj(each: Record) -> Term:
        return (
            each["blend_t"]
            * (1 - each["biofuel_fraction"])
            * (each.get("fossil_ncv_gj_per_t") or scope.default("blend_fossil_ncv"))
        )

    citation = "AMS-I.H para 4"
    biofuel = step("Q_biofuel", "Energy of the project's biofuel", citation, biofuel_gj, "GJ")
    fossil = step(
        "Q_fossil",
        "Energy of the rest of the blend",
        citation,
        row_total(rows, "fossil_gj", citation, fossil_gj, "GJ"),
        "GJ",
    )
    return step(
        "share",
        "Biofuel's share of the fuel energy",
        citation,
        ratio(biofuel, biofuel + fossil),
        "fraction",
        stored["biofuel_share"],
    )


def _gross(scope: Scope, step: Steps, unit: Record, rows: list[Record]) -> Term:
    def output(symbol: str, label: str, column: str, in_unit: str, old: Term) -> Step:
        made = column_total(rows, column)
        if old is ZERO and not unit.row["retrofit_date"]:
            return step(symbol, label, "AMS-I.H para 41", made, in_unit)
        return step(
            symbol,
            f"{label}, beyond the old plant's and before any retrofit_date",
            "AMS-I.H para 15",
            at_least_zero(made - old),
            in_unit,
        )

    old_mwh = total(filter(None, (unit.get("historical_mwh"), unit.get("historical_sd_mwh"))))
    if estimated := unit.get("estimated_old_mwh"):
        old_mwh = Operation("MAX", old_mwh, estimated)
    mwh = output("EG", "Net electricity", "electricity_mwh", "MWh", old_mwh)
    heat_gj = output("HG", "Net heat", "heat_gj", "GJ", unit.get("historical_heat_gj") or ZERO)
    stated_ef, efficiency = unit.get("ef_t_per_mwh"), unit["baseline_efficiency"]
    # Validation lets the grid factor be missing only where no electricity was made.
    grid = mwh * (stated_ef or scope.grid_factor() or 0)

    match unit.row["baseline"]:
        case "grid":
            return grid
        case "captive":
            return mwh * (stated_ef or scope.default("captive_ef"))
        case "mini_grid":
            return mwh * _diesel_ef(scope, unit)
        case "off_grid":
            return mwh / (1 - unit["loss_fraction"]) * _diesel_ef(scope, unit)
        case "mechanical":
            return output("MG", "Mechanical energy", "mechanical_mwh", "MWh", old_mwh) * _diesel_ef(
                scope, unit
            )
        case "heat":
            heat = heat_gj / efficiency * _fuel_ef(scope, unit)
            return heat + grid if any(each.get("electricity_mwh") for each in rows) else heat
        case _:
            return (heat_gj + GJ_PER_MWH * mwh) / efficiency * _fuel_ef(scope, unit)


def _fuel_ef(scope: Scope, unit: Record) -> Term:
    return (
        unit.get("baseline_ef_t_per_gj")
        or scope.default("fuel_ef_central", unit.row["baseline_fuel"]) / 1000
    )


def _diesel_ef(scope: Scope, unit: Record) -> Term:
    capacity, load = unit.row["capacity_mw_e"], unit.row["load_factor"]
    size = next(
        (
            name
            for name, edge in DIESEL_SIZES_MW.items()
            if capacity is not None and capacity < edge
        ),
        "larger",
    )
    duty = next((name for name, edge in DIESEL_LOADS.items() if load <= edge), "high_load")
    return unit.get("ef_t_per_mwh") or scope.default("diesel_generator_ef", size, duty)
