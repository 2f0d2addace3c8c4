-- Every project-year, in whole t CO2e.
SELECT project_id, year, status,
       be_tco2e::BIGINT AS be, pe_tco2e::BIGINT AS pe, le_tco2e::BIGINT AS le,
       er_tco2e::BIGINT AS er, creditable_tco2e AS creditable
FROM emission_reductions
ORDER BY project_id, year;
