"""From accepted records to every result relation."""

from typing import NamedTuple

import polars as pl

from .._findings import gather
from .._rules import grains as g
from .._rules.applicability import is_eligible, sectoral_scopes
from .._rules.credits import deficit, follows_held_year
from .._rules.published import PUBLISHED
from .._rules.terms import is_yes, where
from .._tables.declaration import Table
from .._tables.inputs import PROJECT_YEAR
from .._tables.issuance import PERIOD_KEY, PERIOD_RELATIONS, PERIOD_RESULTS
from .._tables.results import RESULTS
from .._validate.validate import Validated
from .columns import Columns
from .periods import period_tables
from .relations import allocated, checklist, details, published
from .remarks import calculation_errors, calculation_warnings
from .spans import FOLLOWS_HELD, IS_YEAR
from .structure import build

_LABELS = ["portfolio", "methodology"]


class Results(NamedTuple):
    tables: dict[str, pl.DataFrame]
    findings: pl.DataFrame


def evaluator_for(checked: Validated) -> Columns:
    held = checked.holds.select(PROJECT_YEAR).unique().with_columns(is_held=True)
    years = checked.project_years.join(held, on=PROJECT_YEAR, how="left")
    years = years.with_columns(pl.col("is_held").fill_null(False))
    return Columns(build(checked.records, years), checked.defaults)


def calculate(checked: Validated, columns: Columns) -> Results:
    """A held year is worked out from what rows are left, and then gives no figure."""
    records, years = checked.records, columns.frames[g.YEAR]
    allocations = allocated(columns, **PUBLISHED["allocations"]).filter(IS_YEAR)
    errors, held = calculation_errors(columns, records, allocations, years.filter("is_held"))

    tables = details(columns, allocations) | {"eligibility": checklist(columns)}
    for name, table in RESULTS.items():
        rows = tables.get(name, pl.DataFrame())
        if rows.height:
            rows = rows.filter(IS_YEAR if "span" in rows else True)
            rows = rows.join(held, on=PROJECT_YEAR, how="anti")
        tables[name] = _conform(rows, table)
    tables["emission_reductions"] = _emission_reductions(columns, held)
    periods, excesses = period_tables(columns, records, held)
    for name, table in PERIOD_RELATIONS.items():
        tables[name] = _conform(periods.get(name, pl.DataFrame()), table)
    warnings = calculation_warnings(columns, records, allocations, tables["eligibility"], held)
    faulty = checked.faulty_periods.select(*PERIOD_KEY, "period_end").drop_nulls(PERIOD_KEY)
    faulty = faulty.with_columns(status=pl.lit("held"), reason=pl.lit("its row is in error"))
    every_period = pl.concat([tables["period_results"], _conform(faulty, PERIOD_RESULTS)])
    tables["period_results"] = every_period.unique(PERIOD_KEY, keep="first")
    return Results(tables, gather([errors, warnings, excesses]))


def _emission_reductions(columns: Columns, held: pl.DataFrame) -> pl.DataFrame:
    years = (
        columns.frames[g.YEAR]
        .drop("is_held")
        .join(held.with_columns(is_held=True), on=PROJECT_YEAR, how="left", maintain_order="left")
    )
    follows = years.select(FOLLOWS_HELD)
    sound = published(
        columns.given({follows_held_year: follows.to_series()}),
        "emission_reductions",
        status=where(is_eligible, "ok", "ineligible"),
        deficit_tco2e=where(is_yes(follows_held_year), None, deficit),
        sectoral_scopes=sectoral_scopes,
    )
    labels = columns.table(g.YEAR, **{name: g.projects[name] for name in _LABELS})
    table = RESULTS["emission_reductions"]
    sound = _conform(sound.join(held, on=PROJECT_YEAR, how="anti"), table)
    rows = [sound, held.with_columns(status=pl.lit("held", pl.Categorical))]
    return (
        pl.concat(rows, how="diagonal")
        .drop(_LABELS)
        .join(labels.select(*PROJECT_YEAR, pl.col(_LABELS).cast(pl.Categorical)), on=PROJECT_YEAR)
        .select(table.names)
    )


def _conform(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """The relation's own columns and types."""
    dtypes = {column.name: column.dtype for column in table.columns}
    dtypes |= {name: pl.Int64() for name in dtypes if dtypes[name] == pl.Int16 and name != "year"}
    if rows.is_empty():
        return pl.DataFrame(schema=dtypes)
    return rows.select(
        (pl.col(name) if name in rows else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in dtypes.items()
    )
