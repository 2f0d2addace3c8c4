"""The command line. Heavy imports wait until a command runs, so that `--help` is instant."""

import io
import json
import os
import sys
from collections.abc import Sequence

from .._errors import MrvError
from .._text import printable
from .arguments import parse


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # cron's locale may be plain ASCII
    arguments = parse(argv)
    from .commands import COMMANDS

    try:
        return COMMANDS[arguments.command](arguments)
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (MrvError, OSError, KeyboardInterrupt) as error:
        message = str(error) or "Interrupted."
        if getattr(arguments, "json", False):
            print(json.dumps({"exit_status": 1, "error": message}))
        print(
            "biofuel-mrv: error:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr
        )
        return 1
