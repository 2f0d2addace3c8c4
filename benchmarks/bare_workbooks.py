"""Calamine reads every sheet, and does nothing else.  Usage: bare_workbooks.py INPUT"""

import sys
from pathlib import Path

from python_calamine import CalamineWorkbook

for path in Path(sys.argv[1]).glob("*.xlsx"):
    with CalamineWorkbook.from_path(path) as workbook:
        sheets = [workbook.get_sheet_by_name(name).to_python() for name in workbook.sheet_names]
