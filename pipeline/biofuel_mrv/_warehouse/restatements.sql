-- Adds each project-year that differs from the run before, with the change in BE, PE and LE, and
-- its likely cause: the files, defaults or version that changed.
INSERT INTO restatements BY NAME
WITH restated AS (
    SELECT project_id, year,
        CASE WHEN old.status IS NULL THEN 'appeared' WHEN new.status IS NULL THEN 'vanished'
             ELSE 'changed' END AS change,
        old.status AS previous_status, new.status,
        old.er_tco2e AS previous_er_tco2e, new.er_tco2e,
        old.creditable_tco2e AS previous_creditable_tco2e, new.creditable_tco2e,
        -- A year that is absent has no reductions. One that is held has unknown ones.
        CASE WHEN new.status IS NULL OR old.status IS NULL THEN 0 END AS figure_if_absent,
        coalesce(new.er_tco2e, figure_if_absent)
            - coalesce(old.er_tco2e, figure_if_absent) AS delta_er_tco2e,
        coalesce(new.be_tco2e, figure_if_absent)
            - coalesce(old.be_tco2e, figure_if_absent) AS delta_be_tco2e,
        coalesce(new.pe_tco2e, figure_if_absent)
            - coalesce(old.pe_tco2e, figure_if_absent) AS delta_pe_tco2e,
        coalesce(new.le_tco2e, figure_if_absent)
            - coalesce(old.le_tco2e, figure_if_absent) AS delta_le_tco2e,
        -- The larger of the two figures picks the threshold, which is the stricter choice.
        CASE WHEN list_contains($small_scale, coalesce(new.methodology, old.methodology))
             THEN $small_scale_share
             ELSE (SELECT min(share) FROM (SELECT unnest($sizes) AS size, unnest($shares) AS share)
                   WHERE size <= greatest(new.er_tco2e, old.er_tco2e, 0))
        END AS materiality_threshold
    FROM emission_reductions new
    FULL JOIN previous.emission_reductions old USING (project_id, year)
    WHERE (new.status, new.creditable_tco2e) IS DISTINCT FROM (old.status, old.creditable_tco2e)
        -- Another version may add the same figures in another order, which restates nothing.
        OR abs(new.be_tco2e - old.be_tco2e) + abs(new.pe_tco2e - old.pe_tco2e)
            + abs(new.le_tco2e - old.le_tco2e) + abs(new.er_tco2e - old.er_tco2e)
            > 1e-13 * (abs(new.be_tco2e) + abs(new.pe_tco2e) + abs(new.le_tco2e))
),
changed_files AS (
    SELECT DISTINCT file FROM history.files WHERE first_run_id = $run OR last_run_id = $run - 1
),
-- A file also counts as changed for the project-years that it holds, or held last night.
changed_inputs AS (
    FROM changed_rows
    UNION SELECT f.file, h.project_id, h.year FROM holds h JOIN findings f USING (finding_id)
    -- Not through last night's view of findings, which a user may have replaced.
    UNION SELECT t.text, h.project_id, h.year
          FROM previous.holds h JOIN previous._store.findings f USING (finding_id)
          LEFT JOIN previous._store.texts t ON t.code = f.file
),
-- A file's rows change with the file, or with a settings file in a folder above it.
changed_sources AS (
    SELECT i.* FROM changed_inputs i SEMI JOIN changed_files USING (file)
    UNION
    SELECT s.file, i.project_id, i.year FROM changed_inputs i
    JOIN (FROM changed_files WHERE suffix(file, $settings)) s
        ON starts_with(i.file, left(s.file, length(s.file) - length($settings)))
    -- Or with a table of corrections, if the file itself is as it was.
    UNION
    SELECT c.file, i.project_id, i.year
    FROM (FROM changed_rows ANTI JOIN changed_files USING (file)) i,
        (FROM changed_files SEMI JOIN (
            FROM files UNION ALL BY NAME FROM previous.files) f
            ON f.file = changed_files.file AND f.table_name = 'corrections') c
    WHERE starts_with(i.file, regexp_replace(c.file, '[^/]*$', ''))
),
-- The changed files that have the project's rows, or rows for every project.
candidates AS (
    SELECT r.project_id, r.year, s.file, s.year AS source_year
    FROM restated r JOIN changed_sources s USING (project_id)
    UNION
    SELECT r.project_id, r.year, s.file, s.year
    FROM restated r, changed_sources s WHERE s.project_id IS NULL
),
-- An earlier year affects this one only through a landfill or a deficit, so its files are named
-- only if none of this year's changed.
file_causes AS (
    SELECT project_id, year, list_sort(list_distinct(coalesce(
        list(file) FILTER (coalesce(source_year, year) = year),
        list(file) FILTER (source_year < year)))) AS names
    FROM candidates GROUP BY ALL
),
changed_defaults AS (
    SELECT r.project_id, r.year, list(DISTINCT name ORDER BY name) AS names
    FROM restated r JOIN (
        (SELECT name, project_id, value FROM defaults
         EXCEPT SELECT name, project_id, value FROM previous.defaults)
        UNION (SELECT name, project_id, value FROM previous.defaults
               EXCEPT SELECT name, project_id, value FROM defaults)
    ) d ON coalesce(d.project_id, r.project_id) = r.project_id
    GROUP BY ALL
),
issued AS (
    SELECT r.project_id, r.year,
        string_agg(period_start || ' to ' || period_end, ', ' ORDER BY period_start) AS periods
    FROM restated r JOIN (FROM sealed_periods WHERE withdrawn_run_id IS NULL) s
        ON s.project_id = r.project_id AND r.year BETWEEN year(period_start) AND year(period_end)
    GROUP BY ALL
),
changed_version AS (
    SELECT max('version ' || version || ' to ' || $version) AS text
    FROM previous.runs WHERE run_id = $run - 1 AND version <> $version
)
SELECT $run AS run_id, r.* EXCLUDE (figure_if_absent),
    -- Rounded, so that a change of exactly the threshold is not lost in the last digit.
    round(abs(coalesce(er_tco2e, 0) - coalesce(previous_er_tco2e, 0)), 6)
            >= greatest(1e-6, round(materiality_threshold * abs(coalesce(previous_er_tco2e, 0)), 6))
        OR abs(coalesce(creditable_tco2e, 0) - coalesce(previous_creditable_tco2e, 0))
            >= greatest(1, round(materiality_threshold * coalesce(previous_creditable_tco2e, 0), 6))
        AS is_material,
    coalesce(nullif(concat_ws('; ',
        'files: ' || array_to_string(f.names[:20], ', ')
            || if(len(f.names) > 20,
                  ' and ' || (len(f.names) - 20) || ' more', ''),
        'defaults: ' || array_to_string(d.names, ', '),
        v.text), ''), 'not traced: compare files_by_run for the two runs') AS cause,
    i.periods AS issued_periods
FROM restated r LEFT JOIN file_causes f USING (project_id, year)
LEFT JOIN changed_defaults d USING (project_id, year)
LEFT JOIN issued i USING (project_id, year), changed_version v
ORDER BY r.project_id, r.year
