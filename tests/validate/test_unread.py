"""Whatever is not read holds its project, or is shown to hold no records."""

import gzip
import hashlib
import io
import os
import re
import tarfile

import openpyxl
import pytest

import biofuel_mrv
from archives import repacked, zipped
from biofuel_mrv._cli import main
from biofuel_mrv._report.pages.rendering import file_stem
from senders import MONTHS, YEAR_ER, Senders, monthly, years

SETTINGS = "biofuel-mrv.toml"
PICTURE = b"\x89PNG\r\n\x1a\n" + bytes(range(256))


def foreign(text):
    return "Site,Month,Pond,Flow,Load,Gas\n" + text.partition("\n")[2]


def tarred(text):
    out, member = io.BytesIO(), tarfile.TarInfo("x.csv")
    member.size = len(text)
    with tarfile.open(fileobj=out, mode="w:bz2") as archive:
        archive.addfile(member, io.BytesIO(text.encode()))
    return out.getvalue()


def book(**sheets):
    workbook, out = openpyxl.Workbook(), io.BytesIO()
    for name, text in sheets.items():
        sheet = workbook.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    workbook.save(out)
    return out.getvalue()


NO_ROWS = "plant_id,period,grid_mwh"
# How a sender's wastewater might come, and not be read.
UNREAD = {
    "effluent.csv": foreign,
    "effluent.txt": foreign,
    "effluent.pdf": foreign,
    "wastewater.csv.filepart": lambda text: text[:90],
    "wastewater.csv.bak": str,
    "wastewater": str,
    "wastewater.png": str,
    ".wastewater.csv.Xa71Qz": str,
    ".wastewater.csv": str,
    ".old/wastewater.csv": str,
    "~$wastewater.csv": str,
    "README.txt": str,
    "readme.md": str,
    "records.zip": lambda text: zipped({"x.csv": text}),
    "records.tar.bz2": tarred,
    "records.gz": lambda text: gzip.compress(text.encode()),
    "records.xlt": lambda text: b"\xd0\xcf\x11\xe0" + bytes(99) + text.encode("utf-16-le"),
    "records.ots": lambda text: zipped({"content.xml": re.sub("^|[,\n]", "<p/>", text)}),
    "scan.jpg": lambda text: book(x=text),
    "foreign.xlsx": lambda text: book(electricity=NO_ROWS, pond=foreign(text)),
    "wide.csv": lambda text: text.replace("\n", "," * 600 + "\n"),
}


@pytest.mark.parametrize("tie", ["folder", "name", "cells"])
def test_an_unread_file_holds_the_project_that_it_is_tied_to(tmp_path, tie):
    projects = [f"P{at:02}" for at in range(len(UNREAD))]
    portfolio = Senders(tmp_path, "clean", *projects)
    for at, (project, (name, save)) in enumerate(zip(projects, UNREAD.items(), strict=True)):
        text = portfolio.take(project, "wastewater")
        folder = {"folder": f"project_id={project}", "name": f"from {project}", "cells": at}[tie]
        text = text if tie == "cells" else text.replace(f"{project}-mill", "ours")
        portfolio.file(f"{folder}/{name}", save(text))
    computed = portfolio.compute()
    assert computed.held == years(*projects)
    assert {e["project_id"] for e in computed.errors if "ignore_files" in e["message"]} == {
        *projects
    }
    assert len(computed.rows("files", kind="unread")) == len(UNREAD)


def test_workbooks_that_are_blank_or_lack_a_part(tmp_path):
    portfolio = Senders(tmp_path, "A", "B", "C").send("A", "plant.xlsx", book())
    whole = book(electricity=NO_ROWS, wastewater=portfolio.take("B", "wastewater"))
    lacking = repacked(whole, lambda name, data: None if name.endswith("sheet3.xml") else data)
    assert portfolio.send("B", "plant.xlsx", lacking).compute().held == years("A", "B")


HARMLESS = {
    "invoices/fuels 2023.pdf": (b"%PDF-1.7\n1 0 obj\n0,1,2\n", "evidence"),
    "meter.png": (PICTURE, "evidence"),
    "report.docx": (zipped({"word/document.xml": "<p>A-mill</p>"}), "evidence"),
    "README.md": (b"| Year | Sent |\n| 2023 | 12 |\n", "evidence"),
    "Read me.txt": (b"The fuels come from invoices.\n", "evidence"),
    "notes.txt": (b"Visited A-mill on March 3, 2024\nAll was well.\n", "evidence"),
    ".DS_Store": (PICTURE, "system"),
    ".gitkeep": (b"", "system"),
    "Thumbs.db": (PICTURE, "system"),
    "__MACOSX/._fuels.csv": (b"\0\5\26\7" + bytes(99), "system"),
    "~$fuels.xlsx": (b"\4user" + b" " * 160, "system"),
}


def test_documents_and_litter_are_listed_with_their_hash_and_hold_nothing(tmp_path):
    portfolio = Senders(tmp_path, "A")
    for name, (content, _) in HARMLESS.items():
        portfolio.send("A", name, content)
    portfolio.send("A", "Readmead Farm/readme-wastewater.csv", portfolio.take("A", "wastewater"))
    portfolio.send("A", "plant.xlsx", book(electricity=NO_ROWS, Notes="Checked against invoices"))
    computed = portfolio.send("A", ".git/objects/fuels.csv", "old").compute()
    assert computed.er == pytest.approx(dict.fromkeys(years("A"), YEAR_ER))
    assert {row["code"] for row in computed.rows("findings")} == {"default_used"}
    for name, (content, kind) in HARMLESS.items():
        row = computed.one("files", file=f"project_id=A/{name}")
        assert (row["kind"], row["project_id"]) == (kind, "A")
        assert row["sha256"] == hashlib.sha256(content).hexdigest()
    assert computed.one("files", file="project_id=A/.git")["kind"] == "system"


def test_only_a_system_folder_may_fail_to_open(tmp_path, monkeypatch):
    portfolio = Senders(tmp_path, "A", "B").file("lost+found/x", "").send("B", "2024/x.csv", "")
    portfolio.write()
    scandir = os.scandir

    def refusing(path):
        if str(path).endswith(("lost+found", "2024")):
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)
    outcome = biofuel_mrv.check(tmp_path)
    assert set(outcome.holds.select("project_id", "year").rows()) == years("B")
    assert outcome.files.filter(file="lost+found")["kind"].item() == "system"


def test_a_file_that_nothing_ties_is_named_in_the_summary_until_it_is_ignored(tmp_path, capsys):
    portfolio = Senders(tmp_path, "A").file("rota.csv", "day,1,2\n").send("A", "x [1].csv", "1,2")
    portfolio.file(SETTINGS, 'ignore_files = ["project_id=A/x [1].csv"]')
    assert main(["check", str(portfolio.write())]) == 0
    assert "Not read:    rota.csv\n" in capsys.readouterr().out
    computed = portfolio.file(SETTINGS, 'ignore_files = ["rota.csv", "x *"]').compute()
    assert set(computed.tables["files"]["kind"]) == {"records", "settings"}


def test_an_unfinished_shared_file_holds_those_whose_rows_may_be_yet_to_come(portfolio):
    header = "plant_id,period,system,volume_m3,cod_t_per_m3\n"
    portfolio.file("wastewater.csv.part", header + "A1,2023,aerobic,1,1\n")
    assert portfolio.compute().held == years("A", "B")


@pytest.mark.parametrize("command", ["run", "report"])
def test_records_are_still_read_in_a_folder_that_took_the_reports(tmp_path, db, command):
    folder = Senders(tmp_path / "in", "A").write()
    first = biofuel_mrv.run(
        folder, db, reports=folder / "project_id=A" if command == "run" else None
    )
    if command == "report":
        assert main(["report", "--db", str(db), "--out", str(folder)]) == 0
    second = biofuel_mrv.run(folder, db)
    assert second.files.equals(first.files)
    assert second.emission_reductions["er_tco2e"].to_list() == pytest.approx([YEAR_ER] * 2)


def with_column(header, cell):
    return lambda text: text.replace("\n", f",{cell}\n").replace(f",{cell}\n", f",{header}\n", 1)


# table, header, cell, and the finding
COLUMNS = [
    ("production", "exportd_t", 1, "misspelt_column"),
    ("production", "Exprted (kg)", 1, "misspelt_column"),
    ("production", "inelig", 1, "misspelt_column"),
    ("production", "total exported tonnes", 1, "misspelt_column"),
    ("consumption", "fraction of fossil blendstock", 0.9, "misspelt_column"),
    ("electricity", "los_fraction", 0.3, "misspelt_column"),
    ("equipment", "historic_mwh", 900, "misspelt_column"),
    ("equipment", "retrofit", "2023-01-01", "misspelt_column"),
    ("projects", "metodology", "ACM0017", "misspelt_column"),
    ("electricity", "unit", "GWh", "unread_qualifier"),
    ("electricity", "Energy UoM", "kWh", "unread_qualifier"),
    ("electricity", "Meter multiplier", 40, "unread_qualifier"),
    ("transport", "distance_unit", "mi", "unread_qualifier"),
    ("fuels", "scale", "thousands", "unread_qualifier"),
    ("fuels", "quantity UoM", "kt", "unread_qualifier"),
    ("wastewater", "until", "2025-06", "unread_qualifier"),
    ("electricity", "unit", "MWh", None),
    ("electricity", "multiplier", 1, None),
    ("transport", "to", "Port Klang", None),
    ("electricity", "power factor", 0.9, "unknown_column"),
    ("electricity", "business unit", "North", "unknown_column"),
    ("fuels", "unit cost", 900, "unknown_column"),
    ("fuels", "invoice_no", 77, "unknown_column"),
    ("fuels", "process notes", "none", "unknown_column"),
    ("production", "plant_name", "Mill", "unknown_column"),
    ("production", "operator", "night shift", "unknown_column"),
    ("production", "", 5, "unknown_column"),
]


def test_an_unread_column_holds_only_if_it_would_change_a_figure(tmp_path):
    projects = [f"P{at}" for at in range(len(COLUMNS))]
    portfolio = Senders(tmp_path, *projects)
    for project, (table, header, cell, _) in zip(projects, COLUMNS, strict=True):
        portfolio.change(project, table, with_column(header, cell))
    computed = portfolio.compute()
    for project, (_, header, _, code) in zip(projects, COLUMNS, strict=True):
        found = [row for row in computed.rows("findings", project_id=project) if row["line"]]
        found = [row for row in found if row["code"] not in ("default_used", "unread_numbers")]
        assert [row["code"] for row in found] == [code] * bool(code), header
        assert all("ignore_columns" in row["message"] for row in found)
        is_held = code in ("misspelt_column", "unread_qualifier")
        assert computed.er[project, 2023] == (None if is_held else pytest.approx(YEAR_ER))


def test_each_finding_about_a_project_is_on_its_page(tmp_path, db):
    portfolio = Senders(tmp_path / "in", "A", "B").send("A", "effluent.csv", "1,2\n")
    portfolio.send("A", "old/fuels.csv", monthly("A", "fuels", MONTHS))
    portfolio.file("power.csv", with_column("shift", "night")(portfolio.take("B", "electricity")))
    outcome = portfolio.change("B", "fuels", str.strip).run(db, reports=tmp_path / "out")
    assert not outcome.findings["project_id"].has_nulls()
    for project, codes in dict(A="unread_file duplicate_file", B="unknown_column no_final").items():
        page = (tmp_path / "out" / "projects" / f"{file_stem(project)}.html").read_text("utf-8")
        assert all(code in page for code in codes.split())
