"""The database's format version, and what each format added. `migrations.py` has the steps."""

APPLICATION = "biofuel-mrv"
FORMAT_VERSION = 3
# DuckDB's own file format. Older clients and BI tools cannot open later ones.
STORAGE_VERSION = "v1.0.0"

# The relations that each format added.
ADDED = {
    2: (
        *("period_results", "vintage_results", "sealed_periods", "not_carried"),
        *("review_queue", "review_log", "review_series", "sealed"),
        *("calibrations", "cross_checks", "monitoring_periods", "renewals", "reviews"),
    ),
    3: (
        *("deviations", "owed", "period_conditions", "review_history", "first_records"),
        *("sealed_days", "standing_items", "standing_doubts", "lowest_tonnes", "parameters"),
        *("corrections", "replaced_records", "ready_periods"),
        *("exchange_rates", "vintage_allocations"),
    ),
}
