"""Each process's products, shares and factor, laid out as in TOOL25's own examples."""

from collections import defaultdict
from math import fsum
from typing import NamedTuple

from ..._model.methodologies import cite_apportioning
from ..._rules import apportioning as tool25
from ..._rules import grains as g
from ..._rules.project_emissions import PE_BC, E_s, PE_s
from ..._rules.published import PRODUCT_COLUMNS, PUBLISHED
from ..._rules.terms import Term
from ..._warehouse.transfer import Row
from ..grain_rows import GrainRow
from ..project import Project

FACTOR_SYMBOLS = {"biofuel_plant": "AF₁", "mill": "AF₂"}


class Stage(NamedTuple):
    """A box of the diagram: a process, with what enters it and what its co-products take away."""

    name: str
    factor: str
    added_tco2e: float  # besides what the stage before hands on
    added_by: str
    main_tco2e: float
    shared_tco2e: float
    sharers: str


class Chain(NamedTuple):
    """A feedstock's way through a plant, or one process of a TOOL25 plant."""

    title: str
    years: list[int]
    stages: list[Stage]
    main_product: str
    processes: dict[str, list[Row]]  # by title: a row for each year or vintage, with its products


def allocation_chains(project: Project, spans: list[GrainRow]) -> list[Chain]:
    """Returns the chains that have products in these years or vintages."""
    by_chain = defaultdict(list)
    for span in spans:
        for process in project.evaluator.rows_below(span, g.PROCESS):
            cells = process.cells
            name = cells["feedstock"] if cells["is_biofuel_chain"] else cells["process"]
            by_chain[cells["plant_id"], name or "whole plant"].append(process)
    return [_chain(project, ", ".join(key), by_chain[key]) for key in sorted(by_chain)]


def _chain(project: Project, title: str, processes: list[GrainRow]) -> Chain:
    rows = [_described(project, process) for process in processes]
    by_process = defaultdict(list)
    for row in sorted(rows, key=lambda row: row["process"] != "mill"):
        by_process[row["process"]].append(row)
    if rows[0]["is_biofuel_chain"]:
        feedstocks = list(dict.fromkeys(row.ancestor(g.FEEDSTOCK) for row in processes))
        stages = _biofuel_stages(project, list(filter(None, feedstocks)), by_process)
        main_product = "Biofuel"
    else:
        entering, main = (_sum(rows, name) for name in ("emissions_tco2e", "main_emissions_tco2e"))
        name, source = rows[0]["process"], "Fuel and power"
        stages = [
            Stage(name, _factors(rows), entering, source, main, entering - main, _sharers(rows))
        ]
        main_product = rows[0]["products"][0]["product"]
    years = sorted({row["year"] for row in rows})
    return Chain(title, years, stages, main_product, {k: v for k, v in by_process.items() if v})


def _biofuel_stages(
    project: Project, feedstocks: list[GrainRow], by_process: dict[str, list[Row]]
) -> list[Stage]:
    def total(rule: Term) -> float:
        return fsum(project.evaluator.value(rule, row) for row in feedstocks)

    mills, plants = by_process["mill"], by_process["biofuel_plant"]
    field, entering, fuel = total(PE_BC), total(E_s), total(PE_s)
    to_co_products = _sum(mills, "emissions_tco2e") - _sum(mills, "main_emissions_tco2e")
    oil = field - to_co_products
    mill = Stage("Mill", _factors(mills), field, "Field", oil, to_co_products, _sharers(mills))
    plant = Stage(
        *("Biofuel plant", _factors(plants), entering - oil, "Other emissions"),
        *(fuel, entering - fuel, _sharers(plants)),
    )
    return [mill, plant] if mills or field else [plant]


def _described(project: Project, process: GrainRow) -> Row:
    """Returns the process's figures in one span, with its `products` and its approach's reason."""

    def values(terms: dict[str, Term], row: GrainRow) -> Row:
        return row.cells | {name: project.evaluator.value(x, row) for name, x in terms.items()}

    choices = dict(approach=tool25.approach, approach_applied=tool25.approach_applied)
    row = values({**PUBLISHED["allocations"], **choices}, process)
    scheme, products = project.register["scheme"], []
    for product in project.evaluator.rows_below(process, g.PRODUCT):
        cells = values({**PRODUCT_COLUMNS, "displaced_tco2e": tool25.displaced}, product)
        rule = cells["why_no_share"] or row["approach_applied"]
        lines = [each.cells for each in project.evaluator.rows_below(product, g.products)]
        products.append(cells | dict(citation=cite_apportioning(scheme, rule), rows=lines))
    products.sort(key=lambda each: (each["role"] != "main", bool(each["why_no_share"])))
    registered = process.ancestor(g.processes)
    return row | dict(
        products=products,
        symbol=FACTOR_SYMBOLS[row["process"]] if row["is_biofuel_chain"] else "Factor",
        citation=cite_apportioning(scheme, row["approach_applied"]),
        registered=registered.cells if registered and registered.cells["line"] else None,
        reason=_stored_reason(project, row),
    )


def _stored_reason(project: Project, row: Row) -> str | None:
    """Returns why it fell back, or why nothing is shared. An older seal has only its years'."""
    key = {name: row[name] for name in ("plant_id", "feedstock", "process", "year")}
    stored = project.row("allocations", **key)
    if project.period:
        start = project.period["period_start"]
        stored = project.row("vintage_allocations", period_start=start, **key) or stored
    return (
        stored.get("reason") if stored.get("approach_applied") == row["approach_applied"] else None
    )


def _sum(rows: list[Row], column: str) -> float:
    return fsum(row[column] for row in rows)


def _factors(rows: list[Row]) -> str:
    """Returns such as `AF₁ 0.900`, or the range over the years."""
    if not rows:
        return "no products listed"
    factors = sorted({f"{row['factor']:.3f}" for row in rows})
    return f"{rows[0]['symbol']} " + "–".join(dict.fromkeys((factors[0], factors[-1])))


def _sharers(rows: list[Row]) -> str:
    products = (product for row in rows for product in row["products"])
    names = (x["product"] for x in products if x["role"] != "main" and not x["why_no_share"])
    return ", ".join(dict.fromkeys(names))
