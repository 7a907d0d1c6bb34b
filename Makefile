PYTHON ?= python3
BIN := .venv/bin
INSTALL := pip install --quiet --disable-pip-version-check

.PHONY: run test bench figures clean

run: .venv/.core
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
	.venv-bench/bin/python -m benchmarks $(SECTIONS)

figures: .venv/.dev
	$(BIN)/python docs/figures/make.py

clean:
	rm -rf .venv .venv-bench .mypy_cache .pytest_cache .ruff_cache .hypothesis .import_linter_cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m $(INSTALL) --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m $(INSTALL) --editable ".[plot,qasm,perceval,dev]"
	touch $@ .venv/.core

.venv-bench/.peers: pyproject.toml benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m $(INSTALL) --editable . --requirement benchmarks/requirements.txt
	touch $@
