"""The conversions of units that need another cell of the row."""

import polars as pl

from .._findings import Parsed, gather, report
from .._tables.expressions import unit_dimension, unit_size
from .._tables.inputs import ORIGIN
from .layout import Layout


def weigh_volumes(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Masses given by volume, times their density."""
    findings = []
    for field in layout.match.fields:
        if not field.is_volume:
            continue
        name = "density_t_per_m3"
        if field.name == "methanol_t" and ("biofuel_t" in rows or name not in rows):
            name = "methanol_density_t_per_m3"
        density = pl.when(pl.col(name) > 0).then(name) if name in rows else pl.lit(None, pl.Float64)
        volume = pl.col(field.name)
        lacking = rows.filter((volume > 0) & density.is_null()).select(ORIGIN)
        problem = f"'{field.header}' is a volume, so it needs a density above 0."
        findings.append(report(lacking, "missing_value", problem, name))
        # With no density the row is in error, and its figure is never used.
        rows = rows.with_columns(
            pl.when((volume > 0) & density.is_not_null()).then(volume * density).otherwise(volume)
        )
    return rows, gather(findings)


def to_rows_unit(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Prices and factors whose header says what they are per, restated per the row's unit."""
    findings = []
    for field in layout.match.fields:
        if field.per and "unit" in rows:
            stated, is_alike = pl.col(field.name), unit_dimension() == field.per.dimension
            unlike = rows.filter(stated.is_not_null() & ~is_alike).select(*ORIGIN, "unit")
            problem = f"It does not convert to the unit of '{field.header}'."
            findings.append(report(unlike, "contradiction", problem, "unit"))
            converted = stated * (unit_size() / field.per.size)
            rows = rows.with_columns(
                pl.when(is_alike & (stated > 0)).then(converted).otherwise(stated)
            )
    return rows, gather(findings)
