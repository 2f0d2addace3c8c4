"""The commands, their options and their help."""

import argparse
import datetime as dt
from collections.abc import Sequence
from pathlib import Path

from .. import __version__

_EXIT_STATUSES = """exit status:
  0  done
  1  failed; nothing was published
  2  wrong usage
  3  done, but there are error findings, or the reports could not be written"""


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _build_parser()
    arguments = parser.parse_args(argv)
    if arguments.command == "explain" and (arguments.year is None) == (arguments.period is None):
        parser.error("explain needs either a YEAR or --period")
    if getattr(arguments, "sealed", False) and not arguments.period:
        parser.error("--sealed needs --period")
    if getattr(arguments, "period", None) and arguments.project is None:
        parser.error("--period needs --project")
    if getattr(arguments, "decision", None) and not (
        arguments.ids and arguments.input and arguments.reason
    ):
        parser.error("a decision needs an ID, --input and --reason")
    if (
        arguments.command == "review"
        and not arguments.decision
        and (arguments.reason or arguments.reviewer)
    ):
        parser.error("--reason and --reviewer need --accept or --reject")
    return arguments


def _build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="biofuel-mrv",
        description="Emission reductions of biofuel projects, from monitoring files to DuckDB.",
        epilog=_EXIT_STATUSES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, purpose: str, example: str, *, has_db: bool = True
    ) -> argparse.ArgumentParser:
        each = commands.add_parser(
            name,
            help=purpose,
            description=purpose[0].upper() + purpose[1:] + ".",
            epilog=f"example:\n  biofuel-mrv {name} {example}\n\n{_EXIT_STATUSES}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # an abbreviation would break when an option is added
        )
        if has_db:
            each.add_argument(
                "--db", type=Path, required=True, metavar="FILE", help="the DuckDB file"
            )
        return each

    run = command(
        "run",
        "the nightly job: read, validate, compute and publish",
        "data/example --db mrv.duckdb",
    )
    _add_input(run)
    run.add_argument("--reports", type=Path, metavar="DIR", help="also write the reports here")
    run.add_argument("--json", action="store_true", help="print the summary as JSON")

    check = command(
        "check",
        "make the same checks and print the findings; write nothing",
        "data/example",
        has_db=False,
    )
    _add_input(check)
    check.add_argument("--all", action="store_true", help="list every finding, with no grouping")
    _add_format(check, "text", "csv", "json")

    inspect = command(
        "inspect",
        "show how one file is read, or draft a mapping for it",
        "fuels.xlsx",
        has_db=False,
    )
    inspect.add_argument("file", type=Path, metavar="FILE", help="read with its folders' settings")
    inspect.add_argument("--rows", type=_positive, default=5, metavar="N", help="default: 5")

    sql = command("sql", "run a read-only query", '"FROM emission_reductions" --db mrv.duckdb')
    query = sql.add_mutually_exclusive_group(required=True)
    query.add_argument("query", nargs="?", metavar="QUERY", help="the SQL")
    query.add_argument("--file", type=Path, help="read the SQL from this file")
    _add_format(sql, "table", "csv", "json")

    explain = command(
        "explain",
        "trace a result to its equations, defaults and file lines",
        "MY-PALM 2024 --db mrv.duckdb",
    )
    explain.add_argument("project", metavar="PROJECT", help="the project's id")
    explain.add_argument("year", type=int, nargs="?", metavar="YEAR")
    _add_period(explain, "trace this monitoring period, in place of a year")
    explain.add_argument(
        "--depth", type=_positive, metavar="N", help="show only N levels of the text"
    )
    _add_format(explain, "text", "json")

    diff = command(
        "diff",
        "show what moved between runs, and which files moved it",
        "--db mrv.duckdb --from 12",
    )
    diff.add_argument(
        "--from", dest="first", type=_positive, metavar="RUN", help="default: the run before --to"
    )
    diff.add_argument(
        "--to", dest="last", type=_positive, metavar="RUN", help="default: the latest run"
    )
    diff.add_argument("--net", action="store_true", help="give only the net movement")
    _add_format(diff, "text", "csv", "json")

    review = command(
        "review",
        "list the review queue, show an item's evidence, or record a decision",
        'r3f2a9c41b07 --db mrv.duckdb --input input --accept --reason "Seen on the invoice"',
    )
    review.add_argument("ids", nargs="*", metavar="ID", help="with none, list the open items")
    review.add_argument("--project", metavar="ID", help="list only this project's")
    review.add_argument("--all", action="store_true", help="list more than the first 50")
    decision = review.add_mutually_exclusive_group()
    for name, effect in (
        ("accept", "the figure is right"),
        ("reject", "hold its year until it changes"),
    ):
        decision.add_argument(
            f"--{name}", dest="decision", action="store_const", const=f"{name}ed", help=effect
        )
    review.add_argument("--reason", metavar="TEXT", help="the grounds of the decision")
    review.add_argument("--reviewer", metavar="NAME", help="default: your user name")
    review.add_argument(
        "--input", type=Path, metavar="DIR", help="the run's INPUT, whose reviews file takes it"
    )
    _add_format(review, "text", "csv", "json")

    report = command(
        "report", "write the pages and the verifiers' workbooks", "--db mrv.duckdb --out reports"
    )
    report.add_argument("--out", type=Path, required=True, metavar="DIR", help="the reports folder")
    report.add_argument(
        "--project", metavar="ID", help="write only this project and the portfolio page"
    )
    _add_period(report, "write only the verifier's pack for this monitoring period")

    export = command(
        "export",
        "write a table or view as CSV or Parquet",
        "records.fuels --db mrv.duckdb --out fuels.csv",
    )
    export.add_argument("relation", metavar="RELATION", help="such as findings or records.fuels")
    export.add_argument(
        "--out", type=_export_path, required=True, metavar="FILE", help="a .csv or .parquet file"
    )

    init = command("init", "write templates to fill in", "my-plant --format xlsx", has_db=False)
    init.add_argument("folder", type=Path, metavar="DIR", help="where to write them")
    _add_format(init, "csv", "xlsx")

    generate = command(
        "generate",
        "write a synthetic portfolio, to size a machine",
        "big --plants 11000",
        has_db=False,
    )
    generate.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    generate.add_argument("--plants", type=_positive, default=100, metavar="N", help="default: 100")
    generate.add_argument(
        "--years",
        type=int,
        choices=range(1, 11),
        default=3,
        metavar="N",
        help="1 to 10; default: 3",
    )
    generate.add_argument("--seed", type=_positive, default=1, metavar="N", help="default: 1")
    generate.add_argument(
        "--no-periods", action="store_true", help="leave out periods, renewals and calibrations"
    )
    generate.add_argument(
        "--layout",
        choices=("large", "folders"),
        default="large",
        help="a file per table (the default), or a folder per plant, feedstock and year",
    )
    return parser


def _add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", type=Path, metavar="INPUT", help="the folder of files, read at any depth"
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress or log lines")


def _add_period(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("--period", type=_day, metavar="START", help=f"{purpose}: its first day")
    parser.add_argument("--sealed", action="store_true", help="show it as it was when issued")


def _day(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a day like 2024-07-01") from None


def _add_format(parser: argparse.ArgumentParser, *styles: str) -> None:
    parser.add_argument("--format", choices=styles, default=styles[0], help=f"default: {styles[0]}")


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _export_path(text: str) -> Path:
    if not text.lower().endswith((".csv", ".parquet")):
        raise argparse.ArgumentTypeError("it must end in .csv or .parquet")
    return Path(text)
