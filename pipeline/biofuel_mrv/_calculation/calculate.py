"""From accepted records to every result relation."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from .._findings import gather
from .._frames import distinct, in_parallel
from .._rules import grains as g
from .._rules.applicability import is_eligible, sectoral_scopes
from .._rules.credits import deficit, follows_held_year
from .._rules.published import PUBLISHED
from .._rules.reductions import ER
from .._rules.terms import is_yes, where
from .._shelf import Batched
from .._tables.declaration import Table
from .._tables.inputs import MONITORING_NAMES, PROJECT_YEAR, Records, of_projects
from .._tables.issuance import PERIOD_KEY, PERIOD_RELATIONS, PERIOD_RESULTS
from .._tables.results import RESULTS
from .._validate.validate import Validated
from .columns import Columns
from .periods import period_tables
from .relations import allocated, checklist, details, published
from .remarks import calculation_errors, calculation_warnings
from .spans import FOLLOWS_HELD, IS_YEAR
from .structure import build

_ROWS_AT_A_TIME = 6_000_000
_PIECES_COST = 4  # rows are repeated, and their totals more so
_LABELS = ["portfolio", "methodology"]

Watcher = Callable[[Columns], object]  # sees each batch, before it is let go


class Results(NamedTuple):
    tables: Batched
    findings: pl.DataFrame


def calculate(checked: Validated, watch: Watcher | None = None) -> Results:
    """Projects are independent, so a large portfolio is taken in batches, which bounds memory."""
    held = checked.holds.select(PROJECT_YEAR).unique()
    years = checked.project_years.join(held.with_columns(is_held=True), on=PROJECT_YEAR, how="left")
    years = years.with_columns(pl.col("is_held").fill_null(False))
    shelf, kept, findings = checked.records.shelf, defaultdict(list), []

    def add(records: Records, own_years: pl.DataFrame) -> None:
        columns = Columns(build(records, own_years), checked.defaults)
        tasks: list[Callable[[], Any]] = [partial(_calculate, columns, records, own_years)]
        if watch:
            columns[ER]  # which both need
            tasks.append(partial(watch, columns))
        (tables, found), *_ = in_parallel(*tasks)
        findings.append(found)
        for name, rows in tables.items():
            kept[name].append(shelf.keep(rows))

    projects = pl.concat([checked.records["projects"]["project_id"], years["project_id"]]).unique()
    for records, own in _batches(checked.records, projects):
        add(records, years.filter(pl.col("project_id").is_in(own.implode())))
        del records  # before the next are loaded
    tables = Batched(shelf, dict(kept))
    faulty = checked.faulty_periods.select(*PERIOD_KEY, "period_end").drop_nulls(PERIOD_KEY)
    faulty = faulty.with_columns(status=pl.lit("held"), reason=pl.lit("its row is in error"))
    periods = [tables["period_results"], _conform(faulty, PERIOD_RESULTS)]
    every = pl.concat(periods).unique(PERIOD_KEY, keep="first")
    return Results(tables.having({"period_results": every}), gather(findings))


def _batches(tables: Batched, left: pl.Series) -> Iterator[tuple[Records, pl.Series]]:
    """Each with its projects. The last also takes those that have no monitoring rows."""
    for number in range(tables.count):
        records, own = tables.batch(number), left
        if number < tables.count - 1:
            own = distinct(pl.concat(records[name]["project_id"] for name in MONITORING_NAMES))
            left = left.filter(~left.is_in(own.implode()))
        rows = sum(records[name].height for name in MONITORING_NAMES)
        has_pieces = bool(records["monitoring_periods"].height)
        count = math.ceil(rows * (_PIECES_COST if has_pieces else 1) / _ROWS_AT_A_TIME) or 1
        for at in range(count):
            some = own.filter(own.to_physical() % count == at)
            yield {name: of_projects(each, some) for name, each in records.items()}, some


def _calculate(
    columns: Columns, records: Records, years: pl.DataFrame
) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    """A held year is worked out from what rows are left, and then gives no figure."""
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
    return tables, gather([errors, warnings, excesses])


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
