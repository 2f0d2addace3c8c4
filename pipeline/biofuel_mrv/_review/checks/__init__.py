"""The checks, with a module for each kind. Each takes `ReviewInputs` and returns items."""

from . import (
    coverage,
    double_counting,
    earlier_nights,
    invoices,
    lists,
    meters,
    method,
    missing_records,
    months,
    peers,
    shapes,
    years,
)
from .check import Check

# These look at every measure, and name their items after it.
COMPARISONS = (months.against_months, years.against_years, lists.against_lists, peers.against_peers)
CHECKS = [
    each
    for module in (shapes, coverage, meters, invoices, double_counting, method, earlier_nights)
    for each in vars(module).values()
    if isinstance(each, Check)
]
CHECKS_OF_MISSING_RECORDS = [missing_records.missing_waste, missing_records.records_gone]
