"""The conversions of units that need another cell of the row, or another row."""

from typing import NamedTuple

import polars as pl

from .._model.crediting import FIRST_DAY, LAST_DAY, ONE_DAY
from .._model.currencies import more_exact
from .._model.expressions import period_days, unit_dimension, unit_size
from .._model.findings import Parsed, concat_findings, findings_for
from .._model.frames import distinct, look_up
from .._model.tables.inputs import ORIGIN
from .._model.units import UNITS, find_multiple
from .labels import find_currency
from .layout import Layout

_SIGNIFICANT_DIGITS = 12  # kept of a difference of readings, to drop floating-point noise


class _CompoundUnit(NamedTuple):
    """What a unit such as `thousand t` or `USD/t` is made of. The defaults change nothing."""

    plain_unit: str | None = None
    multiple: float = 1
    unit_currency: str | None = None


def volumes_to_masses(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Returns the rows with each mass that was given as a volume multiplied by its density."""
    findings = []
    for field in layout.match.fields:
        if not field.is_volume:
            continue
        name = _density_column(field.name, rows)
        density = pl.when(pl.col(name) > 0).then(name) if name in rows else pl.lit(None, pl.Float64)
        volume = pl.col(field.name)
        without_density = rows.filter((volume > 0) & density.is_null()).select(ORIGIN)
        problem = f"'{field.header}' is a volume, so it needs a density above 0."
        findings.append(findings_for(without_density, "missing_value", problem, name))
        # With no density the row is in error, and its figure is never used.
        rows = rows.with_columns(
            pl.when((volume > 0) & density.is_not_null()).then(volume * density).otherwise(volume)
        )
    return rows, concat_findings(findings)


def _density_column(mass_column: str, rows: pl.DataFrame) -> str:
    """Returns the column with the density. Methanol may use the general one if no biofuel does."""
    if mass_column == "methanol_t" and ("biofuel_t" in rows or "density_t_per_m3" not in rows):
        return "methanol_density_t_per_m3"
    return "density_t_per_m3"


def restate_per_row_unit(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Returns the rows with figures such as "Price (USD/t)" restated per each row's own unit."""
    findings = []
    for field in layout.match.fields:
        if field.per_unit is None or "unit" not in rows:
            continue
        stated = pl.col(field.name)
        is_convertible = unit_dimension() == field.per_unit.dimension
        failed = rows.filter(stated.is_not_null() & ~is_convertible).select(*ORIGIN, "unit")
        problem = f"It does not convert to the unit of '{field.header}'."
        findings.append(findings_for(failed, "contradiction", problem, "unit"))
        restated = stated * (unit_size() / field.per_unit.size)
        rows = rows.with_columns(
            pl.when(is_convertible & (stated > 0)).then(restated).otherwise(stated)
        )
    return rows, concat_findings(findings)


def split_compound_units(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Returns the rows with the multiple and currency moved out of `thousand t` or `USD/t`."""
    table = layout.table
    if "unit" not in rows or table.by_name["unit"].kind != "name":
        return rows, concat_findings([])
    units = distinct(rows["unit"])
    compounds = [_parse_compound_unit(text, layout) for text in units.to_list()]
    if not any(compound.plain_unit for compound in compounds):
        return rows, concat_findings([])
    schema = dict(plain_unit=pl.Categorical, multiple=pl.Float64, unit_currency=pl.Categorical)
    lookup = pl.DataFrame(compounds, schema=schema, orient="row")
    rows = rows.hstack(look_up(rows["unit"], units, lookup))

    multiple = pl.col("multiple").fill_null(1)
    per_unit_columns = [
        column.name
        for column in table.columns
        if column.name == "price" or column.unit.endswith("_per_unit")
    ]
    rows = rows.with_columns(
        pl.selectors.by_name("quantity", require_all=False) * multiple,
        pl.selectors.by_name(per_unit_columns, require_all=False) / multiple,
        unit=pl.coalesce("plain_unit", "unit"),
    )
    currency, unit_currency = pl.col("currency"), pl.col("unit_currency")
    if "currency" not in rows:
        return rows.with_columns(currency=unit_currency), concat_findings([])
    rows = rows.with_columns(currency=more_exact(currency, unit_currency))
    differing = rows.filter(currency != unit_currency).select(*ORIGIN, currency, unit_currency)
    problem = pl.format("Its unit says {}.", unit_currency)
    findings = findings_for(differing, "contradiction", problem, "currency")
    return rows.with_columns(currency.fill_null(unit_currency)), findings


def _parse_compound_unit(text: str, layout: Layout) -> _CompoundUnit:
    """Returns the unit's components; or the defaults if it is plain already, or unknown."""
    if text in UNITS:
        return _CompoundUnit()
    money, slash, unit_text = text.strip("()[] ").replace(" per ", "/").rpartition("/")
    currency = None
    if slash:
        currency = find_currency(money.strip())
        is_money = currency is not None or money.strip() == "$"
        if not (is_money and "price" in layout.table):
            return _CompoundUnit()
    unit = find_multiple(unit_text, layout.settings.ton)
    if unit is None or unit.symbol not in UNITS:
        return _CompoundUnit()
    return _CompoundUnit(unit.symbol, unit.size / UNITS[unit.symbol].size, currency)


def running_totals_to_amounts(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Returns the rows with each cumulative reading less the one that ends on the day before.

    Readings restart from 0 each year, unless the mapping says "never". In that case the first
    reading only opens the series, and is left out.
    """
    mapping = layout.clues.mapping
    names = [name for name in mapping.running_totals if name in rows] if mapping else []
    if mapping is None or not names or "period" not in rows:
        return rows, concat_findings([])
    series_key = [
        name for name in layout.table.key if name in rows and name not in ("period", "record_id")
    ] or ["part"]
    rows = rows.hstack(period_days(rows["period"], "first_day", "last_day"))
    rows = rows.sort("first_day", *ORIGIN, nulls_last=True)

    previous_last_day = LAST_DAY.shift().over(series_key)
    first_month = layout.settings.fiscal_year_start or 1
    starts_year = (FIRST_DAY.dt.day() == 1) & (FIRST_DAY.dt.month() == first_month)
    restarts_yearly = mapping.running_totals_restart == "yearly"
    rows = rows.with_columns(
        restarts=starts_year & restarts_yearly,
        opens=previous_last_day.is_null() & FIRST_DAY.is_not_null() & (not restarts_yearly),
        follows=(previous_last_day + ONE_DAY == FIRST_DAY).fill_null(False),
    )
    restarts, opens, follows = pl.col("restarts"), pl.col("opens"), pl.col("follows")
    amounts = []
    for name in names:
        reading = pl.col(name)
        previous = pl.when(follows & ~restarts).then(reading.shift().over(series_key)).otherwise(0)
        amounts.append((reading - previous).round_sig_figs(_SIGNIFICANT_DIGITS))
    rows = rows.with_columns(amounts)

    after_gap = rows.filter(~restarts, ~opens, ~follows).select(*ORIGIN, "period")
    problem = "A running total needs the reading of the period just before it."
    findings = [
        findings_for(after_gap, "contradiction", problem, "period"),
        findings_for(rows.filter(opens).select(ORIGIN), "left_out_by_mapping", ""),
    ]
    return rows.filter(~opens).sort(ORIGIN), concat_findings(findings)
