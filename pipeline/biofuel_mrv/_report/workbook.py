"""The verifier's workbook: inputs, defaults, and live formulas from those to ER."""

import datetime as dt
import io
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from .._errors import MrvError
from .._tables.inputs import INPUTS
from .._warehouse.connection import Row
from .notation import in_symbols, runs
from .project import Project
from .trace.terms import Cell, Default, Step, Term, walk, write
from .trace.year import TOLERANCE, Year, agrees

_MOST_ARGUMENTS = 200  # Excel allows 255
_MOST_FORMULA_CHARACTERS = 8192
_FINDING_COLUMNS = (
    "severity",
    "code",
    "year",
    "file",
    "sheet",
    "line",
    "column_name",
    "value",
    "message",
)
_CALCULATION = {
    "Year": 6,
    "Subject": 26,
    "Symbol": 15,
    "Meaning": 52,
    "Value": 15,
    "Unit": 10,
    "Database": 15,
    "Check": 9,
    "Source": 34,
    "Equation": 90,
}
_SUMMARY = (
    "Year",
    "Status",
    "BE",
    "PE",
    "LE",
    "ER",
    "ER in database",
    "Check",
    "Claim",
    "Creditable",
    "Remark",
)
_VALUE_COLUMN, _STORED_COLUMN = 4, 6


class _Address(NamedTuple):
    sheet: str
    column: int
    row: int  # from 0


def workbook_bytes(project: Project, years: list[Year]) -> bytes:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        _Writer(workbook, project, years).write()
    return file.getvalue()


class _Writer:
    def __init__(self, workbook: Any, project: Project, years: list[Year]) -> None:
        self._workbook, self._project, self._years = workbook, project, years
        self._terms = {year.stored["year"]: walk([year.er]) for year in years}
        self._steps: dict[Term, _Address] = {}
        self._input_rows: dict[int, int] = {}
        self._input_columns: dict[str, list[str]] = {}
        self._default_rows: dict[str, int] = {}
        formats = {
            "title": {"bold": True, "font_size": 14},
            "header": {"bold": True, "bg_color": "#E8EEF4", "bottom": 1},
            "input": {"font_color": "#0050A0"},
            "date": {"font_color": "#0050A0", "num_format": "yyyy-mm-dd"},
            "figure": {"num_format": "#,##0.000"},
            "whole": {"num_format": "#,##0"},
            "fraction": {"num_format": "0.00000"},
        }
        self._formats = {name: workbook.add_format(style) for name, style in formats.items()}

    def write(self) -> None:
        summary, calculation, defaults = map(
            self._workbook.add_worksheet, ("Summary", "Calculation", "Defaults")
        )
        terms = [term for each in self._terms.values() for term in each]
        self._write_defaults(defaults, terms)
        row_steps = self._write_inputs(terms)
        self._write_calculation(calculation)
        for step in row_steps:
            at = self._steps[step]
            self._write_step(self._workbook.get_worksheet_by_name(at.sheet), step)
        self._write_summary(summary)
        findings = [*self._project.rows("holds"), *self._project.rows("findings")]
        listed = dict.fromkeys(tuple(row[name] for name in _FINDING_COLUMNS) for row in findings)
        self._write_table(self._workbook.add_worksheet("Findings"), _FINDING_COLUMNS, listed)

    def _write_defaults(self, sheet: Any, terms: list[Term]) -> None:
        names = sorted({term.row["name"] for term in terms if isinstance(term, Default)})
        self._default_rows = {name: at for at, name in enumerate(names, 1)}
        columns = ("name", "value", "unit", "source", "grade")
        rows = ([self._project.defaults[name][each] for each in columns] for name in names)
        self._write_table(sheet, columns, rows, "input")
        sheet.set_column(0, 0, 44)
        sheet.set_column(3, 3, 48)

    def _write_inputs(self, terms: list[Term]) -> list[Step]:
        """A sheet per table. What is worked out from one row stands at that row's end."""
        cited = {id(term.row) for term in terms if isinstance(term, Cell)}
        row_steps = [term for term in terms if isinstance(term, Step) and term.source]
        for name, table in INPUTS.items():
            rows = [
                row for row in self._project.rows(name) if row.get("project_id") or id(row) in cited
            ]
            if not rows:
                continue
            stated = [
                each
                for each in (*table.names, "year", "sheet")
                if any(row.get(each) is not None for row in rows)
            ]
            columns = self._input_columns[name] = list(dict.fromkeys(["file", "line", *stated]))
            self._input_rows |= {id(row): at for at, row in enumerate(rows, 1)}
            sheet = self._workbook.add_worksheet(name)
            self._write_table(
                sheet, columns, ([row[each] for each in columns] for row in rows), "input"
            )
            sheet.set_column(0, 0, min(60, max(len(row["file"]) for row in rows) + 2))

            worked: dict[str, int] = {}
            for step in row_steps:
                if step.source and step.source[0] == name:
                    column = worked.setdefault(
                        f"{step.symbol} [{step.citation}]", len(columns) + len(worked)
                    )
                    self._steps[step] = _Address(name, column, self._input_rows[id(step.source[1])])
            for header, column in worked.items():
                sheet.write_string(0, column, header, self._formats["header"])
                sheet.set_column(column, column, len(header) + 2)
        return row_steps

    def _write_calculation(self, sheet: Any) -> None:
        self._write_table(sheet, list(_CALCULATION), [])
        for at, width in enumerate(_CALCULATION.values()):
            sheet.set_column(at, at, width)
        row = 0
        for year, terms in self._terms.items():
            for step in (term for term in terms if isinstance(term, Step) and not term.source):
                row += 1
                self._steps[step] = at_value = _Address("Calculation", _VALUE_COLUMN, row)
                self._write_cells(
                    sheet,
                    row,
                    (
                        year,
                        step.subject,
                        step.symbol,
                        step.label,
                        None,
                        step.unit,
                        None,
                        None,
                        step.citation,
                        in_symbols(step),
                    ),
                )
                self._write_step(sheet, step)
                if step.stored is not None:
                    self._write_check(sheet, at_value, _STORED_COLUMN, step)
            row += 1

    def _write_summary(self, sheet: Any) -> None:
        project, register = self._project, self._project.register
        sheet.write_string(
            0,
            0,
            " ".join(filter(None, (project.project_id, register.get("name")))),
            self._formats["title"],
        )
        notes = (
            "In t CO₂e, from run {run_id} of biofuel-mrv {version}. "
            "Calculated, not verified or issued.".format_map(project.run),
            "Blue cells are inputs and defaults: change one, and BE, PE, LE and ER follow. "
            "The sheet Calculation has every step.",
            "Choices (approach, baseline, which default or price applies) are fixed as the run "
            "made them, as are Claim and Creditable.",
        )
        for at, note in enumerate(notes, 1):
            sheet.write_string(at, 0, note)
        first_row = len(notes) + 2
        self._write_cells(sheet, first_row, _SUMMARY, "header")
        sheet.set_column(2, len(_SUMMARY), 15)
        traced = {year.stored["year"]: year for year in self._years}
        for row, stored in enumerate(project.rows("emission_reductions"), first_row + 1):
            self._write_cells(sheet, row, (stored["year"], stored["status"]))
            self._write_cells(
                sheet, row, (stored["claim_tco2e"],), "figure", _SUMMARY.index("Claim")
            )
            self._write_cells(
                sheet,
                row,
                (stored["creditable_tco2e"], self._remark(stored)),
                "whole",
                _SUMMARY.index("Creditable"),
            )
            if year := traced.get(stored["year"]):
                for column, step in enumerate(
                    (year.be, year.pe, year.le, year.er), _SUMMARY.index("BE")
                ):
                    sheet.write_formula(
                        row,
                        column,
                        f"={self._reference(step, 'Summary')}",
                        self._formats["figure"],
                        step.value,
                    )
                self._write_check(
                    sheet,
                    _Address("Summary", _SUMMARY.index("ER"), row),
                    _SUMMARY.index("ER in database"),
                    year.er,
                )

    def _remark(self, stored: Row) -> str | None:
        year = stored["year"]
        remarks = [
            f"Held: {row['code']}; see Findings" for row in self._project.rows("holds", year=year)
        ]
        remarks += [
            f"{row['paragraph']} is {row['state']}"
            for row in self._project.rows("eligibility", year=year)
            if row["state"] != "met"
        ]
        if stored["status"] != "held" and stored["creditable_tco2e"] is None:
            remarks.append("An earlier year is held")
        return ". ".join(remarks) or None

    def _write_check(self, sheet: Any, at: _Address, stored_column: int, step: Step) -> None:
        sheet.write_number(at.row, stored_column, step.stored, self._number_format(step))
        ours, theirs = (
            _a1(at._replace(column=column), at.sheet) for column in (at.column, stored_column)
        )
        formula = (
            f'=IF(ABS({ours}-{theirs})<={TOLERANCE:.7f}*MAX(1,ABS({theirs})),"agrees","DIFFERS")'
        )
        sheet.write_formula(
            at.row, stored_column + 1, formula, None, "agrees" if agrees(step) else "DIFFERS"
        )

    def _write_step(self, sheet: Any, step: Step) -> None:
        at = self._steps[step]

        def leaf(term: Term) -> str:
            return self._reference(term, at.sheet)

        def summed(terms: list[Term]) -> str:
            rows, arguments = defaultdict(list), []
            for term in terms:
                if address := self._address(term):
                    rows[address._replace(row=0)].append(address.row)
                else:
                    arguments.append(write(term, leaf, summed))
            for column, numbers in rows.items():
                arguments += [
                    _a1(column._replace(row=first), at.sheet)
                    + f":{_a1(column._replace(row=last), column.sheet)}" * (last > first)
                    for first, last in runs(sorted(numbers))
                ]
            chunks = [
                arguments[start : start + _MOST_ARGUMENTS]
                for start in range(0, len(arguments), _MOST_ARGUMENTS)
            ]
            text = " + ".join(f"SUM({', '.join(chunk)})" for chunk in chunks)
            return f"({text})" if chunks[1:] else text

        formula = "=" + write(step.formula, leaf, summed).replace(" ", "")
        if len(formula) > _MOST_FORMULA_CHARACTERS:
            raise MrvError(
                f"{step.symbol} of {self._project.project_id} has too many scattered terms "
                "for one spreadsheet formula."
            )
        sheet.write_formula(at.row, at.column, formula, self._number_format(step), step.value)

    def _number_format(self, step: Step) -> Any:
        return self._formats["fraction" if step.unit == "fraction" else "figure"]

    def _address(self, term: Term) -> _Address | None:
        if isinstance(term, Cell):
            return _Address(
                term.table,
                self._input_columns[term.table].index(term.column),
                self._input_rows[id(term.row)],
            )
        if isinstance(term, Default):
            return _Address("Defaults", 1, self._default_rows[term.row["name"]])
        return self._steps[term] if isinstance(term, Step) else None

    def _reference(self, term: Term, from_sheet: str) -> str:
        address = self._address(term)
        return _a1(address, from_sheet) if address else repr(term.value).upper()

    def _write_table(
        self,
        sheet: Any,
        names: Sequence[str],
        rows: Iterable[Iterable[object]],
        style: str | None = None,
    ) -> None:
        self._write_cells(sheet, 0, names, "header")
        sheet.freeze_panes(1, 0)
        for at, name in enumerate(names):
            sheet.set_column(at, at, max(14, len(name) + 2))
        for row, cells in enumerate(rows, 1):
            self._write_cells(sheet, row, cells, style)

    def _write_cells(
        self,
        sheet: Any,
        row: int,
        cells: Iterable[object],
        style: str | None = None,
        first_column: int = 0,
    ) -> None:
        """By type, never by content: text that starts with = stays text."""
        shown_as = self._formats.get(style or "")
        for column, cell in enumerate(cells, first_column):
            if isinstance(cell, str):
                sheet.write_string(row, column, cell, shown_as if style == "header" else None)
            elif isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif isinstance(cell, dt.date):
                sheet.write_datetime(row, column, cell, self._formats["date"])
            elif cell is not None:
                sheet.write_number(row, column, cell, shown_as)


def _a1(address: _Address, from_sheet: str) -> str:
    sheet = "" if address.sheet == from_sheet else f"{address.sheet}!"
    return f"{sheet}{xl_col_to_name(address.column)}{address.row + 1}"
