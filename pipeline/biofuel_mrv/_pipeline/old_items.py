"""Carries over the review items of a database from before format 3, which kept no doubts.

What those items doubt is found by reviewing that database's last records again. This happens once.
"""

from dataclasses import replace

import polars as pl

from .._ingest.parts import PARTS_CONTRACT
from .._ingest.read import RECORDS_CONTRACTS, Reading
from .._model import clock
from .._model.contracts import conform
from .._model.earlier_runs import EarlierRuns
from .._model.findings import concat_findings
from .._model.memory import STANDING_DOUBTS
from .._model.tables.inputs import INPUTS, was_blank
from .._review.memory import ITEM_KEY
from .._validate.validate import validate
from .._warehouse.report_queries import record_query
from .._warehouse.transfer import Connection, fetch_frame
from .compute import compute


def with_old_items(earlier_runs: EarlierRuns, connection: Connection) -> EarlierRuns:
    """Returns the earlier runs, with doubts for the migrated items in the database `previous`."""
    items, doubts = (earlier_runs.memory[f"standing_{name}"] for name in ("items", "doubts"))
    if items.is_empty() or doubts.height:
        return earlier_runs
    memory = earlier_runs.memory | {"standing_items": items.clear()}
    last_night = replace(earlier_runs, memory=memory)
    again = compute(validate(_last_reading(connection), last_night, clock.today()), last_night)

    found = again["standing_items"].drop("first_run_id")
    found = found.join(items.select(*ITEM_KEY, "first_run_id"), on=ITEM_KEY)
    # An item that cannot be raised again this way stands for as long as tonight's checks raise it.
    others = items.join(found, on=ITEM_KEY, how="anti")
    found_doubts = again["standing_doubts"].join(found, on=ITEM_KEY, how="semi")
    memory = earlier_runs.memory | {
        "standing_items": pl.concat([found.select(items.columns), others]),
        "standing_doubts": conform(found_doubts, STANDING_DOUBTS),
    }
    return replace(earlier_runs, memory=memory)


def _last_reading(connection: Connection) -> Reading:
    """Returns the accepted records of the last run, as if they had just been read."""
    with connection.cursor() as cursor:
        cursor.execute("USE previous")
        parts = fetch_frame(
            cursor,
            """SELECT part, f.*, true AS is_named, false AS has_template_header FROM _store.parts p
               JOIN (SELECT * EXCLUDE (project_id) FROM files) f
               ON f.file = p.file AND f.sheet IS NOT DISTINCT FROM p.sheet ORDER BY part""",
        )
        records = {}
        for name, table in INPUTS.items():
            rows = fetch_frame(cursor, record_query(table))
            rows = rows.join(
                parts.select("part", "file", "sheet"), on=["file", "sheet"], nulls_equal=True
            )
            as_sent = (
                pl.when(~pl.col(was_blank(x)).fill_null(False)).then(x) for x in table.defaulted
            )
            records[name] = conform(
                rows.with_columns(as_sent).sort("part", "line"), RECORDS_CONTRACTS[name]
            )
    return Reading(records, conform(parts, PARTS_CONTRACT), concat_findings([]))
