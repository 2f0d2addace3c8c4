"""What is shown of each product, beside its share

No result depends on these.
"""

from .._model.currencies import BASE_CURRENCY
from .apportioning import (
    HAS_OWN_PRICE,
    IS_CONVERTED,
    NO_CURRENCY,
    M,
    bears,
    energy,
    is_main,
    lacks_ncv,
    lacks_price,
    of_price_list,
    revenue,
    row_currency,
)
from .grains import PRICE_LIST, PRODUCT, WORD, YES_NO, products, projects
from .terms import Term, any_one, by, dimension, rule, size, some, stated, total, where

_SHOWN = "As in TOOL25's examples"
_UNIT, _ROLE = products["unit"], products["role"]


@rule(PRODUCT, YES_NO, _SHOWN)
def shares() -> Term:
    """Whether any of it bears emissions."""
    return some(bears)


_IS_SHOWN = bears | ~shares


@rule(PRODUCT, WORD, _SHOWN)
def product_role() -> Term:
    """Its part in the process."""
    of_others = where(some(_ROLE.is_("co_product")), "co_product", "residue")
    return where(is_main, "main", where(some(_ROLE.is_("by_product")), "by_product", of_others))


@rule(PRODUCT, WORD, "TOOL25 para 11")
def why_no_share() -> Term:
    """Why it bears no emissions, if it bears none."""
    fate = where(some(products["fate"].is_("discarded")), "discarded", "surplus")
    return where(shares, None, where(product_role.is_("residue"), "residue", fate))


@rule(PRODUCT, WORD, _SHOWN)
def first_unit() -> Term:
    """The unit of one of its rows."""
    return any_one(_UNIT, _IS_SHOWN)


@rule(PRODUCT, WORD, _SHOWN)
def product_dimension() -> Term:
    """Whether that is a mass, a volume or an energy."""
    return dimension(first_unit)


@rule(PRODUCT, WORD, _SHOWN)
def product_unit() -> Term:
    """The unit of its rows, or t, m³ or GJ if they differ; blank if they do not convert."""
    base = by(product_dimension, mass="t", volume="m3", energy="GJ")
    converts = ~some(_IS_SHOWN & ~dimension(_UNIT).is_(product_dimension))
    is_one_unit = ~some(_IS_SHOWN & ~_UNIT.is_(first_unit))
    return where(is_one_unit, first_unit, where(converts, base, None))


@rule(PRODUCT, "t, m³ or GJ", _SHOWN)
def product_unit_size() -> Term:
    """How much that unit is."""
    return size(product_unit)


@rule(PRODUCT, "its unit", _SHOWN)
def product_quantity() -> Term:
    """What of it bears emissions; if none does, all of it."""
    return total(M * (size(_UNIT) / product_unit_size), _IS_SHOWN)


@rule(PRODUCT, WORD, _SHOWN)
def first_currency() -> Term:
    """The currency in which one of its prices is quoted."""
    return any_one(row_currency, bears)


@rule(PRODUCT, "currency", _SHOWN)
def product_revenue() -> Term:
    """Its revenue, if all of it has a price in one currency."""
    is_one_currency = IS_CONVERTED | ~some(bears & ~row_currency.is_(first_currency))
    return where(shares & ~lacks_price & is_one_currency, revenue, None)


@rule(PRODUCT, WORD, _SHOWN)
def product_currency() -> Term:
    """The currency of that revenue."""
    quoted = where(first_currency.is_(NO_CURRENCY), None, first_currency)
    return where(stated(product_revenue), where(IS_CONVERTED, BASE_CURRENCY, quoted), None)


@rule(PRODUCT, "currency per unit", _SHOWN)
def product_price() -> Term:
    """Its mean price, weighted by quantity."""
    return where(product_quantity > 0, product_revenue / product_quantity, None)


@rule(PRODUCT, "GJ", _SHOWN)
def product_energy() -> Term:
    """Its energy, if all of it has an NCV."""
    return where(shares & ~lacks_ncv, energy, None)


@rule(PRODUCT, WORD, _SHOWN)
def price_source() -> Term:
    """Where its price came from."""
    is_own_list = stated(of_price_list(PRICE_LIST.derived("project_id")))
    is_by_row, is_by_list = some(bears & HAS_OWN_PRICE), some(bears & ~HAS_OWN_PRICE)

    def in_words(ending: str) -> Term:
        def listed(text: str) -> Term:
            own, general = (text.format(whose) + ending for whose in ("project's", "general"))
            return where(is_own_list, own, general)

        by_list = where(
            projects["price_basis"].is_("ex_ante"),
            listed("the {} fixed price in prices"),
            where(is_by_row, listed("its rows, and the {} prices"), listed("the {} prices")),
        )
        return where(is_by_list, by_list, f"its rows in products{ending}")

    source = where(IS_CONVERTED, in_words(", in USD by exchange_rates"), in_words(""))
    return where(stated(product_revenue), source, None)
