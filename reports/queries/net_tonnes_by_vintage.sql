-- Each period's net tonnes by vintage. The levies are taken on the period as a whole, so they are
-- spread over its vintages in proportion, in whole tonnes that add up to the period's.
WITH running AS (
    SELECT project_id, period_start, year, status, v.creditable_tco2e,
           coalesce(p.net_tco2e * sum(v.creditable_tco2e) OVER so_far
                    // nullif(p.creditable_tco2e, 0), 0)::BIGINT AS net_so_far_tco2e
    FROM vintage_results v JOIN period_results p USING (project_id, period_start)
    WINDOW so_far AS (PARTITION BY project_id, period_start ORDER BY year))
SELECT project_id, period_start, year AS vintage, status, creditable_tco2e,
       net_so_far_tco2e - lag(net_so_far_tco2e, 1, 0)
           OVER (PARTITION BY project_id, period_start ORDER BY year) AS net_tco2e
FROM running
ORDER BY project_id, period_start, vintage;
