"""The command line: `arguments` parses it, and `commands` runs the command that it names.

Heavy libraries are imported only once a command runs, so that `--help` is instant.
"""

import io
import json
import sys
from collections.abc import Sequence

from .._model.errors import MrvError
from .._model.text import printable, stop_printing
from .arguments import parse_arguments
from .exit_status import FAILED


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command and returns its exit status. An expected failure prints no traceback."""
    _escape_unencodable(sys.stdout)
    _escape_unencodable(sys.stderr)
    arguments = parse_arguments(argv)
    if getattr(arguments, "format", None) in ("csv", "json"):  # for programs, not for the console
        _escape_unencodable(sys.stdout, encoding="utf-8")
    from .commands import COMMANDS

    try:
        return COMMANDS[arguments.command](arguments)
    except BrokenPipeError:  # as under `| head`
        stop_printing()
        return FAILED
    except (MrvError, OSError, KeyboardInterrupt, RuntimeError) as error:
        # DuckDB turns Ctrl-C into a RuntimeError. Any other is a bug.
        if isinstance(error, RuntimeError) and "interrupted" not in str(error):
            raise
        _print_error(str(error) or "Interrupted.", as_json=getattr(arguments, "json", False))
        return FAILED


def _print_error(message: str, *, as_json: bool) -> None:
    if as_json:
        print(json.dumps({"exit_status": FAILED, "error": message}))
    lines = [printable(line) for line in message.split("\n")]
    print("biofuel-mrv: error:", "\n".join(lines), file=sys.stderr)


def _escape_unencodable(stream: object, encoding: str | None = None) -> None:
    """Makes the stream escape what it cannot encode, and not fail: under cron it may be ASCII."""
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(encoding=encoding, errors="backslashreplace")
