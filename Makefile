# Every target builds what it needs, in .venv. Set PYTHON to choose the interpreter (3.11 or later).
PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip --quiet --disable-pip-version-check
# $(call install,PYTHON,WHAT). uv is several times quicker, but only pip knows a mirror in pip.conf.
install = $(BIN)/uv pip install --quiet --compile-bytecode --python $1 $2 || $1 $(PIP) install $2
unexport PYTHONDONTWRITEBYTECODE  # or every process would compile windsweep's source again

.PHONY: run test test-slurm test-wheel lint bench notebooks
.PRECIOUS: .venv/%.installed

run: .venv/core.installed
	$(BIN)/sweep run tables -o results/tables.zarr
	$(BIN)/sweep table results/tables.zarr --paper

# Compiled first, or every process would. One process more than cores, since many tests wait.
test: .venv/test.installed
	$(BIN)/sweep solve > /dev/null
	$(BIN)/pytest -n $$(( $$(nproc) + 1 )) --maxprocesses 8 --dist worksteal -m "not slurm"

test-slurm: .venv/test.installed
	$(BIN)/pytest -m slurm

# As a user would: an empty environment, outside the checkout, with no extras.
test-wheel: $(BIN)/uv
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && \
	$(BIN)/python $(PIP) wheel --no-deps --wheel-dir "$$folder" . && \
	$(BIN)/python -m venv "$$folder/venv" && \
	{ $(call install,"$$folder/venv/bin/python","$$folder"/*.whl); } && cd "$$folder" && \
	venv/bin/sweep init && \
	venv/bin/sweep run tables -o tables.zarr && \
	venv/bin/sweep table tables.zarr --paper > tables.txt && tail -n 5 tables.txt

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

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python $(PIP) install uv

# The stem names an extra of pyproject.toml.
.venv/%.installed: pyproject.toml | $(BIN)/uv
	@echo "Installing windsweep into .venv"
	@$(call install,$(BIN)/python,--editable '.$(if $(filter core,$*),,[$*])')
	@touch $@
