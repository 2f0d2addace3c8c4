"""A function for each command, which does its work and returns the exit status.

Each imports what it needs when it is called, so that no command waits for another's libraries.
"""

import json
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING

from .._model.text import plural, some_of, stop_printing, write_rows
from .console import print_line, print_lines, print_warning, showing_progress
from .exit_status import DONE, DONE_WITH_ERRORS

if TYPE_CHECKING:
    from .._pipeline.outcome import Outcome

_TEMPLATE_ADVICE = """\
Fill in projects, plants, feedstocks and equipment; then production, consumption, fuels,
electricity and transport; then cultivation (for a plantation) or diversion (for waste).
List the periods to be issued in monitoring_periods, and meters in calibrations.
Leave the tables that you do not need empty."""


def _run(arguments: Namespace) -> int:
    with showing_progress(is_quiet=arguments.quiet):
        from .._pipeline.night import run

        outcome = run(arguments.input, arguments.db, reports=arguments.reports)
    try:
        _print_outcome(outcome, arguments)
        sys.stdout.flush()
    except (OSError, KeyboardInterrupt):  # status 1 would say that nothing was published
        stop_printing()
    return outcome.exit_status


def _print_outcome(outcome: "Outcome", arguments: Namespace) -> None:
    from .summary import summary_lines

    summary = outcome.summary()
    if vanished := summary["vanished_projects"]:
        names = some_of(vanished)
        print_warning(f"{plural(len(vanished), 'project')} VANISHED since the run before: {names}")
    if outcome.not_carried:
        names = some_of(outcome.not_carried)
        print_warning(f"Not carried into the new file: {names}. See not_carried.")
    if outcome.report_error:
        print_warning(f"The results are published, but the reports failed: {outcome.report_error}")
    if arguments.json:
        print(json.dumps(summary, indent=2))
    else:
        print_line(f"Run {outcome.run_id} published to {arguments.db}")
        print_lines(summary_lines(outcome))
        if arguments.reports and not outcome.report_error:
            print_line(f"Reports: {arguments.reports / 'index.html'}")


def _check(arguments: Namespace) -> int:
    with showing_progress(is_quiet=arguments.quiet):
        from .._pipeline.checking import check
        from .findings import findings_lines
        from .summary import summary_lines

        outcome = check(arguments.input, db=arguments.db, project_id=arguments.project)
    findings = outcome.findings
    if arguments.format == "text":
        # The summary lists the defaults in use, once each.
        listed = findings if arguments.all else findings.filter(findings["code"] != "default_used")
        print_lines(findings_lines(listed, is_grouped=not arguments.all))
        print_lines(summary_lines(outcome))
    else:
        write_rows(sys.stdout, findings.columns, findings.iter_rows(), arguments.format)
    return outcome.exit_status


def _status(arguments: Namespace) -> int:
    from .status import status

    return status(arguments)


def _inspect(arguments: Namespace) -> int:
    from .inspect import inspect

    return inspect(arguments)


def _sql(arguments: Namespace) -> int:
    from .._warehouse.query import querying

    query = arguments.query
    if arguments.file:
        query = arguments.file.read_text(encoding="utf-8-sig", errors="replace")
    with querying(arguments.db, query) as (names, rows):
        write_rows(sys.stdout, names, rows, arguments.format)
    return DONE


def _explain(arguments: Namespace) -> int:
    from .._report.explain import as_lines, explain, explain_period

    if arguments.period:
        explanation = explain_period(
            arguments.db, arguments.project, arguments.period, as_sealed=arguments.sealed
        )
    else:
        explanation = explain(arguments.db, arguments.project, arguments.year)
    if arguments.format == "json":
        print(json.dumps(explanation, indent=2, default=str))
    else:
        print_lines(as_lines(explanation, arguments.depth))
    return DONE


def _diff(arguments: Namespace) -> int:
    from .diff import diff

    return diff(arguments)


def _review(arguments: Namespace) -> int:
    from .review import review

    return review(arguments)


def _report(arguments: Namespace) -> int:
    from .._report.write import write_for_sender, write_pack, write_reports

    db, folder, project = arguments.db, arguments.out, arguments.project
    if arguments.for_sender:
        print_lines(f"Wrote {path}" for path in write_for_sender(db, folder, project))
    elif arguments.period:
        paths = write_pack(db, folder, project, arguments.period, as_sealed=arguments.sealed)
        print_lines(f"Wrote {path}" for path in paths)
    else:
        written = plural(write_reports(db, folder, project), "project")
        print_line(f"Wrote {folder / 'index.html'} and the reports of {written}.")
    return DONE


def _verify(arguments: Namespace) -> int:
    from .._report.verify import verify

    file_count, faults, unlisted_count = verify(arguments.workbook, arguments.input)
    print_lines(f"{name} {fault}" for name, fault in faults.items())
    same = f"{file_count - len(faults):,} of {plural(file_count, 'file')}"
    print_line(f"The same as when the figures were calculated: {same}.")
    if unlisted_count:
        print_line(f"Not in the workbook, and so not checked: {plural(unlisted_count, 'file')}.")
    return DONE_WITH_ERRORS if faults else DONE


def _export(arguments: Namespace) -> int:
    from .._warehouse.query import export

    export(arguments.db, arguments.relation, arguments.out)
    print_line(f"Wrote {arguments.out}")
    return DONE


def _init(arguments: Namespace) -> int:
    from .._starters.templates import write_templates

    written = write_templates(arguments.folder, as_workbook=arguments.format == "xlsx")
    print_line(f"Wrote {plural(len(written), 'template')} to {arguments.folder}.")
    print_lines(_TEMPLATE_ADVICE.splitlines())
    print_line(f"Next: biofuel-mrv check {arguments.folder}")
    return DONE


def _generate(arguments: Namespace) -> int:
    from .._starters.synthetic import generate

    files, rows = generate(
        arguments.folder,
        arguments.plants,
        arguments.years,
        arguments.seed,
        in_folders=arguments.layout == "folders",
        has_periods=not arguments.no_periods,
    )
    written = f"{plural(rows, 'synthetic row')} in {plural(files, 'file')}"
    print_line(f"Wrote {written} to {arguments.folder}")
    return DONE


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "run": _run,
    "status": _status,
    "check": _check,
    "inspect": _inspect,
    "sql": _sql,
    "explain": _explain,
    "diff": _diff,
    "review": _review,
    "report": _report,
    "verify": _verify,
    "export": _export,
    "init": _init,
    "generate": _generate,
}
