PYTHON ?= python3
BIN := .venv/bin
COMPILE := $(BIN)/ewo compile
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile
# These drive the kernels on random plants and chains.
KERNEL_TESTS := tests/planning/lagrangian/test_against_the_full_model.py tests/scheduling/test_routing.py \
	tests/planning/lagrangian/test_kernel_rules.py tests/planning/lagrangian/test_bound.py tests/scheduling/test_search.py \
	tests/scheduling/test_any_route.py tests/planning/lagrangian/test_first_plan.py

.PHONY: run install test checked lint bench docs

run: install
	$(BIN)/ewo schedule instances/starter-plant

install: .venv/run.installed

test: .venv/dev.installed
	$(COMPILE)
	$(PYTEST) $(ARGS)

# An index out of range is an error here. Otherwise a kernel would read or write other memory in silence.
checked: .venv/dev.installed
	NUMBA_BOUNDSCHECK=1 $(COMPILE)
	NUMBA_BOUNDSCHECK=1 $(PYTEST) $(KERNEL_TESTS)

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/bench.installed
	$(BIN)/python -m benchmarks $(ARGS)

docs: .venv/run.installed
	$(BIN)/ewo schema --markdown > docs/input.md

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ewo needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/run.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/dev.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[test,lint]"
	touch $@ .venv/run.installed

.venv/bench.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[bench]"
	touch $@ .venv/run.installed
