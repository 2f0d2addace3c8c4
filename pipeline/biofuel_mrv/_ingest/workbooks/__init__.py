"""Workbooks. Calamine reads their values, and a module per format finds what it does not tell."""
