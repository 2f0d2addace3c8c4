"""Turns each sheet of a workbook into text. `worker` runs `sheets` in a process of its own.

Calamine reads the cells' values. It does not tell their `formats`, such as a percentage or a
formula that was never calculated, so `xlsx`, `xlsb`, `xls` and `ods` find those in the file.
`number_formats` says what a format shows, and `packages` finds the files inside an .xlsx.
"""
