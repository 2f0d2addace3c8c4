"""The findings that only the calculation can make."""

import polars as pl

from .._findings import figure, gather, report
from .._tables.declaration import LARGEST_NUMBER
from .._tables.inputs import ORIGIN, PROJECT_YEAR
from .inputs import Inputs
from .standalone import IS_BASELINE


def calculation_findings(
    inputs: Inputs,
    allocations: pl.LazyFrame,
    standalone_plants: pl.LazyFrame,
    checklist: pl.LazyFrame,
    reductions: pl.LazyFrame,
    held: pl.DataFrame,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The findings, and the project-years that are held once these errors are added."""
    held = held.select(PROJECT_YEAR).unique()
    allocations = _at_process_row(inputs, allocations)
    has_fallen_back = pl.col("unmet").is_not_null()
    subject = pl.concat_str("feedstock", "process", separator=" ", ignore_nulls=True)
    cannot = pl.format("'{}' cannot take {}: {}.", subject, "approach", "reason")
    mismatch = (
        "The sides must have one and the same main product, and the baseline side some of it."
    )
    is_real = pl.all_horizontal(
        pl.col("be_tco2e", "pe_tco2e", "le_tco2e", "er_tco2e").abs() <= LARGEST_NUMBER
    ).fill_null(False)

    errors = []
    for found in (
        report(
            allocations.filter(IS_BASELINE & has_fallen_back),
            "baseline_not_apportioned",
            cannot,
            "approach",
        ),
        report(
            standalone_plants.filter(~pl.col("is_comparable")), "main_product", mismatch, "product"
        ),
        # A last guard: whatever the checks have missed must not be published as a figure.
        report(
            reductions.filter(~is_real),
            "not_computable",
            "The year's result is not a usable number.",
        ),
    ):
        errors.append(_in_sound_years(found, held))
        held = pl.concat([held, errors[-1].select(PROJECT_YEAR).unique()])

    is_unusual = (
        pl.col("prefers_market_price")
        & pl.col("has_sharers")
        & pl.col("approach_applied").is_in(["substitution", "energy_content"])
    )
    checklist = checklist.filter(pl.col("state") != "met").join(
        inputs.rows("projects").select("project_id", *ORIGIN), on="project_id"
    )
    no_estimate = (
        pl.when(pl.col("condition") == "size_limit")
        .then(pl.lit(" With an estimates row, the claim would be capped instead."))
        .otherwise(pl.lit(""))
    )
    state = pl.format("{} is {}. {}.", "paragraph", "state", "detail")
    warnings = (
        report(allocations.filter(has_fallen_back), "approach_fell_back", cannot, "approach"),
        report(
            allocations.filter(is_unusual),
            "approach_not_market_price",
            pl.format("'{}' takes {} ({}).", subject, "approach", "citation"),
            "approach",
        ),
        report(
            checklist.filter("is_blocking"),
            "ineligible",
            state + no_estimate,
            value=pl.col("condition"),
        ),
        report(
            checklist.drop_nulls("cap_tco2e"),
            "claim_capped",
            pl.format("{} The cap is {} t CO₂e.", state, figure(pl.col("cap_tco2e"))),
            value=pl.col("condition"),
        ),
    )
    return gather([*errors, *(_in_sound_years(found, held) for found in warnings)]), held


def _in_sound_years(findings: pl.LazyFrame, held: pl.DataFrame) -> pl.DataFrame:
    """A held year is computed from what rows are left, so nothing is said of its results."""
    return findings.join(held.lazy(), on=PROJECT_YEAR, how="anti").collect()


def _at_process_row(inputs: Inputs, allocations: pl.LazyFrame) -> pl.LazyFrame:
    """Points each process at its row in `processes`, else at its plant's in `plants`."""
    plants = inputs.rows("plants").select("plant_id", plant_part="part", plant_line="line")
    return allocations.join(plants, on="plant_id", how="left").with_columns(
        pl.coalesce(name, f"any_{name}", f"plant_{name}") for name in ORIGIN
    )
