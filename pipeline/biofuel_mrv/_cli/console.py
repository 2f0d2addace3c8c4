"""Prints to a terminal or a cron log. All text is made `printable`, as it may be a user's."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from .._model.text import printable


def print_line(line: str) -> None:
    print(printable(line))


def print_lines(lines: Iterable[str]) -> None:
    for line in lines:
        print_line(line)


def print_warning(line: str) -> None:
    print(printable(f"WARNING: {line}"), file=sys.stderr)


@contextmanager
def showing_progress(*, is_quiet: bool) -> Iterator[None]:
    """Shows the pipeline's log meanwhile: as a spinner on a terminal, and else as timed lines."""
    log = logging.getLogger("biofuel_mrv")
    with ExitStack() as stack:
        if not is_quiet:
            handler = _start_spinner(stack) if sys.stderr.isatty() else logging.StreamHandler()
            handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%S"))
            log.setLevel(logging.INFO)
            log.addHandler(handler)
            stack.callback(log.removeHandler, handler)
        yield


def _start_spinner(stack: ExitStack) -> logging.Handler:
    """Returns a handler that shows each message beside a spinner, which stops with `stack`."""
    from rich.console import Console  # slow to import

    status = stack.enter_context(Console(stderr=True).status("starting"))

    class SpinnerHandler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            status.update(record.getMessage())

    return SpinnerHandler()
