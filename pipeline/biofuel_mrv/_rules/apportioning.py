"""Apportioning: TOOL25 paras 10 and 11"""

from functools import reduce
from operator import or_
from typing import NamedTuple

from .._model.currencies import BASE_CURRENCY
from .._model.methodologies import APPROACHES, cite_apportioning
from .grains import (
    FRACTION,
    PRICE_LIST,
    PROCESS,
    PRODUCT,
    RATE_LIST,
    T_CO2E,
    WORD,
    YES_NO,
    exchange_rates,
    of_fixed_list,
    of_monitored_list,
    of_rates,
    prices,
    processes,
    products,
    projects,
)
from .monitored import amount
from .terms import (
    Cell,
    Grain,
    Rule,
    Term,
    any_one,
    by,
    cited,
    dimension,
    first,
    is_yes,
    rule,
    size,
    some,
    stated,
    total,
    where,
)

_PARA_10A, _PARA_10B, _PARA_10C, _PARA_10D = (cite_apportioning("cdm", name) for name in APPROACHES)
_OUR_READING = f"Our reading of {_PARA_10A}"
DEFAULT_APPROACH = "market_price"
_IS_EX_ANTE = projects["price_basis"].is_("ex_ante")
HAS_OWN_PRICE = ~_IS_EX_ANTE & stated(products["price"])
NO_CURRENCY, NO_PRICE = "an unstated one", "none"  # what stands for a row's currency then
_NCV = products["ncv_gj_per_unit"]

M = amount(products, "quantity")
is_main_row = products["role"].is_("main")
approach = first(processes["approach"], DEFAULT_APPROACH)


@rule(PROCESS, FRACTION, "")
def AF() -> Term:
    """The main product's allocation factor."""
    return by(approach_applied, **{name: factor_under(name) for name in APPROACHES})


def factor_under(name: str) -> Term:
    """Returns the main product's allocation factor under the named approach."""
    by_price = revenue_main / (revenue_main + revenue_shared)
    by_energy = energy_main / (energy_main + energy_shared)
    return {
        "market_price": where(
            has_sharers, cited(f"{_PARA_10A}, Eq. 1", by_price), cited(_PARA_10A, 1)
        ),
        "substitution": cited(_PARA_10B, 1),
        "energy_content": where(
            has_sharers, cited(f"{_PARA_10C}, Eq. 5", by_energy), cited(_PARA_10C, 1)
        ),
        "all_to_main": cited(_PARA_10D, 1),
    }[name]


@rule(PROCESS, T_CO2E, _PARA_10B)
def credit_due() -> Term:
    """The credit for what co- and by-products displace, before any cap."""
    return by(approach_applied, substitution=displaced_shared, otherwise=0)


@rule(PROCESS, YES_NO, _PARA_10D)
def is_baseline_side() -> Term:
    """Whether the process stands on the baseline side."""
    return processes["side"].is_("baseline")


@rule(PROCESS, WORD, _PARA_10D)
def approach_applied() -> Term:
    """The approach that was chosen. Where its needs are unmet, the main product bears all."""
    return where(
        by(approach, **{name: is_unmet(name) for name in APPROACHES}), "all_to_main", approach
    )


# (a) Market prices


@rule(PRICE_LIST, WORD, _PARA_10A)
def list_currency() -> Term:
    """The currency of a product's quotes."""
    return any_one(prices["currency"])


@rule(PRICE_LIST, WORD, _PARA_10A)
def list_dimension() -> Term:
    """Whether they are by mass, volume or energy."""
    return any_one(dimension(prices["unit"]))


@rule(PRICE_LIST, "per t, m³ or GJ", _PARA_10A)
def list_price() -> Term:
    """The mean of the quotes, unless they mix currencies or kinds of unit."""
    is_alike = prices["currency"].is_(list_currency) & dimension(prices["unit"]).is_(list_dimension)
    mean = total(prices["price"] / size(prices["unit"])) / total(1, is_alike)
    return where(some(~is_alike), None, mean)


def of_price_list(term: Cell | Rule) -> Term:
    """Returns a term of the list that a product takes: the fixed one ex ante, else the year's."""
    return where(_IS_EX_ANTE, of_fixed_list(term), of_monitored_list(term))


def _per_unit(own_price: Term, list_mean: Rule) -> Term:
    """Returns a row's price for its unit: its own if that counts, else its list's."""
    unit, listed = products["unit"], of_price_list(list_mean)
    converts = stated(listed) & dimension(unit).is_(of_price_list(list_dimension))
    return where(HAS_OWN_PRICE, own_price, where(converts, listed * size(unit), None))


@rule(products, "per unit", _PARA_10A)
def MP() -> Term:
    """Market price. Ex post it is the row's, else the list's; ex ante, only the fixed list's."""
    return where(IS_CONVERTED, MP_usd, _per_unit(products["price"], list_price))


@rule(products, WORD, _PARA_10A)
def row_currency() -> Term:
    """The currency in which that price is quoted."""
    own = first(products["currency"], NO_CURRENCY)
    return where(HAS_OWN_PRICE, own, first(of_price_list(list_currency), NO_PRICE))


@rule(PRODUCT, "currency", f"{_PARA_10A}, Eq. 1")
def revenue() -> Term:
    """A product's revenue."""
    return total(M * MP, bears & stated(MP))


@rule(PROCESS, "currency", f"{_PARA_10A}, Eq. 1")
def revenue_main() -> Term:
    """Revenue of the main product."""
    return total(revenue, is_main)


@rule(PROCESS, "currency", f"{_PARA_10A}, Eq. 1")
def revenue_shared() -> Term:
    """Revenue of the products that share."""
    return total(revenue, ~is_main)


@rule(PRODUCT, YES_NO, _PARA_10A)
def lacks_price() -> Term:
    """It has no price in a unit that converts."""
    return some(bears & ~stated(MP))


@rule(PROCESS, WORD, _PARA_10A)
def currency() -> Term:
    """The currency that all the process's prices should be in."""
    return any_one(row_currency, bears)


# Prices in several currencies


@rule(RATE_LIST, "per USD", _OUR_READING)
def mean_rate() -> Term:
    """The mean of the rates that overlap a price's period, or else of its year's."""
    per_usd = exchange_rates["per_usd"]
    return total(per_usd) / total(1, stated(per_usd))


def _rate(rows: Grain) -> Term:
    return where(rows["currency"].is_(BASE_CURRENCY), 1, of_rates[rows](mean_rate))


@rule(prices, "per USD", _OUR_READING)
def quote_rate() -> Term:
    """The exchange rate of a quote."""
    return _rate(prices)


@rule(products, "per USD", _OUR_READING)
def row_rate() -> Term:
    """The exchange rate of a row's own price."""
    return _rate(products)


@rule(PRICE_LIST, "USD per t, m³ or GJ", _OUR_READING)
def list_price_usd() -> Term:
    """The mean of the quotes, each converted first; blank unless all can be."""
    converts = stated(quote_rate) & dimension(prices["unit"]).is_(list_dimension)
    in_usd = prices["price"] / size(prices["unit"]) / quote_rate
    return where(some(~converts), None, total(in_usd, converts) / total(1, converts))


@rule(products, "USD per unit", _OUR_READING)
def MP_usd() -> Term:
    """Market price in US dollars."""
    return _per_unit(where(stated(row_rate), products["price"] / row_rate, None), list_price_usd)


@rule(PRICE_LIST, YES_NO, _OUR_READING)
def list_mixes_currencies() -> Term:
    """Whether the quotes are in more than one currency."""
    return some(~prices["currency"].is_(list_currency))


@rule(PROCESS, YES_NO, _OUR_READING)
def mixes_currencies() -> Term:
    """Whether the process's prices are in more than one currency."""
    in_mixed_list = ~HAS_OWN_PRICE & is_yes(of_price_list(list_mixes_currencies))
    return some(bears & (~row_currency.is_(currency) | in_mixed_list))


@rule(PROCESS, YES_NO, _OUR_READING)
def is_converted() -> Term:
    """Whether its prices are taken in US dollars: they mix currencies, and each has a rate."""
    return mixes_currencies & ~some(bears & ~stated(MP_usd))


@rule(PRICE_LIST, WORD, _OUR_READING)
def list_currency_without_rate() -> Term:
    """A currency of its quotes for which there is no exchange rate."""
    return any_one(prices["currency"], ~stated(quote_rate))


@rule(PROCESS, WORD, _OUR_READING)
def currency_without_rate() -> Term:
    """A currency whose missing exchange rate keeps the process's prices from being converted."""
    of_row = where(stated(row_rate), None, products["currency"])
    lacking = where(HAS_OWN_PRICE, of_row, of_price_list(list_currency_without_rate))
    needs_rates = mixes_currencies & ~some(bears & row_currency.is_(NO_PRICE))
    return where(needs_rates, any_one(lacking, bears & stated(lacking)), None)


# The first test leaves conversion out of the formulas of a project that has no rates to use.
IS_CONVERTED = PROCESS.derived("has_exchange_rates", False) & is_converted


# (b) Substitution


@rule(products, T_CO2E, f"{_PARA_10B}, Eq. 4")
def displaced_tco2e() -> Term:
    """What making a row's product some other way would emit. With no factor, nothing."""
    ef, efficiency = products["displaced_ef_t_per_unit"], products["displaced_efficiency"]
    return where(stated(ef), M * products["displacement_ratio"] * ef / efficiency)


@rule(PRODUCT, T_CO2E, f"{_PARA_10B}, Eq. 4")
def displaced() -> Term:
    """What a product displaces."""
    return total(displaced_tco2e, bears)


@rule(PROCESS, T_CO2E, f"{_PARA_10B}, Eq. 4")
def displaced_shared() -> Term:
    """What the products that share displace."""
    return total(displaced, ~is_main)


@rule(PRODUCT, YES_NO, _PARA_10B)
def lacks_displaced_ef() -> Term:
    """It has no displaced_ef_t_per_unit."""
    return ~is_main & some(bears & ~stated(products["displaced_ef_t_per_unit"]))


# (c) Energy content


@rule(PRODUCT, "GJ", f"{_PARA_10C}, Eq. 5")
def energy() -> Term:
    """A product's energy."""
    return total(M * _NCV, bears & stated(_NCV))


@rule(PROCESS, "GJ", f"{_PARA_10C}, Eq. 5")
def energy_main() -> Term:
    """Energy of the main product."""
    return total(energy, is_main)


@rule(PROCESS, "GJ", f"{_PARA_10C}, Eq. 5")
def energy_shared() -> Term:
    """Energy of the products that share."""
    return total(energy, ~is_main)


@rule(PRODUCT, YES_NO, _PARA_10C)
def lacks_ncv() -> Term:
    """It has no ncv_gj_per_unit."""
    return some(bears & ~stated(_NCV))


@rule(PRODUCT, YES_NO, _PARA_10C)
def is_not_fuel() -> Term:
    """It is not declared a fuel (is_fuel)."""
    return some(bears & ~is_yes(products["is_fuel"]))


# Para 11


@rule(products, YES_NO, "TOOL25 para 11")
def bears() -> Term:
    """Whether a row bears emissions. Residues, and what is discarded or in surplus, do not."""
    is_sharer = products["role"].is_("co_product", "by_product")
    return is_main_row | (is_sharer & products["fate"].is_("sold", "used"))


@rule(PRODUCT, YES_NO, "TOOL25 para 9")
def is_main() -> Term:
    """Whether it is the process's main product."""
    return some(is_main_row)


@rule(PROCESS, YES_NO, "TOOL25 para 11")
def has_sharers() -> Term:
    """Whether any co- or by-product is sold or used."""
    return some(bears & ~is_main_row)


class Need(NamedTuple):
    """Something that an approach needs, and the reason that is published if it is missing."""

    is_unmet: Term
    wording: str = ""  # if empty: the first such product's name, and the label of `of_product`
    of_product: Rule | None = None


def _of_each_product(lacks: Rule) -> Need:
    """Returns a need that is unmet if `lacks` holds for any of the process's products."""
    return Need(some(lacks), of_product=lacks)


NEEDS = {
    "market_price": (
        _of_each_product(lacks_price),
        Need(
            ~IS_CONVERTED & some(bears & ~row_currency.is_(currency)),
            "prices are in two currencies, {}",
        ),
        Need(~(revenue_main > 0), "the main product's revenue is 0"),
    ),
    "substitution": (_of_each_product(lacks_displaced_ef),),
    "energy_content": (
        _of_each_product(lacks_ncv),
        _of_each_product(is_not_fuel),
        Need(~(energy_main > 0), "the main product's energy is 0"),
    ),
    "all_to_main": (Need(is_baseline_side, "all_to_main is barred on the baseline side"),),
}


def is_unmet(name: str) -> Term:
    """Returns whether the named approach lacks something that it needs.

    A process with no co- or by-product that is sold or used needs no data.
    """
    lacks = reduce(or_, (need.is_unmet for need in NEEDS[name]))
    return lacks if name == "all_to_main" else has_sharers & lacks
