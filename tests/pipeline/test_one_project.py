"""`check` of one project gives what a whole check does, and reads little else."""

import pytest

import biofuel_mrv
from biofuel_mrv._ingest import read
from senders import Senders


@pytest.fixture
def senders(tmp_path):
    senders = Senders(tmp_path, "A", "B", "C")
    return senders.change(
        "B", "fuels", lambda text: text.replace("2024-03,diesel,2", "2024-03,diesel,?")
    )


@pytest.fixture
def files_read(monkeypatch):
    paths, open_files = [], read.open_files

    def noting_paths(entries):
        entries = list(entries)
        paths.extend(entry.relative_path for entry in entries)
        return open_files(entries)

    monkeypatch.setattr(read, "open_files", noting_paths)
    return paths


def findings_of(outcome, project_id=None):
    findings = outcome.findings.filter(project_id=project_id) if project_id else outcome.findings
    return findings.drop("finding_id").rows()


@pytest.mark.parametrize(("project_id", "exit_status"), [("A", 0), ("B", 3)])
def test_its_findings_and_exit_status_are_its_own(senders, files_read, project_id, exit_status):
    outcome = biofuel_mrv.check(senders.write(), project_id=project_id)
    assert {path.split("/")[0] for path in files_read} == {"grids.csv", f"project_id={project_id}"}
    assert outcome.exit_status == exit_status
    assert findings_of(outcome) == findings_of(biofuel_mrv.check(senders.folder), project_id)


def test_a_fault_in_a_general_list_that_holds_it_is_shown(senders):
    senders.file("grids.csv", senders.files["grids.csv"].replace(b"2024,0.75", b"2024,?"))
    outcome = biofuel_mrv.check(senders.write(), project_id="A")
    assert (outcome.exit_status, "grids.csv" in outcome.findings["file"]) == (3, True)


def test_the_register_tells_which_plants_folders_to_read(senders, files_read):
    for project in "ABC":
        for table in ("projects", "plants"):
            senders.file(f"{table} {project}.csv", senders.take(project, table))
    senders.files = {
        name.replace("project_id=", "plant_id=").replace("/", "-mill/"): text
        for name, text in senders.files.items()
    }
    outcome = biofuel_mrv.check(senders.write(), project_id="B")
    assert {path.split("/")[0] for path in files_read if "/" in path} == {"plant_id=B-mill"}
    assert outcome.findings.filter(severity="error")["code"].to_list() == ["unreadable_number"]


def test_other_folders_are_read_if_the_operators_files_need_them(senders):
    senders.file("fuels.csv", senders.take("C", "fuels"))
    assert biofuel_mrv.check(senders.write(), project_id="A").exit_status == 0


def test_records_with_no_register_get_one_error(senders, cli):
    for table in ("projects", "plants"):
        senders.take("A", table)
    folder = senders.write()
    for outcome in (
        biofuel_mrv.check(folder / "project_id=A"),
        biofuel_mrv.check(folder, project_id="A"),
    ):
        assert (outcome.exit_status, outcome.findings["code"].to_list()) == (3, ["no_register"])
    exit_status, _, error = cli("check", folder, "--project", "Z")
    assert (exit_status, "has no project 'Z'" in error) == (1, True)
