"""Errors that take more than one cell of a register row to see."""

from collections.abc import Iterator

import polars as pl

from ..._defaults import family, shipped
from ..._findings import Rule, apply_rules, figure, report, suggestions
from ..._frames import attach, distinct
from ..._tables.monitoring import CHAIN_PROCESSES, FUEL_BASELINES
from ..._tables.register import MOST_LOSS_FRACTION, MOST_T_PER_GJ, MOST_T_PER_MWH
from ..check_inputs import Context

_MOST_UPSTREAM_T_PER_TJ = 50
_CEILING_BY_UNIT = {"fraction": 1.0, "t/MWh": MOST_T_PER_MWH, "t/TJ": MOST_T_PER_GJ * 1000}

IS_CHAIN = pl.col("is_biofuel_chain")


def blank(name: str) -> pl.Expr:
    return pl.col(name).is_null()


def needed(name: str, when: pl.Expr, by: str) -> Rule:
    return Rule("missing_value", name, when & blank(name), f"{by} needs {name}.")


def chain_process(table: str, rows: pl.DataFrame) -> Rule:
    allowed = CHAIN_PROCESSES[table]
    problem = f"For a biofuel plant it is one of {', '.join(allowed)}."
    hint = suggestions(distinct(rows["process"]), allowed)
    return Rule(
        "unknown_choice", "process", IS_CHAIN & ~pl.col("process").is_in(allowed), problem + hint
    )


NO_FEEDSTOCK_ALONE = Rule(
    "not_allowed",
    "feedstock",
    ~IS_CHAIN & ~blank("feedstock"),
    "A TOOL25 project has no feedstock.",
)


def check_register(context: Context) -> Iterator[pl.DataFrame]:
    is_reversed = pl.col("crediting_end") < pl.col("crediting_start")
    yield apply_rules(
        context.rows("projects"),
        [Rule("contradiction", "crediting_end", is_reversed, "It is before crediting_start.")],
    )
    yield _processes(context)
    yield _equipment(context)
    yield _upstream(context)
    has_margins = ~blank("operating_margin_t_per_mwh") & ~blank("build_margin_t_per_mwh")
    yield apply_rules(
        context.rows("grids"), [needed("ef_t_per_mwh", ~has_margins, "A row without both margins")]
    )
    yield _defaults(context)


def _processes(context: Context) -> pl.DataFrame:
    is_baseline = pl.col("side") == "baseline"
    rules = [
        chain_process("processes", context.records["processes"]),
        NO_FEEDSTOCK_ALONE,
        Rule(
            "not_allowed",
            "side",
            IS_CHAIN & is_baseline,
            "Only a TOOL25 project has baseline-side processes.",
        ),
    ]
    return apply_rules(context.rows("processes"), rules)


def _equipment(context: Context) -> pl.DataFrame:
    limits = context.projects.lazy().select("project_id", "size_limit")
    lacks_factor = pl.col("baseline").is_in(FUEL_BASELINES) & blank("baseline_ef_t_per_gj")
    fuels = family("fuel_ef_central")
    hint = suggestions(context.records["equipment"]["baseline_fuel"], fuels)
    rules = [
        Rule(
            "missing_value",
            "capacity_mw_e",
            (pl.col("size_limit") == "capacity") & blank("capacity_mw_e") & blank("capacity_mw_th"),
            "The size limit needs capacity_mw_e or capacity_mw_th.",
        ),
        Rule(
            "missing_factor",
            "baseline_fuel",
            lacks_factor & ~pl.col("baseline_fuel").is_in(fuels).fill_null(False),
            pl.format(
                "A {} baseline needs baseline_ef_t_per_gj, or a baseline_fuel that has a default.",
                "baseline",
            )
            + hint.fill_null(""),
        ),
    ]
    return apply_rules(attach(context.rows("equipment"), limits, "project_id"), rules)


def _upstream(context: Context) -> pl.DataFrame:
    factor = pl.col("share") * pl.col("ef_t_per_tj")
    rows = context.records["upstream"].with_columns(
        sum=factor.fill_nan(None).sum().over("project_id")
    )
    problem = pl.format(
        "The project's factors, times their shares, add up to {} t/TJ.", figure(pl.col("sum"))
    )
    too_high = rows.filter(pl.col("sum").round(9) > _MOST_UPSTREAM_T_PER_TJ)
    return report(too_high, "upstream_too_high", problem, "ef_t_per_tj")


def _defaults(context: Context) -> pl.DataFrame:
    ours = shipped().lazy().select(pl.col("name").cast(pl.Categorical), our_unit="unit")
    ceiling = (
        pl.when(pl.col("name") == "project_grid_loss")
        .then(MOST_LOSS_FRACTION)
        .otherwise(pl.col("our_unit").replace_strict(_CEILING_BY_UNIT, default=None))
    )
    is_other_unit = (
        pl.col("unit").cast(pl.String).str.to_lowercase() != pl.col("our_unit").str.to_lowercase()
    )
    rules = [
        Rule(
            "contradiction", "unit", is_other_unit, pl.format("This default is in {}.", "our_unit")
        ),
        Rule(
            "out_of_range",
            "value",
            pl.col("value") > ceiling,
            pl.format("It may be {} at most.", figure(ceiling)),
        ),
    ]
    return apply_rules(attach(context.rows("defaults"), ours, "name"), rules)
