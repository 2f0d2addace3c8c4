"""From accepted records to every result relation."""

from typing import NamedTuple

import polars as pl

from .._defaults import Defaults
from .._rules import grains as g
from .._rules.applicability import is_eligible, sectoral_scopes
from .._rules.credits import deficit, follows_held_year
from .._rules.published import PUBLISHED
from .._rules.terms import is_yes, where
from .._tables.declaration import Table
from .._tables.inputs import PROJECT_YEAR, Records
from .._tables.results import RESULTS
from .columns import Columns
from .relations import allocated, checklist, details, published
from .remarks import calculation_errors, calculation_warnings
from .structure import FOLLOWS_HELD, build

_LABELS = ["portfolio", "methodology"]


class Results(NamedTuple):
    tables: dict[str, pl.DataFrame]
    findings: pl.DataFrame


def calculate(
    records: Records, defaults: Defaults, project_years: pl.DataFrame, held: pl.DataFrame
) -> Results:
    """A held year is worked out from what rows are left, and then gives no figure."""
    columns = Columns(build(records, project_years.with_columns(is_held=False)), defaults)
    allocations = allocated(columns, **PUBLISHED["allocations"])
    errors, held = calculation_errors(columns, records, allocations, held)

    tables = details(columns, allocations) | {"eligibility": checklist(columns)}
    for name, table in RESULTS.items():
        tables[name] = _conform(tables.get(name, pl.DataFrame()), table, held)
    tables["emission_reductions"] = _emission_reductions(columns, held)
    warnings = calculation_warnings(columns, records, allocations, tables["eligibility"], held)
    return Results(tables, pl.concat([errors, warnings]))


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
    rows = [_conform(sound, table, held), held.with_columns(status=pl.lit("held", pl.Categorical))]
    return (
        pl.concat(rows, how="diagonal")
        .drop(_LABELS)
        .join(labels.select(*PROJECT_YEAR, pl.col(_LABELS).cast(pl.Categorical)), on=PROJECT_YEAR)
        .select(table.names)
    )


def _conform(rows: pl.DataFrame, table: Table, held: pl.DataFrame) -> pl.DataFrame:
    """The relation's own columns and types, for the years that are not held."""
    dtypes = {column.name: column.dtype for column in table.columns}
    dtypes |= {name: pl.Int64() for name in dtypes if dtypes[name] == pl.Int16 and name != "year"}
    if rows.is_empty():
        return pl.DataFrame(schema=dtypes)
    return rows.join(held, on=PROJECT_YEAR, how="anti").select(
        (pl.col(name) if name in rows else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in dtypes.items()
    )
