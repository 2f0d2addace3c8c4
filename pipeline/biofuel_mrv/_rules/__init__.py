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
    energy_use,
    leakage,
    monitored,
    periods,
    project_emissions,
    reductions,
    standalone,
    waste,
)
from .terms import Rule

_IN_TEXT_ORDER = (
    *(applicability, baseline, energy_use, waste, cultivation, project_emissions, leakage),
    *(reductions, monitored, apportioning, standalone, comparisons, credits, periods),
)
CHAPTERS = {
    module.__doc__ or module.__name__: [
        each
        for each in vars(module).values()
        if isinstance(each, Rule) and each.module == module.__name__
    ]
    for module in _IN_TEXT_ORDER
}
# Reading every formula now finds a faulty one at once, and declares their derived cells.
for _rule in (each for chapter in CHAPTERS.values() for each in chapter):
    _ = _rule.formula
