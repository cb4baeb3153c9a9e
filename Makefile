PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin
READY := .venv/.ready

.PHONY: run test lint types wheel-check git-check setup

run: $(READY)
	$(BIN)/pmmodel plan data/fleet.toml

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the mapping of folders in pyproject.toml, so it reads a copy laid out as installed.
types: $(READY)
	rm -rf build/types && mkdir -p build/types
	cp -Rp pmmodel build/types/ && cp -Rp flows tasks build/types/pmmodel/
	cd build/types && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache pmmodel

wheel-check git-check: $(READY)
	UV=$(abspath $(UV)) PYTHON=$(abspath $(BIN)/python) bash .ci/check-install $(@:-check=)

setup: $(READY)

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet --disable-pip-version-check "uv>=0.13,<0.14"

# Without compiled bytecode, Prefect's temporary server is very slow to start.
$(READY): pyproject.toml uv.lock | $(UV)
	$(UV) sync --quiet --frozen --all-extras --compile-bytecode --python "$$($(PYTHON) -c 'import sys; print(sys.executable)')"
	touch $@
