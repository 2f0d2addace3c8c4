"""Files past the limits are refused within a cap on memory and processor time."""

import gzip
import io
import subprocess
import sys
import zipfile

import openpyxl
import pytest
import xlsxwriter

from archives import repacked
from workbooks import ods

resource = pytest.importorskip("resource", reason="caps need a POSIX system")

HEADER = b"plant_id,period,fuel,quantity,unit\n"
MIB = 2**20


def sparse(path):
    with path.open("wb") as file:
        file.write(HEADER)
        file.truncate(5000 * MIB)


def gzip_bomb(path):
    path.write_bytes(gzip.compress(HEADER) + gzip.compress(b"\n" * 10 * MIB) * 500)


def zip_bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 100 * MIB)


def even_lines(path):
    """So regular that a sample of every thousandth byte sees no line end."""
    path.write_bytes(HEADER + b"\n " * 50_010_000)


def far_cell(path):
    workbook, out = openpyxl.Workbook(), io.BytesIO()
    workbook.active["XFD1048576"] = 1
    workbook.save(out)
    path.write_bytes(out.getvalue())


def repeated_text(path):
    text = f'<table:table-cell office:value-type="string"><text:p>{"x" * 30_000}</text:p>'
    row = f'<table:table-row table:number-rows-repeated="200000">{text}</table:table-cell>'
    path.write_bytes(ods(f"{row}</table:table-row>"))


def with_rows(rows_xml):
    """Returns a writer of an .xlsx with these rows, whose one shared text is 32,000 characters."""

    def write(path):
        with xlsxwriter.Workbook(out := io.BytesIO()) as workbook:
            workbook.add_worksheet().write("A1", "x" * 32_000)
        end = b"</sheetData>"
        path.write_bytes(repacked(out.getvalue(), lambda _, x: x.replace(end, rows_xml() + end)))

    return write


def rows_that_share_a_text(count):
    row = b'<row r="%d"><c r="A%d" t="s"><v>0</v></c></row>'
    return with_rows(lambda: b"".join(row % (line, line) for line in range(2, count)))


@pytest.mark.parametrize(
    ("name", "write", "code"),
    [
        ("fuels.csv", sparse, "limit_exceeded"),
        ("fuels.csv.gz", gzip_bomb, "limit_exceeded"),
        ("fuels.xlsx", zip_bomb, "limit_exceeded"),
        ("fuels.xlsx", far_cell, "limit_exceeded"),
        ("fuels.ods", repeated_text, "limit_exceeded"),
        ("fuels.xlsx", rows_that_share_a_text(200_000), "limit_exceeded"),
        ("fuels.xlsx", rows_that_share_a_text(3000), "limit_exceeded"),
        ("fuels.xlsx", with_rows(lambda: b"<row>" + b"<c>" * 60_000), "unreadable_file"),
        ("fuels.csv", lambda path: path.write_bytes(HEADER + b"\n" * 51_000_000), "limit_exceeded"),
        ("fuels.csv", even_lines, "limit_exceeded"),
        ("fuels.csv", lambda path: path.write_bytes(b"x," * 5 * MIB), "limit_exceeded"),
        (
            "fuels.csv",
            lambda path: path.write_bytes(HEADER + b"A1,2023," + b"x" * 50 * MIB + b",1,t\n"),
            "cell_too_long",
        ),
        (
            "fuels.csv",
            lambda path: path.write_bytes(HEADER + b"A1,2023" + b"," * 20 * MIB + b"1\n"),
            "long_row",
        ),
    ],
)
def test_refusal_is_quick_and_clear(portfolio, name, write, code):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2048 * MIB, 2048 * MIB))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    folder = portfolio.write() / "plant_id=A1"
    folder.mkdir()
    write(folder / name)
    command = [sys.executable, "-m", "biofuel_mrv", "check", "--quiet", portfolio.folder]
    environment = {"POLARS_MAX_THREADS": "2"}  # each thread reserves memory, whatever the machine
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap, env=environment)
    (folder / name).unlink()
    assert (done.returncode, done.stderr) == (3, "")
    assert f"error {code}" in done.stdout
    assert "Held:        B " not in done.stdout
    assert len(done.stdout) < 5000
