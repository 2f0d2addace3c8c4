-- The figures as run 1 published them, beside today's.
SELECT project_id, year, earlier.er_tco2e AS er_then_tco2e, latest.er_tco2e AS er_now_tco2e
FROM (FROM results_by_run WHERE run_id = 1) earlier
FULL JOIN emission_reductions latest USING (project_id, year)
ORDER BY project_id, year;
