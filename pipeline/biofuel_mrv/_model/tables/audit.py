"""The relations that say how a run went, and how it differs from those before."""

from .declaration import Column, Table
from .register import PROJECT_ID, YEAR
from .results import CREDITABLE, ER, STATUS, plain, tco2e

RUN_ID = plain("run_id", "The run; they count up from 1", "integer")
FILE = plain("file", "The file, relative to the input folder")
SHEET = plain("sheet", "The sheet, if the file is a workbook")
LINE = plain("line", "The line as an editor counts it, or the sheet's row", "integer")
SHA256 = plain("sha256", "SHA-256 of the file's bytes")
_FINDING_ID = plain("finding_id", "The finding's number in this run", "integer")


def count(name: str, doc: str) -> Column:
    return plain(name, doc, "integer")


_ROW_COUNTS = (
    count("rows_read", "Rows read: the sum of the next three"),
    count("rows_accepted", "Rows stored in the records schema"),
    count("rows_in_error", "Rows with an error finding"),
    count(
        "rows_left_out",
        "Totals, copies, and rows that are replaced, wait or lie outside the crediting period",
    ),
)

FINDINGS = Table(
    "findings",
    "Each problem that the latest run found",
    ("finding_id",),
    (
        Column("severity", "choice", "Errors hold results", choices=("error", "warning", "note")),
        plain("code", "Its stable code"),
        FILE,
        LINE,
        plain("column_name", "The column"),
        plain("value", "The value"),
        plain("project_id", "The project, if it is known"),
        plain("plant_id", "The plant, if it is known"),
        YEAR,
        plain("message", "What is wrong, and the remedy"),
        SHEET,
        _FINDING_ID,
    ),
)

HOLDS = Table(
    "holds",
    "Why a project-year is held: the first error of each code on which it depends",
    ("project_id", "year", "finding_id"),
    (PROJECT_ID, YEAR, _FINDING_ID),
)

FILES = Table(
    "files",
    "Each file or sheet of the latest run, and what became of its rows",
    ("file", "sheet"),
    (
        FILE,
        SHEET,
        plain("table_name", "The table that it holds"),
        SHA256,
        *_ROW_COUNTS,
        count("rows_waiting", "Of the rows left out, those of months that are not yet complete"),
        Column(
            "kind",
            "choice",
            "What kind of file it was judged to be",
            choices=("records", "settings", "evidence", "system", "ignored", "unread", "replaced"),
        ),
        plain("project_id", "The project whose folder it is in, or whose id alone it is named for"),
    ),
)

DEFAULTS_USED = Table(
    "defaults",
    "The default values in force in the latest run",
    ("name", "project_id"),
    (
        plain("name", "The default's name"),
        plain("value", "Its value, in its unit", "number"),
        plain("unit", "Its unit"),
        plain("source", "Where it comes from"),
        plain("grade", "A: read in the official text; B: in a copy; C: unconfirmed; or operator"),
        plain("project_id", "The one project for which it holds; NULL for all the others"),
    ),
)

RUNS = Table(
    "runs",
    "Every run that was published",
    ("run_id",),
    (
        RUN_ID,
        plain("started_at", "When it started, in UTC", "timestamp"),
        plain("finished_at", "When it finished, in UTC", "timestamp"),
        plain("version", "The version of biofuel-mrv"),
        count("files", "Files found"),
        *_ROW_COUNTS,
        count("findings", "Findings of any severity"),
        count("errors", "Error findings"),
        count("warnings", "Warning findings"),
    ),
)

RESTATEMENTS = Table(
    "restatements",
    "Each project-year whose result differs from that of the run before",
    ("run_id", "project_id", "year"),
    (
        RUN_ID,
        PROJECT_ID,
        YEAR,
        Column(
            "change", "choice", "What happened to it", choices=("changed", "appeared", "vanished")
        ),
        plain("previous_status", "Its status in the run before"),
        STATUS,
        tco2e("previous_er", "ER in the run before"),
        ER,
        tco2e("delta_er", "The change in ER; NULL if either year is held"),
        tco2e("delta_be", "The change in BE"),
        tco2e("delta_pe", "The change in PE"),
        tco2e("delta_le", "The change in LE"),
        Column("previous_creditable_tco2e", "integer", "Creditable in the run before", "tco2e"),
        CREDITABLE,
        Column("materiality_threshold", "number", "The threshold for this project", "fraction"),
        plain("is_material", "Whether ER or creditable tonnes moved by more", "boolean"),
        plain("cause", "The files, defaults and version that changed"),
        plain("issued_periods", "The issued monitoring periods that have days in this year"),
    ),
)

NOT_CARRIED = Table(
    "not_carried",
    "What an analyst had added to the database, and a run could not carry into the new file",
    ("run_id", "kind", "name"),
    (
        RUN_ID,
        plain("kind", "Such as view, macro or column"),
        plain("name", "Its schema and name"),
        plain("definition", "The SQL that makes it again"),
        plain("reason", "Why it was not carried"),
    ),
)

AUDIT = {
    table.name: table
    for table in (FINDINGS, HOLDS, FILES, DEFAULTS_USED, RUNS, RESTATEMENTS, NOT_CARRIED)
}
