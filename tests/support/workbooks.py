"""Small workbooks in each format."""

import io
import shutil
import struct
import subprocess

import openpyxl
import pytest

from archives import zipped

_ODS_NAMESPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text")
)


def sheet_bytes(rows, formats=(), merge=None):
    workbook, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        workbook.active.append(row)
    for cell, number_format in dict(formats).items():
        workbook.active[cell].number_format = number_format
    if merge:
        workbook.active.merge_cells(merge)
    workbook.save(out)
    return out.getvalue()


def xlsb(rows, number_format="General"):
    """The least that [MS-XLSB] asks for. No free program writes the format. None is #DIV/0!."""

    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128])
            + bytes([len(body)])
            + body
        )

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    cells = b""
    for at, row in enumerate(rows):
        cells += record(0, struct.pack("<I", at) + bytes(13))
        for column, value in enumerate(row):
            kind, body = (
                (3, b"\x07") if value is None
                else (6, wide(value)) if isinstance(value, str)
                else (5, struct.pack("<d", value))
            )  # fmt: skip
            cells += record(kind, struct.pack("<2I", column, 0) + body)
    extent = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    listed = record(156, struct.pack("<2I", 0, 1) + wide("rId1") + wide("Power"))
    one = struct.pack("<I", 1)
    link = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    return zipped(
        {
            "xl/workbook.bin": record(131)
            + record(143)
            + listed
            + record(144)
            + record(157)
            + record(132),
            "xl/_rels/workbook.bin.rels": link,
            "xl/styles.bin": record(615, one)
            + record(44, struct.pack("<H", 164) + wide(number_format))
            + record(617, one)
            + record(47, struct.pack("<2H", 0, 164) + bytes(12)),
            "xl/worksheets/sheet1.bin": record(129) + extent + record(145) + cells + record(146),
        }
    )


def ods(rows_xml):
    """Returns an .ods with these rows, and no styles."""
    content = (
        f"<office:document-content {_ODS_NAMESPACES}><office:body><office:spreadsheet>"
        f'<table:table table:name="Sheet">{rows_xml}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def saved_by_libreoffice(workbooks, file_type, tmp_path_factory, source_type="xlsx"):
    """Returns each workbook, by its name, after LibreOffice has calculated and saved it."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    folder = tmp_path_factory.mktemp("resaved")
    for name, content in workbooks.items():
        (folder / f"{name}.{source_type}").write_bytes(content)
    profile = f"-env:UserInstallation={(tmp_path_factory.getbasetemp() / 'office').as_uri()}"
    options = [profile, "--headless", "--convert-to", file_type, "--outdir", folder / "out"]
    subprocess.run(["soffice", *options, *folder.glob("*.*")], check=True, capture_output=True)
    return {path.stem: path.read_bytes() for path in (folder / "out").iterdir()}
