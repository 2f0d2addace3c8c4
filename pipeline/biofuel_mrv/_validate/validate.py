"""Runs every check, and parts the rows that can be used from those in error."""

from dataclasses import dataclass

import polars as pl

from .._defaults import Defaults, shipped
from .._findings import SCHEMA, codes_where, gather, report
from .._frames import count_of, in_parallel
from .._ingest.read import Reading
from .._tables.codes import MISSHAPEN
from .._tables.inputs import INPUTS, MONITORING_NAMES, ORIGIN, Records
from .completeness import check_completeness
from .context import Context
from .defaults_used import report_defaults
from .holds import find_holds, project_years
from .keys import check_keys
from .monitoring_rules import check_monitoring
from .plausibility import check_plausibility
from .prepare import prepare
from .register_rules import check_register
from .schemas import check_cells


@dataclass(frozen=True)
class Validated:
    records: Records  # the accepted rows
    defaults: Defaults
    plant_years: pl.DataFrame
    project_years: pl.DataFrame
    findings: pl.DataFrame  # with finding_id
    holds: pl.DataFrame  # project_id, year, finding_id
    parts: pl.DataFrame  # with rows_accepted and rows_in_error


def validate(reading: Reading) -> Validated:
    faulty = reading.findings.filter(codes_where(doubts="row"))
    records, left_out, of_period = prepare(reading.records, faulty)
    context = Context(records)
    defaults = Defaults(_usable_overrides(records["defaults"]))
    # pandera keeps its settings in a global, so one task makes all of its calls.
    found = in_parallel(
        lambda: gather(check_cells(rows, INPUTS[name]) for name, rows in records.items()),
        lambda: gather(check_keys(context, reading.parts)),
        lambda: gather(_outside_their_project(context, reading.parts)),
        lambda: gather(check_register(context)),
        lambda: gather(check_monitoring(context, defaults)),
        lambda: gather(check_completeness(context)),
        lambda: gather(report_defaults(context, defaults)),
        lambda: gather(check_plausibility(context, defaults)),
    )
    findings = gather([reading.findings, of_period, *found])
    findings = _locate(_without_echoes(findings), records, reading.parts)
    errors = findings.filter(codes_where(severity="error"))

    accepted, rejected = {}, {}
    for name, rows in records.items():
        own = errors.join(reading.parts.filter(table_name=name), on="part", how="semi")
        accepted[name], rejected[name] = _separate(rows, own)
    holds = find_holds(context, errors, rejected, reading.parts)
    return Validated(
        accepted,
        Defaults(accepted["defaults"]),
        context.plant_years,
        pl.concat([project_years(context), holds.drop("finding_id")]).unique(),
        findings,
        holds,
        _count_rows(reading.parts, accepted, rejected, left_out),
    )


def _usable_overrides(rows: pl.DataFrame) -> pl.DataFrame:
    known = pl.col("name").cast(pl.String).is_in(shipped()["name"].implode())
    return rows.filter(known).unique("name", keep="first")


def _outside_their_project(context: Context, parts: pl.DataFrame) -> list[pl.DataFrame]:
    """Rows in a `project_id=` folder whose plant belongs to another project."""
    folders = parts.select("part", "folder_project_id").drop_nulls()
    if folders.is_empty():
        return []
    ours, theirs = (
        pl.col(name).cast(pl.String).str.normalize("NFKC").str.replace_all(" ", "")
        for name in ("project_id", "folder_project_id")
    )
    problem = pl.format(
        "The plant belongs to {}, but its folder says {}.", "project_id", "folder_project_id"
    )
    return [
        report(
            context.records[name].join(folders, on="part").filter(ours != theirs),
            "contradiction",
            problem,
            "plant_id",
        )
        for name in MONITORING_NAMES
    ]


def _without_echoes(findings: pl.DataFrame) -> pl.DataFrame:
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


def _locate(findings: pl.DataFrame, records: Records, parts: pl.DataFrame) -> pl.DataFrame:
    """Numbers the findings, and gives those that name only a line that row's ids and year."""
    owner = ["project_id", "plant_id", "year"]
    is_bare = (
        pl.all_horizontal(pl.col("project_id", "year").is_null()) & pl.col("line").is_not_null()
    )
    bare = findings.filter(is_bare)
    owners = [findings.select(*ORIGIN, *owner).clear()]
    for name in parts.join(bare, on="part", how="semi")["table_name"].drop_nulls().unique():
        rows = records[name].select(pl.selectors.by_name(*ORIGIN, *owner, require_all=False))
        owners.append(rows.join(bare, on=ORIGIN, how="semi"))
    located = bare.drop(owner).join(
        pl.concat(owners, how="diagonal").unique(ORIGIN), on=ORIGIN, how="left"
    )
    findings = pl.concat([findings.filter(~is_bare), located.select(SCHEMA.names())])
    order = [
        *ORIGIN,
        "code",
        "column_name",
        "problem",
        pl.col("project_id", "plant_id").cast(pl.String),
        "year",
    ]
    return findings.sort(order).with_row_index("finding_id")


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


def _count_rows(
    parts: pl.DataFrame, accepted: Records, rejected: Records, left_out: pl.DataFrame
) -> pl.DataFrame:
    part = pl.col("part")

    def per_part(records: Records) -> pl.DataFrame:
        return pl.concat(rows["part"].value_counts() for rows in records.values())

    return parts.with_columns(
        rows_accepted=count_of(part, per_part(accepted)),
        rows_in_error=count_of(part, per_part(rejected)),
        rows_left_out=pl.col("rows_left_out") + count_of(part, left_out),
    )
