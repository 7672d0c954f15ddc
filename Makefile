# Every target builds what it needs, in .venv. Set PYTHON to choose the interpreter (3.11 or later).
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slurm lint bench notebooks
.PRECIOUS: .venv/%.installed

run: .venv/core.installed
	$(BIN)/sweep run tables -o results/tables.zarr
	$(BIN)/sweep table results/tables.zarr --paper

test: .venv/test.installed
	$(BIN)/pytest -n auto -m "not slurm"

test-slurm: .venv/test.installed
	$(BIN)/pytest -m slurm

lint: .venv/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

# The stem names an extra of pyproject.toml.
.venv/%.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.$(if $(filter core,$*),,[$*])'
	touch $@
