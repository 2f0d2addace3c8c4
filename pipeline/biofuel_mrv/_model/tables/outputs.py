"""Every table that a run publishes."""

from .audit import AUDIT
from .corrections import REPLACED_RECORDS
from .coverage import OWED
from .issuance import PERIOD_RELATIONS, SEALED_PERIODS
from .results import RESULTS
from .review import REVIEW_RELATIONS

OUTPUTS = {**RESULTS, **PERIOD_RELATIONS, SEALED_PERIODS.name: SEALED_PERIODS, OWED.name: OWED}
OUTPUTS |= {**REVIEW_RELATIONS, **AUDIT, REPLACED_RECORDS.name: REPLACED_RECORDS}
