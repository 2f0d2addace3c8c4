"""Unpacks an earlier release from git, so that it can run beside the working copy."""

import compileall
import subprocess
import tarfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
RELEASE_0_2_0 = "6be495c"


def prefix_for(revision, work):
    """Returns the words to put before a command, so that it imports that revision's code."""
    folder = work / f"release-{revision}"
    if not folder.exists():
        archive = work / f"{revision}.tar"
        subprocess.run(
            ["git", "archive", "-o", archive, revision, "pipeline"], cwd=ROOT, check=True
        )
        with tarfile.open(archive) as files:
            files.extractall(folder, filter="data")
        compileall.compile_dir(folder, quiet=1)  # as an installation does
    return ["env", f"PYTHONPATH={folder / 'pipeline'}"]
