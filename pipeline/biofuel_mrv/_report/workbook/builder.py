"""The sheets of the verifier's workbook: inputs, defaults, and formulas up to creditable tonnes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ..._calculate.indexes import parent_index_column
from ..._model.methodologies import APPROACHES, in_scheme
from ..._model.tables.corrections import REPLACED_RECORDS
from ..._model.tables.issuance import CALIBRATIONS, SEALED_PERIODS
from ..._model.tables.review import REVIEW_HISTORY, REVIEW_LOG
from ..._model.units import QUANTITY_UNITS, UNITS
from ..._rules import grains as g
from ..._rules import periods
from ..._rules.applicability import CONDITIONS, estimate, is_eligible
from ..._rules.apportioning import DEFAULT_APPROACH
from ..._rules.arithmetic import Shape
from ..._rules.credits import claim, creditable, deficit
from ..._rules.published import PUBLISHED
from ..._rules.reductions import BE, ER, LE, PE
from ..._rules.terms import Grain, Rule
from ..._warehouse.transfer import Row
from ..grain_rows import GrainRow
from ..parameters import fixed_parameters
from ..project import STORED_RULES, TOLERANCE, Project, agrees
from .contents import ABOUT_SHEET, FILES_SHEET
from .formulas import SPAN_HEADER, layout_for
from .sheets import Column, Formula, Input, Sheets, first_position, row_number, without_compression

# A workbook has these rules, and all that they need.
_YEAR_RESULTS = (creditable, deficit, *PUBLISHED["allocations"].values())
_PERIOD_RESULTS = (*_YEAR_RESULTS, *PUBLISHED["period_results"].values())
# What a period's summary shows: for each vintage, and then for the period.
_VINTAGE_SUMMARY = (BE, PE, LE, ER, estimate, periods.piece_claim, periods.vintage_creditable)
_PERIOD_SUMMARY = (
    *(periods.to_repay, periods.period_creditable, periods.adaptation, periods.mitigation),
    *(periods.net, periods.over_claimed, periods.over_issued),
)
# These decide which rows are added together, so changing one in the workbook would move nothing.
_FIXED_COLUMNS = {
    *("file", "sheet", "line", "project_id", "plant_id", "feedstock", "equipment_id", "period"),
    *("product", "year", "country", "record_id", "period_start", "period_end"),
    *("table_name", "reason", "approved_by"),
}
_NOTES = (
    "Blue cells are inputs and defaults, choices among them: change one, and every figure follows. "
    "A blank one takes its default in the formulas.",
    "Ids, dates, a product's process and, with exchange rates, currencies decide which rows are "
    "taken together, and are fixed. "
    "A row that counts in several spans is changed at its first. For a deviation, the choice of "
    "the worst month and the figures per day on the sheet Substitutes are fixed too.",
)


def workbook_bytes(project: Project) -> bytes:
    """Returns the project's workbook, or its period's, as an .xlsx file."""
    workbook = _WorkbookBuilder(project).build()
    return without_compression(workbook) if project.is_as_sealed else workbook


class _WorkbookBuilder:
    def __init__(self, project: Project) -> None:
        # Read before any sheet is made, since the sheets also calculate cases that do not apply.
        self._defaults_used = project.defaults_used
        project = _with_a_row_for_each_process(project)
        self._project, self._evaluator = project, project.evaluator
        results = _PERIOD_RESULTS if project.period_row else _YEAR_RESULTS
        self._layout = layout_for(results, project.evaluator.shape)
        self._sheets = Sheets(created=project.run["finished_at"], has_contents=True)

    def build(self) -> bytes:
        if self._project.period:
            self._add_period_summary()
        self._add_year_summary("Years" if self._project.period else "Summary")
        self._add_eligibility()
        self._add_calculation()
        self._add_equations()
        for grain in sorted(g.GRAINS, key=lambda grain: grain.table is not None):  # inputs last
            if self._evaluator.rows[grain]:
                self._add_grain(grain)
        columns = ["file", "sheet", "line", *CALIBRATIONS.names]
        self._add_stored_rows("calibrations", columns, self._project.rows("calibrations"))
        self._add_defaults_and_units()
        self._add_audit_trail()
        return self._sheets.close()

    def _heading(self) -> list[str]:
        """Returns the lines above a summary."""
        project = self._project
        title = " ".join(filter(None, (project.project_id, project.register.get("name"))))
        if project.period:
            title += ", {period_start} to {period_end}".format_map(project.period)
        if project.is_as_sealed:
            title += ", as sealed"
        run = "In t CO₂e, from run {run_id} of biofuel-mrv {version}.".format_map(project.run)
        return [title, f"{run} Calculated, not verified or issued.", *_NOTES]

    def _add_period_summary(self) -> None:
        project, heading = self._project, self._heading()
        lines: list[Sequence[object]] = []
        if project.period_row is None:
            lines.append([None, "held", project.period["reason"]])
        else:
            figures = [(rule, row) for row in project.vintages for rule in _VINTAGE_SUMMARY]
            figures += [(rule, project.period_row) for rule in _PERIOD_SUMMARY]
            for position, (rule, row) in enumerate(figures, first_position(heading)):
                value = self._reference(rule, row)
                stored = project.stored_value(rule, row.ancestor(rule.grain) or row)
                check = _check(value, stored, position, value_column="D", stored_column="E")
                days = row.subject(with_span=True)
                lines.append([days, rule.symbol, rule.label, value, stored, check])
        headers = "Days", "Symbol", "Meaning", "Value", "Database", "Check"
        self._add_rows("Summary", headers, lines, heading)

    def _add_year_summary(self, name: str) -> None:
        figure_headers = (
            *("BE", "PE", "LE", "ER", "ER in database", "Check"),
            *("Claim", "Creditable", "Creditable in database", "Check of creditable"),
        )
        year_rows = {row.cells["year"]: row for row in self._evaluator.rows[g.YEAR]}
        heading, lines = self._heading(), []
        results = self._project.rows("emission_reductions")
        for position, result in enumerate(results, first_position(heading)):
            if result["year"] in year_rows:
                cells = self._year_figures(year_rows[result["year"]], result, position)
            else:
                cells = ["held", *(None for _ in figure_headers)]
            lines.append([result["year"], *cells, result["covered_through"], self._remark(result)])
        headers = "Year", "Status", *figure_headers, "Covered through", "Remark"
        self._add_rows(name, headers, lines, heading)

    def _year_figures(self, year: GrainRow, result: Row, position: int) -> list[object]:
        """Returns a computed year's cells of the summary, from its status on."""
        eligible = self._reference(is_eligible, year)
        status = "ok" if eligible.value else "ineligible"
        er, stored_er = self._reference(ER, year), result["er_tco2e"]
        tonnes = self._reference(creditable, year)._replace(style="integer")
        stored_tonnes, is_lost = result["creditable_tco2e"], stored_er is None
        return [
            Formula(f'IF({eligible.text},"ok","ineligible")', status),
            *(None if is_lost else self._reference(rule, year) for rule in (BE, PE, LE)),
            None if is_lost else er,
            stored_er,
            _check(er, stored_er, position, value_column="F", stored_column="G"),
            self._reference(claim, year),
            tonnes,
            stored_tonnes,
            _check(tonnes, stored_tonnes, position, value_column="J", stored_column="K"),
        ]

    def _remark(self, result: Row) -> str | None:
        """Returns why the year has no creditable tonnes, if it has none."""
        if holds := self._project.rows("holds", year=result["year"]):
            return ". ".join(f"Held: {hold['code']}; see Findings" for hold in holds)
        if result["er_tco2e"] is None:
            return "Its records are accepted as lost; any deficit that it last had still counts"
        return "An earlier year is held" if result["creditable_tco2e"] is None else None

    def _add_eligibility(self) -> None:
        rules = [*(condition.state for condition in CONDITIONS), is_eligible]
        lines = [
            (_year_or_days(span), rule.citation, rule.label, self._reference(rule, span))
            for span in self._evaluator.rows[g.SPAN]
            for rule in rules
        ]
        self._add_rows("Eligibility", ("Year", "Source", "Condition", "State"), lines)

    def _add_calculation(self) -> None:
        """Adds each figure that the database stores, beside the workbook's own."""
        figures: list[tuple[GrainRow, Rule]] = []
        for grain in g.GRAINS:
            rules = [rule for rule in self._rules_of(grain) if rule in STORED_RULES]
            figures += [(row, rule) for row in self._evaluator.rows[grain] for rule in rules]
        figures.sort(key=lambda figure: str(_year_or_days(figure[0])))
        lines: list[Sequence[object]] = []
        for row, rule in figures:
            stored = self._project.stored_value(rule, row)
            if stored is not None:
                value = self._reference(rule, row)
                check = _check(value, stored, len(lines), value_column="E", stored_column="G")
                labels = _year_or_days(row), row.subject(), rule.symbol, rule.label
                lines.append([*labels, value, rule.unit, stored, check])
        headers = "Year", "Subject", "Symbol", "Meaning", "Value", "Unit", "Database", "Check"
        self._add_rows("Calculation", headers, lines)

    def _add_equations(self) -> None:
        scheme, lines = self._project.register.get("scheme", "cdm"), []
        for grain in g.GRAINS:
            for rule in self._rules_of(grain):
                source = in_scheme(rule.citation, scheme)
                equation = in_scheme(self._layout.formula_columns[grain][rule].in_words, scheme)
                lines.append([rule.symbol, rule.label, rule.unit, grain.name, source, equation])
        headers = "Symbol", "Meaning", "Unit", "Sheet", "Source", "Equation"
        self._add_rows("Equations", headers, lines)

    def _add_grain(self, grain: Grain) -> None:
        layout = self._layout
        formula_headers = [column.header for column in layout.formula_columns[grain].values()]
        self._sheets.add_columns(
            grain.name,
            [*layout.data_columns[grain], *formula_headers],
            [*self._data_cells(grain), *layout.formula_cells(grain, self._evaluator)],
            about=ABOUT_SHEET[grain.name],
        )

    def _data_cells(self, grain: Grain) -> Iterator[Column]:
        """Yields the cells of each of the grain's columns that has no rule."""
        rows = self._evaluator.rows[grain]
        spans = [row.span for row in rows]
        for name in self._layout.data_columns[grain]:
            if name == SPAN_HEADER:
                yield [span.span_label if span else None for span in spans]
            elif _may_be_changed(grain, name, self._evaluator.shape):
                yield list(self._input_cells(grain, name))
            elif name in rows[0].cells:
                yield [row.as_sent(name) for row in rows]
            else:
                yield [span.as_sent(name) if span else None for span in spans]

    def _input_cells(self, grain: Grain, name: str) -> Iterator[Input | Formula | None]:
        """Yields a column's cells. A record that is in several spans refers to its first copy."""
        rows = self._evaluator.rows[grain]
        records = [row.cells.get("source_row", row) for row in rows]
        is_substitute = [bool(row.cells.get("is_substitute")) for row in rows]
        first_copies: dict[object, int] = {}
        for position in sorted(range(len(rows)), key=is_substitute.__getitem__):
            first_copies.setdefault(records[position], position)
        for position, row in enumerate(rows):
            first_copy, value = first_copies[records[position]], row.as_sent(name)
            # A substitute for production takes only the methanol of the row that it copies.
            is_left_out = is_substitute[position] and grain is g.production and value is None
            if position == first_copy or is_left_out:
                yield (
                    None
                    if value is None
                    else Input(value, APPROACHES if name == "approach" else ())
                )
            else:
                cell = self._layout.address(grain, name, first_copy)
                yield Formula(f'IF({cell}="","",{cell})', value, style=None)

    def _add_defaults_and_units(self) -> None:
        """Adds the two tables that the formulas look values up in."""
        defaults = []
        for name, row in self._project.defaults.items():
            value, is_used = Input(row["value"]), name in self._defaults_used
            defaults.append([name, value, row["unit"], row["source"], row["grade"], is_used])
        headers = "name", "value", "unit", "source", "grade", "is_used"
        self._add_rows("Defaults", headers, defaults)
        units = [(name, UNITS[name].size, UNITS[name].dimension) for name in QUANTITY_UNITS]
        self._add_rows("Units", ("unit", "in t, m³ or GJ", "dimension"), units)

    def _add_audit_trail(self) -> None:
        project = self._project
        columns = ["file", "sheet", "kind", "table_name", "sha256", "rows_read", "rows_in_error"]
        self._add_stored_rows(FILES_SHEET, columns, project.rows("files"))
        review_items = project.rows("review_queue") + project.rows("review_log")
        self._add_stored_rows("Review", REVIEW_LOG.names, review_items)
        if project.period:
            parameters = ["table_name", "is_general", "subject", "column_name", "value"]
            for name, columns, rows in (
                ("Review history", REVIEW_HISTORY.names, project.rows("review_history")),
                ("Parameters", [*parameters, "changed_on", "before"], fixed_parameters(project)),
                ("Replaced records", REPLACED_RECORDS.names, project.rows("replaced_records")),
                ("Withdrawn seals", SEALED_PERIODS.names, project.withdrawn_seals),
            ):
                self._add_stored_rows(name, columns, rows)
        columns = ["severity", "code", "year", "file", "sheet", "line"]
        columns += ["column_name", "value", "message"]
        findings = project.rows("holds") + project.rows("findings")
        distinct_lines = dict.fromkeys(tuple(row[name] for name in columns) for row in findings)
        self._add_rows("Findings", columns, distinct_lines)

    def _add_rows(
        self,
        name: str,
        headers: Sequence[str],
        rows: Iterable[Iterable[object]],
        heading: Sequence[str] = (),
    ) -> None:
        self._sheets.add_rows(name, headers, rows, heading, about=ABOUT_SHEET[name])

    def _add_stored_rows(self, name: str, columns: Sequence[str], rows: list[Row]) -> None:
        lines = [[row.get(column) for column in columns] for row in rows]
        self._add_rows(name, columns, lines)

    def _rules_of(self, grain: Grain) -> list[Rule]:
        """Returns the rules that have a column on the grain's sheet."""
        terms = self._layout.formula_columns.get(grain, {})
        return [term for term in terms if isinstance(term, Rule)]

    def _reference(self, rule: Rule, row: GrainRow) -> Formula:
        """Returns a cell that repeats the rule's value from its grain's sheet."""
        text = self._layout.reference(rule, row, self._evaluator)
        return Formula(text, self._evaluator.value(rule, row))


def _with_a_row_for_each_process(project: Project) -> Project:
    """Returns the project with a row of `processes`, at the default, for each process without one.

    No figure changes, and a verifier has a cell in which to choose another approach.
    """
    link, added = parent_index_column(g.processes), dict[tuple[str, ...], GrainRow]()
    for process in project.evaluator.rows[g.PROCESS]:
        if process.cells[link] is None:
            key = {name: process.cells[name] for name in g.processes.key}
            cells = dict.fromkeys(("sheet", "line", "side")) | key
            cells |= dict(file="no row: the default", approach=DEFAULT_APPROACH)
            process.cells[link] = added.setdefault(
                tuple(key.values()), GrainRow(g.processes, cells)
            )
    return replace(project, grain_rows=[*project.grain_rows, *added.values()]) if added else project


def _may_be_changed(grain: Grain, column: str, shape: Shape) -> bool:
    """Returns whether the column is an input that the formulas follow."""
    if column == "currency" and g.RATE_LIST in shape.grains:  # it has chosen the rates
        return False
    if column == "process" and grain in (g.products, g.processes):
        return False
    return grain.table is not None and column in grain.table and column not in _FIXED_COLUMNS


def _year_or_days(row: GrainRow) -> int | str:
    label = row.span_label or row.subject()
    return int(label) if label.isdigit() else label


def _check(
    value: Formula, stored: float | None, position: int, *, value_column: str, stored_column: str
) -> Formula | None:
    """Returns a cell that says whether two cells of its row agree, or None if nothing is stored."""
    if stored is None:
        return None
    value_cell = f"{value_column}{row_number(position)}"
    stored_cell = f"{stored_column}{row_number(position)}"
    test = f"ABS({value_cell}-{stored_cell})<={TOLERANCE:.7f}*MAX(1,ABS({stored_cell}))"
    verdict = "agrees" if agrees(value.value, stored) else "DIFFERS"
    return Formula(f'IF({test},"agrees","DIFFERS")', verdict)
