# Every target builds what it needs, in .venv. Set PYTHON to choose the interpreter (3.11 or later).
PYTHON ?= python3
BIN := .venv/bin
LOCK := requirements-dev.txt
PIP := -m pip --quiet --disable-pip-version-check
# $(call install,PYTHON,WHAT). uv is several times quicker, but only pip knows a mirror in pip.conf.
install = $(BIN)/uv pip install --quiet --compile-bytecode --python $1 $2 || $1 $(PIP) install $2
unexport PYTHONDONTWRITEBYTECODE  # or every process would compile windsweep's source again

.PHONY: run test test-widths test-manual test-slurm test-wheel smoke smoke-arm lint docs reference lock bench
.PHONY: notebooks notebook-inputs
.PRECIOUS: .venv/%.installed

run: .venv/core.installed
	$(BIN)/sweep run tables -o results/tables.zarr
	$(BIN)/sweep table results/tables.zarr --paper

# Compiled first, or every process would. One process more than cores, since many tests wait.
test: .venv/test.installed
	$(BIN)/sweep compile
	$(BIN)/pytest --dist worksteal -m "not slurm and not manual" --maxprocesses 8 \
		-n $$($(BIN)/python -c 'from dask.system import CPU_COUNT; print(CPU_COUNT + 1)')

# `make test` has run at this CPU's own vector width. Only AVX-512 allows a second, that of AVX2.
AT_EACH_WIDTH := $(addprefix tests/model/test_,tuned_solver.py general_solver.py against_plain.py)
AT_EACH_WIDTH += tests/trading/test_slopes.py
test-widths: .venv/test.installed
	if $(BIN)/python -c 'from sweep_kernels.runtime.lanes import NARROW; exit(NARROW == 4)'; then \
		NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= $(BIN)/pytest $(AT_EACH_WIDTH); fi

test-manual: .venv/test.installed
	$(BIN)/pytest -m manual

test-slurm: .venv/test.installed
	$(BIN)/pytest -m slurm

# As a user would: an empty environment, outside the checkout, with no extras and no lock file.
test-wheel: $(BIN)/uv
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && \
	$(BIN)/python $(PIP) wheel --no-deps --wheel-dir "$$folder" . && \
	$(BIN)/python -m venv "$$folder/venv" && \
	{ $(call install,"$$folder/venv/bin/python","$$folder"/*.whl); } && cd "$$folder" && \
	venv/bin/sweep init && \
	venv/bin/sweep run tables -o tables.zarr && \
	venv/bin/sweep table tables.zarr --paper > tables.txt && tail -n 5 tables.txt

# The local commands end to end, and the same on Linux for ARM, emulated. That needs qemu-user.
smoke: .venv/core.installed
	$(BIN)/python tests/platforms/smoke.py

smoke-arm: $(BIN)/uv
	tests/platforms/under-qemu $(BIN)/uv .venv/arm

lint: .venv/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in site/, with the notebooks and their outputs.
docs: .venv/docs.installed notebook-inputs
	$(BIN)/mkdocs build --strict

reference: .venv/docs.installed
	$(BIN)/python -m docs.tools.reference

lock: $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" --output-file $(LOCK)

# One BLAS thread, so that the peers get one core as we do. PARTS names some of the benchmarks.
bench: .venv/bench.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks $(PARTS)

notebooks: .venv/notebooks.installed notebook-inputs
	$(BIN)/jupyter lab --ip 127.0.0.1 notebooks

# Each run solves only what its store lacks, so a second call is quick.
notebook-inputs: .venv/core.installed
	$(BIN)/sweep run figures -o results/paper.zarr --keep compact
	$(BIN)/sweep example results/site
	$(BIN)/sweep calibrate -o results/site/site.toml --price-to 2022 --wind-to 2022 \
		--prices results/site/simulated-prices.csv --wind results/site/simulated-wind.csv
	$(BIN)/sweep run notebooks/site-study.toml -o results/site.zarr --keep metrics \
		--set scenario=results/site/site.toml

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "windsweep needs Python 3.11 or later, and $(PYTHON) is $$($(PYTHON) -V 2>&1)."; \
		echo "Name another, as in: make run PYTHON=python3.11"; exit 1; } >&2
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python $(PIP) install uv

# The stem names an extra of pyproject.toml.
.venv/%.installed: pyproject.toml $(LOCK) | $(BIN)/uv
	@echo "Installing windsweep into .venv"
	@$(call install,$(BIN)/python,--constraint $(LOCK) --editable '.$(if $(filter core,$*),,[$*])')
	@touch $@
