"""What each command does. Each imports only what it needs."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING

from .._text import plural, printable, some_of, stop_printing, write_rows
from .console import findings_lines, net_lines, progress, restatement_lines, say, summary_lines

if TYPE_CHECKING:
    from .._outcome import Outcome


def _run(arguments: Namespace) -> int:
    with progress(is_quiet=arguments.quiet):
        from .._run import run

        outcome = run(arguments.input, arguments.db, reports=arguments.reports)
    try:
        _tell(outcome, arguments)
        sys.stdout.flush()
    except (OSError, KeyboardInterrupt):  # status 1 would say that nothing was published
        stop_printing()
    return outcome.exit_status


def _tell(outcome: "Outcome", arguments: Namespace) -> None:
    summary = outcome.summary()
    if vanished := summary["vanished_projects"]:
        names = some_of(vanished)
        _warn(f"{plural(len(vanished), 'project')} VANISHED since the run before: {names}")
    if outcome.not_carried:
        _warn(f"Not carried into the new file: {some_of(outcome.not_carried)}. See not_carried.")
    if outcome.report_error:
        _warn(f"The results are published, but the reports failed: {outcome.report_error}")
    if arguments.json:
        print(json.dumps(summary, indent=2))
    else:
        say(f"Run {outcome.run_id} published to {arguments.db}", *summary_lines(outcome))
        if arguments.reports and not outcome.report_error:
            say(f"Reports: {arguments.reports / 'index.html'}")


def _check(arguments: Namespace) -> int:
    with progress(is_quiet=arguments.quiet):
        from .._run import check

        outcome = check(arguments.input)
    if arguments.format == "text":
        say(
            *findings_lines(outcome.findings, is_grouped=not arguments.all), *summary_lines(outcome)
        )
    else:
        write_rows(
            sys.stdout, outcome.findings.columns, outcome.findings.iter_rows(), arguments.format
        )
    return outcome.exit_status


def _inspect(arguments: Namespace) -> int:
    from .inspect import inspect

    return inspect(arguments)


def _sql(arguments: Namespace) -> int:
    from .._warehouse.query import querying

    query = arguments.file.read_text("utf-8-sig", "replace") if arguments.file else arguments.query
    with querying(arguments.db, query) as (names, rows):
        write_rows(sys.stdout, names, rows, arguments.format)
    return 0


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
        say(*as_lines(explanation, arguments.depth))
    return 0


def _diff(arguments: Namespace) -> int:
    from .._tables.audit import RESTATEMENTS
    from .._warehouse.differences import NET_COLUMNS, differences

    first, last, restatements, net = differences(arguments.db, arguments.first, arguments.last)
    if arguments.format != "text":
        names, rows = (NET_COLUMNS, net) if arguments.net else (RESTATEMENTS.names, restatements)
        write_rows(sys.stdout, names, ([row[x] for x in names] for row in rows), arguments.format)
    elif first == 0:
        say("Run 1 is the first, so it restates nothing.")
    else:
        say(
            f"From run {first} to run {last}: {plural(len(restatements), 'restatement')}",
            *restatement_lines([] if arguments.net else restatements),
            *(net_lines(net) if restatements else ()),
        )
    return 0


def _review(arguments: Namespace) -> int:
    from .review import review

    return review(arguments)


def _report(arguments: Namespace) -> int:
    from .._report.write import write_pack, write_reports

    db, folder, project = arguments.db, arguments.out, arguments.project
    if arguments.period:
        paths = write_pack(db, folder, project, arguments.period, as_sealed=arguments.sealed)
        say(*(f"Wrote {path}" for path in paths))
    else:
        written = plural(write_reports(db, folder, project), "project")
        say(f"Wrote {folder / 'index.html'} and the reports of {written}.")
    return 0


def _export(arguments: Namespace) -> int:
    from .._warehouse.query import export

    export(arguments.db, arguments.relation, arguments.out)
    say(f"Wrote {arguments.out}")
    return 0


def _init(arguments: Namespace) -> int:
    from .._starters.templates import write_templates

    written = write_templates(arguments.folder, as_workbook=arguments.format == "xlsx")
    say(
        f"Wrote {plural(len(written), 'template')} to {arguments.folder}.",
        "Fill in projects, plants, feedstocks and equipment; then production, consumption, fuels,",
        "electricity and transport; then cultivation (for a plantation) or diversion (for waste).",
        "List the periods to be issued in monitoring_periods, and meters in calibrations.",
        "Leave the tables that you do not need empty.",
        f"Next: biofuel-mrv check {arguments.folder}",
    )
    return 0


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
    say(f"Wrote {plural(rows, 'synthetic row')} in {plural(files, 'file')} to {arguments.folder}")
    return 0


def _warn(line: str) -> None:
    print(printable(f"WARNING: {line}"), file=sys.stderr)


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "run": _run,
    "check": _check,
    "inspect": _inspect,
    "sql": _sql,
    "explain": _explain,
    "diff": _diff,
    "review": _review,
    "report": _report,
    "export": _export,
    "init": _init,
    "generate": _generate,
}
