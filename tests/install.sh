#!/usr/bin/env bash
# Installs the committed code outside the checkout, from a wheel and from a git URL, and runs the
# example with each. Then an old DuckDB client reads every relation of the result.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
cp -r "$root/data/example" example
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1

"${PYTHON:-python3}" -m venv env
env/bin/pip wheel --no-deps --wheel-dir wheels "$root"
for source in wheels/*.whl "git+file://$root"; do
    env/bin/pip install "$source"
    env/bin/biofuel-mrv run example --db mrv.duckdb --reports "reports-$RANDOM" --quiet
    env/bin/pip uninstall --yes biofuel-mrv
done

env/bin/pip install duckdb==1.1.3
env/bin/python - <<'PYTHON'
import duckdb

connection = duckdb.connect("mrv.duckdb", read_only=True)
relations = connection.execute("SELECT table_schema, table_name FROM information_schema.tables").fetchall()
rows = sum(len(connection.execute(f"FROM {schema}.{name}").fetchall()) for schema, name in relations)
assert connection.execute("SELECT count(*) FROM results_by_run").fetchone() == (2 * 18,)
print(f"DuckDB {duckdb.__version__} read {rows} rows from {len(relations)} relations")
PYTHON
