"""A process's factor and credit, under the approach that the run applied."""

from collections.abc import Callable

from ..._tables.methodologies import APPORTIONING_TOOL
from ..._tables.units import UNITS
from ..._warehouse.connection import Row
from .scope import Record, Scope, Steps, row_total
from .terms import ONE, ZERO, Step, Term, scaled, total


def displaced(product: Record) -> Term:
    return (
        product["quantity"]
        * product["displacement_ratio"]
        * product["displaced_ef_t_per_unit"]
        / product["displaced_efficiency"]
    )


def main_rows(scope: Scope, allocation: Row) -> list[Record]:
    return scope.records(
        "products", feedstock=allocation["feedstock"], process=allocation["process"], role="main"
    )


def factor_and_credit(scope: Scope, step: Steps, symbol: str, allocation: Row) -> tuple[Step, Term]:
    """The credit is before any cap. `allocation` is empty for a process with no products."""
    tool = APPORTIONING_TOOL[scope.project.register["scheme"]]
    if not allocation:
        return step(
            symbol,
            "Allocation factor: no products are listed, so the main one bears all",
            tool,
            ONE,
            "fraction",
        ), ZERO

    approach, citation, reason = (
        allocation["approach_applied"],
        allocation["citation"],
        allocation["reason"],
    )
    label = f"Allocation factor of {allocation['process']}, by {approach}" + (
        f": {reason}" if reason else ""
    )
    products = scope.records(
        "products", feedstock=allocation["feedstock"], process=allocation["process"]
    )
    shared = [
        each
        for each in products
        if each.row["role"] in ("co_product", "by_product") and each.row["fate"] in ("sold", "used")
    ]
    factor: Term = ONE
    credit: Term = ZERO
    if shared and approach == "substitution":
        rows = row_total(shared, "displaced_tco2e", f"{tool} Eq. 4", displaced)
        credit = step("displaced", "Emissions that co- and by-products displace", citation, rows)
    elif shared and approach != "all_to_main":
        if approach == "market_price":
            name, unit, citation, per_unit = (
                "revenue",
                "currency",
                f"{citation}, Eq. 1",
                _prices(scope, step),
            )
        else:
            name, unit, citation, per_unit = "energy", "GJ", f"{citation}, Eq. 5", _ncv
        main, others = (
            step(
                f"{name}_{whose}",
                f"{name.capitalize()} of {title}",
                citation,
                row_total(
                    rows, name, citation, lambda each: each["quantity"] * per_unit(each), unit
                ),
                unit,
            )
            for whose, title, rows in (
                ("main", "the main product", main_rows(scope, allocation)),
                ("shared", "the products that share", shared),
            )
        )
        factor = main / (main + others)
    return step(symbol, label, citation, factor, "fraction", allocation["factor"]), credit


def _ncv(product: Record) -> Term:
    return product["ncv_gj_per_unit"]


def _prices(scope: Scope, step: Steps) -> Callable[[Record], Term]:
    project, listed = scope.project, dict[tuple[str, str], Step]()
    is_fixed = project.register["price_basis"] == "ex_ante"

    def list_price(name: str, unit: str) -> Step:
        key = {"product": name, "year": None if is_fixed else scope.year}
        rows = project.rows("prices", project_id=project.project_id, **key) or project.rows(
            "prices", project_id=None, **key
        )
        quotes = [
            scaled(Record("prices", row)["price"], UNITS[unit].size / UNITS[row["unit"]].size)
            for row in rows
        ]
        label = f"{'Fixed' if is_fixed else 'Mean'} list price of {name}"
        mean = total(quotes) / len(quotes) if quotes[1:] else quotes[0]
        return step("list_price", label, "prices table", mean, f"{rows[0]['currency']}/{unit}")

    def price(product: Record) -> Term:
        if not is_fixed and (stated := product.get("price")):
            return stated
        key = product.row["product"], product.row["unit"]
        if key not in listed:
            listed[key] = list_price(*key)
        return listed[key]

    return price
