"""The command line. Heavy imports wait until a command runs, so that `--help` is instant."""

import io
import json
import sys
from collections.abc import Sequence

from .._errors import MrvError
from .._text import printable, stop_printing
from .arguments import parse


def main(argv: Sequence[str] | None = None) -> int:
    _configure(sys.stdout)
    _configure(sys.stderr)
    arguments = parse(argv)
    if getattr(arguments, "format", None) in ("csv", "json"):  # for programs, not for the console
        _configure(sys.stdout, "utf-8")
    from .commands import COMMANDS

    try:
        return COMMANDS[arguments.command](arguments)
    except BrokenPipeError:  # as under `| head`
        stop_printing()
        return 1
    except (MrvError, OSError, KeyboardInterrupt, RuntimeError) as error:
        # DuckDB turns Ctrl-C into an error of its own.
        if isinstance(error, RuntimeError) and "interrupted" not in str(error):
            raise
        message = str(error) or "Interrupted."
        if getattr(arguments, "json", False):
            print(json.dumps({"exit_status": 1, "error": message}))
        print(
            "biofuel-mrv: error:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr
        )
        return 1


def _configure(stream: object, encoding: str | None = None) -> None:
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(encoding=encoding, errors="backslashreplace")  # cron's may be ASCII
