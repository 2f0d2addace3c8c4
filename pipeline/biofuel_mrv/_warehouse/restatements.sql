-- Each project-year that differs from the run before, with the split of the change and its cause.
INSERT INTO restatements BY NAME
WITH moved AS (
    SELECT project_id, year,
        CASE WHEN o.status IS NULL THEN 'appeared' WHEN n.status IS NULL THEN 'vanished'
             ELSE 'changed' END AS change,
        o.status AS previous_status, n.status, o.er_tco2e AS previous_er_tco2e, n.er_tco2e,
        o.creditable_tco2e AS previous_creditable_tco2e, n.creditable_tco2e,
        -- A year that is absent has no reductions. One that is held has unknown ones.
        CASE WHEN n.status IS NULL OR o.status IS NULL THEN 0 END AS no_figure,
        coalesce(n.er_tco2e, no_figure) - coalesce(o.er_tco2e, no_figure) AS delta_er_tco2e,
        coalesce(n.be_tco2e, no_figure) - coalesce(o.be_tco2e, no_figure) AS delta_be_tco2e,
        coalesce(n.pe_tco2e, no_figure) - coalesce(o.pe_tco2e, no_figure) AS delta_pe_tco2e,
        coalesce(n.le_tco2e, no_figure) - coalesce(o.le_tco2e, no_figure) AS delta_le_tco2e,
        -- The larger of the two figures picks the threshold, which is the stricter choice.
        CASE WHEN list_contains($small_scale, coalesce(n.methodology, o.methodology))
             THEN $small_scale_share
             ELSE (SELECT min(share) FROM (SELECT unnest($sizes) AS size, unnest($shares) AS share)
                   WHERE size <= greatest(n.er_tco2e, o.er_tco2e, 0)) END AS materiality_threshold
    FROM emission_reductions n FULL JOIN previous.emission_reductions o USING (project_id, year)
    WHERE (n.status, n.creditable_tco2e) IS DISTINCT FROM (o.status, o.creditable_tco2e)
        -- Another version may add the same figures in another order, which restates nothing.
        OR abs(n.be_tco2e - o.be_tco2e) + abs(n.pe_tco2e - o.pe_tco2e)
            + abs(n.le_tco2e - o.le_tco2e) + abs(n.er_tco2e - o.er_tco2e)
            > 1e-13 * (abs(n.be_tco2e) + abs(n.pe_tco2e) + abs(n.le_tco2e))
),
new_files AS (
    SELECT DISTINCT file FROM history.files WHERE first_run_id = $run OR last_run_id = $run - 1
),
inputs AS (
    SELECT file, project_id, year, digest::HUGEINT AS digest
    FROM _store.inputs JOIN _store.parts USING (part)
    UNION ALL
    SELECT file, project_id, year, -digest::HUGEINT
    FROM previous._store.inputs JOIN previous._store.parts USING (part)
),
new_inputs AS (
    SELECT file, project_id, year FROM inputs GROUP BY ALL HAVING sum(digest) <> 0
    UNION SELECT f.file, h.project_id, h.year FROM holds h JOIN findings f USING (finding_id)
    -- Not through last night's view of findings, which an analyst may have replaced.
    UNION SELECT t.text, h.project_id, h.year
          FROM previous.holds h JOIN previous._store.findings f USING (finding_id)
          LEFT JOIN previous._store.texts t ON t.code = f.file
),
-- A file's rows change with the file, or with a settings file in a folder above it.
new_sources AS (
    SELECT i.* FROM new_inputs i SEMI JOIN new_files USING (file)
    UNION
    SELECT s.file, i.project_id, i.year FROM new_inputs i
    JOIN (FROM new_files WHERE suffix(file, $settings)) s
        ON starts_with(i.file, left(s.file, length(s.file) - length($settings)))
),
candidates AS (
    SELECT m.project_id, m.year, s.file, s.year AS source_year
    FROM moved m JOIN new_sources s USING (project_id)
    UNION
    SELECT m.project_id, m.year, s.file, s.year
    FROM moved m, new_sources s WHERE s.project_id IS NULL
),
-- An earlier year reaches this one only through a landfill or a deficit, so it is named last.
file_causes AS (
    SELECT project_id, year, list_sort(list_distinct(coalesce(
        list(file) FILTER (coalesce(source_year, year) = year),
        list(file) FILTER (source_year < year)))) AS names
    FROM candidates GROUP BY ALL
),
new_defaults AS (
    SELECT m.project_id, m.year, list(DISTINCT name ORDER BY name) AS names
    FROM moved m JOIN (
        (SELECT name, project_id, value FROM defaults
         EXCEPT SELECT name, project_id, value FROM previous.defaults)
        UNION (SELECT name, project_id, value FROM previous.defaults
               EXCEPT SELECT name, project_id, value FROM defaults)
    ) d ON coalesce(d.project_id, m.project_id) = m.project_id
    GROUP BY ALL
),
issued AS (
    SELECT m.project_id, m.year,
        string_agg(period_start || ' to ' || period_end, ', ' ORDER BY period_start) AS periods
    FROM moved m JOIN sealed_periods s
        ON s.project_id = m.project_id AND m.year BETWEEN year(period_start) AND year(period_end)
    GROUP BY ALL
),
new_version AS (
    SELECT max('version ' || version || ' to ' || $version) AS text
    FROM previous.runs WHERE run_id = $run - 1 AND version <> $version
)
SELECT $run AS run_id, m.* EXCLUDE (no_figure),
    abs(coalesce(er_tco2e, 0) - coalesce(previous_er_tco2e, 0))
            > materiality_threshold * abs(coalesce(previous_er_tco2e, 0))
        OR abs(coalesce(creditable_tco2e, 0) - coalesce(previous_creditable_tco2e, 0))
            > greatest(1, materiality_threshold * coalesce(previous_creditable_tco2e, 0))
        AS is_material,
    coalesce(nullif(concat_ws('; ',
        'files: ' || array_to_string(f.names[:20], ', ')
            || if(len(f.names) > 20,
                  ' and ' || (len(f.names) - 20) || ' more', ''),
        'defaults: ' || array_to_string(d.names, ', '),
        v.text), ''), 'not traced: compare files_by_run for the two runs') AS cause,
    i.periods AS issued_periods
FROM moved m LEFT JOIN file_causes f USING (project_id, year)
LEFT JOIN new_defaults d USING (project_id, year)
LEFT JOIN issued i USING (project_id, year), new_version v
ORDER BY m.project_id, m.year
