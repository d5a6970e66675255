PYTHON ?= python3
BIN := .venv/bin
COMPILE := $(BIN)/ewo compile

.PHONY: run install test lint bench docs

run: install
	$(BIN)/ewo schedule instances/starter-plant

install: .venv/run.installed
	$(COMPILE)

test: .venv/dev.installed
	$(COMPILE)
	$(BIN)/pytest $(ARGS)

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/dev.installed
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
