"""A registry that is calculated in batches of projects and comes out the same."""

import duckdb
import pytest
from polars.testing import assert_frame_equal

import biofuel_mrv
from biofuel_mrv._pipeline import compute
from biofuel_mrv._starters.synthetic import generate
from biofuel_mrv._warehouse.schema import our_relations
from portfolio import EXAMPLE, Computed
from senders import MONTHS, Senders, monthly


def shrink(monkeypatch, rows_per_batch):
    """Returns a list that gains an entry for each batch that is calculated from now on."""
    batches, evaluator_for = [], compute.evaluator_for
    monkeypatch.setattr(compute, "ROWS_PER_BATCH", rows_per_batch)
    monkeypatch.setattr(compute, "evaluator_for", lambda x: batches.append(x) or evaluator_for(x))
    return batches


def contents(db):
    with duckdb.connect(db, read_only=True) as connection:
        names = (".".join(each) for each in our_relations() - {("main", "runs")})
        return {x: connection.execute(f"FROM {x} ORDER BY ALL").fetchall() for x in names}


def test_the_database_is_the_same(example_db, db, tmp_path, monkeypatch):
    shrink(monkeypatch, 150)
    biofuel_mrv.run(EXAMPLE, db)
    assert contents(db) == contents(example_db)
    assert {path.name for path in tmp_path.iterdir()} <= {db.name, f"{db.name}.lock"}


def faults_that_cross_projects(folder):
    senders = Senders(folder, *"ABCDEFG")
    senders.change("A", "fuels", lambda text: text.replace("A-mill,2023-02", "B-mill,2023-02"))
    senders.change("C", "transport", lambda text: text[:-9])
    senders.change("D", "production", lambda text: text.replace("D-mill", "D- mill"))
    senders.change("D", "equipment", lambda text: text.replace("grid", "gird"))
    senders.without("E", "fuels", "2024-12")
    senders.file("plants.csv", "plant_id,project_id\nF-mill,G\nG-mill,F\nnew-mill,B\n")
    senders.file("electricity.csv", monthly("B", "electricity", MONTHS[:1]) + "C-mil,2024-01,5\n")
    senders.file("prices.csv", "product,period,price,unit,currency\noil,2023,-1,t,USD\n").write()


def a_plant_unlike_its_peers(folder):
    generate(folder, 60, 1, 1, in_folders=False)
    header, *lines = (folder / "electricity.csv").read_text().splitlines()
    at = header.split(",").index("grid_mwh")
    rows = [line.split(",") for line in lines]
    for row in (each for each in rows if each[0] == rows[0][0]):
        row[at] = str(float(row[at]) / 1000)
    (folder / "electricity.csv").write_text("\n".join([header, *map(",".join, rows), ""]))


@pytest.mark.parametrize(
    ("write", "rows_per_batch", "telling"),
    [(faults_that_cross_projects, 250, "holds"), (a_plant_unlike_its_peers, 4000, "review_queue")],
)
def test_findings_holds_and_items_are_the_same(
    write, rows_per_batch, telling, tmp_path, monkeypatch
):
    write(tmp_path / "input")
    whole = Computed(tmp_path / "input", is_reviewed=True)
    batches = shrink(monkeypatch, rows_per_batch)
    batched = Computed(tmp_path / "input", is_reviewed=True)
    assert len(batches) >= 3
    assert whole.rows(telling)
    for name in whole.tables.keys() - {"files"}:
        assert_frame_equal(batched.sorted(name), whole.sorted(name), check_exact=True)
    assert batched.rows("files") == whole.rows("files")
