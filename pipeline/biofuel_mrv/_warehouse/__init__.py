"""The DuckDB database: publishing a run, and reading what was published.

`publish` builds each night's file from the tables that `schema` lists. `history`, `sealing` and
`user_objects` copy into it what must outlast a night. Readers start at `connection.reading`.
"""
