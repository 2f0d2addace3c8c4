"""The day of the run. Only `_pipeline/` asks for it, and hands it to the stages."""

import datetime as dt


def today() -> dt.date:
    """Returns today's date in UTC. Tests replace this function to set the day."""
    return dt.datetime.now(dt.UTC).date()
