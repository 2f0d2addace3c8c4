"""The schema of each frame that the validation hands on."""

import pandera.polars as pa
import polars as pl
from polars._typing import PolarsDataType

from .._model.contracts import columns_of, contract
from .._model.findings import FINDINGS_CONTRACT
from .._model.tables.audit import FILES
from .._model.tables.declaration import Table
from .._model.tables.inputs import INPUTS, MONITORING_NAMES, belongs_to_plant, was_blank
from .._model.tables.register import MARKET_LISTS

_Columns = dict[str, tuple[PolarsDataType, str]]

# The tables whose rows are given their days and months.
DATED_TABLES = (*MONITORING_NAMES, *MARKET_LISTS)

_ORIGIN: _Columns = {
    "part": (pl.UInt32, "The number of the file or sheet that the row comes from"),
    "line": (pl.UInt32, "Its line there"),
}
_PROJECT_OF_PLANT: _Columns = {
    "project_id": (pl.Categorical, "The plant's project"),
    "is_biofuel_chain": (pl.Boolean, "False if that project applies TOOL25 by itself"),
}
_DAYS: _Columns = {
    "first_day": (pl.Date, "The first day of the row's period"),
    "last_day": (pl.Date, "Its last day"),
    "months": (pl.UInt16, "The months of `year` that it touches, as a month set"),
    "is_repeat": (pl.Boolean, "Marks a row's copies for later years, which are not handed on"),
}
_PROJECT_YEAR: _Columns = {
    "project_id": (pl.Categorical, "The project"),
    "year": (pl.Int16, "The calendar year"),
}


def _records_contract(table: Table) -> pa.DataFrameSchema:
    """Returns the schema of a table's declared columns, with those that the stages add."""
    columns = columns_of(table)
    if "period" in table:
        columns["year"] = (pl.Int16, "The calendar year in which the row is checked")
    columns |= _ORIGIN
    for name in table.defaulted:
        columns[was_blank(name)] = (pl.Boolean, f"Whether {name} has taken its default")
    if belongs_to_plant(table):
        columns |= _PROJECT_OF_PLANT
    if table.name in DATED_TABLES:
        columns |= _DAYS
    return contract(table.name, **columns)


RECORDS = {name: _records_contract(table) for name, table in INPUTS.items()}

PROJECT_YEARS = contract(
    "project_years",
    **_PROJECT_YEAR,
    last_claim_tco2e=(
        pl.Float64,
        "If its records are accepted as lost, the claim that it last had",
    ),
    covered_through=(pl.Date, "As in emission_reductions"),
    under_way_through=(pl.Date, "As in emission_reductions"),
)

NUMBERED_FINDINGS = contract(
    "findings",
    finding_id=(pl.UInt32, "The finding's number, in the order of files and lines"),
    **columns_of(FINDINGS_CONTRACT),
)

HOLDS = contract(
    "holds", **_PROJECT_YEAR, finding_id=(pl.UInt32, "The first error of its code to hold the year")
)

PARTS = contract(
    "parts",
    part=(pl.UInt32, "The number of the file or sheet, which is also its position in this frame"),
    sender_id=(pl.String, "The id in the name of its sender's folder; null for the operator's"),
    is_named=(pl.Boolean, "Whether its name or a mapping gave its table, and not its header alone"),
    **{
        column.name: (pl.Int64 if column.kind == "integer" else pl.String, column.doc)
        for column in FILES.columns
    },
)
