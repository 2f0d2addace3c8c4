"""What changed between two runs, for the command `diff`."""

from pathlib import Path
from typing import NamedTuple

from .._model.errors import MrvError
from .connection import reading
from .transfer import Row, fetch

NET_COLUMNS = [
    *("project_id", "year", "previous_status", "status"),
    *("previous_er_tco2e", "er_tco2e", "delta_er_tco2e"),
    *("previous_creditable_tco2e", "creditable_tco2e", "delta_creditable_tco2e"),
    "issued_periods",
]
_RESTATEMENTS = "FROM restatements WHERE run_id > $1 AND run_id <= $2"
# Each project-year before its first restatement, beside itself after its last. A year that is
# absent has no status and counts as 0 t. One that is held has unknown tonnes.
_NET_CHANGES = f"""
    SELECT {", ".join(NET_COLUMNS)} FROM (
        SELECT *, if(status IS NULL, 0, er_tco2e)
                    - if(previous_status IS NULL, 0, previous_er_tco2e) AS delta_er_tco2e,
                if(status IS NULL, 0, creditable_tco2e)
                    - if(previous_status IS NULL, 0, previous_creditable_tco2e)
                    AS delta_creditable_tco2e
        FROM (SELECT project_id, year, first(COLUMNS('^previous_.*') ORDER BY run_id),
                  last(COLUMNS('^(status|er_tco2e|creditable_tco2e|issued_periods)$')
                       ORDER BY run_id)
              {_RESTATEMENTS} GROUP BY ALL))
    WHERE (status, er_tco2e, creditable_tco2e)
        IS DISTINCT FROM (previous_status, previous_er_tco2e, previous_creditable_tco2e)
    ORDER BY project_id, year"""


class Differences(NamedTuple):
    first: int
    last: int
    restatements: list[Row]  # of every run after the first
    net: list[Row]  # the last run against the first, whatever came between


def differences(db: Path, first: int | None, last: int | None) -> Differences:
    """Returns the changes from run `first` to run `last`, by default the last two."""
    with reading(db) as connection:
        latest = fetch(connection, "SELECT max(run_id) AS run_id FROM runs")[0]["run_id"]
        last = last or latest
        first = first or last - 1
        if not first < last <= latest:
            raise MrvError(f"The runs are 1 to {latest}, and --from must come before --to.")
        restatements = fetch(
            connection, f"{_RESTATEMENTS} ORDER BY project_id, year, run_id", first, last
        )
        net = fetch(connection, _NET_CHANGES, first, last)
        return Differences(first, last, restatements, net)
