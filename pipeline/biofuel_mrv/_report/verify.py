"""Checks input files against the hashes in a verifier's workbook."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from python_calamine import CalamineError, CalamineWorkbook

from .._ingest.discover import discover
from .._model.errors import MrvError
from .workbook.contents import FILES_SHEET


class Verified(NamedTuple):
    file_count: int  # of those that the workbook has a hash for
    faults: dict[str, str]  # what is wrong with each file that is not the same
    unlisted_count: int  # of the folder's other files


def verify(workbook: Path, folder: Path) -> Verified:
    """Returns which of the workbook's files differ in `folder`, or are missing from it."""
    hashes = _hashes_in(workbook)
    if not folder.is_dir():
        raise MrvError(f"There is no folder {folder}.")
    # The files are found as a run finds them, so no name in a workbook leads out of the folder.
    paths = {entry.relative_path: Path(entry.path) for entry in discover(folder, excluded=())}
    faults = {name: _fault(paths.get(name), sha256) for name, sha256 in hashes.items()}
    faults = {name: fault for name, fault in faults.items() if fault}
    return Verified(len(hashes), faults, len(paths.keys() - hashes.keys()))


def _hashes_in(workbook: Path) -> dict[str, str]:
    """Returns the SHA-256 of each file, by its path in the input folder."""
    not_ours = MrvError(
        f"{workbook} is not a workbook with a sheet {FILES_SHEET} of hashes. "
        "Give the .xlsx file that `biofuel-mrv report` wrote."
    )
    with workbook.open("rb") as file:
        try:
            sheet = CalamineWorkbook.from_filelike(file).get_sheet_by_name(FILES_SHEET)
            header, *lines = sheet.to_python()
            name, sha256 = header.index("file"), header.index("sha256")
        except (CalamineError, ValueError) as error:
            raise not_ours from error
    hashes = {str(line[name]): str(line[sha256]) for line in lines if line[sha256]}
    if not hashes:
        raise not_ours
    return hashes


def _fault(path: Path | None, sha256: str) -> str:
    """Returns what is wrong with the file, or "" if it has that hash."""
    if path is None or not path.is_file():
        return "is missing"
    try:
        with path.open("rb") as file:
            return "" if hashlib.file_digest(file, "sha256").hexdigest() == sha256 else "differs"
    except OSError as error:
        return f"cannot be read: {error.strerror}"
