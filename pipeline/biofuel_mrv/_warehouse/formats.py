"""The database's format version, and how a database of an older format is brought up to it."""

APPLICATION = "biofuel-mrv"
FORMAT_VERSION = 2
# DuckDB's own file format. Older clients and BI tools cannot open later ones.
STORAGE_VERSION = "v1.0.0"

# The relations that each format added.
ADDED = {
    2: (
        *("period_results", "vintage_results", "sealed_periods", "not_carried"),
        *("review_queue", "review_log", "review_series", "sealed"),
        *("calibrations", "cross_checks", "monitoring_periods", "renewals", "reviews"),
    )
}

# The SQL that takes the rows of format n to n + 1. It runs once `schema.extend_schema` has added
# the relations and columns that the old file lacks, and what it does not fill stays NULL.
MIGRATIONS: dict[int, str] = {
    1: """UPDATE files SET rows_waiting = 0, kind = CASE
              WHEN file = 'biofuel-mrv.toml' OR file LIKE '%/biofuel-mrv.toml' THEN 'settings'
              WHEN EXISTS (FROM findings f WHERE f.file = files.file
                  AND f.sheet IS NOT DISTINCT FROM files.sheet AND f.code IN
                  ('unknown_file', 'unreadable_file', 'limit_exceeded', 'bad_settings'))
              THEN 'unread' ELSE 'records' END""",
}
