"""A run publishes everything or nothing, whoever else has the file and whatever goes wrong."""

import subprocess

import duckdb
import pytest

import biofuel_mrv
from biofuel_mrv import MrvError
from biofuel_mrv._warehouse.publish import publishing
from biofuel_mrv._warehouse.schema import our_relations
from nights import A_2024, command, posix
from portfolio import A_ER, execute, query


def test_every_column_has_a_comment_and_the_storage_is_the_old_format(example_db):
    columns = query(
        example_db,
        "SELECT schema_name, table_name, comment FROM duckdb_columns() "
        "WHERE NOT internal AND schema_name <> '_store'",
    )
    assert {(schema, table) for schema, table, _ in columns} == our_relations()
    assert all(comment for *_, comment in columns)
    [(tags,)] = query(example_db, "SELECT tags FROM duckdb_databases() WHERE path IS NOT NULL")
    assert tags["storage_version"].startswith("v1.0.0")


def test_records_keep_their_file_and_line(example_db):
    assert query(
        example_db,
        "SELECT file, line, biofuel_t, project_id FROM records.production "
        "WHERE plant_id = 'uco-1' AND year = 2023",
    ) == [("records/feedstock=used_cooking_oil/year=2023/production.csv", 3, 2700, "ID-UCO")]


@posix
def test_a_reader_neither_blocks_the_run_nor_sees_it(portfolio, published):
    db = published
    with duckdb.connect(db, read_only=True) as reader:
        subprocess.run(
            command(portfolio.set("consumption", 1, electricity_mwh=3000), db), check=True
        )
        assert reader.execute(A_2024).fetchall() == [(pytest.approx(A_ER),)]
    assert query(db, A_2024) == [(pytest.approx(A_ER - 750),)]


def test_a_second_run_stops_at_once(portfolio, db):
    with publishing(db):
        second = subprocess.run(command(portfolio, db), capture_output=True, text=True)
    assert (second.returncode, "Another run" in second.stderr, db.exists()) == (1, True, False)


@posix
def test_a_full_disk_leaves_the_old_file(portfolio, published):
    import resource

    db = published
    before = db.read_bytes()
    full = subprocess.run(
        command(portfolio, db), capture_output=True, text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000)),
    )  # fmt: skip
    assert (full.returncode, "free space" in full.stderr, "Traceback" in full.stderr) == (
        1,
        True,
        False,
    )
    assert db.read_bytes() == before


@pytest.mark.parametrize(
    ("name", "message"),
    [("absent", "not a folder"), ("empty", "no files"), ("other", "no projects")],
)
def test_no_input_leaves_the_old_file(example_db, db, tmp_path, name, message):
    db.write_bytes(example_db.read_bytes())
    (tmp_path / "empty").mkdir()
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "notes.txt").write_text("nothing came tonight")
    with pytest.raises(MrvError, match=message):
        biofuel_mrv.run(tmp_path / name, db)
    assert db.read_bytes() == example_db.read_bytes()


def test_a_folder_that_cannot_be_written(portfolio, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(MrvError, match="could not be written"):
        portfolio.run(tmp_path / "file" / "mrv.duckdb")


@pytest.mark.parametrize("kind", ["text", "duckdb", "newer"])
def test_a_file_that_is_not_ours_is_left_alone(portfolio, example_db, db, kind):
    if kind == "duckdb":
        execute(db, "CREATE TABLE runs AS SELECT 1 AS run_id")
    else:
        db.write_bytes(b"precious" if kind == "text" else example_db.read_bytes())
    if kind == "newer":
        execute(db, "UPDATE _store.format SET version = 99")
    before = db.read_bytes()
    with pytest.raises(
        MrvError, match="newer" if kind == "newer" else "not a biofuel-mrv database"
    ):
        portfolio.run(db)
    assert db.read_bytes() == before


def test_a_database_inside_the_input_and_with_an_awkward_name(portfolio):
    db = portfolio.write() / "it's records.duckdb"
    outcomes = [
        biofuel_mrv.run(portfolio.folder, db, reports=portfolio.folder / "out") for _ in range(2)
    ]
    assert outcomes[0].files.equals(outcomes[1].files)
