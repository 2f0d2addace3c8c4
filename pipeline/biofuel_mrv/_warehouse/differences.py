"""What moved between two runs."""

from pathlib import Path
from typing import NamedTuple

from .._errors import MrvError
from .connection import Row, fetch, reading

NET_COLUMNS = [
    *("project_id", "year", "previous_status", "status"),
    *(
        f"{kind}{name}_tco2e"
        for name in ("er", "creditable")
        for kind in ("previous_", "", "delta_")
    ),
    "issued_periods",
]
_BETWEEN = "FROM restatements WHERE run_id > $1 AND run_id <= $2"
# A year that is absent has no tonnes. One that is held has unknown ones.
_NET = f"""
    SELECT {", ".join(NET_COLUMNS)} FROM (
        SELECT *, if(status IS NULL, 0, er_tco2e)
                    - if(previous_status IS NULL, 0, previous_er_tco2e) AS delta_er_tco2e,
                if(status IS NULL, 0, creditable_tco2e)
                    - if(previous_status IS NULL, 0, previous_creditable_tco2e)
                    AS delta_creditable_tco2e
        FROM (SELECT project_id, year, first(COLUMNS('^previous_.*') ORDER BY run_id),
                  last(COLUMNS('^(status|er_tco2e|creditable_tco2e|issued_periods)$')
                       ORDER BY run_id)
              {_BETWEEN} GROUP BY ALL))
    WHERE (status, er_tco2e, creditable_tco2e)
        IS DISTINCT FROM (previous_status, previous_er_tco2e, previous_creditable_tco2e)
    ORDER BY project_id, year"""


class Differences(NamedTuple):
    first: int
    last: int
    restatements: list[Row]  # of each run after the first
    net: list[Row]  # the last run against the first, whatever came between


def differences(db: Path, first: int | None, last: int | None) -> Differences:
    """By default, between the last two runs."""
    with reading(db) as connection:
        latest = fetch(connection, "SELECT max(run_id) AS run_id FROM runs")[0]["run_id"]
        last = last or latest
        first = first or last - 1
        if not first < last <= latest:
            raise MrvError(f"The runs are 1 to {latest}, and --from must come before --to.")
        each = fetch(connection, f"{_BETWEEN} ORDER BY project_id, year, run_id", first, last)
        return Differences(first, last, each, fetch(connection, _NET, first, last))
