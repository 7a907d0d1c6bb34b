PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test clean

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

clean:
	rm -rf .venv .mypy_cache .pytest_cache .ruff_cache .hypothesis .import_linter_cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[plot,qasm,perceval,dev]"
	touch $@ .venv/.core
