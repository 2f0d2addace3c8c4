"""Reads what a cell shows beside its number: a unit, a multiple, a currency or a percent sign.

Such a *label* is typed, or comes from the cell's number format. It either agrees with the header
and the row, and then applies, or it is an error that names both.
"""

import math
import re
from typing import NamedTuple

from .._model.currencies import hundredth_named
from .._model.tables.declaration import Column
from .._model.units import MULTIPLES, UNITS, Unit, find_multiple, find_unit
from .._model.vocabulary import spellings, squash
from .header_fields import Field
from .markers import NOT_A_FIGURE, THOUSANDS_HIDDEN

_CURRENCY_BY_SIGN = {
    "US$": "USD",
    "R$": "BRL",
    "€": "EUR",
    "£": "GBP",
    "₹": "INR",
    "฿": "THB",
    "₱": "PHP",
    "₫": "VND",
}
# These signs stand for several currencies, whose codes fit the pattern.
_CODES_BY_SHARED_SIGN = {"$": "..D|ARS|BRL|CLP|COP|CUP|DOP|MXN|UYU", "¥": "CNY|JPY"}
_SHORT_MULTIPLES = {"k": 1e3, "mn": 1e6, "mio": 1e6, "bn": 1e9}
# These may also be metres, or a thousand. Only the format's scaling commas can settle it.
_DOUBTFUL_MULTIPLES = {"m": 1e6, "mm": 1e6, "b": 1e9}
_PER = re.compile(r"/|\bper\b")


class Stated(NamedTuple):
    """What a figure's header and row say of it."""

    column: Column
    field: Field
    unit: str | None  # the row's cell, or its header's
    currency: str | None
    ton: str | None


class Meaning(NamedTuple):
    """What a label does to its figure, or else the code and problem of its finding."""

    factor: float | None = None
    currency: str | None = None
    unit: str | None = None  # for a row that states none
    code: str | None = None
    problem: str | None = None


def find_currency(text: str) -> str | None:
    """Returns the three-letter code of the currency that a sign, word or code names.

    For a hundredth, it is our name for that, such as `US cents`.
    """
    if hundredth := hundredth_named(text):
        return hundredth
    if known := _CURRENCY_BY_SIGN.get(text) or spellings("currency").get(squash(text)):
        return known
    return text if len(text) == len("USD") and text.isalpha() and text.isupper() else None


def meaning_of(label: str, stated: Stated) -> Meaning:
    """Returns the meaning of all the text around a number, with any marks of scaling commas."""
    scale = 1000.0 ** label.count(THOUSANDS_HIDDEN)
    label = " ".join(label.replace(THOUSANDS_HIDDEN, " ").split())
    if stated.column.name == "price":
        return _price_meaning(label, scale, stated)
    if stated.column.name == "per_usd" and find_currency(label) == (stated.currency or ""):
        return _scale_meaning(label, 1, scale, stated)
    if label == "%" and stated.column.unit == "fraction":
        return Meaning(0.01 / stated.field.scale)  # a header in percent must not divide again
    if label == "%":
        return _contradiction(label, stated)._replace(code="unreadable_number")

    multiple, unit_text = 1.0, label
    if _shown_unit(label, stated) is None or (squash(label) == "m" and scale > 1):
        multiple, unit_text = _split_multiple(label, scale)
    if not unit_text:
        return _scale_meaning(label, multiple, scale, stated)
    shown, unit = _shown_unit(unit_text, stated), _stated_unit(stated)
    if shown is None:
        is_money = any(map(_is_money, unit_text.split()))
        return _contradiction(label, stated) if is_money else _unknown(label)
    if stated.column.name == "quantity" and stated.unit is None and shown.symbol in UNITS:
        return Meaning(multiple * shown.size / UNITS[shown.symbol].size, unit=shown.symbol)
    if unit is None or unit.dimension != shown.dimension:
        return _contradiction(label, stated)
    # Tonnes with one scaling comma show as kt, which is the same figure.
    factor = multiple * shown.size / unit.size
    agrees = any(math.isclose(factor, each) for each in (1, scale, multiple))
    return Meaning(factor) if agrees else _contradiction(label, stated)


def _price_meaning(label: str, scale: float, stated: Stated) -> Meaning:
    money, *per = _PER.split(label, maxsplit=1)
    signs = {word for word in money.split() if _is_money(word)}
    rest = " ".join(word for word in money.split() if word not in signs)
    multiple, unread = _split_multiple(rest, scale)
    shown_unit = _shown_unit(per[0], stated) if per else None
    if unread or len(signs) > 1 or (per and shown_unit is None):
        return _unknown(label)

    meaning = _scale_meaning(label, multiple, scale, stated)
    for sign in signs:
        currency = find_currency(sign)
        fits = _CODES_BY_SHARED_SIGN.get(sign, currency or "")
        if stated.currency and not re.fullmatch(fits, stated.currency):
            problem = f"It shows {sign}, but its header or row says {stated.currency}."
            return Meaning(code="contradiction", problem=problem)
        meaning = meaning._replace(currency=currency)
    if shown_unit:
        unit = stated.field.per_unit or _row_unit(stated)
        if stated.unit is None and unit is None and shown_unit in UNITS.values():
            return meaning._replace(unit=shown_unit.symbol)
        if unit is None or unit[1:] != shown_unit[1:]:
            return _contradiction(label, stated)
    return meaning


def _is_money(word: str) -> bool:
    return word in _CODES_BY_SHARED_SIGN or find_currency(word) is not None


def _split_multiple(label: str, scale: float) -> tuple[float, str]:
    """Returns the multiple that the label starts with, or 1; and the rest of it."""
    first, _, rest = label.partition(" ")
    word = first.lower().strip("'’().")
    if multiple := (MULTIPLES | _SHORT_MULTIPLES).get(word):
        return multiple, rest
    return (scale, rest) if _DOUBTFUL_MULTIPLES.get(word) == scale else (1.0, label)


def _scale_meaning(label: str, multiple: float, scale: float, stated: Stated) -> Meaning:
    """Returns the meaning of a figure that shows no unit."""
    if scale > 1 and multiple == 1:
        return Meaning(scale, code="ambiguous_scale")
    if multiple > 1 and stated.field.scale > 1:  # it may repeat the header's, or add to it
        return _contradiction(label, stated)
    return Meaning(multiple)


def _shown_unit(text: str, stated: Stated) -> Unit | None:
    if not re.fullmatch(r"[\w%/ '().]+", text):
        return None
    # Beside a stated unit, "tons" and "MW" are as exact as that is.
    is_short = "short" in squash(f"{stated.field.header} {stated.unit}")
    ton = stated.ton or ("short" if is_short else "metric")
    kind_of_power = (
        stated.column.unit.removeprefix("mw_") if stated.column.unit[:3] == "mw_" else ""
    )
    return find_multiple(text, ton) or find_unit(text + kind_of_power)


def _row_unit(stated: Stated) -> Unit | None:
    return find_multiple(_PER.split(stated.unit)[-1], stated.ton) if stated.unit else None


def _stated_unit(stated: Stated) -> Unit | None:
    """Returns the unit in which the figure would be read without a label."""
    column, field = stated.column, stated.field
    if column.name == "quantity":
        unit = _row_unit(stated)
    else:
        unit = find_unit("m3" if field.is_volume else column.unit.removesuffix("_per_unit"))
    if unit and column.unit.endswith("_per_unit"):
        per = field.per_unit or _row_unit(stated)
        unit = per and Unit("", f"{unit.dimension}/{per.dimension}", unit.size / per.size)
    return unit._replace(size=unit.size * field.scale) if unit else None


def _contradiction(label: str, stated: Stated) -> Meaning:
    column = stated.column
    is_by_row = column.name in ("quantity", "price") or column.unit.endswith("_per_unit")
    of_row = f", and its row's unit is {stated.unit}" if is_by_row and stated.unit else ""
    problem = f"It shows '{label}', but its header is '{stated.field.header}'{of_row}."
    return Meaning(code="contradiction", problem=problem)


def _unknown(label: str) -> Meaning:
    problem = f"It is not a number: '{label}' is no unit or sign that this column takes."
    if NOT_A_FIGURE in label:
        problem = "It is not a number: its format adds digits to it, or text among them."
    return Meaning(code="unreadable_number", problem=problem)
