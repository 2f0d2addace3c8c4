"""Parses columns of dates. What a cell leaves open is decided on the evidence of its own file."""

import polars as pl

from .._model.findings import Parsed, concat_findings, findings_for
from .._model.frames import distinct, look_up, map_words
from .._model.tables.inputs import ORIGIN
from .._model.tables.register import MARKET_LISTS, YEAR
from .._model.vocabulary import fold, spellings
from .date_formats import (
    AMBIGUOUS,
    DAY_LENGTH,
    MONTH_LENGTH,
    YEAR_LENGTH,
    Candidates,
    DateConventions,
    as_fiscal_year,
    may_be_fiscal_year,
    parse_period,
)
from .layout import Layout

_CANDIDATES_SCHEMA = {
    "day_first": pl.Categorical,
    "month_first": pl.Categorical,
    "start_year": pl.Int16,  # known even where the order of day and month is not
    "is_ambiguous": pl.Boolean,
}
_DAY_FIRST, _MONTH_FIRST = pl.col("day_first"), pl.col("month_first")
_START_YEAR = pl.col("start_year")


def parse_dates(rows: pl.DataFrame, columns: list[str], layout: Layout) -> Parsed:
    """Returns the rows with each column as a period in our spelling, and `<column>_year` added.

    A cell that cannot be read becomes null, with a finding.
    """
    settings = layout.settings
    conventions = DateConventions(
        settings.date_order == "ymd", settings.fiscal_year_start, settings.fiscal_year_named_by
    )
    needing_evidence = {}
    for name in columns:
        texts = distinct(rows[name])
        periods = _certain_periods(texts.to_list(), conventions)
        if periods is None:
            needing_evidence[name] = _candidates_by_row(rows, texts, conventions, layout)
        else:
            rows = _with_periods(rows, name, periods)
    if not needing_evidence:
        return rows, concat_findings([])

    is_day_first = _is_day_first(list(needing_evidence.values()), settings.date_order)
    chosen = (
        pl.when(is_day_first)
        .then(_DAY_FIRST)
        .when(~is_day_first)
        .then(_MONTH_FIRST)
        .when(_DAY_FIRST == _MONTH_FIRST)
        .then(_DAY_FIRST)
    )
    findings = []
    for name, candidates in needing_evidence.items():
        cells = rows.select(*ORIGIN, name).hstack(candidates).with_columns(chosen=chosen)
        findings.append(_report_failures(cells, name))
        rows = rows.with_columns(
            cells["chosen"].alias(name), cells["start_year"].alias(f"{name}_year")
        )
    return rows, concat_findings(findings)


def month_numbers(texts: pl.Series) -> pl.Series:
    """Returns 1 to 12 for each text that gives a month and nothing else, and otherwise null."""
    months = spellings("month")
    numbers = [months.get(fold(text).strip(" .").removesuffix(".0").lstrip("0")) for text in texts]
    return pl.Series(numbers, dtype=pl.String).cast(pl.Int8)


def _certain_periods(texts: list[str], conventions: DateConventions) -> dict[str, str] | None:
    """Returns each text's period if all are beyond doubt, as in most files; and otherwise None."""
    periods = {}
    for text in texts:
        period, other_order = parse_period(text, conventions)
        if period is None or period == AMBIGUOUS or period != other_order:
            return None
        if may_be_fiscal_year(text) or _start_year(period) < YEAR.minimum:
            return None
        periods[text] = period
    return periods


def _with_periods(rows: pl.DataFrame, name: str, periods: dict[str, str]) -> pl.DataFrame:
    years = {text: _start_year(period) for text, period in periods.items()}
    columns = [map_words(name, years, pl.Int16).alias(f"{name}_year")]
    if any(text != period for text, period in periods.items()):
        columns.append(map_words(name, periods, pl.Categorical))
    return rows.with_columns(columns)


def _start_year(period: str) -> int:
    return int(period[:YEAR_LENGTH])


def _candidates_by_row(
    rows: pl.DataFrame, texts: pl.Series, conventions: DateConventions, layout: Layout
) -> pl.DataFrame:
    """Returns a row of `_CANDIDATES_SCHEMA` for each row, given one column's distinct `texts`."""
    cells = rows[texts.name]
    by_text = {text: parse_period(text, conventions) for text in texts.to_list()}
    by_row = look_up(cells, texts, _candidates_frame(list(by_text.values())))

    # 2011-12 is December only in a file that has other months or days. Else it is a fiscal year.
    fiscal_years = {
        text: as_fiscal_year(text, conventions)
        for text, candidates in by_text.items()
        if candidates.day_first and may_be_fiscal_year(text)
    }
    if fiscal_years:
        is_doubtful = cells.is_in(list(fiscal_years))
        is_month_or_day = by_row["day_first"].cat.len_bytes().is_in([MONTH_LENGTH, DAY_LENGTH])
        has_months = rows.select(pl.lit(is_month_or_day & ~is_doubtful).any().over("part"))
        is_fiscal_year = (is_doubtful & ~has_months.to_series()).fill_null(False)
        as_years = [Candidates(fiscal_years.get(text), fiscal_years.get(text)) for text in by_text]
        years_by_row = look_up(cells, texts, _candidates_frame(as_years))
        by_row = pl.select(
            pl.when(is_fiscal_year).then(years_by_row[name]).otherwise(by_row[name])
            for name in by_row.columns
        )
    if layout.table.name in MARKET_LISTS:  # a published list may go back a long way
        return by_row
    return _without_early_years(by_row, rows["part"], is_series="period" in layout.table)


def _candidates_frame(all_candidates: list[Candidates]) -> pl.DataFrame:
    rows: list[tuple[str | None, str | None, int | None, bool]] = []
    for day_first, month_first in all_candidates:
        if AMBIGUOUS in (day_first, month_first):
            rows.append((None, None, None, True))
        else:
            period = day_first or month_first
            rows.append((day_first, month_first, _start_year(period) if period else None, False))
    return pl.DataFrame(rows, schema=_CANDIDATES_SCHEMA, orient="row")


def _without_early_years(
    candidates: pl.DataFrame, parts: pl.Series, *, is_series: bool
) -> pl.DataFrame:
    """Returns the candidates with null for each date before the first year that we accept.

    Such a date is a typing error, unless it belongs to a series whose file has the next year too.
    """
    is_error = (candidates["start_year"] < YEAR.minimum).fill_null(False)
    if not is_error.any():
        return candidates
    if is_series:
        has_next_year = (_START_YEAR + 1).is_in(_START_YEAR.implode()).over("part")
        continues = candidates.with_columns(parts).select(has_next_year).to_series()
        is_error &= ~continues.fill_null(False)
    return candidates.with_columns(
        pl.when(~is_error).then(column) for column in (_DAY_FIRST, _MONTH_FIRST, _START_YEAR)
    )


def _is_day_first(columns: list[pl.DataFrame], date_order: str | None) -> pl.Expr:
    """Returns whether a row's file puts the day before the month; null if that is unsettled.

    With no setting, a date such as 25/03/2024 settles it, unless another shows the opposite.
    """
    if date_order in ("dmy", "mdy"):
        return pl.lit(date_order == "dmy")

    def any_date_fits_only(order: str, other_order: str) -> pl.Expr:
        fits = (cells[order].is_not_null() & cells[other_order].is_null() for cells in columns)
        return pl.any_horizontal(map(pl.lit, fits)).any().over("part")

    shows_day_first = any_date_fits_only("day_first", "month_first")
    shows_month_first = any_date_fits_only("month_first", "day_first")
    return pl.when(shows_day_first != shows_month_first).then(shows_day_first)


def _report_failures(cells: pl.DataFrame, name: str) -> pl.DataFrame:
    """Returns a finding for each cell that has text and no `chosen` period."""
    failed = cells.filter(pl.col(name).is_not_null() & pl.col("chosen").is_null())
    is_date, is_ambiguous = _START_YEAR.is_not_null(), pl.col("is_ambiguous")
    no_order = "The file and its settings do not agree on whether day or month comes first."
    cases = (
        (is_date, "ambiguous_date", no_order),
        (is_ambiguous, "ambiguous_period", "It may mean other days."),
        (~is_date & ~is_ambiguous, "unreadable_date", "It is not a date."),
    )
    return concat_findings(
        findings_for(failed.filter(condition), code, problem, name)
        for condition, code, problem in cases
    )
