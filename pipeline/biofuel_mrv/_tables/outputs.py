"""Every table that a run publishes."""

from .audit import AUDIT
from .issuance import PERIOD_RELATIONS, SEALED_PERIODS
from .results import RESULTS

OUTPUTS = {**RESULTS, **PERIOD_RELATIONS, SEALED_PERIODS.name: SEALED_PERIODS, **AUDIT}
