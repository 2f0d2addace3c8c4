"""A plant's project emissions, feedstock by feedstock (AMS-I.H Eqs. 1 to 5)."""

from ..._warehouse.connection import Row
from . import sources
from .allocation import factor_and_credit
from .scope import Scope, Steps, column_total
from .terms import ZERO, Step, Term, least, total

_SOURCES = {
    "PE_FC": ("Fuel combustion", "AMS-I.H para 19"),
    "PE_EC": ("Grid electricity", "AMS-I.H para 20"),
    "PE_W": ("Wastewater and solid waste", "AMS-I.H para 21"),
    "PE_MeOH": ("Fossil carbon in methanol", "AMS-I.H Eq. 2"),
    "PE_TR": ("Transport", "AMS-I.H para 23"),
    "PE_BC": ("Cultivation", "AMS-I.H paras 24 and 25"),
}


def feedstock_emissions(scope: Scope, made: dict[str, Step]) -> list[Step]:
    """`made` is each feedstock's biofuel, by which whole-plant rows are shared."""
    plant = scope.steps_of("whole plant")
    whole_plant = {
        symbol: plant(
            f"{symbol}_plant",
            f"{_SOURCES[symbol][0]}, stated for the whole plant",
            _SOURCES[symbol][1],
            total(rows),
        )
        for symbol, rows in _rows(scope, None).items()
        if rows
    }
    making = {name: step for name, step in made.items() if step.value > 0}
    biodiesel = {each.row["feedstock"] for each in scope.records("feedstocks", biofuel="biodiesel")}
    esters = {name: step for name, step in making.items() if name in biodiesel}

    results = []
    for stored in scope.stored("feedstock_emissions"):
        name, step = stored["feedstock"], scope.steps_of(stored["feedstock"] or "no feedstock")
        terms = _rows(scope, name) if name else {symbol: [] for symbol in _SOURCES}
        shares = [
            _share(step, name, takers, of)
            for takers, of in ((making, "biofuel"), (esters, "biodiesel"))
        ]
        for symbol, whole in whole_plant.items():
            takers, share = (esters, shares[1]) if symbol == "PE_MeOH" else (making, shares[0])
            if share or not (takers or name):
                terms[symbol].append(whole * share if share else whole)
        soil_and_field, is_energy_covered = sources.cultivation(scope, step, name)
        terms["PE_BC"] = soil_and_field + ([] if is_energy_covered else terms["PE_BC"])
        by_source = {
            symbol: step(
                symbol,
                f"{label}, before allocation",
                citation,
                total(terms[symbol]),
                stored=stored[f"{symbol.lower()}_tco2e"],
            )
            for symbol, (label, citation) in _SOURCES.items()
        }
        results.append(_allocated(scope, step, by_source, stored))
    return results


def _rows(scope: Scope, feedstock: str | None) -> dict[str, list[Term]]:
    """The terms of each source; for PE_BC, only the field's energy."""

    def fuels(*processes: str) -> list[Term]:
        return [
            row
            for each in processes
            for row in sources.fuel_rows(scope, feedstock=feedstock, process=each)
        ]

    def power(*processes: str) -> list[Term]:
        return [
            row
            for each in processes
            for row in sources.electricity_rows(scope, feedstock=feedstock, process=each)
        ]

    methanol_t = column_total(scope.records("production", feedstock=feedstock), "methanol_t")
    carbon_t = methanol_t * scope.default("methanol_carbon_fraction")
    return {
        "PE_FC": fuels("biofuel_plant", "mill"),
        "PE_EC": power("biofuel_plant", "mill"),
        "PE_W": [*sources.waste_rows(scope, feedstock)],
        "PE_MeOH": [] if methanol_t is ZERO else [sources.as_co2(carbon_t)],
        "PE_TR": [*sources.freight_rows(scope, feedstock), *fuels("transport")],
        "PE_BC": fuels("cultivation") + power("cultivation"),
    }


def _share(step: Steps, feedstock: str | None, takers: dict[str, Step], of: str) -> Step | None:
    if feedstock not in takers:
        return None
    label = f"This feedstock's share of the plant's {of}"
    return step(
        "share",
        label,
        "Our reading of AMS-I.H para 28",
        takers[feedstock] / total(takers.values()),
        "fraction",
    )


def _allocated(scope: Scope, step: Steps, source: dict[str, Step], stored: Row) -> Step:
    def stage(number: int, process: str, entering: Step) -> Term:
        allocation = next(
            iter(scope.stored("allocations", feedstock=stored["feedstock"], process=process)), {}
        )
        factor, displaced = factor_and_credit(scope, step, f"AF{number}", allocation)
        if displaced is ZERO:
            return factor * entering
        label = f"Substitution credit of {process}, capped at what enters it"
        credit = step(
            f"credit{number}",
            label,
            allocation["citation"],
            least(displaced, entering),
            stored=stored[f"credit{number}_tco2e"],
        )
        return factor * entering - credit

    pe_bp = step(
        "PE_BP",
        "Biofuel plant and mill",
        "AMS-I.H Eq. 1",
        source["PE_FC"] + source["PE_EC"] + source["PE_W"],
    )
    bracket = source["PE_TR"] + pe_bp + source["PE_MeOH"] + stage(2, "mill", source["PE_BC"])
    entering = step("E", "All that enters the biofuel plant", "AMS-I.H Eq. 5, the bracket", bracket)
    return step(
        "PE_s",
        "Feedstock's emissions, after allocation",
        "AMS-I.H Eq. 5",
        stage(1, "biofuel_plant", entering),
        stored=stored["pe_tco2e"],
    )
