"""Figures that others computed. Each test names its case, and the source stands beside it."""

import json
from functools import partial
from pathlib import Path

import polars as pl
import pytest

from biofuel_mrv import apportion
from portfolio import A_PE, Portfolio, shared
from shared_run import SharedRun


def process(products):
    """The first is the main product. Each weight serves as price and as NCV."""
    quantities, weights = zip(*products, strict=True)
    return pl.DataFrame(
        {
            "product": [f"product {at}" for at in range(len(products))],
            "role": ["main"] + ["by_product"] * (len(products) - 1),
            "quantity": map(float, quantities),
            "price": map(float, weights),
        }
    ).with_columns(fate=pl.lit("sold"), ncv_gj_per_unit="price", is_fuel=True)


def test_tool25_palm_mill():
    """TOOL25 v03.0 Eq. 2, which prints 0.88."""
    assert round(apportion(process([(1.05, 586), (0.25, 332)]))["factor"].item(), 5) == 0.88114


def test_tool25_gas_plant():
    """TOOL25 v03.0 Eq. 6, which prints 0.93."""
    products = process([(21e6, 0.0336), (1650, 24.123), (500, 31.453)])
    assert round(apportion(products, "energy_content")["factor"].item(), 5) == 0.92704


# polca/premise, lci-biofuels.xlsx, sheet Parameters: ethanol and electricity from sugarcane.
PREMISE = {
    "premise_sugarcane_greet_market_price": (
        "market_price",
        [(1, 0.4034010039630119), (1.5647785853370233, 0.107)],
        0.706689153824892,
    ),
    "premise_sugarcane_greet_energy": (
        "energy_content",
        [(1, 29.7), (1.5647785853370233, 3.6)],
        0.8405691405331595,
    ),
    "premise_sugarcane_pereira2019_market_price": (
        "market_price",
        [(67.2228, 0.4034010039630119), (26.1, 0.107)],
        0.9066312788345153,
    ),
    "premise_sugarcane_pereira2019_energy": (
        "energy_content",
        [(67.2228, 29.7), (26.1, 3.6)],
        0.9550533238067046,
    ),
}


@pytest.mark.parametrize("case", PREMISE)
def test_premise(case):
    approach, products, factor = PREMISE[case]
    assert apportion(process(products), approach)["factor"].item() == pytest.approx(
        factor, abs=1e-9
    )


# BioGrace-I v4d, the sheet that each id names; g CO2e per MJ of fuel, by where the stage stands.
BIOGRACE = {
    "biograce_E_Wt_NG_b": dict(
        energies=[(26810, 18240)],
        before_mill=[],
        before_plant=[
            39.3674917075073,
            49.679305132482305,
            0.09772111577199685,
            0.5206015366106604,
        ],
        after_plant=[0.603978677248539, 0.9362405794707613],
        factors=[0.5951165371809101],
        allocated=54.9014146749324,
    ),
    "biograce_F_Sf": dict(
        energies=[(1, 0.520051085568327), (37200, 1689.6)],
        before_mill=[
            27.406403253088484,
            0.6687396055746454,
            6.079172678128618,
            0.27551003315297745,
        ],
        before_plant=[1.0648296229465015, 17.606591481894878],
        after_plant=[0.46573714634408586, 0.797999048566308],
        factors=[0.6578726264493362, 0.9565539372994323],
        allocated=40.79032491691534,
    ),
    "biograce_F_Po": dict(
        energies=[(1, 0.05062416619020393), (37200, 1689.6)],
        before_mill=[15.678881121405249, 34.642786738351255, 0.20937679144030769],
        before_plant=[1.0648296229465015, 17.606591481894878, 3.7068988775326406],
        after_plant=[0.465737146344086, 0.7979990485663081],
        factors=[0.9518151515838643, 0.9565539372994323],
        allocated=68.67642908274865,
    ),
    "biograce_F_Po_CH4_capt": dict(
        energies=[(1, 0.05062416619020393), (37200, 1689.6)],
        before_mill=[15.678881121405249, 0.20937679144030769],
        before_plant=[1.0648296229465015, 17.606591481894878, 3.7068988775326406],
        after_plant=[0.465737146344086, 0.7979990485663081],
        factors=[0.9518151515838643, 0.9565539372994323],
        allocated=37.13546979398692,
    ),
}


@pytest.mark.parametrize("case", BIOGRACE)
def test_biograce_chain(case, portfolio):
    chain = BIOGRACE[case]
    names = ["mill", "biofuel_plant"][-len(chain["energies"]) :]
    portfolio.tables["products"] = []
    for name, energies in zip(names, chain["energies"], strict=True):
        portfolio.add("processes", plant_id="A1", process=name, approach="energy_content")
        for role, energy in zip(("main", "co_product"), energies, strict=True):
            portfolio.add(
                "products",
                plant_id="A1",
                feedstock="palm",
                period=2023,
                process=name,
                product=role,
                role=role,
                fate="sold",
                quantity=energy,
                unit="MJ",
                ncv_gj_per_unit=0.001,
                is_fuel="yes",
            )
    portfolio.set("cultivation", area_ha=0, pe_soc_tco2e=sum(chain["before_mill"]))
    portfolio.set("fuels", quantity=sum(chain["before_plant"]), ncv_gj_per_unit=1, ef_t_per_gj=1)
    portfolio.set("production", methanol_t=0).set("electricity", grid_mwh=0).set(
        "transport", freight_t=0
    )
    result = portfolio.compute().one("feedstock_emissions", plant_id="A1", year=2023)
    assert [result["af2"], result["af1"]][-len(names) :] == pytest.approx(
        chain["factors"], abs=1e-9
    )
    # Distribution bears no factor in BioGrace, so it lies outside Eq. 5.
    assert result["pe_tco2e"] + sum(chain["after_plant"]) == pytest.approx(
        chain["allocated"], abs=1e-6
    )


def soil(area_ha, stock, baseline, project):
    names = [
        f"f_{factor}_{side}" for side in ("baseline", "project") for factor in ("lu", "mg", "in")
    ]
    return dict(
        zip(names, baseline + project, strict=True),
        area_ha=area_ha,
        soc_ref_tc_per_ha=stock,
        pe_soc_tco2e="",
    )


LOSING_SOIL = soil(200, 38, (1, 1, 1), (0.83, 1, 0.92))
GAINING_SOIL = soil(50, 21, (1, 0.7, 1), (0.92, 1.04, 1))
DETAILED = {"feedstocks": [dict(cultivation="detailed")]}
TEN_YEARS = {"projects": [dict(crediting_end="2032-12-31")]}
NO_INPUTS = dict(nitrogen_t=0, pe_soc_tco2e=0)


def baseline(kind, output, **equipment):
    """Enough biofuel for any output, all of it eligible."""
    return {
        "equipment": [dict(baseline=kind, **equipment)],
        "consumption": [dict(blend_t=1e5, electricity_mwh=0) | output],
        "production": [dict(biofuel_t=1e5)],
    }


# case: the changes to the portfolio's first rows, the result column, the figure, its tolerance.
CASES = {
    # Meeco/hedera-guardian@c6da72cc, Methodology Library: sample sheets and tool runs.
    "tool03-a-mass": (
        {"fuels": [dict(quantity=20, carbon_fraction=0.5)]},
        "pe_fc_tco2e",
        36.666666666666664,
        1e-6,
    ),
    "tool03-a-volume": (
        {"fuels": [dict(quantity=10, unit="m3", density_t_per_m3=2, carbon_fraction=0.5)]},
        "pe_fc_tco2e",
        36.666666666666664,
        1e-6,
    ),
    "run-tool03-diesel-upper": (
        {"fuels": [dict(quantity=45, ncv_gj_per_unit="", ef_t_per_gj="")]},
        "pe_fc_tco2e",
        145.7478,
        1e-6,
    ),
    "tool05-project": (
        {"electricity": [dict(grid_mwh=2.8, ef_t_per_mwh=0.25, loss_fraction=0.05)]},
        "pe_ec_tco2e",
        0.735,
        1e-6,
    ),
    "tool12-heavy-long": (
        {"transport": [dict(return_km=11966, freight_t=2)]},
        "pe_tr_tco2e",
        3.087228,
        1e-6,
    ),
    "run-tool12-light": (
        {"transport": [dict(return_km=420, freight_t=750, vehicle="light")]},
        "pe_tr_tco2e",
        77.175,
        1e-6,
    ),
    "run-tool12-rail": (
        {"transport": [dict(return_km=900, freight_t=3000, vehicle="rail")]},
        "pe_tr_tco2e",
        348.3,
        1e-6,
    ),
    "tool16-soc": (
        DETAILED
        | TEN_YEARS
        | {"cultivation": [NO_INPUTS | soil(12, 33, (0.77, 0.59, 0.63), (0.88, 1, 0.01))]},
        "pe_bc_tco2e",
        57.462741051012,
        1e-6,
    ),
    "tool16-fertiliser": (
        DETAILED | {"cultivation": [NO_INPUTS | dict(nitrogen_t=0.6 * 12)]},
        "pe_bc_tco2e",
        81.288,
        1e-6,
    ),
    "tool16-urea": (
        DETAILED | {"cultivation": [NO_INPUTS | dict(urea_t=5 * 44)]},
        "pe_bc_tco2e",
        44,
        1e-6,
    ),
    "tool16-burning": (
        DETAILED
        | {
            "cultivation": [
                NO_INPUTS | dict(cleared_ha=4.9, cleared_biomass_t_per_ha=14, root_shoot_ratio=0.2)
            ]
        },
        "pe_bc_tco2e",
        148.95804,
        1e-6,
    ),
    "tool16-diversion": (
        {"diversion": [dict(diverted_t=19, ncv_gj_per_t=17, ef_t_per_gj=1.1)]},
        "le_br_tco2e",
        355.3,
        1e-6,
    ),
    # UNOPS/ICAT.CalculationEngine@8bff3e08, src/calculation/cdm-acm0017.
    "run-soc-netting": (
        DETAILED | {"cultivation": [NO_INPUTS | LOSING_SOIL, NO_INPUTS | GAINING_SOIL]},
        "pe_bc_tco2e",
        1141.0682014285717,
        1e-6,
    ),
    "run-soc-gain-floored": (
        DETAILED | TEN_YEARS | {"cultivation": [NO_INPUTS | GAINING_SOIL]},
        "pe_bc_tco2e",
        0,
        1e-6,
    ),
    # Soc Son's VCS project description v3.0, pp. 57 to 64. Its wastewater lacks AMS-III.H's 1.12.
    "socson_cm": (
        {
            "grids": [
                dict(
                    ef_t_per_mwh="", operating_margin_t_per_mwh=0.8907, build_margin_t_per_mwh=0.801
                )
            ]
        }
        | baseline("grid", dict(electricity_mwh=1)),
        "be_tco2e",
        0.8458,
        1e-4,
    ),
    "socson_electricity": (
        {"electricity": [dict(grid_mwh=388050, ef_t_per_mwh=0.8458, loss_fraction=0.03)]},
        "pe_ec_tco2e",
        338059,
        0.5,
    ),
    "socson_wastewater": (
        {"wastewater": [dict(system="deep_lagoon", volume_m3=613200, cod_t_per_m3=0.035)]},
        "pe_w_tco2e",
        120187 * 1.12,
        0.5 * 1.12,
    ),
    # Odemis's draft project description v01, pp. 88 and 89.
    "odemis_cogeneration": (
        baseline(
            "cogeneration",
            dict(heat_gj=113872.9797612, electricity_mwh=32307.6),
            baseline_efficiency=0.842,
            baseline_ef_t_per_gj=0.0583,
        ),
        "be_tco2e",
        15937,
        1,
    ),
    # sunguramjanjarefi/guardian-1@2235eb56, Methodology Library: sample workbooks.
    "ic_heat": (
        baseline(
            "heat", dict(heat_gj=12000), baseline_efficiency=0.85, baseline_fuel="natural_gas"
        ),
        "be_tco2e",
        792,
        1e-6,
    ),
    "ic_grid": (
        baseline("grid", dict(electricity_mwh=142), ef_t_per_mwh=1.1659),
        "be_tco2e",
        165.5578,
        1e-6,
    ),
    "ic_cogeneration": (
        baseline(
            "cogeneration",
            dict(heat_gj=6600, electricity_mwh=600),
            baseline_efficiency=0.85,
            baseline_ef_t_per_gj=0.041866,
        ),
        "be_tco2e",
        431.4660705882353,
        1e-6,
    ),
    "acm0002_retrofit": (
        baseline(
            "grid", dict(electricity_mwh=100), ef_t_per_mwh=1, historical_mwh=1, historical_sd_mwh=1
        ),
        "be_tco2e",
        98,
        1e-6,
    ),
    "iiih_treatment": (
        {
            "projects": [dict(gwp="ar4")],
            "defaults": [
                dict(name="wastewater_uncertainty_factor", value=0.89, source="the baseline side's")
            ],
            "wastewater": [
                dict(system="deep_lagoon", volume_m3=volume, cod_t_per_m3=cod, removal_fraction=0.8)
                for volume, cod in ((50000, 0.2), (40000, 0.3))
            ],
        },
        "pe_w_tco2e",
        78320,
        1e-6,
    ),
    "tool13_n2o": (
        {
            "projects": [dict(gwp="sar")],
            "defaults": [dict(name="compost_ch4", value=0, source="the case has N2O alone")],
            "solid_waste": [dict(route="compost", wet_t=1)],
        },
        "pe_w_tco2e",
        0.062,
        1e-6,
    ),
}


def change(portfolio, changes):
    """Applies the changes to plant A1 in 2023, the only plant and year that are kept."""
    for name in portfolio.tables.keys() - {"grids"}:
        rows = portfolio.tables[name]
        portfolio.tables[name] = [
            row for row in rows if not {"B", "B1", "2024"} & set(row.values())
        ]
    for name, rows in changes.items():
        blank = {} if name in ("defaults", "upstream") else {"plant_id": "A1", "period": 2023}
        first = (portfolio.tables.get(name) or [blank])[0]
        portfolio.tables[name] = [
            first | row | ({"record_id": at} if rows[1:] else {}) for at, row in enumerate(rows)
        ]
    return portfolio


CHANGES = {case: partial(change, changes=changes) for case, (changes, *_) in CASES.items()}
SHARED = SharedRun(CHANGES.values())


@pytest.mark.parametrize("case", CASES)
def test_one_term(case):
    _, column, expected, tolerance = CASES[case]
    computed = SHARED.computed(CHANGES[case])
    assert computed.errors == []
    figures = computed.one("feedstock_emissions") | computed.one("plant_results")
    assert figures[column] == pytest.approx(expected, abs=tolerance)


def test_run_ak_plantation(portfolio):
    """UNOPS/ICAT.CalculationEngine@8bff3e08, src/calculation/cdm-ams-iii-ak."""
    changes = {
        "projects": [dict(methodology="AMS-III.AK")],
        "equipment": [dict(baseline="fuel", baseline_fuel="diesel")],
        "upstream": [dict(project_id="A", stage="crude", ef_t_per_tj=16.7)],
        "production": [dict(methanol_t=110, on_site_t=20, ineligible_t=30)],
        "consumption": [dict(blend_t=4500, biofuel_fraction=0.2, electricity_mwh="")],
        "fuels": [dict(quantity=100)],
        "electricity": [dict(grid_mwh=0)],
        "transport": [dict(return_km=400, freight_t=500)],
        "cultivation": [LOSING_SOIL, GAINING_SOIL],
        "diversion": [dict(diverted_t=5, ncv_gj_per_t=20, ef_t_per_gj=0.1)],
    }
    computed = (
        change(portfolio, changes)
        .set("products", 2, price=880)
        .set("products", 3, price=300)
        .compute()
    )
    result = computed.one("emission_reductions")
    assert computed.one("plant_results")["bf_t"] == pytest.approx(870)
    assert [result[f"{term}_tco2e"] for term in ("be", "pe", "le", "er")] == pytest.approx(
        [2385.279, 1828.0710155314289, -313.073, 870.2809844685712], abs=1e-6
    )


def test_socson_fod(tmp_path, set_day):
    """Soc Son's VCS project description v3.0, pp. 50 and 51. As a baseline, it has φ = 0.85."""
    set_day("2030-01-01")
    portfolio = change(Portfolio(tmp_path), {})
    for year in range(2023, 2030):
        for waste_type, share in (("paper", 0.027), ("food", 0.519), ("textiles", 0.016)):
            portfolio.add(
                "solid_waste",
                plant_id="A1",
                feedstock="palm",
                period=year,
                route="landfill",
                wet_t=1_460_000 * share,
                waste_type=waste_type,
                site="managed_anaerobic",
                climate="tropical_wet",
                doc_f=0.5,
            )
    series = portfolio.compute().tables["feedstock_emissions"].sort("year")["pe_w_tco2e"] * 0.85
    assert series.round().to_list() == [277866, 466829, 596016, 684963, 746778, 790258, 821308]


def test_acm0022_negative_carry(portfolio):
    """ACM0022 v03.0 para 98: −30 and then 100."""
    for row, er in enumerate((-30, 100)):
        portfolio.set("consumption", row, electricity_mwh=(A_PE + er) / 0.75)
    creditable = portfolio.compute().column("creditable_tco2e")
    assert [creditable["A", year] for year in (2023, 2024)] == [0, 70]


def test_no_case_is_left_out():
    cases = json.loads(shared("cases", "published.json").read_text())
    ours = Path(__file__).read_text()
    assert [
        c["id"]
        for c in cases
        if c["id"] not in PREMISE | BIOGRACE | CASES
        and f"def test_{c['id'].replace('-', '_')}(" not in ours
    ] == []
