"""Reads numbers in any common style, deciding each file's decimal mark on its evidence.

Every cell is read twice: as if the point were the decimal mark, and as if the comma were. A cell
that only one reading fits is evidence. A cell such as 1.299, which fits both, follows the evidence.
"""

import polars as pl

from .._findings import gather, report
from .._tables.declaration import Column
from .._tables.vocabulary import spellings, squash

# An invisible separator that ends a number which was never text: a workbook's, or a setting's.
EXACT = "\u2063"
# Others end a workbook's cell that only repeats a merged one, or that has no value to give.
MERGED, NO_VALUE = "\u2064", "\u2062"
# With less than this much evidence for one mark per cell for the other, a file has no one style.
_MAJORITY = 4

_THOUSANDS_OR_DECIMALS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_CURRENCY = r"US\$|R\$|\$|€|£|₹|Rp\.?|Rs\.?|RM|[A-Z]{3}"
_CURRENCY_SIGN = rf"^(?:{_CURRENCY})|(?:{_CURRENCY})$"
_CURRENCY_OF_SIGN = {
    "US$": "USD",
    "R$": "BRL",
    "€": "EUR",
    "£": "GBP",
    "₹": "INR",
    "Rs": "INR",
    "Rp": "IDR",
    "RM": "MYR",
}


def exact(number: float) -> str:
    """A number as a cell that no locale can change."""
    return f"{number!r}{EXACT}"


def currency_named(text: str) -> str | None:
    if known := _CURRENCY_OF_SIGN.get(text) or spellings("currency").get(squash(text)):
        return known
    return text if len(text) == 3 and text.isalpha() and text.isupper() else None


def read_numbers(
    rows: pl.DataFrame,
    scales: dict[Column, float],
    stated_decimal: str | None,
    *,
    is_comma_separated: bool,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Parses the columns that are still text, and converts all to our units."""
    readings = {
        column: _readings(rows[column.name], column, scale)
        for column, scale in scales.items()
        if rows.schema[column.name] == pl.String
    }
    findings = []
    if readings:
        decimal = _decimal_marks(rows["part"], readings, stated_decimal, is_comma_separated)
        for column, cells in readings.items():
            values, failures = _choose(cells.with_columns(decimal), rows, column)
            if column.name == "price":
                rows = rows.with_columns(currency_sign=_currency(rows["price"]))
            rows = rows.with_columns(values)
            findings.append(failures)
    # A negative figure stays as written, so that its finding shows what the file says.
    return rows.with_columns(
        pl.when(pl.col(column.name) > 0).then(pl.col(column.name) * scale).otherwise(column.name)
        for column, scale in scales.items()
        if scale != 1
    ), gather(findings)


def _readings(texts: pl.Series, column: Column, scale: float) -> pl.DataFrame:
    """Each cell `by_point` and `by_comma`, null where that reading does not fit."""
    text = pl.col("text")
    as_point = text.cast(pl.Float64, strict=False)
    as_comma = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    as_thousands = pl.when(text.str.contains(_THOUSANDS_OR_DECIMALS)).then((as_comma * 1e3).round())
    known = pl.when(text.str.ends_with(EXACT)).then(
        text.str.head(-1).cast(pl.Float64, strict=False)
    )
    cells = (
        texts.to_frame("text")
        .lazy()
        .with_columns(
            by_point=pl.coalesce(known, as_point, as_thousands),
            by_comma=pl.when(text.str.contains(".", literal=True))
            .then(as_thousands)
            .otherwise(as_comma)
            .fill_null(known),
        )
        .collect()
    )
    is_dressed = text.is_not_null() & pl.col("by_point").is_null() & pl.col("by_comma").is_null()
    dressed = cells.with_row_index().filter(is_dressed)
    if dressed.is_empty():
        return cells
    undressed = _undress(dressed, column, scale)
    return cells.with_columns(
        cells[name].scatter(dressed["index"], undressed[name]) for name in cells.columns
    )


def _undress(cells: pl.DataFrame, column: Column, scale: float) -> pl.DataFrame:
    """Reads the cells that carry spaces, groups, signs or brackets."""
    text, bare = pl.col("text").str.strip_chars().replace("", None), pl.col("bare")
    tidy = text.str.normalize("NFKC").str.replace("−", "-").str.replace_all("’", "'")
    tidy = tidy.str.replace(r"^\((.*)\)$", "-$1")
    factor = pl.lit(1.0)
    if column.name == "price":
        tidy = tidy.str.replace(_CURRENCY_SIGN, "")
    elif column.unit == "fraction":
        # Under a header in percent, the sign must not divide a second time.
        factor = pl.when(tidy.str.ends_with("%")).then(0.01 / scale).otherwise(1.0)
        tidy = tidy.str.strip_suffix("%")
    elif column.unit and scale == 1:
        tidy = tidy.str.strip_suffix(f" {column.unit_label}")  # "80 km" under return_km
    known = pl.when(bare.str.ends_with(EXACT)).then(
        bare.str.head(-1).cast(pl.Float64, strict=False)
    )
    return cells.with_columns(bare=tidy.str.strip_chars()).select(
        text,
        by_point=pl.coalesce(known, _grouped(bare, ".", ",")) * factor,
        by_comma=pl.coalesce(known, _grouped(bare, ",", ".")) * factor,
    )


def _grouped(text: pl.Expr, decimal: str, thousands: str) -> pl.Expr:
    western = "|".join(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in f"{thousands} '")
    indian = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    shape = rf"^[+-]?(?:\d*|{western}|{indian})(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?$"
    digits = text.str.replace_all(f"[{thousands} ']", "").str.replace(decimal, ".", literal=True)
    return pl.when(text.str.contains(shape)).then(digits.cast(pl.Float64, strict=False))


def _decimal_marks(
    parts: pl.Series,
    readings: dict[Column, pl.DataFrame],
    stated: str | None,
    is_comma_separated: bool,
) -> pl.Series:
    """For each row, whether its file's decimal mark is the point; null if that is unsettled."""
    point, comma = pl.col("by_point"), pl.col("by_comma")
    for_point = point.is_not_null() & comma.is_null()
    if is_comma_separated and stated is None:
        for_point |= (point.abs() < comma.abs()).fill_null(False)  # there, 1.299 is a decimal
    evidence = pl.concat(
        cells.lazy()
        .with_columns(parts)
        .group_by("part")
        .agg(points=for_point.sum(), commas=(comma.is_not_null() & point.is_null()).sum())
        for cells in readings.values()
    )
    points = pl.col("points").sum() + _MAJORITY * (stated == ".")
    commas = pl.col("commas").sum() + _MAJORITY * (stated == ",")
    is_point = (
        pl.when((points > 0) & (points >= _MAJORITY * commas) & (stated != ","))
        .then(True)
        .when((commas > 0) & (commas >= _MAJORITY * points) & (stated != "."))
        .then(False)
    )
    marks = evidence.group_by("part").agg(is_point=is_point).collect()
    return parts.to_frame().join(marks, on="part", how="left", maintain_order="left")["is_point"]


def _choose(
    cells: pl.DataFrame, rows: pl.DataFrame, column: Column
) -> tuple[pl.Series, pl.DataFrame]:
    point, comma, is_point = pl.col("by_point"), pl.col("by_comma"), pl.col("is_point")
    value = (
        pl.when(is_point).then(point).when(~is_point).then(comma).when(point == comma).then(point)
    )
    cells = cells.with_columns(rows["part"], rows["line"], value=value)
    failed = cells.filter(pl.col("text").is_not_null() & pl.col("value").is_null())
    if failed.is_empty():
        return cells["value"].alias(column.name), gather([])
    is_number = point.is_not_null() | comma.is_not_null()
    doubt = (
        pl.when(point.is_not_null() & comma.is_not_null())
        .then(pl.lit("Its mark may be decimal or for thousands, and the file does not settle it."))
        .otherwise(pl.lit("Its decimal mark differs from other cells', or from the setting."))
    )
    text = pl.col("text").str.replace(EXACT, "")
    return cells["value"].alias(column.name), gather(
        [
            report(failed.filter(is_number), "ambiguous_number", doubt, column.name, text),
            report(
                failed.filter(~is_number),
                "unreadable_number",
                "It is not a number.",
                column.name,
                text,
            ),
        ]
    )


def _currency(prices: pl.Series) -> pl.Series:
    """The currency that a price's sign names. A bare $ names none."""
    signs = prices.str.extract(f"({_CURRENCY})").str.strip_suffix(".")
    return signs.replace(_CURRENCY_OF_SIGN | {"$": None})
