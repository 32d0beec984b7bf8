PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint

demo: $(VENV)/.train
	$(BIN)/python examples/demo/demo.py build/demo

test: lint
	$(BIN)/pytest -n logical --maxprocesses 4 --dist worksteal $(PYTEST_ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.train: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[train]"
	touch $@

# pyfmtools, the tests' oracle for fuzzy integrals, calls memcpy without including its header.
$(VENV)/.dev: pyproject.toml | $(BIN)/python
	CPPFLAGS="-include string.h $$CPPFLAGS" $(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@
