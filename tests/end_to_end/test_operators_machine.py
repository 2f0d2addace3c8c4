"""What analysts, other users, consoles and odd paths do to a night."""

import os
import shutil
import subprocess
import sys

import duckdb
import pytest

from biofuel_mrv import MrvError
from biofuel_mrv._cli import main
from biofuel_mrv._report import write
from portfolio import query

as_root = pytest.mark.skipif(
    not hasattr(os, "geteuid") or os.geteuid() != 0, reason="only root can act as another user"
)
MODULE = [sys.executable, "-m", "biofuel_mrv"]
NOBODY = 65534


def test_a_session_that_could_still_write_stops_the_run(portfolio, published):
    with duckdb.connect(published) as analyst:
        command = [*MODULE, "run", portfolio.write(), "--db", published]
        done = subprocess.run(command, capture_output=True, text=True)
        assert (done.returncode, "for writing" in done.stderr) == (1, True)
        analyst.execute("CREATE TABLE notes AS SELECT 'kept' AS note")
        with pytest.raises(MrvError, match="not closed"):
            portfolio.run(published)
    portfolio.run(published)
    assert query(published, "FROM notes") == [("kept",)]


@as_root
def test_publishing_keeps_owner_group_and_mode(portfolio, published):
    os.chown(published, NOBODY, NOBODY - 1)
    published.chmod(0o640)
    portfolio.run(published)
    status = published.stat()
    assert (status.st_uid, status.st_gid, status.st_mode & 0o777) == (NOBODY, NOBODY - 1, 0o640)


@as_root
@pytest.mark.skipif(not shutil.which("setpriv"), reason="setpriv is not installed")
@pytest.mark.parametrize("mode", [0o644, 0o600])
def test_what_another_users_run_left_blocks_nobody(portfolio, published, mode):
    lock, building = (published.with_name(f"mrv.duckdb.{end}") for end in ("lock", "building"))
    building.mkdir()
    for path in (lock, building / "draft.duckdb", building):
        path.touch(mode)
        os.chown(path, NOBODY, NOBODY)
    # Still root, and so able to read the code, but with no right to what is another's.
    as_any_user = ["setpriv", "--bounding-set=-dac_override,-dac_read_search,-fowner"]
    subprocess.run([*as_any_user, *MODULE, "run", portfolio.write(), "--db", published], check=True)
    assert query(published, "SELECT count(*) FROM runs") == [(2,)]


def test_csv_is_utf_8_whatever_the_console(published):
    command = [*MODULE, "sql", "SELECT 'CO₂' AS gas", "--db", published, "--format", "csv"]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert done.stdout.decode().split() == ["gas", "CO₂"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems forbid such names")
def test_a_path_with_characters_that_mean_something_to_duckdb(portfolio, tmp_path, capsys):
    db = tmp_path / "what?x=1 *[a]{b}\\%20#\udce9" / "md:why?.duckdb"
    assert [portfolio.run(db).run_id for _ in range(2)] == [1, 2]
    assert main(["export", "runs", "--db", str(db), "--out", str(db.with_name("?.parquet"))]) == 0
    assert {path.suffix for path in db.parent.iterdir()} - {".lock"} == {".duckdb", ".parquet"}
    assert {path.name for path in tmp_path.iterdir()} == {"input", db.parent.name}


def test_ctrl_c_during_the_reports_says_that_the_results_are_published(
    portfolio, db, tmp_path, monkeypatch, capsys
):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(write, "write_reports", interrupt)
    options = ["--db", str(db), "--reports", str(tmp_path / "out")]
    assert main(["run", str(portfolio.write()), *options]) == 3
    assert "The results are published" in capsys.readouterr().err
    assert query(db, "SELECT count(*) FROM runs") == [(1,)]
