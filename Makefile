# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint bench vm board clean

demo: .venv/product
	$(BIN)/retrogc demo $(ARGS)

test: .venv/test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: .venv/test .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/product
	$(BIN)/python -m tests.benchmarks $(ARGS)

vm: .venv/test
	$(BIN)/pytest tests/vm/scenarios.py --verbose --capture=no $(ARGS)

board: .venv/test
	$(BIN)/python hw-schematics/make_board.py $(ARGS)

clean:
	rm -rf .venv build dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "RetroGC needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml | $(BIN)/python
	@echo "Installing RetroGC into .venv ..."
	$(PIP) --editable .
	@touch $@

.venv/test .venv/lint: .venv/%: pyproject.toml | $(BIN)/python
	@echo "Installing the $* tools into .venv ..."
	$(PIP) --editable '.[$*]'
	@touch $@
