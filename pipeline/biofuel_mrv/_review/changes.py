"""Says what has changed for a project since an earlier run: cells of the register, and files."""

import polars as pl

from .._model.frames import left_join
from .._model.parameters import PARAMETER_TABLES, ROW_KEY, by_cell, subject_of
from .._model.tables.inputs import MONITORING_NAMES, ORIGIN
from .._model.tables.register import MARKET_LISTS
from .checks.check import ReviewInputs

_MAX_CHANGES_LISTED = 4
_SINCE = ["project_id", "year", "last_year", "run_id"]
_WAS_IN_RUN = pl.col("run_id").is_between(
    "first_run_id", pl.col("last_run_id").fill_null(pl.col("run_id"))
)
_OTHER_INPUTS = (*MONITORING_NAMES, "calibrations", "deviations", "monitoring_periods")


def with_changes(rows: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Returns the rows with a sentence of `changes`, and the part and line of the first of them.

    Each row has a project, its years from `year` to `last_year`, and the `run_id` to compare with.
    """
    cases = rows.select(_SINCE).unique()
    changes = pl.concat([changed_cells(cases, inputs), _changed_files(cases, inputs)])
    listed, more = pl.col("change").head(_MAX_CHANGES_LISTED), pl.len() - _MAX_CHANGES_LISTED
    and_more = pl.when(pl.len() > _MAX_CHANGES_LISTED).then(pl.format("; and {} more", more))
    sentences = changes.group_by(_SINCE).agg(
        pl.col(ORIGIN).drop_nulls().first(),
        changes=" Since then: " + listed.str.join("; ") + and_more.fill_null("") + ".",
    )
    return left_join(rows, sentences, _SINCE).with_columns(pl.col("changes").fill_null(""))


def changed_cells(cases: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Returns each cell of the register or the lists that the case uses, and that has changed."""
    is_current = pl.col("last_run_id").is_null()
    changed = inputs.parameters.filter(
        ~is_current | (pl.col("first_run_id") > cases["run_id"].min())
    )
    versions = by_cell(_beside_cases_that_use_them(changed, cases, inputs))
    key = [*_SINCE, "owner", "table_name", "subject", "column_name"]
    old = versions.filter(_WAS_IN_RUN).select(*key, old="value")
    new = versions.filter(is_current).select(*key, new="value")
    cells = old.join(new, on=key, how="full", nulls_equal=True, coalesce=True).filter(
        pl.col("old").ne_missing(pl.col("new"))
    )
    origins = pl.concat(
        inputs.records[table.name].select(
            *ORIGIN, owner="project_id", table_name=pl.lit(table.name), subject=subject_of(table)
        )
        for table in PARAMETER_TABLES
        if table.name in cells["table_name"] or table is PARAMETER_TABLES[0]
    )
    cells = cells.join(origins, on=["owner", *ROW_KEY[1:]], how="left", nulls_equal=True)
    of_row = pl.when(pl.col("subject") != "").then(" of " + pl.col("subject")).fill_null("")
    change = pl.format(
        "{}.{}{} went from {} to {}",
        *("table_name", "column_name", of_row),
        *(pl.col(name).fill_null("blank") for name in ("old", "new")),
    )
    # A change of the register says more than one of the many quotes.
    cells = cells.sort(
        pl.col("table_name").is_in(MARKET_LISTS), "table_name", "subject", "column_name"
    )
    return cells.select(*_SINCE, *ORIGIN, change=change)


def _beside_cases_that_use_them(
    parameters: pl.DataFrame, cases: pl.DataFrame, inputs: ReviewInputs
) -> pl.DataFrame:
    parameters = parameters.rename({"project_id": "owner", "year": "their_year"})
    general = parameters.filter(pl.col("owner").is_null())
    uses = pl.concat(
        [
            inputs.records["projects"].select("project_id", applies_to=pl.col("country")),
            inputs.records["products"].select("project_id", applies_to="product").unique(),
            inputs.measured.rates.select("project_id", applies_to="currency").unique(),
            cases.select("project_id", applies_to=pl.lit(None, pl.Categorical)),  # the defaults
        ]
    )
    uses = cases.join(uses.unique().cast({"applies_to": pl.String}), on="project_id")
    pairs = pl.concat(
        [
            cases.with_columns(owner="project_id").join(parameters, on="owner"),
            uses.join(general, on="applies_to", nulls_equal=True),
        ],
        how="diagonal",
    )
    # An earlier year counts too, through its deficit.
    return pairs.filter((pl.col("their_year") <= pl.col("last_year")).fill_null(True))


def _changed_files(cases: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Returns the files with the case's records that are new or changed, and those gone from
    beside them."""
    parts, versions = inputs.validated.parts, inputs.earlier_runs.files
    used = pl.concat(
        rows.join(cases, on="project_id", how="semi").select("project_id", "part").unique()
        for rows in (inputs.records[name] for name in _OTHER_INPUTS)
    )
    folder = pl.col("file").str.replace(r"[^/]*$", "").alias("folder")
    files = cases.join(used, on="project_id").join(
        parts.select("part", "file", "sha256"), on="part"
    )
    same = files.join(versions, on=["file", "sha256"]).filter(_WAS_IN_RUN)
    changed = files.join(same, on=[*_SINCE, "file"], how="anti")
    gone = (
        files.select(*_SINCE, folder)
        .unique()
        .join(versions.join(parts, on="file", how="anti").with_columns(folder), on="folder")
        .filter(_WAS_IN_RUN)
    )
    first_line, nowhere = pl.lit(1, pl.UInt32), pl.lit(None, pl.UInt32)
    return (
        pl.concat(
            [
                changed.select(
                    *_SINCE, "part", line=first_line, change=pl.col("file") + " changed"
                ),
                gone.select(
                    *_SINCE, part=nowhere, line=nowhere, change=pl.col("file") + " is gone"
                ),
            ]
        )
        .unique([*_SINCE, "change"])
        .sort("change")
    )
