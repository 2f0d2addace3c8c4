"""Reads periods and dates, deciding what a cell leaves open on each file's evidence."""

import polars as pl

from .._findings import Parsed, gather, report
from .._frames import distinct, spread
from .._tables.register import YEAR
from .._tables.vocabulary import fold, spellings
from .date_formats import AMBIGUOUS, Conventions, as_fiscal_year, may_be_two_years, readings
from .layout import Layout

_NO_DATE = None, None


def read_dates(rows: pl.DataFrame, columns: list[str], layout: Layout) -> Parsed:
    """Rewrites each column as a period in our spelling, with `<column>_year` beside it."""
    settings = layout.clues.settings
    order = None if settings.date_order == "ymd" else settings.date_order
    conventions = Conventions(
        settings.date_order == "ymd", settings.fiscal_year_start, settings.fiscal_year_named_by
    )
    both = {name: _read_both_ways(rows, name, conventions, layout) for name in columns}
    is_day_first = pl.lit(order != "mdy")
    if not order and any(not each["dmy"].equals(each["mdy"]) for each in both.values()):
        is_day_first = _order_from_evidence(list(both.values()))

    findings = []
    for name in columns:
        dmy, mdy = pl.col("dmy"), pl.col("mdy")
        cells = rows.select("part", "line", name).hstack(both[name])
        read = (
            pl.when(is_day_first).then(dmy).when(~is_day_first).then(mdy).when(dmy == mdy).then(dmy)
        )
        cells = cells.with_columns(read=read)
        if cells["read"].null_count() > cells[name].null_count():
            failed = cells.filter(pl.col(name).is_not_null() & pl.col("read").is_null())
            is_date, is_open = pl.col("year_read").is_not_null(), pl.col("is_ambiguous")
            doubt = "The file and its settings do not agree on whether day or month comes first."
            findings += [
                report(failed.filter(is_date), "ambiguous_date", doubt, name),
                report(failed.filter(is_open), "ambiguous_period", "It may mean other days.", name),
                report(
                    failed.filter(~is_date, ~is_open), "unreadable_date", "It is not a date.", name
                ),
            ]
        rows = rows.with_columns(
            cells["read"].alias(name), cells["year_read"].alias(f"{name}_year")
        )
    return rows, gather(findings)


def month_numbers(texts: pl.Series) -> pl.Series:
    """1 to 12 for the cells that give a month and nothing else."""
    months = spellings("month")
    numbers = [months.get(fold(text).strip(" .").removesuffix(".0").lstrip("0")) for text in texts]
    return pl.Series(numbers, dtype=pl.String).cast(pl.Int8)


def _read_both_ways(
    rows: pl.DataFrame, name: str, conventions: Conventions, layout: Layout
) -> pl.DataFrame:
    """dmy, mdy, is_ambiguous, and year_read, which is known even where the order is not."""
    keys = distinct(rows[name])
    texts = keys.to_list()

    def spread_out(pairs: list[tuple[str | None, str | None]]) -> pl.DataFrame:
        known = [(None, None) if AMBIGUOUS in pair else pair for pair in pairs]
        years = [int(each[:4]) if (each := dmy or mdy) else None for dmy, mdy in known]
        table = pl.DataFrame(
            known, schema=dict.fromkeys(("dmy", "mdy"), pl.Categorical), orient="row"
        )
        table = table.with_columns(
            year_read=pl.Series(years, dtype=pl.Int16),
            is_ambiguous=pl.Series([AMBIGUOUS in pair for pair in pairs], dtype=pl.Boolean),
        )
        return spread(rows[name], keys, table)

    pairs = [readings(text, conventions) for text in texts]
    read = spread_out(pairs)
    doubtful = [
        x for x, (month, _) in zip(texts, pairs, strict=True) if month and may_be_two_years(x)
    ]
    if doubtful:
        # 2011-12 is December only beside other months or days.
        is_doubtful = rows[name].is_in(doubtful)
        is_finer = read["dmy"].cat.len_bytes().is_in([len("2024-03"), len("2024-03-15")])
        has_months = rows.select(pl.lit(is_finer & ~is_doubtful).any().over("part")).to_series()
        as_years = spread_out(
            [(as_fiscal_year(x, conventions),) * 2 if x in doubtful else _NO_DATE for x in texts]
        )
        is_yearly = (is_doubtful & ~has_months).fill_null(False)
        read = pl.select(
            pl.when(is_yearly).then(as_years[x]).otherwise(read[x]) for x in read.columns
        )
    is_old = read["year_read"] < YEAR.minimum
    if is_old.any() and layout.match.table.name != "prices":
        read = _without_stray_years(
            read, is_old, rows["part"], is_series="period" in layout.match.table
        )
    return read


def _without_stray_years(
    read: pl.DataFrame, is_old: pl.Series, parts: pl.Series, *, is_series: bool
) -> pl.DataFrame:
    """A year so early is a slip, unless it is of a series that goes on into the next."""
    year = pl.col("year_read")
    years = read.with_columns(parts)
    following = years.select("part", year - 1, goes_on=is_series).unique()
    goes_on = years.join(following, on=["part", "year_read"], how="left", maintain_order="left")[
        "goes_on"
    ]
    is_sound = ~is_old.fill_null(False) | goes_on.fill_null(False)
    return read.with_columns(pl.when(is_sound).then(pl.col(x)) for x in ("dmy", "mdy", "year_read"))


def _order_from_evidence(columns: list[pl.DataFrame]) -> pl.Expr:
    def fits_alone(this: str, that: str) -> pl.Expr:
        cells = (each[this].is_not_null() & each[that].is_null() for each in columns)
        return pl.any_horizontal(map(pl.lit, cells)).any().over("part")

    for_day, for_month = fits_alone("dmy", "mdy"), fits_alone("mdy", "dmy")
    return pl.when(for_day != for_month).then(for_day)
