"""A project-year as a tree of equations, from ER down to input cells and defaults.

`explain` prints the tree, and the workbook turns it into live formulas. It works from the stored
records and shares no arithmetic with the methodology, so each checks the other.
"""
