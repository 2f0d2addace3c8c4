"""Coverage: the table that declares records lost, and the relation that lists those owed."""

from .declaration import Column, Table, choice
from .register import PLANT_ID, PROJECT_ID
from .results import plain

# Where these tables' records are lost, the plant's worst month stands in for them.
EMISSION_TABLES = ("fuels", "electricity", "transport", "wastewater", "solid_waste")
# These earn credits, so where their records are lost, nothing is earned.
EARNING_TABLES = ("production", "consumption")
# A plant owes one of these only if there is a sign that it has such waste.
WASTE_TABLES = ("wastewater", "solid_waste")
# The tables that are owed by the year, with the sources of feedstock that need each.
YEARLY_TABLES = {"cultivation": ("plantation",), "diversion": ("waste_oil", "residue")}

DEVIATIONS = Table(
    "deviations",
    "Days whose records are lost for good or unusable, and so count conservatively. Only the "
    "operator can declare one",
    ("plant_id", "table_name", "period_start"),
    (
        PLANT_ID,
        choice(
            "table_name",
            "The table whose records are lost",
            " ".join((*EARNING_TABLES, *EMISSION_TABLES)),
            required=True,
        ),
        Column("period_start", "date", "The first day that is lost", required=True),
        Column("period_end", "date", "The last", required=True),
        Column("reason", "text", "What happened", required=True),
        Column("approved_by", "text", "Who approved the deviation", required=True),
    ),
)

OWED = Table(
    "owed",
    "Each stretch of credited days that lacks rows, up to the end of the month before the run",
    ("project_id", "plant_id", "table_name", "period_start"),
    (
        PROJECT_ID,
        PLANT_ID,
        plain("table_name", "The table that lacks them"),
        plain("period_start", "The first day", "date"),
        plain("period_end", "The last day", "date"),
    ),
)
