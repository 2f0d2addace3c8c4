"""Queries for what each project's figures rest on. Each gives a project_id."""

from .._tables.codes import SETTINGS_FILE
from .._tables.inputs import INPUTS, blank_flags
from .._tables.outputs import OUTPUTS
from .._tables.register import GENERAL_LISTS
from .schema import coded_query, record_table

# As `records`, with a flag for each blank that took its default.
RECORD_QUERIES = {
    name: coded_query(record_table(table), is_records=True, flags=blank_flags(table))
    for name, table in INPUTS.items()
    if name not in ("defaults", "reviews")
}

# The files with its rows or with lists for all, those in its folder or named in its findings,
# and the settings above any of them. A workbook counts whole.
_PROJECT_FILES = f"""
    WITH inputs AS (
        SELECT DISTINCT file, project_id FROM _store.inputs JOIN _store.parts USING (part)),
    everyone AS (SELECT project_id FROM inputs UNION SELECT project_id FROM holds),
    direct AS (
        FROM inputs UNION SELECT file, project_id FROM files
        UNION SELECT file, project_id FROM findings
        UNION SELECT file, h.project_id FROM holds h JOIN findings USING (finding_id)
        UNION SELECT file, e.project_id FROM inputs i JOIN files f USING (file), everyone e
              WHERE i.project_id IS NULL AND table_name IN ('prices', 'grids', 'defaults')),
    folders AS (
        SELECT project_id, array_to_string(names[:unnest(range(len(names)))]
                                           || ['{SETTINGS_FILE}'], '/') AS file
        FROM (SELECT project_id, string_split(file, '/') AS names FROM direct))
    SELECT o.project_id, f.* EXCLUDE (project_id) FROM files f
    JOIN (FROM direct UNION SELECT file, project_id FROM folders) o USING (file)"""

_ORIGIN = "file, sheet, line"
_SHOWN = (
    "emission_reductions plant_results equipment_baselines feedstock_emissions allocations "
    "approach_comparison price_sensitivity eligibility period_results vintage_results "
    "sealed_periods review_series defaults"
)
# What the reports show. The second part is the order of its rows.
PROJECT_QUERIES = {
    **{name: (f"FROM {name}", ", ".join(OUTPUTS[name].key)) for name in _SHOWN.split()},
    **{
        name: (f"FROM {name}", "tonnes_at_stake DESC, review_id")
        for name in ("review_queue", "review_log")
    },
    "files": (_PROJECT_FILES, "file, sheet"),
    "findings": (
        "SELECT * EXCLUDE (finding_id) FROM findings",
        f"severity <> 'error', severity = 'note', year, {_ORIGIN}, message",
    ),
    "holds": (
        "SELECT h.project_id, h.year, f.* EXCLUDE (project_id, year, finding_id) "
        "FROM holds h JOIN findings f USING (finding_id)",
        f"year, {_ORIGIN}",
    ),
    "last_good_results": ("FROM last_good_results", "year"),
    "restatements": ("FROM restatements", "run_id DESC, year"),
}
QUERIES = RECORD_QUERIES | {name: query for name, (query, _) in PROJECT_QUERIES.items()}


def of_projects(name: str, query: str) -> str:
    """Its rows for the projects in the list `$1`, with those of a list that holds for all."""
    general = " OR project_id IS NULL" * (name in GENERAL_LISTS)
    return f"FROM ({query}) WHERE (project_id IN (SELECT unnest($1)){general})"
