"""Times whole processes."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple


class Measurement(NamedTuple):
    seconds: float
    peak_gib: float
    output: str


def measure(command, expected_status=0):
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode != expected_status:
            raise SystemExit(f"{command} gave status {process.returncode}:\n{errors.read()}")
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Measurement(seconds, peak_bytes / 2**30, output.read())


def side_by_side(contenders, repeats):
    """Each contender's median run. They take turns, so that a slow spell falls on all alike."""
    rounds = [{name: run() for name, run in contenders.items()} for _ in range(repeats)]
    return {name: sorted(each[name] for each in rounds)[repeats // 2] for name in contenders}
