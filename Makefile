PYTHON ?= python3
VENV ?= .venv
export PATH := $(abspath $(VENV))/bin:$(PATH)
COLLECTIVE = tests/parallel/test_communicators.py
ON_THREE_RANKS = $(VENV)/bin/mpirun -n 3 $(VENV)/bin/python -m mpi4py -m pytest -x -q --only-mpi -p no:cacheprovider

.PHONY: demo test test-slow lint

demo: $(VENV)/demo.installed
	$(VENV)/bin/mpirun -n 2 $(VENV)/bin/parflow run adan56 --force
	$(VENV)/bin/parflow plot adan56.h5

test: $(VENV)/test.installed
	$(VENV)/bin/mpirun -n 2 $(VENV)/bin/parflow compile
	$(VENV)/bin/pytest -q tests/parallel --ignore $(COLLECTIVE)
	$(VENV)/bin/pytest -q -n 2 --dist worksteal --ignore tests/parallel

test-slow: $(VENV)/test.installed
	$(VENV)/bin/mpirun -n 2 $(VENV)/bin/parflow compile
	$(ON_THREE_RANKS) -m "" $(COLLECTIVE)
	$(VENV)/bin/pytest -q -m slow tests/parallel --ignore $(COLLECTIVE)
	$(VENV)/bin/pytest -q -m slow -n 2 --dist worksteal --ignore tests/parallel

lint: $(VENV)/lint.installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports
	$(VENV)/bin/shellcheck jobs/*.sh .ci/*

$(VENV)/bin/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/%.installed: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --editable ".[mpich$(if $(filter demo,$*),,$(comma)$*)]"
	touch $@

comma := ,
