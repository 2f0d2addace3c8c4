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
from .._model.tables.inputs import INPUTS, PROJECT_YEAR, was_blank
from .._review.measures import MEASURES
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
    others = items.join(found, on=ITEM_KEY, how="anti")
    found_doubts = again["standing_doubts"].join(found, on=ITEM_KEY, how="semi")
    all_doubts = (found_doubts, _doubts_watched_by_er(others, again["emission_reductions"]))
    memory = earlier_runs.memory | {
        "standing_items": pl.concat([found.select(items.columns), others]),
        "standing_doubts": pl.concat(conform(rows, STANDING_DOUBTS) for rows in all_doubts),
    }
    return replace(earlier_runs, memory=memory)


def _doubts_watched_by_er(items: pl.DataFrame, results: pl.DataFrame) -> pl.DataFrame:
    """Returns doubts for the items about a measure that today's thresholds would not raise.

    Each then stands until its year's ER changes. Any other item that is not raised again stands
    for as long as tonight's checks raise it.
    """
    names = [name for measure in MEASURES for name in (measure.name, measure.name_among_peers)]
    years = results.drop_nulls("er_tco2e").select(
        *PROJECT_YEAR, year_er_tco2e="er_tco2e", records_through="covered_through"
    )
    return (
        items.filter(pl.col("check_name").is_in(names))
        .rename({"year": "item_year"})
        .join(years, on="project_id")
        .filter((pl.col("item_year") == pl.col("year")).fill_null(True))
        .with_columns(watch=pl.lit("er"))
    )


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
