"""Finds the files inside an .xlsx or .xlsb workbook, which only their relationships name.

Calamine looks for them under the names that Excel gives. A workbook with any others is repacked.
"""

import html
import io
import posixpath
import re
from functools import lru_cache
from urllib.parse import unquote
from zipfile import ZipFile

_ATTRIBUTE = re.compile(rb"""\s(?:\w+:)?(\w+)\s*=\s*("[^"]*"|'[^']*')""")
# The files that calamine looks for beside the workbook, by the last word of their relationship.
_FOUND_BY_NAME = ("styles", "sharedStrings")
_FOLDERS_OF_SHEETS = {"chartsheet": "chartsheets", "dialogsheet": "dialogsheets"}


def elements(xml: bytes, tag: bytes) -> list[dict[str, str]]:
    """Returns the attributes of each element with this tag, whatever its namespace."""
    found = re.findall(rb"""<(?:\w+:)?%b(?=[\s/>])((?:[^<>"']|"[^"]*"|'[^']*')*+)>""" % tag, xml)
    return [
        {
            name.decode(): html.unescape(value[1:-1].decode())
            for name, value in _ATTRIBUTE.findall(text)
        }
        for text in found
    ]


@lru_cache(maxsize=64)  # many workbooks come from one template
def relationships(xml: bytes, folder: str = "xl") -> dict[str, tuple[str, str]]:
    """Returns each relationship's kind, such as `worksheet`, and its path, by its id."""
    return {
        each["Id"]: (
            each.get("Type", "worksheet").rpartition("/")[2],
            posixpath.normpath(
                posixpath.join("/", folder, unquote(each["Target"]).replace("\\", "/"))
            ).lstrip("/"),
        )
        for each in elements(xml, b"Relationship")
    }


def with_usual_names(data: bytes, archive: ZipFile) -> bytes:
    """Returns the workbook with its files where Excel puts them; itself if they are there."""
    members = {name.replace("\\", "/").lstrip("/").lower(): name for name in archive.namelist()}
    if len(members) < len(archive.namelist()):
        raise ValueError("two files in it have the same name")
    main = "xl/workbook.bin" if "xl/workbook.bin" in members else "xl/workbook.xml"
    if "_rels/.rels" in members:
        main = dict(relationships(archive.read(members["_rels/.rels"]), "").values()).get(
            "officeDocument", main
        )
    folder, name = posixpath.split(main)
    links_path = posixpath.join(folder, "_rels", f"{name}.rels")
    if main.lower() not in members or links_path.lower() not in members:
        raise ValueError("it is an archive or a document, with no sheets")
    links = relationships(archive.read(members[links_path.lower()]), folder)
    links = {key: link for key, link in links.items() if link[1].lower() in members}

    ending = ".bin" if main.endswith(".bin") else ".xml"
    usual_paths = {
        key: _usual_path(number, kind, path, ending)
        for number, (key, (kind, path)) in enumerate(links.items())
    }
    moves = {members[links[key][1].lower()]: path for key, path in usual_paths.items()}
    moves[members[main.lower()]] = f"xl/workbook{ending}"
    usual_links_path = f"xl/_rels/workbook{ending}.rels"
    renamed = [*moves.items(), (members[links_path.lower()], usual_links_path)]
    renamed += [(path, usual_paths[key]) for key, (_, path) in links.items()]
    if all(old == new for old, new in renamed):
        return data

    with ZipFile(repacked := io.BytesIO(), "w") as out:
        for old, new in moves.items():
            out.writestr(new, archive.read(old))
        out.writestr("_rels/.rels", _links({"main": ("officeDocument", f"xl/workbook{ending}")}))
        moved = {
            key: (links[key][0], path.removeprefix("xl/")) for key, path in usual_paths.items()
        }
        out.writestr(usual_links_path, _links(moved))
    return repacked.getvalue()


def _usual_path(number: int, kind: str, path: str, ending: str) -> str:
    if kind in _FOUND_BY_NAME:
        return f"xl/{kind}{ending}"
    folder = "worksheets" if kind == "worksheet" else _FOLDERS_OF_SHEETS.get(kind)
    if folder is None or re.fullmatch(rf"xl/{folder}/\w+\.\w+", path, re.ASCII):
        return path
    return f"xl/{folder}/moved-{number}{ending}"


def _links(links: dict[str, tuple[str, str]]) -> str:
    namespace = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    rows = (
        f'<Relationship Id="{html.escape(key)}" Type="{namespace}/{html.escape(kind)}" '
        f'Target="{html.escape(path)}"/>'
        for key, (kind, path) in links.items()
    )
    return f"<Relationships>{''.join(rows)}</Relationships>"
