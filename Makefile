PYTHON ?= python3
BIN := .venv/bin
INSTALL := pip install --quiet --disable-pip-version-check
NEW_ENOUGH := import sys; sys.exit(sys.version_info < (3, 11))
TOO_OLD := qwoptics needs Python 3.11 or later. Name one, as in: make PYTHON=python3.11

.PHONY: run test bench figures clean

run: .venv/.core
	$(BIN)/qwoptics draw circuits/experiments/broome.yaml
	$(BIN)/qwoptics compile circuits/oracle.yaml
	$(BIN)/qwoptics run circuits/oracle.yaml
	$(BIN)/qwoptics count

test: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/qwoptics check --strict circuits
	$(BIN)/pytest -q -n auto

bench: .venv-bench/.peers
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 NUMBA_NUM_THREADS=1 .venv-bench/bin/python -m benchmarks $(SECTIONS)

figures: .venv/.dev
	$(BIN)/python docs/figures/make.py
	$(BIN)/python docs/figures/gallery/make.py

clean:
	rm -rf .venv .venv-bench .mypy_cache .pytest_cache .ruff_cache .hypothesis .import_linter_cache

# An environment counts as made only once it is whole, so that a failed try leaves nothing in the way.
.venv/.made .venv-bench/.made:
	@$(@D)/bin/python -c 'import pip; $(NEW_ENOUGH)' 2>/dev/null || { \
		$(PYTHON) -c '$(NEW_ENOUGH)' || { echo "$(TOO_OLD)" >&2; exit 1; }; \
		$(PYTHON) -m venv --clear $(@D); }
	touch $@

.venv/.core: pyproject.toml | .venv/.made
	$(BIN)/python -m $(INSTALL) --editable .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | .venv/.made
	$(BIN)/python -m $(INSTALL) --constraint constraints.txt --editable ".[plot,qasm,perceval,excel,dev]"
	touch $@ .venv/.core

.venv-bench/.peers: pyproject.toml benchmarks/requirements.txt | .venv-bench/.made
	.venv-bench/bin/python -m $(INSTALL) --editable . --requirement benchmarks/requirements.txt
	touch $@
