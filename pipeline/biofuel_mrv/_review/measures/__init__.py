"""Measures: ratios that should stay steady, such as fuel per tonne of biofuel.

To have another figure reviewed, declare a `Measure` in `emissions` or `earnings`.
"""

from . import earnings, emissions

MEASURES = (*emissions.MEASURES, *earnings.MEASURES)
