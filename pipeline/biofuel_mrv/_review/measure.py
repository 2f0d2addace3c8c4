"""How a figure is declared, to be set against the plant's record, lists, peers and known ranges."""

from dataclasses import dataclass
from typing import Any

from .._rules import grains as g
from .._rules.terms import ALWAYS, Cell, Constant, Grain, Term, first

ONE = Constant(1)
CROP = first(g.feedstocks["crop"], g.FEEDSTOCK.fact("feedstock"))


@dataclass(frozen=True, eq=False)
class Measure:
    """A ratio of two sums over the rows of a subject and year."""

    name: str
    noun: str
    grain: Grain
    above: Term
    # What the ER owes to `above`, in t CO₂e and below 0 for emissions: a sum over the same rows,
    # times a weight that is the same for all of them. With `ONE` for the sum, the weight is all.
    gain: tuple[Term, Term]
    below: Term | None = None  # if None, tonnes of biofuel, or of a TOOL25 process's main product
    among: Term = ALWAYS
    needs: tuple[Cell, ...] = ()  # it is skipped unless some row states one of these
    # Each of these four names the `review_ratio` beyond which the figure is doubted.
    years: str | None = None  # against the plant's median year
    months: str | None = None  # against the year's median month
    lists: str | None = None  # against `listed`
    peers: str | None = None  # against plants of the same `kind`
    listed: Term | None = None  # `above` by the operator's lists; if None, with `needs` left blank
    kind: tuple[Term, ...] = ()  # the first two also pick its `review_limit`
    in_all: str | None = None  # the noun for its sum, if that is what is set against peers
    slack: Term | None = None  # t CO₂e by which the gain can fall at no cost
    saturation: Term | None = None  # for a share of a whole, how near the whole it is
    per_unit: float | None = None  # the gain per unit, for where every year states 0
    source: Grain | None = None  # the table whose row an item points at, if not the grain
    is_flow: bool = False  # it may come in lumps, and a year with no row has none of it
    is_list_enough: bool = False  # where there is a `listed` figure, nothing else is asked


def flow(
    name: str, noun: str, grain: Grain, amount: Term, gain: tuple[Term, Term], **more: Any
) -> Measure:
    """An amount per tonne made."""
    usual: dict[str, Any] = dict(years="loose", months="month", kind=(CROP,), is_flow=True)
    return Measure(name, f"{noun} per t made", grain, amount, gain, **usual | more)


def mean(name: str, noun: str, grain: Grain, factor: Term, by: Term, **more: Any) -> Measure:
    """A factor that rows state, weighted by their amounts."""
    return Measure(name, noun, grain, factor * by, below=by, **more)


def stated_once(
    name: str, noun: str, grain: Grain, figure: Term, gain: Term, **more: Any
) -> Measure:
    """A figure of the register or of a list."""
    return Measure(name, noun, grain, figure, (gain, ONE), below=ONE, **more)
