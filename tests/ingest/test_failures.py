"""Whatever a parser does with one file ends as a finding about that file."""

import contextlib
import gzip
import io
import os
import random
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from archives import zipped
from biofuel_mrv._ingest import layout_group
from biofuel_mrv._ingest.failures import PARSER_FAILED
from biofuel_mrv._ingest.read import read_folder
from biofuel_mrv._ingest.workbooks import worker
from biofuel_mrv._ingest.workbooks.formats import DAY_ZERO
from biofuel_mrv._ingest.workbooks.number_formats import as_shown, parse_code
from nights import posix
from portfolio import SETTINGS, Portfolio
from workbooks import saved_by_libreoffice, sheet_bytes, xlsb

HEADER = ["plant_id", "period", "grid_mwh"]
BOOK = sheet_bytes([HEADER, ["P", 2024, 1]])
# Put in front of the reader's start, these make it misbehave on the files that start with PK!.
MISBEHAVE = """
import os, {worker} as worker
from biofuel_mrv._ingest.limits import Budget
read_sheets = worker.read_sheets
def misbehave(data):
    while data.startswith(b"PK!"):
        {fault}
    return read_sheets(data)
worker.read_sheets, worker.workbook_budget = misbehave, lambda _: Budget(1, 2**30)
"""


@posix
@pytest.mark.parametrize(
    ("fault", "code", "problem"),
    [
        ("pass", "limit_exceeded", "seconds to read"),
        ("os.abort()", "limit_exceeded", "memory"),
        ("os.kill(os.getpid(), 11)", "unreadable_file", "exit status -11"),
    ],
)
def test_a_workbook_that_hangs_or_crashes_the_reader(tmp_path, monkeypatch, fault, code, problem):
    start = MISBEHAVE.format(worker=worker.__name__, fault=fault) + worker._START
    monkeypatch.setattr(worker, "_START", start)
    files = Portfolio(tmp_path, {}).file("a.xlsx", BOOK).file("b.xlsx", b"PK!")
    reading = read_folder(files.file("c.xlsx", sheet_bytes([HEADER, ["Q", 2024, 1]])).write())
    [finding] = reading.findings.to_dicts()
    assert (finding["part"], finding["code"], problem in finding["problem"]) == (1, code, True)
    assert reading.records["electricity"]["plant_id"].to_list() == ["P", "Q"]


@pytest.mark.parametrize("step", ["name_columns", "type_columns"])
def test_a_failure_among_files_that_are_parsed_together_rejects_one(tmp_path, monkeypatch, step):
    def fail_on_part_3(rows, *others, parse=getattr(layout_group, step)):  # noqa: B008
        if 3 in rows["part"]:
            raise ZeroDivisionError
        return parse(rows, *others)

    monkeypatch.setattr(layout_group, step, fail_on_part_3)
    files = Portfolio(tmp_path, {})
    for number in range(5):
        files.file(f"{number}.csv", f"{','.join(HEADER)}\nP{number},2024,1\n")
    reading = read_folder(files.write())
    assert reading.findings["code", "part"].rows() == [("unreadable_file", 3)]
    assert reading.records["electricity"]["part"].to_list() == [0, 1, 2, 4]


PIECES = [
    *(
        b'"',
        b'""',
        b",",
        b";",
        b"\t",
        b"\n",
        b"\r",
        b"\0",
        b" ",
        b"-",
        b"/",
        b".",
        b"%",
        b"(",
        b"[",
    ),
    *(
        b"<",
        b">",
        b"</c>",
        b"<c>",
        b"=",
        b"\\",
        b"#",
        b"*",
        b"{}",
        b"e999",
        b"nan",
        b"0",
        b"9" * 30,
    ),
    *(b"Total", b"FY", b"Q5", b"00:00", b"24:61", b"9999", b"0000", b"\xff", b"\xef\xbb\xbf"),
    *(text.encode() for text in ("\u2063", "\u2064", "\u2062", "\u00ad", "٣", "²", "½", "€", "ß")),
]
TEXTS = {
    "fuels.csv": 'Title\nplant_id,period,fuel,Quantity (kg),remarks\nP,2024-01,diesel,"1,200.5",a\n'
    'P,15/02/2024,lpg,12 kg,"b\nc"\nTotal,,,1212.5,\n\nSource: us\n',
    "power.csv": "plant_id;period_start;period_end;grid_kwh\n"
    "P;2024-01-01 00:00;2024-02-01 00:00;1,5\n",
    "prices.tsv": "product\tyear\tmonth\tprice\tunit\nmeal\t2024\tJan\tRM 5\tUSD/t\n"
    "meal\t2024\t2\t7k\tt\n",
    "grids.csv": "country,year,ef_t_per_mwh\nIN,FY2024,0.7\nIN,2023/24,0.7\nMY,2024,0.8\n",
    "projects.csv": "project_id,crediting_start,crediting_end,crediting_period\n"
    "A,01/02/2024,45000,1\n",
    "wide.csv": "Site,Jan 2024,Q2 2024\nP,1,2\n,3,\n",
}
MAPPING = """fiscal_year_start = 4
[[mapping]]
files = "wide*"
table = "electricity"
rename = { Site = "plant_id" }
fill_down = ["Site"]
unpivot = { into = "grid_mwh", periods = true }
"""


def mutated(data, draw):
    """Returns the bytes with a few pieces put in, cut out or copied."""
    for _ in range(draw.randint(1, 4)):
        at, source = draw.randrange(len(data) + 1), draw.randrange(len(data) + 1)
        piece = draw.choice([*PIECES, *[b"", data[source : source + 9], draw.randbytes(1)] * 8])
        data = data[:at] + piece + data[at + draw.choice([0, 1, len(piece), 7]) :]
    return data


def mutated_workbook(book, draw):
    if not book.startswith(b"PK") or draw.random() < 0.1:
        return mutated(book, draw)
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = draw.choice([name for name in members if "theme" not in name and "Props" not in name])
    return zipped(members | {name: mutated(members[name], draw)})


@pytest.fixture(scope="module")
def workbooks(tmp_path_factory):
    rows = [HEADER, ["P", 45_000, 13_200], [None, 2024, "=1+1"]]
    book = sheet_bytes(rows, {"B2": "mmm-yy", "C2": '[>9]0.0," MWh";0%'}, merge="A2:A3")
    books = {"a.xlsx": book, "a.xlsb": xlsb([HEADER, ["P", 2024, 1]], '0" MWh"')}
    with contextlib.suppress(pytest.skip.Exception):  # two formats are better than none
        for ending in ("xls", "ods"):
            books[f"a.{ending}"] = saved_by_libreoffice({"a": book}, ending, tmp_path_factory)["a"]
    return books


@settings(max_examples=int(os.environ.get("FUZZ", 2)))
@given(st.integers(0, 10**6))
def test_no_damaged_file_makes_a_parser_of_ours_fail(tmp_path_factory, workbooks, seed):
    draw, files = random.Random(seed), Portfolio(tmp_path_factory.mktemp("fuzz"), {})
    for number in range(15):
        mapping = mutated(MAPPING.encode(), draw) if number % 3 == 0 else MAPPING
        files.file(f"{number}/{SETTINGS}", mapping)
        for name, text in TEXTS.items():
            files.file(f"{number}/{name}", mutated(text.encode(), draw))
        files.file(f"{number}/a.csv.gz", mutated(gzip.compress(b"a,b\n", mtime=0), draw))
        for name, book in workbooks.items():
            files.file(f"{number}/{name}", mutated_workbook(book, draw))
    reading = read_folder(files.write())
    failures = reading.findings.join(reading.parts, on="part")["file", "problem"].rows()
    assert [(files.files[x][:300], why) for x, why in failures if PARSER_FAILED in why] == []
    assert set(reading.parts["file"]) == set(files.files)


@given(
    st.text('0#?.,%;"\\_*[]<>=$-/@Eeymdh1 ', max_size=20),
    st.floats(-1e15, 1e15) | st.sampled_from([0.0, 45_000.0, "12"]),
)
def test_any_format_code_shows_any_value_as_text(code, value):
    assert isinstance(as_shown(value, parse_code(code), DAY_ZERO), str | None)
