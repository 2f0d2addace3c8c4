"""What must hold for any input."""

import tempfile
from random import Random

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from biofuel_mrv._model.methodologies import APPROACHES
from biofuel_mrv._model.tables.inputs import INPUTS
from biofuel_mrv._model.tables.results import RESULTS
from changes import added, cell, replaced
from portfolio import BASE, BASE_ER, Portfolio, parse
from shared_run import SharedRun
from strategies import amounts, processes

few = settings(max_examples=8)


def fresh(test):
    """Runs the test on a portfolio in a folder of its own, for each example."""
    with tempfile.TemporaryDirectory() as folder:
        test(Portfolio(folder))


@st.composite
def variations(draw):
    """Changes that leave project A valid."""
    products, approach = draw(processes()), draw(st.sampled_from(APPROACHES))
    methodology = draw(st.sampled_from(["AMS-I.H", "AMS-III.AK", "ACM0017"]))
    upstream, batches = draw(st.floats(0, 50)), draw(st.lists(amounts, min_size=3, max_size=9))

    def vary(portfolio):
        portfolio.set("projects", 0, methodology=methodology)
        portfolio.add("processes", plant_id="A1", process="mill", approach=approach)
        portfolio.add("upstream", project_id="A", stage="crude", ef_t_per_tj=upstream)
        for row in products.to_dicts():
            portfolio.add("products", 2, **row)
        for at, quantity in enumerate(batches):
            portfolio.add("fuels", 0, record_id=at, quantity=quantity / 1000)
        return portfolio.drop("products", 2, 3)

    return vary


@settings(max_examples=4)
@given(st.lists(variations(), min_size=5, max_size=5))
def test_shares_add_up_er_stays_under_be_and_projects_are_independent(changes):
    shared = SharedRun(changes)
    for computed in map(shared.computed, changes):
        assert computed.errors == []
        shares = (
            computed.table("product_shares").group_by("process", "year").agg(pl.col("share").sum())
        )
        assert shares["share"].to_list() == pytest.approx([1] * 4)
        assert all(computed.er[key] <= be for key, be in computed.column("be_tco2e").items())
        assert [computed.er[key] for key in BASE_ER if key[0] == "B"] == pytest.approx(
            [BASE_ER["B", 2023]] * 2, rel=1e-14
        )


@few
@given(variations(), st.randoms(use_true_random=True))
def test_row_order_and_the_split_into_files_change_nothing(vary, random):
    @fresh
    def check(portfolio):
        whole = vary(portfolio).compute()
        for name in list(portfolio.tables):
            random.shuffle(portfolio.tables[name])
            header, *lines = portfolio.text(name).splitlines(keepends=True)
            cut = random.randrange(len(lines))
            portfolio.file(f"z/{name}.csv", header + "".join(lines[:cut]), name)
            portfolio.file(f"a/{name}_2.csv", header + "".join(lines[cut:]))
        split = portfolio.compute()
        for relation in RESULTS:
            assert_frame_equal(split.sorted(relation), whole.sorted(relation), check_exact=True)


ROWS = [(name, at) for name, text in BASE.items() for at in range(len(parse(text)))]
BREAKING = {
    "number": ["-1", "NaN", "inf", "12 kg", "1..2"],
    "integer": ["soon", "-1"],
    "period": ["2023-13", "last year"],
    "date": ["2023-02-30"],
    "choice": ["zzz"],
    "boolean": ["perhaps"],
}


def dependents(table, row):
    """The project-years that rest on a row of the base portfolio."""
    project = row.get("project_id") or row.get("plant_id", "A")[0]
    year = row.get("period") or row.get("year")
    return {key for key in BASE_ER if key[0] == project and year in (None, str(key[1]))}


def draw_damage(random):
    """Returns a change that damages one row, its table, the row, and whether its owner is known."""
    table, index = random.choice(ROWS)
    row = parse(BASE[table])[index]
    kind = random.choice(["cell", "cell", "duplicate", "cut"])
    if kind == "duplicate":
        return added(table, index), table, row, True
    if kind == "cut":
        line = ",".join(row.values())
        cut_line = line[: random.randint(1, line.rindex(","))]
        return replaced(table, f"\n{line}\n", f"\n{cut_line}\n"), table, row, False
    columns = [INPUTS[table].by_name[name] for name in row]
    name, bad_value = random.choice(
        [
            (column.name, bad_value)
            for column in columns
            for bad_value in BREAKING.get(column.kind, []) + [""] * column.required
        ]
    )
    is_owner_known = name not in ("plant_id", "project_id", "period", "year", "country")
    return cell(table, index, **{name: bad_value}), table, row, is_owner_known


def test_damage_holds_all_that_depends_on_the_row_and_moves_nothing_else():
    random = Random(0)
    damages = [draw_damage(random) for _ in range(70)]
    shared = SharedRun(change for change, *_ in damages)
    for change, table, row, is_owner_known in damages:
        computed = shared.computed(change)
        assert computed.errors, row
        figures = {key: er for key, er in computed.er.items() if er is not None}
        assert not dependents(table, row) & figures.keys()
        assert figures == pytest.approx({key: BASE_ER[key] for key in figures}, rel=1e-14)
        if is_owner_known or table != "projects":  # a project with no id cannot be listed
            assert computed.held >= dependents(table, row)
        if is_owner_known:
            assert computed.held == dependents(table, row)


NOISE = st.one_of(
    st.binary(max_size=6),
    st.sampled_from(
        [
            b'"',
            b'""',
            b",",
            b";",
            b"\t",
            b"\n",
            b"\r",
            b"\0",
            b"\xff\xfe",
            b"Total",
            b"%",
            b"1e999",
            b"sep=|\n",
            b"\n\n",
            b" ",
        ]
    ),
)


@settings(max_examples=40)
@given(
    st.dictionaries(
        st.sampled_from(sorted(BASE)),
        st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), NOISE), min_size=1, max_size=4),
        min_size=3,
    )
)
def test_fuzzed_files_give_findings_and_never_a_crash(edits):
    @fresh
    def check(portfolio):
        for table, splices in edits.items():
            content = portfolio.text(table).encode()
            for where, removed, inserted in splices:
                at = int(where * len(content))
                content = content[:at] + inserted + content[at + removed :]
            portfolio.file(f"{table}.csv", content, table)
        computed = portfolio.compute()
        assert {key for key, er in computed.er.items() if er is None} == computed.held
        assert all(row["message"] for row in computed.rows("findings"))
        assert computed.errors or not computed.held
