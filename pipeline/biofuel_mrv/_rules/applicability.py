"""Applicability: AMS-I.H paras 3 to 8

Each condition is met, breached or undeclared, and is blank where it does not apply.
"""

from functools import reduce
from operator import or_
from typing import NamedTuple

from .baseline import exported_t, other_alcohol_t
from .grains import (
    EQUIPMENT,
    SPAN,
    T_CO2E,
    WORD,
    YES_NO,
    consumption,
    equipment,
    estimates,
    feedstocks,
    projects,
)
from .grains import methodology_has as has
from .monitored import P_s, sent, yearly
from .project_emissions import PE_BC
from .reductions import ER
from .terms import (
    Rule,
    Term,
    default,
    first,
    is_no,
    is_yes,
    least,
    rounded,
    rule,
    some,
    stated,
    total,
    where,
)

_IS_BIOFUEL, _HAS_EQUIPMENT_RULES = has("is_biofuel_chain"), has("has_equipment_conditions")
_IS_USED = (P_s > 0) | (PE_BC > 0)
_BLEND_LIMIT = default("unmodified_blend_limit")
_BLEND_AS_SENT_T = sent(consumption, "blend_t")  # a deviation takes no equipment out of use
last_claim = SPAN.derived("last_claim_tco2e")  # only of a year whose records are accepted as lost


def _state(applies: Term, is_breached: Term, is_undeclared: Term | None = None) -> Term:
    """Returns a condition's state: breached, undeclared or met; blank if it does not apply."""
    otherwise = where(is_undeclared, "undeclared", "met") if is_undeclared else "met"
    return where(applies, where(is_breached, "breached", otherwise), None)


def _declared(applies: Term, answer: Term) -> Term:
    """Returns the state of a condition that the register answers with yes or no."""
    return _state(applies, is_no(answer), ~stated(answer))


@rule(EQUIPMENT, YES_NO, "Our reading of AMS-I.H paras 3 and 6")
def is_in_use() -> Term:
    """Whether the equipment burnt any fuel."""
    return some(_BLEND_AS_SENT_T > 0)


@rule(EQUIPMENT, YES_NO, "AMS-I.H para 3(a)")
def needs_modifying() -> Term:
    """Whether it burnt a blend above the limit for unmodified equipment."""
    return some((_BLEND_AS_SENT_T > 0) & (consumption["biofuel_fraction"] > _BLEND_LIMIT))


@rule(SPAN, WORD, "AMS-I.H para 3(a)")
def modified_equipment() -> Term:
    """Equipment on more biofuel than the limit must be modified (is_modified)."""
    answer = equipment["is_modified"]
    is_breached = some(needs_modifying & is_no(answer))
    return _state(_HAS_EQUIPMENT_RULES, is_breached, some(needs_modifying & ~stated(answer)))


@rule(SPAN, WORD, "AMS-I.H para 3(b)")
def fuel_standard() -> Term:
    """The biofuel must meet national quality rules (meets_fuel_standard)."""
    return _declared(_IS_BIOFUEL, projects["meets_fuel_standard"])


@rule(SPAN, WORD, "AMS-I.H para 3(c)")
def user_contracts() -> Term:
    """Contracts must leave the claim to the project alone (has_user_contracts)."""
    return _declared(_IS_BIOFUEL, projects["has_user_contracts"])


@rule(SPAN, WORD, "AMS-I.H para 3(d)")
def fossil_methanol() -> Term:
    """Other alcohols' biofuel earns nothing."""
    return where(_IS_BIOFUEL, "met", None)  # BF leaves that biofuel out


@rule(SPAN, WORD, "AMS-I.H para 3(e)")
def no_solid_cofiring() -> Term:
    """No equipment in use may also burn solid fuel (cofires_solid_fuel)."""
    answer = equipment["cofires_solid_fuel"]
    is_breached = some(is_in_use & is_yes(answer))
    return _state(_HAS_EQUIPMENT_RULES, is_breached, some(is_in_use & ~stated(answer)))


@rule(SPAN, WORD, "AMS-I.H para 3(f)")
def no_export() -> Term:
    """No biofuel may be exported."""
    return _state(_IS_BIOFUEL, total(exported_t) > 0)


@rule(SPAN, WORD, "AMS-I.H para 5")
def land_conditions() -> Term:
    """Plantations must meet TOOL16's land conditions (meets_land_conditions)."""
    uses_plantation = some(_IS_USED & feedstocks["source"].is_("plantation"))
    return _declared(uses_plantation, projects["meets_land_conditions"])


@rule(SPAN, WORD, "AMS-I.H para 40")
def monitoring_records() -> Term:
    """The year's monitoring records must not be lost."""
    return where(stated(last_claim), "breached", None)


@rule(SPAN, "MW thermal", "AMS-I.H para 6")
def capacity() -> Term:
    """Capacity of the equipment in use."""
    electric = default("thermal_per_electric") * first(equipment["capacity_mw_e"], 0)
    return total(first(equipment["capacity_mw_th"], 0) + electric, is_in_use)


@rule(SPAN, WORD, "AMS-I.H para 6")
def capacity_condition() -> Term:
    """The capacity must be within the small-scale limit."""
    return _state(has("size_limit", "capacity"), rounded(capacity, 9) > default("capacity_limit"))


@rule(SPAN, WORD, "AMS-III.AK size limit")
def reductions_condition() -> Term:
    """The reductions must be within the small-scale limit."""
    is_over = rounded(ER, 6) > yearly(default("reductions_limit"))
    return _state(has("size_limit", "reductions"), is_over)


_IS_TOO_LARGE = capacity_condition.is_("breached") | reductions_condition.is_("breached")


@rule(SPAN, T_CO2E, "AMS-I.H para 6")
def estimate() -> Term:
    """What the design document forecast."""
    return where(stated(estimates["er_tco2e"]), yearly(estimates["er_tco2e"]), None)


@rule(SPAN, T_CO2E, "AMS-I.H para 6")
def cap() -> Term:
    """Over its size limit, a project may claim up to the estimate."""
    return where(_IS_TOO_LARGE, estimate, None)


@rule(SPAN, YES_NO, "AMS-I.H paras 3 to 6")
def is_eligible() -> Term:
    """Whether every condition is met, or capped. A blank answer counts against the project."""
    others = (condition.state for condition in CONDITIONS if condition.name != "size_limit")
    fails = reduce(or_, (state.is_("breached", "undeclared") for state in others))
    return ~(fails | (_IS_TOO_LARGE & ~stated(cap)))


@rule(SPAN, T_CO2E, "AMS-I.H paras 3 to 6 and 38")
def own_claim() -> Term:
    """ER after any cap. An ineligible span earns nothing, but its deficit stands."""
    return where(is_eligible, where(stated(cap), least(ER, cap), ER), least(ER, 0))


@rule(SPAN, WORD, "AMS-I.H para 8")
def sectoral_scopes() -> Term:
    """Agriculture's scope 15 applies unless all feedstock is waste oil or residue."""
    is_grown = some(_IS_USED & feedstocks["source"].is_("plantation", "other"))
    return where(_IS_BIOFUEL, where(is_grown, "1, 5, 15", "1, 5"), None)


class Condition(NamedTuple):
    """A row of the relation `eligibility`: its wording, and the figures that go in it."""

    name: str
    state: Rule
    wording: str = ""  # if empty, the rule's label is used
    figures: tuple[Term, ...] = ()


CONDITIONS = (
    Condition(
        "modified_equipment",
        modified_equipment,
        "Equipment on over {}% biofuel must be modified (is_modified)",
        (100 * _BLEND_LIMIT,),
    ),
    Condition("fuel_standard", fuel_standard),
    Condition("user_contracts", user_contracts),
    Condition(
        "fossil_methanol",
        fossil_methanol,
        f"{fossil_methanol.label}; left out: {{}} t",
        (total(other_alcohol_t),),
    ),
    Condition("no_solid_cofiring", no_solid_cofiring),
    Condition("no_export", no_export, f"{no_export.label}; exported: {{}} t", (total(exported_t),)),
    Condition("land_conditions", land_conditions),
    Condition("monitoring_records", monitoring_records),
    Condition(
        "size_limit",
        capacity_condition,
        "The limit is {} MW thermal; in use: {} MW",
        (default("capacity_limit"), capacity),
    ),
    Condition(
        "size_limit",
        reductions_condition,
        "The limit is {} t CO₂e; reductions: {} t",
        (default("reductions_limit"), ER),
    ),
)
