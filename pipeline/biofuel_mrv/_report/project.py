"""One project as the reports see it: what the database stores, and its figures calculated again."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from .._model.methodologies import METHODOLOGIES, Methodology
from .._model.tables.inputs import Records
from .._model.tables.outputs import OUTPUTS
from .._rules import grains as g
from .._rules.credits import claim
from .._rules.periods import net, period_deficit
from .._rules.published import PUBLISHED
from .._rules.terms import Rule
from .._warehouse.transfer import Row
from .grain_rows import GrainRow
from .row_evaluator import RowEvaluator

TOLERANCE = 1e-7  # relative, and absolute for figures below 1
# The relation and column of each rule whose values the database stores.
STORED_RULES = {
    rule: (relation, column)
    for relation, columns in PUBLISHED.items()
    for column, rule in columns.items()
}

_Index = dict[tuple[object, ...], list[Row]]


@dataclass
class Project:
    """A project by calendar year or, if `period` is given, up to the end of that period."""

    project_id: str
    run: Row  # the row of `runs` that the figures come from
    defaults: dict[str, Row]  # those in force for this project, by name
    tables: dict[str, list[Row]]  # its rows of the results and of the register
    grain_rows: list[GrainRow]
    period: Row = field(default_factory=dict)  # a row of `period_results`
    is_as_sealed: bool = False
    records: Records = field(default_factory=dict)  # loaded only with a period
    _indexes: dict[tuple[str, ...], _Index] = field(default_factory=dict)

    def rows(self, table: str, **wanted: object) -> list[Row]:
        """Returns the table's rows whose columns have the wanted values."""
        table_and_columns = (table, *wanted)
        if table_and_columns not in self._indexes:
            index = defaultdict(list)
            for row in self.tables[table]:
                index[tuple(row[column] for column in wanted)].append(row)
            self._indexes[table_and_columns] = index
        return self._indexes[table_and_columns].get(tuple(wanted.values()), [])

    def row(self, table: str, **wanted: object) -> Row:
        """Returns the first of `rows`, or an empty dict."""
        return next(iter(self.rows(table, **wanted)), {})

    @property
    def register(self) -> Row:
        """Its row of `projects`. Empty if that row has an error, which holds every year."""
        return self.row("projects")

    @property
    def seal(self) -> Row:
        """The seal of `period` that has not been withdrawn, or an empty dict."""
        start = self.period["period_start"]
        return self.row("sealed_periods", period_start=start, withdrawn_run_id=None)

    @property
    def withdrawn_seals(self) -> list[Row]:
        """The withdrawn seals, of the project or of its plants, that share days with `period`."""
        start, end = self.period["period_start"], self.period["period_end"]
        return [
            seal
            for seal in self.rows("withdrawn_seals")
            if seal["period_start"] <= (end or start) and seal["period_end"] >= start
        ]

    @property
    def methodology(self) -> Methodology:
        return METHODOLOGIES[self.register["methodology"]]

    @cached_property
    def evaluator(self) -> RowEvaluator:
        evaluator = RowEvaluator(self.grain_rows, self.defaults)
        # Each period's deficit needs the one before. In date order, that needs no deep recursion.
        for period in evaluator.rows[g.monitoring_periods]:
            evaluator.value(period_deficit, period)
        return evaluator

    @cached_property
    def defaults_used(self) -> set[str]:
        """The names of the defaults that its creditable tonnes depend on."""
        for year in self.evaluator.rows[g.YEAR]:
            self.evaluator.value(claim, year)
        if self.period_row:
            self.evaluator.value(net, self.period_row)
        return self.evaluator.defaults_used & self.defaults.keys()

    @cached_property
    def period_row(self) -> GrainRow | None:
        """The row on which the rules of `period` are calculated. A held period has none."""
        if not self.period or self.period["status"] == "held":
            return None
        return self.evaluator.rows[g.monitoring_periods][-1]

    @cached_property
    def pieces(self) -> list[GrainRow]:
        """The period's vintages, after any unclaimed days whose deficit the period takes on."""
        return self.evaluator.rows_below(self.period_row, g.PIECE) if self.period_row else []

    @cached_property
    def vintages(self) -> list[GrainRow]:
        return [piece for piece in self.pieces if piece.cells["is_vintage"]]

    def stored_row(self, relation: str, row: GrainRow) -> Row:
        """Returns the relation's row with the results of `row`, or an empty dict.

        Calendar years are stored in detail. Of other spans, only the vintages' totals are.
        """
        span = row.span
        span_kind = span.cells["span"] if span else None
        if relation == "vintage_results" or span_kind == "piece":
            if row.grain in (g.PIECE, g.SPAN):
                return self.row("vintage_results", first_day=row.cells["first_day"])
            return {}
        if span_kind not in (None, "year"):
            return {}
        return self.row(relation, **{column: row.cells[column] for column in OUTPUTS[relation].key})

    def stored_value(self, rule: Rule, row: GrainRow) -> float | None:
        """Returns the database's value of the rule for the row, or None if it has none."""
        if rule not in STORED_RULES:
            return None
        relation, column = STORED_RULES[rule]
        return self.stored_row(relation, row).get(column)


def agrees(value: float | None, stored: float | None) -> bool:
    """Returns whether a recalculated value matches the stored one, or none is stored."""
    if stored is None or value is None:
        return stored is None
    return abs(value - stored) <= TOLERANCE * max(1, abs(stored))
