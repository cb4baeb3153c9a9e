PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin
PYTEST := $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder
# Without compiled bytecode, Prefect's temporary server is very slow to start.
SYNC = $(UV) sync --quiet --frozen --inexact --compile-bytecode --python "$$($(PYTHON) -c 'import sys; print(sys.executable)')"

# The tests start hundreds of processes, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-all lint types wheel-check git-check setup peers

run: .venv/.runs
	$(BIN)/pmmodel plan data/fleet.toml

# Without the tests that tests/slow.txt lists.
test: setup
	$(PYTEST) -m "not slow"

test-all: setup
	$(PYTEST)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache

types: setup
	$(BIN)/mypy

wheel-check git-check: setup
	UV=$(abspath $(UV)) PYTHON=$(abspath $(BIN)/python) bash .ci/check-install $(@:-check=)

setup: .venv/.tests

# The other libraries that the benchmarks measure against.
peers: setup
	$(SYNC) --group peers

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet --disable-pip-version-check "uv>=0.13,<0.14"

.venv/.runs: pyproject.toml uv.lock | $(UV)
	$(SYNC) --no-dev
	touch $@

.venv/.tests: pyproject.toml uv.lock | $(UV)
	$(SYNC) --all-extras
	touch $@ .venv/.runs
