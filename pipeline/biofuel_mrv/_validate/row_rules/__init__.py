"""The rules that judge one row at a time, as one list per input table.

`schemas.py` makes each rule a dataframe check of its table's pandera schema. A rule may use the
row's own cells, and the columns that `lookups.py` joins on from other tables. Where two errors name
the same cell, only the earlier in the list is reported.
"""

from . import monitoring, periods, register

ROW_RULES = register.RULES | periods.RULES | monitoring.RULES
