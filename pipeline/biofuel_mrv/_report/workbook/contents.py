"""The verifier's workbook: inputs, defaults, and live formulas from those to creditable tonnes."""

from collections.abc import Iterator

from ..._rules import grains as g
from ..._rules import periods
from ..._rules.applicability import CONDITIONS, estimate, is_eligible
from ..._rules.credits import claim, creditable, deficit
from ..._rules.published import PUBLISHED
from ..._rules.reductions import BE, ER, LE, PE
from ..._rules.terms import Grain, Quantity
from ..._tables.issuance import CALIBRATIONS
from ..._tables.methodologies import in_scheme
from ..._tables.review import REVIEW_LOG
from ..._tables.units import QUANTITY_UNITS, UNITS
from ..._warehouse.connection import Row
from ..explain_tree import subject
from ..project import KEPT_AS, TOLERANCE, Project, agrees
from ..row_evaluator import Item
from .formulas import COUNTS_IN, Layout
from .sheets import Column, Formula, Input, Sheets, row_number, without_compression

_ROOTS = (creditable, deficit, *PUBLISHED["allocations"].values())
_PERIOD_ROOTS = (*_ROOTS, *PUBLISHED["period_results"].values())
_FINDINGS = ["severity", "code", "year", "file", "sheet", "line", "column_name", "value", "message"]
_FILES = ["file", "sheet", "kind", "table_name", "sha256", "rows_read", "rows_in_error"]
_CALIBRATIONS = ["file", "sheet", "line", *CALIBRATIONS.names]
_PERIOD_SUMMARY = ("Days", "Symbol", "Meaning", "Value", "Database", "Check")
_CALCULATION = ["Year", "Subject", "Symbol", "Meaning", "Value", "Unit", "Database", "Check"]
_SUMMARY = (
    *("Year", "Status", "BE", "PE", "LE", "ER", "ER in database", "Check", "Claim", "Creditable"),
    *("Creditable in database", "Check of creditable", "Covered through", "Remark"),
)
# These decide which rows are added together, so changing one in the workbook moves nothing.
_KEYS = {"file", "sheet", "line", "project_id", "plant_id", "feedstock", "equipment_id", "period"}
_KEYS |= {"product", "year", "country", "record_id", "period_start", "period_end"}
_NOTES = (
    "Blue cells are inputs and defaults, choices among them: change one, and every figure follows. "
    "A blank one takes its default in the formulas.",
    "Ids, dates and a product's process decide which rows are added together, and are fixed. "
    "A row that counts in several spans is changed at its first.",
)


def workbook_bytes(project: Project) -> bytes:
    sheets = Sheets(created=project.run["finished_at"])
    _Writer(sheets, project).write()
    workbook = sheets.close()
    return without_compression(workbook) if project.is_as_sealed else workbook


class _Writer:
    def __init__(self, sheets: Sheets, project: Project) -> None:
        self._sheets, self._project, self._model = sheets, project, project.model
        self._layout = Layout(_PERIOD_ROOTS if project.period_item else _ROOTS, project.model.shape)

    def write(self) -> None:
        project, table, used = self._project, self._sheets.add_rows, self._project.defaults_used
        title = " ".join(filter(None, (project.project_id, project.register.get("name"))))
        if project.period:
            title += ", {period_start} to {period_end}".format_map(project.period)
            title += ", as sealed" * project.is_as_sealed
        run = "In t CO₂e, from run {run_id} of biofuel-mrv {version}. ".format_map(project.run)
        above = (title, f"{run}Calculated, not verified or issued.", *_NOTES)
        top = len(above) + 1
        if project.period:
            table("Summary", _PERIOD_SUMMARY, self._period_summary(top), above)
        table("Years" if project.period else "Summary", _SUMMARY, self._summary(top), above)
        table("Eligibility", ("Year", "Source", "Condition", "State"), self._conditions())
        table("Calculation", _CALCULATION, self._checks())
        headers = "Symbol", "Meaning", "Unit", "Sheet", "Source", "Equation"
        table("Equations", headers, self._equations())
        for grain in sorted(g.GRAINS, key=lambda each: each.table is not None):
            if self._model.items[grain]:
                worked = self._layout.worked[grain].values()
                headers_of_grain = [*self._layout.given[grain], *(each.header for each in worked)]
                self._sheets.add_columns(grain.name, headers_of_grain, list(self._columns(grain)))
        if calibrations := project.rows("calibrations"):
            table(
                "calibrations",
                _CALIBRATIONS,
                ([x[name] for name in _CALIBRATIONS] for x in calibrations),
            )
        defaults = (
            (name, Input(row["value"]), row["unit"], row["source"], row["grade"], name in used)
            for name, row in project.defaults.items()
        )
        table("Defaults", ("name", "value", "unit", "source", "grade", "is_used"), defaults)
        units = ((name, UNITS[name].size, UNITS[name].dimension) for name in QUANTITY_UNITS)
        table("Units", ("unit", "in t, m³ or GJ", "dimension"), units)
        table("Files", _FILES, ([row[name] for name in _FILES] for row in project.rows("files")))
        if reviewed := [*project.rows("review_queue"), *project.rows("review_log")]:
            table(
                "Review",
                REVIEW_LOG.names,
                ([x.get(name) for name in REVIEW_LOG.names] for x in reviewed),
            )
        findings = [*project.rows("holds"), *project.rows("findings")]
        listed = dict.fromkeys(tuple(row[name] for name in _FINDINGS) for row in findings)
        table("Findings", _FINDINGS, listed)

    def _live(self, rule: Quantity, item: Item, style: str = "figure") -> Formula:
        reference = self._layout.reference(rule, item, self._model)
        return Formula(reference, self._model.value(rule, item), style)

    def _columns(self, grain: Grain) -> Iterator[Column]:
        layout, model, items = self._layout, self._model, self._model.items[grain]
        fixed = _KEYS | ({"process"} if grain in (g.products, g.processes) else set())
        spans = [item.span for item in items]
        firsts: dict[object, int] = {}
        originals = [
            firsts.setdefault(item.cells.get("source_row", item), position)
            for position, item in enumerate(items)
        ]

        def entered_or_copy(name: str, position: int, value: object) -> object:
            if originals[position] == position:
                return Input(value)
            cell = layout.address(grain, name, originals[position])
            return Formula(f'IF({cell}="","",{cell})', value, None)

        for name in layout.given[grain]:
            if name == COUNTS_IN:
                days = {span: span.days for span in set(spans) if span}
                yield [span and days[span] for span in spans]
            elif not (grain.table and name in grain.table) or name in fixed:
                owners = items if name in items[0].cells else spans
                yield [each and each.sent(name) for each in owners]
            elif len(firsts) == len(items):
                yield [Input(item.sent(name)) for item in items]
            else:
                yield [entered_or_copy(name, at, x.sent(name)) for at, x in enumerate(items)]
        sound = [item for item in items if not item.is_held]  # which come first
        for term, texts in layout.formulas(grain, sound, model):
            yield list(map(Formula, texts, model.column(term, grain, sound)))

    def _summary(self, top: int) -> Iterator[list[object]]:
        years = {item.cells["year"]: item for item in self._model.items[g.YEAR]}
        for position, stored in enumerate(self._project.rows("emission_reductions"), top):
            cells: list[object] = ["held", *[None] * 10]
            if year := years.get(stored["year"]):
                eligible, er = self._live(is_eligible, year), self._live(ER, year)
                status = f'IF({eligible.text},"ok","ineligible")'
                tonnes = self._live(creditable, year, "integer")
                cells = [
                    Formula(status, "ok" if eligible.value else "ineligible"),
                    *(self._live(each, year) for each in (BE, PE, LE)),
                    *(er, *_check(er, "FG", position, stored["er_tco2e"]), self._live(claim, year)),
                    *(tonnes, *_check(tonnes, "JK", position, stored["creditable_tco2e"])),
                ]
            yield [stored["year"], *cells, stored["covered_through"], self._remark(stored)]

    def _period_summary(self, top: int) -> Iterator[tuple[object, ...]]:
        project = self._project
        if not (period := project.period_item):
            yield None, "held", project.period["reason"]
            return
        of_vintage = BE, PE, LE, ER, estimate, periods.piece_claim, periods.vintage_creditable
        of_period = (
            *(periods.to_repay, periods.period_creditable, periods.adaptation, periods.mitigation),
            *(periods.net, periods.over_claimed, periods.over_issued),
        )
        figures = [(rule, piece) for piece in project.vintages for rule in of_vintage]
        for position, (rule, item) in enumerate([*figures, *((x, period) for x in of_period)], top):
            live = self._live(rule, item)
            stored = project.stored(rule, item.up(rule.grain) or item)
            days = subject(item, is_dated=True)
            yield days, rule.symbol, rule.label, live, *_check(live, "DE", position, stored)

    def _remark(self, stored: Row) -> str | None:
        holds = self._project.rows("holds", year=stored["year"])
        remarks = [f"Held: {row['code']}; see Findings" for row in holds]
        if not holds and stored["creditable_tco2e"] is None:
            remarks.append("An earlier year is held")
        return ". ".join(remarks) or None

    def _conditions(self) -> Iterator[tuple[object, ...]]:
        for span in self._model.items[g.SPAN]:
            for rule in (*(each.state for each in CONDITIONS), is_eligible):
                yield _year_or_days(span), rule.citation, rule.label, self._live(rule, span)

    def _checks(self) -> Iterator[tuple[object, ...]]:
        """Each figure that the database keeps, beside the workbook's own."""
        kept = {
            grain: [rule for rule in rules if rule in KEPT_AS]
            for grain, rules in self._layout.worked.items()
        }
        figures = [
            (_year_or_days(item), item, rule, stored)
            for grain in g.GRAINS
            for item in self._model.items[grain]
            for rule in kept[grain]
            if (stored := self._project.stored(rule, item)) is not None
        ]
        for position, (year, item, rule, stored) in enumerate(
            sorted(figures, key=lambda x: str(x[0]))
        ):
            live = self._live(rule, item)
            check = _check(live, "EG", position, stored)
            yield year, subject(item), rule.symbol, rule.label, live, rule.unit, *check

    def _equations(self) -> Iterator[tuple[str, ...]]:
        scheme = self._project.register.get("scheme", "cdm")
        for grain in g.GRAINS:
            for rule, column in self._layout.worked.get(grain, {}).items():
                if isinstance(rule, Quantity):
                    texts = (in_scheme(x, scheme) for x in (rule.citation, column.in_words))
                    yield rule.symbol, rule.label, rule.unit, grain.name, *texts


def _year_or_days(item: Item) -> int | str:
    days = item.days or subject(item)
    return int(days) if days.isdigit() else days


def _check(
    live: Formula, columns: str, position: int, stored: float | None
) -> tuple[object, object]:
    """The database's figure, and whether the live one in the same row agrees with it."""
    if stored is None:
        return None, None
    ours, theirs = (f"{letter}{row_number(position)}" for letter in columns)
    test = f"ABS({ours}-{theirs})<={TOLERANCE:.7f}*MAX(1,ABS({theirs}))"
    verdict = "agrees" if agrees(live.value, stored) else "DIFFERS"
    return stored, Formula(f'IF({test},"agrees","DIFFERS")', verdict)
