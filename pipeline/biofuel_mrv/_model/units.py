"""Units of measure, with exact factors from their definitions."""

import re
from typing import NamedTuple

from .vocabulary import squash


class Unit(NamedTuple):
    symbol: str
    dimension: str
    size: float  # in the first unit of its dimension


_POUND_T = 0.45359237e-3
_GALLON_M3 = 3.785411784e-3
_BTU_GJ = 1.05505585262e-6

# dimension: (symbol, size, other spellings)
_DEFINITIONS: dict[str, tuple[tuple[str, float, str], ...]] = {
    "mass": (
        ("t", 1, "tonne mt metric_ton metric_tonne tonelada"),
        ("kg", 1e-3, "kilogram kilo"),
        ("g", 1e-6, "gram"),
        ("kt", 1e3, "kilotonne"),
        ("quintal", 0.1, "qtl"),
        ("lb", _POUND_T, "pound"),
        ("short_ton", 2000 * _POUND_T, "us_ton"),
        ("long_ton", 2240 * _POUND_T, ""),
    ),
    "volume": (
        ("m3", 1, "cubic_metre cubic_meter cbm nm3 sm3 scm"),
        ("l", 1e-3, "litre liter litro ltr"),
        ("hl", 0.1, "hectolitre"),
        ("kl", 1, "kilolitre kiloliter"),
        ("gal", _GALLON_M3, "gallon us_gal us_gallon"),
        ("imp_gal", 4.54609e-3, "imperial_gallon uk_gal"),
        ("bbl", 42 * _GALLON_M3, "barrel"),
        ("ft3", 0.3048**3, "cubic_foot cubic_feet cf scf"),
        ("mcf", 1000 * 0.3048**3, ""),
        ("bu", 0.03523907016688, "bushel"),
    ),
    "energy": (
        ("GJ", 1, "gigajoule"),
        ("kJ", 1e-6, ""),
        ("MJ", 1e-3, "megajoule"),
        ("TJ", 1e3, "terajoule"),
        ("kWh", 3.6e-3, ""),
        ("MWh", 3.6, ""),
        ("GWh", 3.6e3, ""),
        ("kcal", 4.1868e-6, ""),
        ("Gcal", 4.1868, ""),
        ("Btu", _BTU_GJ, "british_thermal_unit"),
        ("kBtu", 1e3 * _BTU_GJ, ""),  # MBtu is left out: it is a thousand to some, and a million
        ("therm", 1e5 * _BTU_GJ, ""),
        ("MMBtu", 1e6 * _BTU_GJ, "dekatherm decatherm dth"),
    ),
    "distance": (
        ("km", 1, "kilometre kilometer"),
        ("m", 1e-3, "metre meter"),
        ("mi", 1.609344, "mile"),
    ),
    "area": (
        ("ha", 1, "hectare"),
        ("m2", 1e-4, ""),
        ("km2", 100, ""),
        ("acre", 0.40468564224, "ac"),
    ),
    "electric power": (("MWe", 1, "mw_el"), ("kWe", 1e-3, "kw_el")),
    "thermal power": (("MWth", 1, ""), ("kWth", 1e-3, "")),
    "fraction": (("fraction", 1, ""), ("%", 0.01, "percent percentage")),
    "count": (("unit", 1, "piece item"),),
}

UNITS = {
    symbol: Unit(symbol, dimension, size)
    for dimension, definitions in _DEFINITIONS.items()
    for symbol, size, _ in definitions
}
QUANTITY_UNITS = tuple(
    unit.symbol
    for unit in UNITS.values()
    if unit.dimension in ("mass", "volume", "energy", "count")
)
GJ_PER_MWH = UNITS["MWh"].size
GJ_PER_TJ = 1000

_SPELLINGS = {
    squash(spelling) + plural: UNITS[symbol]
    for plural in ("s", "")  # singulars come last, so that they win a clash
    for definitions in _DEFINITIONS.values()
    for symbol, _, others in definitions
    for spelling in (symbol, *others.split())
}
_TONS = {"metric": UNITS["t"], "short": UNITS["short_ton"]}
MULTIPLES = {
    **dict.fromkeys(("thousand", "thousands", "thousandsof", "000", "1000"), 1e3),
    **dict.fromkeys(("million", "millions", "millionsof"), 1e6),
    "billion": 1e9,
    "trillion": 1e12,
    "lakh": 1e5,
}
_SUBSTANCE = re.compile(r"co2(eq?)?$")  # "t CO2e" is read as "t"


def find_unit(text: str, ton: str | None = None) -> Unit | None:
    """Returns the unit that `text` names, or None.

    "ton" alone is ambiguous, so it needs the setting `ton`: "metric" or "short".
    """
    spelling = _SUBSTANCE.sub("", squash(text))
    if spelling in ("ton", "tons"):
        return _TONS.get(ton or "")
    if spelling in _SPELLINGS:
        return _SPELLINGS[spelling]
    if spelling in ("tc", "kgc"):
        return _SPELLINGS[spelling[:-1]]._replace(dimension="carbon")
    # Milligrams only here: elsewhere "Mg" would be a tonne.
    if spelling == "mgperl":
        return Unit(text, "mass/volume", 1e-6)
    before_per, per, after_per = spelling.partition("per")
    numerator = find_unit(before_per, ton) if per else None
    denominator = find_unit(after_per, ton) if numerator else None
    if numerator is None or denominator is None:
        return None
    dimension = f"{numerator.dimension}/{denominator.dimension}"
    return Unit(text, dimension, numerator.size / denominator.size)


def find_multiple(text: str, ton: str | None = None) -> Unit | None:
    """Returns the unit as `find_unit` does, but also reads a multiple such as "thousand t".

    A multiple has the plain unit's symbol, and its size multiplied.
    """
    if unit := find_unit(text, ton):
        return unit
    spelling = squash(text)
    for word, multiple in MULTIPLES.items():
        if spelling.startswith(word) and (unit := find_unit(spelling.removeprefix(word), ton)):
            return unit._replace(size=unit.size * multiple)
    return None
