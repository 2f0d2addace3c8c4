"""The review queue: the tables that feed it, and the relations that it fills."""

from dataclasses import replace

from .audit import FILE, LINE, SHEET
from .declaration import Column, Table, amount, choice
from .issuance import CALIBRATIONS
from .register import PERIOD_DOC, PLANT_ID, PROJECT_ID, UNIT
from .results import plain

_REVIEW_ID = Column(
    "review_id", "id", "The item; the same on every night and machine", required=True
)
_DECISION = (
    choice("decision", "A rejection holds the year", "accepted rejected", required=True),
    Column("reviewer", "text", "Who decided", required=True),
    Column("reviewed_on", "date", "When", required=True),
    Column("reason", "text", "On what grounds", required=True),
)
_DECISION_OR_QUESTION = replace(
    _DECISION[0],
    doc="A rejection holds the year. With `asked`, the reason is a question to the sender",
    choices=("accepted", "rejected", "asked"),
)

REVIEWS = Table(
    "reviews",
    "The operator's decision on a review item; the latest counts. `biofuel-mrv review` adds rows",
    ("review_id",),
    (_REVIEW_ID, _DECISION_OR_QUESTION, *_DECISION[1:]),
)

# A cross-check that fills in one of these is compared with only the rows that match it.
CROSS_CHECK_FILTERS = ("feedstock", "fuel", "equipment_id")
CROSS_CHECKS = Table(
    "cross_checks",
    "A metered figure as invoices or receipts give it; one source's rows for a period add up",
    ("plant_id", "measures", "period"),
    (
        PLANT_ID,
        Column("period", "period", PERIOD_DOC, required=True),
        CALIBRATIONS.by_name["measures"],
        amount("quantity", "", "The figure, in the row's unit", required=True),
        UNIT,
        Column("source", "text", "Where it comes from", required=True),
        Column("feedstock", "name", "Only the rows of this feedstock"),
        Column("fuel", "name", "Only the rows of this fuel"),
        Column("equipment_id", "id", "Only the rows of this equipment"),
    ),
)

_ITEM = (
    _REVIEW_ID,
    PROJECT_ID,
    plain("plant_id", "The plant; NULL for the whole project"),
    plain("year", "The year; NULL for all", "integer"),
    plain("check_name", "The check that raised it"),
    plain("message", "What was found, what was expected, and why"),
    plain("found", "The figure that was found", "number"),
    plain("expected", "The figure that was expected", "number"),
    Column(
        "tonnes_at_stake",
        "number",
        "About how far the ER would fall at the expected figure, or rise if it earns less",
        "tco2e",
    ),
    FILE,
    LINE,
    SHEET,
    plain("first_run_id", "The run that first raised it", "integer"),
)
# Programs may rely on the order of the columns, so those that were added later come last.
_DIRECTION = choice("direction", "What the figure does if it is wrong", "earns_more earns_less")
_QUESTION = (
    plain("question", "The latest question to the sender, whose answer it waits for; or NULL"),
    plain("asked_on", "When that was asked", "date"),
)

REVIEW_QUEUE = Table(
    "review_queue",
    "What is surprising, changes the credits if it is wrong, and awaits a decision. An item about "
    "a general list has a row for each project that it affects",
    ("review_id", "project_id"),
    (*_ITEM, _DIRECTION, *_QUESTION),
    "tonnes_at_stake",
)

REVIEW_LOG = Table(
    "review_log",
    "The items that are decided, for as long as their figures are unchanged",
    REVIEW_QUEUE.key,
    (*_ITEM, *_DECISION, _DIRECTION, *_QUESTION),
    "tonnes_at_stake",
)

REVIEW_SERIES = Table(
    "review_series",
    "The series in which each item, open or decided, stands out",
    ("review_id", "project_id", "label"),
    (
        _REVIEW_ID,
        PROJECT_ID,
        plain("label", "The year or month"),
        *(REVIEW_QUEUE.by_name[name] for name in ("found", "expected")),
    ),
)

REVIEW_HISTORY = Table(
    "review_history",
    "All that has happened to each item, with the item as it then was. No row ever changes",
    ("event_id",),
    (
        plain("event_id", "Numbers the events in their order", "integer"),
        plain("run_id", "The run that saw it", "integer"),
        choice(
            "event",
            "It is closed when its figures have changed",
            "raised asked accepted rejected closed",
        ),
        *(column for column in _ITEM if column.name != "first_run_id"),
        _DIRECTION,
        *(replace(column, required=False) for column in _DECISION[1:]),
    ),
)

REVIEW_INPUTS = (REVIEWS, CROSS_CHECKS)  # in these, a key may recur
REVIEW_RELATIONS = {
    table.name: table for table in (REVIEW_QUEUE, REVIEW_LOG, REVIEW_SERIES, REVIEW_HISTORY)
}
