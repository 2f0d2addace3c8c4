PYTHON ?= python3
BIN := .venv/bin
DB := reports/example.duckdb

.PHONY: run test lint docs bench unchanged test-install test-kill

run: .venv/ready ## Run the example, write its reports and show its results
	$(BIN)/biofuel-mrv run data/example --db $(DB) --reports reports
	@$(BIN)/biofuel-mrv sql --db $(DB) --file reports/queries/emission_reductions.sql

test: .venv/ready ## Run the tests
	$(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/ready ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/ready ## Rewrite the reference pages from the declarations
	$(BIN)/python docs/build_reference.py

bench: .venv/ready .venv-peers/ready ## Measure time and memory beside the peers
	$(BIN)/python benchmarks/compare.py --peers .venv-peers/bin/python $(CASES)

unchanged: .venv/ready ## Compare every relation with the last release's
	$(BIN)/python benchmarks/unchanged.py --next-night

test-install: .venv/ready ## Install from a wheel, from git and on the lowest versions
	PYTHON=$(PYTHON) bash tests/external/install.sh

test-kill: .venv/ready ## Kill the nightly run at 100 random moments
	KILLS=100 $(BIN)/pytest -q tests/external/test_kills.py

.venv/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt --editable '.[dev]'
	@touch $@

.venv-peers/ready: benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --disable-pip-version-check -r $<
	@touch $@
