"""The conversions that need another cell of the row, or another row."""

import polars as pl

from .._findings import Parsed, gather, report
from .._frames import distinct, spread
from .._tables.crediting import A_DAY, FIRST, LAST
from .._tables.expressions import period_spans, unit_dimension, unit_size
from .._tables.inputs import ORIGIN
from .._tables.units import UNITS, find_multiple
from .layout import Layout
from .numbers import currency_named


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


def part_units(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Takes the multiple and the currency out of a unit such as `thousand t` or `USD/t`."""
    table, ton = layout.match.table, layout.clues.settings.ton
    if "unit" not in rows or table.by_name["unit"].kind != "name":
        return rows, gather([])
    keys = distinct(rows["unit"])
    parted = [_parted(text, ton, is_of_price="price" in table) for text in keys.to_list()]
    if not any(parted):
        return rows, gather([])
    schema = dict(plain=pl.Categorical, multiple=pl.Float64, in_unit=pl.Categorical)
    table_of_units = pl.DataFrame(
        [each or (None, 1, None) for each in parted], schema=schema, orient="row"
    )
    rows = rows.hstack(spread(rows["unit"], keys, table_of_units))
    multiple, named = pl.col("multiple").fill_null(1), pl.col("in_unit")
    per_unit = [c.name for c in table.columns if c.name == "price" or c.unit.endswith("_per_unit")]
    rows = rows.with_columns(
        pl.selectors.by_name("quantity", require_all=False) * multiple,
        pl.selectors.by_name(per_unit, require_all=False) / multiple,
        unit=pl.coalesce("plain", "unit"),
    )
    if "currency" not in rows:
        return rows.with_columns(currency=named), gather([])
    clashes = rows.filter(pl.col("currency") != named).select(*ORIGIN, "currency", named)
    found = report(clashes, "contradiction", pl.format("Its unit says {}.", named), "currency")
    return rows.with_columns(pl.col("currency").fill_null(named)), found


def _parted(
    text: str, ton: str | None, *, is_of_price: bool
) -> tuple[str, float, str | None] | None:
    if text in UNITS:
        return None
    money, per, rest = text.strip("()[] ").replace(" per ", "/").rpartition("/")
    currency = currency_named(money.strip()) if per else None
    if per and not (is_of_price and (currency or money.strip() == "$")):
        return None
    unit = find_multiple(rest, ton)
    if unit is None or unit.symbol not in UNITS:
        return None
    return unit.symbol, unit.size / UNITS[unit.symbol].size, currency


def from_running_totals(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Each reading less the one before, which must end on the day before."""
    mapping, table = layout.clues.mapping, layout.match.table
    if not (
        mapping and (names := [x for x in mapping.running_totals if x in rows]) and "period" in rows
    ):
        return rows, gather([])
    key = [x for x in table.key if x in rows and x not in ("period", "record_id")] or ["part"]
    rows = rows.hstack(period_spans(rows["period"], "first_day", "last_day"))
    rows = rows.sort("first_day", *ORIGIN, nulls_last=True)
    before = LAST.shift().over(key)
    starts_year = (FIRST.dt.day() == 1) & (
        FIRST.dt.month() == (layout.clues.settings.fiscal_year_start or 1)
    )
    never_restarts = mapping.running_totals_restart == "never"
    rows = rows.with_columns(
        restarts=starts_year & (not never_restarts),
        opens=before.is_null() & FIRST.is_not_null() & never_restarts,
        follows=(before + A_DAY == FIRST).fill_null(False),
    )
    earlier = (
        pl.when(pl.col("follows") & ~pl.col("restarts"))
        .then(pl.col(x).shift().over(key))
        .otherwise(0)
        for x in names
    )
    rows = rows.with_columns(
        (pl.col(x) - each).round_sig_figs(12) for x, each in zip(names, earlier, strict=True)
    )
    adrift = rows.filter(~pl.col("restarts"), ~pl.col("opens"), ~pl.col("follows")).select(
        *ORIGIN, "period"
    )
    problem = "A running total needs the reading of the period just before it."
    opening = report(rows.filter("opens").select(ORIGIN), "left_out_by_mapping", "")
    return rows.filter(~pl.col("opens")).sort(ORIGIN), gather(
        [report(adrift, "contradiction", problem, "period"), opening]
    )
