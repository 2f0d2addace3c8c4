-- Gives the review of a format 2 database its memory. `_pipeline/old_items.py` adds the doubts.
UPDATE review_queue SET direction = 'earns_more';
UPDATE review_log SET direction = 'earns_more';

INSERT INTO _store.standing_items BY NAME
SELECT * EXCLUDE (decision, reviewer, reviewed_on, reason, question, asked_on)
FROM (FROM review_queue UNION ALL BY NAME FROM review_log);

-- A decision is dated by the last run, since the one that first saw it is not known.
INSERT INTO review_history BY NAME
SELECT row_number() OVER (ORDER BY run_id, event <> 'raised', review_id) AS event_id, *
FROM (
    SELECT * EXCLUDE (first_run_id, decision, reviewer, reviewed_on, reason, question, asked_on),
        first_run_id AS run_id, 'raised' AS event
    FROM (FROM review_queue UNION ALL BY NAME FROM review_log)
    UNION ALL BY NAME
    SELECT * EXCLUDE (first_run_id, decision, question, asked_on),
        (SELECT max(run_id) FROM runs) AS run_id, decision AS event
    FROM review_log);

-- Each year's lowest figures since it was complete. Format 1 has no covered_through, but a later
-- year shows that one was.
INSERT INTO _store.lowest_tonnes BY NAME
WITH crediting_ends AS (
    SELECT project_id, crediting_end FROM records.projects
    UNION SELECT project_id, crediting_end FROM records.renewals),
results AS (
    SELECT *, coalesce(last_run_id, (SELECT max(run_id) FROM runs)) AS run_id,
        year < max(year) OVER (PARTITION BY project_id ORDER BY first_run_id) AS had_later_year
    FROM history.emission_reductions),
complete AS (
    FROM results WHERE creditable_tco2e IS NOT NULL AND CASE
        WHEN covered_through IS NULL THEN had_later_year
        ELSE covered_through = make_date(year, 12, 31)
            OR (project_id, covered_through) IN (FROM crediting_ends) END)
SELECT project_id, year, min(creditable_tco2e) AS creditable_tco2e, min(er_tco2e) AS own_tco2e,
    arg_min(run_id, (er_tco2e, -run_id)) AS run_id,
    arg_min(run_id, (er_tco2e, -run_id)) AS run_id_before_rise,
    make_date(year, 12, 31) AS records_through
FROM complete GROUP BY project_id, year;

-- Periods have no history, so theirs start from the last run.
INSERT INTO _store.lowest_tonnes BY NAME
SELECT project_id, year(period_start) AS year, period_start || ' to ' || period_end AS period,
    p.creditable_tco2e, (SELECT max(run_id) FROM runs) AS run_id,
    (SELECT max(run_id) FROM runs) AS run_id_before_rise, covered_through AS records_through
FROM period_results p JOIN emission_reductions y USING (project_id)
WHERE p.status IN ('ready', 'in_review') AND y.year = year(period_end);

INSERT INTO _store.ready_periods BY NAME
SELECT project_id, period_start FROM period_results WHERE status = 'ready';
