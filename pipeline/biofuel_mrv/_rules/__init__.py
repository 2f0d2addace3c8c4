"""The methodology's equations, each written once, in the order and the symbols of its texts.

A rule is a function whose name is its symbol and whose docstring is its meaning. `@rule` gives
its grain (what it has one value for), its unit and its paragraph. `terms` explains the few words
that the formulas use, and `grains` what they are summed over.
"""

from . import (
    applicability,
    apportioning,
    baseline,
    comparisons,
    credits,
    cultivation,
    deviations,
    energy_use,
    leakage,
    monitored,
    periods,
    product_details,
    project_emissions,
    reductions,
    standalone,
    waste,
)
from .terms import Rule

_IN_TEXT_ORDER = (
    *(applicability, baseline, energy_use, waste, cultivation, project_emissions, leakage),
    *(reductions, monitored, deviations, apportioning, standalone, comparisons, product_details),
    *(credits, periods),
)
# Each module's own rules, under its docstring, whose first line is its heading in the reference.
CHAPTERS = {
    module.__doc__ or module.__name__: [
        member
        for member in vars(module).values()
        if isinstance(member, Rule) and member.module == module.__name__
    ]
    for module in _IN_TEXT_ORDER
}
# Building every formula on import finds a faulty one at once, and registers the derived cells.
for _chapter in CHAPTERS.values():
    for _rule in _chapter:
        _ = _rule.formula
