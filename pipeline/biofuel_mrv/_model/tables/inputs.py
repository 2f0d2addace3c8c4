"""All input tables, and the frames that hold them."""

from collections.abc import Mapping
from functools import cache

import polars as pl

from .corrections import CORRECTIONS
from .coverage import DEVIATIONS
from .declaration import Table
from .issuance import ISSUANCE
from .monitoring import MONITORING
from .register import REGISTER
from .review import REVIEW_INPUTS, REVIEWS

INPUTS = {
    table.name: table
    for table in (*REGISTER, *ISSUANCE, DEVIATIONS, *MONITORING, *REVIEW_INPUTS, CORRECTIONS)
}
MONITORING_NAMES = tuple(table.name for table in MONITORING)
# These say what to do with the other input, and hold no figure of any project.
INSTRUCTION_TABLES = (REVIEWS.name, CORRECTIONS.name)

Records = dict[str, pl.DataFrame]
Tables = Mapping[str, pl.DataFrame]

# A part is one file, or one sheet of a workbook.
ORIGIN = ["part", "line"]
PROJECT_YEAR = ["project_id", "year"]
PLANT_YEAR = ["plant_id", "year"]
FEEDSTOCK_YEAR = ["plant_id", "feedstock", "year"]
PROCESS_YEAR = ["plant_id", "feedstock", "process", "year"]
EQUIPMENT_YEAR = ["plant_id", "equipment_id", "year"]


@cache
def was_blank(column: str) -> str:
    """Returns the name of the flag that says where a column's blank took its default."""
    return f"{column}_was_blank"


def blank_flags(table: Table) -> list[str]:
    """Returns the names of all the table's `was_blank` flags."""
    return list(map(was_blank, table.defaulted))


def frame_schema(table: Table) -> dict[str, pl.DataType]:
    """Returns the types of the declared columns, of the origin and, for a dated row, of `year`."""
    schema = {column.name: column.dtype for column in table.columns}
    if "period" in table:
        schema["year"] = pl.Int16()
    return schema | {"part": pl.UInt32(), "line": pl.UInt32()}


def of_projects(rows: pl.DataFrame, project_ids: pl.Series) -> pl.DataFrame:
    """Returns these projects' rows, and the rows that name no project."""
    if "project_id" not in rows:
        return rows
    is_wanted = rows["project_id"].is_in(project_ids.implode()).fill_null(True)
    return rows if is_wanted.all() else rows.filter(is_wanted)


def belongs_to_plant(table: Table) -> bool:
    """Returns whether the table's rows find their project through a plant."""
    return "plant_id" in table and "project_id" not in table
