"""Every measure. To add a check of a figure, declare one in either of these modules."""

from . import of_earnings, of_emissions

MEASURES = (*of_emissions.MEASURES, *of_earnings.MEASURES)
