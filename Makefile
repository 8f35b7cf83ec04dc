PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint bench

# Flags go in ARGS, as in: make run ARGS="--data ~/ecg"
run: $(VENV)/.run
	$(BIN)/beatalign $(ARGS)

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
