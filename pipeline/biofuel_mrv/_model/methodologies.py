"""What differs between methodologies, and between schemes. To add one, add an entry here."""

import math
import re
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Methodology:
    """A methodology's name, and the switches by which the rules differ under it."""

    methodology: str
    is_biofuel_chain: bool = True  # False: any process, apportioned on its own
    counts_short_trips: bool = False
    always_counts_methanol_leakage: bool = False
    floors_leakage: bool = False  # LE ≥ 0, in place of PE + LE ≥ 0
    discounts_blendstock: bool = False
    deducts_mandated_blend: bool = False
    has_equipment_conditions: bool = False
    prefers_market_price: bool = False
    size_limit: Literal["capacity", "reductions", "none"] = "none"

    @property
    def is_small_scale(self) -> bool:
        return self.size_limit != "none"


METHODOLOGIES = {
    rules.methodology: rules
    for rules in (
        Methodology(
            "AMS-I.H",
            has_equipment_conditions=True,
            prefers_market_price=True,
            size_limit="capacity",
        ),
        Methodology("AMS-III.AK", discounts_blendstock=True, size_limit="reductions"),
        Methodology(
            "ACM0017",
            counts_short_trips=True,
            always_counts_methanol_leakage=True,
            floors_leakage=True,
            deducts_mandated_blend=True,
        ),
        Methodology("TOOL25", is_biofuel_chain=False),
    )
}

SMALL_SCALE = [name for name, rules in METHODOLOGIES.items() if rules.is_small_scale]
# A change of this share or more is material (decision 9/CMP.7, para 4). Under a large-scale
# methodology it depends on the project's size: each key is the t CO₂e a year from which its share
# applies. 300,000 t itself still has the first.
SMALL_SCALE_MATERIALITY = 0.05
MATERIALITY_FROM = {0: 0.02, math.nextafter(300_000, math.inf): 0.01, 500_000: 0.005}

APPROACHES = ("market_price", "substitution", "energy_content", "all_to_main")

# BM-T-014 repeats TOOL25's rules and equation numbers under other paragraph numbers.
_ICM_PARAGRAPHS = {"9": "2", "10": "5", "11": "6"}
_APPROACH_LETTER = dict(zip(APPROACHES, "abcd", strict=True))
_CRITERION_LETTER = {"residue": "a", "discarded": "b", "surplus": "c"}


def in_scheme(text: str, scheme: str) -> str:
    """Returns the text, with TOOL25's citations changed to BM-T-014's under India's scheme."""
    if scheme != "icm":
        return text
    renumbered = re.sub(
        r"(?<=TOOL25 para )\d+", lambda match: _ICM_PARAGRAPHS.get(match[0], match[0]), text
    )
    return renumbered.replace("TOOL25", "BM-T-014")


def cite_apportioning(scheme: str, rule: str) -> str:
    """Returns the citation for an approach, or for a reason why a product takes no emissions."""
    paragraph = 10 if rule in _APPROACH_LETTER else 11
    letter = (_APPROACH_LETTER | _CRITERION_LETTER)[rule]
    return in_scheme(f"TOOL25 para {paragraph}({letter})", scheme)
