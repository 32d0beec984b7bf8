PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test quick pytest lint bench

demo: $(VENV)/.demo
	$(BIN)/python examples/demo/demo.py build/demo

test: $(VENV)/.dev
	@$(MAKE) --no-print-directory --jobs 2 --output-sync lint pytest

quick: PYTEST_ARGS += -m "not slow" --durations 0 --durations-min 3
quick: pytest

# Each module's tests stay on one worker, so that its fixtures are built once.
pytest: $(VENV)/.dev
	$(BIN)/pytest -n logical --maxprocesses 4 --dist loadfile --no-loadscope-reorder --durations 15 $(PYTEST_ARGS)

bench: $(VENV)/.dev
	@test -d "$$HWR_DATA" || { echo "set HWR_DATA; see docs/benchmarks.md" >&2; exit 2; }
	$(BIN)/python benchmarks/scale.py build/bench
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/speed.py build/bench
	benchmarks/fetch-hands.sh build/hands
	$(BIN)/python -m pip install --quiet rapidocr
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/page_speed.py build/hands

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Packages are installed without bytecode, since only a small part of them is ever imported.
$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -e ".[demo]"
	touch $@

# Without a C++ compiler pyfmtools does not install, and its one test is skipped. It calls memcpy
# without including the header, and is much quicker to build unoptimised.
$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -e ".[dev]"
	CPPFLAGS="-include string.h -O0 -g0 $$CPPFLAGS" $(BIN)/python -m pip install --quiet --no-compile -e ".[oracle]" \
	    >$(VENV)/oracle.log 2>&1 || echo "pyfmtools did not install; see $(VENV)/oracle.log" >&2
	touch $@
