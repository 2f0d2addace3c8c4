"""The queries for all that a project's reports show. Sealing a period stores their answers.

Every query has a column `project_id`.
"""

from typing import NamedTuple

from .._model.codes import SETTINGS_FILE
from .._model.tables.declaration import Table
from .._model.tables.inputs import INPUTS, INSTRUCTION_TABLES, blank_flags
from .._model.tables.outputs import OUTPUTS
from .._model.tables.register import GENERAL_LISTS
from .encoded_tables import decoding_query, record_table


class OrderedQuery(NamedTuple):
    sql: str
    order: str  # for ORDER BY


def record_query(table: Table) -> str:
    """Returns a query like the table's view in `records`, with a flag for each defaulted blank."""
    return decoding_query(record_table(table), is_records=True, extra_columns=blank_flags(table))


RECORD_QUERIES = {
    name: record_query(table)
    for name, table in INPUTS.items()
    if name not in ("defaults", *INSTRUCTION_TABLES)
}

# The rows of `files` for each project. A workbook is listed with all its sheets.
_FILES_BY_PROJECT = f"""
    WITH with_records AS (
        SELECT DISTINCT file, project_id FROM _store.inputs JOIN _store.parts USING (part)),
    all_projects AS (SELECT project_id FROM with_records UNION SELECT project_id FROM holds),
    -- Those with its records, in its folder, named in its findings, or with a list for everyone.
    data_files AS (
        FROM with_records
        UNION SELECT file, project_id FROM files
        UNION SELECT file, project_id FROM findings
        UNION SELECT file, project_id FROM replaced_records
        UNION SELECT file, holds.project_id FROM holds JOIN findings USING (finding_id)
        UNION SELECT file, all_projects.project_id
              FROM with_records JOIN files USING (file), all_projects
              WHERE with_records.project_id IS NULL
                  AND table_name IN {GENERAL_LISTS}),
    -- The settings file of every folder above any of those.
    settings_files AS (
        SELECT project_id, array_to_string(names[:unnest(range(len(names)))]
                                           || ['{SETTINGS_FILE}'], '/') AS file
        FROM (SELECT project_id, string_split(file, '/') AS names FROM data_files))
    SELECT used.project_id, files.* EXCLUDE (project_id) FROM files
    JOIN (FROM data_files UNION SELECT file, project_id FROM settings_files) used USING (file)"""

_SHOWN_IN_KEY_ORDER = (
    *("emission_reductions", "plant_results", "equipment_baselines", "feedstock_emissions"),
    *("allocations", "approach_comparison", "price_sensitivity", "eligibility"),
    *("period_results", "vintage_results", "sealed_periods", "review_series", "defaults"),
    *("period_conditions", "owed", "vintage_allocations"),
)
RESULT_QUERIES = {
    **{
        name: OrderedQuery(f"FROM {name}", ", ".join(OUTPUTS[name].key))
        for name in _SHOWN_IN_KEY_ORDER
    },
    "review_queue": OrderedQuery("FROM review_queue", "tonnes_at_stake DESC, review_id"),
    "review_log": OrderedQuery("FROM review_log", "tonnes_at_stake DESC, review_id"),
    "files": OrderedQuery(_FILES_BY_PROJECT, "file, sheet"),
    "findings": OrderedQuery(
        "SELECT * EXCLUDE (finding_id) FROM findings",
        "severity <> 'error', severity = 'note', year, file, sheet, line, message",
    ),
    "holds": OrderedQuery(
        "SELECT h.project_id, h.year, f.* EXCLUDE (project_id, year, finding_id) "
        "FROM holds h JOIN findings f USING (finding_id)",
        "year, file, sheet, line",
    ),
    "last_good_results": OrderedQuery("FROM last_good_results", "year"),
    "restatements": OrderedQuery("FROM restatements", "run_id DESC, year"),
}
REPORT_QUERIES = RECORD_QUERIES | {name: query.sql for name, query in RESULT_QUERIES.items()}
# What only a period's pack shows.
PACK_RESULT_QUERIES = RESULT_QUERIES | {
    "review_history": OrderedQuery(
        """SELECT h.*, started_at::DATE AS run_on
           FROM review_history h LEFT JOIN runs USING (run_id)""",
        "event_id",
    ),
    "parameters": OrderedQuery(
        """SELECT p.*, started_at::DATE AS first_read_on
           FROM _store.parameters p LEFT JOIN runs ON run_id = first_run_id""",
        "table_name, subject, first_run_id",
    ),
    "replaced_records": OrderedQuery("FROM replaced_records", "file, sheet, line, cells"),
    # A seal follows its plants, so a project also gets the seals that its plants had elsewhere.
    "withdrawn_seals": OrderedQuery(
        """SELECT DISTINCT heir.project_id, s.project_id AS sealed_project_id,
                  s.* EXCLUDE (project_id)
           FROM sealed_periods s JOIN _store.sealed_days d USING (run_id, project_id)
           LEFT JOIN records.plants p USING (plant_id),
           unnest([s.project_id, p.project_id]) heir(project_id)
           WHERE withdrawn_run_id IS NOT NULL AND heir.project_id IS NOT NULL""",
        "period_start, run_id",
    ),
}
PACK_QUERIES = RECORD_QUERIES | {name: query.sql for name, query in PACK_RESULT_QUERIES.items()}


def for_projects(name: str, query: str) -> str:
    """Returns the query, limited to the projects in the list `$1` and to rows for everyone."""
    condition = "project_id IN (SELECT unnest($1))"
    if name in (*GENERAL_LISTS, "parameters", "replaced_records"):
        condition += " OR project_id IS NULL"
    return f"FROM ({query}) WHERE ({condition})"
