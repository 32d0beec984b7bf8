PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test pytest lint bench

demo: $(VENV)/.demo
	$(BIN)/python examples/demo/demo.py build/demo

test: $(VENV)/.dev
	@$(MAKE) --no-print-directory --jobs 2 --output-sync lint pytest

pytest: $(VENV)/.dev
	$(BIN)/pytest -n logical --maxprocesses 4 --dist worksteal $(PYTEST_ARGS)

bench: $(VENV)/.dev
	@test -d "$$HWR_DATA" || { echo "set HWR_DATA; see docs/benchmarks.md" >&2; exit 2; }
	$(BIN)/python benchmarks/scale.py build/bench
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/speed.py build/bench

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[demo]"
	touch $@

# Without a C++ compiler pyfmtools does not install, and its one test is skipped. It calls memcpy
# without including the header, and is much quicker to build unoptimised.
$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	CPPFLAGS="-include string.h -O0 -g0 $$CPPFLAGS" $(BIN)/python -m pip install --quiet -e ".[oracle]" \
	    >$(VENV)/oracle.log 2>&1 || echo "pyfmtools did not install; see $(VENV)/oracle.log" >&2
	touch $@
