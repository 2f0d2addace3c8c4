-- AF1 (biofuel plant) and AF2 (mill) of each feedstock. MY-PALM's AF2 is TOOL25's 0.88.
SELECT project_id, feedstock, year, af1, af2, pe_tco2e
FROM feedstock_emissions
ORDER BY project_id, feedstock, year;
