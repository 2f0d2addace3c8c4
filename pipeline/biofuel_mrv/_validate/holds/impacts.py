"""Gives each error its impacts: the projects and years whose figures depend on what is wrong."""

from collections.abc import Iterator

import polars as pl

from ..._model import month_sets
from ..._model.codes import MALFORMED_ROW_CODES
from ..._model.contracts import contract, polars_types
from ..._model.expressions import period_days
from ..._model.findings import codes_where
from ..._model.list_users import list_users
from ..._model.tables.inputs import (
    INPUTS,
    MONITORING_NAMES,
    PLANT_YEAR,
    PROJECT_YEAR,
    Records,
    belongs_to_plant,
)
from ..._model.tables.register import GENERAL_LISTS, LISTED_BY, MARKET_LISTS
from ..check_inputs import CheckInputs
from ..expressions import is_blank, is_stated

IMPACTS = contract(
    "impacts",
    finding_id=(pl.UInt32, "The error"),
    code=(pl.String, "Its code"),
    part=(pl.UInt32, "Its file or sheet"),
    project_id=(pl.Categorical, "The project that it affects; null if that is unknown"),
    year=(pl.Int16, "The year; null if that is unknown, or if it affects all"),
    holds_later_years=(pl.Boolean, "True for what may be a landfill, which goes on emitting"),
    is_about_row=(pl.Boolean, "False if the error is about a whole file"),
    stated_id=(pl.Categorical, "The plant or project that the row names, registered or not"),
)
_WHERE_NOT_GIVEN = {"holds_later_years": False, "is_about_row": True}  # and null for the others

_ANY_YEAR = pl.lit(None, pl.Int16)
# Whether the row's cells may be in the wrong columns.
_MAY_BE_SHIFTED = pl.col("code").is_in(MALFORMED_ROW_CODES)


def find_impacts(
    errors: pl.DataFrame, rejected: Records, foreign: Records, inputs: CheckInputs
) -> pl.DataFrame:
    """Returns the `IMPACTS` of all the errors.

    `rejected` and `foreign` have the rows with errors, as `separate_rejected_rows` gives them.
    """
    impacts = [errors.filter(codes_where(puts_in_doubt="year")), *_of_files(errors, inputs.parts)]
    for table, rows in rejected.items():
        impacts += _of_rejected_rows(table, rows, inputs)
    for table, rows in foreign.items():
        impacts += _of_foreign_rows(table, rows, inputs)
    found = [_as_impacts(rows) for rows in impacts if not rows.is_empty()]
    return pl.concat([pl.DataFrame(schema=polars_types(IMPACTS)), *found])


def _as_impacts(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select(
        pl.col(name) if name in rows else pl.lit(_WHERE_NOT_GIVEN.get(name), dtype).alias(name)
        for name, dtype in polars_types(IMPACTS).items()
    )


def _of_files(errors: pl.DataFrame, parts: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Yields the impacts of the files that are unread, damaged or incomplete."""
    # A landfill emits in later years too, and a file whose table is unknown may be about one.
    may_be_landfill = pl.col("table_name").eq("solid_waste").fill_null(True)
    errors = errors.join(parts.select("part", holds_later_years=may_be_landfill), on="part")
    yield errors.filter(codes_where(puts_in_doubt="project"))
    # What such a file lacks may be about any of its projects and years.
    of_whole_files = errors.filter(codes_where(puts_in_doubt="file"))
    yield of_whole_files.drop(PROJECT_YEAR).with_columns(is_about_row=False)


def _of_foreign_rows(table: str, rows: pl.DataFrame, inputs: CheckInputs) -> Iterator[pl.DataFrame]:
    """Yields the impacts of rows about another project than their sender's. They hold the sender.

    But a file with only such rows, for months that the other project lacks, is likely that
    project's own file in the wrong folder. Then that project must not be credited without it.
    """
    rows = rows.with_columns(holds_later_years=table == "solid_waste")
    of_sender = rows.with_columns(project_id="sender_project")
    yield of_sender.join(inputs.projects, on="project_id", how="semi")
    if table not in MONITORING_NAMES:
        return
    misplaced = rows.join(inputs.records[table].select("part").unique(), on="part", how="anti")
    misplaced = misplaced.hstack(period_days(misplaced["period"], "months"))
    recorded = (
        inputs.recorded_in(table)
        .group_by(PLANT_YEAR)
        .agg(recorded_months=month_sets.union("months"))
    )
    months = pl.col("months")
    recorded_months = pl.col("recorded_months").fill_null(month_sets.NO_MONTHS)
    is_recorded = month_sets.overlap(
        month_sets.as_single_months(months), month_sets.as_single_months(recorded_months)
    )
    is_lacking = ~month_sets.has_any(recorded_months) | ~is_recorded
    yield misplaced.lazy().join(recorded, on=PLANT_YEAR, how="left").filter(is_lacking).collect()


def _of_rejected_rows(
    table: str, rows: pl.DataFrame, inputs: CheckInputs
) -> Iterator[pl.DataFrame]:
    """Yields the impacts of a table's rejected rows, by what uses that table."""
    if table == "reviews":
        return  # the review item just stays open
    is_registered = pl.col("project_id").is_in(inputs.projects["project_id"].implode())
    rows = rows.with_columns(
        project_id=pl.when(is_registered).then("project_id"),
        stated_id="plant_id" if belongs_to_plant(INPUTS[table]) else "project_id",
    )
    if table in GENERAL_LISTS:
        # In an unregistered sender's folder, a row with no project is the sender's, not everyone's.
        senders_parts = inputs.parts.drop_nulls("sender_id")["part"].implode()
        of_unknown_sender = rows.filter(is_blank("project_id"), pl.col("part").is_in(senders_parts))
        yield of_unknown_sender
        rows = rows.join(of_unknown_sender, on="finding_id", how="anti")

    if table in MONITORING_NAMES:
        yield from _of_monitoring_rows(table, rows, inputs)
    elif table == "projects":
        yield rows.drop_nulls("project_id")  # if it has no id, its plants have errors themselves
    elif table == "plants":
        yield rows.drop_nulls("project_id")
        # A plant of no registered project is missing from some project, in the years that it ran.
        yield _in_years_of_use(rows.filter(is_blank("project_id")), inputs)
    elif table == "feedstocks":
        # If the row's id is wrong, the records that use the right id have errors themselves.
        yield _in_years_of_use(rows.drop_nulls("project_id"), inputs, "feedstock")
    elif table == "equipment":
        yield _in_years_of_use(rows.drop_nulls("project_id"), inputs, "equipment_id")
    elif table == "processes":
        yield from _of_processes(rows, inputs)
    elif table == "calibrations":
        yield rows.filter(is_blank("project_id"))
        yield rows.join(inputs.plant_years.select(PLANT_YEAR), on="plant_id")
    elif table == "deviations":
        yield rows.filter(is_blank("project_id"))
        yield _of_deviations(rows, inputs)
    elif table in MARKET_LISTS:
        yield _of_market_list(table, rows, inputs)
    elif table == "grids":
        yield _of_grids(rows, inputs)
    else:
        yield rows


def _in_years_of_use(rows: pl.DataFrame, inputs: CheckInputs, *subject: str) -> pl.DataFrame:
    """Returns the rows once for each year with records of their plant, or of its `subject`."""
    key = ["plant_id", *subject]
    return rows.join(inputs.recorded.select(*key, "year").unique(), on=key)


def _of_monitoring_rows(
    table: str, rows: pl.DataFrame, inputs: CheckInputs
) -> Iterator[pl.DataFrame]:
    """Yields each row's own project-year, and any other year that the row may be meant for."""
    if table == "solid_waste":
        may_be_landfill = pl.col("route").ne_missing("compost") | _MAY_BE_SHIFTED
        rows = rows.with_columns(holds_later_years=may_be_landfill)
    yield rows

    # Shifted cells can put any number in the period's place, so only a credited year is believed.
    shifted = rows.filter(_MAY_BE_SHIFTED, is_stated("project_id"))
    if not shifted.is_empty():
        not_believed = shifted.join(inputs.project_years, on=PROJECT_YEAR, how="anti")
        yield not_believed.with_columns(year=_ANY_YEAR)

    # Where a cell contradicts its folder, either may be right.
    contradicted = rows.filter("is_contradicted")
    if not contradicted.is_empty():
        folder_year = pl.col("folder_year").cast(pl.String).cast(pl.Int16, strict=False)
        contradicted = contradicted.join(inputs.parts.select("part", folder_year), on="part")
        yield contradicted.with_columns(year=pl.coalesce("folder_year", "year"))
        in_unknown_year = contradicted.filter("is_period_contradicted", is_blank("folder_year"))
        yield in_unknown_year.with_columns(year=_ANY_YEAR)


def _of_processes(rows: pl.DataFrame, inputs: CheckInputs) -> Iterator[pl.DataFrame]:
    """Yields the years that use these processes, which would wrongly default to market_price."""
    yield rows.filter(is_blank("project_id"))
    rows = rows.drop_nulls("project_id")
    may_be_any_feedstock = is_blank("feedstock") | (pl.col("code") == "unknown_id")
    yield _in_years_of_use(rows.filter(may_be_any_feedstock), inputs)
    yield _in_years_of_use(rows, inputs, "feedstock")


def _of_deviations(rows: pl.DataFrame, inputs: CheckInputs) -> pl.DataFrame:
    """Returns the plants' years that the deviations touch; all, where their dates are unusable."""
    start, end = pl.col("period_start"), pl.col("period_end")
    is_touched = pl.col("year").is_between(start.dt.year(), end.dt.year())
    years = rows.join(inputs.plant_years.select(PLANT_YEAR), on="plant_id")
    return years.filter(is_touched | (end < start).fill_null(True))


def _of_market_list(table: str, rows: pl.DataFrame, inputs: CheckInputs) -> pl.DataFrame:
    """Returns the project-years that would take a price or an exchange rate from these rows."""
    subject, has_fixed_prices = LISTED_BY[table], pl.col("is_fixed")
    users = list_users(table, inputs.records["products"], inputs.records["prices"], inputs.projects)
    users = users.rename({"project_id": "user_project_id", "year": "user_year"})
    rows = _first_errors(rows, subject, "project_id", "year", "is_period_unsure")
    is_subject_known = is_stated(subject) & ~_MAY_BE_SHIFTED
    pairs = pl.concat(
        [
            rows.filter(is_subject_known).join(users, on=subject),
            rows.filter(~is_subject_known).join(users.drop(subject).unique(), how="cross"),
        ]
    )
    is_for_year = (
        pl.when(is_blank("year"))  # a fixed price, unless its period could not be read
        .then(has_fixed_prices | pl.col("is_period_unsure"))
        .otherwise(~has_fixed_prices & (pl.col("year") == pl.col("user_year")))
    )
    return pairs.filter(is_for_year, _may_match_user("project_id")).with_columns(
        project_id="user_project_id", year="user_year"
    )


def _of_grids(rows: pl.DataFrame, inputs: CheckInputs) -> pl.DataFrame:
    """Returns the project-years that would take their grid factor from one of these rows."""
    years_without_factor = pl.concat(
        [
            inputs.rows("electricity").filter(is_blank("ef_t_per_mwh")).select(PROJECT_YEAR),
            inputs.equipment_on_grid_factor.lazy().select(PROJECT_YEAR),
        ]
    )
    users = (
        years_without_factor.unique()
        .join(inputs.projects.lazy().select("project_id", "country"), on="project_id")
        .select(pl.all().name.prefix("user_"))
    )
    key = INPUTS["grids"].key
    return (
        _first_errors(rows, *key)
        .lazy()
        .join(users, how="cross")
        .filter(map(_may_match_user, key))
        .with_columns(project_id="user_project_id", year="user_year")
        .collect()
    )


def _first_errors(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    """Returns the first rejected row of each code and key. The others would hold the same years."""
    return rows.sort("finding_id").unique(["code", *key], keep="first")


def _may_match_user(column: str) -> pl.Expr:
    """Returns whether a list row's cell is blank, or equals that of the project that may use it."""
    return is_blank(column) | (pl.col(column) == pl.col(f"user_{column}"))
