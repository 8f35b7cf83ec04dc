PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run quick test lint bench

# Flags go in ARGS, as in: make run ARGS="--data ~/ecg"
run: $(VENV)/.run
	$(BIN)/beatalign $(ARGS)

# Cheap tests from every layer. The whole must stay under a minute with numba's first compile.
QUICK := \
	tests/core/base \
	tests/core/align/test_average.py \
	tests/core/align/test_trigano.py \
	tests/core/beats/test_filtering.py \
	tests/core/measure/test_density.py \
	tests/core/analysis/test_pipeline.py \
	tests/core/io/test_wfdb.py \
	tests/core/cohort/test_members.py \
	tests/core/many/test_batch.py::test_each_record_has_one_row_of_its_own_measures \
	tests/core/lab/test_lab.py::test_jitter_halves_the_power_where_theory_says \
	tests/core/report/test_exports.py::test_the_average_table_holds_every_lead_with_its_band \
	tests/dashboard/server/test_cache.py \
	tests/dashboard/server/test_jobs.py \
	tests/dashboard/server/test_serving.py::test_an_evicted_or_restarted_server_computes_the_same_again \
	tests/test_app.py::test_json_is_what_the_library_returns

quick: $(VENV)/.test
	$(BIN)/pytest -q -m "not data" $(QUICK) $(ARGS)

test: $(VENV)/.test
	$(BIN)/pytest -n 2 --dist loadgroup --no-loadscope-reorder $(ARGS)

# mypy and the check of the layers find the package by its name, so they are shown a link of that
# name to this folder.
lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	links=$$(mktemp -d) && ln -s "$(CURDIR)" "$$links/beatalign" && \
	PYTHONPATH="$$links" $(BIN)/lint-imports --no-cache --no-logo && \
	MYPYPATH="$$links" $(BIN)/mypy -p beatalign.core -p beatalign.dashboard -m beatalign.app; \
	status=$$?; rm -r "$$links"; exit $$status

bench: $(VENV)/.bench
	set -e; for script in $(filter-out benchmarks/common.py,$(wildcard benchmarks/*.py)); do \
	echo "== $$script"; $(BIN)/python $$script; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/.run
