"""Works out which column one header names, and in what unit: `Biofuel (kg)` is biofuel_t / 1000."""

import re
from functools import cache
from typing import NamedTuple

from .._model.currencies import split_off_hundredth
from .._model.tables.declaration import Column, Table
from .._model.units import QUANTITY_UNITS, UNITS, Unit, find_multiple, find_unit
from .._model.vocabulary import spellings, squash
from .lines import column_at

# A file may give these in place of `period`.
PERIOD_COMPONENTS = ("year", "month", "day", "time")
PERIOD_ENDS = ("period_start", "period_end")

_PRICE_HEADER = re.compile(r"price(?:in)?(?P<currency>.*?)(?:per(?P<unit>.+))?")


class Field(NamedTuple):
    """A column of a file that we read."""

    position: int
    name: str  # ours
    header: str  # the file's
    scale: float = 1.0  # to our unit, or to m³ where `is_volume`
    is_volume: bool = False  # a mass given as a volume, which needs a density
    implied_values: tuple[tuple[str, str], ...] = ()  # "Quantity (kg)" implies ("unit", "kg")
    per_unit: Unit | None = None  # "Price (USD/t)" is per tonne, whatever the row's unit

    @property
    def source(self) -> str:
        """Returns the name that the column has in the frame until it is renamed to `name`."""
        return column_at(self.position)


def match_field(
    table: Table, position: int, header: str, squashed_headers: set[str], ton: str | None
) -> Field | None:
    """Returns the field that the header names, or None. `squashed_headers` are all the file's."""
    if "price" in table and split_off_hundredth(header)[0]:  # squashing would lose ¢, and case
        return _price_field(table, position, header, ton)
    squashed = squash(header)
    names = _accepted_names(table)
    name = spellings("header", names).get(squashed)
    if name == "period" and "period" not in table:
        name = "year"
    if name is not None and name in names:
        # "Plant" beside "plant_id" is other information, not a second id.
        is_synonym = squashed != squash(name)
        if not (is_synonym and squash(name) in squashed_headers):
            return Field(position, name, header)
    if "price" in table and (price := _price_field(table, position, header, ton)):
        return price
    for stem, column in measured_stems(table):
        if squashed.startswith(stem):
            field = Field(position, column.name, header)
            if with_unit := _with_unit(field, column, squashed.removeprefix(stem), ton):
                return with_unit
    return None


@cache
def measured_stems(table: Table) -> list[tuple[str, Column]]:
    """Returns each squashed name that a unit may follow, with its column, the longest first."""
    stems = []
    for column in table.columns:
        if column.name == "quantity" or column.unit == "fraction":
            stems.append((squash(column.name), column))
        if column.unit and column.name.endswith(f"_{column.unit}"):
            stems.append((squash(column.name.removesuffix(f"_{column.unit}")), column))
    return sorted(stems, key=lambda pair: len(pair[0]), reverse=True)


@cache
def _accepted_names(table: Table) -> tuple[str, ...]:
    if "period" in table:
        return (*table.names, *PERIOD_COMPONENTS, *PERIOD_ENDS)
    return tuple(table.names)


def _price_field(table: Table, position: int, header: str, ton: str | None) -> Field | None:
    """Returns the field for a header such as "Price (USD/t)", "price_eur" or "Price per gallon"."""
    hundredth, rest = split_off_hundredth(header)
    parsed = _PRICE_HEADER.fullmatch(squash(rest))
    if parsed is None:
        return None
    currency = spellings("currency").get(parsed["currency"])
    unit = find_unit(parsed["unit"] or "", ton)
    if (parsed["currency"] and not currency) or (parsed["unit"] and not unit):
        return None
    currency = hundredth or currency
    implied_values = [("currency", currency)] if currency else []
    if unit and "quantity" not in table:  # in a price list, the price's unit is the row's
        implied_values.append(("unit", unit.symbol))
        unit = None
    return Field(position, "price", header, implied_values=tuple(implied_values), per_unit=unit)


def _with_unit(field: Field, column: Column, unit_text: str, ton: str | None) -> Field | None:
    """Returns the field with the conversion from the unit that ends its header, if there is one."""
    if column.unit.endswith("_per_unit"):  # such as "NCV (MJ/kg)" for ncv_gj_per_unit
        numerator_text, _, denominator_text = unit_text.partition("per")
        numerator = _convertible_unit(f"{numerator_text}perunit", column, ton)
        denominator = find_unit(denominator_text, ton)
        if numerator and denominator and denominator.dimension != "count":
            return field._replace(scale=numerator.size, per_unit=denominator)
    unit = _convertible_unit(unit_text, column, ton)
    if unit is None:
        return None
    if column.name == "quantity":
        multiple = unit.size / UNITS[unit.symbol].size
        return field._replace(scale=multiple, implied_values=(("unit", unit.symbol),))
    our_unit = find_unit(column.unit)
    assert our_unit is not None
    is_volume = unit.dimension != our_unit.dimension
    return field._replace(scale=unit.size / our_unit.size, is_volume=is_volume)


def _convertible_unit(text: str, column: Column, ton: str | None) -> Unit | None:
    """Returns the unit that the text names, if it converts to the column's."""
    unit = find_multiple(text, ton) or find_multiple(text.removeprefix("in"), ton)
    if unit is None:
        return None
    if column.name == "quantity":
        return unit if unit.symbol in QUANTITY_UNITS else None
    our_unit = find_unit(column.unit)
    is_same_dimension = our_unit is not None and unit.dimension == our_unit.dimension
    is_volume_for_mass = column.unit == "t" and unit.dimension == "volume"
    return unit if is_same_dimension or is_volume_for_mass else None
