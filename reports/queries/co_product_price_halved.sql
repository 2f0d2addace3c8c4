-- If one co- or by-product's price were halved: its process's factor, and the reductions lost.
-- Halving a share s of the revenue leaves 1 - s / 2 of the total. The tonnes are before any cap,
-- deficit or floor at 0. A mill's emissions reach the biofuel only through AF1.
SELECT a.project_id, a.plant_id, a.feedstock, a.process, a.year, s.product,
       s.price, s.currency, s.unit, a.factor,
       a.factor / (1 - s.share / 2) AS factor_at_half_price,
       (factor_at_half_price - a.factor) * a.emissions_tco2e
           * if(a.process = 'mill', coalesce(f.af1, 1), 1) AS reductions_lost_tco2e
FROM allocations a
JOIN product_shares s
  ON (s.plant_id, s.process, s.year) = (a.plant_id, a.process, a.year)
 AND s.feedstock IS NOT DISTINCT FROM a.feedstock
LEFT JOIN feedstock_emissions f
  ON (f.plant_id, f.feedstock, f.year) = (a.plant_id, a.feedstock, a.year)
WHERE a.approach_applied = 'market_price' AND a.side = 'project' AND s.role <> 'main' AND s.share > 0
ORDER BY reductions_lost_tco2e DESC;
