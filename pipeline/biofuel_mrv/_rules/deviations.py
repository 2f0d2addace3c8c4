"""Substitutes for lost records

For each series, the rows of its worst month are copied into the days that a deviation covers.
"""

from .grains import SUBSTITUTE, of_substitute
from .terms import Grain, Term, default, greatest, is_yes, ratio, rule, where

_CITATION = "Our reading of the CDM project standard v02.0, para 231"


@rule(SUBSTITUTE, "ratio", _CITATION)
def growth() -> Term:
    """Output per day in the lost days, over the most in any month to go by; at least 1."""
    made_per_day = SUBSTITUTE.derived("made_t_per_day")
    return greatest(ratio(made_per_day, SUBSTITUTE.derived("most_made_t_per_day")), 1)


@rule(SUBSTITUTE, "ratio", _CITATION)
def substitute_factor() -> Term:
    """Substitute per lost day, over the worst month's per day. Any rows that were sent for those
    days still count, so it adds only what they lack."""
    worst_per_day = SUBSTITUTE.derived("worst_tco2e_per_day")
    counted_already = ratio(SUBSTITUTE.derived("sent_tco2e_per_day"), worst_per_day)
    return greatest((1 + default("deviation_margin")) * growth - counted_already, 0)


def as_substitute(rows: Grain) -> Term:
    """Returns what a row's amounts are multiplied by: 1, unless the row is a substitute."""
    for_lost_days = rows.derived("share_per_day") * rows.derived("lost_days")
    scaled = for_lost_days * of_substitute[rows](substitute_factor)
    return where(is_yes(rows.derived("is_substitute")), scaled, 1)
