"""Parses numbers in any common style, deciding each file's decimal mark on its evidence.

Every cell is read twice: `by_point`, as if the point were the decimal mark, and `by_comma`. A cell
that only one of them fits is evidence. A cell such as 1.299, which fits both, follows the evidence.
"""

import polars as pl

from .._model.findings import Parsed, concat_findings, findings_for
from .._model.frames import look_up
from .._model.tables.declaration import Column
from .._model.vocabulary import spellings, squash
from .layout import Layout
from .markers import EXACT_NUMBER

# A mark is a file's decimal mark if it has this many times as much evidence as the other.
_MAJORITY = 4

_THOUSANDS_OR_DECIMALS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_CURRENCY = r"US\$|R\$|\$|€|£|₹|Rp\.?|Rs\.?|RM|[A-Z]{3}"
_LEADING_OR_TRAILING_CURRENCY = rf"^(?:{_CURRENCY})|(?:{_CURRENCY})$"
_CURRENCY_BY_SIGN = {
    "US$": "USD",
    "R$": "BRL",
    "€": "EUR",
    "£": "GBP",
    "₹": "INR",
    "Rs": "INR",
    "Rp": "IDR",
    "RM": "MYR",
}
_TEXT, _BY_POINT, _BY_COMMA = pl.col("text"), pl.col("by_point"), pl.col("by_comma")


def find_currency(text: str) -> str | None:
    """Returns the three-letter code of the currency that a sign, word or code names."""
    if known := _CURRENCY_BY_SIGN.get(text) or spellings("currency").get(squash(text)):
        return known
    return text if len(text) == len("USD") and text.isalpha() and text.isupper() else None


def parse_numbers(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Returns the rows with every number a float in our unit, and findings for those that fail.

    Prices that were still text also give a column `currency_sign`.
    """
    scales = {
        layout.table.by_name[field.name]: field.scale
        for field in layout.match.fields
        if layout.match.is_number(field)
    }
    candidates = {
        column.name: _read_both_ways(rows[column.name], column, scale)
        for column, scale in scales.items()
        if rows[column.name].dtype == pl.String
    }
    if "price" in candidates:
        rows = rows.with_columns(currency_sign=_currency_of_prices(rows["price"]))

    findings = []
    if candidates:
        uses_point = _uses_decimal_point(rows["part"], list(candidates.values()), layout)
        for name, cells in candidates.items():
            cells = cells.with_columns(rows["part"], rows["line"], value=_choose(uses_point))
            findings.append(_report_failures(cells, name))
            rows = rows.with_columns(cells["value"].alias(name))

    for column, scale in scales.items():
        if scale != 1:
            # A negative number stays as written, so that its finding shows what the file says.
            number = pl.col(column.name)
            rows = rows.with_columns(pl.when(number > 0).then(number * scale).otherwise(number))
    return rows, concat_findings(findings)


def _read_both_ways(texts: pl.Series, column: Column, scale: float) -> pl.DataFrame:
    """Returns each cell's `text`, `by_point` and `by_comma`; null where that mark does not fit."""
    with_point = _to_float(_TEXT)
    with_either_mark = _to_float(_TEXT.str.replace(",", ".", literal=True))
    with_thousands_mark = pl.when(_TEXT.str.contains(_THOUSANDS_OR_DECIMALS)).then(
        (with_either_mark * 1000).round()
    )
    has_point = _TEXT.str.contains(".", literal=True)
    by_comma = pl.when(has_point).then(with_thousands_mark).otherwise(with_either_mark)
    cells = (
        texts.to_frame("text")
        .lazy()
        .with_columns(
            by_point=pl.coalesce(_exact_number(_TEXT), with_point, with_thousands_mark),
            by_comma=pl.coalesce(by_comma, _exact_number(_TEXT)),
        )
        .collect()
    )
    # The slower parser sees only the cells that these casts could not read.
    is_formatted = _TEXT.is_not_null() & _BY_POINT.is_null() & _BY_COMMA.is_null()
    formatted = cells.with_row_index().filter(is_formatted)
    if formatted.is_empty():
        return cells
    parsed = _read_formatted(formatted, column, scale)
    return cells.with_columns(
        cells[name].scatter(formatted["index"], parsed[name]) for name in cells.columns
    )


def _read_formatted(cells: pl.DataFrame, column: Column, scale: float) -> pl.DataFrame:
    """Returns `_read_both_ways` for cells with spaces, digit groups, signs or brackets."""
    text = _TEXT.str.strip_chars().replace("", None)
    number = text.str.normalize("NFKC").str.replace("−", "-").str.replace_all("’", "'")
    number = number.str.replace(r"^\((.*)\)$", "-$1")  # accountants write (5) for -5
    factor = pl.lit(1.0)
    if column.name == "price":
        number = number.str.replace(_LEADING_OR_TRAILING_CURRENCY, "")
    elif column.unit == "fraction":
        # Under a header in percent, the sign must not divide a second time.
        factor = pl.when(number.str.ends_with("%")).then(0.01 / scale).otherwise(1.0)
        number = number.str.strip_suffix("%")
    elif column.unit and scale == 1:
        number = number.str.strip_suffix(f" {column.unit_label}")  # "80 km" under return_km
    digits = pl.col("digits")
    exact = _exact_number(digits)
    return cells.with_columns(digits=number.str.strip_chars()).select(
        text,
        by_point=pl.coalesce(exact, _grouped_number(digits, decimal=".", thousands=",")) * factor,
        by_comma=pl.coalesce(exact, _grouped_number(digits, decimal=",", thousands=".")) * factor,
    )


def _grouped_number(text: pl.Expr, decimal: str, thousands: str) -> pl.Expr:
    """Returns the number if its digits are grouped in threes, in the Indian way, or not at all."""
    separators = f"{thousands} '"
    in_threes = "|".join(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in separators)
    indian = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    pattern = rf"^[+-]?(?:\d*|{in_threes}|{indian})(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?$"
    plain = text.str.replace_all(f"[{separators}]", "").str.replace(decimal, ".", literal=True)
    return pl.when(text.str.contains(pattern)).then(_to_float(plain))


def _exact_number(text: pl.Expr) -> pl.Expr:
    return pl.when(text.str.ends_with(EXACT_NUMBER)).then(_to_float(text.str.head(-1)))


def _to_float(text: pl.Expr) -> pl.Expr:
    return text.cast(pl.Float64, strict=False)


def _uses_decimal_point(parts: pl.Series, columns: list[pl.DataFrame], layout: Layout) -> pl.Series:
    """Returns for each row whether its file's decimal mark is the point; null if unsettled."""
    setting = layout.settings.decimal
    shows_point = _BY_POINT.is_not_null() & _BY_COMMA.is_null()
    shows_comma = _BY_COMMA.is_not_null() & _BY_POINT.is_null()
    if layout.delimiter == "," and setting is None:  # in such a file, 1.299 is a decimal
        shows_point |= (_BY_POINT.abs() < _BY_COMMA.abs()).fill_null(False)
    evidence = pl.concat(
        cells.lazy()
        .with_columns(parts)
        .group_by("part")
        .agg(points=shows_point.sum(), commas=shows_comma.sum())
        for cells in columns
    )
    # The setting counts as evidence. Cells can put it in doubt, but never overrule it.
    points = pl.col("points").sum() + (_MAJORITY if setting == "." else 0)
    commas = pl.col("commas").sum() + (_MAJORITY if setting == "," else 0)
    uses_point = (
        pl.when((points > 0) & (points >= _MAJORITY * commas) & (setting != ","))
        .then(True)
        .when((commas > 0) & (commas >= _MAJORITY * points) & (setting != "."))
        .then(False)
    )
    by_part = evidence.group_by("part").agg(uses_point=uses_point).collect()
    return look_up(parts, by_part["part"], by_part.select("uses_point")).to_series()


def _choose(uses_point: pl.Series) -> pl.Expr:
    """Returns the reading by the file's mark. If that is unsettled, the two must agree."""
    return (
        pl.when(uses_point)
        .then(_BY_POINT)
        .when(~uses_point)
        .then(_BY_COMMA)
        .when(_BY_POINT == _BY_COMMA)
        .then(_BY_POINT)
    )


def _report_failures(cells: pl.DataFrame, column: str) -> pl.DataFrame:
    """Returns a finding for each cell that has text and no `value`."""
    failed = cells.filter(_TEXT.is_not_null() & pl.col("value").is_null())
    if failed.is_empty():
        return concat_findings([])
    fits_either = _BY_POINT.is_not_null() | _BY_COMMA.is_not_null()
    ambiguity = (
        pl.when(_BY_POINT.is_not_null() & _BY_COMMA.is_not_null())
        .then(pl.lit("Its mark may be decimal or for thousands, and the file does not settle it."))
        .otherwise(pl.lit("Its decimal mark differs from other cells', or from the setting."))
    )
    text = _TEXT.str.replace(EXACT_NUMBER, "")
    ambiguous, unreadable = failed.filter(fits_either), failed.filter(~fits_either)
    return concat_findings(
        [
            findings_for(ambiguous, "ambiguous_number", ambiguity, column, text),
            findings_for(unreadable, "unreadable_number", "It is not a number.", column, text),
        ]
    )


def _currency_of_prices(prices: pl.Series) -> pl.Series:
    """Returns the currency that each price's sign names. A $ alone names none."""
    signs = prices.str.extract(f"({_CURRENCY})").str.strip_suffix(".")
    return signs.replace(_CURRENCY_BY_SIGN | {"$": None})
