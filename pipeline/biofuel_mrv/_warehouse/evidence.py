"""Queries for what each project's figures rest on. Each gives a project_id."""

from .._tables.codes import SETTINGS_FILE
from .._tables.inputs import INPUTS, blank_flags
from .schema import coded_query, record_table

# As `records`, with a flag for each blank that took its default.
RECORD_QUERIES = {
    name: coded_query(record_table(table), is_records=True, flags=blank_flags(table))
    for name, table in INPUTS.items()
    if name != "defaults"
}

# The files with its rows or with lists for all, those in its folder or named in its findings,
# and the settings above any of them. A workbook counts whole.
PROJECT_FILES = f"""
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
