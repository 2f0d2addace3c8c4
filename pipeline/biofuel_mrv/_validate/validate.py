"""Settles what the findings hold, and parts the rows that can be used from those in error."""

from dataclasses import dataclass

import polars as pl

from .._defaults import Defaults, shipped
from .._findings import codes_where, gather
from .._frames import count_of
from .._ingest.read import Reading
from .._tables.codes import MISSHAPEN
from .._tables.inputs import INPUTS, ORIGIN, PROJECT_YEAR, Records
from .attribution import attribute, locate, tie_unread_files, with_owners
from .check_inputs import Context, without_repeats
from .coverage.waiting import coverage, set_aside
from .cross_row.completeness import check_completeness
from .cross_row.defaults_used import report_defaults
from .cross_row.duplicates import check_keys
from .cross_row.plausibility import check_plausibility
from .holds.impacts import find_holds, project_years
from .prepare import prepare
from .project_matching import Scopes
from .row_rules.monitoring import check_monitoring
from .row_rules.periods import check_periods
from .row_rules.register import check_register
from .schemas import check_cells
from .senders import confine


@dataclass(frozen=True)
class Validated:
    records: Records  # the accepted rows
    faulty_periods: pl.DataFrame  # the rows of monitoring_periods that are in error
    defaults: Defaults
    project_years: pl.DataFrame  # with covered_through
    findings: pl.DataFrame  # with finding_id
    holds: pl.DataFrame  # project_id, year, finding_id
    parts: pl.DataFrame  # with the columns of `files`


def validate(reading: Reading) -> Validated:
    faulty = reading.findings.filter(codes_where(doubts="row"))
    own, strays, parts, of_strays = confine(reading.records, reading.parts)
    prepared = prepare(own, faulty)
    context = Context(prepared.records)
    waiting = set_aside(context, prepared.later, faulty)
    if not waiting.counts.is_empty():
        context = Context(waiting.records)
    records, scopes = context.records, Scopes(context, parts)
    read = tie_unread_files(reading.findings, parts, scopes)
    found = gather([of_strays, read, prepared.findings, waiting.findings, *_check(context, parts)])
    findings = locate(without_echoes(found), records, parts)
    errors = findings.filter(codes_where(severity="error"))

    accepted: Records = {}
    rejected: Records = {}
    for name, rows in records.items():
        of_table = errors.join(parts.filter(table_name=name), on="part", how="semi")
        sound, rejected[name] = _separate(rows, of_table)
        accepted[name] = without_repeats(sound)
        if name in strays:
            strays[name] = _separate(strays[name], of_table)[1]
    holds = find_holds(context, errors, rejected, strays, parts, scopes)
    rejected = {name: without_repeats(rows) for name, rows in rejected.items()}
    in_error = (rows["part"].value_counts() for rows in (*rejected.values(), *strays.values()))
    years = pl.concat([project_years(context), holds.drop("finding_id")]).unique()
    return Validated(
        accepted,
        rejected["monitoring_periods"].join(context.projects, on="project_id", how="semi"),
        Defaults(accepted["defaults"]),
        years.join(coverage(context, waiting.first_days), on=PROJECT_YEAR, how="left"),
        attribute(findings, context.projects["project_id"], scopes),
        holds,
        with_owners(parts, scopes).with_columns(
            rows_accepted=_per_part(*(rows["part"].value_counts() for rows in accepted.values())),
            rows_in_error=_per_part(*in_error),
            rows_waiting=_per_part(waiting.counts),
            rows_left_out=pl.col("rows_left_out") + _per_part(prepared.left_out, waiting.counts),
        ),
    )


def _check(context: Context, parts: pl.DataFrame) -> list[pl.DataFrame]:
    known = pl.col("name").cast(pl.String).is_in(shipped()["name"].implode())
    defaults = Defaults(
        context.records["defaults"].filter(known).unique(INPUTS["defaults"].key, keep="first")
    )
    return [
        *(check_cells(context.records[name], table) for name, table in INPUTS.items()),
        *check_keys(context, parts),
        *check_register(context),
        *check_periods(context, parts),
        *check_monitoring(context, defaults),
        *check_completeness(context),
        *report_defaults(context, defaults),
        *check_plausibility(context, defaults),
    ]


def without_echoes(findings: pl.DataFrame) -> pl.DataFrame:
    """Drops what only follows from another error, such as the blank that a bad number leaves."""
    is_error, code = codes_where(severity="error"), pl.col("code")
    errors, others = findings.filter(is_error), findings.filter(~is_error)
    is_shape = code.is_in([*MISSHAPEN, "truncated_file"])
    errors = pl.concat(
        [
            errors.filter(is_shape),
            errors.filter(~is_shape).join(
                errors.filter(is_shape), on=ORIGIN, how="anti", maintain_order="left"
            ),
        ]
    )
    absent = errors.filter(code="missing_column").select(
        "part", "column_name", code=pl.lit("missing_value")
    )
    errors = errors.join(absent, on=absent.columns, how="anti", maintain_order="left")
    is_cell = codes_where(doubts="row") & pl.col("column_name").is_not_null()
    is_first = pl.struct(*ORIGIN, "column_name", is_cell.alias("is_cell")).is_first_distinct()
    errors = errors.filter(~is_cell | is_first)
    of_cells = errors.filter(is_cell)
    return pl.concat([errors, others.join(of_cells, on=[*ORIGIN, "column_name"], how="anti")])


def _separate(rows: pl.DataFrame, errors: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The accepted rows, and the rejected ones, each with its first error."""
    if errors.is_empty():
        return rows, rows.clear()
    code, is_of_period = pl.col("code"), pl.col("column_name") == "period"
    first = [pl.col("finding_id").min(), code.sort_by("finding_id").first()]
    by_row = (
        errors.filter(codes_where(doubts="row"))
        .group_by(ORIGIN)
        .agg(
            *first,
            is_contradicted=(code == "contradiction").any(),
            is_period_contradicted=((code == "contradiction") & is_of_period).any(),
            is_period_unsure=(is_of_period | code.is_in(MISSHAPEN)).any(),
        )
    )
    by_file = (
        errors.filter(codes_where(doubts="rows"))
        .group_by("part")
        .agg(*first, is_period_unsure=pl.lit(True))
    )
    places = rows.select(ORIGIN).with_row_index()
    faults = pl.concat(
        [places.join(by_row, on=ORIGIN), places.join(by_file, on="part")], how="diagonal"
    )
    faults = faults.unique("index", keep="first").with_columns(pl.col(pl.Boolean).fill_null(False))
    is_sound = pl.repeat(True, rows.height, eager=True).scatter(faults["index"], False)
    return rows.filter(is_sound), rows[faults["index"]].hstack(faults.drop("index", *ORIGIN))


def _per_part(*counts: pl.DataFrame) -> pl.Expr:
    return count_of(pl.col("part"), pl.concat(counts).group_by("part").sum())
