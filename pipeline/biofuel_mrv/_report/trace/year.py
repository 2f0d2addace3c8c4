"""A project's year: the root of the tree."""

from typing import NamedTuple

from ..._tables.methodologies import APPORTIONING_TOOL
from ..._warehouse.connection import Row
from ..project import Project
from .plants import biofuel_plant, standalone_plant
from .scope import Scope, Steps
from .terms import Step, at_least_zero, total

TOLERANCE = 1e-7  # relative, and absolute below 1


class Year(NamedTuple):
    stored: Row
    be: Step
    pe: Step
    le: Step
    er: Step


def trace_year(project: Project, stored: Row) -> Year:
    """`stored` is a row of emission_reductions that is not held."""
    rules, year, step = project.rules, stored["year"], Steps("")
    relation, trace = (
        ("plant_results", biofuel_plant)
        if rules.is_biofuel_chain
        else ("allocations", standalone_plant)
    )
    plant_ids = dict.fromkeys(row["plant_id"] for row in project.rows(relation, year=year))
    plants = [trace(Scope(project, plant_id, year)) for plant_id in plant_ids]

    tool = APPORTIONING_TOOL[project.register["scheme"]]
    citations = ["AMS-I.H para 14", "AMS-I.H Eq. 5", "AMS-I.H Eq. 6", "AMS-I.H Eq. 9, para 38"]
    if not rules.is_biofuel_chain:
        citations = [f"{tool} Eqs. 4 and 8", f"{tool} Eqs. 3 and 7", f"None under {tool}", tool]
    leakage = total(plant.le for plant in plants)
    if rules.floors_leakage:
        leakage, citations[2:] = at_least_zero(leakage), [rules.methodology] * 2

    be = step(
        "BE",
        "Baseline emissions",
        citations[0],
        total(plant.be for plant in plants),
        stored=stored["be_tco2e"],
    )
    pe = step(
        "PE",
        "Project emissions",
        citations[1],
        total(plant.pe for plant in plants),
        stored=stored["pe_tco2e"],
    )
    le = step("LE", "Leakage", citations[2], leakage, stored=stored["le_tco2e"])
    is_plain = rules.floors_leakage or not rules.is_biofuel_chain
    reductions = be - pe - le if is_plain else be - at_least_zero(pe + le)
    return Year(
        stored,
        be,
        pe,
        le,
        step("ER", "Emission reductions", citations[3], reductions, stored=stored["er_tco2e"]),
    )


def trace_years(project: Project) -> list[Year]:
    return [
        trace_year(project, row)
        for row in project.rows("emission_reductions")
        if row["status"] != "held"
    ]


def agrees(step: Step) -> bool:
    return step.stored is None or abs(step.value - step.stored) <= TOLERANCE * max(
        1, abs(step.stored)
    )
