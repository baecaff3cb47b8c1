PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-clusters lint bench

demo: .venv/.base
	$(BIN)/routerace demo

# Kernels check no array bounds, so their tests run a second time with the checks on.
test: .venv/.dev
	$(BIN)/pytest -n 2 --dist loadfile
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n 2 --dist loadfile -m kernel

# Jobs that meet their time limit or lose a node, and Ray's launcher over SSH. It needs root, for namespaces.
test-clusters: .venv/.dev
	$(BIN)/pytest -m lengthy tests/clusters

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev: .venv/.base
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

# The headline comparison. It needs the suites x, homberger200 and homberger1000, and an idle machine.
bench: .venv/.dev
	$(BIN)/routerace run benchmarks/routing-x.toml --out results/routing-x
	$(BIN)/routerace run benchmarks/routing-windows.toml --out results/routing-windows
