"""Runs every check, on one batch of projects at a time, each with the whole register."""

from collections import defaultdict
from typing import NamedTuple

import polars as pl

from .._defaults import Defaults, shipped
from .._findings import codes_where, gather
from .._frames import in_parallel
from .._ingest.read import Reading
from .._shelf import Batched, Kept, in_memory
from .._tables.inputs import INPUTS, MONITORING_NAMES, Records
from .completeness import check_completeness
from .context import Context, Whole
from .defaults_used import report_defaults
from .keys import check_keys
from .monitoring_rules import check_monitoring
from .period_rules import check_periods
from .plausibility import check_plausibility
from .prepare import prepare
from .register_rules import check_register
from .schemas import check_cells
from .senders import confine
from .waiting import set_aside


class Checked(NamedTuple):
    context: Whole  # with the rows that count, sound or not
    parts: pl.DataFrame
    strays: Records
    of_strays: pl.DataFrame
    findings: pl.DataFrame
    left_out: pl.DataFrame  # these two are counts per part
    waiting: pl.DataFrame
    first_days: pl.DataFrame


def check_batches(reading: Reading) -> Checked:
    faulty, shelf = reading.findings.filter(codes_where(doubts="row")), reading.records.shelf
    kept: dict[str, list[Kept]] = defaultdict(list)
    strays: dict[str, list[pl.DataFrame]] = defaultdict(list)

    def check(number: int) -> tuple[pl.DataFrame, ...]:
        own, astray, parts, of_strays = confine(reading.records.batch(number), reading.parts)
        prepared = prepare(own, faulty)
        context = Context(prepared.records)
        waiting = set_aside(context, prepared.later, faulty)
        if not waiting.counts.is_empty():
            context = Context(waiting.records)
        found = gather([prepared.findings, waiting.findings, *_check(context, parts, not number)])
        for name, rows in context.records.items():
            if name in MONITORING_NAMES:
                kept[name].append(shelf.keep(rows))
            elif not number:
                kept.update(in_memory({name: rows}))
            if name in astray and (name in MONITORING_NAMES or not number):
                strays[name].append(astray[name])
        counts = prepared.left_out, waiting.counts, waiting.first_days
        return parts, context.presence, of_strays, found, *counts

    parts, presence, of_strays, found, *counts = zip(
        *map(check, range(reading.records.count)), strict=True
    )
    return Checked(
        Whole(Batched(shelf, dict(kept)), pl.concat(presence)),
        parts[0],
        {name: pl.concat(rows) for name, rows in strays.items()},
        _once(*of_strays),
        _once(*found),
        *map(pl.concat, counts),
    )


def _once(first: pl.DataFrame, *others: pl.DataFrame) -> pl.DataFrame:
    """What each batch finds in the register stands once."""
    new = (each.join(first, on=first.columns, how="anti", nulls_equal=True) for each in others)
    return gather([first, *new])


def _check(context: Context, parts: pl.DataFrame, is_first: bool) -> list[pl.DataFrame]:
    """The first batch answers for the register."""
    records, names = context.records, tuple(INPUTS) if is_first else MONITORING_NAMES
    known = pl.col("name").cast(pl.String).is_in(shipped()["name"].implode())
    defaults = Defaults(
        records["defaults"].filter(known).unique(INPUTS["defaults"].key, keep="first")
    )
    # pandera keeps its settings in a global, so one task makes all of its calls.
    return in_parallel(
        lambda: gather(check_cells(records[name], INPUTS[name]) for name in names),
        lambda: gather(check_keys(context, parts, names)),
        lambda: gather(check_register(context) if is_first else ()),
        lambda: gather(check_periods(context, parts) if is_first else ()),
        lambda: gather(check_monitoring(context, defaults)),
        lambda: gather(check_completeness(context)),
        lambda: gather(report_defaults(context, defaults)),
        lambda: gather(check_plausibility(context, defaults)),
    )
