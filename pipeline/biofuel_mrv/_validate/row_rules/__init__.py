"""The rules that judge one row at a time."""
