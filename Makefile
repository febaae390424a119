PYTHON ?= python3
BIN := .venv/bin

.PHONY: compare test sweep lint

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed

compare: .venv/installed
	$(BIN)/pivotlab compare

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile

sweep: .venv/installed-dev
	$(BIN)/pytest -q -n 2 -m sweep

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
