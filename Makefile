# `make demo` and `make test` each set up .venv first. PYTHON must be 3.10 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: benchmarks demo test

demo: $(VENV)/.installed
	$(BIN)/facto demo

test: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m pytest test --ignore=test/ros
	$(BIN)/python test/ros/support/run.py

# DATA names a folder with problems/, robots/ and referee.py. Without it, problems are generated.
benchmarks: $(VENV)/.installed-benchmarks
	$(BIN)/python -m benchmarks $(DATA) --output build/benchmarks

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip

$(VENV)/.installed: setup.cfg setup.py | $(BIN)/pip
	$(BIN)/python -m pip install --editable .
	touch $@

$(VENV)/.installed-dev: setup.cfg setup.py | $(BIN)/pip
	$(BIN)/python -m pip install --editable '.[dev]'
	touch $@ $(VENV)/.installed

$(VENV)/.installed-benchmarks: setup.cfg setup.py | $(BIN)/pip
	$(BIN)/python -m pip install --editable '.[benchmarks]'
	touch $@ $(VENV)/.installed
