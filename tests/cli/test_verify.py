"""`verify` sets a folder against the hashes in a workbook."""

import pytest

from biofuel_mrv._cli import main
from portfolio import with_periods


@pytest.fixture
def verify(portfolio, db, tmp_path, capsys):
    portfolio.file("project_id=A/Rechnung März.pdf", "%PDF").file("biofuel-mrv.toml", "")
    with_periods(portfolio, "2023-01-01/2023-12-31").run(db)
    options = ["--out", str(tmp_path / "out"), "--project", "A", "--period", "2023-01-01"]
    main(["report", "--db", str(db), *options])
    [pack] = (tmp_path / "out" / "projects").glob("*.xlsx")

    def run(workbook=pack, folder=portfolio.folder):
        capsys.readouterr()
        status = main(["verify", str(workbook), "--input", str(folder)])
        printed = capsys.readouterr()
        return status, (printed.out + printed.err).splitlines()

    return run


def test_it_names_each_file_that_differs_or_is_missing(portfolio, verify):
    portfolio.set("diversion", diverted_t=1).file("new.csv", "1,2").write()  # neither is A's
    status, lines = verify()
    assert (status, [line.split(": ")[1] for line in lines]) == (0, ["15 of 15 files.", "2 files."])
    del portfolio.files["project_id=A/Rechnung März.pdf"]
    portfolio.set("fuels", 0, quantity=11).write()
    status, lines = verify()
    assert (status, lines[:2]) == (
        3,
        ["fuels.csv differs", "project_id=A/Rechnung März.pdf is missing"],
    )


def test_what_cannot_be_checked_is_no_success(portfolio, verify, tmp_path):
    main(["init", str(tmp_path / "templates"), "--format", "xlsx"])
    [template] = (tmp_path / "templates").glob("*.xlsx")
    for workbook in (portfolio.folder / "fuels.csv", template, tmp_path / "none.xlsx"):
        assert verify(workbook)[0] == 1
    assert verify(folder=tmp_path / "none")[0] == 1
