"""How a measure is declared."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._rules import grains as g
from ..._rules.terms import ALWAYS, Cell, Constant, Grain, Term, any_one, first

ONE = Constant(1)
CROP = first(g.feedstocks["crop"], g.FEEDSTOCK.derived("feedstock"))


class Location(NamedTuple):
    """The input row that an item points at."""

    part: Term
    line: Term


def frame_column(grain: Grain, name: str) -> Cell:
    """Returns a term for a column that no equation reads, such as `line`."""
    return Cell(grain, name, default=None, is_input=True)


def row_in(table: Grain) -> Location:
    """Returns the location of the measure's own row, or of its row in a table of the register."""
    return Location(frame_column(table, "part"), frame_column(table, "line"))


def first_row_in(table: Grain) -> Location:
    """Returns the location of the table's first row that belongs to the measure's subject."""
    return Location(*map(any_one, row_in(table)))


@dataclass(frozen=True, eq=False)
class Measure:
    """A ratio of two sums, over the rows of one subject (such as a plant's diesel) in one year."""

    name: str
    """The check_name of its items."""
    noun: str
    """What messages call it."""
    unit: str
    """Its unit in messages. A {} stands for t, m³ or GJ, whichever the rows' own unit measures."""
    grain: Grain
    """The rows that are summed."""
    numerator: Term
    er_effect: Term
    """The tonnes of ER that are due to the numerator; negative for emissions. A term of the rows
    is summed like the numerator. A term of their parent, such as the equipment, counts once."""
    denominator: Term | None = None
    """None means the output: tonnes of biofuel, or of a TOOL25 process's main product."""
    among: Term = ALWAYS
    """Which rows count."""
    optional_cells: tuple[Cell, ...] = ()
    """If given, the measure is skipped unless some row of the input states one of these."""
    location: Location | None = None
    """None means the first row that counts."""
    is_flow: bool = False
    """Whether it is an amount that can come in uneven lots, and is 0 where there is no row."""

    # Each of these four names a default, `review_ratio.<name>`: how far the measure may differ.
    against_years: str | None = None
    against_months: str | None = None
    against_lists: str | None = None
    against_peers: str | None = None

    listed: Term | None = None
    """What the numerator would be by the operator's lists, or by the defaults."""
    list_settles_it: bool = False
    """Whether a figure that can be compared with a list is not compared with years or peers."""
    peer_key: tuple[Term, ...] = ()
    """What plants must share to be peers. The first two also choose its `review_limit`."""
    total_noun: str | None = None
    """If given, peers are compared on the total of all fuels, plots or the like, by this name."""
    is_only_for_range: bool = False
    """Whether it is only compared with its `review_limit`. Another measure sees it change."""

    # These three refine the estimate of the tonnes at stake.
    slack_tco2e: Term | None = None
    """How far the effect can fall before the ER does."""
    share_of_whole: Term | None = None
    """For a product, its share of the allocation, which responds less the nearer it is to 1."""
    usual_effect_per_unit: float | None = None
    """The effect of one unit of the numerator, for a series that is 0 in every year."""

    @property
    def is_one_for_all_years(self) -> bool:
        """Whether it is a single value that is not expected to differ between years."""
        return self.denominator is ONE and not self.against_years

    @property
    def name_among_peers(self) -> str:
        return f"{self.name}_in_all" if self.total_noun else self.name

    @property
    def noun_among_peers(self) -> str:
        return f"{self.total_noun} per t made" if self.total_noun else self.noun


def flow(name: str, noun: str, unit: str, grain: Grain, amount: Term, **fields: Any) -> Measure:
    """Returns the measure of an amount per tonne made."""
    usual: dict[str, Any] = dict(
        against_years="loose", against_months="month", peer_key=(CROP,), is_flow=True
    )
    return Measure(name, f"{noun} per t made", unit, grain, amount, **usual | fields)


def mean(
    name: str, noun: str, unit: str, grain: Grain, factor: Term, weight: Term, **fields: Any
) -> Measure:
    """Returns the measure of a factor that rows state, weighted by their amounts."""
    return Measure(name, noun, unit, grain, factor * weight, denominator=weight, **fields)


def single_value(
    name: str, noun: str, unit: str, grain: Grain, value: Term, **fields: Any
) -> Measure:
    """Returns the measure of a figure that has one value a year, such as a cell of the register."""
    return Measure(name, noun, unit, grain, value, denominator=ONE, **fields)
