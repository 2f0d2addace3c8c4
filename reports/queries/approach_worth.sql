-- What the main product would bear under each allowed approach, less what it bears now.
SELECT c.project_id, c.feedstock, c.process, c.year, c.approach,
       c.main_emissions_tco2e - a.main_emissions_tco2e AS difference_tco2e
FROM approach_comparison c
JOIN allocations a
  ON (a.plant_id, a.process, a.year) = (c.plant_id, c.process, c.year)
 AND a.feedstock IS NOT DISTINCT FROM c.feedstock
WHERE c.is_allowed AND c.approach <> a.approach_applied
ORDER BY abs(difference_tco2e) DESC;
