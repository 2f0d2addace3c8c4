-- Each project-year that earns nothing, and why.
SELECT h.project_id, h.year, 'held' AS status, f.file, f.line, f.message AS reason
FROM holds h JOIN findings f USING (finding_id)
UNION ALL
SELECT project_id, year, 'ineligible', file, line, message
FROM findings WHERE code = 'ineligible'
ORDER BY project_id, year;
