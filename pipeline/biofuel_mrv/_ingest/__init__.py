"""Reads an input folder into typed rows, each of which knows its file and line.

`read.read_folder` is the entry point. A *part* is one file, or one sheet of a workbook. Bad input
never raises: it becomes a finding, and the other files are still read.

For each file, in plain Python:

1. `discover` walks the folder. It notes the keys in folder names such as `year=2024`, and the
   `settings` in force, which `settings_file` parses.
2. `files` opens the file and turns each part into UTF-8 text, through `decode` or `workbooks`.
   `kinds` classifies the files that are not read, and `mentions` searches them for known ids.
3. `layout` finds the delimiter and the header, and `notes` the text under the table. `header`
   matches the header to one of our tables, with `header_fields` and `unread_headers`. A sender's
   own format is described by a `mapping`.

For all the parts that share a layout, together and in Polars (`layout_group`):

4. `split` cuts the lines into cells. `uneven_rows` handles quotes, and wrong counts of cells;
   `split_numbers` finds the wrong counts that an empty last column hides.
5. `named_columns` gives the columns our names, after `apply_mapping` if there is a mapping. It
   parses the `numbers` with their `labels`, and `unread_cells` looks into the dropped columns.
6. `typed_columns` adds the folders' keys and standardises the `spelling`. It parses `periods` and
   `dates`, in any of the `date_formats`, and applies the unit `conversions`.

For each table:

7. `assemble` concatenates the layouts, checks and drops the `totals` rows, and gives each id one
   spelling across the tables.
8. `read` returns the records, the list of `parts` and the findings.

`failures`, `limits`, `lines` and `markers` serve several steps. `draft` serves only `inspect`.
"""
