"""The reports folder: what is written, what is left alone, and what users' text can do there."""

import re
import shutil
import zipfile
import zlib
from types import SimpleNamespace

import openpyxl
from xlsxwriter.worksheet import Worksheet

from biofuel_mrv._report import workers
from biofuel_mrv._report.pages.rendering import file_stem
from biofuel_mrv._report.write import write_pack, write_reports
from portfolio import query


def stamps(folder):
    return {
        path.name: path.stat().st_mtime_ns
        for path in folder.rglob("*")
        if path.suffix in (".html", ".xlsx")
    }


def test_only_what_changed_is_written_again(portfolio, db, tmp_path):
    out = tmp_path / "out"
    portfolio.run(db, reports=out)

    def rewritten():
        before = stamps(out)
        portfolio.run(db, reports=out)
        return {
            name.split("-")[0] for name, stamp in stamps(out).items() if before.get(name) != stamp
        }

    assert rewritten() == {"index.html"}
    portfolio.set("fuels", 3, quantity=6)
    assert rewritten() == {"index.html", "B"}
    portfolio.set("grids", 1, source="A new citation")
    assert rewritten() == {"index.html", "A"}
    (out / "projects" / f"{file_stem('B')}.xlsx").unlink()
    assert rewritten() == {"index.html", "B"}


def test_one_project_alone(example_db, tmp_path):
    assert write_reports(example_db, tmp_path, "MY-PALM") == 1
    assert len(stamps(tmp_path)) == 3
    links = re.findall(r'href="projects/(.*?)"', (tmp_path / "index.html").read_text("utf-8"))
    assert set(links) == {f"{file_stem('MY-PALM')}.html"}


def test_failed_reports_leave_the_results_published(portfolio, db, tmp_path):
    (tmp_path / "taken").touch()
    outcome = portfolio.run(db, reports=tmp_path / "taken")
    assert (outcome.exit_status, "taken" in outcome.report_error) == (3, True)
    assert query(db, "SELECT count(*) FROM emission_reductions") == [(4,)]


def test_a_held_year_shows_its_findings_and_no_zero(portfolio, db, tmp_path):
    outcome = (
        portfolio.set("fuels", 1, quantity="ten")
        .set("projects", 1, gwp="ar9")
        .run(db, reports=tmp_path / "out")
    )
    assert outcome.report_error is None
    page = (tmp_path / "out" / "projects" / f"{file_stem('A')}.html").read_text("utf-8")
    [row] = [
        line
        for line in page.split("<tr>")
        if line.startswith('<td>2024</td><td><span class="badge held">')
    ]
    assert ("fuels.csv:3" in page, row.count("—"), ">0" in row.partition("</tr>")[0]) == (
        True,
        7,
        False,
    )
    sheet = openpyxl.load_workbook(tmp_path / "out" / "projects" / f"{file_stem('A')}.xlsx")[
        "Summary"
    ]
    assert [cell.value for cell in sheet[8]] == [
        2024,
        "held",
        *[None] * 11,
        "Held: unreadable_number; see Findings",
    ]


def test_users_text_stays_text_and_inside_the_folder(hostile_reports):
    files = [
        path for path in hostile_reports.parent.rglob("*") if path.suffix in (".html", ".xlsx")
    ]
    assert {path.parent for path in files} == {hostile_reports, hostile_reports / "projects"}
    assert not any(
        "<script>alert" in path.read_text("utf-8") for path in files if path.suffix == ".html"
    )
    workbook = openpyxl.load_workbook(hostile_reports / "projects" / f"{file_stem('=1+1')}.xlsx")
    cells = [
        cell
        for sheet in workbook
        for row in sheet
        for cell in row
        if str(cell.value).startswith("=1+1")
    ]
    assert {cell.data_type for cell in cells} == {"s"}


def test_workers_write_the_same_bytes(example_db, example_reports, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_MIN_PROJECTS_PER_WORKER", 1)
    monkeypatch.setattr(workers.loky, "cpu_count", lambda: 2)
    write_reports(example_db, tmp_path)
    alone, shared = (
        {path.name: path.read_bytes() for path in folder.rglob("*.*")}
        for folder in (example_reports, tmp_path)
    )
    assert shared == alone


def test_the_fast_worksheet_writes_what_the_stock_one_does(
    example_db, example_reports, tmp_path, monkeypatch
):
    def workbooks(folder):
        period = query(example_db, "SELECT project_id, period_start FROM sealed_periods")[0]
        write_pack(example_db, folder, *period, as_sealed=False)
        return {path.name: path.read_bytes() for path in folder.rglob("*.xlsx")}

    fast = workbooks(shutil.copytree(example_reports, tmp_path / "fast"))
    monkeypatch.setattr("biofuel_mrv._report.workbook.sheets.FastWorksheet", Worksheet)
    write_reports(example_db, tmp_path / "stock")
    assert workbooks(tmp_path / "stock") == fast


def test_a_sealed_pack_depends_on_no_clock_system_or_compressor(example_db, tmp_path, monkeypatch):
    [(project_id, start, sealed_at), *_] = query(
        example_db,
        "SELECT project_id, period_start, finished_at FROM sealed_periods JOIN runs USING (run_id)",
    )
    here = write_pack(example_db, tmp_path / "here", project_id, start, as_sealed=True)
    compressor = zlib.compressobj
    monkeypatch.setattr(zlib, "compressobj", lambda _level, *rest: compressor(1, *rest))
    monkeypatch.setattr(zipfile, "sys", SimpleNamespace(platform="win32"))
    there = write_pack(example_db, tmp_path / "there", project_id, start, as_sealed=True)
    assert [path.read_bytes() for path in there] == [path.read_bytes() for path in here]

    with zipfile.ZipFile(here[1]) as archive:
        members = {(member.date_time, member.compress_type) for member in archive.infolist()}
    assert members == {((1980, 1, 1, 0, 0, 0), zipfile.ZIP_STORED)}
    properties = openpyxl.load_workbook(here[1], read_only=True).properties
    assert properties.created == properties.modified == sealed_at.replace(microsecond=0)


def test_a_workbook_has_contents_no_empty_sheet_and_short_formulas(example_reports):
    for path in (example_reports / "projects").glob("*.xlsx"):
        contents, *others = openpyxl.load_workbook(path).worksheets
        links = [row[0].hyperlink.location for row in list(contents.rows)[1:]]
        assert links == [f"'{sheet.title}'!A1" for sheet in others]
        assert min(sheet.max_row for sheet in others) > 1
        cells = (cell for sheet in others for row in sheet.rows for cell in row)
        assert max(len(cell.value) for cell in cells if cell.data_type == "f") < 300
