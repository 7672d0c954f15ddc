# Every target builds what it needs, in .venv. Set PYTHON to choose the interpreter (3.11 or later).
PYTHON ?= python3
BIN := .venv/bin
QUIETLY := --quiet --disable-pip-version-check

.PHONY: run test test-slurm test-wheel lint bench notebooks
.PRECIOUS: .venv/%.installed

run: .venv/core.installed
	$(BIN)/sweep run tables -o results/tables.zarr
	$(BIN)/sweep table results/tables.zarr --paper

test: .venv/test.installed
	$(BIN)/pytest -n auto -m "not slurm"

test-slurm: .venv/test.installed
	$(BIN)/pytest -m slurm

# As a user would: an empty environment, outside the checkout, with no extras.
test-wheel: $(BIN)/python
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && \
	$(BIN)/python -m pip wheel $(QUIETLY) --no-deps --wheel-dir "$$folder" . && \
	$(BIN)/python -m venv "$$folder/venv" && cd "$$folder" && \
	venv/bin/pip install $(QUIETLY) windsweep-*.whl && \
	venv/bin/sweep init && \
	venv/bin/sweep run tables -o tables.zarr && \
	venv/bin/sweep table tables.zarr --paper > tables.txt && tail -n 8 tables.txt

lint: .venv/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# One BLAS thread, so that the peer gets one core as we do.
bench: .venv/bench.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks

# Each run solves only what its store lacks, so a second call is quick.
notebooks: .venv/notebooks.installed
	$(BIN)/sweep run figures -o results/paper.zarr --keep compact
	$(BIN)/sweep run paper -o results/paper.zarr --keep metrics
	$(BIN)/sweep example results/site
	$(BIN)/sweep calibrate -o results/site/site.toml --price-to 2022 --wind-to 2022 \
		--prices results/site/simulated-prices.csv --wind results/site/simulated-wind.csv
	$(BIN)/sweep run notebooks/site-study.toml -o results/site.zarr --keep metrics \
		--set scenario=results/site/site.toml
	$(BIN)/jupyter lab --ip 127.0.0.1 notebooks

$(BIN)/python:
	$(PYTHON) -m venv .venv

# The stem names an extra of pyproject.toml.
.venv/%.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install $(QUIETLY) --editable '.$(if $(filter core,$*),,[$*])'
	touch $@
