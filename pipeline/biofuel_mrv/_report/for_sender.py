"""What a project's sender has to do: corrections, records owed, and answers to the review.

The operator forwards it as it is. So it has nothing of any other project, and no reviewer's note.
"""

import re
from typing import NamedTuple

from .._model.codes import CODES
from .._model.tables.inputs import INSTRUCTION_TABLES
from .._model.tables.register import GENERAL_LISTS
from .._warehouse.transfer import Connection, Row, fetch
from .loading import latest_run
from .pages.rendering import render
from .workbook.sheets import Sheets

# The operator's own tables. Their faults are not the sender's, even where they are about it.
_OPERATORS_TABLES = (*GENERAL_LISTS, *INSTRUCTION_TABLES, "deviations")
_IS_OPERATORS = f"""EXISTS (FROM files f WHERE f.file = x.file AND f.project_id IS NULL
    AND f.sheet IS NOT DISTINCT FROM x.sheet AND f.table_name IN {_OPERATORS_TABLES})"""
_IN_ANOTHERS_FOLDER = "x.file IN (SELECT file FROM files WHERE project_id <> $1)"
# These are about issuing or reviewing. That of a rejection also quotes the reviewer.
_NOT_FOR_SENDERS = (
    *("default_used", "review_rejected", "project_vanished", "over_issued", "over_claimed"),
    *("period_drifted", "sealed_period_changed", "issuance_of_zero"),
)
_OPERATORS_CHECKS = ("issued_before", "seal_changed", "operators_default")
_QUERIES = {
    "findings": f"""
        FROM findings x
        WHERE (project_id = $1 OR file IN (SELECT file FROM files WHERE project_id = $1))
            AND severity <> 'note' AND code NOT IN {_NOT_FOR_SENDERS}
            AND NOT {_IS_OPERATORS} AND NOT coalesce({_IN_ANOTHERS_FOLDER}, false)
        ORDER BY file, sheet, line, finding_id""",
    "owed": """
        SELECT plant_id, period_start, period_end, list(table_name ORDER BY table_name) AS tables
        FROM owed WHERE project_id = $1 GROUP BY ALL ORDER BY ALL""",
    "items": f"""
        SELECT review_id, plant_id, year, file, sheet, line, message, question,
            decision IS NOT NULL AS is_rejected
        FROM (FROM review_queue UNION ALL BY NAME FROM review_log WHERE decision = 'rejected') x
        WHERE project_id = $1 AND (question IS NOT NULL
            OR (check_name NOT IN {_OPERATORS_CHECKS} AND NOT {_IS_OPERATORS}))
        ORDER BY question IS NULL, tonnes_at_stake DESC, review_id""",
    "held": "SELECT DISTINCT year FROM holds WHERE project_id = $1 ORDER BY year",
    "names_of_others": """
        WITH names AS (
            SELECT project_id, unnest([project_id, name]) AS name FROM records.projects
            UNION SELECT project_id, unnest([plant_id, name]) FROM records.plants
            UNION SELECT project_id, unnest([project_id, file]) FROM files
            UNION SELECT project_id, project_id FROM emission_reductions
            UNION SELECT project_id, project_id FROM sealed_periods)
        SELECT name FROM names WHERE project_id <> $1 AND name IS NOT NULL
        EXCEPT SELECT name FROM names WHERE project_id = $1""",
}

_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Z`])")
_LONGEST_AMBIGUOUS_NAME = 2  # such as project A, which is also a word
_ABOUT_OTHERS = "This seems to belong to, or to repeat, records that are not this project's."
# The review's words for operators, and what a plant's clerk is told in their place.
_REWORDINGS = {
    r", where the median of \d+ like plants is .*? That is about .*?[.?](?=\s[A-Z]|$)": (
        ", which is unusual for a plant of its kind."
    ),
    r" See [^ ]*.*, for \d{4}\.$| See .*, line \d+\.$| `biofuel-mrv [^`]*` has more\.": "",
    r"its median year": "a usual year of this plant",
    r"the year's median month": "a usual month of that year",
    r"per t made": "per tonne of biofuel made",
    r"\bThe ER is\b": "The emission reductions are",
    r"where in run \d+ the complete": "where earlier the complete",
}


class ForSender(NamedTuple):
    project_id: str
    run: Row
    held_years: list[int]
    to_correct: list[Row]  # the errors
    to_check: list[Row]  # the warnings
    owed: list[Row]
    questions: list[Row]


def load_for_sender(connection: Connection, project_id: str) -> ForSender:
    rows = {name: fetch(connection, query, project_id) for name, query in _QUERIES.items()}
    others = [row["name"] for row in rows["names_of_others"]]
    for finding in rows["findings"]:
        remedy = CODES[finding["code"]].remedy
        problem = _without_others(finding["message"].removesuffix(remedy).strip(), others)
        if problem.startswith(_ABOUT_OTHERS):
            remedy = "Check its id, or take it out."
        is_of_other = finding["value"] and _names_any(f"'{finding['value']}'", others)
        finding |= dict(
            problem=problem, remedy=remedy, value=None if is_of_other else finding["value"]
        )
    for item in rows["items"]:
        message = item["message"]
        for pattern, words in _REWORDINGS.items():
            message = re.sub(pattern, words, message)
        item |= dict(seen=_without_others(message, others), request=_request(item))
    return ForSender(
        project_id,
        latest_run(connection),
        [row["year"] for row in rows["held"]],
        [row for row in rows["findings"] if row["severity"] == "error"],
        [row for row in rows["findings"] if row["severity"] == "warning"],
        rows["owed"],
        rows["items"],
    )


def _request(item: Row) -> str:
    if item["is_rejected"]:
        return f"This figure was not accepted: please correct it. {item['question'] or ''}".strip()
    return str(item["question"] or "Is this right? If so, please send what shows it.")


def _without_others(text: str, names: list[str]) -> str:
    """Returns the text without its sentences that name another project, plant or file."""
    first, *others = _SENTENCE_END.split(text)
    kept = [sentence for sentence in others if not _names_any(sentence, names)]
    return " ".join([_ABOUT_OTHERS if _names_any(first, names) else first, *kept])


def _names_any(text: str, names: list[str]) -> bool:
    for name in (name for name in names if name in text):
        is_ambiguous = len(name) <= _LONGEST_AMBIGUOUS_NAME
        before = r"(?:[Pp]roject |[Pp]lant |to |['=])" if is_ambiguous else r"(?<![\w-])"
        if re.search(rf"{before}{re.escape(name)}(?![\w-])", text):
            return True
    return False


def sender_page(for_sender: ForSender, workbook_name: str) -> bytes:
    return render("for_sender.html", workbook_name=workbook_name, **for_sender._asdict())


def sender_workbook(for_sender: ForSender) -> bytes:
    """Returns the page's lists, each as a sheet."""
    of_finding = ["file", "sheet", "line", "column_name", "value", "problem", "remedy"]
    of_item = ["review_id", "plant_id", "year", "file", "sheet", "line", "seen", "request"]
    owed = [row | {"tables": ", ".join(row["tables"])} for row in for_sender.owed]
    sheets = Sheets(for_sender.run["finished_at"])
    for name, columns, rows in (
        ("To correct", of_finding, for_sender.to_correct),
        ("To send", ["plant_id", "tables", "period_start", "period_end"], owed),
        ("Questions", of_item, for_sender.questions),
        ("To check", of_finding, for_sender.to_check),
    ):
        sheets.add_rows(name, columns, [[row[column] for column in columns] for row in rows])
    return sheets.close()
