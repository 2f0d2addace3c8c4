"""All that differs between methodologies, and between schemes. A new one is one more entry."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Methodology:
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

APPROACHES = ("market_price", "substitution", "energy_content", "all_to_main")

# BM-T-014 repeats TOOL25's rules and equation numbers under other paragraph numbers.
APPORTIONING_TOOL = {"cdm": "TOOL25", "icm": "BM-T-014"}
_APPROACHES_PARAGRAPH = {"cdm": 10, "icm": 5}
_CRITERIA_PARAGRAPH = {"cdm": 11, "icm": 6}
_APPROACH_LETTER = dict(zip(APPROACHES, "abcd", strict=True))
_CRITERION_LETTER = {"residue": "a", "discarded": "b", "surplus": "c"}


def cite_apportioning(scheme: str, rule: str) -> str:
    """The paragraph for an approach, or for why a product bears nothing."""
    if rule in _APPROACH_LETTER:
        paragraph, letter = _APPROACHES_PARAGRAPH[scheme], _APPROACH_LETTER[rule]
    else:
        paragraph, letter = _CRITERIA_PARAGRAPH[scheme], _CRITERION_LETTER[rule]
    return f"{APPORTIONING_TOOL[scheme]} para {paragraph}({letter})"
