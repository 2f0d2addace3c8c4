-- The years that ran furthest ahead of their design document.
SELECT project_id, year, er_tco2e, estimate_tco2e, ratio
FROM reductions_vs_estimates
WHERE estimate_tco2e IS NOT NULL
ORDER BY ratio DESC;
