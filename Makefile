PYTHON ?= python3
BIN := .venv/bin
# These start Prefect servers, and wait for a schedule to fire.
PREFECT_TESTS := tests/flows/serving tests/flows/test_orchestrated.py tests/flows/what_if/test_fan_out.py
# These kill runs, wait for time limits, or make many whole runs.
SLOW_TESTS := tests/test_bi.py tests/remedies \
	$(addprefix tests/checks/own/,test_runs.py test_sandbox.py) \
	$(addprefix tests/data/,arrays/reasons publish views/report/test_page.py) \
	$(addprefix tests/data/warehouse/,test_carry_over.py test_changed_past.py test_factory_nights.py test_plan_history.py) \
	$(addprefix tests/flows/,test_faults.py test_star.py test_steady.py what_if/test_compare.py what_if/test_window.py) \
	$(addprefix tests/models/,test_always_a_plan.py test_properties_scales.py test_properties_sparse.py) \
	$(addprefix tests/models/,hedging/test_engines.py tuned/test_pricing.py) \
	$(addprefix tests/tasks/,story watchdog)
LOWEST := .venv-lowest
DBT := .venv-dbt

.PHONY: setup dbt demo test test-slow test-prefect lint bench lowest constraints

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

setup: $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q build

demo: setup
	test -d demo || $(BIN)/rollplan init demo
	$(BIN)/rollplan run demo

test: setup
	$(BIN)/pytest -q -n 2 --dist loadfile $(addprefix --ignore=,$(PREFECT_TESTS) $(SLOW_TESTS))

# For the test of `rollplan dbt-sources`. dbt pins many libraries, so it has an environment of its own.
dbt: $(BIN)/uv
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python $(DBT)
	$(BIN)/uv pip install --quiet --no-deps --python $(DBT) --requirement tests/dbt-requirements.txt

test-slow: setup dbt
	$(BIN)/pytest -q -n 2 --dist loadfile $(SLOW_TESTS)

test-prefect: setup
	$(BIN)/pytest -q -n 2 --dist loadfile $(PREFECT_TESTS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	$(BIN)/python -m benchmarks $(ARGS)

# The demo, on the oldest Python and the oldest libraries that pyproject.toml allows.
lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python 3.11 $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable '.[postgres,sqlite,dask,forecast]'
	$(LOWEST)/bin/python -c 'import adbc_driver_postgresql.dbapi, adbc_driver_sqlite.dbapi, prefect_dask, statsforecast'
	$(LOWEST)/bin/rollplan init $(LOWEST)/demo
	PREFECT_HOME=$(CURDIR)/$(LOWEST)/prefect $(LOWEST)/bin/rollplan run $(LOWEST)/demo
	test -s $(LOWEST)/demo/out/report.html
	$(LOWEST)/bin/rollplan export $(LOWEST)/demo

constraints: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml --output-file constraints.txt
