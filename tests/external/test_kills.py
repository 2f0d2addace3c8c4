"""The nightly run, killed at random moments."""

import os
import random
import subprocess
import time

import pytest

from nights import A_2024, command, posix, read_every_relation
from portfolio import A_ER, query


@posix
def test_killed_at_any_moment_it_leaves_a_whole_database(portfolio, db):
    start = time.perf_counter()
    subprocess.run(command(portfolio, db), check=True)
    duration, moments = time.perf_counter() - start, random.Random(5)
    for attempt in range(int(os.environ.get("KILLS", 3))):
        [(runs,)], [(before,)] = query(db, "SELECT count(*) FROM runs"), query(db, A_2024)
        mwh = 3000 + attempt
        with subprocess.Popen(
            command(portfolio.set("consumption", 1, electricity_mwh=mwh), db)
        ) as victim:
            # Weighted to the end, where the file is replaced.
            time.sleep(duration * 1.1 * moments.random() ** 0.5)
            victim.kill()
        read_every_relation(db)
        state = query(db, f"SELECT (SELECT count(*) FROM runs), ({A_2024})")[0]
        assert state in ((runs, before), (runs + 1, pytest.approx(A_ER - 0.75 * (4000 - mwh))))
        assert portfolio.run(db).run_id == state[0] + 1
    assert sorted(path.suffix for path in db.parent.glob("mrv.*") if path.suffix != ".lock") == [
        ".duckdb"
    ]
