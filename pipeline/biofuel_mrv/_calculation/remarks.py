"""The findings that only the calculation can make."""

from functools import partial

import polars as pl

from .._findings import figure, gather, report
from .._rules import grains as g
from .._rules.applicability import cap, own_claim
from .._rules.apportioning import is_baseline_side, is_main_row
from .._rules.credits import claim
from .._rules.reductions import BE, ER, LE, PE
from .._rules.standalone import Q_baseline
from .._rules.terms import Quantity, any_one, dimension, some
from .._tables.crediting import days_within
from .._tables.declaration import LARGEST_NUMBER
from .._tables.expressions import with_rules
from .._tables.inputs import ORIGIN, PROJECT_YEAR, Records
from .columns import Columns
from .links import to
from .meters import METER, lapses
from .spans import IS_YEAR

_SUBJECT = pl.concat_str("feedstock", "process", separator=" ", ignore_nulls=True)
_CANNOT = pl.format("'{}' cannot take {}: {}.", _SUBJECT, "approach", "reason")
_FELL_BACK = pl.col("unmet").is_not_null()


def calculation_errors(
    columns: Columns, records: Records, allocations: pl.DataFrame, held: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The errors, and the project-years that are held once these are added."""
    figures = dict(be=BE, pe=PE, le=LE, er=ER)
    is_real = pl.all_horizontal(pl.col(figures).cast(pl.Float64).abs() <= LARGEST_NUMBER)
    unreal = columns.table(g.SPAN, **figures).filter(~is_real.fill_null(False))
    huge = (
        rows.select(PROJECT_YEAR) for rows in columns.huge if {*PROJECT_YEAR} <= {*rows.columns}
    )
    unreal = pl.concat([unreal.select(PROJECT_YEAR), *huge]).unique()
    unapportioned = allocations.filter(_FELL_BACK, side="baseline")
    mismatch = (
        "The sides must have one and the same main product, and the baseline side some of it."
    )
    errors, held = [], held.select(PROJECT_YEAR).unique()
    for found in (
        report(_at_row(unapportioned, records), "baseline_not_apportioned", _CANNOT, "approach"),
        report(_unlike_sides(columns), "main_product", mismatch, "product"),
        # A last guard: whatever the checks have missed must not be published as a figure.
        report(unreal, "not_computable", "The year's result is not a usable number."),
    ):
        errors.append(found.join(held, on=PROJECT_YEAR, how="anti"))
        held = pl.concat([held, errors[-1].select(PROJECT_YEAR).unique()])
    return gather(errors), held


def calculation_warnings(
    columns: Columns,
    records: Records,
    allocations: pl.DataFrame,
    checklist: pl.DataFrame,
    held: pl.DataFrame,
) -> pl.DataFrame:
    projects = with_rules(records["projects"])
    allocations = allocations.join(held, on=PROJECT_YEAR, how="anti")
    unusual = allocations.filter(
        pl.col("has_sharers").cast(pl.Boolean),
        pl.col("approach_applied").is_in(["substitution", "energy_content"]),
    ).join(projects.filter("prefers_market_price"), on="project_id", how="semi")
    takes = pl.format("'{}' takes {} ({}).", _SUBJECT, "approach", "citation")

    caps = (
        columns.table(g.SPAN, cap=cap)
        .filter(IS_YEAR)
        .select(*PROJECT_YEAR, pl.col("cap").cast(pl.Float64))
    )
    unmet = checklist.filter(pl.col("state") != "met").join(caps, on=PROJECT_YEAR)
    unmet = unmet.join(projects.select("project_id", *ORIGIN), on="project_id")
    condition = pl.col("condition")
    is_capped = (condition == "size_limit") & pl.col("cap").is_not_null()
    state = pl.format("{} is {}. {}.", "paragraph", "state", "detail")
    remedy = pl.lit("With an estimates row, the claim would be capped instead.")
    ineligible = pl.concat_str(
        state, pl.when(condition == "size_limit").then(remedy), separator=" ", ignore_nulls=True
    )
    capped = pl.format("{} The cap is {} t CO₂e.", state, figure(pl.col("cap")))
    fallen = _at_row(allocations.filter(_FELL_BACK), records)
    return gather(
        [
            report(fallen, "approach_fell_back", _CANNOT, "approach"),
            report(_at_row(unusual, records), "approach_not_market_price", takes, "approach"),
            report(unmet.filter(~is_capped), "ineligible", ineligible, value=condition),
            report(unmet.filter(is_capped), "claim_capped", capped, value=condition),
            *_of_meters(columns, records, held),
        ]
    )


def _of_meters(columns: Columns, records: Records, held: pl.DataFrame) -> list[pl.DataFrame]:
    if records["calibrations"].is_empty() or columns.frames[g.YEAR].is_empty():
        return []
    years = columns.table(g.YEAR, claim=claim, own=own_claim).join(
        held, on=PROJECT_YEAR, how="anti"
    )
    years = years.with_columns(last_day="covered_through")
    late = (
        lapses(records["calibrations"])
        .join(years, on="project_id")
        .with_columns(days=days_within("since", "until"))
        .filter(pl.col("days") > 0)
        .sort("since")
        .group_by(*PROJECT_YEAR, *METER, "measures")
        .agg(pl.col(ORIGIN).last(), pl.col("days").sum(), pl.col("error").max())
    )
    lapse = pl.format(
        "No calibration covers {} of this year's days, on which {} moves by up to {}%.",
        *("days", "measures", figure(100 * pl.col("error"))),
    )
    lower = pl.format(
        "The figures as sent claim {} t CO₂e, and the adjusted ones {}. The lower counts.",
        *(figure(pl.col(name).cast(pl.Float64).round(3)) for name in ("claim", "own")),
    )
    return [
        report(late, "late_calibration", lapse, "meter_id"),
        report(years.filter(pl.col("claim") < pl.col("own")), "claim_as_sent", lower),
    ]


def _unlike_sides(columns: Columns) -> pl.DataFrame:
    """The TOOL25 plants whose two sides cannot be compared."""
    if not columns.of(is_baseline_side, g.PROCESS).cast(pl.Boolean).any():
        return pl.DataFrame()
    is_unlike = ~(Q_baseline > 0)
    for word in (g.products["product"], dimension(g.products["unit"])):
        usual = Quantity("usual", "", g.TOOL25_PLANT, "", "", partial(any_one, word, is_main_row))
        is_unlike |= some(is_main_row & ~word.is_(usual))
    plants = columns.table(g.TOOL25_PLANT, is_unlike=some(is_baseline_side) & is_unlike)
    return plants.filter(IS_YEAR, pl.col("is_unlike").cast(pl.Boolean))


def _at_row(allocations: pl.DataFrame, records: Records) -> pl.DataFrame:
    """Points each process at its row in `processes`, else at its plant's in `plants`."""
    stated = records["processes"].select(ORIGIN)[allocations[to(g.processes)]]
    plants = records["plants"].select("plant_id", *ORIGIN)
    return allocations.join(plants, on="plant_id", how="left", maintain_order="left").with_columns(
        pl.coalesce(stated[name], name).alias(name) for name in ORIGIN
    )
