"""The commands' options and help, with a function for each command."""

import datetime as dt
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from pathlib import Path

from .. import __version__
from .exit_status import EXIT_STATUS_HELP

MAX_REVIEW_ITEMS_LISTED = 50


def parse_arguments(argv: Sequence[str] | None) -> Namespace:
    """Returns the parsed arguments. Exits on wrong usage, `--help` or `--version`."""
    parser = _build_parser()
    arguments = parser.parse_args(argv)
    if problem := _usage_problem(arguments):
        parser.error(problem)
    return arguments


def _usage_problem(arguments: Namespace) -> str | None:
    """Returns what is wrong with the combination of options, if anything is."""
    if arguments.command == "explain" and (arguments.year is None) == (arguments.period is None):
        return "explain needs either a YEAR or --period"
    if arguments.command in ("explain", "report"):
        if arguments.sealed and not arguments.period:
            return "--sealed needs --period"
        if arguments.period and arguments.project is None:
            return "--period needs --project"
    is_for_sender = arguments.command == "report" and arguments.for_sender
    if is_for_sender and (arguments.project is None or arguments.period):
        return "--for-sender needs --project, and takes no --period"
    return _review_usage_problem(arguments) if arguments.command == "review" else None


def _review_usage_problem(arguments: Namespace) -> str | None:
    has_filter = arguments.project is not None or arguments.check is not None
    if arguments.question is not None:
        if arguments.reason or not ((arguments.ids or has_filter) and arguments.input):
            return "--ask needs --input and an ID, --project or --check, and takes no --reason"
    elif arguments.decision:
        if not ((arguments.ids or has_filter) and arguments.input and arguments.reason):
            return "a decision needs an ID, --project or --check; and --input and --reason"
    elif arguments.reason or arguments.reviewer:
        return "--reason and --reviewer need --accept or --reject"
    return None


def _build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="biofuel-mrv",
        description="Emission reductions of biofuel projects, from monitoring files to DuckDB.",
        epilog=EXIT_STATUS_HELP,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add_command(name: str, purpose: str, example: str) -> ArgumentParser:
        return commands.add_parser(
            name,
            help=purpose,
            description=purpose[0].upper() + purpose[1:] + ".",
            epilog=f"example:\n  biofuel-mrv {name} {example}\n\n{EXIT_STATUS_HELP}",
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,  # an abbreviation would break when an option is added
        )

    purpose = "the nightly job: read, validate, compute and publish"
    _run_options(add_command("run", purpose, "data/example --db mrv.duckdb"))

    purpose = "show the last night and what needs doing; exit 1 if it failed, or is too old"
    _status_options(add_command("status", purpose, "--db mrv.duckdb --max-age 36h"))

    purpose = "make the same checks as run and print the findings; write nothing"
    _check_options(add_command("check", purpose, "data/example"))

    purpose = "show how one file is read, or draft a mapping for it"
    _inspect_options(add_command("inspect", purpose, "fuels.xlsx"))

    purpose = "run a read-only query"
    _sql_options(add_command("sql", purpose, '"FROM emission_reductions" --db mrv.duckdb'))

    purpose = "trace a result to its equations, defaults and file lines"
    _explain_options(add_command("explain", purpose, "MY-PALM 2024 --db mrv.duckdb"))

    purpose = "show which results changed between runs, and which files changed them"
    _diff_options(add_command("diff", purpose, "--db mrv.duckdb --from 12"))

    purpose = "list the review queue, show an item's evidence, or record a decision"
    example = 'r3f2a9c41b07 --db mrv.duckdb --input input --accept --reason "Seen on the invoice"'
    _review_options(add_command("review", purpose, example))

    purpose = "write the pages and the verifiers' workbooks"
    _report_options(add_command("report", purpose, "--db mrv.duckdb --out reports"))

    purpose = "check input files against a workbook's hashes; exit 3 if any differs or is missing"
    _verify_options(add_command("verify", purpose, "pack.xlsx --input input"))

    purpose = "write a table or view as CSV or Parquet"
    _export_options(add_command("export", purpose, "records.fuels --db mrv.duckdb --out fuels.csv"))

    purpose = "write templates to fill in"
    _init_options(add_command("init", purpose, "my-plant --format xlsx"))

    purpose = "write a synthetic portfolio, to size a machine"
    _generate_options(add_command("generate", purpose, "big --plants 11000"))
    return parser


def _run_options(parser: ArgumentParser) -> None:
    _add_db(parser)
    _add_input(parser)
    parser.add_argument("--reports", type=Path, metavar="DIR", help="also write the reports here")
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")


def _status_options(parser: ArgumentParser) -> None:
    _add_db(parser)
    purpose = "the age that the last run may have, such as 36h or 2d; a bare number is in hours"
    parser.add_argument("--max-age", type=_hours, metavar="AGE", help=purpose)
    parser.add_argument("--json", action="store_true", help="print it as JSON")


def _check_options(parser: ArgumentParser) -> None:
    _add_input(parser)
    purpose = "a database whose earlier runs to go by, as `run` would; it is only read"
    parser.add_argument("--db", type=Path, metavar="FILE", help=purpose)
    parser.add_argument("--project", metavar="ID", help="check only this project")
    parser.add_argument("--all", action="store_true", help="list every finding, with no grouping")
    _add_format(parser, "text", "csv", "json")


def _inspect_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the file; its folders' settings apply")
    add("--rows", type=_positive_int, default=5, metavar="N", help="rows to show; default: 5")


def _sql_options(parser: ArgumentParser) -> None:
    _add_db(parser)
    query = parser.add_mutually_exclusive_group(required=True)
    query.add_argument("query", nargs="?", metavar="QUERY", help="the SQL")
    query.add_argument("--file", type=Path, help="read the SQL from this file")
    _add_format(parser, "table", "csv", "json")


def _explain_options(parser: ArgumentParser) -> None:
    _add_db(parser)
    add = parser.add_argument
    add("project", metavar="PROJECT", help="the project's id")
    add("year", type=int, nargs="?", metavar="YEAR", help="the calendar year")
    _add_period(parser, "trace a monitoring period in place of a year")
    add("--depth", type=_positive_int, metavar="N", help="show only N levels of the text")
    _add_format(parser, "text", "json")


def _diff_options(parser: ArgumentParser) -> None:
    _add_db(parser)
    add = parser.add_argument
    add(
        "--from",
        dest="first",
        type=_positive_int,
        metavar="RUN",
        help="default: the run before --to",
    )
    add("--to", dest="last", type=_positive_int, metavar="RUN", help="default: the latest run")
    add("--net", action="store_true", help="give only the net change of each project-year")
    _add_format(parser, "text", "csv", "json")


def _review_options(parser: ArgumentParser) -> None:
    _add_db(parser)
    add = parser.add_argument
    add(
        "ids",
        nargs="*",
        metavar="ID",
        help="items to show or decide; with none, list the open ones",
    )
    add("--project", metavar="ID", help="only this project's items")
    add("--check", metavar="NAME", help="only the items with this check_name")
    add("--all", action="store_true", help=f"list more than the first {MAX_REVIEW_ITEMS_LISTED}")
    decision = parser.add_mutually_exclusive_group()
    for option, value, effect in (
        ("--accept", "accepted", "record that the figure is right"),
        ("--reject", "rejected", "hold the item's year until the figure changes"),
    ):
        decision.add_argument(
            option, dest="decision", action="store_const", const=value, help=effect
        )
    purpose = "keep the item open, and put this question on the sender's page"
    decision.add_argument("--ask", dest="question", metavar="QUESTION", help=purpose)
    add("--reason", metavar="TEXT", help="the grounds of the decision")
    add("--reviewer", metavar="NAME", help="default: your user name")
    add(
        "--input",
        type=Path,
        metavar="DIR",
        help="the run's INPUT: decisions go in its reviews file, and hide their items",
    )
    _add_format(parser, "text", "csv", "json")


def _report_options(parser: ArgumentParser) -> None:
    _add_db(parser)
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the reports folder")
    add("--project", metavar="ID", help="write only this project and the portfolio page")
    add("--for-sender", action="store_true", help="write only what the project's sender must do")
    _add_period(parser, "write only the verifier's pack for a monitoring period")


def _verify_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("workbook", type=Path, metavar="PACK.xlsx", help="a period's or a project's workbook")
    add("--input", type=Path, required=True, metavar="DIR", help="the folder of input files")


def _export_options(parser: ArgumentParser) -> None:
    _add_db(parser)
    add = parser.add_argument
    add("relation", metavar="RELATION", help="a table or view, such as findings or records.fuels")
    add("--out", type=_export_path, required=True, metavar="FILE", help="a .csv or .parquet file")


def _init_options(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write them")
    _add_format(parser, "csv", "xlsx")


def _generate_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="a new or empty folder")
    add("--plants", type=_positive_int, default=100, metavar="N", help="default: 100")
    add(
        "--years",
        type=int,
        choices=range(1, 11),
        default=3,
        metavar="N",
        help="1 to 10; default: 3",
    )
    add("--seed", type=_positive_int, default=1, metavar="N", help="default: 1")
    add("--no-periods", action="store_true", help="leave out periods, renewals and calibrations")
    add(
        "--layout",
        choices=("large", "folders"),
        default="large",
        help="a file per table (the default), or a folder per plant, feedstock and year",
    )


def _add_db(parser: ArgumentParser) -> None:
    parser.add_argument("--db", type=Path, required=True, metavar="FILE", help="the DuckDB file")


def _add_input(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT", help="the folder of files, read at any depth")
    add("--quiet", action="store_true", help="show no progress or log lines")


def _add_period(parser: ArgumentParser, purpose: str) -> None:
    add = parser.add_argument
    add("--period", type=_iso_date, metavar="START", help=f"{purpose}; give its first day")
    add("--sealed", action="store_true", help="show the period as it was when issued")


def _add_format(parser: ArgumentParser, default: str, *others: str) -> None:
    choices = (default, *others)
    parser.add_argument("--format", choices=choices, default=default, help=f"default: {default}")


def _iso_date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a day like 2024-07-01") from None


def _positive_int(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _hours(text: str) -> float:
    age = re.fullmatch(r"(\d+(?:\.\d+)?) ?([smhd]?)", text)
    if age is None:
        raise ArgumentTypeError(f"{text!r} is not an age like 36h or 2d")
    return float(age[1]) * {"s": 1 / 3600, "m": 1 / 60, "d": 24}.get(age[2], 1)


def _export_path(text: str) -> Path:
    if not text.lower().endswith((".csv", ".parquet")):
        raise ArgumentTypeError("it must end in .csv or .parquet")
    return Path(text)
