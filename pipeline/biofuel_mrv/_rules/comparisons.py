"""Each product's share, and energy allocation against displacement"""

from .apportioning import (
    AF,
    approach_applied,
    displaced,
    displaced_shared,
    energy,
    energy_main,
    energy_shared,
    has_sharers,
    is_main,
    lacks_displaced_ef,
    lacks_ncv,
    revenue,
    revenue_main,
    revenue_shared,
)
from .grains import FRACTION, PROCESS, PRODUCT, YES_NO
from .standalone import E, credit
from .terms import Term, by, ratio, rule, some, where

_NOTE, _INTENSITY = "The note on energy allocation and displacement", "t CO₂e/GJ"


@rule(PRODUCT, FRACTION, "TOOL25 para 10")
def product_share() -> Term:
    """A product's weight over the total; under substitution, its part of the credit."""
    of_others = by(
        approach_applied,
        market_price=ratio(revenue, revenue_main + revenue_shared),
        energy_content=ratio(energy, energy_main + energy_shared),
        substitution=ratio(displaced, displaced_shared) * ratio(credit, E),
        all_to_main=0,
    )
    return where(is_main, AF - ratio(credit, E), of_others)


@rule(PROCESS, YES_NO, _NOTE)
def is_comparable() -> Term:
    """Whether a process has what both methods need."""
    return has_sharers & (energy_main > 0) & ~some(lacks_ncv | lacks_displaced_ef)


@rule(PROCESS, FRACTION, f"{_NOTE}, Eq. 3")
def eta() -> Term:
    """The main product's share of the energy."""
    return energy_main / (energy_main + energy_shared)


@rule(PROCESS, _INTENSITY, f"{_NOTE}, Eq. 1")
def epsilon_EA() -> Term:
    """The main product's intensity by energy allocation."""
    return E / (energy_main + energy_shared)


@rule(PROCESS, _INTENSITY, f"{_NOTE}, Eq. 2")
def epsilon_DM() -> Term:
    """Its intensity by displacement, with no cap."""
    return (E - displaced_shared) / energy_main


@rule(PROCESS, _INTENSITY, f"{_NOTE}, Eq. 5")
def delta() -> Term:
    """The first less the second."""
    return epsilon_EA - epsilon_DM
