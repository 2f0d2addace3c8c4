"""Which rule gives each column of the result relations."""

from . import (
    baseline,
    comparisons,
    credits,
    leakage,
    monitored,
    periods,
    product_details,
    reductions,
    standalone,
)
from . import project_emissions as pe
from .apportioning import AF

PUBLISHED = {
    "emission_reductions": dict(
        claim_tco2e=credits.claim,
        deficit_tco2e=credits.deficit,
        creditable_tco2e=credits.creditable,
        be_tco2e=reductions.BE,
        pe_tco2e=reductions.PE,
        le_tco2e=reductions.LE,
        er_tco2e=reductions.ER,
    ),
    "plant_results": dict(
        bf_t=baseline.BF,
        be_tco2e=baseline.BE_p,
        pe_tco2e=pe.PE_p,
        le_br_tco2e=leakage.LE_BR,
        le_meoh_tco2e=leakage.LE_MeOH,
        le_ff_tco2e=leakage.LE_FF,
        biofuel_t=monitored.P,
        consumed_t=monitored.C,
        ncv_gj_per_t=monitored.NCV,
    ),
    "equipment_baselines": dict(gross_tco2e=baseline.gross, biofuel_share=baseline.biofuel_share),
    "feedstock_emissions": dict(
        biofuel_t=monitored.P_s,
        af1=pe.AF1,
        af2=pe.AF2,
        pe_fc_tco2e=pe.PE_FC,
        pe_ec_tco2e=pe.PE_EC,
        pe_w_tco2e=pe.PE_W,
        pe_meoh_tco2e=pe.PE_MeOH,
        pe_tr_tco2e=pe.PE_TR,
        pe_bc_tco2e=pe.PE_BC,
        pe_tco2e=pe.PE_s,
        credit1_tco2e=pe.credit1,
        credit2_tco2e=pe.credit2,
    ),
    "allocations": dict(
        factor=AF,
        emissions_tco2e=standalone.E,
        credit_tco2e=standalone.credit,
        main_emissions_tco2e=standalone.E_main,
    ),
    "energy_vs_displacement": dict(
        product_share=comparisons.eta,
        energy_tco2e_per_gj=comparisons.epsilon_EA,
        displacement_tco2e_per_gj=comparisons.epsilon_DM,
        delta_tco2e_per_gj=comparisons.delta,
    ),
    "vintage_results": dict(
        creditable_tco2e=periods.vintage_creditable, claim_tco2e=periods.piece_claim
    ),
    "period_results": dict(
        creditable_tco2e=periods.period_creditable,
        net_tco2e=periods.net,
        over_claimed_tco2e=periods.over_claimed,
        over_issued_tco2e=periods.over_issued,
        adaptation_levy_tco2e=periods.adaptation,
        mitigation_levy_tco2e=periods.mitigation,
        deficit_tco2e=periods.period_deficit,
    ),
}

# The columns of `product_shares`. The workbook has only the rules that they are made from.
PRODUCT_COLUMNS = dict(
    role=product_details.product_role,
    share=comparisons.product_share,
    emissions_tco2e=comparisons.product_share * standalone.E,
    quantity=product_details.product_quantity,
    unit=product_details.product_unit,
    price=product_details.product_price,
    currency=product_details.product_currency,
    revenue=product_details.product_revenue,
    energy_gj=product_details.product_energy,
    price_source=product_details.price_source,
    why_no_share=product_details.why_no_share,
)
