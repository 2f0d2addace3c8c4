"""Running the nightly command in a process of its own, and reading what it wrote."""

import os
import sys

import pytest

from biofuel_mrv._warehouse.connection import reading
from biofuel_mrv._warehouse.schema import our_relations

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits and renames")


A_2024 = "SELECT er_tco2e FROM emission_reductions WHERE project_id = 'A' AND year = 2024"


def command(portfolio, db):
    return [sys.executable, "-m", "biofuel_mrv", "run", "--quiet", portfolio.write(), "--db", db]


def read_every_relation(db):
    with reading(db) as connection:
        for schema, name in our_relations():
            connection.execute(f"FROM {schema}.{name}").fetchall()
