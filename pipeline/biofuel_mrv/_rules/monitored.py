"""Monitored parameters: AMS-I.H paras 40 and 41"""

from .._model.tables.issuance import METERED
from .deviations import as_substitute
from .grains import (
    EQUIPMENT,
    FEEDSTOCK,
    FRACTION,
    PLANT,
    SPAN,
    consumption,
    equipment,
    feedstocks,
    of_substitute,
    of_whole_year,
    processes,
    production,
    products,
)
from .grains import methodology_has as has
from .terms import Grain, Operand, Term, by, first, ratio, rule, stated, total, where

OUR_READING = "Our reading of AMS-I.H para 28"

# CDM validation and verification standard v03.0, paras 366 and 367: a late meter's reading moves
# by its error, in the direction that earns less.
_DIRECTION_OF_ENERGY_USE = where(processes["side"].is_("baseline"), -1, 1)
_DIRECTIONS: dict[str, Operand] = {
    "biofuel_t": where(feedstocks["source"].is_("other"), 1, -1),
    "blend_t": where(equipment["baseline"].is_("fuel"), -1, 1),
    **dict.fromkeys(("electricity_mwh", "heat_gj", "mechanical_mwh"), -1),
    **dict.fromkeys(("quantity", "grid_mwh"), _DIRECTION_OF_ENERGY_USE),
    **dict.fromkeys(("methanol_t", "freight_t", "volume_m3", "cod_t_per_m3"), 1),
}
# Days under a deviation have no biofuel, no fuel burnt and no output. These still count.
_COUNTS_ON_LOST_DAYS = ("methanol_t", "exported_t")


def adjusted(figure: Term, rows: Grain, column: str) -> Term:
    """Returns the figure, adjusted by its late meters' mean error over the row's days."""
    if column not in METERED.get(rows.name, ()):
        return figure
    return figure * (1 + rows.derived(f"{column}_error", 0) * _DIRECTIONS[column])


def _figure(rows: Grain, column: str) -> Term:
    """Returns an input column, with 0 for a blank where the column is optional."""
    assert rows.table is not None
    cell = rows[column]
    # The validation has already rejected each row whose blank may hide a real amount.
    may_be_blank = cell.default is None and not rows.table.by_name[column].required
    return first(cell, 0) if may_be_blank else cell


def amount(rows: Grain, column: str) -> Term:
    """Returns the part of a row's figure that counts in the span, adjusted for late meters."""
    counted = _in_span(adjusted(_figure(rows, column), rows, column), rows)
    if rows in (production, consumption) and column not in _COUNTS_ON_LOST_DAYS:
        return counted * (1 - rows.derived("share_lost", 0))
    return counted


def sent(rows: Grain, column: str) -> Term:
    """Returns the part of a row's figure that falls in the span, as it was sent."""
    return _in_span(_figure(rows, column), rows)


def _in_span(figure: Term, rows: Grain) -> Term:
    if rows in of_substitute:
        figure = figure * as_substitute(rows)
    if rows is products:
        figure = figure * part_of_whole_plants_row()
    return figure * rows.derived("share_in_span", 1)


def part_of_whole_plants_row() -> Term:
    """Returns the part of a product row that counts. The whole plant's has a copy per feedstock."""
    return where(products.derived("is_of_whole_plant", False), share_of_its_kind, 1)


def yearly(constant: Term) -> Term:
    """Returns the part of a yearly figure that falls in the span."""
    return constant * SPAN.derived("share_of_year", 1)


made_t = amount(production, "biofuel_t")
blend_t = amount(consumption, "blend_t")


@rule(FEEDSTOCK, "t", "AMS-I.H para 40, table 1")
def P_s() -> Term:
    """Biofuel made."""
    return total(made_t)


@rule(PLANT, "t", "AMS-I.H para 40, table 1")
def P() -> Term:
    """Biofuel made from all feedstocks."""
    return total(P_s)


@rule(PLANT, "t", OUR_READING)
def P_biodiesel() -> Term:
    """Biodiesel made."""
    return total(P_s, feedstocks["biofuel"].is_("biodiesel"))


@rule(PLANT, "t", OUR_READING)
def P_bioethanol() -> Term:
    """Bioethanol made."""
    return total(P_s, feedstocks["biofuel"].is_("bioethanol"))


@rule(PLANT, "t", OUR_READING)
def P_other() -> Term:
    """Other biofuel made."""
    return total(P_s, feedstocks["biofuel"].is_("other"))


@rule(FEEDSTOCK, FRACTION, OUR_READING)
def share_of_its_kind() -> Term:
    """Its share of the plant's biofuel of its own kind, by which the plant's products are split."""
    made = by(feedstocks["biofuel"], biodiesel=P_biodiesel, bioethanol=P_bioethanol, other=P_other)
    return ratio(P_s, made)


@rule(consumption, "t", "AMS-I.H para 4; AMS-III.AK")
def counted_t() -> Term:
    """The project's biofuel in a row's blend."""
    blendstock = where(has("discounts_blendstock"), consumption["blendstock_fossil_fraction"], 1)
    return blend_t * consumption["biofuel_fraction"] * blendstock


@rule(EQUIPMENT, "t", "AMS-I.H para 40, table 2")
def C_e() -> Term:
    """Biofuel burnt in this equipment."""
    return total(counted_t)


@rule(PLANT, "t", "AMS-I.H para 40, table 2")
def C() -> Term:
    """Biofuel burnt in all equipment."""
    return total(C_e)


@rule(FEEDSTOCK, "GJ/t", "AMS-I.H para 40, table 3")
def NCV_s() -> Term:
    """Net calorific value. Where a piece's rows give none, it is the year's."""
    return first(NCV_measured, of_whole_year(NCV_measured))


@rule(FEEDSTOCK, "GJ/t", "AMS-I.H para 40, table 3")
def NCV_measured() -> Term:
    """Net calorific value, weighted by biofuel over the rows that give it."""
    ncv = production["ncv_gj_per_t"]
    measured_t = total(made_t, stated(ncv))
    return where(measured_t > 0, total(made_t * ncv, stated(ncv)) / measured_t, None)


@rule(PLANT, "GJ/t", "AMS-I.H para 40, table 3")
def NCV() -> Term:
    """Mean net calorific value."""
    return ratio(total(P_s * NCV_s, P_s > 0), P)


@rule(FEEDSTOCK, "t", "AMS-I.H para 40, table 4")
def MC_MeOH() -> Term:
    """Methanol used."""
    return total(amount(production, "methanol_t"))
