"""Finds the stated cells that no equation reads, and those out of their plausible range."""

from collections.abc import Iterator

import polars as pl

from ..._calculate.evaluator import RuleEvaluator
from ..._calculate.spans import IS_YEAR, SPAN_INDEX
from ..._model.contracts import conform, contract
from ..._model.defaults import default_keys
from ..._model.findings import format_number
from ..._model.tables.inputs import ORIGIN, PROJECT_YEAR
from ..._model.tables.monitoring import OFF_SITE_PROCESSES
from ..._rules import grains as g
from ..._rules.energy_use import electricity_tco2e, fuel_tco2e
from ..._rules.reductions import ER
from ..._rules.terms import BLANK, Cell, path
from .cells_read import readers_for

DOUBTED_CELLS = contract(
    "doubted cells",
    check_name=(pl.String, "not_used or unusual_cell"),
    project_id=(pl.Categorical, "The project"),
    plant_id=(pl.Categorical, "The plant, if the rows are a plant's"),
    year=(pl.Int16, "A year in which the cells count"),
    subject=(pl.String, "The table and column"),
    general_subject=(pl.String, "The same with the row's key, if it is in a general list"),
    value=(pl.String, "The first such cell"),
    found=(pl.Float64, "The same, if it is a number"),
    process=(pl.Categorical, "For fuel or power that is not used, the process that it is under"),
    expected=(pl.Float64, "For a range, the typical figure"),
    limit=(pl.Float64, "The end of the range that it is past"),
    er_effect_tco2e=(pl.Float64, "The ER that is due to the doubt; null if that is unknown"),
    part=(pl.UInt32, "The file or sheet of the first"),
    line=(pl.UInt32, "Its line"),
)

_CELL = pl.col("cell")
_IS_OFF_SITE = (_CELL > 0) & pl.col("process").is_in(OFF_SITE_PROCESSES)
# The cells that lower the credits where they are read, each with the values that do.
_LOWERS_CREDITS: dict[Cell, pl.Expr] = {
    g.projects["mandated_blend_fraction"]: _CELL > 0,
    **{
        g.equipment[name]: _CELL > 0
        for name in (
            "historical_mwh",
            "historical_sd_mwh",
            "estimated_old_mwh",
            "historical_heat_gj",
        )
    },
    g.equipment["cofires_solid_fuel"]: _CELL,
    g.consumption["blendstock_fossil_fraction"]: _CELL < 1,
    g.fuels["quantity"]: _IS_OFF_SITE,
    g.fuels["ef_t_per_gj"]: (_CELL > 0)
    & (pl.col("quantity") > 0)
    & pl.col("carbon_fraction").is_null(),
    g.electricity["grid_mwh"]: _IS_OFF_SITE,
    **{
        g.cultivation[name]: _CELL > 0
        for name in (*(f"{name}_t" for name in default_keys("field_input_ef")), "cleared_ha")
    },
    g.solid_waste["site"]: _CELL.is_not_null(),
}
# What the row would emit, for the cells where that can be told.
_EMISSIONS = {g.fuels["quantity"]: fuel_tco2e, g.electricity["grid_mwh"]: electricity_tco2e}
_INPUT_GRAINS = {grain.name: grain for grain in g.GRAINS if grain.table}


def doubted_cells(evaluator: RuleEvaluator) -> pl.DataFrame:
    """Returns a row for each plant, year and column with such cells."""
    found = [*_not_used(evaluator), *_out_of_range(evaluator)]
    return pl.concat(conform(rows, DOUBTED_CELLS) for rows in (None, *found))


def _not_used(evaluator: RuleEvaluator) -> Iterator[pl.DataFrame]:
    for cell, lowers_credits in _LOWERS_CREDITS.items():
        if not evaluator.frames[cell.grain][cell.column].count():
            continue
        rows = evaluator.frames[cell.grain].with_columns(cell=cell.column)
        suspects = rows.select(lowers_credits.fill_null(False)).to_series().arg_true()
        if suspects.len():
            is_read = readers_for(evaluator.shape).is_read(cell)
            rows = evaluator.table(
                cell.grain, suspects, is_read=is_read, emitted=_EMISSIONS.get(cell, BLANK)
            )
            rows = rows.filter(~pl.col("is_read").cast(pl.Boolean), pl.col("emitted").ne_missing(0))
            emitted = pl.col("emitted").cast(pl.Float64)
            tonnes = pl.when(emitted.count() > 0).then(emitted.sum())
            process = pl.col("process").first() if cell in _EMISSIONS else pl.lit(None)
            by_year = _by_year(evaluator, cell, rows, er_effect_tco2e=tonnes, process=process)
            yield by_year.with_columns(check_name=pl.lit("not_used"))


def _out_of_range(evaluator: RuleEvaluator) -> Iterator[pl.DataFrame]:
    """Yields the cells, each with how far the ER would move if they had the typical value."""
    defaults = evaluator.defaults
    for name in default_keys("review_typical"):
        table, column = name.split(".")
        cell, rows = _INPUT_GRAINS[table][column], evaluator.frames[_INPUT_GRAINS[table]]
        if not rows[column].count():
            continue
        bounds = (
            defaults[f"review_{end}.{name}"] if name in default_keys(f"review_{end}") else None
            for end in ("lowest", "highest")
        )
        is_out = pl.col("limit") != pl.col(column)
        limit = pl.col(column).clip(*bounds)
        if not rows.select((limit != pl.col(column)).any()).item():
            continue
        rows = rows.with_columns(limit=limit, expected=defaults[f"review_typical.{name}"])
        typical = rows.select(pl.when(is_out).then("expected").otherwise(column)).to_series()
        effects = evaluator.table(g.SPAN, er_effect_tco2e=ER).with_columns(
            pl.col("er_effect_tco2e") - evaluator.with_values({cell: typical}).column(ER, g.SPAN)
        )
        firsts = {name: pl.col(name).first() for name in ("limit", "expected")}
        yield (
            _by_year(evaluator, cell, rows.filter(is_out), **firsts)
            .join(effects.filter(IS_YEAR).select(*PROJECT_YEAR, "er_effect_tco2e"), on=PROJECT_YEAR)
            .with_columns(
                pl.col("er_effect_tco2e") / pl.len().over(PROJECT_YEAR),
                check_name=pl.lit("unusual_cell"),
            )
        )


def _by_year(
    evaluator: RuleEvaluator, cell: Cell, rows: pl.DataFrame, **more: pl.Expr
) -> pl.DataFrame:
    """Returns the first of the rows for each plant and calendar year in which they count."""
    name, spans = f"{cell.grain.name}.{cell.column}", evaluator.frames[g.SPAN]
    years = spans.with_row_index(SPAN_INDEX).filter(IS_YEAR)
    general_subject = pl.lit(None, pl.String)
    if cell.grain is g.grids:
        used = spans.filter(IS_YEAR).select(*PROJECT_YEAR, "country")
        owner = pl.col("owner")
        rows = rows.rename({"project_id": "owner"}).join(used, on=["country", "year"])
        rows = rows.filter(owner.is_null() | (owner == pl.col("project_id")))
        general_subject = pl.when(owner.is_null()).then(
            f"{name}, " + pl.col("country").cast(pl.String)
        )
    elif path(cell.grain, g.SPAN) is None:  # a row of the register counts in every year
        rows = rows.join(years.select(PROJECT_YEAR), on="project_id")
    else:
        rows = rows.drop(PROJECT_YEAR).join(years.select(SPAN_INDEX, *PROJECT_YEAR), on=SPAN_INDEX)
    value = pl.col(cell.column).first()
    return (
        rows.sort(ORIGIN)
        .group_by(name for name in (*PROJECT_YEAR, "plant_id") if name in rows)
        .agg(
            pl.col(ORIGIN).first(),
            value=format_number(value)
            if rows[cell.column].dtype.is_float()
            else value.cast(pl.String),
            general_subject=general_subject.first(),
            **more,
        )
        .with_columns(subject=pl.lit(name), found=pl.col("value").cast(pl.Float64, strict=False))
    )
