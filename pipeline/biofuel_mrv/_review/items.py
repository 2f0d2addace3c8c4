"""Review items: the one form in which every check says what it found."""

import polars as pl

from .._model.contracts import conform, contract
from .._model.review_ids import format_for_id

_SERIES_POINT = pl.Struct({"label": pl.String, "found": pl.Float64, "expected": pl.Float64})
ITEMS = contract(
    "items",
    project_id=(pl.Categorical, "The project"),
    plant_id=(pl.Categorical, "The plant; null for the whole project"),
    year=(pl.Int16, "The year; null for all"),
    check_name=(pl.String, "The check or measure"),
    subject=(pl.String, "The feedstock, fuel, product or meter"),
    id_figures=(pl.String, "The sender's figures that raised it. With the above, they give its id"),
    message=(pl.String, "What was found, what was expected, and why"),
    found=(pl.Float64, "The figure as it stands"),
    expected=(pl.Float64, "The figure that was expected"),
    tonnes_at_stake=(pl.Float64, "About how far the ER would fall at the expected figure"),
    part=(pl.UInt32, "The file or sheet to look at"),
    line=(pl.UInt32, "Its line"),
    against=(pl.String, "months, years, lists, peers, range or register; null for other checks"),
    feedstock=(pl.Categorical, "The feedstock, if the item is about one"),
    points=(pl.List(_SERIES_POINT), "The years or months among which the figure stands out"),
    compared_run_id=(pl.Int64, "For a rise, the run that had the lower ER"),
)
NO_ITEMS = conform(None, ITEMS)
FOUND, EXPECTED, STAKE = pl.col("found"), pl.col("expected"), pl.col("tonnes_at_stake")
MONTH_LABEL = pl.format("{}-{}", "year", pl.col("month").cast(pl.String).str.zfill(2))

_MAX_MONTHS_LISTED = 3


def items(
    rows: pl.DataFrame, message: pl.Expr, **fields: pl.Expr | str | float | None
) -> pl.DataFrame:
    """Returns an item for each row. A field that is not given is the rows' column of that name."""
    if rows.is_empty():
        return NO_ITEMS
    rows = rows.with_columns(**fields).with_columns(message=message)
    if "id_figures" not in rows:
        rows = rows.with_columns(id_figures=format_for_id(FOUND))
    return conform(rows, ITEMS)


def format_months(labels: pl.Expr) -> pl.Expr:
    """Returns a list such as "2024-01, 2024-02" as it is, or in short if it is long."""
    months = labels.str.split(", ")
    in_short = pl.format(
        "{} months from {} to {}", months.list.len(), months.list.first(), months.list.last()
    )
    return pl.when(months.list.len() > _MAX_MONTHS_LISTED).then(in_short).otherwise(labels)
