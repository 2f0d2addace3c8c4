"""Each source of project emissions, row by row."""

from functools import partial

from ..._defaults import family
from ..._tables.monitoring import SOIL_FACTORS
from ..._tables.units import UNITS
from ..._tables.vocabulary import BIOGENIC_FUELS
from .scope import Record, Scope, Steps, row_total
from .terms import ZERO, Operation, Step, Term, at_least_zero, scaled, total

_DAYS_PER_YEAR = 365.25


def as_co2(carbon_t: Term) -> Term:
    return carbon_t * 44 / 12


def fuel_rows(scope: Scope, **wanted: object) -> list[Step]:
    return [
        each.step("fuel_tco2e", "TOOL03", _fuel(scope, each))
        for each in scope.records("fuels", **wanted)
    ]


def _fuel(scope: Scope, fuel: Record) -> Term:
    name, unit = fuel.row["fuel"], UNITS[fuel.row["unit"]]
    amount, density = scaled(fuel["quantity"], unit.size), fuel.get("density_t_per_m3")
    mass_t = (
        amount
        if unit.dimension == "mass"
        else amount * density
        if density and unit.dimension == "volume"
        else None
    )
    is_listed = f"fuel_ef_upper.{name}" in scope.project.defaults
    energy_gj: Term | None = amount if unit.dimension == "energy" else None
    if ncv := fuel.get("ncv_gj_per_unit"):
        energy_gj = fuel["quantity"] * ncv
    elif mass_t and is_listed:
        energy_gj = mass_t * scope.default("fuel_ncv_upper", name)
    ef = fuel.get("ef_t_per_gj") or (
        scope.default("fuel_ef_upper", name) / 1000 if is_listed else None
    )

    if name not in BIOGENIC_FUELS and mass_t and (carbon := fuel.get("carbon_fraction")):
        return as_co2(mass_t * carbon)
    if name not in BIOGENIC_FUELS and energy_gj and ef:
        return energy_gj * ef
    return fuel["quantity"] * 0  # biogenic, or a stated 0 that needs no factor


def electricity_rows(scope: Scope, **wanted: object) -> list[Step]:
    def emissions(drawn: Record) -> Term:
        ef = drawn.get("ef_t_per_mwh") or scope.grid_factor() or scope.default("project_grid_ef")
        return (
            drawn["grid_mwh"]
            * ef
            * (1 + (drawn.get("loss_fraction") or scope.default("project_grid_loss")))
        )

    return [
        each.step("electricity_tco2e", "TOOL05", emissions(each))
        for each in scope.records("electricity", **wanted)
    ]


def freight_rows(scope: Scope, feedstock: str | None) -> list[Step]:
    def emissions(trip: Record) -> Term:
        tco2e = (
            trip["freight_t"]
            * trip["return_km"]
            * scope.default("freight_ef", trip.row["vehicle"])
            / 1e6
        )
        if scope.project.rules.counts_short_trips:
            return tco2e
        return Operation("IF", trip["return_km"] > scope.default("transport_threshold"), tco2e, 0)

    return [
        each.step("freight_tco2e", "TOOL12", emissions(each))
        for each in scope.records("transport", feedstock=feedstock)
    ]


def waste_rows(scope: Scope, feedstock: str | None) -> list[Step]:
    default = scope.default

    def wastewater(flow: Record) -> Term:
        return (
            flow["volume_m3"] * flow["cod_t_per_m3"] * flow["removal_fraction"]
            * default("wastewater_mcf", flow.row["system"]) * default("wastewater_methane_capacity")
            * default("wastewater_uncertainty_factor") * scope.gwp("ch4")
            * default("methane_escape", flow.row["recovery"])
        )  # fmt: skip

    def compost(heap: Record) -> Term:
        return heap["wet_t"] * (
            default("compost_ch4") * scope.gwp("ch4") + default("compost_n2o") * scope.gwp("n2o")
        )

    def landfill(deposit: Record) -> Term:
        kind = deposit.row["waste_type"]
        rate = default("landfill_decay_rate", kind, deposit.row["climate"])
        decayed = Operation("EXP", rate * (deposit["year"] - scope.year)) * (
            1 - Operation("EXP", -1 * rate)
        )
        return (
            default("landfill_model_correction") * scope.gwp("ch4")
            * (1 - default("landfill_oxidation")) * 16 / 12
            * default("landfill_methane_fraction") * deposit["doc_f"]
            * default("landfill_mcf", deposit.row["site"])
            * deposit["wet_t"] * default("landfill_doc", kind) * decayed
        )  # fmt: skip

    deposits = scope.project.rows(
        "solid_waste", plant_id=scope.plant_id, feedstock=feedstock, route="landfill"
    )
    return [
        *(
            each.step("wastewater_tco2e", "AMS-III.H", wastewater(each))
            for each in scope.records("wastewater", feedstock=feedstock)
        ),
        *(
            each.step("compost_tco2e", "AMS-III.F", compost(each))
            for each in scope.records("solid_waste", feedstock=feedstock, route="compost")
        ),
        *(
            each.step(f"landfill_{scope.year}_tco2e", "TOOL04", landfill(each))
            for each in map(partial(Record, "solid_waste"), deposits)
            if each.row["year"] <= scope.year
        ),
    ]


def cultivation(scope: Scope, step: Steps, feedstock: str | None) -> tuple[list[Term], bool]:
    """Soil and field emissions, and whether Table 2 covers the field's energy."""
    plots = scope.records("cultivation", feedstock=feedstock)
    if not plots:
        return [], False
    [register] = scope.records("feedstocks", feedstock=feedstock)
    is_by_table = register.row["cultivation"] == "default"
    if is_by_table:
        factor = scope.default("cultivation_ef", register.row["crop"])
        field = row_total(
            plots, "field_tco2e", "AMS-I.H Eq. 3", lambda plot: plot["area_ha"] * factor
        )
    else:
        field = row_total(plots, "field_tco2e", "TOOL16", partial(_field_inputs, scope))
    citation = "AMS-I.H Eq. 3, Table 2" if is_by_table else "AMS-I.H para 24; TOOL16"
    return [
        step("PE_SOC", "Loss of soil carbon", "TOOL16", _soil(scope, plots)),
        step("PE_field", "Field emissions", citation, field),
    ], is_by_table


def _field_inputs(scope: Scope, plot: Record) -> Term:
    terms = [
        plot[f"{name}_t"] * scope.default("field_input_ef", name)
        for name in family("field_input_ef")
    ]
    if plot.get("cleared_biomass_t_per_ha") and plot.get("root_shoot_ratio"):
        carbon_t = (
            plot["cleared_ha"]
            * plot["cleared_biomass_t_per_ha"]
            * scope.default("biomass_carbon_fraction")
        )
        terms.append(
            as_co2(carbon_t * (scope.default("burning_factor") + plot["root_shoot_ratio"]))
        )
    return sum(terms[1:], terms[0])


def _soil(scope: Scope, plots: list[Record]) -> Term:
    def lost_tc(plot: Record) -> Term:
        before, after = (
            plot[f"f_lu_{side}"] * plot[f"f_mg_{side}"] * plot[f"f_in_{side}"]
            for side in ("baseline", "project")
        )
        return (
            scope.default("soil_uncertainty_factor")
            * plot["area_ha"]
            * plot["soc_ref_tc_per_ha"]
            * (before - after)
        )

    register = scope.project.register
    stated = total(filter(None, (plot.get("pe_soc_tco2e") for plot in plots)))
    with_factors = [
        plot
        for plot in plots
        if plot.get("soc_ref_tc_per_ha") and all(plot.get(each.name) for each in SOIL_FACTORS)
    ]
    if not with_factors or register["crediting_period"] > 1:
        return stated
    years = max(
        1,
        round(
            ((register["crediting_end"] - register["crediting_start"]).days + 1) / _DAYS_PER_YEAR
        ),
    )
    lost = row_total(with_factors, "soil_lost_tc", "TOOL16", lost_tc, "t C")
    from_factors = at_least_zero(as_co2(lost) * scope.default("soil_n2o_factor") / years)
    return from_factors if stated is ZERO else stated + from_factors
