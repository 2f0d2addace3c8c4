"""The checks, with a module for each kind. Each takes `ReviewInputs` and returns doubts."""

from . import (
    coverage,
    currencies,
    double_counting,
    invoices,
    lists,
    meters,
    method,
    missing_records,
    months,
    peers,
    rises,
    seals,
    shapes,
    stated_values,
    steps,
    years,
)
from .check import Check

# These look at every measure, and name their doubts after it.
COMPARISONS = (
    *(months.against_months, months.against_months_for_slips, years.against_years),
    *(steps.against_earlier_months, steps.against_replaced_ids),
    *(lists.against_lists, peers.against_peers),
)
_MODULES = (
    *(shapes, coverage, missing_records, meters, invoices, double_counting),
    *(method, stated_values, currencies, seals, rises),
)
CHECKS = [each for module in _MODULES for each in vars(module).values() if isinstance(each, Check)]
