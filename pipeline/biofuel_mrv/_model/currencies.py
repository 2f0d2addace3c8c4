"""Currencies: the one that exchange rates refer to, and hundredths such as US cents."""

import re

import polars as pl

from .frames import map_words

BASE_CURRENCY = "USD"

# Our name for each hundredth, with its currency and its spellings. Markets write a hundredth with a
# small last letter, so in the codes case matters: USd is cents, while USD and usd are dollars.
_HUNDREDTHS = {
    "euro cents": ("EUR", r"EU[rcC]|(?i:euro[ _-]?cents?)|€ ?(?:c|¢)"),
    "pence": ("GBP", r"GB[pxX]|(?i:pence)"),
    "South African cents": ("ZAR", r"ZA[rcC]|(?i:south african cents?)"),
    "Malaysian sen": ("MYR", r"MYr|(?i:(?:malaysian )?sen)"),
    "US cents": (
        "USD",
        r"US[dcCxX]|(?i:us[cx]|u\.?s\.?[ _-]?(?:(?:d|dollar)[ _-]?)?cents?|(?:us ?)?[¢￠])",
    ),
}
_PATTERNS = {
    name: re.compile(rf"(?<![A-Za-z])(?:{spellings})(?![A-Za-z])")
    for name, (_, spellings) in _HUNDREDTHS.items()
}
_CURRENCY_OF_HUNDREDTH = {name: currency for name, (currency, _) in _HUNDREDTHS.items()}


def hundredth_named(text: str) -> str | None:
    """Returns our name for the hundredth that the whole text names, such as `US cents` for ¢."""
    return next((name for name, pattern in _PATTERNS.items() if pattern.fullmatch(text)), None)


def split_off_hundredth(header: str) -> tuple[str | None, str]:
    """Returns the hundredth that a header mentions, or None; and the header without it."""
    for name, pattern in _PATTERNS.items():
        if pattern.search(header):
            return name, pattern.sub("", header)
    return None, header


def whole_currency(currency: pl.Expr) -> pl.Expr:
    """Returns the currency of each hundredth, and null for any other text."""
    return map_words(currency, _CURRENCY_OF_HUNDREDTH, pl.Categorical)


def more_exact(currency: pl.Expr, other: pl.Expr) -> pl.Expr:
    """Returns `other` where it is a hundredth of `currency`, as ¢/lb is beside USD."""
    return pl.when(whole_currency(other) == currency).then(other).otherwise(currency)


def in_whole_currencies(rows: pl.DataFrame) -> pl.DataFrame:
    """Returns the rows with each price or rate in hundredths restated in its currency."""
    if "currency" not in rows or not rows["currency"].is_in(list(_HUNDREDTHS)).any():
        return rows
    whole = whole_currency(pl.col("currency"))
    amounts = pl.selectors.by_name("price", "per_usd", require_all=False)
    return rows.with_columns(
        amounts / pl.when(whole.is_null()).then(1).otherwise(100),
        currency=pl.coalesce(whole, "currency"),
    )
