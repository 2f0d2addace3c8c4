"""What one run stores for the next, beyond the published relations: a schema for each table."""

import polars as pl

from .contracts import columns_of, contract

_POINT = pl.Struct({"label": pl.String, "found": pl.Float64, "expected": pl.Float64})
# A metered column's rows, of any of these names that are stated, over some days or odd months.
AMOUNT = pl.Struct(
    {
        **dict.fromkeys(("measures", "feedstock", "fuel", "equipment_id", "dimension"), pl.String),
        **dict.fromkeys(("first_day", "last_day"), pl.Date),
        "unit_size": pl.Float64,
    }
)
_RUN_RANGE = dict(
    first_run_id=(pl.Int64, "The first run that read it so"),
    last_run_id=(pl.Int64, "The last; null while it is current"),
)

# What a check finds is a *doubt* about one figure in one year. An item has one doubt or several.
DOUBTS = contract(
    "doubts",
    project_id=(pl.Categorical, "The project"),
    plant_id=(pl.Categorical, "The plant; null for the whole project"),
    year=(pl.Int16, "The year; null for all"),
    check_name=(pl.String, "The check or measure"),
    subject=(pl.String, "The feedstock, fuel, product or meter"),
    id_figures=(pl.String, "The sender's figures that raised it. With the above, they give its id"),
    general_subject=(pl.String, "If the figure is in a general list, its name there"),
    message=(pl.String, "What was found, what was expected, and why"),
    found=(pl.Float64, "The figure as it stands"),
    expected=(pl.Float64, "The figure that was expected"),
    tonnes_at_stake=(pl.Float64, "About how far the ER would move at the expected figure"),
    direction=(pl.String, "earns_more or earns_less"),
    part=(pl.UInt32, "The file or sheet to look at"),
    line=(pl.UInt32, "Its line"),
    against=(pl.String, "What it was compared with, such as months or peers"),
    feedstock=(pl.Categorical, "The feedstock, if it is about one"),
    points=(pl.List(_POINT), "The years or months among which the figure stands out"),
    # These let a later night tell whether the figure has changed, or merely goes on.
    odd_months=(pl.UInt16, "The month set that is doubted; null for the whole year so far"),
    watch=(pl.String, "How it is measured again: measure, amount, claim or er; null if it is not"),
    amount=(AMOUNT, "For an amount, which one"),
    numerator=(pl.Float64, "For a measure, the sum above the line"),
    ratio=(pl.Float64, "The factor by which the figure may differ from the expected one"),
    level=(pl.Float64, "What stays about the same if the figure goes on; by default, found"),
    latest_level=(pl.Float64, "The figure of the year's latest month, if that is further off"),
    lasting_figures=(pl.String, "Or what then stays exactly the same, as text"),
    is_reopened=(pl.Boolean, "True if a doubted figure has changed, and is still off"),
    is_excused=(pl.Boolean, "True if it raises nothing new, and only keeps an item that stands"),
)
_STANDING = dict(
    review_id=(pl.String, "The item"),
    file=(pl.String, "The file of `part`, whose number changes from night to night"),
    sheet=(pl.String, "Its sheet"),
)
STANDING_DOUBTS = contract(
    "standing_doubts",
    **columns_of(DOUBTS) | _STANDING,
    records_through=(pl.Date, "How far the year's records reached when it was last measured"),
    year_er_tco2e=(pl.Float64, "The year's ER at that time"),
    watched_months=(pl.UInt16, "The month set over which it is measured again; null for all"),
)
STANDING_ITEMS = contract(
    "standing_items",
    **columns_of(DOUBTS) | _STANDING,
    first_run_id=(pl.Int64, "The run that raised it"),
)
LOWEST_TONNES = contract(
    "lowest_tonnes",
    project_id=(pl.Categorical, "The project"),
    year=(pl.Int16, "The complete year, or the covered period's first"),
    period=(pl.String, "The period's days; null for a year"),
    creditable_tco2e=(pl.Float64, "The lowest since a rise was last accepted"),
    own_tco2e=(pl.Float64, "The same of a year's ER, or of what a period earns by its own days"),
    run_id=(pl.Int64, "The last run that had the lowest"),
    run_id_before_rise=(pl.Int64, "The last run that had no rise"),
    records_through=(pl.Date, "How far the records of its last year then reached"),
)
PARAMETERS = contract(
    "parameters",
    project_id=(pl.Categorical, "The project; null for a row of a general list"),
    table_name=(pl.String, "A table of the register"),
    subject=(pl.String, "The row's key"),
    applies_to=(pl.String, "The product of a price, or the country of a grid factor"),
    year=(pl.Int16, "The year, if the row is for one"),
    cells=(pl.String, "Its other stated cells, each on a line as name=value"),
    **_RUN_RANGE,
)
FIRST_RECORDS = contract(
    "first_records",
    plant_id=(pl.Categorical, "The plant"),
    table_name=(pl.Categorical, "A table in which it has had a row, on any night"),
    first_day=(pl.Date, "The first day of the first month with such a row"),
)
READY_PERIODS = contract(
    "ready_periods",
    project_id=(pl.Categorical, "The project"),
    period_start=(pl.Date, "The first day of a period that is ready"),
    first_run_id=(pl.Int64, "The run since which it has been; null if that is not known"),
)
SEALED_DAYS = contract(
    "sealed_days",
    run_id=(pl.Int64, "The run that made the seal"),
    project_id=(pl.Categorical, "The project"),
    table_name=(pl.Categorical, "A monitoring table, prices or exchange_rates"),
    plant_id=(pl.Categorical, "The plant; null for a list"),
    product=(pl.Categorical, "For a list, the product or currency"),
    is_own_list=(pl.Boolean, "For a list, whether the rows were the project's own"),
    is_daily=(pl.Boolean, "Whether each of the rows was dated one day"),
    first_day=(pl.Date, "The first of a stretch of days for which a seal has rows"),
    last_day=(pl.Date, "The last"),
)
FILE_VERSIONS = contract(
    "file versions", file=(pl.String, "The file"), sha256=(pl.String, "Its hash"), **_RUN_RANGE
)

# The tables that each run reads whole, brings up to date, and writes again.
MEMORY = {
    str(schema.name): schema
    for schema in (
        STANDING_DOUBTS,
        STANDING_ITEMS,
        LOWEST_TONNES,
        PARAMETERS,
        FIRST_RECORDS,
        READY_PERIODS,
    )
}
