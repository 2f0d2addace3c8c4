"""Whatever is removed between two nights, no period gains by it, and none is called over-issued."""

import os
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from base_case import RECORDS, A, BaseCase

TABLES = RECORDS.split()
HALF_YEARS = [
    f"{y}-{a}/{y}-{b}" for y in (2023, 2024) for a, b in (("01-01", "06-30"), ("07-01", "12-31"))
]
MONTHS = st.builds("{}-{:02}".format, st.integers(2022, 2024), st.integers(1, 12))
# Each is the files to change, and a pattern for the lines to remove; None removes the files.
REMOVALS = st.one_of(
    st.tuples(
        st.sampled_from([*TABLES, *(f"{table} 2" for table in TABLES)]).map(lambda x: [x]),
        st.none(),
    ),
    st.tuples(st.just(["prices"]), st.none() | MONTHS),
    st.tuples(st.sampled_from(TABLES).map(lambda table: [table]), MONTHS),
    st.tuples(st.sampled_from([TABLES, [*TABLES, *(f"{table} 2" for table in TABLES)]]), MONTHS),
    st.tuples(st.sampled_from([TABLES, [f"{table} 2" for table in TABLES]]), st.none()),
)


def two_plants(folder):
    """Returns the base with both its plants in project A, and half-yearly periods after 2022."""
    base = BaseCase(folder).periods(2022, *HALF_YEARS)
    for name in [name for name in base.files if "=B/" in name]:
        text = base.files.pop(name).replace(b"hillcrest,B", b"hillcrest,A")
        if "projects" not in name:
            base.file(name.replace("=B/", "=A/").replace(".csv", " 2.csv"), text)
    return base


@pytest.fixture(scope="module")
def first_night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("removals")
    base = two_plants(folder / "in")
    [issued, *_] = base.compute().table("period_results").sort("period_start")["creditable_tco2e"]
    periods = (
        base.set("monitoring_periods", 0, issued_tco2e=issued)
        .run(folder / "first.duckdb")
        .period_results
    )
    assert periods["status"].to_list() == ["issued", *["ready"] * 4]
    return folder, issued, periods["creditable_tco2e"]


@settings(max_examples=int(os.environ.get("REMOVALS", 15)))
@given(REMOVALS)
def test_no_removal_gains_over_1_percent_or_is_called_an_over_issue(first_night, removal):
    (folder, issued, before), (names, pattern) = first_night, removal
    base = two_plants(folder / "in").set("monitoring_periods", 0, issued_tco2e=issued)
    for name in names:
        path = "prices.csv" if name == "prices" else f"{A}/{name}.csv"
        if pattern is None:
            del base.files[path]
        else:
            base.file(
                path,
                b"".join(
                    line
                    for line in base.files[path].splitlines(True)
                    if pattern.encode() not in line
                ),
            )
    periods = base.run(
        shutil.copyfile(folder / "first.duckdb", folder / "second.duckdb")
    ).period_results
    gains = (periods["status"] == "ready") & (periods["creditable_tco2e"] > 1.01 * before)
    assert (gains.sum(), periods["over_issued_tco2e"].sum()) == (0, 0)
