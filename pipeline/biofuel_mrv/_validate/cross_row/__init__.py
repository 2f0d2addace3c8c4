"""Checks that compare a row with other rows or tables, as plain Polars queries."""
