"""Over nights of new months, new peers and decisions, no decision is ever forgotten.

Each project of one portfolio has a story of its own, so that a night tries many at once.
"""

import os
import random
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from base_case import RECORDS, BaseCase

NIGHTS, PROJECTS = 7, 24
MONTHS = [f"{year}-{month:02}" for year in range(2022, 2026) for month in range(1, 13)]
# The table, the column, the factor, and a pattern for the rows.
SLIPS = [
    ("wastewater", "volume_m3", 0.4, ""),
    ("wastewater", "cod_t_per_m3", 0.1, ""),
    ("fuels", "quantity", 0.001, "lignite"),
    ("fuels", "quantity", 20, "lignite"),
    ("consumption", "electricity_mwh", 1.3, ""),
    ("production", "methanol_t", 0.3, ""),
    ("production", "biofuel_t", 1000, ""),
    ("products", "quantity", 10, "kernel"),
    ("electricity", "grid_mwh", 0.01, ""),
]


@dataclass
class Story:
    project_id: str
    slip: tuple
    slipped_months: list
    first_night: int
    months_sent: int
    nudge: float = 1  # by which the slipped figures have been sent again
    is_rejected: bool = False
    rejected_years: set = field(default_factory=set)
    accepted_checks: set = field(default_factory=set)


def drawn_story(project_id, draw):
    months_sent = draw.randint(6, 36)
    start = draw.randrange(months_sent)
    first_of_year = start - start % 12
    months = draw.choice(
        [MONTHS[start : start + 1], MONTHS[start:], MONTHS[first_of_year:][:12], MONTHS]
    )
    return Story(project_id, draw.choice(SLIPS), months, draw.choice([0, 0, 0, 2, 4]), months_sent)


def write_night(base, complete, stories):
    base.files = {name: text for name, text in complete.items() if "=P" not in name}
    base.tables["monitoring_periods"] = []
    for story in stories:
        folder = f"project_id={story.project_id}/"
        base.files |= {name: text for name, text in complete.items() if name.startswith(folder)}
        table, column, factor, pattern = story.slip
        slipped = f",({'|'.join(story.slipped_months)}),.*{pattern}"
        base.scale(f"{folder}{table}.csv", column, factor * story.nudge, slipped)
        unsent = MONTHS[story.months_sent :]
        later_years = [month[:4] + "," for month in unsent if month.endswith("-01")]
        files = " ".join(f"{folder}{name}.csv" for name in RECORDS.split())
        base.without(files, f",({'|'.join([*unsent, *later_years, 'none'])})")
        for year in range(2022, 2026):
            for start, end in (("01-01", "06-30"), ("07-01", "12-31")):
                days = dict(period_start=f"{year}-{start}", period_end=f"{year}-{end}")
                base.add("monitoring_periods", project_id=story.project_id, **days)


def faults_of(story, outcome):
    """Yields what tonight's outcome has forgotten of the story's decisions."""
    periods = outcome.period_results.filter(project_id=story.project_id, status="ready")
    if ready := story.rejected_years & set(periods["period_start"].dt.year()):
        yield f"{ready} is ready although rejected: {story}"
    items = outcome.review_queue.filter(project_id=story.project_id)
    for check, direction, message in items["check_name", "direction", "message"].rows():
        if (check, direction) in story.accepted_checks:
            yield f"{message} is asked although accepted: {story}"


def go_on(story, base, outcome, draw):
    """Decides all the project's items or none. Then months are added, or a rejection is dodged."""
    items = outcome.review_queue.filter(project_id=story.project_id)
    if items.height and draw.random() < 0.7:
        story.is_rejected |= not story.accepted_checks and draw.random() < 0.5
        sent = set(story.slipped_months) & set(MONTHS[: story.months_sent])
        slipped_years = {int(month[:4]) for month in sent}
        for review_id, year, *check in items["review_id", "year", "check_name", "direction"].rows():
            base.decide(review_id, "rejected" if story.is_rejected else "accepted")
            if not story.is_rejected:
                story.accepted_checks.add(tuple(check))
            elif year is not None:
                story.rejected_years |= slipped_years & {year}
            else:
                story.rejected_years |= {max(slipped_years)} if len(slipped_years) > 1 else set()
    if story.is_rejected and draw.random() < 0.3:
        story.nudge *= draw.choice([0.99, 1.01])
    story.months_sent = min(len(MONTHS), story.months_sent + draw.choice([0, 1, 1, 3, 7, 12]))


@settings(max_examples=int(os.environ.get("STORIES", 1)))
@given(st.integers(0, 999))
def test_what_is_rejected_is_never_ready_and_what_is_accepted_is_not_asked_again(seed):
    draw = random.Random(seed)
    stories = [drawn_story(f"P{number}", draw) for number in range(PROJECTS)]
    with tempfile.TemporaryDirectory() as folder:
        base = BaseCase(Path(folder, "in")).with_year(2025).with_peers(PROJECTS)
        complete, faults = dict(base.files), []
        for night in range(NIGHTS):
            present = [story for story in stories if story.first_night <= night]
            write_night(base, complete, present)
            outcome = base.run(Path(folder, "mrv.duckdb"))
            assert set(outcome.findings.filter(severity="error")["code"]) <= {"review_rejected"}
            for story in present:
                faults += faults_of(story, outcome)
                go_on(story, base, outcome, draw)
    assert faults == []
    assert (
        min(
            sum(bool(s.rejected_years) for s in stories),
            sum(bool(s.accepted_checks) for s in stories),
        )
        >= 3
    )
