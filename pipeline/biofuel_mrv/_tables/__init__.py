"""Every table, unit, word and finding code, each declared once."""
