"""Checks that all that is stated agrees: with the equations, the defaults and the estimate."""

import polars as pl

from ..._calculate.evaluator import RuleEvaluator
from ..._calculate.frames import build_frames
from ..._calculate.spans import IS_YEAR
from ..._calculate.substitutes import adjusted_records
from ..._model.defaults import IS_THRESHOLD, Defaults, shipped_defaults
from ..._model.findings import format_for_message
from ..._model.frames import map_words
from ..._model.tables.inputs import INPUTS, ORIGIN, PROJECT_YEAR, of_projects
from ..._rules import grains as g
from ..._rules.applicability import own_claim
from ..._rules.reductions import ER
from ..doubts import EXPECTED, FOUND, NO_DOUBTS, doubts, how_far_off, is_slip
from .check import ReviewInputs, check
from .comparison import is_off_by_over

_REGISTER = pl.lit("register")
_UNITS = {
    f"{table.name}.{column.name}": column.unit_label.removeprefix("fraction")
    for table in INPUTS.values()
    for column in table.columns
}
_UNIT = (" " + map_words("subject", _UNITS, pl.String)).str.strip_chars_end()


def _doubted_cells(inputs: ReviewInputs, check_name: str) -> pl.DataFrame:
    cells = inputs.measured.cells.filter(check_name=check_name)
    return cells.join(inputs.years.select(*PROJECT_YEAR, "claim_tco2e"), on=PROJECT_YEAR)


@check
def not_used(inputs: ReviewInputs) -> pl.DataFrame:
    """A value would lower the credits, and no equation of its project reads it."""
    if inputs.measured.cells.is_empty():
        return NO_DOUBTS
    message = pl.format(
        "{} is {}{}{}, which would lower the credits, but no equation of this project reads it. "
        "Is it in the right column, and are the methodology, baseline and process right?",
        *("subject", "value", _UNIT, pl.format(" under process {}", "process").fill_null("")),
    )
    return doubts(
        _doubted_cells(inputs, "not_used"),
        message,
        id_figures="value",
        lasting_figures=pl.lit(""),
        tonnes_at_stake=pl.coalesce("er_effect_tco2e", "claim_tco2e"),
        against=_REGISTER,
    )


@check
def unusual_cell(inputs: ReviewInputs) -> pl.DataFrame:
    """A factor or fraction is outside its plausible range, whatever other years and plants have."""
    if inputs.measured.cells.is_empty():
        return NO_DOUBTS
    message = pl.format(
        "{} is {}{}, where the limit is {} and the usual figure {}.{}",
        *("subject", "value", _UNIT, format_for_message(pl.col("limit"))),
        *(format_for_message(EXPECTED), how_far_off()),
    )
    return doubts(
        _doubted_cells(inputs, "unusual_cell"),
        message,
        tonnes_at_stake="er_effect_tco2e",
        is_slip=is_slip(inputs.defaults),
        ratio=inputs.defaults["review_ratio.factor"],
        against=_REGISTER,
    )


@check
def warned_of(inputs: ReviewInputs) -> pl.DataFrame:
    """A figure has a warning, over_capacity or implausible_value, and earns more if it is wrong."""
    warnings = inputs.validated.findings.filter("earns_more")
    if warnings.is_empty():
        return NO_DOUBTS
    years = inputs.years.select(*PROJECT_YEAR, "claim_tco2e")
    by_year = pl.concat(
        [
            warnings.join(years, on=PROJECT_YEAR),
            warnings.filter(pl.col("year").is_null()).drop("year").join(years, on="project_id"),
        ],
        how="diagonal",
    )
    tables = inputs.validated.parts.select("part", "table_name")
    by_year = by_year.join(tables, on="part").sort(ORIGIN)
    by_year = by_year.with_columns(subject=pl.format("{}.{}", "table_name", "column_name"))
    stated = pl.format(" is {}{}", "value", _UNIT).fill_null("")
    return doubts(
        by_year.unique([*PROJECT_YEAR, "plant_id", "subject"], keep="first"),
        pl.format("{}{}: {}", "subject", stated, "problem"),
        found=pl.col("value").cast(pl.Float64, strict=False),
        id_figures=pl.concat_str("value", "problem", separator=" ", ignore_nulls=True),
        lasting_figures="code",
        tonnes_at_stake="claim_tco2e",
        against=_REGISTER,
    )


@check
def above_estimate(inputs: ReviewInputs) -> pl.DataFrame:
    """A year's claim is over 10% above the design document's estimate."""
    estimates = inputs.records["estimates"].select(*PROJECT_YEAR, *ORIGIN, expected="er_tco2e")
    if estimates.is_empty():
        return NO_DOUBTS
    ratio = 1 + inputs.defaults["review_estimate_share"]
    years = inputs.years.select(*PROJECT_YEAR, found="claim_tco2e").join(estimates, on=PROJECT_YEAR)
    message = pl.format(
        "The claim is {} t CO₂e, where the design document estimates {} t.{}",
        *(
            format_for_message(FOUND),
            format_for_message(EXPECTED),
            how_far_off(than="the estimate"),
        ),
    )
    return doubts(
        years.filter(FOUND > ratio * EXPECTED),
        message,
        tonnes_at_stake=FOUND - EXPECTED,
        watch=pl.lit("claim"),
        ratio=ratio,
        level=FOUND / EXPECTED,
    )


@check
def senders_default(inputs: ReviewInputs) -> pl.DataFrame:
    """A sender's folder overrides a default, and earns more by it."""
    senders_files = inputs.validated.parts.drop_nulls("sender_id")
    overrides = inputs.records["defaults"].join(senders_files, on="part", how="semi")
    return _doubts_of_overrides(inputs, overrides, "sender")


@check
def operators_default(inputs: ReviewInputs) -> pl.DataFrame:
    """The operator's override is 1.5 times off the default, and earns more by it."""
    overrides = inputs.records["defaults"]
    if overrides.is_empty():
        return NO_DOUBTS
    senders_files = inputs.validated.parts.drop_nulls("sender_id")
    shipped = shipped_defaults().select(pl.col("name").cast(pl.Categorical), expected="value")
    ratio = inputs.defaults["review_ratio.default"] * (1 - 1e-9)  # exactly 1.5 times is off too
    far_off = (
        overrides.join(senders_files, on="part", how="anti")
        .join(shipped, on="name")
        .with_columns(found="value")
        .filter(~IS_THRESHOLD, is_off_by_over(ratio))
    )
    return _doubts_of_overrides(inputs, far_off.select(overrides.columns), "operator")


def _doubts_of_overrides(inputs: ReviewInputs, doubted: pl.DataFrame, author: str) -> pl.DataFrame:
    """Returns a doubt for each override and year. Its projects are calculated without it."""
    years = inputs.years.select(*PROJECT_YEAR, "er_tco2e", "claim_tco2e")
    if not doubted["project_id"].has_nulls():
        years = years.join(doubted, on="project_id", how="semi")
    if years.is_empty():
        return NO_DOUBTS
    records = {
        name: of_projects(rows, years["project_id"]) for name, rows in inputs.records.items()
    }
    records = adjusted_records(records, inputs.defaults)
    records["monitoring_periods"] = records["monitoring_periods"].clear()
    frames = build_frames(records, years.select(*PROJECT_YEAR, is_held=False))

    def figures(defaults: Defaults) -> pl.DataFrame:
        spans = RuleEvaluator(frames, defaults).table(g.SPAN, er=ER, claim=own_claim)
        return spans.filter(IS_YEAR).select(*PROJECT_YEAR, "er", "claim")

    found, with_all = [], figures(inputs.defaults)
    doubted = doubted.drop("unit").join(
        shipped_defaults().select(pl.col("name").cast(pl.Categorical), "unit"), on="name"
    )
    for (name, is_general), rows in doubted.group_by(
        "name", is_general=pl.col("project_id").is_null()
    ):
        without_it = Defaults(inputs.records["defaults"].join(rows, on=ORIGIN, how="anti"))
        gains = with_all.join(figures(without_it), on=PROJECT_YEAR, suffix="_without_it")
        if is_general:
            rows = rows.drop("project_id").join(gains, how="cross")
        else:
            rows = rows.join(gains, on="project_id")
        rows = rows.join(records["projects"].select("project_id", "scheme"), on="project_id")
        message = pl.format(
            f"The {author} sets {{}} to {{}} {{}} ({{}}), where the default is {{}}.{{}}",
            *("name", format_for_message(FOUND), "unit", "source", format_for_message(EXPECTED)),
            how_far_off(than="the default"),
        )
        rows = rows.with_columns(found="value", expected=without_it[name])
        found.append(
            doubts(
                rows,
                message,
                subject="name",
                general_subject=pl.lit(name if is_general else None, pl.String),
                tonnes_at_stake=_gain_by_override(name),
                is_slip=is_slip(inputs.defaults),
                against=_REGISTER,
            )
        )
    return pl.concat(found)


def _gain_by_override(name: str) -> pl.Expr:
    """Returns the tonnes that an override adds: to the ER, or past a limit, or by a lower levy."""
    table, _, key = name.partition(".")
    if table.endswith("_levy"):
        return pl.when(scheme=key).then((EXPECTED - FOUND) * pl.col("claim").clip(lower_bound=0))
    of_er, of_claim = (pl.col(name) - pl.col(f"{name}_without_it") for name in ("er", "claim"))
    return pl.when(of_claim.abs() > of_er.abs()).then(of_claim).otherwise(of_er)
