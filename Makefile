PYTHON ?= python3
BIN := .venv/bin

LOWEST_TESTS ?= tests/cli tests/problems/test_collections.py tests/comparison/test_reports.py

.PHONY: compare test sweep lint lowest asv-quick regression bench reference findings site docs wheel

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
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

# The tests of what leans on other libraries, on the oldest versions that pyproject.toml allows.
lowest: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip install --quiet --python build/lowest --resolution lowest-direct --editable .
	$(BIN)/uv pip install --quiet --python build/lowest pytest hypothesis pandas
	build/lowest/bin/pytest -q $(LOWEST_TESTS)

# Each benchmark once, in .venv, or those that match ONLY. It fails if any of them does.
ONLY ?= .
asv-quick: .venv/installed-dev
	$(BIN)/asv run --quick --python=same --dry-run --show-stderr --bench '$(ONLY)'

# Fails if a count is over 1% worse at HEAD than at BASE. BENCH chooses the benchmarks.
BASE ?= HEAD~1
BENCH ?= Counting|Instructions
regression: .venv/installed-dev
	$(BIN)/asv continuous --factor 1.01 --bench '$(BENCH)' $(BASE) HEAD

# Every speed and solved-count target, beside the peers. TOPICS narrows it, as in TOPICS=simplex.
bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.targets $(TOPICS)

# The manual as a searchable site, in build/manual. `docs` first runs every example in it.
site: .venv/installed-dev
	$(BIN)/sphinx-build -q -E --fail-on-warning docs build/manual

docs: .venv/installed-dev
	$(BIN)/pytest -q -m sweep tests/test_docs.py
	$(MAKE) site

# A wheel in dist that carries the compiled code, for this Python and a level of processor.
LEVEL ?= x86-64-v3
wheel: .venv/installed-dev
	$(BIN)/python tools/wheel_with_code.py --level $(LEVEL)

reference: .venv/installed-dev
	$(BIN)/python tools/reference.py > docs/reference.md
	$(BIN)/python tools/surface.py > tests/surface.txt

findings: .venv/installed-dev
	$(BIN)/python tools/findings.py > docs/findings.new && mv docs/findings.new docs/findings.md
