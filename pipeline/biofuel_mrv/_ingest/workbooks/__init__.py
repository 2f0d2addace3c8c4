"""Turns each sheet of a workbook into text; `sheets` is the entry point.

Calamine reads the cells' values. It does not tell their `formats`, such as a percentage or a
formula that was never calculated, so `xlsx`, `xlsb`, `xls` and `ods` find those in the file.
"""
