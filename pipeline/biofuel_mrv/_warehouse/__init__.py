"""DuckDB: publishing, history, formats and queries."""
