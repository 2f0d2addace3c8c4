"""Runs the equations in order, from accepted records to every result relation."""

from typing import NamedTuple

import polars as pl

from .._frames import attach, total
from .._tables.inputs import FEEDSTOCK_YEAR, PLANT_YEAR, PROJECT_YEAR
from .._tables.results import RESULTS
from . import baseline, comparisons, eligibility
from .apportioning import apply_approach
from .energy_use import energy_by_process
from .inputs import Inputs
from .leakage import net_leakage, with_leakage
from .processes import priced_products, weighed_processes
from .project_emissions import allocate, emissions_by_source, production_by_feedstock
from .reductions import project_reductions, settle
from .remarks import calculation_findings
from .standalone import standalone_processes, standalone_results

_PRICE_SCALES = {"er_low_price_tco2e": 0.8, "er_high_price_tco2e": 1.2}


class Results(NamedTuple):
    tables: dict[str, pl.DataFrame]
    findings: pl.DataFrame


class _Unallocated(NamedTuple):
    """All that does not depend on prices."""

    products: pl.LazyFrame
    energy: pl.LazyFrame
    processes: pl.LazyFrame
    by_source: pl.LazyFrame
    equipment: pl.LazyFrame
    plants: pl.LazyFrame


class _Allocated(NamedTuple):
    feedstocks: pl.LazyFrame
    allocations: pl.LazyFrame
    plants: pl.LazyFrame
    standalone_plants: pl.LazyFrame
    reductions: pl.LazyFrame


def calculate(inputs: Inputs, project_years: pl.DataFrame, held: pl.DataFrame) -> Results:
    terms = _unallocated(inputs)
    result = _allocated(inputs, terms, price_scale=1)
    facts = _kept(
        eligibility.project_facts(
            inputs, result.reductions, result.plants, terms.equipment, result.feedstocks
        )
    )
    checklist = _kept(eligibility.checklist(facts, inputs.defaults))
    sensitivity = result.reductions
    for name, scale in _PRICE_SCALES.items():
        varied = _allocated(inputs, terms, scale).reductions.select(
            *PROJECT_YEAR, pl.col("er_tco2e").alias(name)
        )
        sensitivity = attach(sensitivity, varied, PROJECT_YEAR)

    findings, held = calculation_findings(
        inputs,
        result.allocations,
        result.standalone_plants,
        checklist,
        attach(project_years.lazy(), result.reductions, PROJECT_YEAR),
        held,
    )
    settled = settle(
        eligibility.with_verdict(facts, checklist).join(project_years.lazy(), on=PROJECT_YEAR),
        held.lazy(),
    )
    details = {
        "plant_results": result.plants,
        "equipment_baselines": terms.equipment,
        "feedstock_emissions": result.feedstocks,
        "allocations": result.allocations,
        "product_shares": comparisons.product_shares(terms.products, result.allocations),
        "approach_comparison": comparisons.compare_approaches(result.allocations),
        "energy_vs_displacement": comparisons.energy_against_displacement(result.allocations),
        "price_sensitivity": sensitivity,
        "eligibility": checklist,
    }
    sound = project_years.join(held, on=PROJECT_YEAR, how="anti").lazy()
    tables = {name: rows.join(sound, on=PROJECT_YEAR, how="semi") for name, rows in details.items()}
    tables["emission_reductions"] = inputs.with_project(settled, "portfolio", "methodology")
    collected = {name: rows.select(RESULTS[name].names).collect() for name, rows in tables.items()}
    return Results(collected, findings)


def _unallocated(inputs: Inputs) -> _Unallocated:
    production = _kept(production_by_feedstock(inputs))
    energy = _kept(energy_by_process(inputs))
    products = _kept(priced_products(inputs))
    processes = _kept(weighed_processes(inputs, products, energy))
    by_source = _kept(emissions_by_source(inputs, production, energy, processes))
    made = _kept(baseline.plant_production(production))
    equipment = _kept(baseline.equipment_baselines(inputs, baseline.equipment_use(inputs), made))
    plants = _kept(with_leakage(inputs, baseline.plant_baselines(inputs, made, equipment), energy))
    return _Unallocated(products, energy, processes, by_source, equipment, plants)


def _allocated(inputs: Inputs, terms: _Unallocated, price_scale: float) -> _Allocated:
    processes = _kept(apply_approach(terms.processes, price_scale))
    feedstocks = _kept(allocate(terms.by_source, processes))
    standalone = standalone_processes(processes, terms.energy)
    standalone_plants = standalone_results(standalone, terms.products)

    emitted = feedstocks.group_by(PLANT_YEAR).agg(total("pe_tco2e"), has_emissions=pl.lit(True))
    pe = pl.when("has_emissions").then("pe_tco2e").otherwise(0.0)
    plants = attach(terms.plants, emitted, PLANT_YEAR).with_columns(
        pe_tco2e=pe, le_tco2e=net_leakage()
    )
    terms_of_plant = [*PROJECT_YEAR, "be_tco2e", "pe_tco2e", "le_tco2e"]
    every_plant = pl.concat(
        each.select(terms_of_plant)
        for each in (plants, standalone_plants.with_columns(le_tco2e=0.0))
    )

    is_mill = pl.col("process") == "mill"
    entering = feedstocks.select(
        *FEEDSTOCK_YEAR, "pe_bc_tco2e", "entering_tco2e", "credit1_tco2e", "credit2_tco2e"
    )
    chain = (
        processes.filter("is_biofuel_chain")
        .join(entering, on=FEEDSTOCK_YEAR)
        .with_columns(
            emissions_tco2e=pl.when(is_mill).then("pe_bc_tco2e").otherwise("entering_tco2e"),
            credit_tco2e=pl.when(is_mill).then("credit2_tco2e").otherwise("credit1_tco2e"),
        )
    )
    allocations = pl.concat([standalone, chain], how="diagonal").with_columns(
        main_emissions_tco2e=pl.col("factor") * pl.col("emissions_tco2e") - pl.col("credit_tco2e")
    )
    if price_scale == 1:
        allocations = _kept(allocations)
    return _Allocated(
        feedstocks,
        allocations,
        plants,
        standalone_plants,
        _kept(project_reductions(inputs, every_plant)),
    )


def _kept(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Computed once, for the several steps that use it."""
    return rows.collect().lazy()
