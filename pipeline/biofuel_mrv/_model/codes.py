"""Every finding's stable code, with its severity, its meaning and the remedy."""

from typing import Literal, NamedTuple

SETTINGS_FILE = "biofuel-mrv.toml"
# Marks a folder with our own reports, whose workbooks must never be read back as records.
REPORTS_MARKER = ".biofuel-mrv-reports.json"


class Code(NamedTuple):
    severity: Literal["error", "warning", "note"]
    # What an error puts in doubt, which decides the project-years that it holds:
    #   row      the one row
    #   rows     every row of its file
    #   file     whatever its file may have contained, read or not
    #   project  the project that it names
    #   year     a project-year, although each of its rows is valid
    puts_in_doubt: Literal["row", "rows", "file", "project", "year", "nothing"]
    meaning: str
    remedy: str


def _row(meaning: str, remedy: str) -> Code:
    return Code("error", "row", meaning, remedy)


def _rows(meaning: str, remedy: str) -> Code:
    return Code("error", "rows", meaning, remedy)


def _file(meaning: str, remedy: str) -> Code:
    return Code("error", "file", meaning, remedy)


def _year(meaning: str, remedy: str) -> Code:
    return Code("error", "year", meaning, remedy)


def _warning(meaning: str, remedy: str) -> Code:
    return Code("warning", "nothing", meaning, remedy)


def _note(meaning: str, remedy: str = "") -> Code:
    return Code("note", "nothing", meaning, remedy)


_CHECK = "Check the figure and its unit."
_OR_IGNORE_FILE = f"If it holds no records, list its name under ignore_files in {SETTINGS_FILE}."
_OR_IGNORE_COLUMN = f"If it holds no records, list it under ignore_columns in {SETTINGS_FILE}."
_CORRECT_HEADER = f"Correct the header, or rename it in a mapping. {_OR_IGNORE_COLUMN}"
OR_DEVIATION = "If the records are lost for good, the operator can declare that in deviations."
_CORRECT_FILE = (
    "Send it whole as CSV or a workbook, with its table's name and headers or with a mapping. "
    + _OR_IGNORE_FILE
)

CODES = {
    # Files
    "unreadable_file": _file(
        "A file or folder that may hold records is empty, binary, damaged or has no header",
        f"Save it again as CSV or a workbook. {_OR_IGNORE_FILE}",
    ),
    "limit_exceeded": _file(
        "A file is over a limit on size, lines or columns",
        f"Split it into smaller files. {_OR_IGNORE_FILE}",
    ),
    "truncated_file": _file("A file ends in the middle of a row", "Send the whole file again."),
    "hidden_sheet": _file(
        "A hidden sheet holds a table, which may be records or a draft",
        f"In {SETTINGS_FILE}, list its name under read_hidden_sheets or under ignore_files.",
    ),
    "stray_row": _file(
        "What looks like a record is above the header or among the notes, or a sheet has a figure "
        "below its table",
        "Complete it and move it into the table, or delete it.",
    ),
    "stray_figures": _file(
        "Figures stand beside a table, in a column with no header or beyond an empty one",
        "Move them into the table, or onto a sheet or into a file of their own, or delete them.",
    ),
    "bad_settings": _file(
        "A settings file is faulty, or its mapping does not fit the file",
        f"Correct {SETTINGS_FILE}.",
    ),
    "unread_file": Code(
        "error",
        "project",
        "A file or sheet is not read, and its folder, name or cells link it to a project",
        _CORRECT_FILE,
    ),
    "unknown_file": _warning(
        "A file or sheet is not read, and nothing links it to a project", _CORRECT_FILE
    ),
    "ignored_by_sender": _note(
        "The settings in a sender's folder ignore a file, folder or sheet",
        "Check that it holds no records.",
    ),
    "duplicate_file": _warning(
        "A file is a byte-identical copy of another, for the same keys", "Delete the copy."
    ),
    "assumed_encoding": _warning(
        "A file is not Unicode, and was read as Windows-1252",
        f"If its accents look wrong, set encoding in {SETTINGS_FILE}.",
    ),
    "no_final_newline": _note(
        "The last row has no line end, so its last cell may have been cut off",
        "Check that the file is complete.",
    ),
    "text_left_out": _note("A title or note is above or below the table"),
    # Headers
    "repeated_column": _rows("Two headers name the same column", "Keep one of them."),
    "missing_column": _rows(
        "A required column is absent", f"Add it, or map it in {SETTINGS_FILE}."
    ),
    "unknown_header_unit": _rows(
        "A header names a known quantity with no unit, or one that does not convert",
        _CORRECT_HEADER,
    ),
    "misspelt_column": _rows(
        "A header is similar to the name of a column that the file lacks", _CORRECT_HEADER
    ),
    "unread_qualifier": _rows(
        "A column gives a unit, a scale or a period's end that is not applied",
        f"State the unit in the figure's own header, and the figure in full. {_OR_IGNORE_COLUMN}",
    ),
    "uncovered_column": _rows(
        "The months are columns, and one column is neither a month nor named by the mapping",
        f"Correct its header, or add it to the mapping. {_OR_IGNORE_COLUMN}",
    ),
    "unknown_column": _warning(
        "A column is not one of the table's, so it is not read", _CORRECT_HEADER
    ),
    "unread_numbers": _note("A column that is not read has numbers, and so may go to review"),
    # Rows and cells
    "short_row": _row("A row has fewer cells than the header", "Complete the row."),
    "long_row": _row(
        "A row has more cells than the header", "Put quotes around any cell with a separator in it."
    ),
    "broken_quote": _row("A quote opens and never closes", "Close or remove the quote."),
    "cell_too_long": _row("A cell is over the limit on length", "Shorten it."),
    "total_mismatch": _file(
        "A Total row differs from the sum of its rows",
        "Add the missing rows, or correct the total.",
    ),
    "total_checked": _note("A Total row agrees with its rows, and is left out"),
    "not_calculated": _row(
        "A workbook's cell is an error, or a formula with no saved value",
        "Open it in a spreadsheet program, correct any error, recalculate and save.",
    ),
    "merged_amount": _row(
        "One merged amount covers several rows, and would count on each",
        "Unmerge it, and give each row its own figure.",
    ),
    "left_out_by_mapping": _note("A mapping leaves rows out"),
    "unreadable_number": _row(
        "A cell is not a number", "Write the figure alone, such as 1234.5; write 0 for none."
    ),
    "ambiguous_number": _row(
        "The file does not show whether a mark is decimal or for thousands",
        f'Use one style throughout, and set decimal = "." or "," (or locale) in {SETTINGS_FILE}.',
    ),
    "ambiguous_scale": _row(
        "A number format ends in a comma, which hides thousands, and shows no unit",
        "To mean the stored figure, take the comma off the format. To mean the one that is shown, "
        'add the unit to the format, as in #,##0.0," MWh".',
    ),
    "unreadable_date": _row("A cell is not a date", "Write it like 2024, 2024-03 or 2024-03-15."),
    "ambiguous_date": _row(
        "The file does not show whether day or month comes first",
        f'Set date_order = "dmy" or "mdy" (or locale) in {SETTINGS_FILE}.',
    ),
    "ambiguous_period": _row(
        "A period may be a month or a fiscal year, or either of two months",
        "Write it like Dec 2011 or 2023-10. For fiscal years, set fiscal_year_start, and "
        f"fiscal_year_named_by if they are named by one year, in {SETTINGS_FILE}.",
    ),
    "contradiction": _row(
        "A cell, or the unit or currency that it shows, contradicts its folder, header or row",
        "Correct one of the two.",
    ),
    "missing_value": _row("A cell that is needed is blank", "Fill it in; a blank is never 0."),
    "blank_among_stated": _row(
        "A blend's fraction is blank, where the equipment's other rows of the year state under 1",
        "Fill it in; write 1 if that is meant.",
    ),
    "not_finite": _row("A number is NaN or infinite", "Write the measured figure."),
    "negative_number": _row("A number is negative", "Correct the record that it was to offset."),
    "out_of_range": _row("A fraction, efficiency, loss or factor is out of bounds", _CHECK),
    "unknown_choice": _row("A word is not one of those allowed", "Use one of the allowed values."),
    "unknown_unit": _row(
        "A unit is unknown, or is 'ton', which may be metric or short",
        f'Use a unit such as t, kg, m3, l, GJ or MWh; for tons, set ton = "metric" or "short" in '
        f"{SETTINGS_FILE}.",
    ),
    "unknown_id": _row("An id is not in the register", "Correct it, or add it to the register."),
    "bad_correction": Code(
        "error",
        "project",
        "A row of corrections cannot be applied, so rows that may be wrong still stand",
        "Correct or remove that row. Until then it replaces nothing.",
    ),
    "unused_correction": Code(
        "error",
        "nothing",
        "The same, where its files belong to no one project",
        "Correct or remove that row. Until then it replaces nothing.",
    ),
    "correction_unmatched": _row(
        "A row of a correcting file has a key that the replaced file lacks, so may count twice",
        "Correct its key. Or send it in another file if it is new, or set is_whole_file.",
    ),
    "unread_file_replaced": _note("A correction replaces a file that could not be read at all"),
    "no_register": Code(
        "error",
        "nothing",
        "`check` found records, and no register of their project",
        "Add projects, plants, feedstocks and equipment. If the operator keeps those, check the "
        "whole input with --project.",
    ),
    "duplicate_key": _row(
        "Two rows have the same key", "Delete one, or give separate batches each a record_id."
    ),
    "overlapping_periods": _row(
        "A year's total is given as well as its months, or a month's as well as its days",
        "Keep either the total or its parts.",
    ),
    "total_beside_parts": _row(
        "A total is given as well as its parts, under another record_id or for the whole plant",
        "Keep either the total or its parts. If it is a batch of its own, give it its own date.",
    ),
    "not_allowed": _row(
        "A value is not allowed in this place", "Move it to where it belongs, or remove it."
    ),
    "missing_factor": _row("A factor has no value and no default", "State the factor."),
    "crop_without_default": _row(
        "A crop is not in AMS-I.H Table 2",
        "In feedstocks, name the crop or set cultivation to detailed.",
    ),
    "missing_soil_carbon": _row(
        "A cultivation row has no soil carbon figure",
        "Give pe_soc_tco2e (0 if none is lost), or soc_ref_tc_per_ha and all six factors.",
    ),
    "energy_exceeds_fuel": _row("More energy came out than the fuel held", _CHECK),
    "impossible_efficiency": _row(
        "More of the fuel's energy came out as electricity or shaft work than any engine gives",
        _CHECK,
    ),
    "upstream_too_high": _row("A project's upstream factors add up to over 50 t/TJ", _CHECK),
    "across_crediting_edge": _row(
        "Production or consumption spans the start or end of the crediting period",
        "Split it into months or days. If it cannot be split, the operator can declare its "
        "credited days in deviations.",
    ),
    "future_period": _row(
        "A monitoring row starts after the day of the run", "Correct its date, or send it later."
    ),
    "plant_not_running": _row(
        "Production or consumption lies wholly before its plant opened, or after it closed",
        "Correct the row's date, or opened_on or closed_on in plants.",
    ),
    "outside_crediting_period": _warning(
        "Rows lie wholly outside the crediting period, and are left out",
        "Check their dates, and the project's.",
    ),
    # Periods
    "periods_overlap": _row(
        "Two crediting periods, two monitoring periods, or two deviations of a table share days",
        "Correct their dates; both the first and the last day count.",
    ),
    "period_not_credited": _row(
        "A monitoring period does not lie within one crediting period",
        "Correct its dates, split it at the renewal, or add the renewal.",
    ),
    "scheme_dates": _warning(
        "A period's dates or length are outside its scheme's rules",
        "Check the dates and the scheme; no figure changes.",
    ),
    "scheme_gwp": _warning(
        "The warming potentials are not those of the project's scheme",
        "Check gwp and the scheme against the design document; no figure changes.",
    ),
    "late_calibration": _note(
        "No calibration covers some of a meter's days, so its readings are adjusted",
        "Add any calibration that is missing.",
    ),
    "claim_as_sent": _note(
        "A year claims less than its figures give, since no late meter or deviation may raise a "
        "claim"
    ),
    "over_claimed": _warning(
        "A period's claim is above its creditable tonnes", "Ask the project to revise its report."
    ),
    "over_issued": _warning(
        "More was issued than is creditable, and it has not been cancelled",
        "Cancel the excess, and enter it as cancelled_tco2e.",
    ),
    "period_drifted": _warning(
        "A sealed period's creditable tonnes have moved by more than the materiality threshold",
        "Compare `explain --period` with and without --sealed.",
    ),
    "sealed_period_changed": _warning(
        "A sealed period is no longer listed with the same days, issued_tco2e and issued_on",
        "Restore its row in monitoring_periods. If it was sealed by mistake, accept its review "
        "item, which withdraws the seal.",
    ),
    "issuance_of_zero": _warning(
        "issued_tco2e is 0 with no issued_on, so it is taken for a blank",
        "Leave it blank; or give issued_on, if nothing was issued on that day.",
    ),
    # Review
    "review_rejected": _year(
        "A reviewer has rejected a figure", "Correct the figure, or record a new decision."
    ),
    "review_not_taken": _warning(
        "A sender's folder has decisions or review thresholds, which only the operator may give",
        "Move them out of the folder if they are the operator's.",
    ),
    "review_unmatched": _note(
        "A decision matches no item of this run: its figure has changed, or its id is mistyped"
    ),
    "rejection_unmatched": _warning(
        "A rejection matches no item, and no database shows that its figure has changed",
        "Check its id, and give --db the database of the earlier runs.",
    ),
    # Years
    "missing_records": _year(
        "A plant-year lacks a table that it needs", "Add the rows; state 0 if there was none."
    ),
    "gap_in_records": _year(
        "A month with production has no row of the plant's fuels, electricity, transport or "
        "methanol",
        f"Add the rows; state 0 if there was none. {OR_DEVIATION}",
    ),
    "records_gone": _year(
        "A year that had figures on an earlier night has no records",
        "Put its records back.",
    ),
    "sealed_records_gone": _year(
        "A table has no rows for days that an issued period's seal has them for",
        "Put the rows back; `report --period --sealed` has them. Send a row that was wrong again "
        "as 0.",
    ),
    "no_months_for_substitute": _year(
        "A deviation has fewer than three months of records from which to take its substitute",
        "Send the plant's other months; the year is held until there are three.",
    ),
    "deviation_applied": _note("A deviation covers days of this year, which count conservatively"),
    "covered_by_deviation": _note(
        "A row has an error, and is left out because a deviation covers its days"
    ),
    "months_waiting": _note(
        "The last months of a project's records are incomplete, so they do not count yet",
        "They count once the rows are sent; state 0 if there was none.",
    ),
    "missing_methanol": _year(
        "Biodiesel has no methanol figure",
        "Give methanol_t on its rows, or on a row for the whole plant.",
    ),
    "missing_ncv": _year(
        "Biofuel has no net calorific value", "Give ncv_gj_per_t on at least one row of the year."
    ),
    "main_product": _year(
        "A process has no main product, or several, or one that differs between the sides",
        "Give each process one main product; under TOOL25, the same on both sides.",
    ),
    "baseline_not_apportioned": _year(
        "A baseline-side process would put all its emissions on the main product",
        "Choose another approach, and give what it needs.",
    ),
    "not_computable": _year(
        "A result is missing or impossibly large", "Check the year's figures and units."
    ),
    "missing_months": _warning(
        "Months with production are absent from another monthly table",
        "Add them; state 0 if there was none.",
    ),
    "missing_year": _warning(
        "A project has no records for a year between two that it has",
        "Send that year's records: its emissions may be a deficit.",
    ),
    "project_vanished": _warning(
        "A project that had results in the run before has none now",
        "Check that its files are still in the input.",
    ),
    "waste_stopped": _warning(
        "Waste was reported last year and not this year", "Add the rows; state 0 if there was none."
    ),
    "implausible_value": _warning(
        "An NCV, methanol ratio, yield, efficiency or share is unusual", _CHECK
    ),
    "price_jump": _warning(
        "A price or exchange rate is over twice, or under half, the one before", _CHECK
    ),
    "rate_not_used": _warning(
        "A project's own exchange rates are for a currency that none of its prices is in",
        "Write the currency as the prices do, such as MYR.",
    ),
    "over_capacity": _warning("Output is more than the capacity allows", _CHECK),
    "main_quantity_differs": _warning(
        "The biofuel plant's main product is over 5% off production", "Reconcile the two tables."
    ),
    "default_used": _warning(
        "A default is used for a blank, and affects the result", "State the figure if it is known."
    ),
    "approach_fell_back": _warning(
        "An approach lacks what it needs, so the main product takes all emissions",
        "Give what is missing, or choose all_to_main.",
    ),
    "approach_not_market_price": _warning(
        "AMS-I.H para 28 names market prices, though para 29 admits this approach",
        "Check that the design document justifies it.",
    ),
    "ineligible": _warning(
        "An applicability condition is breached or undeclared",
        "Correct the input if it is wrong, and answer any blank in the register.",
    ),
    "claim_capped": _warning(
        "A year is over the small-scale limit, so its claim is capped at the estimate",
        "Check the capacities and the estimate.",
    ),
    "covered_by_table_2": _note(
        "Field inputs or energy add nothing, because Table 2 covers them",
        "To count them instead, set cultivation to detailed.",
    ),
    "default_overridden": _note("A stated value replaces a default"),
}

# A row with one of these may have its cells in the wrong columns, so they get no other findings.
MALFORMED_ROW_CODES = ("short_row", "long_row", "broken_quote")
