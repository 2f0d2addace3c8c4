"""The equations, in pure Polars: no I/O, and no loop over plants or rows."""
