#!/usr/bin/env bash
# Installs the code outside the checkout, and runs the example each time: from a wheel and from a
# git URL on the tested versions, then on the lowest that pyproject.toml allows. Last, an old DuckDB
# client reads every relation of the result.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
cp -r "$root/data/example" example
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1

"${PYTHON:-python3}" -m venv env
env/bin/pip wheel --no-deps --wheel-dir wheels "$root"
env/bin/python - "$root/pyproject.toml" >lowest.txt <<'PYTHON'
import re, sys, tomllib

with open(sys.argv[1], "rb") as file:
    for each in tomllib.load(file)["project"]["dependencies"]:
        print("==".join(re.match(r"([\w-]+).*?>=([\d.]+)", each).groups()))
PYTHON

night() {
    env/bin/pip install --constraint "$1" "$2"
    env/bin/biofuel-mrv run example --db mrv.duckdb --reports "reports-$RANDOM" --quiet
    env/bin/pip uninstall --yes biofuel-mrv
}
night "$root/constraints.txt" wheels/*.whl
night "$root/constraints.txt" "git+file://$root"
night lowest.txt wheels/*.whl

env/bin/pip install duckdb==1.1.3
gunzip <"$root/tests/fixtures/format-2.duckdb.gz" >stored.duckdb
env/bin/python - <<'PYTHON'
import duckdb

connection = duckdb.connect("mrv.duckdb", read_only=True)
relations = connection.execute("SELECT table_schema, table_name FROM information_schema.tables").fetchall()
rows = sum(len(connection.execute(f"FROM {schema}.{name}").fetchall()) for schema, name in relations)
assert connection.execute("SELECT count(*) FROM results_by_run").fetchone() == (3 * 18,)
assert connection.execute("FROM restatements").fetchall() == [], "the versions disagree"
# Release 0.2.0 wrote this file, with generated columns.
assert duckdb.connect("stored.duckdb", read_only=True).execute("FROM records.fuels").fetchall()
print(f"DuckDB {duckdb.__version__} read {rows} rows from {len(relations)} relations")
PYTHON
